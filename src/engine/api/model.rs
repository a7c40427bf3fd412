//! A model, the values that it is given, and its reported quantities.

use super::{Array, Parameter};
use crate::ad::Real;
use crate::engine::Tally;
use crate::words::suggestion;

/// A statistical model: its data are its fields. The [crate's first page](crate) has a whole one.
///
/// ```
/// use otolith::{Model, Parameter, Real, Report, Values, density};
///
/// struct Counts(Vec<f64>);
///
/// impl Model for Counts {
///     fn parameters(&self) -> Vec<Parameter> {
///         vec![Parameter::scalar("log_mean", 0.0)]
///     }
///
///     fn objective<N: Real>(&self, p: &Values<N>) -> N {
///         self.0.iter().fold(N::from(0.0), |nll, &count| nll - density::poisson(count, p["log_mean"].exp()))
///     }
///
///     fn report<N: Real>(&self, p: &Values<N>, report: &mut Report<N>) {
///         report.value("mean", p["log_mean"].exp());
///     }
/// }
/// ```
pub trait Model: Sync {
    /// The unknowns, each with a name of its own.
    fn parameters(&self) -> Vec<Parameter>;

    /// The negative log-likelihood, with any priors and the density of any random effects.
    /// It must depend on nothing but the model's data and `p`.
    fn objective<N: Real>(&self, p: &Values<N>) -> N;

    /// Adds the derived quantities, which get standard errors.
    fn report<N: Real>(&self, p: &Values<N>, report: &mut Report<N>) {
        let _ = (p, report);
    }

    /// Why its objective has been NaN, if it knows.
    #[doc(hidden)]
    fn cause_of_nan(&self) -> Option<String> {
        None
    }
}

/// The parameters' present values. `p["name"]` is a scalar.
///
/// A name that the model does not declare is a mistake in its code, and panics.
///
/// ```
/// use otolith::{Real, Values};
///
/// fn penalty<N: Real>(p: &Values<N>) -> N {
///     let weight = if p.is_last_phase() { 0.001 } else { 1000.0 / f64::from(p.phase()) };
///     (p.vector("deviation")[0] / p["sigma"]).square() * weight
/// }
/// ```
pub struct Values<'a, N> {
    pub(super) declared: &'a [Parameter],
    /// The elements of each.
    pub(super) elements: Vec<Vec<N>>,
    /// The present phase, and the last.
    pub(super) phases: [u32; 2],
}

impl<N> Values<'_, N> {
    #[track_caller]
    fn place(&self, name: &str) -> usize {
        let names = || self.declared.iter().map(|declared| &declared.own.name);
        let Some(place) = names().position(|own| own == name) else {
            panic!("the model has no parameter `{name}`{}", suggestion(name, names()))
        };
        place
    }

    /// The elements of a vector.
    #[track_caller]
    pub fn vector(&self, name: &str) -> &[N] {
        &self.elements[self.place(name)]
    }

    /// An array, in its declared shape.
    #[track_caller]
    pub fn array(&self, name: &str) -> Array<N>
    where
        N: Copy,
    {
        Array::new(&self.declared[self.place(name)].shape, self.vector(name).to_vec())
    }

    /// The phase of the search, from 1. Outside a search it is the last.
    pub fn phase(&self) -> u32 {
        self.phases[0]
    }

    /// Whether every parameter that is ever estimated is estimated now.
    pub fn is_last_phase(&self) -> bool {
        self.phases[0] >= self.phases[1]
    }
}

impl<N> std::ops::Index<&str> for Values<'_, N> {
    type Output = N;

    #[track_caller]
    fn index(&self, name: &str) -> &N {
        let [value] = self.vector(name) else { panic!("`{name}` is a vector; ask for it with `vector`") };
        value
    }
}

/// The quantities that a model reports.
///
/// ```
/// use otolith::{Real, Report};
///
/// fn add<N: Real>(biomass: &[N], report: &mut Report<N>) {
///     report.series("biomass", 1990, biomass);
///     report.value("depletion", biomass[biomass.len() - 1] / biomass[0]);
/// }
/// ```
pub struct Report<'a, N>(pub(super) &'a mut Tally<N>);

impl<N: Copy> Report<'_, N> {
    /// One number.
    pub fn value(&mut self, name: &str, value: N) {
        self.0.add(name, value);
    }

    /// Numbers by year or age, from the first.
    pub fn series(&mut self, name: &str, first: i32, values: &[N]) {
        self.0.add_series(name, first, values);
    }
}
