//! The keys of the model file. Each declaration gives both a reader and a part of the schema.

pub(crate) mod advice;
pub(crate) mod at_age;
pub(crate) mod benchmarks;
pub(crate) mod compositions;
pub(crate) mod curves;
pub(crate) mod deviations;
pub(crate) mod fleets;
pub(crate) mod indices;
pub(crate) mod lengths;
pub(crate) mod pools;
pub(crate) mod recruitment;
pub(crate) mod samples;
pub(crate) mod series;
pub(crate) mod stock;
pub(crate) mod units;

use crate::analysis::jitter::JitterSpec;
use crate::analysis::profile_keys::ProfileSpec;
use crate::analysis::reweight::ReweightSpec;
use crate::analysis::sample::SampleSpec;
use crate::analysis::selftest::SelftestSpec;
use crate::analysis::trial_keys::McbSpec;
use crate::input::variants::{RetroSpec, SensitivitySpec};
use crate::input::{At, Count, choice, limits, model_file, section};
use advice::AbcSpec;
use stock::StockSpec;

model_file! {
    /// A catch-at-age assessment.
    struct CatchAtAgeFile {
        /// The stock, its data and its parameters.
        catch_at_age: At<StockSpec>,
        /// How to minimise.
        fit: Option<FitSpec>,
        /// The Monte Carlo/bootstrap.
        mcb: Option<McbSpec>,
        /// Sampling of the posterior.
        sample: Option<At<SampleSpec>>,
        /// Projections and catch advice.
        abc: Option<At<AbcSpec>>,
        /// The retrospective analysis.
        retro: Option<At<RetroSpec>>,
        /// Sensitivity runs.
        sensitivity: Option<At<SensitivitySpec>>,
        /// Likelihood profiles.
        profile: Option<ProfileSpec>,
        /// Fits from jittered starts.
        jitter: Option<JitterSpec>,
        /// Iterated data weights.
        reweight: Option<ReweightSpec>,
        /// Fits to data simulated from the base fit.
        selftest: Option<SelftestSpec>,
        /// One-step-ahead and process residuals; write `residuals: {}`.
        residuals: Option<recruitment::NoKeys>,
    }
}

section! {
    /// How to minimise.
    struct FitSpec {
        /// `bfgs` (the default), or `lbfgs` for argmin's L-BFGS as a second opinion.
        optimiser: OptimiserName = OptimiserName::Bfgs,
        /// Stops the search after so many gradients; by default only far beyond need.
        max_gradients: Option<Count<{ 100 * limits::TRIALS }>>,
    }
}

choice! {
    enum OptimiserName {
        Bfgs = "bfgs",
        Lbfgs = "lbfgs",
    }
}
