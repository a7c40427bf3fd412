//! The curvature of an objective whose random effects are integrated out.

use super::coordinates::Coordinates;
use super::covariance::Curvature;
use super::laplace::Laplace;
use crate::ad::kernels::dot;
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

impl Coordinates<'_> {
    /// A step of this size for each coordinate, in proportion to the coordinate's own.
    pub(super) fn steps(&self, x: &[f64], size: f64) -> Vec<f64> {
        x.iter().zip(&self.spreads).map(|(x, spread)| size * spread * x.abs().max(1.0)).collect()
    }
}

impl Laplace<'_> {
    /// du/dx = -Z d2f/du dx, with a column for each x; and the Hessian of f in x as u follows.
    fn following(&self, steps: &[f64], is_central: bool) -> [DMatrix<f64>; 3] {
        let (count, columns) = (steps.len(), self.joint_columns(steps, is_central));
        let cross = |j: usize| &columns.as_slice()[j * columns.nrows()..][count..columns.nrows()];
        let movement = Vec::from_iter((0..count).map(|j| self.solve(cross(j))));
        let held = DMatrix::from_fn(count, count, |i, j| 0.5 * (columns[(i, j)] + columns[(j, i)]));
        let following = DMatrix::from_fn(count, count, |i, j| held[(i, j)] - dot([cross(i), &movement[j]]));
        [-DMatrix::from_vec(columns.nrows() - count, count, movement.concat()), held, following]
    }

    /// du/dx, from steps that are small beside these variances of x.
    pub(super) fn sensitivity(&self, covariance: &DMatrix<f64>, coordinates: &Coordinates) -> DMatrix<f64> {
        let longest = coordinates
            .steps(&self.point[..covariance.nrows()], 1e-4)
            .into_iter()
            .zip(covariance.diagonal().data.as_vec().clone());
        let steps = Vec::from_iter(
            longest
                .map(|(step, variance)| if variance > 0.0 { step.min(1e-3 * variance.sqrt()) } else { step }),
        );
        let [movement, ..] = self.following(&steps, true);
        movement
    }

    /// A guess at the inverse Hessian that takes no gradient of the approximation. It leaves out the curvature of
    /// ln det H, and makes up for that with a share of f's curvature when u is held, up to the squared slope of ln det H.
    pub(super) fn guess(
        &mut self,
        x: &[f64],
        gradient: &[f64],
        coordinates: &Coordinates,
    ) -> Option<DMatrix<f64>> {
        let [_, held, following] = self.following(&coordinates.steps(x, 1e-5), false);

        let least = |i: usize| 0.04 / coordinates.spreads[i].powi(2);
        let of_determinant = Vec::from_iter(
            self.joint_gradient().iter().zip(gradient).map(|(joint, whole)| (whole - joint).powi(2)),
        );
        [(0.1, 1.0), (0.3, 1.0), (1.0, 1.0), (3.0, 1.0), (3.0, 1e100)].into_iter().find_map(|(share, cap)| {
            let ridge = DVector::from_fn(x.len(), |i, _| {
                share * (held[(i, i)] - following[(i, i)]).abs().min(cap * of_determinant[i]) + least(i)
            });
            let curvature = Curvature::new(
                &following + DMatrix::from_diagonal(&ridge),
                coordinates.region.clone(),
                vec![true; x.len()],
            );
            curvature.inverse(0.0).map(|inverse| inverse.matrix)
        })
    }

    /// The Hessian at x, by differences of the exact gradient that stay within the bounds, and the count of gradients.
    ///
    /// Short steps to one side do for a Hessian that is far from singular. Any other gets central differences.
    /// Every search starts from the mode at x, so the columns may be taken on any threads.
    pub(super) fn hessian(
        &mut self,
        x: &[f64],
        coordinates: &Coordinates,
        is_cancelled: &(dyn Fn() -> bool + Sync),
    ) -> (DMatrix<f64>, usize) {
        self.stay();
        if !self.value(x).is_finite() || x.is_empty() {
            return (DMatrix::from_element(x.len(), x.len(), f64::NAN), 0);
        }
        let (centre, region, mut count) = (DVector::from(self.gradient()), &coordinates.region, 1);
        let mut differences = |is_central: bool| {
            let steps = coordinates.steps(x, if is_central { 1e-3 } else { 1e-5 });
            let column = |own: &mut Laplace, j: usize| {
                let mut gradient = |end: f64| {
                    let mut moved = x.to_vec();
                    moved[j] = end;
                    own.start_as(self);
                    if !is_cancelled() && own.value(&moved).is_finite() {
                        DVector::from(own.gradient())
                    } else {
                        &centre * f64::NAN
                    }
                };
                let (mut step, mut column) = (steps[j], centre.clone());
                // Shorter steps follow while one spans too much of a standard error.
                for _ in 0..3 {
                    let [up, down] = [(x[j] + step).min(region.upper[j]), (x[j] - step).max(region.lower[j])];
                    let end = if up - x[j] >= 0.5 * (x[j] - down) { up } else { down };
                    column = match is_central {
                        _ if up <= down => &centre * 0.0,
                        true => (gradient(up) - gradient(down)) / (up - down),
                        false => (gradient(end) - &centre) / (end - x[j]),
                    };
                    if column[j].abs() * step * step <= if is_central { 1.0 } else { 1e-4 } {
                        break;
                    }
                    step *= 1e-3;
                }
                column
            };
            let all = Vec::from_iter(0..x.len());
            let shares = all.par_chunks(x.len().div_ceil(rayon::current_num_threads())).map(|share| {
                let mut own = self.clone();
                Vec::from_iter(share.iter().map(|&j| column(&mut own, j)))
            });
            let hessian = DMatrix::from_columns(&shares.collect::<Vec<_>>().concat());
            count += x.len() << usize::from(is_central);
            (&hessian + hessian.transpose()) * 0.5
        };
        let first = differences(false);

        let is_free = Vec::from_iter((0..x.len()).map(|i| !region.touches(x, i)));
        let is_sound = Curvature::new(first.clone(), region.clone(), is_free).inverse(-1e-4).is_some();
        (if is_sound { first } else { differences(true) }, count)
    }
}
