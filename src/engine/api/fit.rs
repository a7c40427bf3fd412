//! The typed results of a fit.

use crate::engine::{self, Estimate, Parameters};

/// A fit by maximum likelihood.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fit {
    /// Whether it reached an optimum. If not, its values are not estimates.
    pub converged: bool,
    /// The negative log-likelihood, with any priors and penalties.
    pub objective: f64,
    /// The largest gradient at the end of the search.
    pub max_gradient: f64,
    /// Each term of the objective, by name.
    pub terms: Vec<(String, f64)>,
    /// Every element of every parameter, fixed ones too.
    pub parameters: Vec<Estimate>,
    /// The derived quantities, such as benchmarks and yearly series.
    pub quantities: Vec<Estimate>,
    /// The positions in `parameters` of the estimated values, and their covariance by rows.
    pub covariance: Option<(Vec<usize>, Vec<f64>)>,
}

impl Fit {
    pub(crate) fn of(parameters: &Parameters, fit: &engine::Fit) -> Fit {
        let estimate = |(cell, (&value, &se)): (usize, (&f64, &Option<f64>))| {
            let (parameter, index) = parameters.owner(cell);
            Estimate { name: parameter.name.clone(), label: parameter.labels.get(index).copied(), value, se }
        };
        Fit {
            converged: fit.verdict.converged,
            objective: fit.optimum.objective,
            max_gradient: fit.optimum.max_gradient,
            terms: fit.terms.clone(),
            parameters: fit.optimum.cells.iter().zip(&fit.errors).enumerate().map(estimate).collect(),
            quantities: fit.quantities.clone(),
            covariance: fit.covariance.as_ref().map(|own| (own.cells.clone(), own.matrix.as_slice().into())),
        }
    }

    /// The scalar quantity or parameter of this name, such as `f_msy`.
    pub fn scalar(&self, name: &str) -> Option<&Estimate> {
        self.quantities.iter().chain(&self.parameters).find(|own| own.name == name && own.label.is_none())
    }

    /// The elements of the series or vector of this name, such as `ssb`.
    pub fn series(&self, name: &str) -> Vec<&Estimate> {
        self.quantities
            .iter()
            .chain(&self.parameters)
            .filter(|own| own.name == name && own.label.is_some())
            .collect()
    }
}
