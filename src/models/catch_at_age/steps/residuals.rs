//! `residuals`: one-step-ahead residuals of the data, and residuals of the processes.

use crate::analysis::Host;
use crate::engine::statistics::{mean, standard_deviation};
use crate::models::catch_at_age::Stock;
use crate::results::{Outcome, Output, Table, row};
use crate::words;
use serde_json::json;

const EXPLANATION: &str = "If the model is right, these residuals are independent and standard normal. Those of catches and indices are one step \
ahead: each is predicted from the earlier data alone. A composition's bins are predicted in turn, from the fitted stock.";
const OF_CATCHES: &str =
    " A catch that has an F of its own is fitted closely, so its residuals are far smaller.";

pub(super) fn run(stock: &Stock, host: &dyn Host) -> Outcome<Output> {
    let (fit, mut output) = (host.fit()?, Output::default());
    let residuals = stock.one_step_residuals(&fit.optimum.cells, host.seed(), host);
    output.table(
        "one_step",
        Table::of(
            ["series", "year", "bin", "residual"],
            residuals.iter().map(|own| row![&own.path, own.year, own.bin, own.value]),
        ),
    );
    let of_processes = stock.process_residuals(&fit, host.seed());
    let mut warnings = Vec::from_iter(
        of_processes
            .is_none()
            .then(|| "The fit has no covariance, so there are no process residuals.".to_string()),
    );
    let of_processes = of_processes.unwrap_or_default();
    let rows =
        of_processes.iter().map(|(own, mean, sd)| row![&own.path, own.year, own.bin, own.value, *mean, *sd]);
    if !of_processes.is_empty() {
        output
            .table("process_residuals", Table::of(["series", "year", "bin", "residual", "mean", "sd"], rows));
    }
    let all = Vec::from_iter(residuals.iter().chain(of_processes.iter().map(|own| &own.0)));
    let mut summary = Table::new(["Series", "Residuals", "Mean", "SD"]);
    for path in Table::of(["series"], all.iter().map(|own| row![&own.path])).distinct("series") {
        let values = Vec::from_iter(
            all.iter().filter(|own| own.path == path && own.value.is_finite()).map(|own| own.value),
        );
        summary.push(row![
            path,
            values.len(),
            format!("{:.2}", mean(&values)),
            format!("{:.2}", standard_deviation(&values))
        ]);
    }
    let failed = Vec::from_iter(residuals.iter().filter(|own| own.value.is_nan()).map(|own| own.year));
    warnings.extend((!failed.is_empty()).then(|| {
        let years = words::years(std::collections::BTreeSet::from_iter(failed.iter().copied()));
        format!(
            "The earlier data give no prediction for {}, in {years}. Those residuals are NA.",
            words::count(failed.len(), "observation")
        )
    }));
    let has_own_f = stock.fleets_with_totals().any(|(_, fleet)| fleet.walk.is_none());
    let explanation = format!("{EXPLANATION}{}", if has_own_f { OF_CATCHES } else { "" });
    output.summary = json!({"explanation": explanation});
    output.say(format!("{explanation}\n\n{summary}"));
    output.conclude(warnings)
}
