//! The checks of a production model: process errors, predictive checks, hindcasts, and the fit by maximum likelihood.

use crate::analysis;
use crate::models::production::results::fit;
use crate::models::production::results::status::WHOLE;
use crate::results::{Colour, Figure, Layer, Page, Panel, Point, Row, Saved, Shape, Table, Tone};

/// A line in its band, from three columns.
pub(super) fn ribbon<'a>(
    rows: impl Iterator<Item = Row<'a>> + Clone,
    [middle, low, high]: [&str; 3],
    colour: Colour,
) -> [Layer; 2] {
    let rows = rows.filter(|row| row.number(middle).is_finite());
    let spans = rows.clone().map(|row| ["year", low, high].map(|column| row.number(column)));
    [
        Layer::band(spans.filter(|span| span[2].is_finite()), colour),
        Layer::line(by_year(rows, middle), colour),
    ]
}

fn by_year<'a>(rows: impl Iterator<Item = Row<'a>>, column: &str) -> Vec<Point> {
    rows.map(|row| (row.number("year"), row.number(column))).collect()
}

fn labelled([band, line]: [Layer; 2], label: &str) -> [Layer; 2] {
    [band, line.label(label)]
}

fn by_zone(table: &Table, y_label: &str, layers: impl Fn(&str) -> Vec<Layer>) -> Figure {
    let panel = |zone: &str| Panel::new(if zone == WHOLE { "" } else { zone }, "Year", y_label, layers(zone));
    Figure::grid(table.distinct("zone").into_iter().map(panel), 2)
}

pub(super) fn process_deviations(page: &mut Page, results: &Saved) {
    let Some(table) = results.table("process_deviations") else { return };
    let layers = |zone: &str| {
        let own = ribbon(table.with("zone", zone), ["median", "low", "high"], Colour::BLUE);
        own.into_iter().chain([Layer::new(Shape::Level(0.0), Colour::BLACK)]).collect()
    };
    let caption = "Process errors in ln B, with 95% intervals. A long run to one side is a change in biomass that production and catch do not explain.";
    page.figure("process", caption, by_zone(table, "Process error", layers));
}

pub(super) fn predictive(page: &mut Page, results: &Saved) {
    page.section("Predictive checks");
    if let Some(table) = results.table("predictive_depletion") {
        let layers = |zone: &str| {
            let prior =
                ribbon(table.with("zone", zone), ["prior_median", "prior_low", "prior_high"], Colour::ORANGE);
            let posterior = ribbon(
                table.with("zone", zone),
                ["posterior_median", "posterior_low", "posterior_high"],
                Colour::BLUE,
            );
            [labelled(prior, "Priors and catches"), labelled(posterior, "Posterior")].concat()
        };
        let feasible = 100.0 * results.value("sample", "prior_feasible").as_f64().unwrap_or(f64::NAN);
        let caption = format!(
            "Depletion before and after the indices are seen, with 95% intervals. Of the histories drawn from the priors, {feasible:.0}% could have yielded the catches, and those are shown. Where the two are alike, the indices said little."
        );
        page.figure("prior_predictive", caption, by_zone(table, "B / K", layers));
    }
    if let Some(table) = results.table("predictive_indices") {
        let panel = |index: &str| {
            let rows = || table.with("index", index);
            let spans = rows().map(|row| ["year", "low", "high"].map(|column| row.number(column)));
            let dots = |is_outside: bool| {
                by_year(
                    rows().filter(|row| ((row.number("p_below") - 0.5).abs() > 0.475) == is_outside),
                    "observed",
                )
            };
            let layers = [
                Layer::whiskers(spans).label("95% of new observations"),
                Layer::dots(dots(false), 2.5, Colour::BLACK).label("Observed"),
                Layer::dots(dots(true), 3.5, Colour::VERMILION).label("Outside"),
            ];
            let lone = rows().next().filter(|_| rows().count() == 1).map(|row| row.number("year"));
            Panel {
                x_range: lone.map(|year| [year - 5.0, year + 5.0]),
                ..Panel::new(index, "Year", "Index", layers)
            }
        };
        let caption =
            "Each observation among new ones from the posterior. About one in twenty should lie outside.";
        page.figure(
            "posterior_predictive",
            caption,
            Figure::grid(table.distinct("index").into_iter().map(panel), 2),
        );
    }
    if let Some(tests) = results.table("predictive_tests") {
        let caption = "The share of the priors' histories whose trend is under the index's, and the share of new data from the posterior that fit worse than the index does. Near 0 or 1, the model does not expect the data.";
        page.table(
            caption,
            &Table::of(["Index", "Years", "Prior: trend", "Posterior: misfit"], tests.with_numbers().rows),
        );
    }
}

pub(super) fn likelihood(page: &mut Page, results: &Saved) {
    page.section("Maximum likelihood");
    if let Some((estimates, yearly)) = results.table("fit_estimates").zip(results.table("fit_status")) {
        page.text(
            if results.value("fit", "converged") == true { Tone::Good } else { Tone::Bad },
            results.text("fit", "headline"),
        );
        page.table(
            format!("{} No advice on this page rests on it.", results.text("fit", "method")),
            &fit::for_reading(&estimates.with_numbers()),
        );
        let panels = [("b_ratio", "B / BMSY"), ("h_ratio", "H / HMSY")].map(|(name, label)| {
            let own = ribbon(
                yearly.iter(),
                [name, &format!("{name}_low"), &format!("{name}_high")],
                Colour::VERMILION,
            );
            let sampled = results.table("status").into_iter().flat_map(|status| status.with("zone", WHOLE));
            let median = Layer::line(by_year(sampled, &format!("{name}_median")), Colour::BLUE)
                .label("Posterior median");
            let top = yearly.iter().map(|row| 2.0 * row.number(name)).fold(2.0, f64::max);
            Panel {
                y_range: Some([0.0, top]),
                ..Panel::new(
                    "",
                    "Year",
                    label,
                    labelled(own, "Maximum likelihood").into_iter().chain([median]),
                )
            }
        });
        page.figure(
            "likelihood",
            "Status by maximum likelihood, with 95% intervals, beside the posterior's.",
            Figure::grid(panels, 2),
        );
    }
    analysis::page::profiles(page, results);
    analysis::page::jitter(page, results);
    analysis::page::selftest(page, results);
}

/// The median of a quantity by year, in its 95% interval.
pub(super) fn median_ribbon<'a>(rows: impl Iterator<Item = Row<'a>> + Clone, name: &str) -> Vec<Layer> {
    let [median, low, high] = ["median", "low", "high"].map(|part| format!("{name}_{part}"));
    let [band, line] = ribbon(rows, [&median, &low, &high], Colour::BLUE);
    vec![band.label("95% interval"), line.label("Median")]
}
