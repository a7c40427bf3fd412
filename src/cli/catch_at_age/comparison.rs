//! What the steps that refit a changed stock share.

use super::Run;
use crate::catch_at_age::Stock;
use crate::cli::fitting::briefly;
use crate::engine::{self, Fit, FitOptions, WarmStart};
use crate::report::catch_at_age::status;
use crate::report::{Cell, Table, row};

/// The columns that set one fit beside another.
pub(super) const COMPARED: [&str; 9] = [
    "f_msy",
    "msy",
    "f_status",
    "ssb_status",
    "ssb_msy",
    "f_limit",
    "ssb_reference",
    "objective",
    "max_gradient",
];
pub(super) const SERIES: [&str; 3] = ["ssb", "apical_f", "recruits"];

impl Run {
    /// From the model's own starting values, so that nothing of the base fit's data can reach it.
    /// A search from the base estimates takes its place only if that shows it to be a local optimum.
    pub(super) fn refit(&self, stock: &Stock, base: &WarmStart) -> Result<Fit, String> {
        let from = |start| engine::fit(stock, FitOptions { start, skip_errors: true, ..self.options() });
        let cold = from(None).map_err(briefly)?;
        Ok(from(Some(base)).ok().filter(|warm| warm.improves_on(&cold)).unwrap_or(cold))
    }
}

/// Each distinct note once, with the runs that it holds for.
pub(super) fn gathered<R>(notes: impl IntoIterator<Item = (R, String)>) -> Vec<(Vec<R>, String)> {
    let mut gathered: Vec<(Vec<R>, String)> = Vec::new();
    for (run, note) in notes {
        match gathered.iter_mut().find(|(_, known)| *known == note) {
            Some((runs, _)) => runs.push(run),
            None => gathered.push((vec![run], note)),
        }
    }
    gathered
}

/// What is doubtful in a refit, but for what the base fit has warned of.
pub(super) fn new_doubts((stock, fit): (&Stock, &Fit), (base_stock, base): (&Stock, &Fit)) -> Vec<String> {
    let (mut doubts, known) = (status::caveats(stock, fit), status::caveats(base_stock, base));
    doubts.retain(|doubt| !known.contains(doubt));
    doubts.extend(fit.newly_on_bounds(base).map(|on| format!("{} is on its {} bound.", on.name, on.side)));
    doubts
}

pub(super) fn compared_values(fit: &Fit) -> Vec<Cell> {
    let quantities =
        COMPARED[..7].iter().map(|name| fit.quantity(name).map(|quantity| quantity.value).into());
    quantities.chain(row![fit.optimum.objective, fit.optimum.max_gradient]).collect()
}

pub(super) fn compared(fit: &Result<Fit, String>) -> Vec<Cell> {
    fit.as_ref().map_or_else(|_| vec![f64::NAN.into(); COMPARED.len()], compared_values)
}

/// Adds a fit's yearly series to a table, under its name in the first column.
pub(super) fn add_series(table: &mut Table, column: &str, name: Cell, fit: &Fit) {
    let names = [SERIES[0], SERIES[1], SERIES[2], "f_over_limit", "ssb_over_msst"];
    table.columns = [column, "year"].into_iter().chain(names).map(String::from).collect();
    let series = names.map(|name| fit.series(name).collect::<Vec<_>>());
    for year in 0..series[0].len() {
        table.push(
            [name.clone(), series[0][year].label.into()]
                .into_iter()
                .chain(series.iter().map(|values| values[year].value.into()))
                .collect(),
        );
    }
}
