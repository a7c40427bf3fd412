//! `selftest`: refits data simulated from the base fit, for bias and the coverage of intervals.

use super::{Host, briefly, ending};
use crate::engine::statistics::{proportion_error, standard_deviation};
use crate::engine::{
    self, Estimable, Estimate, Fit, FitOptions, Purpose, Sorted, Stream, Values, WarmStart, mean, random,
    share,
};
use crate::input::{Count, limits, section};
use crate::results::{Outcome, Output, Table, row};
use crate::words;
use serde_json::json;

const EXPLANATION: &str = "Data like the real ones were simulated about the base fit's predictions, and refitted. Bias is relative \
                           to the base fit. Coverage is the share of 95% intervals (estimate +- 1.96 SE) that hold the base value.";

const WITH_NEW_EFFECTS: &str = "New process errors, and then data like the real ones, were simulated from the base fit's parameters, and \
refitted. Bias is relative to each run's own true values. Coverage is the share of 95% intervals (estimate +- 1.96 SE) that hold them.";
const LARGE_BIAS: f64 = 0.1;
const POOR_COVERAGE: f64 = 0.85;

section! {
    /// Fits to data simulated from the base fit.
    struct SelftestSpec {
        /// How many; 100 by default.
        runs: Count<{ limits::RUNS }> = Count(100),
    }
}

/// Gives the model with new data, and the cells that made them if its process errors are new too.
type Simulate<'a> =
    &'a (dyn Fn(&Fit, &mut Stream) -> Result<(Box<dyn Estimable>, Option<Vec<f64>>), String> + Sync);

/// The bias and the coverage of the `tested` quantities.
pub(crate) fn run(
    host: &dyn Host,
    model: &dyn Estimable,
    spec: &SelftestSpec,
    tested: &[&str],
    simulate: Simulate,
) -> Outcome<Output> {
    let (base, runs) = (&*host.fit()?, Vec::from_iter(1..=spec.runs.0 as u64));
    let parameters = model.unknowns();
    let start = WarmStart::from_fit(parameters, base);
    let results = host.each("Self-tests", &runs, |&run| {
        let simulated = simulate(base, &mut random::stream(host.seed(), Purpose::SelfTest, run));
        let cells = simulated.as_ref().ok().and_then(|own| own.1.as_ref());
        let truths = cells
            .map(|cells| engine::model::quantities(model, &Values::<f64>::new(parameters, cells)).entries);
        let start = cells.map_or(start.clone(), |cells| start.clone().moved_to(parameters, cells));
        let options = FitOptions { start: Some(&start), ..FitOptions::default() };
        let fit =
            simulated.and_then(|(model, _)| engine::fit(&host.watch(&*model), options).map_err(briefly));
        let truth = |name: &str| match &truths {
            Some(all) => all.iter().find(|own| own.name == name).map(|own| own.value),
            None => base.quantity(name).map(|own| own.value),
        };
        (
            ending(fit.as_ref()),
            Vec::from_iter(
                tested.iter().map(|name| fit.as_ref().ok()?.quantity(name).cloned().zip(truth(name))),
            ),
        )
    })?;
    let mut each = Table::new(["run", "status", "quantity", "estimate", "se", "truth"]);
    let mut table = Table::new([
        "quantity",
        "truth",
        "runs",
        "mean_bias",
        "mean_bias_mc_se",
        "median_bias",
        "coverage",
        "coverage_mc_se",
    ]);
    let (mut biased, mut uncovered) = (Vec::new(), Vec::new());
    for (k, name) in tested.iter().copied().enumerate() {
        let Some(truth) = base.quantity(name).map(|truth| truth.value).filter(|truth| *truth > 0.0) else {
            continue;
        };
        for (&run, (status, estimates)) in runs.iter().zip(&results) {
            each.push(row![
                run,
                status,
                name,
                estimates[k].as_ref().map(|own| own.0.value),
                estimates[k].as_ref().and_then(|own| own.0.se),
                estimates[k].as_ref().map(|own| own.1)
            ]);
        }
        let converged: Vec<&(Estimate, f64)> = results
            .iter()
            .filter(|(status, _)| status == "converged")
            .filter_map(|(_, all)| all[k].as_ref().filter(|(own, truth)| (own.value / truth).is_finite()))
            .collect();
        let errors: Vec<f64> = converged.iter().map(|(own, truth)| own.value / truth - 1.0).collect();
        let covered: Vec<bool> = converged
            .iter()
            .filter_map(|(own, truth)| Some((own.value - truth).abs() <= 1.96 * own.se?))
            .collect();
        let (coverage, error) =
            (share(&covered, |covered| *covered), standard_deviation(&errors) / (errors.len() as f64).sqrt());
        let sorted = Sorted::new(errors.iter().copied());
        let median = sorted.median();
        // Each must be large, and beyond what so few runs could give by chance.
        if median.abs() > LARGE_BIAS.max(2.0 * sorted.quantile_error(0.5, errors.len() as f64))
            && errors.len() >= 5
        {
            biased.push(format!("{name} ({:+.0}%)", 100.0 * median));
        }
        if coverage < POOR_COVERAGE.min(0.95 - 3.0 * proportion_error(0.95, covered.len() as f64)) {
            uncovered.push(format!("{name} ({:.0}%)", 100.0 * coverage));
        }
        table.push(row![
            name,
            truth,
            errors.len(),
            mean(&errors),
            error,
            median,
            coverage,
            proportion_error(coverage, covered.len() as f64)
        ]);
    }
    let failed = results.iter().filter(|(status, _)| status != "converged").count();
    let mut warnings = Vec::from_iter((failed > 0).then(|| {
        format!(
            "The figures leave out {} that failed or did not converge; selftest_runs.csv gives the reasons.",
            words::count(failed, "self-test")
        )
    }));
    warnings.extend((!biased.is_empty()).then(|| {
            format!("The model does not recover its own values: the median bias is large for {}. Look at how the data are weighted, and at what priors and bounds hold.", biased.join(", "))
        }));
    warnings.extend((!uncovered.is_empty()).then(|| {
            format!("The 95% intervals cover too seldom for {}, so their standard errors understate the error. Give the bootstrap's intervals, and look at how the data are weighted.", uncovered.join(", "))
        }));
    let mut output = Output::default();
    output.table("selftest", &table);
    output.table("selftest_runs", &each);
    let explanation = if parameters.has_random() { WITH_NEW_EFFECTS } else { EXPLANATION };
    output.summary = json!({"runs": runs.len(), "explanation": explanation});
    output.say(format!("{explanation}\n\n{table}"));
    output.conclude(warnings)
}
