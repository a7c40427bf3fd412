//! The diagnostics' tables, for reading.

use super::status::limit_labels;
use crate::catch_at_age::Stock;
use crate::report::{Table, row};

/// From `sensitivity.csv`.
pub(crate) fn sensitivities_for_reading(runs: &Table, stock: &Stock) -> Table {
    let [f_limit, ssb_limit] = limit_labels(stock);
    let rows = runs.iter().map(|run| {
        let bound = if run.text("on_a_bound").is_empty() { "" } else { ", on a bound" };
        let values = ["f_limit", "ssb_reference", "msy", "f_status", "ssb_status"]
            .map(|column| run.number(column).into());
        let objective = Some(run.number("objective"))
            .filter(|objective| objective.is_finite())
            .map(|objective| format!("{objective:.2}"));
        [row![run.text("run")], values.into(), row![objective, format!("{}{bound}", run.text("status"))]]
            .concat()
    });
    Table::of(["Run", &f_limit, &ssb_limit, "MSY", "F status", "SSB status", "Objective", "Fit"], rows)
}
