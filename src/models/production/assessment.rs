//! All that a model file asks for, checked: the base model, its sensitivity runs and its scenarios.

use super::Production;
use super::keys::ProductionFile;
use super::keys::risk::{self, Level, RiskSpec};
use super::keys::stock::{self, require_whole};
use super::risk::Plan;
use super::unknowns::Method;
use crate::analysis::jitter::JitterSpec;
use crate::analysis::profile_keys::{self, Profile, ProfileSettings};
use crate::analysis::selftest::SelftestSpec;
use crate::analysis::{Sampling, Vocabulary, sample};
use crate::engine::{self, Values};
use crate::input::variants::{self, variants};
use crate::input::{Account, At, Change, Document, Either, Problems, Variant, limits, or_defaults, quoted};
use crate::words::{count, suggestion};

/// One model and its projections: the base, a sensitivity run or a scenario.
pub(crate) struct Case {
    pub model: Production,
    pub sampling: Sampling,
    pub plan: Option<Plan>,
    /// A hash of all that its draws depend on, but for the seed.
    pub inputs: String,
    /// A hash of each table.
    pub tables: Vec<String>,
    /// The year whose indices it lacks and forecasts.
    pub hindcast_year: Option<i32>,
}

impl Case {
    fn build(file: &ProductionFile, document: &Document, problems: &mut Problems) -> Option<Case> {
        let (stock, tables) = stock::build(&file.production, document, problems)?;
        let plan = file
            .risk
            .as_ref()
            .map_or(Some(None), |spec| risk::plan_of_stock(spec, &stock, problems).map(Some));
        let model = Production::new(stock, Method::Sampling);
        let sampling = sample::settings(file.sample.as_ref(), model.parameters.starts().len(), problems)?;
        let inputs =
            document.hash(&["production", "sample"], &tables.iter().map(String::as_str).collect::<Vec<_>>());
        Some(Case { model, sampling, plan: plan?, inputs, tables, hindcast_year: None })
    }

    pub(super) fn changed(document: &Document, changes: &[Change], problems: &mut Problems) -> Option<Case> {
        let document = problems.keep(document.with(changes))?;
        Case::build(&document.read(problems)?, &document, problems)
    }
}

/// The fit by maximum likelihood, and its diagnostics.
pub(crate) struct Likelihood {
    pub model: Production,
    /// Whether `fit` means this fit, and `assess` runs it.
    pub is_asked: bool,
    /// A hash of all that it depends on.
    pub inputs: String,
    pub profiles: ProfileSettings,
    pub jitter: JitterSpec,
    pub selftest: SelftestSpec,
}

impl Likelihood {
    fn new(file: &ProductionFile, document: &Document, base: &Case, problems: &mut Problems) -> Likelihood {
        let priors = !matches!(&file.maximum_likelihood, Some(Either::Map(spec)) if !spec.priors);
        let model = Production::new(base.model.stock.clone(), Method::Likelihood { priors });
        let parameters = &model.parameters;
        let quantities = |_| {
            let all =
                engine::model::quantities(&model, &Values::<f64>::new(parameters, &parameters.starts()))
                    .entries;
            all.into_iter().filter(|own| own.label.is_none()).map(|own| own.name).collect()
        };
        let check = |changes: &[Change], problems: &mut Problems| {
            Some(Case::changed(document, changes, problems)?.tables)
        };
        let mut profiles = profile_keys::settings(
            file.profile.as_ref(),
            &Vocabulary { document, parameters, quantities: &quantities, check: &check },
            problems,
        );
        if profiles.over.is_empty() && profiles.intervals.is_empty() {
            let estimated = [model.k, model.r].into_iter().filter(|&id| parameters.get(id).is_estimated());
            profiles.over = estimated
                .map(|id| Profile::of_cell(parameters, parameters.cells(id).start, document.place()))
                .collect();
            profiles.intervals = vec!["msy".into()];
        }
        let others =
            base.tables.iter().map(String::as_str).chain([if priors { "priors" } else { "no priors" }]);
        Likelihood {
            is_asked: !matches!(file.maximum_likelihood, None | Some(Either::Plain(false))),
            inputs: document.hash(&["production"], &Vec::from_iter(others)),
            profiles,
            jitter: or_defaults(file.jitter.as_ref()),
            selftest: or_defaults(file.selftest.as_ref()),
            model,
        }
    }
}

/// All that a model file asks for, checked.
pub(crate) struct Assessment {
    pub document: Document,
    pub title: String,

    pub base: Case,
    pub peels: usize,
    /// Whether a peel loses only its indices, and forecasts them.
    pub hindcasts: bool,
    pub likelihood: Likelihood,
    pub variants: Vec<Variant>,
    /// The hash of each variant.
    pub variant_inputs: Vec<String>,
    pub scenarios: Option<Scenarios>,
    /// What the base model made of each table's rows.
    pub accounts: Vec<Account>,
}

