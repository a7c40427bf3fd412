//! Automatic differentiation for fitting statistical models, and fish stock assessments built on it.
//!
//! The assessments are run by the `otolith` command. This library is for a model of your own: give
//! its parameters and its negative log-likelihood, and [`run`] gives it estimates, standard errors,
//! profiles and posterior samples. Marking a parameter as [random](Parameter::random) integrates it out.
//!
//! ```no_run
#![doc = include_str!("../templates/rust/main.rs")]
//! ```

#![warn(missing_docs)]

mod ad;
mod catch_at_age;
mod cli;
mod cpue;
mod engine;
#[cfg(any(fuzzing, test))]
#[doc(hidden)]
pub mod fuzz;
mod input;
#[doc(hidden)]
pub mod measure;
mod production;
mod report;
mod words;

pub use ad::Real;
pub use cli::{main, run};
pub use engine::api::{Model, Parameter, Report, Values};
pub use engine::density;
pub use engine::random::Random;
pub use input::{Data, Error};
