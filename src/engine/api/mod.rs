//! What a model of one's own is written with. These types wrap the engine's, which stay free to change.

mod adapter;
mod array;
mod composition;
pub mod density;
mod distribution;
mod family;
mod fit;
mod gaussian;
pub mod math;
pub(crate) mod model;
mod objective;
mod parameter;
mod recording;
mod residuals;
mod simulation;
mod sparse;
mod statement;

pub(crate) use adapter::Adapter;
pub use array::Array;
pub use composition::Composition;
pub use distribution::Distribution;
pub use fit::Fit;
pub use gaussian::Gaussian;
pub use model::{Model, Report, Values};
pub use objective::Objective;
pub use parameter::Parameter;
pub use recording::Recording;
pub use simulation::Simulated;
pub use sparse::Sparse;
