//! The keys of the model file, and the stock that they describe.

mod beliefs;
mod curve;
mod indices;
pub(crate) mod risk;
mod series;
pub(crate) mod slips;
pub(crate) mod stock;
pub(crate) mod unknowns;

use crate::analysis::jitter::JitterSpec;
use crate::analysis::profile_keys::ProfileSpec;
use crate::analysis::sample::SampleSpec;
use crate::analysis::selftest::SelftestSpec;
use crate::input::variants::{RetroSpec, SensitivitySpec};
use crate::input::{At, Either, model_file, section};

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
        /// Makes `fit` a fit by maximum likelihood, which `assess` then adds: true, or its keys.
        maximum_likelihood: Option<Either<bool, LikelihoodSpec>>,
        /// Profiles of that likelihood.
        profile: Option<ProfileSpec>,
        /// Fits of it from jittered starts.
        jitter: Option<JitterSpec>,
        /// Fits of it to simulated data.
        selftest: Option<SelftestSpec>,
    }
}

section! {
    /// A fit by maximum likelihood, with the states integrated out.
    struct LikelihoodSpec {
        /// Whether the priors are penalties; true by default. If not, they give only starts and bounds.
        priors: bool = true,
    }
}
