//! From a Hessian to a covariance, or to the reason why there is none.

use super::bfgs::confine;
use super::inversion::invert_triangle;
use super::region::Region;
use crate::ad::kernels;
use nalgebra::DMatrix;

/// With the Hessian scaled to a unit diagonal, a pivot or eigenvalue under this counts as flat.
const FLAT: f64 = 1e-9;

/// A Hessian over the free coordinates, scaled to a unit diagonal. Each zero-sum block's vector of
/// ones is given a curvature of its own, which makes the matrix invertible and changes nothing else.
pub(super) struct Curvature {
    region: Region,
    is_free: Vec<bool>,
    free: Vec<usize>,
    scales: Vec<f64>,
    scaled: DMatrix<f64>,
    /// The log determinant that the scaling and the added curvature account for.
    log_offset: f64,
}

/// An eigenvalue, and the coordinates that make up most of its vector, with their loadings.
pub(super) type Direction = (f64, Vec<(usize, f64)>);

/// The inverse of a Hessian, with zeros for the coordinates that were not free.
pub(super) struct Inverse {
    pub matrix: DMatrix<f64>,
    pub log_determinant_of_hessian: f64,
}

impl Curvature {
    pub(super) fn new(mut hessian: DMatrix<f64>, region: Region, is_free: Vec<bool>) -> Self {
        confine(&mut hessian, &region, |i| is_free[i]);
        let mut log_offset = 0.0;
        for block in &region.zero_sums {
            let members: Vec<usize> = block.clone().filter(|&i| is_free[i]).collect();
            let count = members.len().max(1) as f64;
            let typical = members.iter().map(|&i| hessian[(i, i)].abs()).sum::<f64>() / count;
            let typical = if typical > 0.0 { typical } else { 1.0 };
            for (&i, &j) in members.iter().flat_map(|i| members.iter().map(move |j| (i, j))) {
                hessian[(i, j)] += typical / count;
            }
            log_offset -= kernels::ln(typical);
        }
        let free: Vec<usize> = (0..region.len()).filter(|&i| is_free[i]).collect();
        let scale =
            |&i: &usize| Some(hessian[(i, i)].abs()).filter(|&h| h > 0.0).map_or(1.0, |h| 1.0 / h.sqrt());
        let scales: Vec<f64> = free.iter().map(scale).collect();
        log_offset -= 2.0 * scales.iter().map(|&scale| kernels::ln(scale)).sum::<f64>();
        let scaled = DMatrix::from_fn(free.len(), free.len(), |a, b| {
            hessian[(free[a], free[b])] * scales[a] * scales[b]
        });
        Curvature { region, is_free, free, scales, scaled, log_offset }
    }

    /// The inverse after adding `ridge` to the scaled diagonal; `None` unless positive definite.
    pub(super) fn inverse(&self, ridge: f64) -> Option<Inverse> {
        let n = self.free.len();
        let mut inverse = self.scaled.clone();
        (0..n).for_each(|i| inverse[(i, i)] += ridge);
        let log_determinant = invert_triangle(inverse.as_mut_slice(), n, FLAT)?;
        let mut matrix = DMatrix::zeros(self.region.len(), self.region.len());
        for (b, &j) in self.free.iter().enumerate() {
            for (a, &i) in self.free.iter().enumerate() {
                matrix[(i, j)] = inverse[(a.min(b), a.max(b))] * self.scales[a] * self.scales[b];
            }
        }
        confine(&mut matrix, &self.region, |i| self.is_free[i]);
        for i in (0..self.region.len()).filter(|&i| !self.is_free[i]) {
            matrix.row_mut(i).fill(0.0);
        }
        Some(Inverse { matrix, log_determinant_of_hessian: log_determinant + self.log_offset })
    }

    /// The inverse with the least ridge, by powers of ten, that makes one.
    pub(super) fn damped_inverse(&self) -> Option<Inverse> {
        [1e-6, 1e-4, 1e-3, 1e-2, 0.1, 1.0, 10.0, 1e3].into_iter().find_map(|ridge| self.inverse(ridge))
    }

    /// The eigenvector of the lowest eigenvalue, over all the coordinates and in their units.
    pub(super) fn weakest_direction(&self) -> Option<Vec<f64>> {
        if self.free.is_empty() || !self.scaled.iter().all(|entry| entry.is_finite()) {
            return None;
        }
        let (eigen, mut direction) = (self.scaled.clone().symmetric_eigen(), vec![0.0; self.region.len()]);
        let vector = eigen.eigenvectors.column(eigen.eigenvalues.imin());
        self.free.iter().enumerate().for_each(|(a, &i)| direction[i] = vector[a] * self.scales[a]);
        self.region.centre(&mut direction, |i| self.is_free[i]);
        Some(direction)
    }

    /// Each direction of no or negative curvature, lowest first.
    pub(super) fn flat_directions(&self) -> Vec<Direction> {
        if !self.scaled.iter().all(|entry| entry.is_finite()) {
            let broken = (0..self.free.len()).filter(|&a| !self.scaled[(a, a)].is_finite());
            return vec![(f64::NAN, broken.take(8).map(|a| (self.free[a], 1.0)).collect())];
        }
        let eigen = self.scaled.clone().symmetric_eigen();
        let mut order: Vec<usize> = (0..self.free.len()).collect();
        order.sort_by(|&a, &b| eigen.eigenvalues[a].total_cmp(&eigen.eigenvalues[b]));
        let flat = order.iter().filter(|&&k| eigen.eigenvalues[k] < FLAT).count().max(1);
        let describe = |k: usize| {
            let mut loadings: Vec<_> =
                self.free.iter().copied().zip(eigen.eigenvectors.column(k).iter().copied()).collect();
            loadings.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
            let largest = loadings[0].1;
            let main =
                loadings.into_iter().take(8).filter(|(_, loading)| loading.abs() > 0.1 * largest.abs());
            (eigen.eigenvalues[k], main.map(|(i, loading)| (i, loading * largest.signum())).collect())
        };
        order.into_iter().take(flat).map(describe).collect()
    }
}
