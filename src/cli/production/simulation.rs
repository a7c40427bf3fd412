//! The commands on a simulation from assumed distributions.

use super::risk::Advice;
use crate::cli::arguments::Step;
use crate::cli::context::Context;
use crate::cli::failure::Outcome;
use crate::input::Document;
use crate::input::production::SimulationStudy;
use crate::production::risk::Futures;
use crate::report::production::page;
use crate::report::{Output, Stamp, Table, row};
use crate::words::count;
use serde_json::json;

const STEPS: [&str; 2] = ["risk", "sensitivity"];

struct Run {
    context: Context,
    study: SimulationStudy,
    seed: u64,
}

pub(crate) fn run(step: &Step, document: Document, mut context: Context) -> Outcome {
    let study = SimulationStudy::new(document)?;
    context.heed(&study.warnings);
    let run = Run { seed: context.seed.unwrap_or(study.seed), context, study };
    run.context.refuse_start()?;
    let outcome = match step {
        Step::Check { .. } => {
            let (simulation, title) = (&run.study.runs[0].simulation, &run.study.title);
            let (first, years) = (simulation.first_year, count(simulation.catches.len(), "year"));
            run.context.console.result(format!(
                "{title}: {} trajectories through {years} of catches from {first}, in {}.",
                simulation.trajectories, simulation.unit
            ));
            return Ok(());
        }
        Step::Assess { trials: None, .. } => {
            let sensitivity = if run.study.runs.len() > 1 { run.sensitivity() } else { Ok(()) };
            return run.risk().and(sensitivity).and(run.report());
        }
        Step::Report(_) if run.context.folder.record("risk")?.is_none() => {
            return run.risk().and(run.report());
        }
        Step::Report(_) => return run.report(),
        Step::Risk(_) => run.risk(),
        Step::Sensitivity(_) => run.sensitivity(),
        _ => {
            return Err(run.context.does_not_apply(
                "simulation",
                "assess (without --trials), check, risk, sensitivity and report",
            ));
        }
    };
    run.context.warn_of_stale(&run.stale_steps()?);
    outcome
}

impl Run {
    fn stamp(&self, step: &str) -> Stamp {
        Stamp::new(
            self.seed,
            self.study.document.hash(&["simulation", "risk", step], &[&self.seed.to_string()]),
        )
    }

    fn stale_steps(&self) -> Outcome<Vec<&'static str>> {
        self.context.stale(&STEPS, |step, record| Ok(record.stamp.input_hash == self.stamp(step).input_hash))
    }

    /// A run's feasible trajectories, and their share of all.
    fn futures(&self, run: usize) -> Outcome<(Futures, f64)> {
        let run = &self.study.runs[run];
        let cause = || {
            self.study.document.place().problem(format!(
                "in the run {}, next to no trajectory could have yielded the catches",
                run.variant.name
            ))
        };
        let futures = run.simulation.futures(&run.plan, self.seed).ok_or_else(cause)?;
        let feasible = futures.len() as f64 / run.simulation.trajectories as f64;
        if futures.len() < 1000 {
            self.context.console.warn(format!(
                "Only {} trajectories of the run {} are feasible; draw more.",
                futures.len(),
                run.variant.name
            ));
        }
        Ok((futures, feasible))
    }

    fn risk(&self) -> Outcome {
        let (base, (futures, feasible)) = (&self.study.runs[0], self.futures(0)?);
        let headline = format!(
            "Nothing is fitted. Of {} simulated trajectories, {:.1}% could have yielded the known catches; the results are of those.",
            base.simulation.trajectories,
            100.0 * feasible
        );
        self.context.console.result(&headline);
        let summary = json!({"headline": headline, "feasible": feasible, "draws": futures.len(), "input_warnings": self.context.input_warnings});
        Advice::new(&base.plan, &futures, &[]).publish(
            &self.context,
            &self.stamp("risk"),
            [&base.simulation.unit, ""],
            summary,
        )
    }

    fn sensitivity(&self) -> Outcome {
        let mut table =
            Table::new(["run", "changes", "feasible", "catch_25", "catch_50", "input_change", "elasticity"]);
        let (mut base, bar) =
            (None, self.context.console.progress("Sensitivity runs", self.study.runs.len()));
        for (k, run) in self.study.runs.iter().enumerate() {
            let (futures, feasible) = self.futures(k)?;
            let [at_25, at_50] = futures.first_catches(&run.plan, super::comparison::RISKS);
            let elasticity = ((at_25 / *base.get_or_insert(at_25) - 1.0) / run.input_change).abs();
            let elasticity = Some(elasticity).filter(|elasticity| elasticity.is_finite());
            table.push(row![
                &run.variant.name,
                run.variant.description(),
                feasible,
                at_25,
                at_50,
                run.input_change,
                elasticity
            ]);
            bar.inc(1);
        }
        let headline = "catch_25 and catch_50 are the first year's catches at those risks. The elasticity is the relative change in catch_25 over that in the run's first input.";
        let mut output = Output::default();
        output.table("sensitivity", &table);
        self.context.folder.write(
            "sensitivity",
            &self.stamp("sensitivity"),
            json!({"headline": headline}),
            output,
        )?;
        self.context.console.result(format!("{headline}\n\n{}", table.only(&page::COMPARED).to_text()));
        Ok(())
    }

    fn report(&self) -> Outcome {
        self.context.write_page(&STEPS, &self.stale_steps()?, &self.stamp("risk"), |results| {
            page::build(&self.study.title, None, results)
        })
    }
}
