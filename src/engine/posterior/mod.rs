//! Samples any model's posterior, by NUTS on the tape's gradients.

mod chain;
pub(crate) mod convergence;
mod frame;
mod nodes;
mod transform;

pub(crate) use chain::{SampleSettings, sample};

use super::{ParameterId, Parameters};
use crate::ad::Array;
use serde::{Deserialize, Serialize};

/// Every cell in every kept draw. The draws are in order within chains, one chain after another.
#[derive(Serialize, Deserialize)]
pub(crate) struct Draws {
    pub chains: usize,
    /// One array for each cell.
    pub cells: Vec<Array<f64>>,
    pub divergent: Vec<bool>,
    /// Warm-up included.
    pub gradients: u64,
    /// How many draws stopped at the depth limit of the tree.
    pub deepest: usize,
}

impl Draws {
    pub(crate) fn len(&self) -> usize {
        self.divergent.len()
    }

    /// The draws of each element of a parameter.
    pub(crate) fn of(&self, parameters: &Parameters, id: ParameterId) -> &[Array<f64>] {
        &self.cells[parameters.cells(id)]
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
            ..*self
        }
    }
}

#[cfg(test)]
mod tests;
