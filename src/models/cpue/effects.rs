//! What the terms of a fitted model do: their curves, and their influence on the yearly means.

use super::matrix::product;
use super::regression::Regression;
use super::terms::{Term, Variable, YEAR, extremes};
use crate::ad::kernels::{axpy, dot, exp};
use crate::engine::mean;
use std::collections::{BTreeMap, BTreeSet};

/// The points of a curve, and those along each side of a surface.
const POINTS: [usize; 2] = [100, 24];
/// A term with more levels than this has no curves.
const MOST_LEVELS: usize = 60;

/// The terms that are made of the same columns of the table, such as `depth + I(depth^2)`.
pub(crate) struct Effect {
    pub terms: Vec<Term>,
    sources: BTreeSet<String>,
}

impl Effect {
    /// Those of these terms, but for the intercept and the year. Interactions come last.
    pub(crate) fn all<'a>(variables: &[Variable], terms: impl Iterator<Item = &'a Term>) -> Vec<Effect> {
        let mut effects = Vec::<Effect>::new();
        for term in terms.filter(|term| !term.variables.is_empty() && !term.is_year()) {
            let sources = term.variables.iter().flat_map(|&v| variables[v].sources.clone()).collect();
            match effects
                .iter_mut()
                .find(|own| own.sources == sources && own.terms[0].is_random == term.is_random)
            {
                Some(own) if own.terms.contains(term) => {}
                Some(own) => own.terms.push(term.clone()),
                None => effects.push(Effect { terms: vec![term.clone()], sources }),
            }
        }
        effects.sort_by_key(|effect| effect.terms.iter().map(|term| term.variables.len()).max());
        effects
    }

    /// Whether it is an interaction of a covariate with this other effect. The share of each then depends on where the
    /// covariate's 0 is, and only their sum means anything. A smooth is centred, and has no such 0.
    pub(crate) fn takes_in(&self, lower: &Effect, variables: &[Variable]) -> bool {
        let is_uncentred = |term: &Term| {
            term.variables.len() > 1 && term.covariates(variables).any(|v| !variables[v].is_smooth())
        };
        self.terms.iter().any(is_uncentred)
            && !lower.terms[0].is_random
            && lower.sources.len() < self.sources.len()
            && lower.sources.is_subset(&self.sources)
    }

    /// Joins each effect to those that it takes in, unless it has the year and so is a part of the index.
    pub(crate) fn joined(effects: &[Effect], variables: &[Variable]) -> Vec<Effect> {
        let mut labels = Vec::from_iter(0..effects.len());
        for (k, upper) in effects.iter().enumerate().filter(|(_, own)| !own.has_year(variables)) {
            for j in (0..effects.len()).filter(|&j| upper.takes_in(&effects[j], variables)) {
                let (old, new) = (labels[j].max(labels[k]), labels[j].min(labels[k]));
                labels.iter_mut().filter(|label| **label == old).for_each(|label| *label = new);
            }
        }
        let join = |label: usize| {
            let members = || effects.iter().zip(&labels).filter(move |own| *own.1 == label).map(|own| own.0);
            Effect {
                terms: members().flat_map(|own| own.terms.clone()).collect(),
                sources: members().flat_map(|own| own.sources.clone()).collect(),
            }
        };
        BTreeSet::from_iter(labels.iter().copied()).into_iter().map(join).collect()
    }

    fn has_year(&self, variables: &[Variable]) -> bool {
        self.terms.iter().any(|term| term.has_year(variables))
    }

    pub(crate) fn name(&self, variables: &[Variable]) -> String {
        Vec::from_iter(self.terms.iter().map(|term| term.name(variables))).join(" + ")
    }
}

/// exp(d) for each year, where d is the mean of an effect over that year's events less its mean over all, and then
/// exp(mean |d|) - 1 (Bentley and others 2012). An effect has none if it has the year, or a coefficient that is not finite.
pub(crate) fn influence(
    part: &Regression,
    variables: &[Variable],
    effect: &Effect,
) -> Option<(Vec<f64>, f64)> {
    let (is_own, owners) = (|term: &Term| effect.terms.contains(term), part.design.owners());
    if effect.has_year(variables) || part.unbounded().any(|k| is_own(&owners[k].term)) {
        return None;
    }
    let (coefficients, mut row) = (part.design.as_given(&part.coefficients), Vec::new());
    let mut by_year = vec![Vec::new(); variables[YEAR].levels.len()];
    for &event in &part.response.events {
        part.design.given_row(variables, event, &is_own, &mut row);
        by_year[variables[YEAR].values[event] as usize].push(product(&row, &coefficients));
    }
    let overall = mean(&by_year.concat());
    let departures = Vec::from_iter(by_year.iter().map(|own| mean(own) - overall));
    let typical = mean(&Vec::from_iter(departures.iter().map(|d| d.abs())));
    Some((departures.into_iter().map(exp).collect(), exp(typical) - 1.0))
}

