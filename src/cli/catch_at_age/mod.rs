//! The commands on a catch-at-age model.

mod abc;
mod check;
mod fit;
mod mcb;

use super::arguments::Step;
use super::context::Context;
use super::failure::{Failure, Outcome};
use super::fitting::require_convergence;
use crate::engine::{Fit, WarmStart};
use crate::input::catch_at_age::Assessment;
use crate::input::{Document, estimates};
use crate::report::Stamp;

/// Every step that writes a record, in the order of the report.
const STEPS: [&str; 9] =
    ["fit", "mcb", "abc", "retro", "sensitivity", "profile", "jitter", "reweight", "selftest"];

struct Run {
    context: Context,
    assessment: Assessment,
    seed: u64,
    /// The estimates that `--start` names.
    start: Option<WarmStart>,
    /// A hash of all that the base fit depends on.
    fit_hash: String,
}

pub(super) fn run(step: &Step, document: Document, context: Context) -> Outcome {
    let run = Run::new(Assessment::new(document)?, context)?;
    let outcome = match step {
        Step::Check { gradients, .. } => return run.check(*gradients),
        Step::Fit { trial: Some(trial), .. } => return run.refit_trial(*trial),
        Step::Fit { no_estimation: true, .. } => return run.evaluate(),
        Step::Fit { .. } => run.new_fit().and_then(|fit| run.show(&run.assessment.stock, &fit)),
        Step::Assess { trials, .. } => run.assess(*trials),
        Step::Mcb { trials, shard, .. } => run.mcb(&run.converged_fit()?, *trials, *shard),
        Step::Abc(_) => run.abc(),
        _ => Err(Failure::Other("not yet".into())),
    };
    run.warn_of_stale_steps()?;
    outcome
}

impl Run {
    fn new(assessment: Assessment, context: Context) -> Outcome<Run> {
        assessment.warnings.iter().for_each(|warning| context.console.warn(warning));
        let parameters = &assessment.stock.parameters;
        let (start, start_hash) =
            context.start.as_ref().map(|path| estimates::read(path, parameters)).transpose()?.unzip();
        if let Some(missing) =
            start.as_ref().map(|start| start.missing(parameters)).filter(|missing| !missing.is_empty())
        {
            context.console.warn(format!(
                "--start has no value for these, which keep their own start: {}",
                crate::report::fit::listed(missing.into_iter())
            ));
        }
        let fit_hash = start_hash.map_or(assessment.inputs.clone(), |start| {
            assessment.document.hash(&[], &[&assessment.inputs, &start])
        });
        Ok(Run { seed: context.seed.unwrap_or(assessment.seed), context, assessment, start, fit_hash })
    }

    /// A hash of all that a step depends on, but for the seed and the count of trials.
    fn hash(&self, step: &str) -> String {
        let assessment = &self.assessment;
        match step {
            "fit" => self.fit_hash.clone(),
            "mcb" => assessment.document.hash(&[], &[&self.fit_hash, &assessment.mcb.fingerprint]),
            "abc" => assessment.document.hash(&["abc"], &[&self.hash("mcb")]),
            "sensitivity" => {
                assessment.document.hash(&[step], &[&self.fit_hash, &assessment.diagnostics.variant_tables])
            }
            _ => assessment.document.hash(&[step], &[&self.fit_hash]),
        }
    }

    fn stamp(&self, step: &str) -> Stamp {
        Stamp::new(self.seed, self.hash(step))
    }

    fn assess(&self, trials: Option<u64>) -> Outcome {
        let fit = self.base_fit()?;
        self.show(&self.assessment.stock, &fit)?;
        if self.assessment.asks_for("mcb") || self.assessment.plan.is_some() || trials.is_some() {
            self.mcb(&fit, trials, None)?;
        }
        if self.assessment.plan.is_some() {
            self.abc()?;
        }
        Ok(())
    }

    /// The base fit, which later steps may only build on if it converged.
    fn converged_fit(&self) -> Outcome<Fit> {
        let fit = self.base_fit()?;
        if !fit.verdict.converged {
            super::fitting::announce(self.context.console, &fit);
        }
        require_convergence(&fit).map(|()| fit)
    }

    /// The steps whose results in the folder no longer follow from the model file.
    fn stale_steps(&self) -> Outcome<Vec<&'static str>> {
        let mut stale = Vec::new();
        for step in STEPS {
            let Some(record) = self.context.folder.record(step)? else { continue };
            if record.stamp.input_hash != self.hash(step)
                || (step == "abc" && !self.rests_on_current_trials(&record)?)
            {
                stale.push(step);
            }
        }
        Ok(stale)
    }

    fn warn_of_stale_steps(&self) -> Outcome {
        let (stale, folder) = (self.stale_steps()?, self.context.folder.path.display());
        if !stale.is_empty() {
            self.context.console.warn(format!("{folder} still holds results from other inputs or trials, which are stale until run again: {}.", stale.join(", ")));
        }
        Ok(())
    }
}
