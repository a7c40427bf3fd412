//! The public face of an assessment, and the one driver of every kind's steps.

#[cfg(feature = "assessments")]
pub(crate) mod api;
#[cfg(feature = "assessments")]
mod assess;
mod context;
mod estimator;
#[cfg(feature = "assessments")]
mod import;
pub(crate) mod merge;
mod results;
mod run;
mod trials;

#[cfg(feature = "assessments")]
pub use api::{Step, Study};
pub(crate) use context::Context;
pub use estimator::{Estimator, fit};
#[cfg(feature = "assessments")]
pub use import::Import;
pub use results::Results;
