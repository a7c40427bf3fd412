//! The page of a CPUE standardization.

use super::effect_plots;
use crate::engine::statistics::normal_quantile;
use crate::engine::{Sorted, mean};
use crate::results::{Colour, Figure, Layer, Page, Panel, Saved, Shape, Tone};

pub(crate) fn page(title: &str, results: &Saved) -> Page {
    let mut page = Page::new(title);
    page.section("The index");
    page.text(
        if results.value("cpue", "converged") == true { Tone::Good } else { Tone::Bad },
        results.text("cpue", "headline"),
    );
    results.warnings().for_each(|warning| page.text(Tone::Warning, warning));
    if let Some(index) = results.table("index") {
        let years = || index.iter().filter(|row| row.number("index").is_finite());
        let scaled = |column: &'static str| {
            let average = mean(&years().map(|row| row.number(column)).collect::<Vec<_>>());
            years().map(move |row| (row.number("year"), row.number(column) / average))
        };
        let band = scaled("index").zip(years()).map(|((year, value), row)| {
            [year, value / libm::exp(1.96 * row.number("cv")), value * libm::exp(1.96 * row.number("cv"))]
        });
        let layers = [
            Layer::band(band, Colour::BLUE).label("95% interval"),
            Layer::line(scaled("index"), Colour::BLUE).label("Standardized"),
            Layer::dots(scaled("nominal"), 3.0, Colour::BLACK).label("Nominal"),
        ];
        page.figure(
            "index",
            "The standardized index and the mean catch rate, each over its own mean.",
            Figure::single(Panel::new("", "Year", "Relative CPUE", layers), 320.0),
        );
        page.text(Tone::Plain, results.text("cpue", "cv_note"));
        page.table(
            "The index, with the count of events and the share of them that had a catch.",
            &index.with_numbers(),
        );
    }
    effect_plots::add(&mut page, results);
    page.section("The model");
    let likelihoods = ["part", "terms", "events", "parameters", "log_likelihood", "aic", "converged"];
    let tables: [(_, &[&str], _); 6] = [
        ("events", &[], "The events that were left after each step."),
        ("models", &likelihoods, "Each part of the model. Its coefficients are in coefficients.csv."),
        ("smooths", &[], "The effective degrees of freedom of each smooth. A straight line has 1."),
        ("variances", &[], "Standard deviations and dispersions."),
        (
            "models",
            &["part", "pearson_dispersion", "variance_ratio"],
            "Pearson's dispersion, and the variance of the residuals over that of the family, which should be near 1.",
        ),
        ("selection", &[], "Forward selection: every model that was tried, by maximum likelihood."),
    ];
    for (name, columns, caption) in tables {
        let shown = results
            .table(name)
            .map(|table| if columns.is_empty() { table.clone() } else { table.only(columns) });
        // Results of an earlier version have no dispersions.
        shown
            .filter(|table| table.columns.len() > 1)
            .inspect(|table| page.table(caption, &table.with_numbers()));
    }
    if let Some(path) = results.table("selection") {
        let panel = |part: &str| {
            let points = |added: &'static str| {
                path.with("part", part)
                    .filter(move |row| row.text("added") == added && row.number("aic").is_finite())
                    .map(|row| (row.number("step"), row.number("aic")))
            };
            Panel::new(
                part,
                "Step",
                "AIC",
                [
                    Layer::dots(points("FALSE"), 3.0, Colour::GREY).label("Tried"),
                    Layer::line(points("TRUE"), Colour::BLUE).label("Chosen"),
                ],
            )
            .floating()
        };
        page.figure(
            "selection",
            "The path of selection.",
            Figure::grid(path.distinct("part").into_iter().map(panel), 2),
        );
    }
    page.section("Residuals");
    if let Some(residuals) = results.table("residuals") {
        let panels = residuals.distinct("part").into_iter().flat_map(|part| {
            let rows = || residuals.with("part", part);
            let against = |column: &str, label: &str| {
                let dots = Layer::dots(
                    rows().map(|row| (row.number(column), row.number("residual"))),
                    1.3,
                    Colour::BLUE,
                )
                .opacity(0.4);
                Panel::new(part, label, "Residual", [dots, Layer::new(Shape::Level(0.0), Colour::BLACK)])
            };
            let sorted = Sorted::new(rows().map(|row| row.number("residual")));
            let ranks = sorted.values().iter().enumerate().map(|(k, &residual)| {
                (normal_quantile((k as f64 + 0.5) / sorted.values().len() as f64), residual)
            });
            let quantiles = [
                Layer::line([(-3.5, -3.5), (3.5, 3.5)], Colour::BLACK),
                Layer::dots(ranks, 1.3, Colour::BLUE),
            ];
            [
                against("predictor", "Linear predictor"),
                against("year", "Year"),
                Panel::new(part, "Normal quantile", "Residual", quantiles),
            ]
        });
        let caption = "Randomised quantile residuals of up to 2,000 events, and their Q-Q plot. Under a true model they are standard normal.";
        page.figure("residuals", caption, Figure::grid(panels, 3));
    }
    page.table("What made these results.", &results.provenance);
    page
}
