//! The model file of a CPUE standardization.

pub(crate) mod events;

mod arguments;
mod calls;
mod grid;
mod plausibility;
mod terms;
mod uncertainty;
mod variables;

use super::directed::{best_share, reaches, stephens_maccall};
use super::family::Family;
use super::index::Recipe;
use super::keys::{CpueFile, CpueSpec, DirectedSpec, Kind, Method, RecipeName};
use super::prediction::Population;
use super::regression::Response;
use super::selection::Candidates;
use super::terms::{Term, Variable, YEAR};
use crate::engine::mean;
use crate::input::formula::Formula;
use crate::input::scalars::whole;
use crate::input::table::key;
use crate::input::{Account, At, Document, Place, Problem, Problems, quoted};
use events::Events;
use plausibility::Measure;
use std::collections::BTreeMap;
use terms::Terms;
use uncertainty::Uncertainty;

pub(crate) struct Part {
    pub name: &'static str,
    pub terms: Vec<Term>,
    pub response: Response,
    /// Its formula's line.
    pub place: Place,
}

/// All that a model file asks for, checked.
pub(crate) struct Standardization {
    pub title: String,

    /// The year is the first.
    pub variables: Vec<Variable>,
    /// Each event's catch over its effort.
    pub rates: Vec<f64>,
    pub parts: Vec<Part>,
    pub candidates: Option<Candidates>,
    pub reml: bool,

    pub recipe: Recipe,
    /// What the standard index is summed over.
    pub population: Population,
    /// With a grid, the line of each cell in its table.
    pub grid_lines: Option<Vec<usize>>,
    pub uncertainty: Uncertainty,
    /// Whether the step plot is asked for, or is not.
    pub steps: Option<bool>,
    /// The columns that the formulas read as numbers, by their keys.
    pub covariates: BTreeMap<String, Vec<f64>>,
    /// How many events were left after each step.
    pub counts: Vec<(String, usize)>,
    /// The years that were left out for want of any catch.
    pub empty_years: Vec<i32>,
    /// What became of each row of the table.
    pub accounts: Vec<Account>,
    pub inputs: String,
    pub warnings: Vec<Problem>,
}

impl Standardization {
    pub(crate) fn new(document: &Document, problems: &mut Problems) -> Option<Standardization> {
        let file = document.read(problems)?;
        let mut built = problems.keep(build(file, document))?;
        problems.warnings.append(&mut built.warnings);
        Some(built)
    }
}

const AMOUNT: &str = "0 or more";

fn keep_directed(spec: &At<DirectedSpec>, catch: &At<String>, events: &mut Events) -> Result<(), Problem> {
    if let Some(total) = &spec.share_of {
        for name in [catch, total].into_iter().chain(&spec.target_value) {
            events.doubt_values(events.column(name, &name.place)?, Measure::Catch);
        }
    }
    let amounts = |name: &At<String>| events.numbers(name, AMOUNT, |x| x >= 0.0);
    let (catches, present) =
        (amounts(catch)?, |amounts: &[f64]| amounts.iter().map(|&x| f64::from(x > 0.0)).collect::<Vec<_>>());
    let (step, passes) = match (&spec.share_of, &spec.stephens_maccall[..]) {
        (Some(total), []) => {
            let shares: Vec<f64> = catches
                .iter()
                .zip(amounts(total)?)
                .map(|(own, all)| if *own > 0.0 { own / all } else { 0.0 })
                .collect();
            if let Some(k) = shares.iter().position(|&share| share > 1.0 + 1e-9) {
                return Err(events.rows[k].place().problem(format!(
                    "{} is more than {}, which must include it",
                    quoted(catch),
                    quoted(total)
                )));
            }
            let value = spec.target_value.as_ref().map(amounts).transpose()?;
            let least = spec.at_least.map_or_else(
                || {
                    best_share(
                        &shares,
                        &[&catches].into_iter().chain(&value).map(Vec::as_slice).collect::<Vec<_>>(),
                    )
                },
                |least| least.0,
            );
            (
                format!("keeping a share of at least {least}"),
                shares.iter().map(|&share| reaches(share, least)).collect(),
            )
        }
        (None, species @ [_, ..]) if spec.at_least.is_none() && spec.target_value.is_none() => {
            let variable = |name: &At<String>| {
                Ok(Variable {
                    name: name.value.clone(),
                    values: present(&amounts(name)?),
                    ..Variable::default()
                })
            };
            let others: Vec<Variable> = species.iter().map(variable).collect::<Result<_, Problem>>()?;
            let found = stephens_maccall(&present(&catches), &others).map_err(|cause| {
                spec.place.problem(format!("Stephens and MacCall's model cannot be fitted: {cause}"))
            })?;
            let species: Vec<String> =
                found.species.iter().map(|(name, effect)| format!("{name} {effect:+.2}")).collect();
            (
                format!(
                    "Stephens and MacCall's method, at a probability of {:.3} ({})",
                    found.cut_off,
                    species.join(", ")
                ),
                found.is_directed,
            )
        }
        _ => return Err(spec.place.problem("give either `share_of`, with its keys, or `stephens_maccall`")),
    };
    events.keep(step, "not aimed at the target, by `directed`", &passes, &spec.place)
}

