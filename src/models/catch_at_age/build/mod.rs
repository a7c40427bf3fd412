//! From the keys of a model file and its tables to a checked stock.

mod advice;
mod at_age;
mod benchmarks;
pub(crate) mod builder;
mod by_year;
mod compositions;
mod curves;
pub(crate) mod fleets;
mod formulas;
mod gaps;
mod indices;
mod lengths;
pub(crate) mod observations;
mod others;
mod processes;
mod ranges;
mod recruitment;
mod scopes;
mod series;
mod slips;
mod sorting;
mod stock;
mod units;

pub(super) use advice::build as plan;
pub(super) use stock::build as stock;
