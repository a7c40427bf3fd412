//! State-space surplus-production models, and the risk of overfishing that follows from them.

mod assessment;
pub(crate) mod curves;
pub(crate) mod dynamics;
pub(crate) mod keys;
mod nodes;
mod objective;
pub(crate) mod posterior;
pub(crate) mod results;
pub(crate) mod risk;
pub(crate) mod steps;
pub(crate) mod stock;

pub(crate) use dynamics::HIGHEST_RATE;
pub(crate) use objective::Production;
pub(super) use steps::KIND;

#[cfg(test)]
mod tests;
