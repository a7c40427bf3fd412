//! The commands on a production model.

mod comparison;
mod risk;
mod sample;
mod simulation;

pub(super) use simulation::run as simulate;

use super::arguments::Step;
use super::context::Context;
use super::failure::Outcome;
use crate::input::production::Study;
use crate::input::{Document, Place};
use crate::report::Stamp;
use crate::report::production::page;
use crate::words::count;

const STEPS: [&str; 4] = ["sample", "risk", "retro", "sensitivity"];

struct Run {
    context: Context,
    study: Study,
    seed: u64,
}

pub(super) fn run(step: &Step, document: Document, mut context: Context) -> Outcome {
    let study = Study::new(document)?;
    context.heed(&study.warnings);
    let run = Run { seed: context.seed.unwrap_or(study.seed), context, study };
    run.context.refuse_start()?;
    let outcome = match step {
        Step::Check { gradients, .. } => return run.check(*gradients),
        Step::Assess { trials: None, .. } => return run.assess(),
        Step::Report(_) => return run.report_alone(),
        Step::Sample(_) => run.new_draws().map(drop),
        Step::Fit { trial: None, no_estimation: false, .. } => {
            let note = "A production model is fitted by sampling its posterior, so `fit` runs `sample`.";
            run.context.console.note(note);
            run.new_draws().map(drop)
        }
        Step::Risk(_) => run.risk(&run.draws()?),
        Step::Retro(_) => run.retro(&run.draws()?),
        Step::Sensitivity(_) => run.sensitivity(&run.draws()?),
        _ => {
            return Err(run.context.does_not_apply(
                "production",
                "assess (without --trials), check, sample, risk, retro, sensitivity and report",
            ));
        }
    };
    run.context.warn_of_stale(&run.stale_steps()?);
    outcome
}

impl Run {
    /// With a hash of all that a step depends on.
    fn stamp(&self, step: &str) -> Stamp {
        let (study, seed) = (&self.study, self.seed.to_string());
        let mut inputs = vec![study.base.inputs.as_str(), &seed];
        let keys: &[&str] = match step {
            "risk" => {
                inputs.extend(
                    study
                        .scenarios
                        .iter()
                        .flat_map(|scenarios| &scenarios.all)
                        .map(|scenario| scenario.case.inputs.as_str()),
                );
                &["risk"]
            }
            "sensitivity" => {
                inputs.extend(study.variants.iter().map(|(_, case)| case.inputs.as_str()));
                &["risk", "sensitivity"]
            }
            "retro" => &["retro"],
            _ => &[],
        };
        Stamp::new(self.seed, study.document.hash(keys, &inputs))
    }

    fn stale_steps(&self) -> Outcome<Vec<&'static str>> {
        self.context.stale(&STEPS, |step, record| Ok(record.stamp.input_hash == self.stamp(step).input_hash))
    }

    /// Nothing is built on chains that did not converge, but they still get their report.
    fn assess(&self) -> Outcome {
        let outcome = self.draws().and_then(|draws| {
            let asked = |step: &str| self.study.document.has(step);
            let outcomes = [
                asked("retro").then(|| self.retro(&draws)),
                asked("sensitivity").then(|| self.sensitivity(&draws)),
                asked("risk").then(|| self.risk(&draws)),
            ];
            outcomes.into_iter().flatten().collect::<Outcome>()
        });
        outcome.and(self.report())
    }

    fn report_alone(&self) -> Outcome {
        if self.stale_steps()?.contains(&"sample") {
            let cause = "its draws are stale: they are from other inputs or another seed. Give the same options as then, or run `otolith assess` first";
            return Err(Place::whole(self.context.folder.path.display()).problem(cause).into());
        }
        self.draws().map(drop).and(self.report())
    }

    fn report(&self) -> Outcome {
        self.context.write_page(&STEPS, &self.stale_steps()?, &self.stamp("sample"), |results| {
            page::build(&self.study.title, Some(&self.study.base.model.stock), results)
        })
    }

    fn check(&self, gradients: bool) -> Outcome {
        let (model, console) = (&self.study.base.model, self.context.console);
        let stock = &model.stock;
        let mut lines = vec![format!(
            "{}: a production model with {} unknowns.",
            self.study.title,
            model.parameters.counts().0
        )];
        lines.push(format!(
            "Biomass is in {} and catch in {}. Status is for {}.",
            stock.units.biomass, stock.units.catch, stock.status_year
        ));
        for zone in &stock.zones {
            let largest = zone.reported.iter().fold(0.0, |most: f64, catch| most.max(*catch))
                / stock.units.catch_in_biomass;
            lines.push(format!(
                "  {}: {} to {}, at most {} reported",
                zone.named("catch"),
                zone.first_year,
                zone.last_catch_year(),
                largest as f32
            ));
        }
        for (index, points) in stock.indices.iter().map(|index| (&index.name, &index.observations)) {
            lines.push(format!(
                "  index {index}: {}, {} to {}",
                count(points.len(), "observation"),
                points[0].year,
                points[points.len() - 1].year
            ));
        }
        console.result(lines.join("\n"));
        console.result(self.study.accounts.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n"));
        if gradients { super::fitting::check_gradients(console, model) } else { Ok(()) }
    }
}
