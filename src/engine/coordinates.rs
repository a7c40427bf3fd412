//! The minimiser's coordinates: the cells that a phase estimates, each over a power of two that
//! brings it near 1 if it is very large or very small.

use super::laplace::Fault;
use super::region::Region;
use super::{Estimable, Parameter, Parameters, Values};
use crate::ad::Real;

#[derive(Clone)]
pub(super) struct Coordinates<'a> {
    pub parameters: &'a Parameters,
    /// The cell of each coordinate.
    pub cells: Vec<usize>,
    pub scales: Vec<f64>,
    /// A guess at each coordinate's standard error.
    pub spreads: Vec<f64>,
    pub region: Region,
    /// The cells of the random effects, which are integrated out.
    pub random: Vec<usize>,
    phase: u32,
    /// Every cell; those that are no coordinate stay at these values.
    others: Vec<f64>,
}

/// The size of a parameter's values: that of its start, or else of its bounds.
fn magnitude(parameter: &Parameter) -> f64 {
    let start = parameter.start.iter().fold(0.0, |size: f64, start| size.max(start.abs()));
    let bound = parameter.lower.abs().max(parameter.upper.abs());
    match start {
        100.0.. => start,
        _ if parameter.is_size && start > 0.0 => start,
        _ if bound < 0.01 => bound,
        _ if start > 0.0 && start < 0.01 && parameter.lower >= 0.0 => start,
        _ => 1.0,
    }
}

impl<'a> Coordinates<'a> {
    pub(super) fn new(parameters: &'a Parameters, values: &[f64], phase: u32) -> Self {
        let (mut cells, mut scales, mut spreads) = (Vec::new(), Vec::new(), Vec::new());
        let (mut region, mut random) = (Region::default(), Vec::new());
        for (parameter, own) in parameters.iter().filter(|(parameter, _)| parameter.is_estimated_in(phase)) {
            if parameter.is_random {
                random.extend(own);
                continue;
            }
            let scale = f64::from_bits(magnitude(parameter).max(1e-300).to_bits() & 0x7ff << 52);
            let (lower, upper) = (parameter.lower / scale, parameter.upper / scale);
            let range = upper - lower;
            if parameter.sums_to_zero {
                region.zero_sums.push(cells.len()..cells.len() + own.len());
            }
            for (cell, start) in own.zip(&parameter.start) {
                cells.push(cell);
                scales.push(scale);
                spreads.push(parameter.spread.map_or((range / 50.0).min(0.2), |spread| spread / scale));
                region.lower.push(lower);
                region.upper.push(upper);
                region.reach.push((range / 4.0).min(2.0 + (start / scale).abs()));
            }
        }
        Coordinates { parameters, cells, scales, spreads, region, random, phase, others: values.to_vec() }
    }

    /// Holds one cell at a value, by bounds that meet there.
    pub(super) fn pin(&mut self, cell: usize, value: f64) {
        self.others[cell] = value;
        self.random.retain(|&random| random != cell);
        if let Ok(i) = self.cells.binary_search(&cell) {
            self.region.lower[i] = value / self.scales[i];
            self.region.upper[i] = value / self.scales[i];
        }
    }

    /// The point of the region nearest to these values of the cells.
    pub(super) fn point(&self, values: &[f64]) -> Vec<f64> {
        let mut x: Vec<f64> =
            self.cells.iter().zip(&self.scales).map(|(&cell, scale)| values[cell] / scale).collect();
        self.region.admit(&mut x);
        x
    }

    pub(super) fn with_random_starts(&self, model: &dyn Estimable, x: &[f64]) -> Vec<f64> {
        if self.random.is_empty() {
            return x.into();
        }
        let mut cells = self.values(x).cells;
        model.settle_effects(&mut cells, self.phase);
        x.iter().copied().chain(self.random.iter().map(|&cell| cells[cell])).collect()
    }

    /// From the coordinates, which the random effects may follow.
    pub(super) fn values<N: Real>(&self, x: &[N]) -> Values<'a, N> {
        let mut values = Values::new(self.parameters, &self.others);
        for ((&cell, &scale), &x) in self.cells.iter().zip(&self.scales).zip(x) {
            values.cells[cell] = x * scale;
        }
        for (&cell, &u) in self.random.iter().zip(&x[self.cells.len()..]) {
            values.cells[cell] = u;
        }
        values.phase = self.phase;
        values
    }

    /// The coordinates in the order that makes sweeps short: the scalars, and then the rest by label.
    pub(super) fn by_time(&self) -> Vec<usize> {
        self.order_of(&self.cells)
    }

    /// The same, with the random effects among them.
    pub(super) fn all_by_time(&self) -> Vec<usize> {
        self.order_of(&[&self.cells[..], &self.random].concat())
    }

    fn order_of(&self, cells: &[usize]) -> Vec<usize> {
        let mut order: Vec<usize> = (0..cells.len()).collect();
        order.sort_by_cached_key(|&i| {
            let (parameter, index) = self.parameters.owner(cells[i]);
            parameter.labels.get(index)
        });
        order
    }

    pub(super) fn describe(&self, fault: Option<&Fault>) -> Option<String> {
        fault.map(|fault| fault.describe(|effect| self.parameters.cell_name(self.random[effect])))
    }

    pub(super) fn name(&self, coordinate: usize) -> String {
        self.parameters.cell_name(self.cells[coordinate])
    }
}
