//! Automatic differentiation for fitting statistical models, and fish stock assessments built on it.
//!
//! A [`Study`] runs the assessments of the `otolith` command from a program. For a model of your own, give
//! its parameters and its negative log-likelihood, and [`run`] gives it estimates, standard errors,
//! profiles and posterior samples. Marking a parameter as [random](Parameter::random) integrates it out.
//!
//! ```no_run
#![doc = include_str!("../templates/rust/main.rs")]
//! ```

#![warn(missing_docs)]
// Without the assessments, only what a model of one's own needs is used.
#![cfg_attr(not(feature = "assessments"), allow(dead_code, unused_imports, unused_macros))]

mod ad;
mod analysis;
mod cli;
mod engine;
#[cfg(any(fuzzing, test))]
#[doc(hidden)]
pub mod fuzz;
#[cfg(feature = "assessments")]
mod import;
mod input;
#[cfg(feature = "assessments")]
#[doc(hidden)]
pub mod measure;
mod models;
#[cfg(feature = "assessments")]
mod report;
mod results;
mod store;
mod study;
mod words;

pub use ad::Real;
pub use analysis::parametric::LaplaceCheck;
pub use cli::{run, set_threads};
pub use engine::Estimate;
pub use engine::api::{
    Array, Composition, Distribution, Fit, Gaussian, Model, Objective, Parameter, Recording, Report,
    Simulated, Sparse, Values, density, math,
};
pub use engine::one_step::Prediction;
pub use engine::random::Random;
pub use input::{Data, Error};
pub use results::{CatchLimit, Cell, Event, Failure, Table};
pub use study::{Estimator, Results, fit};
#[cfg(feature = "assessments")]
pub use {
    cli::{example, main, main_as},
    study::{Comparison, Import, Step, Study},
};
