//! What a comparison takes from the result folder of a catch-at-age model.

use super::advice::saved_limits;
use crate::ad::Real;
use crate::analysis::compare::{Advice, Group, Outline, RiskCurve, Series};
use crate::analysis::standing;
use crate::engine::statistics::{normal_quantile, proportion_error};
use crate::input::snapshot::Snapshot;
use crate::results::{CatchLimit, Saved, Table};

pub(crate) fn outline(results: &Saved, snapshot: Option<&Snapshot>) -> Outline {
    let stated = |name: &str| results.value("fit", "units")[name].as_str().unwrap_or_default().to_string();
    let setting =
        |path: &str| snapshot.and_then(|own| own.settings.get(&format!("catch_at_age.{path}"))).cloned();
    let (landings, biomass, numbers) =
        (stated("landings"), stated("biomass"), setting("units.numbers").unwrap_or("fish".into()));
    // An SSB that has no unit of its own still scales with the units that it is made from.
    let ssb = Some(stated("ssb")).filter(|unit| !unit.is_empty());
    let ssb = ssb.unwrap_or_else(|| format!("from {numbers} and weights in {}", stated("weight_at_age")));
    let mut outline = Outline::new("catch_at_age", results, "fit");
    outline.add_fit(results);
    outline.add_posterior(results, "posterior.");
    outline.set_units(&|name| match name.split('_').next().unwrap_or_default() {
        "msy" | "yield" | "discards" if name.ends_with("_numbers") => "1000 fish".into(),
        "msy" | "yield" | "discards" => landings.clone(),
        "ssb" | "ssb0" | "msst" if !["ssb_status", "ssb_over_reference"].contains(&name) => ssb.clone(),
        "b" | "b0" => biomass.clone(),
        "r" | "r0" => numbers.clone(),
        _ => String::new(),
    });
    outline.feature(Group::Status, &["ssb_status", "f_status"]);
    outline.feature(Group::Benchmark, &["f_limit", "ssb_reference", "msst", "msy", "f_current", "ssb_last"]);
    if let Some(spread) = standing::spreads(results).first() {
        outline.add_chances(
            spread.chances.map(|chance| [chance, proportion_error(chance, spread.count as f64)]),
        );
    }
    outline.warnings.splice(..0, standing::disagreements(results));
    if let Some(status) = results.table("status") {
        let first_age = results
            .table("population")
            .and_then(|table| table.iter().next())
            .map_or("", |row| row.text("age"));
        let f_bar = setting("f_bar_ages").map_or("Fbar".into(), |ages| format!("Fbar of the ages {ages}"));
        let shown = [
            ["ssb_over_msst", "SSB / MSST", ""],
            ["f_over_limit", "Fishing / its limit", ""],
            ["ssb", "Spawning stock", &ssb],
            ["apical_f", "Apical F", "per year"],
            ["f_bar", &f_bar, "per year"],
            ["recruits", &format!("Recruits at age {first_age}"), &numbers],
            ["biomass", "Biomass", &biomass],
        ];
        let of = |names: [&str; 3]| {
            Series::new(names, status.iter(), |row| {
                Series::lognormal(row.number(names[0]), row.number(&format!("{}_se", names[0])))
            })
        };
        outline.series.extend(
            shown.into_iter().filter(|names| status.columns.iter().any(|own| own == names[0])).map(of),
        );
        outline.status_year = status.iter().last().map(|row| row.number("year") as i32);
    }
    outline.set_advice(advice(results));
    outline.limit = Some(results.text("fit", "limit").into());
    outline.units = vec![("catch", landings), ("biomass", biomass), ("SSB", ssb)];
    outline
}

fn advice(results: &Saved) -> Advice {
    let (limits, saved) = (saved_limits(results), results.table("abc_curves"));
    let curve = |limit: &CatchLimit| {
        let of_table = |table: &Table| {
            let own = table.iter().filter(|row| {
                (row.number("year"), row.number("p_star")) == (limit.year.into(), limit.probability)
            });
            Vec::from_iter(own.map(|row| (row.number("abc"), row.number("probability"))))
        };
        let points = saved.map(of_table).or_else(|| lognormal_curve(results, &limits, limit))?;
        Some(RiskCurve::new(limit.year, Some(limit.probability), points.into_iter()))
    };
    let what =
        if results.text("abc", "caption").contains("as dead catch in") { " of dead catch" } else { "" };
    Advice {
        name: "abc",
        unit: format!("{}{what}", results.text("abc", "unit")),
        curves: limits.iter().filter_map(curve).collect(),
        is_approximate: saved.is_none(),
        limits,
    }
}

/// A curve for a folder that has none: a lognormal through the limit. Its sigma is that of the year's buffer at some P*
/// other than 0.5, or else that of the quartiles of the trials' F status, to which the OFL is nearly inverse.
fn lognormal_curve(results: &Saved, limits: &[CatchLimit], limit: &CatchLimit) -> Option<Vec<(f64, f64)>> {
    let has_rule = results.text("abc", "caption").contains("control rule");
    let buffers = limits
        .iter()
        .filter(|own| own.year == limit.year && (own.probability - 0.5).abs() > 0.01 && !has_rule);
    let of_buffers =
        buffers.filter_map(|own| Some(Real::ln(own.catch / own.ofl?) / normal_quantile(own.probability)));
    let of_trials = results.table("mcb_summary").and_then(|summary| {
        let quartile =
            |name: &str| summary.with("quantity", "f_status").find(|row| row.text("statistic") == name);
        Some(
            Real::ln(quartile("q0.75")?.number("value") / quartile("q0.25")?.number("value"))
                / (2.0 * normal_quantile(0.75)),
        )
    });
    let sigma = of_buffers.chain(of_trials).find(|sigma| sigma.is_finite() && *sigma > 0.0)?;
    let steps = (-80..=80).map(|k| 0.1 * f64::from(k));
    let point = |step: f64| {
        (limit.catch * Real::exp(sigma * step), (normal_quantile(limit.probability) + step).normal_cdf())
    };
    Some(steps.map(point).filter(|point| (1e-3..=0.999).contains(&point.1)).collect())
}