/// Why the keys do not go together, if they do not.
fn conflict(spec: &CpueSpec, recipe: Recipe, parts: &[Part]) -> Option<&'static str> {
    let (kind, terms) = (spec.model.value, || parts.iter().flat_map(|part| &part.terms));
    let conflicts = [
        (spec.presence.is_some() && parts.len() == 1, "`presence` is for delta models"),
        (
            kind == Kind::QuasiPoisson && (spec.select.is_some() || terms().any(|term| term.is_random)),
            "a quasi-Poisson model has no likelihood, and so no AIC and no random terms; use `negative_binomial`",
        ),
        (!terms().any(Term::is_year), "the formula needs the year as a term, or there is no index"),
        (
            recipe == Recipe::YearEffects
                && (kind != Kind::Lognormal
                    || terms().any(|term| term.variables.contains(&YEAR) && !term.is_year())),
            "the index `year_effects` is for a lognormal model with no interaction of the year",
        ),
    ];
    conflicts.into_iter().find(|conflict| conflict.0).map(|conflict| conflict.1)
}

/// Each curve of a smooth with `by` is centred, so its level must come from a term of that variable.
fn lone_by(terms: &[&Term], variables: &[Variable]) -> Option<String> {
    terms.iter().find_map(|term| {
        let smooth = term.smooth(variables)?;
        let &by = term.variables.iter().find(|&&v| variables[v].name != smooth.name)?;
        let (smooth, name) = (quoted(&smooth.name), quoted(&variables[by].name));
        if variables[by].form.is_some() {
            return Some(format!("in {smooth}, `by` must be a factor or a plain covariate"));
        }
        let has_level = terms.iter().any(|term| term.variables == [by]);
        (!has_level)
            .then(|| format!("the curves of {smooth} are centred on zero, so add {name} as a term too"))
    })
}

/// Warns of likely slips in the columns of numbers that the model reads.
fn doubt_columns(spec: &CpueSpec, events: &mut Events) -> Result<(), Problem> {
    events.doubt_years();
    let mut covariates = std::mem::take(&mut events.covariates);
    // With `share_of`, the catch was examined before it chose the events.
    let is_examined = spec.directed.as_ref().is_some_and(|directed| directed.share_of.is_some());
    let efforts = spec.effort.iter().map(|name| (name, Measure::Effort));
    for (name, measure) in efforts.chain((!is_examined).then_some((&spec.catch, Measure::Catch))) {
        let column = events.column(name, &name.place)?;
        covariates.remove(&column);
        events.doubt_values(column, measure);
    }
    covariates.into_iter().for_each(|column| events.doubt_values(column, Measure::Covariate));
    Ok(())
}