/// An effect on the linear predictor at one event.
pub(crate) struct Point<'a> {
    /// The levels of its factors.
    pub level: String,
    /// Each of the table's columns that it runs along, with its value.
    pub place: Vec<(&'a str, f64)>,
    pub estimate: f64,
    pub se: f64,
}

/// One event in each of equal cells along the axes, and the last event too, in the order of their values.
fn spread_out(events: &[usize], axes: &[(&str, &[f64])]) -> Vec<usize> {
    let Some(&cells) = axes.len().checked_sub(1).and_then(|k| POINTS.get(k)) else { return vec![events[0]] };
    let place = |event: usize| axes.iter().map(move |axis| axis.1[event]);
    let range = |x: &[f64]| extremes(events.iter().map(|&event| x[event]));
    let (ranges, mut chosen) = (Vec::from_iter(axes.iter().map(|axis| range(axis.1))), BTreeMap::new());
    for &event in events {
        let along = place(event)
            .zip(&ranges)
            .map(|(x, [low, high])| ((x - low) / (high - low) * cells as f64) as usize);
        let first = chosen.entry(along.fold(0, |cell, k| cell * (cells + 1) + k)).or_insert(event);
        if place(event).lt(place(*first)) {
            *first = event;
        }
    }
    chosen.into_values().collect()
}

/// A fixed effect along its covariates, at each level of its factors, less its mean over the events of that level.
/// An interaction's curve has the lower terms of its covariates in it. A factor alone is measured from its commonest level.
pub(crate) fn curve<'a>(
    part: &Regression,
    variables: &[Variable],
    columns: &'a BTreeMap<String, Vec<f64>>,
    effect: &Effect,
) -> Vec<Point<'a>> {
    let (own, mut axes) =
        (BTreeSet::from_iter(effect.terms.iter().flat_map(|term| &term.variables)), Vec::new());
    let (covariates, mut factors): (Vec<_>, Vec<_>) =
        own.iter().map(|&&v| &variables[v]).partition(|variable| variable.levels.is_empty());
    for (name, values) in
        covariates.iter().flat_map(|own| &own.sources).filter_map(|name| columns.get_key_value(name))
    {
        axes.extend(axes.iter().all(|(known, _)| known != name).then_some((name.as_str(), &values[..])));
    }
    let is_along_axes =
        |variable: &Variable| variable.sources.iter().all(|name| axes.iter().any(|axis| axis.0 == name));
    factors.retain(|factor| !is_along_axes(factor));
    if effect.terms[0].is_random || axes.len() > 2 || (axes.is_empty() && factors.len() != 1) {
        return Vec::new();
    }
    let mut levels = BTreeMap::<Vec<usize>, Vec<usize>>::new();
    for &event in &part.response.events {
        levels
            .entry(factors.iter().map(|factor| factor.values[event] as usize).collect())
            .or_default()
            .push(event);
    }
    if levels.len() > MOST_LEVELS {
        return Vec::new();
    }
    let is_shown = |term: &Term| {
        let mut sources = term.variables.iter().flat_map(|&v| &variables[v].sources);
        let is_lower =
            term.covariates(variables).next().is_some() && sources.all(|name| effect.sources.contains(name));
        is_lower || effect.terms.contains(term)
    };
    let shown = Vec::from_iter(part.terms.iter().filter(|term| is_shown(term)));
    let mean_row = |events: &[usize]| {
        let (mut sums, mut row) = (vec![0.0; part.coefficients.len()], Vec::new());
        for &event in events {
            part.design.given_row(variables, event, &|term| shown.contains(&term), &mut row);
            row.iter().for_each(|&(column, x)| sums[column] += x / events.len() as f64);
        }
        sums
    };
    let (commonest, mut points) = (levels.values().rev().max_by_key(|events| events.len()), Vec::new());
    for (level, events) in &levels {
        let centre = mean_row(commonest.filter(|_| axes.is_empty()).map_or(events, |own| &own[..1]));
        let labels = factors.iter().zip(level).map(|(factor, &k)| factor.levels[k].as_str());
        let level = Vec::from_iter(labels).join(":");
        for event in spread_out(events, &axes) {
            let mut row = mean_row(&[event]);
            axpy(-1.0, &centre, &mut row);
            let gradient = part.design.as_fitted(row);
            points.push(Point {
                level: level.clone(),
                place: axes.iter().map(|&(name, values)| (name, values[event])).collect(),
                estimate: dot([&gradient, &part.coefficients]),
                se: part.pearson_variance(&gradient).sqrt(),
            });
        }
    }
    points
}
