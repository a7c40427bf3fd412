//! How to sample a posterior, for any kind of model.

use super::read::{At, section};
use super::values::{Count, Probability};
use super::{Problems, limits};
use crate::engine::posterior::SampleSettings;

section! {
    /// How to sample the posterior.
    struct SampleSpec {
        /// The number of chains; 4 by default.
        chains: Count<{ limits::CHAINS }> = Count(DEFAULTS.chains),
        /// The iterations that tune each chain and are then dropped; 600 by default.
        warmup: Count<{ limits::DRAWS }> = Count(DEFAULTS.warmup),
        /// The draws kept from each chain; 2500 by default.
        draws: Count<{ limits::DRAWS }> = Count(DEFAULTS.draws),
        /// Keeps one iteration in so many; 1 by default.
        thin: Count<1000> = Count(DEFAULTS.thin),
        /// Higher values give smaller steps and fewer divergences; 0.9 by default.
        target_acceptance: Probability = Probability(DEFAULTS.target_acceptance),
        /// A draw takes at most 2 to this power of steps; 10 by default.
        max_depth: Count<15> = Count(DEFAULTS.max_depth as usize),
        /// Whether draws.csv also holds every element of every vector; false by default.
        save_vectors: bool = false,
    }
}

pub(crate) const DEFAULTS: SampleSettings =
    SampleSettings { chains: 4, warmup: 600, draws: 2500, thin: 1, target_acceptance: 0.9, max_depth: 10 };

#[derive(Clone)]
pub(crate) struct Sampling {
    pub settings: SampleSettings,
    pub save_vectors: bool,
}

impl Sampling {
    /// Why these settings cannot be run for a model of so many cells, if they cannot.
    pub(crate) fn fault(&self, cells: usize) -> Option<String> {
        let SampleSettings { chains, warmup, draws, target_acceptance, .. } = self.settings;
        if warmup < 50 || draws < 20 {
            return Some("a chain needs at least 50 iterations of warm-up and 20 draws".into());
        }
        if !(0.0 < target_acceptance && target_acceptance < 1.0) {
            return Some("the target acceptance must be between 0 and 1".into());
        }
        let most = limits::DRAWN_VALUES;
        (chains * draws * cells > most).then(|| format!("chains times draws times the model's {cells} values are more than the limit of {most}; use `thin`"))
    }
}

pub(super) fn build(
    spec: Option<&At<SampleSpec>>,
    cells: usize,
    problems: &mut Problems,
) -> Option<Sampling> {
    let Some(spec) = spec else { return Some(Sampling { settings: DEFAULTS, save_vectors: false }) };
    let settings = SampleSettings {
        chains: spec.chains.0,
        warmup: spec.warmup.0,
        draws: spec.draws.0,
        thin: spec.thin.0,
        target_acceptance: spec.target_acceptance.0,
        max_depth: spec.max_depth.0 as u32,
    };
    let sampling = Sampling { settings, save_vectors: spec.save_vectors };
    sampling.fault(cells).map_or(Some(sampling), |cause| problems.error(&spec.place, cause))
}
