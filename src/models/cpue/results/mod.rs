//! The tables and the page of a CPUE standardization.

pub(crate) mod warnings;

use super::family::Family;
use super::regression::Regression;
use super::selection::Attempt;
use super::terms::{Variable, YEAR};
use crate::engine::statistics::normal_quantile;
use crate::engine::{Sorted, mean, share};
use crate::results::{Cell, Colour, Figure, Layer, Output, Page, Panel, Saved, Shape, Table, Tone, row};

/// One part of a model, as fitted.
pub(crate) struct Fitted {
    pub name: &'static str,
    pub regression: Regression,
    pub path: Vec<Attempt>,
}

/// `index.csv`, which an assessment reads as it is. A year without a catch has no index.
pub(crate) fn index(year: &Variable, rates: &[f64], index: &[(f64, f64)], empty_years: &[i32]) -> Table {
    let mut by_year = vec![Vec::new(); index.len()];
    year.values.iter().zip(rates).for_each(|(&level, &rate)| by_year[level as usize].push(rate));
    let least = index.iter().fold(f64::INFINITY, |least, year| least.min(year.1));
    let row = |k: usize| {
        let ((value, cv), rates, year) =
            (index[k], &by_year[k], year.levels[k].parse::<i32>().unwrap_or_default());
        (year, row![year, value, cv, cv / least, mean(rates), rates.len(), share(rates, |&rate| rate > 0.0)])
    };
    let none = f64::NAN;
    let mut rows: Vec<_> = (0..index.len())
        .map(row)
        .chain(empty_years.iter().map(|&year| (year, row![year, none, none, none, 0.0, none, 0.0])))
        .collect();
    rows.sort_by_key(|(year, _)| *year);
    Table::of(
        ["year", "index", "cv", "relative_cv", "nominal", "events", "positive"],
        rows.into_iter().map(|(_, row)| row),
    )
}

/// A count of parameters, which smooths make fractional.
fn parameters(count: f64) -> Cell {
    if count.fract() == 0.0 { Cell::Whole(count as i64) } else { Cell::Number(count) }
}

pub(crate) fn models(variables: &[Variable], parts: &[Fitted]) -> Table {
    let row = |Fitted { name, regression: fit, .. }: &Fitted| {
        let terms: Vec<String> =
            fit.terms.iter().map(|term| term.name(variables)).filter(|name| !name.is_empty()).collect();
        let [log_likelihood, aic] = [fit.log_likelihood, fit.aic()]
            .map(|value| (!matches!(fit.response.family, Family::QuasiPoisson { .. })).then_some(value));
        row![
            *name,
            terms.join(" + "),
            fit.etas.len(),
            parameters(fit.parameters()),
            log_likelihood,
            aic,
            fit.converged
        ]
    };
    Table::of(
        ["part", "terms", "events", "parameters", "log_likelihood", "aic", "converged"],
        parts.iter().map(row),
    )
}

pub(crate) fn add_files(output: &mut Output, variables: &[Variable], parts: &[Fitted], seed: u64) {
    let mut coefficients = Table::new(["part", "name", "estimate", "se", "aliased"]);
    let mut spreads = Table::new(["part", "name", "estimate"]);
    let mut effects = Table::new(["part", "name", "estimate"]);
    let mut selection =
        Table::new(["part", "step", "term", "parameters", "log_likelihood", "aic", "added", "note"]);
    let mut residuals = Table::new(["part", "year", "predictor", "residual"]);
    for Fitted { name: part, regression: fit, path } in parts {
        fit.estimates()
            .for_each(|(name, estimate, se)| coefficients.push(row![*part, name, estimate, se, false]));
        fit.design
            .aliased
            .iter()
            .for_each(|name| coefficients.push(row![*part, name, f64::NAN, f64::NAN, true]));
        for ((term, columns), sd) in fit.design.random.iter().zip(fit.sds()) {
            spreads.push(row![*part, format!("sd of {}", term.name(variables)), sd]);
            columns
                .clone()
                .for_each(|k| effects.push(row![*part, &fit.design.names[k], fit.coefficients[k]]));
        }
        for (name, value) in fit.response.family.named(fit.spreads.phi) {
            spreads.push(row![*part, name, value]);
        }
        for Attempt { step, term, result, added } in path {
            let (found, note) = (result.as_ref().ok(), result.as_ref().err().cloned().unwrap_or_default());
            selection.push(row![
                *part,
                *step,
                term,
                found.map(|x| parameters(x.0)),
                found.map(|x| x.1),
                found.map(|x| x.2),
                *added,
                note
            ]);
        }
        for (event, predictor, residual) in fit.residuals(2000, seed) {
            residuals.push(row![
                *part,
                &variables[YEAR].levels[variables[YEAR].values[event] as usize],
                predictor,
                residual
            ]);
        }
    }
    let tables = [
        ("coefficients", coefficients),
        ("variances", spreads),
        ("random_effects", effects),
        ("selection", selection),
        ("residuals", residuals),
    ];
    tables.iter().for_each(|(name, table)| output.table(name, table));
}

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
        page.table(
            "The index, with the count of events and the share of them that had a catch.",
            &index.with_numbers(),
        );
    }
    page.section("The model");
    let captions = [
        ("events", "The events that were left after each step."),
        ("models", "Each part of the model. Its coefficients are in coefficients.csv."),
        ("variances", "Standard deviations and dispersions."),
        ("selection", "Forward selection: every model that was tried, by maximum likelihood."),
    ];
    for (table, caption) in
        captions.into_iter().filter_map(|(name, caption)| Some((results.table(name)?, caption)))
    {
        page.table(caption, &table.with_numbers());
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
