//! Projections beyond the last year, and the catch advice that rests on them.

mod advice;
mod ensemble;
mod harvest;
mod long_run;
mod outlook;
mod p_star;
mod plan;
mod rebuilding;
mod simulation;

pub(crate) use advice::{Advice, Figure, Statistic, advise, own_ofls};
pub(crate) use long_run::LongRun;
pub(crate) use outlook::Outlook;
pub(crate) use plan::{
    ControlRule, FixedCatches, FleetCatch, Harvest, Method, NamedF, Plan, Rebuild, Recruits, Shares,
    Simulation,
};
pub(crate) use simulation::{Simulated, simulate};
