//! What a comparison takes from the result folder of a production model or a simulation.

use super::risk::saved_limits;
use crate::analysis::compare::{Advice, Group, Outline, RiskCurve, Series, Value};
use crate::models::production::stock::WHOLE;
use crate::results::Saved;

/// The posterior's names get the `prefix`, where they must be told from a fit's.
pub(crate) fn outline(results: &Saved, prefix: &str) -> Outline {
    let base = results.summaries[0].0;
    let mut outline = Outline::new(if base == "risk" { "simulation" } else { "production" }, results, base);
    let stated = |name: &str| {
        results.value(base, "units")[name].as_str().unwrap_or(results.text("risk", "unit")).to_string()
    };
    let (biomass, catch) = (stated("biomass"), stated("catch"));
    outline.add_fit(results);
    outline.add_posterior(results, prefix);
    outline.set_units(&|name| match name.split('.').next().unwrap_or_default() {
        "k" | "msy" | "msy_reported" | "b_msy" | "biomass" => biomass.clone(),
        _ => String::new(),
    });
    outline.feature(Group::Status, &["b_status", "h_status"]);
    outline.feature(Group::Benchmark, &["h_msy", "b_msy", "msy", "k", "biomass"]);
    let others = [
        ("sample", "dic", Group::Likelihood),
        ("sample", "mean_deviance", Group::Likelihood),
        ("risk", "feasible", Group::Other),
    ];
    outline.values.extend(others.into_iter().filter_map(|(step, name, group)| {
        Some(Value::new(name, group, [results.value(step, name).as_f64()?, f64::NAN], "summary"))
    }));
    let year = results.value(base, "status_year").as_f64();
    outline.status_year = year.map(|year| year as i32);
    let shown = [
        ["b_ratio", "B / BMSY", ""],
        ["h_ratio", "Fishing / its limit", ""],
        ["biomass", "Biomass", &biomass],
    ];
    if let Some(yearly) = results.table("status") {
        let of = |names: [&str; 3]| {
            Series::new(names, yearly.with("zone", WHOLE), |row| {
                ["median", "low", "high"].map(|part| row.number(&format!("{}_{part}", names[0])))
            })
        };
        outline
            .series
            .extend(shown.into_iter().chain([["harvest_rate", "Harvest rate", "per year"]]).map(of));
        if let Some(now) = yearly.with("zone", WHOLE).find(|row| Some(row.number("year")) == year) {
            outline
                .add_chances(["p_overfished", "p_overfishing"].map(|column| [now.number(column), f64::NAN]));
        }
    } else if let Some(yearly) = results.table("fit_status") {
        outline.series.extend(shown.map(|names| {
            Series::new(names, yearly.iter(), |row| {
                ["", "_low", "_high"].map(|part| row.number(&format!("{}{part}", names[0])))
            })
        }));
    }
    let (limits, mut curves) = (saved_limits(results), Vec::new());
    // The first scenario and the first limit give the advice.
    if let Some((table, first)) =
        results.table("risk_curves").and_then(|table| Some((table, table.iter().next()?)))
    {
        let own = table
            .with("scenario", first.text("scenario"))
            .filter(|row| row.text("limit") == first.text("limit"));
        curves.extend(table.distinct("year").into_iter().filter_map(|year| {
            let points = own
                .clone()
                .filter(|row| row.text("year") == year)
                .map(|row| (row.number("catch"), row.number("p_overfishing")));
            Some(RiskCurve::new(year.parse().ok()?, None, points))
        }));
        outline.limit = Some(first.text("limit").into());
    }
    outline.set_advice(Advice {
        name: "catch",
        unit: results.text("risk", "unit").into(),
        limits,
        curves,
        is_approximate: false,
    });
    outline.units.push(("catch", catch));
    outline.units.extend((base != "risk").then_some(("biomass", biomass)));
    outline
}