fn build(file: CpueFile, document: &Document) -> Result<Standardization, Problem> {
    let spec = &file.cpue;
    let year = spec.year.clone().unwrap_or_else(|| spec.catch.with("year".into()));
    let table = document.tables.open(&spec.file, &year)?;
    let mut events = Events::new(&table, &year)?;
    events.filter_all(&spec.keep)?;
    spec.directed.iter().try_for_each(|directed| keep_directed(directed, &spec.catch, &mut events))?;

    let years = events.numbers(&year, "a whole number", |x| whole(x).is_some())?;
    let catches = match spec.model.value {
        Kind::Lognormal => {
            events.numbers(&spec.catch, "above 0 in a lognormal model; use a delta model, or `keep`", |x| {
                x > 0.0
            })
        }
        Kind::Poisson | Kind::NegativeBinomial => {
            events.numbers(&spec.catch, "a count in this model", |x| x >= 0.0 && x.fract() == 0.0)
        }
        _ => events.numbers(&spec.catch, AMOUNT, |x| x >= 0.0),
    }?;
    let mut has_catch = BTreeMap::new();
    years
        .iter()
        .zip(&catches)
        .for_each(|(&year, &catch)| *has_catch.entry(year as i32).or_insert(false) |= catch > 0.0);
    let empty_years: Vec<i32> = has_catch.iter().filter(|(_, any)| !**any).map(|(&year, _)| year).collect();
    if !empty_years.is_empty() {
        events.keep(
            "dropping years with no catch".into(),
            "its year has no catch, and so no index",
            &years.iter().map(|&year| has_catch[&(year as i32)]).collect::<Vec<_>>(),
            &spec.catch.place,
        )?;
    }
    let years = events.numbers(&year, "a whole number", |_| true)?;
    let catches = events.numbers(&spec.catch, AMOUNT, |x| x >= 0.0)?;
    let efforts = spec.effort.as_ref().map_or(Ok(vec![1.0; catches.len()]), |name| {
        events.numbers(name, "above 0; `keep` can drop such events", |x| x > 0.0)
    })?;
    let rates: Vec<f64> = catches.iter().zip(&efforts).map(|(catch, effort)| catch / effort).collect();

    let (mut terms, mut places) =
        (Terms { variables: vec![Formula::Name(year.value.clone())] }, vec![year.place.clone()]);
    let mut parse = |text: &At<String>| {
        let parsed = terms.parse(text).map_err(|cause| text.place.problem(cause));
        places.resize(terms.variables.len(), text.place.clone());
        parsed
    };
    let mut part = |name, text: &At<String>, family, value: &dyn Fn(usize) -> f64| {
        let has_offset = !matches!(family, Family::Normal | Family::Gamma | Family::Bernoulli);
        let events: Vec<usize> = (0..rates.len())
            .filter(|&i| has_offset || family == Family::Bernoulli || rates[i] > 0.0)
            .collect();
        let offsets = events.iter().map(|&i| if has_offset { libm::log(efforts[i]) } else { 0.0 }).collect();
        let response =
            Response { family, values: events.iter().map(|&i| value(i)).collect(), events, offsets };
        parse(text).map(|terms| Part { name, terms, response, place: text.place.clone() })
    };
    let mut parts = vec![match spec.model.value {
        Kind::Lognormal | Kind::DeltaLognormal => {
            part("positive", &spec.formula, Family::Normal, &|i| libm::log(rates[i]))
        }
        Kind::DeltaGamma => part("positive", &spec.formula, Family::Gamma, &|i| rates[i]),
        Kind::Poisson => part("count", &spec.formula, Family::Poisson, &|i| catches[i]),
        // The catch may be in any unit, so these are fitted in units of its mean.
        Kind::QuasiPoisson => {
            part("count", &spec.formula, Family::QuasiPoisson { dispersion: mean(&catches) }, &|i| catches[i])
        }
        Kind::Tweedie => {
            part("catch", &spec.formula, Family::Tweedie { unit: mean(&catches) }, &|i| catches[i])
        }
        Kind::NegativeBinomial => part("count", &spec.formula, Family::NegativeBinomial, &|i| catches[i]),
    }?];
    if matches!(spec.model.value, Kind::DeltaLognormal | Kind::DeltaGamma) {
        if rates.iter().all(|&rate| rate > 0.0) {
            return Err(spec
                .model
                .place
                .problem("every event has a catch, so presence cannot be modelled; use `lognormal`"));
        }
        parts.insert(
            0,
            part("presence", spec.presence.as_ref().unwrap_or(&spec.formula), Family::Bernoulli, &|i| {
                f64::from(rates[i] > 0.0)
            })?,
        );
    }
    let candidates = spec
        .select
        .as_ref()
        .map(|select| {
            parse(&select.candidates).map(|terms| Candidates {
                terms,
                threshold: select.threshold.0,
                aic_drop: select.aic_drop.0,
            })
        })
        .transpose()?;
    let recipe = match spec.index.as_ref().map(|name| name.value) {
        None | Some(RecipeName::Standard) => Recipe::Standard,
        Some(RecipeName::ObservedEvents) => Recipe::ObservedEvents,
        Some(RecipeName::YearEffects) => Recipe::YearEffects,
    };
    if let Some(cause) = conflict(spec, recipe, &parts) {
        return Err(spec.formula.place.problem(cause));
    }
    if recipe == Recipe::YearEffects && parts[0].terms.iter().all(|term| !term.variables.is_empty()) {
        // The first factor stands in for the intercept, from which this index starts.
        parts[0].terms.sort_by_key(|term| !term.is_year());
    }
    if let Some(select) = spec.select.as_ref().filter(|select| {
        select.threshold.0 > 0.0 && matches!(spec.model.value, Kind::DeltaGamma | Kind::Tweedie)
    }) {
        events.warnings.push(select.place.problem(format!(
            "a {} model's AIC moves with the units of catch and effort, and so does what `threshold` selects; \
             give `aic_drop` in its place",
            if spec.model.value == Kind::Tweedie { "Tweedie" } else { "gamma" }
        )));
    }

    let named = spec
        .factors
        .iter()
        .map(|name| (&name.value, &name.place))
        .chain(spec.reference.0.iter().map(|(name, level)| (name, &level.place)));
    named.map(|(name, place)| events.column(name, place)).try_for_each(|column| column.map(drop))?;
    let all_terms =
        || parts.iter().flat_map(|part| &part.terms).chain(candidates.iter().flat_map(|own| &own.terms));
    let variable = |(v, formula): (usize, &Formula)| {
        let (name, is_group) =
            (terms::text(formula), all_terms().any(|term| term.is_random && term.variables.contains(&v)));
        let is_listed = spec.factors.iter().any(|factor| table.find(factor) == table.find(&name));
        let column =
            key(&terms::within_factor(formula).or(terms::within_cut(formula)).map_or(name, terms::text));
        let reference = spec.reference.0.iter().find(|(own, _)| key(own) == column).map(|(_, level)| level);
        let variable = match v {
            YEAR => variables::factor_of_numbers(year.value.clone(), &years, reference),
            _ => {
                events.variable(formula, is_group || is_listed || reference.is_some(), reference, &places[v])
            }
        };
        variable.map(|variable| Variable { sources: terms::sources(formula), ..variable })
    };
    let mut variables: Vec<_> = terms.variables.iter().enumerate().map(variable).collect::<Result<_, _>>()?;
    for part in &parts {
        let terms = Vec::from_iter(part.terms.iter().chain(candidates.iter().flat_map(|own| &own.terms)));
        lone_by(&terms, &variables).map_or(Ok(()), |cause| Err(part.place.problem(cause)))?;
    }
    let uncertainty = Uncertainty::new(spec, recipe, &mut events)?;
    let column = |&k: &usize| {
        Ok((key(&table.header[k]), events.rows.iter().map(|row| row.required(k)).collect::<Result<_, _>>()?))
    };
    let covariates = events.covariates.iter().map(column).collect::<Result<_, Problem>>()?;
    let (mut population, mut grid_lines, mut digests) =
        (Population::of_events(rates.len()), None, vec![table.digest.clone()]);
    if let Some(spec) = &spec.grid {
        let (cells, all) =
            (document.tables.open(&spec.file, &grid::area(spec))?, Vec::from_iter(all_terms()));
        let grid = grid::grid(spec, &cells, &mut events, (&mut variables, &terms.variables), &all)?;
        (population, grid_lines) = (grid.population, Some(grid.lines));
        digests.push(cells.digest.clone());
    }
    doubt_columns(spec, &mut events)?;
    events.rows.iter().for_each(|row| row.used());
    Ok(Standardization {
        variables,
        title: file.title.clone().unwrap_or_else(|| "Standardized CPUE".into()),

        reml: spec.method == Method::Reml,

        inputs: document.hash(&["cpue"], &Vec::from_iter(digests.iter().map(String::as_str))),
        steps: spec.steps,
        population,
        grid_lines,
        uncertainty,
        covariates,
        counts: events.counts,
        warnings: [document.tables.warnings(), events.warnings].concat(),
        accounts: document.tables.accounts(),
        rates,
        parts,
        candidates,
        recipe,
        empty_years,
    })
}
