//! `sensitivity`: changed models beside the base one.

use super::Run;
use super::comparison::{COMPARED, add_series, compared, compared_values};
use crate::cli::failure::Outcome;
use crate::cli::fitting::ending;
use crate::engine::{Fit, WarmStart};
use crate::input::Variant;
use crate::report::catch_at_age::diagnostics::sensitivities_for_reading;
use crate::report::{Output, Table, row};
use serde_json::json;

enum Change<'a> {
    Paths(&'a Variant),
    Without(String),
}

impl Run {
    pub(super) fn sensitivity(&self, base: &Fit) -> Outcome {
        let (assessment, console) = (&self.assessment, self.context.console);
        let left_out =
            assessment.stock.weighted_paths().into_iter().filter(|_| assessment.diagnostics.leave_out);
        let runs: Vec<Change> = assessment
            .diagnostics
            .variants
            .iter()
            .map(Change::Paths)
            .chain(left_out.map(Change::Without))
            .collect();
        let start = WarmStart::from_fit(&assessment.stock.parameters, base);
        let fits = self.context.each("Sensitivity runs", &runs, |run| match run {
            Change::Paths(variant) => self.refit(
                &assessment.stock_with(&variant.changes).map_err(|problems| problems.to_string())?.0,
                &start,
            ),
            Change::Without(path) => self.refit(&assessment.stock.without(path), &start),
        });
        let on_bound =
            |fit: &Fit| fit.verdict.on_bound.iter().map(|on| on.name.as_str()).collect::<Vec<_>>().join(", ");
        let mut table =
            Table::new(["run", "status"].into_iter().chain(COMPARED).chain(["on_a_bound", "changes"]));
        let mut series = Table::default();
        table.push([row!["base", "converged"], compared_values(base), row![on_bound(base), ""]].concat());
        add_series(&mut series, "run", "base".into(), base);
        for (run, result) in runs.iter().zip(&fits) {
            let (name, changes) = match run {
                Change::Paths(variant) => (variant.name.clone(), variant.description()),
                Change::Without(path) => (format!("without {path}"), String::new()),
            };
            table.push(
                [
                    row![&name, ending(result)],
                    compared(result),
                    row![result.as_ref().map(on_bound).unwrap_or_default(), changes],
                ]
                .concat(),
            );
            result
                .iter()
                .filter(|fit| fit.verdict.converged)
                .for_each(|fit| add_series(&mut series, "run", (&name).into(), fit));
        }
        let failed = table.iter().filter(|run| run.text("status") != "converged").count();
        let warnings = Vec::from_iter((failed > 0).then(|| {
            format!(
                "{failed} sensitivity runs failed or did not converge; sensitivity.csv gives the reasons."
            )
        }));
        let mut output = Output::default();
        output.table("sensitivity", &table);
        output.table("sensitivity_series", &series);
        self.context.folder.write(
            "sensitivity",
            &self.stamp("sensitivity"),
            json!({"fit_hash": self.fit_hash, "warnings": warnings}),
            output,
        )?;
        console.table(&sensitivities_for_reading(&table, &assessment.stock));
        warnings.into_iter().for_each(|warning| console.warn(warning));
        Ok(())
    }
}
