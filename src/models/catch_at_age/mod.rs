//! The statistical catch-at-age model, its benchmarks, its bootstrap and its projections.
//!
//! The model has four stages. To check it against `docs/equations.md`, read them in this order:
//!
//! 1. Biology: `curves`, `lengths`, `recruitment` and `deviations`.
//! 2. Fishing: `gear`, `fishing` and `solved_f`.
//! 3. Numbers: `dynamics` and `population`, with the errors of `processes` and `states`.
//! 4. Observations: `predictions`, `sampling`, `likelihood` and `objective`.
//!
//! `fishery`, `benchmarks` and `projection` then give the advice. `keys` declares the model file, `build`
//! makes a `Stock` of it, `steps` lists what can be run, and `results` lays the results out. The
//! hand-written derivatives are in `nodes`, and none is needed to follow the equations.
//!
//! Years and ages are positions from 0 unless they are `i32`s. With two sexes, values at age are the females' and then the males'.

mod assessment;
pub(crate) mod axes;
pub(crate) mod benchmarks;
mod build;
pub(crate) mod closures;
pub(crate) mod correlation;
pub(crate) mod curves;
mod deviations;
pub(crate) mod diagnostics;
pub(crate) mod dynamics;
pub(crate) mod fishery;
pub(crate) mod fishing;
mod gear;
mod keys;
mod lengths;
pub(crate) mod likelihood;
mod methods;
pub(crate) mod nodes;
mod objective;
mod one_step;
pub(crate) mod population;
pub(crate) mod predictions;
pub(crate) mod priors;
pub(crate) mod processes;
pub(crate) mod projection;
mod quantities;
pub(crate) mod ranges;
pub(crate) mod recruitment;
mod reported_f;
pub(crate) mod residuals;
mod results;
mod sampling;
mod solved_f;
pub(crate) mod solvers;
mod start;
mod states;
mod steps;
pub(crate) mod stock;
mod truncation;

pub(crate) use assessment::Assessment;
pub(crate) use axes::CurveId;
pub(crate) use axes::{Sample, Source, Span, THOUSAND_FISH};
pub(crate) use curves::Curve;
pub(crate) use gear::Gear;
pub(crate) use population::Population;
pub(crate) use residuals::{DataFit, data_fits};
pub(super) use steps::KIND;
pub(crate) use stock::Stock;
pub(crate) use stock::{Bins, Composition};

pub(crate) use results::outline::outline;
