//! The model files of a production model, and of a simulation with nothing fitted.

mod risk;
mod series;
mod simulation;
mod slips;
pub(crate) mod stock;
mod unknowns;

pub(crate) use risk::Scenarios;
pub(super) use simulation::SimulationFile;
pub(crate) use simulation::SimulationStudy;

use super::read::{At, model_file};
use super::sampling::{self, Sampling};
use super::variants::{RetroSpec, SensitivitySpec, variants};
use super::{Account, Change, Document, Problem, Problems, Variant};
use crate::production::Production;
use crate::production::risk::Plan;
use crate::words::count;

model_file! {
    /// A surplus-production assessment.
    struct ProductionFile {
        /// The stock, its data and its priors.
        production: At<stock::ProductionSpec>,
        /// Sampling of the posterior.
        sample: Option<At<sampling::SampleSpec>>,
        /// Projections and the risk of overfishing.
        risk: Option<At<risk::RiskSpec>>,
        /// The retrospective analysis.
        retro: Option<At<RetroSpec>>,
        /// Sensitivity runs.
        sensitivity: Option<SensitivitySpec>,
    }
}

/// One model and its projections: the base, a sensitivity run or a scenario.
pub(crate) struct Case {
    pub model: Production,
    pub sampling: Sampling,
    pub plan: Option<Plan>,
    /// A hash of all that its draws depend on, but for the seed.
    pub inputs: String,
}

/// All that a model file asks for, checked.
pub(crate) struct Study {
    pub document: Document,
    pub title: String,
    pub seed: u64,
    pub base: Case,
    pub peels: usize,
    pub variants: Vec<(Variant, Case)>,
    pub scenarios: Option<Scenarios>,
    /// What the base model made of each table's rows.
    pub accounts: Vec<Account>,
    pub warnings: Vec<Problem>,
}

impl Case {
    fn build(file: &ProductionFile, document: &Document, problems: &mut Problems) -> Option<Case> {
        let (stock, tables) = stock::build(&file.production, document, problems)?;
        let plan = file
            .risk
            .as_ref()
            .map_or(Some(None), |spec| risk::plan_of_stock(spec, &stock, problems).map(Some));
        let model = Production::new(stock);
        let sampling = sampling::build(file.sample.as_ref(), model.parameters.starts().len(), problems)?;
        let inputs =
            document.hash(&["production", "sample"], &tables.iter().map(String::as_str).collect::<Vec<_>>());
        Some(Case { model, sampling, plan: plan?, inputs })
    }

    fn changed(document: &Document, changes: &[Change], problems: &mut Problems) -> Option<Case> {
        let document = problems.keep(document.with(changes))?;
        Case::build(&document.read(problems)?, &document, problems)
    }
}

impl Study {
    pub(crate) fn new(document: Document) -> Result<Study, Problems> {
        let mut problems = Problems::default();
        let study = Study::build(document, &mut problems);
        problems.finish(study).map(|(study, warnings)| Study { warnings, ..study })
    }

    fn build(document: Document, problems: &mut Problems) -> Option<Study> {
        let file: ProductionFile = document.read(problems)?;
        let base = Case::build(&file, &document, problems)?;
        let accounts = document.tables.accounts();
        let mut runs =
            file.sensitivity.as_ref().map_or(Vec::new(), |spec| variants(&spec.runs, &spec.grid, problems));
        for index in base
            .model
            .stock
            .indices
            .iter()
            .filter(|_| file.sensitivity.as_ref().is_some_and(|spec| spec.leave_out))
        {
            let changes = vec![Change::removal(&format!("indices.{}", index.name), &document.place())];
            runs.push(Variant { name: format!("without {}", index.name), changes });
        }
        let runs: Vec<_> = runs
            .into_iter()
            .map(|run| Some((Case::changed(&document, &run.changes, problems)?, run)))
            .collect();
        let scenarios =
            file.risk.as_ref().filter(|spec| !spec.scenarios.0.is_empty() || spec.decisions.is_some());
        let scenarios =
            scenarios.map_or(Some(None), |spec| risk::scenarios(spec, &document, &base, problems).map(Some));
        let stock = &base.model.stock;
        let room =
            stock.zones.iter().map(|zone| stock.status_year - zone.first_year - 2).min().unwrap_or(0).max(0)
                as usize;
        if let Some(retro) = &file.retro {
            problems.require(
                retro.peels.0 <= room,
                &retro.place,
                format_args!("the years allow at most {}", count(room, "peel")),
            )?;
        }
        for warning in document.tables.warnings() {
            problems.warn(&warning.place, warning.cause);
        }
        Some(Study {
            accounts,
            title: file.title.unwrap_or_else(|| "Production model".into()),
            seed: file.seed,
            peels: file.retro.map_or(room.min(5), |retro| retro.peels.0),
            variants: runs
                .into_iter()
                .map(|run| run.map(|(case, run)| (run, case)))
                .collect::<Option<_>>()?,
            scenarios: scenarios?,
            warnings: Vec::new(),
            base,
            document,
        })
    }
}

#[cfg(test)]
mod tests;
