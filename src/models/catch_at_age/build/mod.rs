//! From the keys of a model file and its tables to a checked stock.

mod advice;
mod benchmarks;
pub(crate) mod builder;
mod compositions;
mod curves;
pub(crate) mod fleets;
mod formulas;
mod gaps;
mod indices;
pub(crate) mod observations;
mod ranges;
mod recruitment;
mod series;
mod slips;
mod stock;
mod units;

pub(super) use advice::build as plan;
pub(super) use stock::build as stock;
