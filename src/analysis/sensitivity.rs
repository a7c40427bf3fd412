//! `sensitivity`: changed models beside the base one.

use super::comparison::{self, Alteration, Run, gathered};
use super::{Fitted, Host, Subject, ending};
use crate::engine::Fit;
use crate::input::Variant;
use crate::results::{Outcome, Output, Table, row};
use crate::words;

/// Estimates each variant, and then the model without each of some data.
pub(crate) fn runs<S: Subject>(
    subject: &S,
    host: &dyn Host,
    base: &S::Base,
    variants: &[Variant],
    left_out: &[String],
) -> Outcome<Vec<Run<S>>> {
    let alterations =
        variants.iter().map(Alteration::Changes).chain(left_out.iter().map(|name| Alteration::Without(name)));
    comparison::runs(subject, host, base, "Sensitivity runs", &Vec::from_iter(alterations))
}

/// The step for a fitted model.
pub(crate) fn of_fits<S: Fitted>(
    subject: &S,
    host: &dyn Host,
    variants: &[Variant],
    left_out: &[String],
) -> Outcome<Output> {
    let base = &*host.fit()?;
    let runs = runs(subject, host, base, variants, left_out)?;
    let row = |name: &str, fit: Result<&Fit, &String>, changes: String| {
        let on_bound =
            Vec::from_iter(fit.iter().flat_map(|fit| &fit.verdict.on_bound).map(|on| on.name.as_str()));
        [row![name, ending(fit)], comparison::values::<S>(fit.ok()), row![on_bound.join(", "), changes]]
            .concat()
    };
    let rows = runs.iter().enumerate().map(|(k, run)| {
        row(&run.name, run.fit(), variants.get(k).map(Variant::description).unwrap_or_default())
    });
    let columns =
        ["run", "status"].into_iter().chain(comparison::columns::<S>()).chain(["on_a_bound", "changes"]);
    let table = Table::of(columns, [row("base", Ok(base), String::new())].into_iter().chain(rows));
    let fits = runs.iter().filter_map(|run| Some(((&run.name).into(), run.converged()?)));

    let failed = runs.iter().filter(|run| run.converged().is_none()).count();
    let mut warnings = Vec::from_iter((failed > 0).then(|| {
        format!(
            "{} failed or did not converge; sensitivity.csv gives the reasons.",
            words::count(failed, "sensitivity run")
        )
    }));
    let doubts = runs.iter().flat_map(|run| {
        run.new_doubts(subject, base).into_iter().map(|doubt| (format!("`{}`", run.name), doubt))
    });
    for (names, doubt) in gathered(doubts) {
        let noun = if names.len() == 1 { "run" } else { "runs" };
        warnings.push(format!("In the {noun} {}, {}", names.join(", "), words::within_sentence(&doubt)));
    }
    let mut output = Output::default();
    output.say(for_reading(&table, &subject.limit_labels()));
    output.table("sensitivity", table);
    output.table(
        "sensitivity_series",
        comparison::series(subject, "run", [("base".into(), base)].into_iter().chain(fits)),
    );
    output.conclude(warnings)
}

/// The columns of `sensitivity.csv` that a reader wants first.
pub(crate) fn for_reading(runs: &Table, [f_limit, ssb_limit]: &[String; 2]) -> Table {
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
    Table::of(["Run", f_limit, ssb_limit, "MSY", "F status", "SSB status", "Objective", "Fit"], rows)
}
