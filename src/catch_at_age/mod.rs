//! The statistical catch-at-age model, its benchmarks, its bootstrap and its projections.
//!
//! To check it against `docs/equations.md`, read in this order: `curves`, `recruitment`,
//! `dynamics`, `population`, `predictions`, `likelihood`, `objective`, `fishery`, `benchmarks`.
//! Years and ages are positions from 0 unless they are `i32`s.

pub(crate) mod axes;
pub(crate) mod benchmarks;
pub(crate) mod bootstrap;
pub(crate) mod closures;
pub(crate) mod curves;
pub(crate) mod diagnostics;
mod dynamics;
pub(crate) mod fishery;
pub(crate) mod fishing;
pub(crate) mod likelihood;
pub(crate) mod nodes;
mod objective;
pub(crate) mod population;
pub(crate) mod predictions;
pub(crate) mod projection;
mod quantities;
pub(crate) mod ranges;
pub(crate) mod recruitment;
pub(crate) mod residuals;
pub(crate) mod solvers;
mod start;
pub(crate) mod stock;
mod truncation;

pub(crate) use stock::Stock;
