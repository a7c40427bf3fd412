//! The index as the effects of a model are added one at a time, for the step plot.

use super::build::{Part, Standardization};
use super::effects::Effect;
use super::regression::Regression;
use super::terms::{Term, YEAR};
use crate::analysis::Host;
use crate::results::{Failure, Outcome};

/// Unless it is asked for, a model with more events or more fixed effects than these is not fitted again.
const MOST_EVENTS: usize = 20_000;
const MOST_COEFFICIENTS: usize = 300;
const MOST_EFFECTS: usize = 20;

/// What was added, and the index then; none if that model could not be fitted.
pub(crate) type Stage = (String, Option<Vec<f64>>);

/// From the year alone to the whole model, whose parts and index are given. `None` if it is not wanted.
pub(super) fn stages(
    study: &Standardization,
    parts: &[&Regression],
    whole: Vec<f64>,
    host: &dyn Host,
) -> Outcome<Option<Vec<Stage>>> {
    let (variables, effects) =
        (&study.variables, Effect::all(&study.variables, parts.iter().rev().flat_map(|part| &part.terms)));
    let is_small = study.rates.len() <= MOST_EVENTS
        && effects.len() <= MOST_EFFECTS
        && parts.iter().all(|part| part.design.fixed().len() <= MOST_COEFFICIENTS);
    if !study.steps.unwrap_or(is_small) {
        return Ok(None);
    }
    let with_first = |count: usize| {
        let is_in = |term: &&Term| effects[count..].iter().all(|later| !later.terms.contains(term));
        let fit = |(part, given): (&&Regression, &Part)| {
            let mut terms = Vec::from_iter(part.terms.iter().filter(is_in).cloned());
            if terms.is_empty() {
                terms.push(Term { variables: Vec::new(), is_random: false });
            }
            Regression::settled(variables, &terms, &given.response, study.reml)
                .ok()
                .filter(|fit| fit.converged)
        };
        let fits = parts.iter().zip(&study.parts).map(fit).collect::<Option<Vec<_>>>()?;
        Some(study.index(&Vec::from_iter(&fits)).into_iter().map(|year| year.0).collect())
    };
    let mut indices = Vec::new();
    for count in 0..effects.len() {
        if host.is_cancelled() {
            return Err(Failure::Cancelled);
        }
        indices.push(with_first(count));
    }
    let names =
        [variables[YEAR].name.clone()].into_iter().chain(effects.iter().map(|own| own.name(variables)));
    Ok(Some(names.zip(indices.into_iter().chain([Some(whole)])).collect()))
}
