//! What the engine asks of a model.

use super::{Optimum, ParameterId, Parameters};
use crate::ad::Real;
use std::ops::Index;

pub(crate) trait Model: Sync {
    fn parameters(&self) -> &Parameters;

    /// Adds the terms of the negative log-likelihood. The engine adds the priors.
    fn objective<N: Real>(&self, values: &Values<N>, terms: &mut Tally<N>);

    /// Adds the derived quantities that get standard errors.
    fn quantities<N: Real>(&self, _values: &Values<N>, _quantities: &mut Tally<N>) {}

    /// May move the cells that `phase` estimates closer to the optimum, before the search.
    /// The engine puts them back within their bounds, and keeps the move only if it helps.
    fn improve_start(&self, _cells: &mut [f64], _phase: u32) {}
}

/// A value for every parameter.
pub(crate) struct Values<'a, N> {
    pub parameters: &'a Parameters,
    pub(super) cells: Vec<N>,
    /// The phase of the search; the last one outside a search.
    pub phase: u32,
}

impl<'a, N: Real> Values<'a, N> {
    pub(crate) fn new(parameters: &'a Parameters, cells: &[f64]) -> Self {
        Values {
            parameters,
            cells: cells.iter().map(|&cell| N::from(cell)).collect(),
            phase: parameters.last_phase(),
        }
    }
}

impl<N> Values<'_, N> {
    pub(crate) fn vector(&self, id: ParameterId) -> &[N] {
        &self.cells[self.parameters.cells(id)]
    }
}

impl<N: Real> Index<ParameterId> for Values<'_, N> {
    type Output = N;
    fn index(&self, id: ParameterId) -> &N {
        &self.vector(id)[0]
    }
}

/// Named numbers, in the order added.
pub(crate) struct Tally<N> {
    pub(crate) entries: Vec<Entry<N>>,
}

pub(crate) struct Entry<N> {
    pub name: String,
    /// The year or age, in a series.
    pub label: Option<i32>,
    pub value: N,
}

impl<N: Copy> Tally<N> {
    pub(crate) fn new() -> Self {
        Tally { entries: Vec::new() }
    }

    pub(crate) fn add(&mut self, name: impl Into<String>, value: N) {
        self.entries.push(Entry { name: name.into(), label: None, value });
    }

    pub(crate) fn add_series(&mut self, name: &str, first_label: i32, values: &[N]) {
        let entries = values.iter().zip(first_label..);
        self.entries.extend(entries.map(|(&value, label)| Entry {
            name: name.into(),
            label: Some(label),
            value,
        }));
    }

    pub(crate) fn total(&self) -> N
    where
        N: Real,
    {
        self.entries.iter().fold(N::from(0.0), |total, entry| total + entry.value)
    }
}

/// [`terms`] at an optimum, by name, and what integrating out random effects adds to them.
pub(super) fn term_values(model: &impl Model, optimum: &Optimum) -> Vec<(String, f64)> {
    let mut terms = terms(model, &Values::new(model.parameters(), &optimum.cells));
    if model.parameters().has_random() {
        terms.add("laplace", optimum.objective - terms.total());
    }
    terms.entries.into_iter().map(|term| (term.name, term.value)).collect()
}

/// Every term of the objective: the model's, then a prior for each parameter that has one.
pub(crate) fn terms<N: Real>(model: &impl Model, values: &Values<N>) -> Tally<N> {
    let mut terms = Tally::new();
    model.objective(values, &mut terms);
    for (parameter, cells) in model.parameters().iter() {
        if let Some(prior) = parameter.prior {
            let total = values.cells[cells].iter().fold(N::from(0.0), |total, &x| total + prior.penalty(x));
            terms.add(format!("prior.{}", parameter.name), total);
        }
    }
    terms
}
