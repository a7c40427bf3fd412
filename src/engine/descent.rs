//! Quasi-Newton descent within bounds, by an active set (Goldfarb 1969).

use super::Objective;
use super::bfgs::InverseHessian;
use super::line_search::{self, Probe};
use super::region::Region;
use crate::ad::kernels;
use nalgebra::{DMatrix, DVector};

/// A point of the region, with the objective and its gradient there.
#[derive(Clone)]
pub(super) struct Point {
    pub x: Vec<f64>,
    pub value: f64,
    pub gradient: Vec<f64>,
    /// The gradient without the coordinates that a bound holds.
    pub projected: Vec<f64>,
}

impl Point {
    pub(super) fn new(objective: &mut Objective, x: Vec<f64>) -> Point {
        let mut point = Point { gradient: x.clone(), projected: x.clone(), value: 0.0, x };
        point.value = objective.gradient(&point.x, &mut point.gradient);
        objective.coordinates.region.project(&point.x, &point.gradient, &mut point.projected);
        point
    }

    pub(super) fn max_gradient(&self) -> f64 {
        self.projected.iter().fold(0.0, |largest, slope| slope.abs().max(largest))
    }

    /// The coordinate that a step moves most for its size, where a size counts as at least 1.
    pub(super) fn most_moved_by(&self, step: &[f64]) -> Option<usize> {
        let share = |i: usize| step[i].abs() / self.x[i].abs().max(1.0);
        (0..step.len()).max_by(|&a, &b| share(a).total_cmp(&share(b)))
    }

    /// A coordinate that is on its way to infinity.
    pub(super) fn runaway(&self) -> Option<usize> {
        self.x.iter().position(|x| x.abs() > 1e20)
    }
}

/// What a descent must bring under a tolerance.
#[derive(Clone, Copy)]
pub(super) enum Goal {
    /// The largest gradient.
    Gradient(f64),
    /// Its own estimate of Newton's decrement.
    Decrement(f64),
}

/// Descends until the goal is met, `budget` gradients are spent, or no step helps.
/// `point` must be finite, and stays so. Gives what it has learnt of the curvature.
pub(super) fn descend(
    objective: &mut Objective,
    point: &mut Point,
    guess: DMatrix<f64>,
    goal: Goal,
    budget: usize,
) -> InverseHessian {
    /// Steps in a row that may lower neither the objective nor the largest gradient.
    const PATIENCE: usize = 30;
    let (tolerance, least_decrement) = match goal {
        Goal::Gradient(tolerance) => (tolerance, 0.0),
        Goal::Decrement(least) => (0.0, least),
    };
    let region = objective.coordinates.region.clone();
    let last = objective.gradients + budget;
    let mut inverse = InverseHessian::new(guess, &region);
    inverse.restart_at(&point.gradient);
    let mut next = point.clone();
    let (mut direction, mut change) = (point.x.clone(), point.x.clone());
    let (mut flattest, mut idle, mut restarted) = (f64::INFINITY, 0, false);
    // A step that had to be short is seldom followed by a whole one.
    let (mut first_step, mut steepest) = (1.0, point.max_gradient());
    let (mut recent, mut guessed_at) = (Vec::<[Vec<f64>; 2]>::new(), point.value);
    while steepest >= tolerance && objective.gradients < last && idle < PATIENCE {
        find_direction(&inverse, &region, &point.x, &mut direction);
        let start =
            Probe { step: 0.0, value: point.value, slope: kernels::dot([&point.gradient, &direction]) };
        if start.slope < 0.0 && -start.slope < least_decrement {
            break;
        }
        let probe = |step| {
            region.advance(&point.x, step, &direction, &mut next.x);
            next.value = objective.gradient(&next.x, &mut next.gradient);
            Probe { step, value: next.value, slope: kernels::dot([&next.gradient, &direction]) }
        };
        let longest = region.longest_step(&point.x, &direction);
        let Some(found) =
            (start.slope < 0.0).then(|| line_search::search(start, first_step, longest, probe)).flatten()
        else {
            if std::mem::replace(&mut restarted, true) {
                break;
            }
            inverse = InverseHessian::new(diagonal_guess(objective), &region);
            inverse.restart_at(&point.gradient);
            first_step = 1.0;
            continue;
        };
        direction.iter_mut().for_each(|d| *d *= found.step);
        for ((change, after), before) in change.iter_mut().zip(&next.gradient).zip(&point.gradient) {
            *change = after - before;
        }
        first_step = if found.step < longest { (2.0 * found.step).clamp(0.01, 1.0) } else { first_step };
        inverse.update(&direction, &change, &next.gradient);
        recent.extend(objective.is_marginal().then(|| [direction.clone(), change.clone()]));
        // The curvature of a marginal objective changes much on the way, and a new guess at it is cheap.
        if recent.len() >= 5 + point.x.len() / 10 && next.value < guessed_at - 1.0 {
            if let Some(guess) = objective.marginal_guess(&next.x, &next.gradient) {
                inverse = InverseHessian::after(guess, &region, &recent, &next.gradient);
            }
            (recent, guessed_at) = (Vec::new(), next.value);
        }
        region.project(&next.x, &next.gradient, &mut next.projected);
        let fell = next.value < point.value - line_search::noise(point.value);
        std::mem::swap(point, &mut next);
        steepest = point.max_gradient();
        idle = if fell || steepest < flattest { 0 } else { idle + 1 };
        flattest = if fell { steepest } else { flattest.min(steepest) };
        restarted &= !fell;
    }
    inverse
}

