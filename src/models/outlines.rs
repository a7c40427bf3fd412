//! Tells from a result folder's summaries which kind of model wrote it, and outlines it for a comparison.

use super::{catch_at_age, production};
use crate::analysis::compare::{Group, Outline, Series, Value};
use crate::input::snapshot::Snapshot;
use crate::results::{Row, Saved, Table};
use serde_json::Value as Json;

/// The steps that a comparison reads. One that builds on another comes after it.
pub(crate) const STEPS: [&str; 6] = ["cpue", "fit", "sample", "mcb", "abc", "risk"];

fn is_of_production(summary: &Json) -> bool {
    !summary["status_year"].is_null()
}

/// The position of the step that the others rest on, among those of [`STEPS`] that a folder has.
pub(crate) fn base_step(summaries: &[(&str, Json)]) -> Option<usize> {
    let posterior =
        summaries.iter().position(|(step, summary)| *step == "sample" && is_of_production(summary));
    let is_base = |(step, summary): &(&str, Json)| {
        ["cpue", "fit"].contains(step) || (*step == "risk" && !summary["feasible"].is_null())
    };
    posterior.or(summaries.iter().position(is_base))
}

/// The outline of each run, whose first summary is that of its base step.
pub(crate) fn outlines(runs: &[(&Saved, Option<&Snapshot>)]) -> Vec<Outline> {
    // A posterior's medians take a fit's names only if no such fit is among the runs.
    let has_fit = runs
        .iter()
        .flat_map(|run| &run.0.summaries)
        .any(|(step, summary)| *step == "fit" && is_of_production(summary));
    let outline = |&(results, snapshot): &(&Saved, Option<&Snapshot>)| match &results.summaries[0] {
        ("cpue", _) => of_cpue(results),
        (step, summary) if *step == "risk" || is_of_production(summary) => {
            production::results::outline::outline(results, if has_fit { "posterior." } else { "" })
        }
        (_, summary) if !summary["limit"].is_null() => catch_at_age::outline(results, snapshot),
        _ => of_own_model(results),
    };
    runs.iter().map(outline).collect()
}

fn rows<'a>(results: &'a Saved, table: &str) -> impl Iterator<Item = Row<'a>> + Clone + use<'a> {
    results.table(table).into_iter().flat_map(Table::iter)
}

fn of_cpue(results: &Saved) -> Outline {
    let mut outline = Outline::new("cpue", results, "cpue");
    for part in rows(results, "models") {
        let figures = [
            ("aic", Group::Benchmark, "summary"),
            ("events", Group::Benchmark, "count"),
            ("parameters", Group::Benchmark, "count"),
        ];
        outline.values.extend(figures.map(|(name, group, statistic)| {
            Value::new(
                format!("{name}.{}", part.text("part")),
                group,
                [part.number(name), f64::NAN],
                statistic,
            )
        }));
        let term = [-part.number("log_likelihood"), f64::NAN];
        outline.values.push(Value::new(
            format!("likelihood.{}", part.text("part")),
            Group::Likelihood,
            term,
            "negative log-likelihood",
        ));
    }
    outline.values.extend(rows(results, "variances").chain(rows(results, "coefficients")).map(|row| {
        let name = format!("parameter.{}.{}", row.text("part"), row.text("name"));
        Value::new(name, Group::Parameter, ["estimate", "se"].map(|column| row.number(column)), "estimate")
    }));
    let known = Vec::from_iter(
        rows(results, "index").map(|row| row.number("index")).filter(|index| index.is_finite()),
    );
    let shown = [
        (["relative_index", "Index, over its own mean", ""], crate::engine::mean(&known)),
        (["index", "Index, in each run's own unit", ""], 1.0),
    ];
    outline.series.extend(shown.map(|(names, scale)| {
        Series::new(names, rows(results, "index"), |row| {
            Series::lognormal(row.number("index") / scale, row.number("cv") * row.number("index") / scale)
        })
    }));
    outline
}

fn of_own_model(results: &Saved) -> Outline {
    let mut outline = Outline::new("own", results, "fit");
    outline.add_fit(results);
    outline
        .values
        .iter_mut()
        .filter(|own| own.group == Group::Other)
        .for_each(|own| own.group = Group::Benchmark);

    outline.add_posterior(results, "posterior.");
    let Some(quantities) = results.table("quantities") else { return outline };
    for name in quantities.distinct("name") {
        let point = |row: Row| {
            let (value, reach) = (row.number("value"), 1.96 * row.number("se"));
            [row.number("label"), value, value - reach, value + reach]
        };
        let points =
            Vec::from_iter(quantities.with("name", name).map(point).filter(|point| point[0].is_finite()));
        outline.series.extend((!points.is_empty()).then(|| Series {
            name: name.into(),
            label: name.into(),
            unit: String::new(),
            points,
        }));
    }
    outline
}
