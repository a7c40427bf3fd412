//! The risk of overfishing from assumed distributions, with nothing fitted. It projects as a production model does.

mod keys;
pub(crate) mod steps;
mod trajectories;

pub(super) use steps::KIND;