/// The inverse Hessian to start from when nothing better is known.
pub(super) fn diagonal_guess(objective: &Objective) -> DMatrix<f64> {
    let spreads = &objective.coordinates.spreads;
    DMatrix::from_diagonal(&DVector::from_iterator(
        spreads.len(),
        spreads.iter().map(|spread| spread * spread),
    ))
}

/// The quasi-Newton step -H (g - forces), with a force on each coordinate that a bound must hold.
fn find_direction(inverse: &InverseHessian, region: &Region, x: &[f64], direction: &mut [f64]) {
    let touching = region.touching(x);
    let mut held = touching.clone();
    // Coordinates that were let go and then headed out again; these stay held.
    let mut settled = Vec::new();
    loop {
        direction.iter_mut().zip(inverse.product()).for_each(|(d, product)| *d = -product);
        let forces = holding_forces(inverse, &held);
        for (&j, force) in held.iter().zip(&forces) {
            direction.iter_mut().enumerate().for_each(|(i, d)| *d += force * inverse.entry(i, j));
        }
        held.iter().for_each(|&i| direction[i] = 0.0);
        let pulling = (0..held.len())
            .filter(|&k| !region.blocks(x, held[k], -forces[k]) && !settled.contains(&held[k]))
            .max_by(|&a, &b| forces[a].abs().total_cmp(&forces[b].abs()));
        if let Some(i) =
            touching.iter().copied().find(|&i| direction[i] != 0.0 && region.blocks(x, i, direction[i]))
        {
            held.push(i);
            settled.push(i);
        } else if let Some(k) = pulling {
            held.remove(k);
        } else {
            return;
        }
    }
}

/// Solves H[held, held] forces = (H g)[held].
fn holding_forces(inverse: &InverseHessian, held: &[usize]) -> Vec<f64> {
    if held.is_empty() {
        return Vec::new();
    }
    // The ridge matters only if a whole zero-sum block is held, which makes the system singular.
    let entry = |a: usize, b: usize| inverse.entry(held[a], held[b]) * if a == b { 1.0 + 1e-13 } else { 1.0 };
    let pushed = DVector::from_iterator(held.len(), held.iter().map(|&i| inverse.product()[i]));
    let solved = DMatrix::from_fn(held.len(), held.len(), entry).lu().solve(&pushed);
    solved.map_or(vec![0.0; held.len()], |forces| forces.data.into())
}
