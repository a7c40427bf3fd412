//! Risk tables, projections and decision tables.

use super::status::WHOLE;
use crate::models::production::HIGHEST_RATE;
use crate::models::production::curves::Curves;
use crate::models::production::risk::{Futures, Outcome, Plan};
use crate::results::{CatchLimit, Cell, Row, Saved, Table, row};
use crate::words::{count, significant, years};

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
        format!(" Risks are averaged over {}.", count(scenarios, "weighted scenario"))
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
    let year = |row: Row| row.number("year");
    let mut all: Vec<f64> = risk.iter().map(year).collect();
    all.dedup();
    let first =
        risk.iter().filter(|row| Some(&year(*row)) == all.first()).map(|row| row.number("probability"));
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

/// Warnings of targets that the grid of catches does not reach, or does not resolve.
pub(crate) fn warnings(plan: &Plan, curves: &Curves) -> Vec<String> {
    let mut warnings = Vec::new();
    let missing = targets(plan, curves, 0).filter(|target| target.2.is_nan()).count();
    if missing > 0 {
        warnings.push(format!(
            "There is no catch for {}: the risk is higher even at the least catch tried, or lower even at the largest. `risk.catches` sets the range.",
            count(missing, "target")
        ));
    }
    let coarse = targets(plan, curves, 0)
        .filter(|&(year, _, catch)| curves.is_coarse_at((year - plan.years().start()) as usize, 0, catch));
    let coarse: std::collections::BTreeSet<i32> = coarse.map(|(year, ..)| year).collect();
    if !coarse.is_empty() {
        warnings.push(format!(
            "The catches tried are too far apart to place the advice for {}. Give `risk.catches` a smaller `step`.",
            years(coarse)
        ));
    }
    warnings
}

/// A shortfall in a smaller share of the draws is in the tables only.
const NOTABLE_SHORTFALL: f64 = 0.01;

fn shortfall(asked: &str, share: f64, year: f64, remedy: &str) -> String {
    format!(
        "{asked} could not be taken: up to {}% of the draws (in {year}) fell short of it, with the harvest rate capped at {HIGHEST_RATE}. {remedy}",
        significant(100.0 * share, 3)
    )
}

/// A warning for the row of outcomes with the most draws that fell short. `file` holds the rows.
pub(crate) fn worst_shortfall<'a>(
    rows: impl Iterator<Item = Row<'a>>,
    file: &str,
    asked: impl Fn(Row) -> String,
) -> Option<String> {
    let share = |row: &Row| row.number("p_fell_short");
    let notable = rows.filter(|row| share(row) >= NOTABLE_SHORTFALL);
    let worst = notable.min_by(|a, b| share(b).total_cmp(&share(a)))?;
    let remedy = format!("See `p_fell_short` and `removal_median` in {file}.csv.");
    Some(shortfall(&asked(worst), share(&worst), worst.number("year"), &remedy))
}

/// The same for a table of the catches at target risks. Draws that fall short already count as
/// overfishing, so only a tenth or more of them is notable, at a risk that advice could take.
pub(crate) fn advice_shortfall(outcomes: &Table, file: &str) -> Option<String> {
    let is_notable = |row: &Row| row.number("probability") <= 0.5 && row.number("p_fell_short") >= 0.1;
    worst_shortfall(outcomes.iter().filter(is_notable), file, |row| {
        let (catch, risk) = (significant(row.number("catch"), 4), row.number("probability"));
        format!("The constant catch of {catch}, at a risk of {risk},")
    })
}

/// A warning for each interim year whose catch could not be taken. `whose` names a scenario, or is empty.
pub(crate) fn interim_shortfalls(futures: &Futures, whose: &str) -> Vec<String> {
    let notable = futures.interim_shortfalls.iter().filter(|(_, share)| *share >= NOTABLE_SHORTFALL);
    let remedy = "The advice starts from what is left; check `risk.interim` and its unit.";
    let asked = format!("The interim catch{whose}");
    notable.map(|&(year, share)| shortfall(&asked, share, year.into(), remedy)).collect()
}

/// The catch limits that `risk.csv` holds.
pub(crate) fn saved_limits(results: &Saved) -> Vec<CatchLimit> {
    let limit = |row: Row| CatchLimit {
        probability: row.number("probability"),
        year: row.number("year") as i32,
        catch: row.number("catch"),
        mc_se: None,
        ofl: None,
    };
    results.table("risk").into_iter().flat_map(Table::iter).map(limit).collect()
}
