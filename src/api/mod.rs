//! The library's public face: what a model of one's own is written with. It is kept apart from the
//! engine's own types, which are free to change.

mod data;
pub mod density;
mod model;
mod real;

pub use data::{Data, Error, Random};
pub(crate) use model::Adapter;
pub use model::{Model, Parameter, Report, Values};
pub use real::Real;
