//! Estimation for any model: parameters, the minimiser, the covariance and the verdict on a fit.

mod bfgs;
mod coordinates;
mod covariance;
mod descent;
mod distribution;
mod errors;
mod examination;
mod fit;
mod jitter;
mod laplace;
mod lbfgs;
mod line_search;
mod model;
mod newton;
mod objective;
mod parameter;
mod plateau;
pub(crate) mod posterior;
pub(crate) mod profile;
pub(crate) mod random;
mod region;
pub(crate) mod residual_tests;
mod ridge;
pub(crate) mod roots;
mod search;
pub(crate) mod statistics;
mod verdict;

pub(crate) use covariance::invert;
pub(crate) use distribution::Distribution;
pub(crate) use errors::quadratic_form;
pub(crate) use fit::{Estimate, Fit, FitOptions, Optimiser, SAME_OPTIMUM, cold_search, fit, gradient_error};
pub(crate) use jitter::jittered_starts;
pub(crate) use model::{Model, Tally, Values};
pub(crate) use objective::Objective;
pub(crate) use parameter::{Parameter, ParameterId, Parameters};
pub(crate) use search::{NotFinite, Optimum, WarmStart, minimise, objective_at_start, refit};
pub(crate) use verdict::{CONVERGED, Verdict};

#[cfg(test)]
mod tests;
