//! The first screen: the status, how sure it is, the catch limit, and the reasons for doubt.

use super::checks::median_ribbon;
use crate::analysis::opening::{self, QUESTIONS, ratio};
use crate::analysis::{chains, standing};
use crate::models::production::results::risk;
use crate::models::production::stock::{Stock, WHOLE};
use crate::results::{Figure, Page, Panel, Row, Saved, Table, Tone};
use crate::words::{all_of, percent};

/// Each status's columns in `status.csv`, and its quantity in `fit.json`.
const STATUSES: [[&str; 3]; 2] =
    [["b_ratio", "p_overfished", "b_status"], ["h_ratio", "p_overfishing", "h_status"]];

pub(super) fn add(page: &mut Page, stock: Option<&Stock>, results: &Saved) {
    page.section("Summary");
    if results.value("sample", "converged") == false {
        chains::add_verdict(page, results);
    }
    page.text(Tone::Plain, results.text("risk", "headline"));
    let (mut panels, mut findings) = (
        Vec::new(),
        opening::retrospective_doubts(results, &results.value("retro", "rho")["biomass"]["mohn"], "biomass"),
    );
    if let Some((stock, yearly)) = stock.zip(results.table("status")) {
        add_status(page, stock, yearly, results);
        panels.extend(status_panels(stock, yearly));
        findings.splice(..0, zones_past_limits(stock, yearly));
    }
    let (limits, unit) = (risk::saved_limits(results), results.text("risk", "unit"));
    opening::add_limits(page, &limits, ["constant reported catch", unit, "risk"]);
    panels.extend(opening::limits_panel(&limits, unit));
    let caption = if stock.is_some() {
        "The stock and the fishing against their limits, and any catch limits."
    } else {
        "The catch limits."
    };
    page.figure("summary", caption, Figure::grid(panels, 3));
    opening::add_doubts(page, results, findings);
}

fn current<'a>(stock: &Stock, yearly: &'a Table) -> impl Iterator<Item = Row<'a>> {
    yearly.iter().filter(|row| row.number("year") == f64::from(stock.status_year))
}

fn add_status(page: &mut Page, stock: &Stock, yearly: &Table, results: &Saved) {
    let Some(now) = current(stock, yearly).find(|row| row.text("zone") == WHOLE) else { return };
    let mut disagreements = Vec::new();
    for (status, [name, chance, quantity]) in STATUSES.into_iter().enumerate() {
        let (chance, year) = (now.number(chance), stock.status_year);
        let [median, low, high] =
            ["median", "low", "high"].map(|part| ratio(now.number(&format!("{name}_{part}"))));
        let finding = match status {
            0 => format!(
                "biomass (B) in {year} is {median} times BMSY, and the limit is {} times",
                stock.overfished
            ),
            _ => format!("the harvest rate (H) in {year} is {median} times its limit (HMSY)"),
        };
        let text = match chance {
            _ if results.value("sample", "converged") != true => {
                "That is not known, since the chains did not converge.".into()
            }
            _ if chance.is_nan() => format!("That is not known, since {year} has no catch."),
            _ => format!(
                "The posterior median says {}: {finding}. Of {} draws, {} say yes, and 95% lie between {low} and {high}.",
                if chance > 0.5 { "yes" } else { "no" },
                results.value("sample", "draws"),
                percent(chance)
            ),
        };
        page.answer(QUESTIONS[status], text);
        let fitted = results.value("fit", "quantities")[quantity]["value"].as_f64();
        disagreements.extend(fitted.filter(|_| results.value("fit", "converged") == true).and_then(
            |value| {
                let over_limit = value / [stock.overfished, 1.0][status];
                standing::disagreement(
                    "The fit by maximum likelihood",
                    status,
                    over_limit,
                    chance,
                    "posterior draws",
                )
            },
        ));
    }
    disagreements.into_iter().for_each(|line| page.text(Tone::Bad, line));
}

fn status_panels(stock: &Stock, yearly: &Table) -> [Panel; 2] {
    let rows = yearly.with("zone", WHOLE);
    let panel = |title: &str, name: &str, label: &str, limit: f64| {
        let latest = rows
            .clone()
            .map(|row| row.number(&format!("{name}_high")))
            .filter(|high| high.is_finite())
            .last();
        opening::status_panel(title, label, [limit, latest.unwrap_or(0.0)], median_ribbon(rows.clone(), name))
    };
    [panel("Biomass", "b_ratio", "B / BMSY", stock.overfished), panel("Fishing", "h_ratio", "H / HMSY", 1.0)]
}

/// The zones that are more likely than not past a limit that the whole stock is within.
fn zones_past_limits(stock: &Stock, yearly: &Table) -> Vec<String> {
    let of_status = |([_, chance, _], state): ([&str; 3], &str)| {
        let zones = Vec::from_iter(
            current(stock, yearly).filter(|row| row.number(chance) > 0.5).map(|row| row.text("zone")),
        );
        (!zones.is_empty() && !zones.contains(&WHOLE))
            .then(|| format!("The whole stock is not {state}, but it probably is in {}.", all_of(zones)))
    };
    STATUSES.into_iter().zip(["overfished", "being overfished"]).filter_map(of_status).collect()
}
