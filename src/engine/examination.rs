//! What the exact Hessian says of a point: the covariance, Newton's step, and what has no effect.

use super::covariance::{Curvature, Inverse};
use super::descent::{Point, diagonal_guess};
use super::line_search::noise;
use super::search::Search;
use super::{Objective, quadratic_form, verdict};
use crate::ad::kernels;
use nalgebra::{DMatrix, DVector};

pub(super) struct Examination {
    pub curvature: Curvature,
    /// `None` unless the Hessian is positive definite.
    pub inverse: Option<Inverse>,
    /// The inverse with a ridge, where there is none without.
    damped: Option<Inverse>,
    /// The Hessian's diagonal.
    pub diagonal: Vec<f64>,
    /// Whether each coordinate is off its bounds and has an effect.
    pub is_free: Vec<bool>,
    pub no_effect: Vec<usize>,
    pub prior_only: Vec<usize>,
}

impl Examination {
    pub(super) fn of(search: &mut Search) -> Self {
        let hessian = search.objective.hessian(&search.point.x);
        let diagonal: Vec<f64> = hessian.diagonal().data.into();
        let (mut no_effect, prior_only) =
            verdict::idle_coordinates(&search.objective.coordinates, &search.point, &hessian);
        // Derivatives that are next to nothing can still matter, to a parameter that is large or vague.
        no_effect.retain(|&i| (search.point.gradient[i] * search.point.x[i]).abs() < 1e-6);
        no_effect.retain(|&i| !is_wide_parabola(search, i, diagonal[i]));
        let region = &search.objective.coordinates.region;
        let is_free: Vec<bool> = (0..region.len())
            .map(|i| !region.touches(&search.point.x, i) && !no_effect.contains(&i))
            .collect();
        let curvature = Curvature::new(hessian, region.clone(), is_free.clone());
        let inverse = curvature.inverse(0.0);
        let damped = inverse.is_none().then(|| curvature.damped_inverse()).flatten();
        Examination { curvature, inverse, damped, diagonal, is_free, no_effect, prior_only }
    }

    /// The matrix that turns a gradient into Newton's step.
    fn step_matrix(&self) -> Option<&DMatrix<f64>> {
        self.inverse.as_ref().or(self.damped.as_ref()).map(|inverse| &inverse.matrix)
    }

    pub(super) fn has_step(&self) -> bool {
        self.step_matrix().is_some()
    }

    /// Newton's decrement g' H^-1 g: the squared distance to the optimum in standard errors, and
    /// twice the fall that is left. No change of the parameters' units alters it.
    pub(super) fn decrement(&self, point: &Point) -> f64 {
        self.step_matrix().map_or(f64::INFINITY, |matrix| quadratic_form(matrix, &point.projected))
    }

    /// The inverse Hessian for a descent to start from.
    pub(super) fn guess(&self, objective: &Objective) -> DMatrix<f64> {
        let Some(mut guess) = self.step_matrix().cloned() else { return diagonal_guess(objective) };
        for i in (0..self.is_free.len()).filter(|&i| !self.is_free[i]) {
            guess[(i, i)] = objective.coordinates.spreads[i].powi(2);
        }
        guess
    }

    /// The gradient, with each slope taken per standard error (with the others held) where that is under 1.
    pub(super) fn gradient_per_error(&self, point: &Point) -> Vec<f64> {
        let per_error = |(slope, &curvature): (&f64, &f64)| match curvature.is_finite() {
            true => slope / curvature.max(1.0).sqrt(),
            false => *slope,
        };
        point.projected.iter().zip(&self.diagonal).map(per_error).collect()
    }

    /// The coordinate that is furthest from its optimum. It has the largest gradient per standard
    /// error. If none of those is large, the trouble is a ridge or a plateau, and it is the one that
    /// Newton's step would move most for its size.
    pub(super) fn culprit(&self, point: &Point) -> Option<usize> {
        let slopes = self.gradient_per_error(point);
        let is_gentle = slopes.iter().all(|slope| slope.abs() < verdict::CONVERGED);
        point.runaway().or_else(|| match self.step_matrix().filter(|_| is_gentle) {
            Some(matrix) => {
                point.most_moved_by((matrix * DVector::from_column_slice(&point.projected)).as_slice())
            }
            None => (0..slopes.len()).max_by(|&a, &b| slopes[a].abs().total_cmp(&slopes[b].abs())),
        })
    }
}

/// Whether a curvature that is next to nothing is true even so, as for a parameter whose standard
/// error is in the millions. A tenth of that error to either side must then raise the objective by 0.005.
fn is_wide_parabola(search: &mut Search, i: usize, curvature: f64) -> bool {
    let Search { objective, point } = search;
    let rise = |sign: f64| {
        let mut x = point.x.clone();
        x[i] += sign * 0.1 / curvature.sqrt();
        let is_inside = x[i].is_finite() && !objective.coordinates.region.touches(&x, i);
        if is_inside { objective.value(&x) - point.value } else { f64::NAN }
    };
    (0.005..0.02).contains(&[-1.0, 1.0].map(rise).iter().sum::<f64>())
}

/// A decrement under this leaves the estimates within a thousandth of a standard error.
pub(super) const NEGLIGIBLE: f64 = 1e-6;

/// Lowers the gradient where the objective is level to within rounding, and says whether it moved.
/// Along a curved valley Newton's step is long, and climbs a wall. A ridge on the Hessian's diagonal
/// (Levenberg 1944) leaves only the step across the valley, down to its floor.
pub(super) fn polish(search: &mut Search, examination: &Examination) -> bool {
    let (from, highest) = (search.point.x.clone(), search.point.value + noise(search.point.value));
    for inverse in [0.0, 1e-4, 1e-2].into_iter().filter_map(|ridge| examination.curvature.inverse(ridge)) {
        for _ in 0..4 {
            let Point { x, projected, .. } = &search.point;
            let columns = inverse.matrix.as_slice().chunks(x.len().max(1));
            let mut x: Vec<f64> =
                x.iter().zip(columns).map(|(x, row)| x - kernels::dot([row, projected])).collect();
            search.objective.coordinates.region.admit(&mut x);
            let next = Point::new(&mut search.objective, x);
            if !(next.value <= highest && next.max_gradient() < 0.5 * search.point.max_gradient()) {
                break;
            }
            search.point = next;
        }
    }
    search.point.x != from
}
