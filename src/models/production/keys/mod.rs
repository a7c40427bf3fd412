//! The keys of the model file, and the stock that they describe.

pub(crate) mod risk;
mod series;
pub(crate) mod slips;
pub(crate) mod stock;
pub(crate) mod unknowns;

use crate::analysis::sample::SampleSpec;
use crate::input::variants::{RetroSpec, SensitivitySpec};
use crate::input::{At, model_file};

model_file! {
    /// A surplus-production assessment.
    struct ProductionFile {
        /// The stock, its data and its priors.
        production: At<stock::ProductionSpec>,
        /// Sampling of the posterior.
        sample: Option<At<SampleSpec>>,
        /// Projections and the risk of overfishing.
        risk: Option<At<risk::RiskSpec>>,
        /// The retrospective analysis.
        retro: Option<At<RetroSpec>>,
        /// Sensitivity runs.
        sensitivity: Option<SensitivitySpec>,
    }
}
