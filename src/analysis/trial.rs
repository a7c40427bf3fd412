//! One trial of a bootstrap, and all of them together.

use std::any::Any;
use std::sync::Arc;

/// A trial has converged when its largest gradient is under this.
pub(crate) const TRIAL_TOLERANCE: f64 = 1e-3;

pub(crate) const KEPT: &str = "kept";

pub(crate) const NOT_CONVERGED: &str = "not_converged";

/// The stock cannot replace itself under the initial F.
pub(crate) const INITIAL_COLLAPSE: &str = "initial_collapse";

pub(crate) const IMPOSSIBLE_DRAW: &str = "impossible_draw";

pub(crate) const OUT_OF_RANGE: &str = "out_of_range";

#[derive(Clone, Debug)]
pub(crate) struct Trial {
    /// From 1.
    pub number: u64,
    /// The values drawn for this trial, in the model file's order.
    pub draws: Vec<f64>,
    pub gradients: u64,
    pub best: Refit,
    /// What the first start gave, if another start beat it.
    pub first: Option<Refit>,
}

impl Trial {
    pub(crate) fn refits(&self) -> impl Iterator<Item = &Refit> {
        std::iter::once(&self.best).chain(&self.first)
    }

    pub(crate) fn without_outlooks(mut self) -> Trial {
        std::iter::once(&mut self.best).chain(&mut self.first).for_each(|refit| refit.outlook = None);
        self
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Refit {
    /// "kept", or why not.
    pub status: String,
    pub objective: f64,
    pub max_gradient: f64,
    pub on_a_bound: bool,
    /// Which parameters are, each with its side.
    pub bounds_reached: Vec<String>,
    /// In the order of [`Design::columns`].
    pub quantities: Vec<f64>,
    /// What the kind needs for its projections; only if kept.
    pub outlook: Option<Arc<dyn Any + Send + Sync>>,
}

impl Refit {
    pub(crate) fn outlook<T: Any>(&self) -> Option<&T> {
        self.outlook.as_ref()?.downcast_ref()
    }
}

/// What all the trials of a bootstrap have in common.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Design {
    pub starts: usize,
    /// The quantities and parameters that each trial keeps.
    pub columns: Vec<String>,
    /// The paths of the values that each trial draws.
    pub draws: Vec<String>,
    /// The F and SSB benchmarks of the limit, for reading.
    pub limit_labels: [String; 2],
}

/// All the trials of a run, in order.
pub(crate) struct Ensemble {
    pub design: Design,
    pub seed: u64,
    /// The revision of the numerics that made them.
    pub numerics: u32,
    pub trials: Vec<Trial>,
}
