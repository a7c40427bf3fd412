//! Estimation for any model: parameters, the minimiser, the covariance and the verdict on a fit.

pub(crate) mod api;
mod bfgs;
pub(crate) mod bias;
mod coordinates;
mod covariance;

mod descent;
mod distribution;
mod errors;
mod examination;
mod fit;
mod inversion;
mod jitter;
pub(crate) mod laplace;
mod lbfgs;
mod line_search;
mod marginal;
pub(crate) mod model;
mod newton;
mod normal;
mod objective;
pub(crate) mod one_step;
mod parameter;
mod plateau;
pub(crate) mod posterior;
pub(crate) mod profile;
mod quadrature;
pub(crate) mod random;
mod recorded;
mod region;
pub(crate) mod residual_tests;
mod ridge;
pub(crate) mod roots;
mod search;
pub(crate) mod statistics;
pub(crate) mod verdict;
mod warm_start;

pub(crate) use distribution::Distribution;
pub use errors::Estimate;
pub(crate) use errors::quadratic_form;
pub(crate) use fit::{
    Covariance, Fit, FitOptions, Optimiser, SAME_OPTIMUM, cold_search, fit, gradient_error, refit,
};
pub(crate) use inversion::invert;
pub(crate) use jitter::jittered_starts;
pub(crate) use model::{Cancellable, Estimable, Model, Stop, Tally, Values};
pub(crate) use normal::JointNormal;
pub(crate) use objective::Objective;
pub(crate) use parameter::{Parameter, ParameterId, Parameters};
pub(crate) use posterior::Draws;
pub(crate) use random::{Purpose, Stream};
pub(crate) use search::{NotFinite, Optimum, minimise, objective_at_start};
pub(crate) use statistics::{Sorted, mean, share};
pub(crate) use verdict::{CONVERGED, Verdict};
pub(crate) use warm_start::WarmStart;

#[cfg(test)]
mod tests;
