//! `jitter`, for any model: fits from moved starting values.

use super::context::Context;
use super::failure::Outcome;
use super::fitting::{briefly, ending};
use crate::engine::{self, Estimable, Fit, FitOptions, SAME_OPTIMUM};
use crate::report::{Cell, Output, Stamp, Table, row};
use crate::words;
use serde_json::{Map, json};

pub(super) struct Jitter<'a> {
    pub runs: usize,
    pub spread: f64,
    /// The quantities to keep for each run.
    pub shown: &'a [&'a str],
    pub stamp: Stamp,
    pub fit_hash: &'a str,
}

impl Jitter<'_> {
    pub(super) fn run(&self, context: &Context, model: &dyn Estimable, base: &Fit) -> Outcome {
        let parameters = model.unknowns();
        let starts: Vec<_> = (1..=self.runs as u64)
            .map(|run| engine::jittered_starts(parameters, self.spread, self.stamp.seed, run))
            .collect();
        let fits = context.each("Jittered fits", &starts, |start| {
            engine::fit(
                model,
                FitOptions { cold_start: Some(start), skip_errors: true, ..FitOptions::default() },
            )
            .map_err(briefly)
        });
        let difference = |fit: &Fit| fit.optimum.objective - base.optimum.objective;
        let mut table = Table::new(
            ["run", "status", "objective", "difference", "max_gradient"]
                .into_iter()
                .chain(self.shown.iter().copied()),
        );
        let mut recorded = Table::new(["run", "parameter", "start"]);
        for ((fit, start), run) in fits.iter().zip(&starts).zip(1usize..) {
            let ended = fit.as_ref().ok();
            let mut cells = row![
                run,
                ending(fit),
                ended.map(|fit| fit.optimum.objective),
                ended.map(difference),
                ended.map(|fit| fit.optimum.max_gradient)
            ];
            cells.extend(
                self.shown
                    .iter()
                    .map(|name| Cell::from(ended.and_then(|fit| Some(fit.quantity(name)?.value)))),
            );
            table.push(cells);
            let estimated = parameters
                .cell_names()
                .enumerate()
                .filter(|(cell, _)| parameters.owner(*cell).0.is_estimated());
            estimated.for_each(|(cell, name)| recorded.push(row![run, name, start[cell]]));
        }
        let mut output = Output::default();
        output.table("jitter", &table);
        output.table("jitter_starts", &recorded);

        let converged = || fits.iter().flatten().filter(|fit| fit.verdict.converged);
        let count = |test: fn(f64) -> bool| converged().filter(|fit| test(difference(fit))).count();
        let (same, higher, lower) = (
            count(|gap| gap.abs() <= SAME_OPTIMUM),
            count(|gap| gap > SAME_OPTIMUM),
            count(|gap| gap < -SAME_OPTIMUM),
        );
        let failed = self.runs - converged().count();
        let headline = format!(
            "Of {}, {same} found the base optimum, {higher} a higher one and {lower} a lower one; {failed} did not converge.",
            words::count(self.runs, "jittered start")
        );
        let mut warnings = Vec::new();
        let lowest = fits.iter().flatten().min_by(|a, b| a.optimum.objective.total_cmp(&b.optimum.objective));
        if let Some(best) = lowest.filter(|fit| difference(fit) < -SAME_OPTIMUM) {
            let estimates = parameters
                .cell_names()
                .zip(&best.optimum.cells)
                .map(|(name, value)| (name, json!({"value": value})));
            output.file(
                "jitter_best.json",
                format!("{:#}\n", json!({"parameters": estimates.collect::<Map<_, _>>()})),
            );
            let bounds = match best.verdict.on_bound.is_empty() {
                true => String::new(),
                false => format!(
                    " It has on a bound: {}.",
                    crate::words::listed(best.verdict.on_bound.iter().map(|on| on.name.clone()))
                ),
            };
            let by = -difference(best);
            warnings.push(format!("A JITTERED START BEAT THE BASE FIT, by {by:.3} in the objective: the base fit is not the best optimum.{bounds} To fit from there, give `--start` the path of jitter_best.json, in the result folder."));
        }
        let summary = json!({"fit_hash": self.fit_hash, "runs": self.runs, "beaten": !warnings.is_empty(), "headline": headline, "warnings": warnings});
        context.folder.write("jitter", &self.stamp, summary, output)?;
        context.console.result([vec![headline], warnings.clone()].concat().join("\n"));
        warnings.into_iter().for_each(|warning| context.console.warn(warning));
        Ok(())
    }
}
