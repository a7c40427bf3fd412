//! State-space surplus-production models, and the risk of overfishing that follows from them.

pub(crate) mod curves;
mod dynamics;
mod nodes;
mod objective;
pub(crate) mod posterior;
pub(crate) mod risk;
pub(crate) mod simulation;
pub(crate) mod stock;

pub(crate) use dynamics::HIGHEST_RATE;
pub(crate) use objective::Production;
