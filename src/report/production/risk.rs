//! Risk tables, projections and decision tables.

use super::status::WHOLE;
use crate::production::risk::{Curves, Futures, Outcome, Plan};
use crate::report::{Cell, Table, row, significant};

/// The catch at each target risk in each year, by one limit.
pub(crate) fn targets(plan: &Plan, curves: &Curves, limit: usize) -> impl Iterator<Item = (i32, f64, f64)> {
    let of_year = move |(t, year): (usize, i32)| {
        plan.probabilities.iter().map(move |&risk| (year, risk, curves.catch_at(t, limit, risk)))
    };
    plan.years().enumerate().flat_map(of_year)
}

/// `risk.csv`.
pub(crate) fn table(plan: &Plan, curves: &Curves) -> Table {
    Table::of(
        ["year", "probability", "catch"],
        targets(plan, curves, 0).map(|(year, risk, catch)| row![year, risk, catch]),
    )
}

/// The same for every scenario and limit, and the curves that it is read from.
pub(crate) fn of_scenarios(plan: &Plan, all: &[(&str, f64, &Curves)]) -> [Table; 2] {
    let mut catches = Table::new(["scenario", "weight", "limit", "year", "probability", "catch"]);
    let mut risks = Table::new(["scenario", "limit", "year", "catch", "p_overfishing"]);
    for &(name, weight, curves) in all {
        for (k, (limit, _)) in plan.limits.iter().enumerate() {
            targets(plan, curves, k)
                .for_each(|(year, risk, catch)| catches.push(row![name, weight, limit, year, risk, catch]));
            for (t, year) in plan.years().enumerate() {
                curves
                    .catches
                    .iter()
                    .zip(curves.risks(t, k))
                    .for_each(|(&catch, risk)| risks.push(row![name, limit, year, catch, risk]));
            }
        }
    }
    [catches, risks]
}

/// A table whose rows end with an [`Outcome`].
pub(crate) fn of_outcomes(first: &[&str]) -> Table {
    Table::new(first.iter().copied().chain(["year", "p_overfishing"]).chain(Outcome::COLUMNS))
}

/// Adds a row for each year.
pub(crate) fn push_outcomes(table: &mut Table, first: Vec<Cell>, plan: &Plan, outcomes: &[Outcome]) {
    for (year, outcome) in plan.years().zip(outcomes) {
        table.push(
            [first.clone(), row![year, outcome.risks[0]], outcome.statistics.map(Cell::from).into()].concat(),
        );
    }
}

/// What each catch of the risk table leads to in every year.
pub(crate) fn push_consequences(
    table: &mut Table,
    scenario: &str,
    plan: &Plan,
    curves: &Curves,
    futures: &Futures,
) {
    let found: Vec<_> = targets(plan, curves, 0).filter(|target| target.2.is_finite()).collect();
    let outcomes = futures.outcomes(plan, &found.iter().map(|target| target.2).collect::<Vec<_>>());
    for ((year, risk, catch), outcomes) in found.into_iter().zip(outcomes) {
        push_outcomes(table, row![scenario, year, risk, catch], plan, &outcomes);
    }
}

pub(crate) const CONSEQUENCES: [&str; 4] = ["scenario", "target_year", "probability", "catch"];

pub(crate) fn policies(plan: &Plan, futures: &Futures, zones: &[&str]) -> Table {
    let mut table = of_outcomes(&["policy", "zone"]);
    for (name, harvests) in &plan.policies {
        for (zone, outcomes) in zones.iter().chain([&WHOLE]).zip(futures.policy(plan, harvests)) {
            push_outcomes(&mut table, row![name, *zone], plan, &outcomes);
        }
    }
    table
}

pub(crate) fn caption(plan: &Plan, unit: &str, zone: &str, scenarios: usize) -> String {
    let (name, multiple) = &plan.limits[0];
    let limit = if *multiple == 1.0 {
        "FMSY".into()
    } else {
        format!("the limit {name} ({} FMSY)", significant(*multiple, 3))
    };
    let zone = if zone.is_empty() { String::new() } else { format!(" in {zone}") };
    let averaged = if scenarios > 0 {
        format!(" Risks are averaged over {scenarios} weighted scenarios.")
    } else {
        String::new()
    };
    format!(
        "The constant reported catch{zone} ({unit}) from {} on, at each probability that F reaches {limit} in a year.{averaged}",
        plan.years().start()
    )
}

/// `risk.csv` with a column for each year. A long table keeps only its multiples of 5%.
pub(crate) fn for_reading(risk: &Table) -> Table {
    let years = |row: crate::report::Row| row.number("year");
    let mut all: Vec<f64> = risk.iter().map(years).collect();
    all.dedup();
    let first =
        risk.iter().filter(|row| Some(&years(*row)) == all.first()).map(|row| row.number("probability"));
    let is_long = first.clone().count() > 25;
    let rows =
        first.filter(|risk| !is_long || (risk * 20.0 - (risk * 20.0).round()).abs() < 1e-9).map(|target| {
            let catches = risk
                .iter()
                .filter(|row| row.number("probability") == target)
                .map(|row| row.number("catch").into());
            std::iter::once(target.to_string().into()).chain(catches).take(1 + all.len()).collect()
        });
    Table::of(std::iter::once("P(overfishing)".into()).chain(all.iter().map(f64::to_string)), rows)
}

pub(crate) fn warnings(plan: &Plan, curves: &Curves) -> Vec<String> {
    let missing = targets(plan, curves, 0).filter(|target| target.2.is_nan()).count();
    let cause = "the risk is higher even at the least catch tried, or lower even at the largest. `risk.catches` sets the range";
    (missing > 0).then(|| format!("{missing} targets have no catch: {cause}.")).into_iter().collect()
}
