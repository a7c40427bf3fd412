//! `jitter`, for any model: fits from moved starting values.

use super::{Host, briefly, ending};
use crate::engine::{self, Estimable, Fit, FitOptions, SAME_OPTIMUM};
use crate::input::{Count, Positive, limits, section};
use crate::results::{Cell, Outcome, Output, Table, row};
use crate::words;
use serde_json::{Map, json};

section! {
    /// Fits from jittered starts.
    struct JitterSpec {
        /// How many; 20 by default.
        runs: Count<{ limits::RUNS }> = Count(20),
        /// The standard deviation of each start's move, as a share of its bounds' range, up to 10 times its size; 0.1 by default.
        spread: Positive = Positive(0.1),
    }
}

/// Fits from each start, and keeps the `shown` quantities of each.
pub(crate) fn run(
    host: &dyn Host,
    model: &dyn Estimable,
    spec: &JitterSpec,
    shown: &[&str],
) -> Outcome<Output> {
    let (base, parameters, runs) = (host.any_fit()?, model.unknowns(), spec.runs.0);
    let starts = Vec::from_iter(
        (1..=runs as u64).map(|run| engine::jittered_starts(parameters, spec.spread.0, host.seed(), run)),
    );
    let fits = host.each("Jittered fits", &starts, |start| {
        let options = FitOptions { cold_start: Some(start), skip_errors: true, ..FitOptions::default() };
        engine::fit(&host.watch(model), options).map_err(briefly)
    })?;
    let difference = |fit: &Fit| fit.optimum.objective - base.optimum.objective;
    let mut table = Table::new(
        ["run", "status", "objective", "difference", "max_gradient"].into_iter().chain(shown.iter().copied()),
    );
    let mut recorded = Table::new(["run", "parameter", "start"]);
    for ((fit, start), run) in fits.iter().zip(&starts).zip(1usize..) {
        let ended = fit.as_ref().ok();
        let mut cells = row![
            run,
            ending(fit.as_ref()),
            ended.map(|fit| fit.optimum.objective),
            ended.map(difference),
            ended.map(|fit| fit.optimum.max_gradient)
        ];
        cells.extend(
            shown.iter().map(|name| Cell::from(ended.and_then(|fit| Some(fit.quantity(name)?.value)))),
        );
        table.push(cells);
        let estimated =
            parameters.cell_names().enumerate().filter(|(cell, _)| parameters.owner(*cell).0.is_estimated());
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
    let failed = runs - converged().count();
    let headline = format!(
        "Of {}, {same} found the base optimum, {higher} a higher one and {lower} a lower one; {failed} did not converge.",
        words::count(runs, "jittered start")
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
    output.summary = json!({"runs": runs, "beaten": !warnings.is_empty(), "headline": headline});
    output.say([vec![headline], warnings.clone()].concat().join("\n"));
    output.conclude(warnings)
}
