//! The axes that the sampler moves along: u = centre + L^-T z, where L L' is the mean Hessian at
//! some points of the posterior. That makes z nearly standard normal, however u is correlated.

use crate::ad::{Tape, Var};
use nalgebra::DMatrix;

pub(super) type Energy<'a> = &'a (dyn Fn(&[Var]) -> Vec<Var> + Sync);

/// Beyond this size, finding the axes costs more than they save.
const LARGEST: usize = 700;
/// Any L gives the same posterior, so entries under this share of their row's diagonal are dropped.
const NEGLIGIBLE: f64 = 0.002;

/// A column of L.
struct Column {
    /// Its own coordinate.
    at: usize,
    /// One over the diagonal.
    scale: f64,
    /// The later coordinates, with their entries over the diagonal.
    below: Vec<(usize, f64)>,
}

pub(super) struct Frame {
    pub centre: Vec<f64>,
    /// Empty if z is only u less the centre.
    columns: Vec<Column>,
}

impl Frame {
    /// The coordinates that come last in `order` move by their own marginal, with the earlier ones
    /// following. The scalars should be last, which also keeps L sparse.
    pub(super) fn new(energy: Energy, centre: Vec<f64>, order: &[usize], points: &[&[f64]]) -> Frame {
        let size = centre.len();
        let hessians = points.iter().filter(|_| size <= LARGEST).map(|u| Tape::record(u, energy).hessian(u));
        let total = hessians
            .filter(|hessian| hessian.iter().all(|h| h.is_finite()))
            .reduce(|total, hessian| total + hessian);
        let columns = total.and_then(|total| {
            // Away from a mode, some curvatures are small or negative.
            let mut eigen =
                DMatrix::from_fn(size, size, |i, j| total[(order[i], order[j])] / points.len() as f64)
                    .symmetric_eigen();
            eigen.eigenvalues.apply(|curvature| *curvature = curvature.abs().max(0.1));
            let factor = eigen.recompose().cholesky()?.unpack();
            let column = |j: usize| {
                let kept = (j + 1..size).filter(|&i| factor[(i, j)].abs() > NEGLIGIBLE * factor[(i, i)]);
                Column {
                    at: order[j],
                    scale: 1.0 / factor[(j, j)],
                    below: kept.map(|i| (order[i], factor[(i, j)] / factor[(j, j)])).collect(),
                }
            };
            Some((0..size).map(column).collect())
        });
        Frame { centre, columns: columns.unwrap_or_default() }
    }

    pub(super) fn is_scaled(&self) -> bool {
        !self.columns.is_empty()
    }

    /// The z of a point.
    pub(super) fn locate(&self, u: &[f64]) -> Vec<f64> {
        let mut z: Vec<f64> = u.iter().zip(&self.centre).map(|(u, centre)| u - centre).collect();
        for column in &self.columns {
            z[column.at] = (z[column.at] + column.times(&z)) / column.scale;
        }
        z
    }

    pub(super) fn place(&self, z: &[f64], u: &mut [f64]) {
        u.copy_from_slice(z);
        for column in self.columns.iter().rev() {
            u[column.at] = u[column.at] * column.scale - column.times(u);
        }
        u.iter_mut().zip(&self.centre).for_each(|(u, centre)| *u += centre);
    }

    /// The slopes of the log density in z, from those of the energy in u.
    pub(super) fn pull(&self, of_energy: &[f64], slopes: &mut [f64]) {
        slopes.iter_mut().zip(of_energy).for_each(|(slope, of_energy)| *slope = -of_energy);
        for Column { at, scale, below } in &self.columns {
            let own = slopes[*at];
            below.iter().for_each(|&(i, entry)| slopes[i] -= entry * own);
            slopes[*at] = own * scale;
        }
    }
}

impl Column {
    /// From the far end, since the nearest coordinate is the last to be ready.
    fn times(&self, vector: &[f64]) -> f64 {
        self.below.iter().rev().map(|&(i, entry)| entry * vector[i]).sum()
    }
}
