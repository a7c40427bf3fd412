//! The commands on a catch-at-age model.

mod abc;
mod check;
mod comparison;
mod fit;
mod mcb;
mod profile;
mod retro;
mod reweight;
mod sample;
mod selftest;
mod sensitivity;

use super::arguments::Step;
use super::context::Context;
use super::failure::Outcome;
use super::fitting::require_convergence;
use crate::engine::{Fit, WarmStart};
use crate::input::catch_at_age::Assessment;
use crate::input::{Document, estimates};
use crate::report::Stamp;
use crate::report::catch_at_age::page;

/// Every step that writes a record, in the order of the report.
const STEPS: [&str; 10] =
    ["fit", "mcb", "abc", "retro", "sensitivity", "profile", "jitter", "reweight", "selftest", "sample"];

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
        Step::Assess { trials, .. } => return run.assess(*trials),
        Step::Report(_) => return run.report_alone(),
        Step::Slurm { job, .. } => return run.slurm(job),
        Step::Mcb { trials, shard, .. } => run.mcb(&run.converged_fit()?, *trials, *shard),
        Step::Abc(_) => run.abc(),
        Step::Sample(_) => run.sample(&run.converged_fit()?).map(drop),
        Step::Risk(_) | Step::Cpue(_) => {
            return Err(run
                .context
                .does_not_apply("catch_at_age", "all but `risk` and `cpue`; its advice comes from `abc`"));
        }
        Step::Retro(_) => run.retro(&run.converged_fit()?),
        Step::Sensitivity(_) => run.sensitivity(&run.converged_fit()?),
        Step::Profile { .. } => run.profile(&run.converged_fit()?),
        Step::Jitter(_) => run.jitter(&run.base_fit()?),
        Step::Reweight(_) => run.reweight(&run.converged_fit()?),
        Step::Selftest(_) => run.selftest(&run.converged_fit()?),
    };
    run.context.warn_of_stale(&run.stale_steps()?);
    outcome
}

impl Run {
    fn new(assessment: Assessment, mut context: Context) -> Outcome<Run> {
        context.heed(&assessment.warnings);
        let parameters = &assessment.stock.parameters;
        let (start, start_hash) =
            context.start.as_ref().map(|path| estimates::read(path, parameters)).transpose()?.unzip();
        if let Some(missing) =
            start.as_ref().map(|start| start.missing(parameters)).filter(|missing| !missing.is_empty())
        {
            context.console.warn(format!(
                "--start has no value for these, which keep their own start: {}",
                crate::words::listed(missing.into_iter())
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
            "sample" => assessment.document.hash(&[step], &[&self.fit_hash, &self.seed.to_string()]),
            "abc" if assessment.advises_from_posterior => {
                assessment.document.hash(&["abc"], &[&self.hash("sample")])
            }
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

    /// Nothing is built on a fit that did not converge, but it still gets its report.
    fn assess(&self, trials: Option<u64>) -> Outcome {
        let fit = self.base_fit()?;
        let outcome = self.show(&self.assessment.stock, &fit).and_then(|()| self.later_steps(&fit, trials));
        outcome.and(self.report(&fit))
    }

    fn later_steps(&self, fit: &Fit, trials: Option<u64>) -> Outcome {
        type Diagnostic = fn(&Run, &Fit) -> Outcome;
        const DIAGNOSTICS: [Diagnostic; 7] = [
            Run::retro,
            Run::sensitivity,
            Run::profile,
            Run::jitter,
            Run::reweight,
            Run::selftest,
            |run, fit| run.sample(fit).map(drop),
        ];
        let assessment = &self.assessment;
        if assessment.document.has("mcb")
            || (assessment.plan.is_some() && !assessment.advises_from_posterior)
            || trials.is_some()
        {
            self.mcb(fit, trials, None)?;
        }
        // One step's failure does not stop the others. The advice comes last, where it is seen.
        let asked = STEPS[3..].iter().zip(DIAGNOSTICS).filter(|(step, _)| assessment.document.has(step));
        let mut outcomes: Vec<Outcome> = asked.map(|(_, diagnostic)| diagnostic(self, fit)).collect();
        outcomes.extend(assessment.plan.as_ref().map(|_| self.abc()));
        outcomes.into_iter().collect()
    }

    fn report(&self, fit: &Fit) -> Outcome {
        self.context.write_page(&STEPS, &self.stale_steps()?, &self.stamp("fit"), |results| {
            page::build(&self.assessment.title, &self.assessment.stock, fit, results)
        })
    }

    fn report_alone(&self) -> Outcome {
        // Fitting anew would replace what the report was asked to show.
        if self.stale_steps()?.contains(&"fit") {
            let cause = "its fit is stale: it is from other inputs. Give the same --set options as then, or run `otolith assess` first";
            return Err(crate::input::Place::whole(self.context.folder.path.display()).problem(cause).into());
        }
        let fit = self.base_fit()?;
        self.report(&fit).and_then(|()| require_convergence(&fit))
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
        self.context.stale(&STEPS, |step, record| {
            // A diagnostic says what it did, and so holds as long as the fit does, unless the model
            // file now gives its named runs another meaning.
            Ok(match record.summary.get("fit_hash") {
                Some(fit_hash)
                    if step != "sensitivity" || self.assessment.diagnostics.variants.is_empty() =>
                {
                    *fit_hash == self.fit_hash
                }
                _ => {
                    record.stamp.input_hash == self.hash(step)
                        && (step != "abc"
                            || self.assessment.advises_from_posterior
                            || self.rests_on_current_trials(record)?)
                }
            })
        })
    }
}
