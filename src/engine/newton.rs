//! The end of a search, by the exact Hessian. A small gradient does not prove an optimum, as on a
//! plateau or at a saddle. Nor does a large one disprove it, as where the optimum is very narrow.

use super::descent::{self, Goal};
use super::examination::{Examination, NEGLIGIBLE, polish};
use super::line_search::noise;
use super::plateau::{self, Terrain};
use super::search::{Search, budget};
use super::{CONVERGED, Optimum, ridge};

/// With no more coordinates than this, a Hessian costs about as little as a few steps.
pub(super) const FEW_COORDINATES: usize = 32;

/// How a search ended.
pub(super) struct Ending {
    /// Of the last point, or of one within a ten-thousandth of a standard error.
    pub examination: Examination,
    /// False if the objective was still falling, or if nothing that was tried changed it.
    pub is_at_rest: bool,
}

/// Takes Newton steps, with a new Hessian whenever they move the estimates by more than a
/// ten-thousandth of a standard error, and then [`settle`]s. `limit` is on all the search's gradients.
pub(super) fn finish(search: &mut Search, limit: usize) -> Ending {
    const HESSIANS: usize = 6;
    let count = search.point.x.len();
    let mut examination = Examination::of(search);
    for _ in 1..HESSIANS {
        let allowed = budget(count).min(limit.saturating_sub(search.objective.gradients));
        if allowed == 0 || !examination.has_step() {
            break;
        }
        let (before, guess) = (search.point.clone(), examination.guess(&search.objective));
        let close = examination.decrement(&before) < 1e-8 && before.max_gradient() < CONVERGED;
        search.descend(guess, if close { 1e-8 } else { 1e-6 }, if close { allowed.min(2) } else { allowed });
        if close && search.point.max_gradient() > before.max_gradient() {
            search.point = before;
            break;
        }
        let region = &search.objective.coordinates.region;
        if (close || search.point.x == before.x)
            && region.touching(&search.point.x) == region.touching(&before.x)
        {
            break;
        }
        examination = Examination::of(search);
    }
    let mut ending =
        settle(search, examination, CONVERGED, limit.min(search.objective.gradients + 4 * budget(count)));
    let is_flat = ending.examination.inverse.is_none() && search.point.max_gradient() < CONVERGED;
    if is_flat && ending.is_at_rest && limit == usize::MAX {
        ending.examination = ridge::come_in(search, &ending.examination).unwrap_or(ending.examination);
    }
    ending
}

/// [`settle`]s a search that takes no Hessian unless it must.
pub(super) fn rescue(search: &mut Search, tolerance: f64) {
    let (examination, limit) = (Examination::of(search), search.objective.gradients + budget(0) / 5);
    settle(search, examination, tolerance, limit);
}

/// Goes on from an examined point for as long as the objective can be lowered, and then brings the
/// gradient under `tolerance`. Where rounding forbids that, the point's projected gradient is
/// restated per standard error. At a plain optimum it takes no step.
fn settle(search: &mut Search, mut examination: Examination, tolerance: f64, limit: usize) -> Ending {
    let rounds = if search.point.x.len() <= FEW_COORDINATES { 200 } else { 20 };
    let (mut polishes, mut last_fall) = (0, 0.0);
    for round in 0..rounds {
        if search.objective.gradients >= limit || search.point.runaway().is_some() {
            break;
        }
        let before = search.point.value;
        // A sum of squares that nears zero is followed further than a likelihood need be.
        let negligible = (NEGLIGIBLE * search.point.value.abs()).clamp(1e-24, NEGLIGIBLE);
        let is_far = examination.decrement(&search.point) > negligible;
        let terrain = match is_far && falls(search, &examination, 0.1 * negligible, limit) {
            true => Terrain::Falls,
            false => plateau::explore(search, &examination),
        };
        let is_steep = search.point.max_gradient() >= tolerance;
        let is_rough = is_steep || round > 0 || examination.inverse.is_none();
        if terrain == Terrain::Falls {
            polishes = 0;
        } else if is_rough && polishes < 2 && polish(search, &examination) {
            polishes += 1;
        } else if !(is_steep && !is_far && falls(search, &examination, noise(search.point.value), limit)) {
            if is_steep && examination.decrement(&search.point) < NEGLIGIBLE {
                let per_error = examination.gradient_per_error(&search.point);
                if per_error.iter().all(|slope| slope.abs() < tolerance) {
                    search.point.projected = per_error;
                }
            }
            let count = search.point.x.len();
            let is_lost = count > 0 && examination.no_effect.len() == count && terrain == Terrain::Level;
            return Ending { examination, is_at_rest: !is_lost };
        }
        (examination, last_fall) = (Examination::of(search), before - search.point.value);
    }
    let is_near = last_fall < NEGLIGIBLE && examination.decrement(&search.point) < CONVERGED;
    Ending { is_at_rest: is_near && search.point.runaway().is_none(), examination }
}

/// Descends from Newton's step, whatever the size of the gradient. Stays put unless that lowers
/// the objective by more than `least`.
fn falls(search: &mut Search, examination: &Examination, least: f64, limit: usize) -> bool {
    let (mut point, guess) = (search.point.clone(), examination.guess(&search.objective));
    // Where scales differ by many powers of ten, updates soon spoil the guess, and a new Hessian is due.
    let allowed = limit.saturating_sub(search.objective.gradients).min(100 + 10 * point.x.len());
    descent::descend(&mut search.objective, &mut point, guess, Goal::Decrement(0.1 * least), allowed);
    let fell = point.value < search.point.value - least;
    if fell {
        search.point = point;
    }
    fell
}

impl Search<'_> {
    /// Where it ends, with the help of the Hessian if its gradient is not yet under `tolerance`.
    pub(super) fn optimum_within(&mut self, tolerance: f64) -> Optimum {
        if self.point.max_gradient() >= tolerance {
            rescue(self, tolerance);
        }
        self.optimum()
    }
}
