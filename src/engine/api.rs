//! A model, its parameters and its reported quantities.

use super::Tally;
use crate::ad::Real;
use crate::engine;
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
}

/// An unknown number or vector.
///
/// ```
/// use otolith::Parameter;
///
/// let unknowns = [
///     Parameter::scalar("steepness", 0.8).bounds(0.2, 1.0).phase(2),
///     Parameter::scalar("mortality", 0.3).fixed(),
///     Parameter::vector("deviation", 20, 0.0).sum_to_zero(),
///     Parameter::vector("tree", 5, 0.0).random(),
/// ];
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Parameter(engine::Parameter);

impl Parameter {
    /// One number, with its starting value. It is unbounded, and estimated from the first phase.
    pub fn scalar(name: &str, start: f64) -> Self {
        Parameter(engine::Parameter::scalar(name, start))
    }

    /// So many numbers, with one starting value. Results number them from 1.
    pub fn vector(name: &str, len: usize, start: f64) -> Self {
        Parameter(engine::Parameter::vector(name, (1..=len as i32).collect(), start))
    }

    /// Keeps it between two bounds; one may be infinite.
    pub fn bounds(self, lower: f64, upper: f64) -> Self {
        Parameter(engine::Parameter { lower, upper, ..self.0 })
    }

    /// Holds it at its start until this phase, counted from 1.
    pub fn phase(self, phase: u32) -> Self {
        Parameter(engine::Parameter { phase: Some(phase), ..self.0 })
    }

    /// Holds it at its start.
    pub fn fixed(self) -> Self {
        Parameter(engine::Parameter { phase: None, ..self.0 })
    }

    /// Makes a vector, which must start at zero, sum to zero.
    pub fn sum_to_zero(self) -> Self {
        Parameter(engine::Parameter { sums_to_zero: true, ..self.0 })
    }

    /// Makes it a random effect, which Laplace's approximation integrates out. It can have no
    /// bounds and no constraint. Marking the fixed effects too gives REML.
    pub fn random(self) -> Self {
        Parameter(engine::Parameter { is_random: true, ..self.0 })
    }

    fn fault(&self) -> Option<&'static str> {
        let own = &self.0;
        let faults = [
            (
                own.lower.partial_cmp(&own.upper) != Some(std::cmp::Ordering::Less),
                "its lower bound must be under its upper one",
            ),
            (
                own.start.iter().any(|start| !(start.is_finite() && (own.lower..=own.upper).contains(start))),
                "its start must be a number within its bounds",
            ),
            (own.phase == Some(0), "phases are counted from 1"),
            (
                own.is_random && (own.sums_to_zero || own.lower.is_finite() || own.upper.is_finite()),
                "a random effect can have no bounds and no constraint",
            ),
            (
                own.sums_to_zero && (own.labels.is_empty() || own.start.iter().any(|&start| start != 0.0)),
                "only a vector that starts at zero can sum to zero",
            ),
        ];
        faults.into_iter().find(|fault| fault.0).map(|fault| fault.1)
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
pub struct Values<'a, N>(&'a engine::Values<'a, N>);

impl<N> Values<'_, N> {
    /// The elements of a vector.
    #[track_caller]
    pub fn vector(&self, name: &str) -> &[N] {
        let parameters = self.0.parameters;
        match parameters.named(name) {
            Some(id) => self.0.vector(id),
            None => panic!(
                "the model has no parameter `{name}`{}",
                suggestion(name, parameters.iter().map(|(own, _)| &own.name))
            ),
        }
    }

    /// The phase of the search, from 1. Outside a search it is the last.
    pub fn phase(&self) -> u32 {
        self.0.phase
    }

    /// Whether every parameter that is ever estimated is estimated now.
    pub fn is_last_phase(&self) -> bool {
        self.0.phase >= self.0.parameters.last_phase()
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
pub struct Report<'a, N>(&'a mut Tally<N>);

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

/// A user's model, as the engine sees it.
pub(crate) struct Adapter<M> {
    model: M,
    parameters: engine::Parameters,
}

impl<M: Model> Adapter<M> {
    pub(crate) fn new(model: M) -> Result<Self, String> {
        let mut parameters = engine::Parameters::default();
        for parameter in model.parameters() {
            if let Some(fault) =
                parameter.fault().or(parameters.named(&parameter.0.name).map(|_| "it is declared twice"))
            {
                return Err(format!("the parameter `{}` cannot be used: {fault}", parameter.0.name));
            }
            parameters.add(parameter.0);
        }
        Ok(Adapter { model, parameters })
    }
}

impl<M: Model> engine::Model for Adapter<M> {
    fn parameters(&self) -> &engine::Parameters {
        &self.parameters
    }

    fn objective<N: Real>(&self, values: &engine::Values<N>, terms: &mut Tally<N>) {
        terms.add("model", self.model.objective(&Values(values)));
    }

    fn quantities<N: Real>(&self, values: &engine::Values<N>, quantities: &mut Tally<N>) {
        self.model.report(&Values(values), &mut Report(quantities));
    }
}
