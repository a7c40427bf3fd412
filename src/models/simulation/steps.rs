//! The steps of a simulation.

use super::keys::{SimulationFile, build};
use super::trajectories::Simulation;
use crate::analysis::{Entry, Given, Host, Kind, Role, Step, Subject, sensitivity};
use crate::input::variants::variants;
use crate::input::{Change, Document, Problems, Variant};
use crate::models::production::results::page;
use crate::models::production::risk::{Futures, Plan};
use crate::models::production::steps::comparison::RISKS;
use crate::models::production::steps::risk::Advice;
use crate::results::{Outcome, Output, Page, Saved, State, Table, row};
use crate::words::count;
use serde_json::json;

pub(crate) const KIND: Entry = Entry {
    file: SimulationFile::kind("simulation"),
    open: |document, problems| Some(Box::new(SimulationStudy::new(document, problems)?)),
};

/// All that a model file asks for, checked.
pub(crate) struct SimulationStudy {
    document: Document,
    title: String,
    pub base: (Simulation, Plan),
    /// The base, and then the sensitivity runs.
    variants: Vec<Variant>,
}

fn changed(document: &Document, changes: &[Change], problems: &mut Problems) -> Option<(Simulation, Plan)> {
    build(&problems.keep(document.with(changes))?.read(problems)?, problems)
}

/// The feasible trajectories, and their share of all.
fn feasible(host: &dyn Host, (simulation, plan): &(Simulation, Plan)) -> Result<(Futures, f64), String> {
    let futures = simulation
        .futures(plan, host.seed())
        .ok_or("next to no trajectory could have yielded the catches")?;
    let share = futures.len() as f64 / simulation.trajectories as f64;
    Ok((futures, share))
}

fn too_few(name: &str, feasible: usize) -> Option<String> {
    (feasible < 1000)
        .then(|| format!("Only {feasible} trajectories of the run {name} are feasible; draw more."))
}

/// The relative change in a value. A fixed number counts as the mean of the distribution that replaces it.
fn relative_change(base: &Document, change: &Change) -> Option<f64> {
    let as_mean =
        || base.number_at(change.path.split('.').next().filter(|_| change.path.ends_with(".mean"))?);
    Some(change.value_text().parse::<f64>().ok()? / base.number_at(&change.path).or_else(as_mean)? - 1.0)
        .filter(|change| change.is_finite())
}

impl SimulationStudy {
    pub(crate) fn new(document: Document, problems: &mut Problems) -> Option<SimulationStudy> {
        let file: SimulationFile = document.read(problems)?;
        let mut all = vec![Variant { name: "base".into(), changes: Vec::new() }];
        if let Some(spec) = &file.sensitivity {
            problems.require(!spec.leave_out, &document.place(), "a simulation has no indices to leave out");
            all.extend(variants(&spec.runs, &spec.grid, problems));
        }
        let base = build(&file, problems)?;
        all[1..].iter().try_for_each(|run| changed(&document, &run.changes, problems).map(drop))?;
        Some(SimulationStudy {
            title: file.title.unwrap_or_else(|| "Simulated risk".into()),
            base,
            variants: all,
            document,
        })
    }

    fn risk(&self, host: &dyn Host) -> Outcome<Output> {
        let (simulation, plan) = &self.base;
        let (futures, feasible) = feasible(host, &self.base)
            .map_err(|cause| host.place().problem(format!("in the run base, {cause}")))?;
        let headline = format!(
            "Nothing is fitted. Of {} simulated trajectories, {:.1}% could have yielded the known catches; the results are of those.",
            simulation.trajectories,
            100.0 * feasible
        );
        let mut advice = Advice::new(plan, &futures, &[]);
        advice.output.warn(too_few("base", futures.len()));
        advice.output.say(&headline);
        let summary = json!({"headline": headline, "feasible": feasible, "draws": futures.len(), "input_warnings": host.input_warnings()});
        advice.conclude([&simulation.unit, ""], summary)
    }

    fn sensitivity(&self, host: &dyn Host) -> Outcome<Output> {
        let mut table =
            Table::new(["run", "changes", "feasible", "catch_25", "catch_50", "input_change", "elasticity"]);
        let (mut base, mut output) = (None, Output::default());
        for (run, variant) in
            sensitivity::runs(self, host, &(), &self.variants, &[])?.into_iter().zip(&self.variants)
        {
            let (name, (count, share, [at_25, at_50])) = run.required(host)?;
            let input_change = variant
                .changes
                .first()
                .and_then(|change| relative_change(&self.document, change))
                .unwrap_or(f64::NAN);
            let elasticity = ((at_25 / *base.get_or_insert(at_25) - 1.0) / input_change).abs();
            output.warn(too_few(&name, count));
            table.push(row![
                name,
                variant.description(),
                share,
                at_25,
                at_50,
                input_change,
                elasticity.is_finite().then_some(elasticity)
            ]);
        }
        let headline = "catch_25 and catch_50 are the first year's catches at those risks. The elasticity is the relative change in catch_25 over that in the run's first input.";
        output.say(format!("{headline}\n\n{}", table.only(&page::COMPARED)));
        output.table("sensitivity", table);
        Ok(Output { summary: json!({"headline": headline}), ..output })
    }
}

impl Subject for SimulationStudy {
    type Model = (Simulation, Plan);
    type Base = ();
    /// The count and the share of feasible trajectories, and the first year's catches at the two risks.
    type Estimates = (usize, f64, [f64; 2]);

    fn estimate(&self, host: &dyn Host, model: &Self::Model, _: &()) -> Result<Self::Estimates, String> {
        feasible(host, model)
            .map(|(futures, share)| (futures.len(), share, futures.first_catches(&model.1, RISKS)))
    }

    fn change(&self, changes: &[Change]) -> Result<Self::Model, Problems> {
        let mut problems = Problems::default();
        changed(&self.document, changes, &mut problems).ok_or(problems)
    }
}

impl Kind for SimulationStudy {
    fn steps(&self, given: Given) -> Vec<Step<'_>> {
        let hash = |step| self.document.hash(&["simulation", "risk", step], &[&given.seed.to_string()]);
        vec![
            Step::new("risk", Role::Advice, &hash("risk"), |host| self.risk(host)),
            Step::new("sensitivity", Role::Diagnostic, &hash("sensitivity"), |host| self.sensitivity(host))
                .asked(self.variants.len() > 1),
        ]
    }

    fn check(&self, _: bool) -> Outcome<Output> {
        let (Simulation { trajectories, catches, first_year, unit, .. }, mut output) =
            (&self.base.0, Output::default());
        let years = count(catches.len(), "year");
        output.say(format!(
            "{}: {trajectories} trajectories through {years} of catches from {first_year}, in {unit}.",
            self.title
        ));
        Ok(output)
    }

    fn page(&self, _: &State, results: &Saved) -> Page {
        page::build(&self.title, None, results)
    }
}
