//! How far a fit can be trusted, with the parameters at fault by name.

use super::coordinates::Coordinates;
use super::descent::Point;
use crate::ad::{Jet, Real};
use nalgebra::DMatrix;
use serde::Serialize;

/// A fit has converged when its largest gradient is under this.
pub(crate) const CONVERGED: f64 = 1e-4;
const HIGH_CORRELATION: f64 = 0.95;

#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct Verdict {
    pub converged: bool,
    /// The parameter with the largest gradient or, without convergence, the furthest from its optimum.
    pub steepest: String,
    pub on_bound: Vec<OnBound>,
    pub no_effect: Vec<String>,
    /// Parameters that touch nothing but their own prior.
    pub prior_only: Vec<String>,
    /// Empty unless the Hessian is not positive definite.
    pub flat_directions: Vec<FlatDirection>,
    pub correlated: Vec<Correlated>,
    /// Parameters that run along a ridge. A saved fit does not keep them; `fit.json` has their warning.
    #[serde(skip)]
    pub on_a_ridge: Vec<String>,
    /// What went wrong within the model where a failed search last met no number. A saved fit does not keep it.
    #[serde(skip)]
    pub fault: Option<String>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct OnBound {
    pub name: String,
    pub side: String,
    pub bound: f64,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct FlatDirection {
    /// Of the Hessian scaled to a unit diagonal; none if the Hessian is not finite.
    pub eigenvalue: Option<f64>,
    pub loadings: Vec<(String, f64)>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Correlated {
    pub names: [String; 2],
    pub correlation: f64,
}

impl Verdict {
    /// What can be said without a Hessian.
    pub(super) fn new(coordinates: &Coordinates, point: &Point) -> Self {
        let (region, x) = (&coordinates.region, &point.x);
        let steepest =
            (0..x.len()).max_by(|&a, &b| point.projected[a].abs().total_cmp(&point.projected[b].abs()));
        let on_bound = (0..x.len()).filter(|&i| region.touches(x, i)).map(|i| OnBound {
            name: coordinates.name(i),
            side: if x[i] <= region.lower[i] { "lower" } else { "upper" }.into(),
            bound: x[i] * coordinates.scales[i],
        });
        Verdict {
            converged: point.max_gradient() < CONVERGED,
            steepest: steepest.map(|i| coordinates.name(i)).unwrap_or_default(),
            on_bound: on_bound.collect(),
            ..Verdict::default()
        }
    }
}

impl FlatDirection {
    pub(super) fn new(coordinates: &Coordinates, (eigenvalue, loadings): &(f64, Vec<(usize, f64)>)) -> Self {
        FlatDirection {
            eigenvalue: Some(*eigenvalue).filter(|eigenvalue| eigenvalue.is_finite()),
            loadings: loadings.iter().map(|&(i, loading)| (coordinates.name(i), loading)).collect(),
        }
    }
}

/// The coordinates on which the objective does not depend, and those on which only their prior does.
pub(super) fn idle_coordinates(
    coordinates: &Coordinates,
    point: &Point,
    hessian: &DMatrix<f64>,
) -> (Vec<usize>, Vec<usize>) {
    const NOTHING: f64 = 1e-10;
    let (mut no_effect, mut prior_only) = (Vec::new(), Vec::new());
    for (i, column) in hessian.column_iter().enumerate() {
        // A deviation with no effect of its own still takes up its block's sum.
        let in_zero_sum = coordinates.region.zero_sums.iter().any(|block| block.contains(&i));
        if in_zero_sum || !column.iter().enumerate().all(|(j, entry)| j == i || entry.abs() < NOTHING) {
            continue;
        }
        let x = Jet::<_, 1>::variable(Jet::<f64, 1>::variable(point.x[i], 0), 0) * coordinates.scales[i];
        let prior = coordinates.parameters.owner(coordinates.cells[i]).0.prior;
        let from_prior = prior.map_or(Jet::from(0.0), |prior| prior.penalty(x).slopes[0]);
        let is_all = |total: f64, part: f64| (total - part).abs() < NOTHING * (1.0 + part.abs());
        if is_all(column[i], from_prior.slopes[0]) && is_all(point.gradient[i], from_prior.value()) {
            if column[i].abs() < NOTHING { &mut no_effect } else { &mut prior_only }.push(i);
        }
    }
    (no_effect, prior_only)
}

/// The pairs correlated above 0.95, the strongest first.
pub(super) fn correlated_pairs(coordinates: &Coordinates, covariance: &DMatrix<f64>) -> Vec<Correlated> {
    let mut pairs = Vec::new();
    for j in 0..covariance.nrows() {
        // The two halves of a zero-sum pair are opposite by construction.
        let first = if coordinates.region.zero_sums.contains(&(j..j + 2)) { j + 2 } else { j + 1 };
        for i in first..covariance.nrows() {
            let correlation = covariance[(i, j)] / (covariance[(i, i)] * covariance[(j, j)]).sqrt();
            if correlation.abs() > HIGH_CORRELATION && correlation.is_finite() {
                pairs.push(Correlated { names: [coordinates.name(j), coordinates.name(i)], correlation });
            }
        }
    }
    pairs.sort_by(|a, b| b.correlation.abs().total_cmp(&a.correlation.abs()));
    pairs
}
