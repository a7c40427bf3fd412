//! What the engine asks of a model.

use super::{ParameterId, Parameters};
use crate::ad::{Real, Var};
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

    /// May give the random effects that have no start of their own one that suits the other cells.
    fn start_effects(&self, _cells: &mut [f64], _phase: u32) {}

    /// Whether its random effects are few, all meet, and go through array nodes.
    fn effects_are_dense(&self) -> bool {
        false
    }
}

/// A model without its type, so that the engine is compiled once for all of them.
pub(crate) trait Estimable: Sync {
    fn unknowns(&self) -> &Parameters;
    fn plain(&self, wanted: Wanted, values: &Values<f64>, tally: &mut Tally<f64>);
    fn taped(&self, wanted: Wanted, values: &Values<Var>, tally: &mut Tally<Var>);
    fn move_start(&self, _cells: &mut [f64], _phase: u32) {}

    fn settle_effects(&self, _cells: &mut [f64], _phase: u32) {}

    fn has_dense_effects(&self) -> bool {
        false
    }

    /// Why it has given NaN, if it knows.
    fn remark(&self) -> Option<String> {
        None
    }

    fn tell_progress(&self, _gradients: usize, _objective: f64) {}

    /// Whether the caller has cancelled the work. Every gradient is then NaN, so searches soon end.
    fn is_cancelled(&self) -> bool {
        false
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Wanted {
    Terms,
    Quantities,
}

fn evaluate<N: Real>(model: &impl Model, wanted: Wanted, values: &Values<N>, tally: &mut Tally<N>) {
    match wanted {
        Wanted::Terms => model.objective(values, tally),
        Wanted::Quantities => model.quantities(values, tally),
    }
}

impl<M: Model> Estimable for M {
    fn unknowns(&self) -> &Parameters {
        self.parameters()
    }

    fn plain(&self, wanted: Wanted, values: &Values<f64>, tally: &mut Tally<f64>) {
        evaluate(self, wanted, values, tally);
    }

    fn taped(&self, wanted: Wanted, values: &Values<Var>, tally: &mut Tally<Var>) {
        evaluate(self, wanted, values, tally);
    }

    fn move_start(&self, cells: &mut [f64], phase: u32) {
        self.improve_start(cells, phase);
    }

    fn settle_effects(&self, cells: &mut [f64], phase: u32) {
        self.start_effects(cells, phase);
    }

    fn has_dense_effects(&self) -> bool {
        self.effects_are_dense()
    }
}

/// A model, with a test of whether work on it has been cancelled.
pub(crate) struct Cancellable<'a>(pub &'a dyn Estimable, pub &'a dyn Stop);

/// Tells whether work has been cancelled.
pub(crate) trait Stop: Sync {
    fn is_cancelled(&self) -> bool;

    fn tell_progress(&self, _gradients: usize, _objective: f64) {}
}

impl Estimable for Cancellable<'_> {
    fn unknowns(&self) -> &Parameters {
        self.0.unknowns()
    }

    fn plain(&self, wanted: Wanted, values: &Values<f64>, tally: &mut Tally<f64>) {
        self.0.plain(wanted, values, tally);
    }

    fn taped(&self, wanted: Wanted, values: &Values<Var>, tally: &mut Tally<Var>) {
        self.0.taped(wanted, values, tally);
    }

    fn move_start(&self, cells: &mut [f64], phase: u32) {
        self.0.move_start(cells, phase);
    }

    fn is_cancelled(&self) -> bool {
        self.1.is_cancelled()
    }

    fn settle_effects(&self, cells: &mut [f64], phase: u32) {
        self.0.settle_effects(cells, phase);
    }

    fn has_dense_effects(&self) -> bool {
        self.0.has_dense_effects()
    }

    fn remark(&self) -> Option<String> {
        self.0.remark()
    }

    fn tell_progress(&self, gradients: usize, objective: f64) {
        self.1.tell_progress(gradients, objective);
    }
}

/// The two number types that an [`Estimable`] runs on.
pub(crate) trait Evaluated: Real {
    fn tally(model: &dyn Estimable, wanted: Wanted, values: &Values<Self>) -> Tally<Self>;
}

macro_rules! evaluated {
    ($type:ty, $method:ident) => {
        impl Evaluated for $type {
            fn tally(model: &dyn Estimable, wanted: Wanted, values: &Values<Self>) -> Tally<Self> {
                let mut tally = Tally::new();
                model.$method(wanted, values, &mut tally);
                tally
            }
        }
    };
}

evaluated!(f64, plain);
evaluated!(Var, taped);

pub(crate) fn quantities<N: Evaluated>(model: &dyn Estimable, values: &Values<N>) -> Tally<N> {
    N::tally(model, Wanted::Quantities, values)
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
    pub(crate) fn set(&mut self, cell: usize, value: N) {
        self.cells[cell] = value;
    }

    /// Whether this phase estimates a parameter.
    pub(crate) fn is_estimated(&self, id: ParameterId) -> bool {
        self.parameters.get(id).phase.is_some_and(|first| first <= self.phase)
    }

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

/// Every term of the objective: the model's, then a prior for each parameter that has one.
pub(crate) fn terms<N: Evaluated>(model: &dyn Estimable, values: &Values<N>) -> Tally<N> {
    let mut terms = N::tally(model, Wanted::Terms, values);
    for (parameter, cells) in model.unknowns().iter() {
        if let Some(prior) = parameter.prior {
            let total = values.cells[cells].iter().fold(N::from(0.0), |total, &x| total + prior.penalty(x));
            terms.add(format!("prior.{}", parameter.name), total);
        }
    }
    terms
}
