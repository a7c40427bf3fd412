//! State-space surplus-production models, and the risk of overfishing that follows from them.

mod assessment;
pub(crate) mod curves;
pub(crate) mod dynamics;
pub(crate) mod keys;
mod nodes;
mod objective;
pub(crate) mod posterior;
mod residuals;
pub(crate) mod results;
pub(crate) mod risk;
mod simulation;
pub(crate) mod steps;
pub(crate) mod stock;
mod unknowns;

pub(crate) use dynamics::HIGHEST_RATE;
pub(super) use steps::KIND;
pub(crate) use unknowns::Production;

#[cfg(test)]
mod tests;
