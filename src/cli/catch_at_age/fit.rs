//! `fit`: the base fit, or one trial of the bootstrap in full.

use super::Run;
use crate::catch_at_age::Stock;
use crate::catch_at_age::bootstrap::{KEPT, TRIAL_TOLERANCE};
use crate::catch_at_age::projection::{Outlook, advise};
use crate::cli::failure::{Failure, Outcome};
use crate::cli::fitting::{announce, require_convergence};
use crate::engine::{self, Fit, FitOptions, SAME_OPTIMUM, WarmStart};
use crate::report::catch_at_age::{add_fit_tables, status};
use crate::report::{self, Folder, Output, Stamp, Table};
use crate::words::significant;
use serde_json::json;

/// The whole fit, for later steps to reuse. If it cannot be read, the model is fitted again.
const SAVED_FIT: &str = "fit.state";

impl Run {
    pub(super) fn options(&self) -> FitOptions<'_> {
        FitOptions {
            optimiser: self.assessment.optimiser,
            max_gradients: self.assessment.max_gradients,
            start: self.start.as_ref(),
            ..FitOptions::default()
        }
    }

    /// The fit in the folder if its inputs are unchanged, or else a new one.
    pub(super) fn base_fit(&self) -> Outcome<Fit> {
        let folder = &self.context.folder;
        let record = self.context.current("fit", &self.fit_hash)?.filter(|record| folder.is_whole(record));
        let saved =
            record.and_then(|record| postcard::from_bytes::<Fit>(&folder.read(&record, SAVED_FIT)?).ok());
        match saved.filter(|fit| fit.optimum.cells.len() == self.assessment.stock.parameters.starts().len()) {
            Some(fit) => {
                self.context
                    .console
                    .note(format!("Reusing the fit in {}: its inputs are unchanged.", folder.path.display()));
                Ok(fit)
            }
            None => self.new_fit(),
        }
    }

    pub(super) fn new_fit(&self) -> Outcome<Fit> {
        self.fit_into(&self.context.folder, &self.stamp("fit"), &self.assessment.stock, self.options(), false)
    }

    /// Fits a stock and writes the step, `with_projections` of the fit if no later step can build on it.
    fn fit_into(
        &self,
        folder: &Folder,
        stamp: &Stamp,
        stock: &Stock,
        options: FitOptions,
        with_projections: bool,
    ) -> Outcome<Fit> {
        folder.record("fit")?;
        let fit =
            engine::fit(stock, options).map_err(|error| self.assessment.document.place().problem(error))?;
        let mut summary = report::fit::summary(&self.assessment.title, &stock.parameters, &fit);
        summary["warnings"] = json!(warnings(stock, &fit));
        summary["input_warnings"] = json!(self.context.input_warnings);
        summary["limit"] = json!(format!("f_{}", stock.limit_name()));
        let units = &stock.units;
        summary["units"] = json!({"landings": units.landings.name, "biomass": units.biomass.name, "ssb": units.ssb, "weight_at_age": units.weight});
        let mut output = Output::default();
        report::fit::add_files(&mut output, &stock.parameters, &fit);
        add_fit_tables(&mut output, &self.assessment.title, stock, &fit);
        if let Some(plan) = self.assessment.plan.as_ref().filter(|_| with_projections) {
            let advice = advise(&Outlook::at(stock, &fit.optimum.cells), &[], plan, stamp.seed);
            output.table("projections_of_fit", &report::catch_at_age::advice::projections(stock, &advice));
        }
        output.file(SAVED_FIT, postcard::to_stdvec(&fit).expect("a fit is plain data"));
        folder.write("fit", stamp, summary, output)?;
        Ok(fit)
    }

    /// Prints the verdict, the benchmarks and the status.
    pub(super) fn show(&self, stock: &Stock, fit: &Fit) -> Outcome {
        announce(self.context.console, fit);
        self.show_tables(stock, fit, warnings(stock, fit), &status::status(stock, fit));
        require_convergence(fit)
    }

    fn show_tables(&self, stock: &Stock, fit: &Fit, warnings: Vec<String>, status: &Table) {
        let console = self.context.console;
        warnings.into_iter().for_each(|warning| console.warn(warning));
        console.result(format!("{}\n\n{}", self.assessment.title, status::benchmarks(stock, fit).to_text()));
        console.table(status);
    }

    /// The model at its starting values. Its stamp differs from a fit's, so no step builds on it.
    pub(super) fn evaluate(&self) -> Outcome {
        let stamp =
            Stamp::new(self.seed, self.assessment.document.hash(&[], &[&self.fit_hash, "no estimation"]));
        let options = FitOptions { max_gradients: Some(0), ..self.options() };
        let stock = &self.assessment.stock;
        let fit = self.fit_into(&self.context.folder, &stamp, stock, options, true)?;
        self.context.console.result(format!(
            "Nothing was estimated. At the starting values the objective is {:.4}, and the largest gradient {}.",
            fit.optimum.objective,
            significant(fit.optimum.max_gradient, 2)
        ));
        let status = status::status(stock, &fit).only(&["Status", "Estimate", "SE"]);
        self.show_tables(stock, &fit, status::warnings(stock, &fit), &status);
        Ok(())
    }

    /// Repeats a trial's draws and search. If that converged it is finished as a full fit, and if not it is
    /// reported where it stopped.
    pub(super) fn refit_trial(&self, number: u64) -> Outcome {
        let (assessment, base) = (&self.assessment, self.converged_fit()?);
        let seed = self.seed_of_trials()?;
        let bootstrap = self.bootstrap(&base, seed);
        let (draws, changes) = assessment.mcb.draw(seed, number);
        changes.iter().for_each(|change| {
            self.context.console.note(format!(
                "Trial {number} draws {} = {}",
                change.path,
                change.value_text()
            ))
        });
        let (mut stock, _) = assessment.stock_with(&changes)?;
        let (trial, cells) = bootstrap.run(number, draws, Some(&mut stock));
        let (console, outcome) = (self.context.console, &trial.best);
        let cells = cells.ok_or_else(|| {
            Failure::NotConverged(format!(
                "trial {number} has no estimates: the bootstrap drops it as {}",
                outcome.status
            ))
        })?;
        let start =
            WarmStart::from_fit(&assessment.stock.parameters, &base).moved_to(&stock.parameters, &cells);
        let folder = Folder::open(self.context.folder.path.join(format!("trial-{number}")));
        let stamp =
            Stamp::new(seed, assessment.document.hash(&[], &[&self.hash("mcb"), &number.to_string()]));
        let max_gradients = (outcome.max_gradient >= TRIAL_TOLERANCE).then_some(0);
        let options = FitOptions { start: Some(&start), max_gradients, ..FitOptions::default() };
        let fit = self.fit_into(&folder, &stamp, &stock, options, false)?;
        console.note(format!("The results of trial {number} are in {}.", folder.path.display()));
        if outcome.status != KEPT {
            console.warn(format!("The bootstrap drops trial {number}, as {}.", outcome.status));
        }
        if (fit.optimum.objective - outcome.objective).abs() > SAME_OPTIMUM {
            console.warn(format!(
                "This fit differs from the bootstrap's, which stopped at an objective of {:.4}: Newton steps went on from there.",
                outcome.objective
            ));
        }
        self.show(&stock, &fit)
    }
}

fn warnings(stock: &Stock, fit: &Fit) -> Vec<String> {
    [report::fit::warnings(&fit.verdict), status::warnings(stock, fit)].concat()
}
