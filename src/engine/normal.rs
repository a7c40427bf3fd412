//! A fit's joint normal approximation, of its parameters and its random effects.

use super::errors::derive;
use super::{Estimable, Estimate, Fit, Objective, Stream, random};
use crate::ad::kernels::{axpy, dot};
use nalgebra::DMatrix;

pub(crate) struct JointNormal<'a> {
    model: &'a dyn Estimable,
    objective: Objective<'a>,
    x: Vec<f64>,
    /// Of the minimiser's coordinates.
    covariance: DMatrix<f64>,
}

impl<'a> JointNormal<'a> {
    /// None if the fit has no covariance.
    pub(crate) fn new(model: &'a dyn Estimable, fit: &Fit) -> Option<Self> {
        let (matrix, (objective, x)) =
            (&fit.covariance.as_ref()?.matrix, Objective::at(model, &fit.optimum.cells));
        let scales = &objective.coordinates.scales;
        let covariance = DMatrix::from_fn(x.len(), x.len(), |i, j| matrix[(i, j)] / (scales[i] * scales[j]));
        Some(JointNormal { model, objective, x, covariance })
    }

    /// The model's quantities, with their errors.
    pub(crate) fn quantities(&mut self) -> Vec<Estimate> {
        derive(self.model, &mut self.objective, &self.x, Some(&self.covariance)).quantities
    }

    /// The cells of one draw from each stream. A draw beyond a bound is put on it.
    pub(crate) fn draws(&mut self, streams: impl Iterator<Item = Stream>) -> Vec<Vec<f64>> {
        // Cholesky's factor by rows, with a zero column for each direction that a bound or a zero sum holds.
        let (count, mut root) = (self.x.len(), Vec::<Vec<f64>>::new());
        for i in 0..count {
            let mut row = Vec::new();
            for (j, above) in root.iter().enumerate() {
                row.push(if above[j] > 0.0 {
                    (self.covariance[(i, j)] - dot([&row, &above[..j]])) / above[j]
                } else {
                    0.0
                });
            }
            let pivot = self.covariance[(i, i)] - dot([&row, &row]);
            row.push(if pivot > 1e-10 * self.covariance[(i, i)] { pivot.sqrt() } else { 0.0 });
            root.push(row);
        }
        let (centre, coordinates) = (self.objective.with_random(&self.x), self.objective.coordinates.clone());
        let effects = self
            .objective
            .laplace_at(&self.x)
            .map(|own| (own.sensitivity(&self.covariance, &coordinates), &*own));
        let draw = |mut stream: Stream| {
            let mut point = Vec::from_iter(centre.iter().map(|_| random::normal(&mut stream)));
            let (x, u) = point.split_at_mut(count);
            (0..count).rev().for_each(|i| x[i] = dot([&root[i], &x[..=i]]));
            if let Some((movement, laplace)) = &effects {
                laplace.colour(u);
                movement
                    .as_slice()
                    .chunks(u.len())
                    .zip(&*x)
                    .for_each(|(column, &step)| axpy(step, column, u));
            }
            axpy(1.0, &centre, &mut point);
            coordinates.region.admit(&mut point[..count]);
            coordinates.values(&point).cells
        };
        streams.map(draw).collect()
    }
}
