//! `sensitivity`: changed models beside the base one.

use super::Run;
use super::comparison::{COMPARED, add_series, compared, compared_values, gathered, new_doubts};
use crate::cli::failure::Outcome;
use crate::cli::fitting::ending;
use crate::engine::{Fit, WarmStart};
use crate::input::Variant;
use crate::report::catch_at_age::diagnostics::sensitivities_for_reading;
use crate::report::{Output, Table, row};
use crate::words;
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
        let fits = self.context.each("Sensitivity runs", &runs, |run| {
            let stock = match run {
                Change::Paths(variant) => {
                    assessment.stock_with(&variant.changes).map_err(|problems| problems.to_string())?.0
                }
                Change::Without(path) => assessment.stock.without(path),
            };
            let fit = self.refit(&stock, &start)?;
            Ok((new_doubts((&stock, &fit), (&assessment.stock, base)), fit))
        });
        let (doubts, fits): (Vec<Vec<String>>, Vec<Result<Fit, String>>) = fits
            .into_iter()
            .map(|run| run.map_or_else(|reason| (Vec::new(), Err(reason)), |(doubts, fit)| (doubts, Ok(fit))))
            .unzip();
        let mut notes = Vec::new();
        let on_bound =
            |fit: &Fit| fit.verdict.on_bound.iter().map(|on| on.name.as_str()).collect::<Vec<_>>().join(", ");
        let mut table =
            Table::new(["run", "status"].into_iter().chain(COMPARED).chain(["on_a_bound", "changes"]));
        let mut series = Table::default();
        table.push([row!["base", "converged"], compared_values(base), row![on_bound(base), ""]].concat());
        add_series(&mut series, "run", "base".into(), base);
        for ((run, result), doubts) in runs.iter().zip(&fits).zip(doubts) {
            let (name, changes) = match run {
                Change::Paths(variant) => (variant.name.clone(), variant.description()),
                Change::Without(path) => (format!("without {path}"), String::new()),
            };
            notes.extend(doubts.into_iter().map(|doubt| (format!("`{name}`"), doubt)));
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
        let mut warnings = Vec::from_iter((failed > 0).then(|| {
            format!(
                "{} failed or did not converge; sensitivity.csv gives the reasons.",
                words::count(failed, "sensitivity run")
            )
        }));
        for (names, doubt) in gathered(notes) {
            let noun = if names.len() == 1 { "run" } else { "runs" };
            warnings.push(format!("In the {noun} {}, {}", names.join(", "), words::within_sentence(&doubt)));
        }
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
