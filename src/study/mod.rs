//! The public face of an assessment, and the one driver of every kind's steps.

#[cfg(feature = "assessments")]
pub(crate) mod api;
#[cfg(feature = "assessments")]
pub(crate) mod archive;
#[cfg(feature = "assessments")]
mod assess;
#[cfg(feature = "assessments")]
mod compare;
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
#[cfg(feature = "assessments")]
pub use compare::Comparison;
pub(crate) use context::Context;
pub use estimator::{Estimator, fit};
#[cfg(feature = "assessments")]
pub use import::Import;
pub use results::Results;