impl Assessment {
    pub(crate) fn new(document: Document, problems: &mut Problems) -> Option<Assessment> {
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
        let inputs = Vec::from_iter(
            runs.iter().map(|run| Some(Case::changed(&document, &run.changes, problems)?.inputs)),
        );
        let scenarios =
            file.risk.as_ref().filter(|spec| !spec.scenarios.0.is_empty() || spec.decisions.is_some());
        let scenarios =
            scenarios.map_or(Some(None), |spec| self::scenarios(spec, &document, &base, problems).map(Some));
        let stock = &base.model.stock;
        let room =
            stock.zones.iter().map(|zone| stock.status_year - zone.first_year - 2).min().unwrap_or(0).max(0)
                as usize;
        if let Some(retro) = &file.retro {
            problems.require(
                !retro.each_series,
                &retro.place,
                "`each_series` is only for a catch-at-age model",
            );
            problems.require(
                retro.peels.0 <= room,
                &retro.place,
                format_args!("the years allow at most {}", count(room, "peel")),
            )?;
        }
        for warning in document.tables.warnings() {
            problems.warn(&warning.place, warning.cause);
        }
        Some(Assessment {
            accounts,
            likelihood: Likelihood::new(&file, &document, &base, problems),
            hindcasts: file.retro.as_ref().is_some_and(|retro| retro.hindcast),
            title: file.title.unwrap_or_else(|| "Production model".into()),

            peels: file.retro.map_or(room.min(5), |retro| retro.peels.0),
            variants: runs,
            variant_inputs: inputs.into_iter().collect::<Option<_>>()?,
            scenarios: scenarios?,

            base,
            document,
        })
    }
}

pub(crate) struct Scenario {
    pub name: String,
    pub weight: f64,
    pub case: Case,
    pub is_in_decisions: bool,
}

pub(crate) struct Scenarios {
    pub all: Vec<Scenario>,
    /// The target risks of the decision table; none without one.
    pub decision_risks: Vec<f64>,
}

pub(super) fn scenarios(
    spec: &At<RiskSpec>,
    document: &Document,
    base: &Case,
    problems: &mut Problems,
) -> Option<Scenarios> {
    problems.require(!spec.scenarios.0.is_empty(), &spec.place, "`decisions` needs `scenarios`")?;
    let within = spec.decisions.as_ref().map_or(&[][..], |decisions| &decisions.within.0);
    for (axis, level) in within {
        let levels = spec.scenarios.get(axis).or_else(|| {
            problems.error(
                &level.place,
                format!("there is no axis {}{}", quoted(axis), suggestion(axis, spec.scenarios.names())),
            )
        })?;
        levels.get(level).or_else(|| {
            problems.error(
                &level.place,
                format!("there is no level {}{}", quoted(level), suggestion(level, levels.names())),
            )
        })?;
    }
    let mut combinations: Vec<Vec<(&String, &String, &Level)>> = vec![Vec::new()];
    for (axis, levels) in &spec.scenarios.0 {
        require_whole(
            levels.0.iter().map(|(_, level)| level.weight.0),
            &quoted(axis),
            &levels.place,
            problems,
        )?;
        problems.require(
            combinations.len() * levels.0.len() <= limits::RUNS,
            &levels.place,
            format_args!("there are more scenarios than the limit of {}", limits::RUNS),
        )?;
        combinations = combinations
            .iter()
            .flat_map(|earlier| {
                levels
                    .0
                    .iter()
                    .map(move |(name, level)| [&earlier[..], &[(axis, name, &level.value)]].concat())
            })
            .collect();
    }
    let scenario = |levels: Vec<(&String, &String, &Level)>| {
        let changes: Vec<_> = levels.iter().flat_map(|(.., level)| variants::changes(&level.set)).collect();
        let (case, name) = (
            Case::changed(document, &changes, problems)?,
            levels.iter().map(|(_, name, _)| name.as_str()).collect::<Vec<_>>().join(" "),
        );
        let shape = |case: &Case| {
            case.plan
                .as_ref()
                .map(|plan| (plan.years(), plan.limits.len(), case.model.stock.units.catch.clone()))
        };
        problems.require(
            shape(&case) == shape(base),
            &spec.place,
            format_args!("the scenario {} changes the years, limits or unit of the advice", quoted(&name)),
        )?;
        let is_in_decisions = within
            .iter()
            .all(|(axis, level)| levels.iter().any(|&(own, name, _)| own == axis && *name == level.value));
        Some(Scenario {
            name,
            weight: levels.iter().map(|(.., level)| level.weight.0).product(),
            case,
            is_in_decisions,
        })
    };
    let decision_risks = spec
        .decisions
        .iter()
        .flat_map(|decisions| &decisions.probabilities)
        .map(|probability| probability.0)
        .collect();
    Some(Scenarios { all: combinations.into_iter().map(scenario).collect::<Option<_>>()?, decision_risks })
}
