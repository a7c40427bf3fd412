//! Ridges that level off, as when a selectivity nears a step: the steeper its slope, the less the
//! objective cares. Far out, the curvature along the ridge is lost to rounding, and with it every
//! standard error. Further in, the objective is as low, and the curvature can be measured.

use super::CONVERGED;
use super::coordinates::Coordinates;
use super::descent::Point;
use super::examination::{Examination, NEGLIGIBLE, polish};
use super::search::Search;
use nalgebra::DMatrix;

/// Comes in along each flat direction, and gives the examination there. Stays put unless that
/// makes the Hessian positive definite, which it cannot where parameters are confounded.
pub(super) fn come_in(search: &mut Search, flat: &Examination) -> Option<Examination> {
    const RIDGES: usize = 4;
    let (start, mut direction) = (search.point.clone(), flat.curvature.weakest_direction());
    for _ in 0..RIDGES {
        let Some(runner) = direction.and_then(|direction| search.point.most_moved_by(&direction)) else {
            break;
        };
        if !shrink(search, runner) {
            break;
        }
        let examination = Examination::of(search);
        if examination.inverse.is_some() && search.point.max_gradient() < CONVERGED {
            return Some(examination);
        }
        direction = examination.curvature.weakest_direction();
    }
    search.point = start;
    None
}

/// Halves a coordinate, with the others refitted, until the objective rises. Then bisects for a
/// value at which it has risen measurably but negligibly, and says whether there is one.
fn shrink(search: &mut Search, i: usize) -> bool {
    let region = search.objective.coordinates.region.clone();
    if region.zero_sums.iter().any(|block| block.contains(&i)) {
        return false;
    }
    let (base, touching) = (search.point.value, region.touching(&search.point.x));
    let (mut level, mut risen) = (search.point.clone(), None);
    for attempt in 0..20 {
        let value = 0.5 * (level.x[i] + risen.unwrap_or(0.0));
        let is_optimum = refit_at(search, level.x.clone(), i, value.clamp(region.lower[i], region.upper[i]));
        let rise = search.point.value - base;
        if !is_optimum || rise > 0.5 * NEGLIGIBLE || region.touching(&search.point.x) != touching {
            risen = Some(value);
        } else if rise > 0.05 * NEGLIGIBLE {
            return true;
        } else if risen.is_none() && attempt >= 8 {
            break;
        } else {
            level = search.point.clone();
        }
    }
    false
}

/// Moves the search to the optimum with one coordinate held at a value, if it finds one from `x`.
fn refit_at(search: &mut Search, mut x: Vec<f64>, i: usize, value: f64) -> bool {
    let region = &mut search.objective.coordinates.region;
    let bounds = (region.lower[i], region.upper[i]);
    (region.lower[i], region.upper[i], x[i]) = (value, value, value);
    search.point = Point::new(&mut search.objective, x);
    if search.point.value.is_finite() {
        let guess = Examination::of(search).guess(&search.objective);
        search.descend(guess, 0.01 * CONVERGED, 200);
        let examination = Examination::of(search);
        polish(search, &examination);
    }
    let is_optimum = search.point.value.is_finite() && search.point.max_gradient() < 0.01 * CONVERGED;
    let region = &mut search.objective.coordinates.region;
    (region.lower[i], region.upper[i]) = bounds;
    search.point = Point::new(&mut search.objective, search.point.x.clone());
    is_optimum
}

/// The parameters that run along a ridge. Each has a standard error of over ten times its size, and
/// drags along another, which is correlated with it above 0.999 and moves less for its size.
pub(super) fn runners(coordinates: &Coordinates, x: &[f64], covariance: &DMatrix<f64>) -> Vec<String> {
    let vagueness =
        |i: usize| covariance[(i, i)].sqrt() / x[i].abs().max(coordinates.scales[i].max(1.0).recip());
    let drags = |i: usize, j: usize| {
        let correlation = covariance[(i, j)] / (covariance[(i, i)] * covariance[(j, j)]).sqrt();
        vagueness(j) > 0.0 && vagueness(j) < vagueness(i) && correlation.abs() > 0.999
    };
    let is_runner = |&i: &usize| {
        vagueness(i) > 10.0 && (0..x.len()).any(|j| drags(i, j)) && !(0..x.len()).any(|j| drags(j, i))
    };
    (0..x.len()).filter(is_runner).map(|i| coordinates.name(i)).collect()
}
