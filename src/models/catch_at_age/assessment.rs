//! All that a model file asks for, checked.

use super::keys::advice::Uncertainty;
use super::keys::stock::StockSpec;
use super::keys::{CatchAtAgeFile, OptimiserName};
use super::projection::Plan;
use super::{Stock, build};
use crate::analysis::profile_keys::{self, Profile, ProfileSettings};
use crate::analysis::subject::known_names;
use crate::analysis::trial_keys::{self, McbSettings};
use crate::analysis::{Sampling, Vocabulary, sample};
use crate::engine::{FitOptions, Optimiser, WarmStart};
use crate::input::variants::variants;
use crate::input::{Account, At, Change, Document, Problems, Variant, or_defaults, quoted};

pub(crate) struct Assessment {
    pub document: Document,
    pub file: CatchAtAgeFile,
    pub stock: Stock,
    pub mcb: McbSettings,
    pub sampling: Sampling,
    pub plan: Option<Plan>,
    pub variants: Vec<Variant>,
    /// The hashes of the tables that the variants read.
    pub variant_tables: String,
    pub profiles: ProfileSettings,
    /// A hash of the model and its tables.
    pub inputs: String,
    /// What became of the rows of each table of the stock.
    pub accounts: Vec<Account>,
}

impl Assessment {
    pub(crate) fn new(document: Document, problems: &mut Problems) -> Option<Assessment> {
        let file: CatchAtAgeFile = document.read(problems)?;
        let (stock, tables) = build::stock(&file.catch_at_age, &document, problems, true)?;
        // The accounts are taken before the sensitivity runs read other tables, or the same ones in another way.
        let accounts = document.tables.accounts();
        document
            .tables
            .warnings()
            .into_iter()
            .for_each(|warning| problems.warn(&warning.place, warning.cause));
        let model = Vocabulary {
            document: &document,
            parameters: &stock.parameters,
            quantities: &|all| stock.quantity_names(all),
            check: &|changes, problems| check_changes(&document, changes, problems),
        };
        let mcb = trial_keys::settings(file.mcb.as_ref(), &model, problems);
        let plan = file.abc.as_ref().map_or(Some(None), |abc| build::plan(abc, &stock, problems).map(Some));
        let variants = file
            .sensitivity
            .as_ref()
            .map(|spec| variants(&spec.runs, &spec.grid, problems))
            .unwrap_or_default();
        // A run that makes no valid model fails alone, when its turn comes.
        let mut variant_tables = String::new();
        for run in &variants {
            let mut own = Problems::default();
            variant_tables.extend(check_changes(&document, &run.changes, &mut own).unwrap_or_default());
            for error in own.errors {
                problems.warn(
                    &error.place,
                    format!("the sensitivity run {} will fail: {}", quoted(&run.name), error.cause),
                );
            }
        }
        let mut profiles = profile_keys::settings(file.profile.as_ref(), &model, problems);
        if profiles.over.is_empty() && profiles.intervals.is_empty() {
            let log_r0 = stock.recruitment.log_r0.filter(|&id| stock.parameters.get(id).is_estimated());
            profiles.over.extend(log_r0.map(|id| {
                Profile::of_cell(&stock.parameters, stock.parameters.cells(id).start, document.place())
            }));
            profiles.intervals.push(format!("f_{}", stock.limit_name()));
        }
        if let Some(reweight) = &file.reweight {
            known_names(&reweight.hold, &stock.weighted_paths(), "index or composition", problems);
        }
        let sampling = sample::settings(file.sample.as_ref(), stock.parameters.starts().len(), problems)?;
        let inputs =
            document.hash(&["catch_at_age", "fit"], &Vec::from_iter(tables.iter().map(String::as_str)));
        Some(Assessment {
            document,
            file,
            stock,
            mcb,
            sampling,
            plan: plan?,
            variants,
            variant_tables,
            profiles,
            inputs,
            accounts,
        })
    }

    pub(super) fn title(&self) -> &str {
        self.file.title.as_deref().unwrap_or("Stock assessment")
    }

    /// What the advice rests on.
    pub(super) fn uncertainty(&self) -> Uncertainty {
        self.file.abc.as_ref().map_or(Uncertainty::Bootstrap, |abc| abc.uncertainty)
    }

    pub(super) fn options<'a>(&self, start: Option<&'a WarmStart>) -> FitOptions<'a> {
        let spec = or_defaults(self.file.fit.as_ref());
        let optimiser =
            if spec.optimiser == OptimiserName::Lbfgs { Optimiser::Lbfgs } else { Optimiser::Bfgs };
        FitOptions {
            optimiser,
            max_gradients: spec.max_gradients.map(|count| count.0),
            start,
            ..FitOptions::default()
        }
    }
}

/// Changes must stay within the stock, make a valid one, and reach values that it uses.
pub(super) fn stock_with(document: &Document, changes: &[Change]) -> Result<(Stock, Vec<String>), Problems> {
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
    let spec = document.read_section::<At<StockSpec>>(&mut problems);
    let built = spec.and_then(|spec| build::stock(&spec, &document, &mut problems, false));
    problems.finish(built).map(|(built, _)| built)
}

/// Notes why changes make no stock, or gives a hash of each table of the one that they make.
fn check_changes(document: &Document, changes: &[Change], problems: &mut Problems) -> Option<Vec<String>> {
    let built = stock_with(document, changes).map_err(|found| problems.errors.extend(found.errors));
    built.ok().map(|(_, tables)| tables)
}
