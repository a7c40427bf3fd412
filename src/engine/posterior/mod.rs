//! Samples any model's posterior, by NUTS on the tape's gradients.

mod chain;
pub(crate) mod convergence;
mod frame;
pub(crate) mod mixing;
mod nodes;
pub(crate) mod priors;
mod transform;

pub(crate) use chain::{SampleSettings, sample};

use crate::ad::Array;

/// Every cell in every kept draw. The draws are in order within chains, one chain after another.
pub(crate) struct Draws {
    pub chains: usize,
    /// One array for each cell.
    pub cells: Vec<Array<f64>>,
    pub divergent: Vec<bool>,
    /// Warm-up included.
    pub gradients: u64,
    /// How many draws stopped at the depth limit of the tree.
    pub deepest: usize,
    /// Empty in draws that were read back.
    pub paths: Paths,
}

/// How the sampler moved after its warm-up.
#[derive(Default)]
pub(crate) struct Paths {
    /// Those that thinning drops included.
    pub iterations: usize,
    /// The iterations in which at least one step was split.
    pub split: usize,
    /// For each draw, whether a step was split in the iteration that gave it.
    pub was_split: Vec<bool>,
    /// Each chain's E-BFMI.
    pub bfmi: Vec<f64>,
}

impl Draws {
    pub(crate) fn len(&self) -> usize {
        self.divergent.len()
    }

    /// The cells of one draw.
    pub(crate) fn row(&self, draw: usize) -> Vec<f64> {
        self.cells.iter().map(|cell| cell[draw]).collect()
    }

    /// At most so many draws, evenly spaced.
    pub(crate) fn thinned(&self, most: usize) -> Draws {
        let count = most.min(self.len());
        let picks = || (0..count).map(|k| k * self.len() / count);
        Draws {
            cells: self.cells.iter().map(|cell| picks().map(|draw| cell[draw]).collect()).collect(),
            divergent: picks().map(|draw| self.divergent[draw]).collect(),
            chains: 1,
            paths: Paths::default(),
            ..*self
        }
    }
}

#[cfg(test)]
mod funnel_tests;
#[cfg(test)]
mod tests;
