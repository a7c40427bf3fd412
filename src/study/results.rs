//! What a study gives back of a step.

use crate::engine::{self, Estimate, Parameters};
use crate::results::{CatchLimit, Content, Output, Table};
use serde_json::Value as Json;
use std::sync::Arc;

/// The results of one step.
#[derive(Clone)]
pub struct Results {
    pub(super) output: Arc<Output>,
    pub(super) parameters: Parameters,
}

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
    fn of(parameters: &Parameters, fit: &engine::Fit) -> Fit {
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

impl Results {
    /// The fit, if this step made one.
    pub fn fit(&self) -> Option<Fit> {
        self.output.state.fit().map(|fit| Fit::of(&self.parameters, fit))
    }

    /// The posterior draws of a parameter or an element, such as `k`, one chain after another.
    pub fn draws(&self, name: &str) -> Option<&[f64]> {
        Some(&self.output.state.draws()?.cells[self.parameters.cell_names().position(|own| own == name)?])
    }

    /// The catch advice, if this step has just given any.
    pub fn catch_limits(&self) -> &[CatchLimit] {
        &self.output.catch_limits
    }

    /// Each table with its name. A result folder holds it as `NAME.csv`.
    pub fn tables(&self) -> impl Iterator<Item = (&str, &Table)> {
        self.output.tables()
    }

    /// The table of this name, such as `status`.
    pub fn table(&self, name: &str) -> Option<&Table> {
        self.tables().find(|(own, _)| *own == name).map(|(_, table)| table)
    }

    /// One of the other files that this step has just made, such as `model.par` or `report.html`.
    pub fn file(&self, name: &str) -> Option<&[u8]> {
        self.output.files.iter().find_map(|(own, content)| match content {
            Content::Bytes(bytes) if own == name => Some(&bytes[..]),
            _ => None,
        })
    }

    /// A number of the step's summary, by its keys in `STEP.json`, such as `["mohn_rho", "ssb"]`.
    pub fn number(&self, keys: &[&str]) -> Option<f64> {
        keys.iter().fold(&self.output.summary, |json, key| &json[key]).as_f64()
    }

    /// The reasons to doubt these results.
    pub fn warnings(&self) -> Vec<&str> {
        self.output.summary["warnings"].as_array().into_iter().flatten().filter_map(Json::as_str).collect()
    }
}
