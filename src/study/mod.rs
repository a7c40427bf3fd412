//! The public face of an assessment, and the one driver of every kind's steps.

#[cfg(feature = "assessments")]
mod api;
#[cfg(feature = "assessments")]
mod assess;
mod context;
pub(crate) mod merge;
#[cfg(feature = "assessments")]
mod results;
mod run;
mod trials;

#[cfg(feature = "assessments")]
pub use api::{Step, Study};
pub(crate) use context::Context;
#[cfg(feature = "assessments")]
pub use results::{Fit, Results};
pub(crate) use run::{Reuse, Run};
