//! Looks far along the directions in which the derivatives cannot tell whether a point is a minimum.

use super::CONVERGED;
use super::descent::Point;
use super::examination::{Examination, NEGLIGIBLE};
use super::line_search::noise;
use super::search::Search;
use crate::ad::kernels;

/// What was seen along some directions. Each outranks those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Terrain {
    Level,
    Rises,
    /// The search has moved to a lower point.
    Falls,
}

/// Tries each coordinate that has next to no curvature, or that a bound holds by next to no force,
/// and then the direction of least curvature if that is not positive.
pub(super) fn explore(search: &mut Search, examination: &Examination) -> Terrain {
    let (Point { x, gradient, projected, .. }, region) =
        (&search.point, &search.objective.coordinates.region);
    let is_doubtful = |&i: &usize| match region.touches(x, i) {
        true => gradient[i].abs() < CONVERGED || projected[i] != 0.0,
        // A standard error of over ten times its size, even with the others held.
        false => examination.diagonal[i] * x[i].abs().max(1.0).powi(2) < 0.01,
    };
    let is_alone = |i: &usize| !region.zero_sums.iter().any(|block| block.contains(i));
    let axis = |i: usize| (0..x.len()).map(|j| f64::from(i == j)).collect::<Vec<_>>();
    let mut directions: Vec<_> = (0..x.len()).filter(is_doubtful).filter(is_alone).map(axis).collect();
    if examination.inverse.is_none() {
        directions.extend(examination.curvature.weakest_direction());
    }
    let mut terrain = Terrain::Level;
    for direction in directions {
        for sign in [1.0, -1.0] {
            let seen = look_along(search, &direction, sign);
            terrain = terrain.max(seen);
            if seen == Terrain::Falls {
                break;
            }
        }
    }
    terrain
}

/// Takes ever longer steps until the objective turns upward, and then bisects the last of them, in
/// case it passed over a dip. From a point that is clearly lower, it goes on while they get lower.
fn look_along(search: &mut Search, direction: &[f64], sign: f64) -> Terrain {
    const BISECTIONS: usize = 24;
    let (start, region) = (search.point.clone(), search.objective.coordinates.region.clone());
    let size =
        direction.iter().zip(&start.x).fold(0.0, |size: f64, (d, x)| size.max(d.abs() / x.abs().max(1.0)));
    // A step of 1 moves some coordinate by its own size.
    let direction: Vec<f64> = direction.iter().map(|d| sign * d / size).collect();
    let longest = region.room(&start.x, &direction).min(1e12);
    let slope_at = |point: &Point| kernels::dot([&point.gradient, &direction]);
    let clearly = noise(start.value).max(NEGLIGIBLE);
    let (mut near, mut near_slope, mut far) = (0.0, slope_at(&start), None);
    let (mut terrain, mut bisections) = (Terrain::Level, 0);
    while near < longest && bisections < BISECTIONS {
        let step = far.map_or((4.0 * near).max(1e-3).min(longest), |far: f64| 0.5 * (near + far));
        bisections += usize::from(far.is_some());
        let mut x = start.x.clone();
        region.advance(&start.x, step, &direction, &mut x);
        let here = Point::new(&mut search.objective, x);
        if here.value < search.point.value - clearly {
            (search.point, terrain, near) = (here, Terrain::Falls, step);
            continue;
        } else if terrain == Terrain::Falls {
            break;
        }
        let (slope, is_higher) = (slope_at(&here), here.value > start.value + clearly);
        if is_higher {
            terrain = Terrain::Rises;
        }
        // A slope that was downward and has underflowed to zero may be beyond a narrow dip.
        let has_turned = (near_slope < 0.0 && slope >= 0.0) || (near_slope == 0.0 && slope > 0.0);
        if !(is_higher || has_turned || here.value.is_nan()) {
            (near, near_slope) = (step, slope);
        } else if near_slope > 0.0 {
            break;
        } else {
            far = Some(step);
        }
    }
    terrain
}
