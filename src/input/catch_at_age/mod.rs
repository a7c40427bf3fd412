//! The model file of a catch-at-age assessment. Each file here declares the keys of one part, and
//! builds that part from them.

mod advice;
mod benchmarks;
mod bootstrap;
mod builder;
mod compositions;
mod curve_keys;
mod curves;
mod diagnostics;
mod fleets;
mod formulas;
mod gaps;
mod indices;
mod observations;
mod ranges;
mod recruitment;
mod series;
mod slips;
mod stock;
mod units;

pub(crate) use bootstrap::McbSettings;
pub(crate) use diagnostics::{Diagnostics, Profile};

use super::read::{At, choice, model_file, section};
use super::values::Count;
use super::variants::{RetroSpec, SensitivitySpec};
use super::{Account, Change, Document, Problem, Problems, limits, sampling};
use crate::catch_at_age::Stock;
use crate::catch_at_age::bootstrap::{Bootstrap, Trial};
use crate::catch_at_age::projection::Plan;
use crate::engine::Optimiser;

model_file! {
    /// A catch-at-age assessment.
    struct CatchAtAgeFile {
        /// The stock, its data and its parameters.
        catch_at_age: At<stock::StockSpec>,
        /// How to minimise.
        fit: Option<FitSpec>,
        /// The Monte Carlo/bootstrap.
        mcb: Option<bootstrap::McbSpec>,
        /// Sampling of the posterior.
        sample: Option<At<sampling::SampleSpec>>,
        /// Projections and catch advice.
        abc: Option<At<advice::AbcSpec>>,
        /// The retrospective analysis.
        retro: Option<At<RetroSpec>>,
        /// Sensitivity runs.
        sensitivity: Option<At<SensitivitySpec>>,
        /// Likelihood profiles.
        profile: Option<diagnostics::ProfileSpec>,
        /// Fits from jittered starts.
        jitter: Option<diagnostics::JitterSpec>,
        /// Iterated data weights.
        reweight: Option<diagnostics::ReweightSpec>,
        /// Fits to data simulated from the base fit.
        selftest: Option<diagnostics::SelftestSpec>,
    }
}

section! {
    /// How to minimise.
    struct FitSpec {
        /// `bfgs` (the default), or `lbfgs` for argmin's L-BFGS as a second opinion.
        optimiser: OptimiserName = OptimiserName::Bfgs,
        /// Stops the search after so many gradients; by default only far beyond need.
        max_gradients: Option<Count<{ 100 * limits::TRIALS }>>,
    }
}

choice! {
    enum OptimiserName {
        Bfgs = "bfgs",
        Lbfgs = "lbfgs",
    }
}

/// All that a model file asks for, checked.
pub(crate) struct Assessment {
    pub document: Document,
    pub title: String,
    pub seed: u64,
    pub stock: Stock,
    pub optimiser: Optimiser,
    pub max_gradients: Option<usize>,
    /// With its defaults if the file has no `mcb`.
    pub mcb: McbSettings,
    pub sampling: sampling::Sampling,
    pub plan: Option<Plan>,
    /// Whether the advice rests on posterior draws, in place of bootstrap trials.
    pub advises_from_posterior: bool,
    pub diagnostics: Diagnostics,
    /// A hash of the model and its tables.
    pub inputs: String,
    pub warnings: Vec<Problem>,
    /// What became of the rows of each table of the stock.
    pub accounts: Vec<Account>,
}

impl Assessment {
    pub(crate) fn new(document: Document) -> Result<Assessment, Problems> {
        let mut problems = Problems::default();
        let assessment = Assessment::build(document, &mut problems);
        problems.finish(assessment).map(|(assessment, warnings)| Assessment { warnings, ..assessment })
    }

    fn build(document: Document, problems: &mut Problems) -> Option<Assessment> {
        let file: CatchAtAgeFile = document.read(problems)?;
        let (stock, tables) = stock::build(&file.catch_at_age, &document, problems, true)?;
        // Before the sensitivity runs read other tables, or the same ones in another way.
        let accounts = document.tables.accounts();
        document
            .tables
            .warnings()
            .into_iter()
            .for_each(|warning| problems.warn(&warning.place, warning.cause));
        let mcb = bootstrap::build(file.mcb.as_ref(), &document, &stock, problems);
        let plan = file.abc.as_ref().map(|abc| advice::build(abc, &stock, problems));
        let diagnostics = diagnostics::build(&file, &document, &stock, problems);
        Some(Assessment {
            title: file.title.unwrap_or_else(|| "Stock assessment".into()),
            seed: file.seed,
            optimiser: match file.fit.as_ref().map(|fit| fit.optimiser) {
                Some(OptimiserName::Lbfgs) => Optimiser::Lbfgs,
                _ => Optimiser::Bfgs,
            },
            max_gradients: file.fit.and_then(|fit| fit.max_gradients).map(|count| count.0),
            sampling: sampling::build(file.sample.as_ref(), stock.parameters.starts().len(), problems)?,
            advises_from_posterior: file
                .abc
                .as_ref()
                .is_some_and(|abc| abc.uncertainty == advice::Uncertainty::Posterior),
            mcb: mcb?,
            plan: plan.map_or(Some(None), |plan| plan.map(Some))?,
            diagnostics: diagnostics?,
            inputs: document
                .hash(&["catch_at_age", "fit"], &tables.iter().map(String::as_str).collect::<Vec<_>>()),
            warnings: Vec::new(),
            accounts,
            document,
            stock,
        })
    }

    /// Draws a trial's values, puts them in the model by their paths, and runs it.
    pub(crate) fn trial(&self, bootstrap: &Bootstrap, seed: u64, number: u64) -> Trial {
        let (draws, changes) = self.mcb.draw(seed, number);
        let mut stock = if changes.is_empty() {
            Some(self.stock.clone())
        } else {
            self.stock_with(&changes).ok().map(|(stock, _)| stock)
        };
        bootstrap.run(number, draws, stock.as_mut()).0
    }

    /// The stock after some changes, and a hash of each of its tables.
    pub(crate) fn stock_with(&self, changes: &[Change]) -> Result<(Stock, Vec<String>), Problems> {
        stock_with(&self.document, changes)
    }
}

/// Changes must stay within the stock, make a valid one, and reach values that it uses.
fn stock_with(document: &Document, changes: &[Change]) -> Result<(Stock, Vec<String>), Problems> {
    let mut problems = Problems::default();
    for change in changes {
        let first = change.path.split('.').next().unwrap_or_default();
        let inside = first == "catch_at_age" || !CatchAtAgeFile::KEYS.contains(&first);
        problems.require(
            inside,
            &change.value.place,
            format_args!("`{}` is not a value of the stock", change.path),
        );
    }
    let document = document.with(changes)?;
    let spec = document.read_section::<At<stock::StockSpec>>(&mut problems);
    let built = spec.and_then(|spec| stock::build(&spec, &document, &mut problems, false));
    problems.finish(built).map(|(built, _)| built)
}

/// Notes why changes make no stock, or gives a hash of each table of the one that they make.
fn check_changes(document: &Document, changes: &[Change], problems: &mut Problems) -> Option<Vec<String>> {
    let built = stock_with(document, changes).map_err(|found| problems.errors.extend(found.errors));
    built.ok().map(|(_, tables)| tables)
}
