//! argmin's L-BFGS, as a second opinion on our own minimiser. It knows no bounds, so it searches
//! over unbounded stand-ins for the coordinates.

use super::Objective;
use super::descent::Point;
use super::search::Search;
use argmin::core::{CostFunction, Error, Executor, Gradient};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;
use std::cell::RefCell;

/// Stand-in z for one coordinate x: a sine between two bounds, as in ADMB, and a parabola
/// beside one. The rate makes a unit of z about one spread of x.
struct Transform {
    lower: f64,
    upper: f64,
    spread: f64,
}

impl Transform {
    /// x and dx/dz.
    fn forward(&self, z: f64) -> (f64, f64) {
        let (half, u) = (0.5 * (self.upper - self.lower), z * self.spread);
        match (self.lower.is_finite(), self.upper.is_finite()) {
            (true, true) => {
                (self.lower + half * (1.0 + libm::sin(u / half)), self.spread * libm::cos(u / half))
            }
            (true, false) => (self.lower + u * u, 2.0 * u * self.spread),
            (false, true) => (self.upper - u * u, -2.0 * u * self.spread),
            (false, false) => (u, self.spread),
        }
    }

    /// z for x, kept just off a bound, where dx/dz vanishes.
    fn backward(&self, x: f64) -> f64 {
        let half = 0.5 * (self.upper - self.lower);
        let u = match (self.lower.is_finite(), self.upper.is_finite()) {
            (true, true) => half * libm::asin(((x - self.lower) / half - 1.0).clamp(-0.999_999, 0.999_999)),
            (true, false) => (x - self.lower).max(1e-8).sqrt(),
            (false, true) => (self.upper - x).max(1e-8).sqrt(),
            (false, false) => x,
        };
        u / self.spread
    }
}

struct State<'a, 'b> {
    objective: &'a mut Objective<'b>,
    transforms: Vec<Transform>,
    /// The last z, with its value and gradient: argmin asks for the two apart.
    last: (Vec<f64>, f64, Vec<f64>),
    best: (f64, Vec<f64>),
}

struct Problem<'a, 'b, 'c>(&'c RefCell<State<'a, 'b>>);

impl Problem<'_, '_, '_> {
    fn evaluate(&self, z: &[f64]) -> (f64, Vec<f64>) {
        let state = &mut *self.0.borrow_mut();
        if state.last.0 != z {
            let (mut x, rates): (Vec<f64>, Vec<f64>) =
                state.transforms.iter().zip(z).map(|(t, &z)| t.forward(z)).unzip();
            state.objective.coordinates.region.centre(&mut x, |_| true);
            let mut gradient = x.clone();
            let value = state.objective.gradient(&x, &mut gradient);
            gradient.iter_mut().zip(rates).for_each(|(slope, rate)| *slope *= rate);
            if value < state.best.0 {
                state.best = (value, x);
            }
            // argmin's line search stops at NaN, but backs away from a high plateau.
            state.last = match value.is_nan() {
                true => (z.to_vec(), state.best.0.abs() * 10.0 + 1e6, vec![0.0; z.len()]),
                false => (z.to_vec(), value, gradient),
            };
        }
        (state.last.1, state.last.2.clone())
    }
}

impl CostFunction for Problem<'_, '_, '_> {
    type Param = Vec<f64>;
    type Output = f64;
    fn cost(&self, z: &Vec<f64>) -> Result<f64, Error> {
        Ok(self.evaluate(z).0)
    }
}

impl Gradient for Problem<'_, '_, '_> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;
    fn gradient(&self, z: &Vec<f64>) -> Result<Vec<f64>, Error> {
        Ok(self.evaluate(z).1)
    }
}

/// Moves the search to the lowest point that L-BFGS finds.
pub(super) fn descend(search: &mut Search, tolerance: f64, iterations: usize) {
    let Search { objective, point } = search;
    let (region, spreads) = (&objective.coordinates.region, &objective.coordinates.spreads);
    let transforms: Vec<Transform> = (0..region.len())
        .map(|i| Transform { lower: region.lower[i], upper: region.upper[i], spread: spreads[i] })
        .collect();
    let start: Vec<f64> = transforms.iter().zip(&point.x).map(|(t, &x)| t.backward(x)).collect();
    let last = (Vec::new(), 0.0, Vec::new());
    let state = RefCell::new(State { objective, transforms, last, best: (point.value, point.x.clone()) });
    // An error only means that the line search gave up. The verdict judges the point reached.
    let _ = LBFGS::new(MoreThuenteLineSearch::new(), 30).with_tolerance_grad(tolerance).and_then(|solver| {
        let executor = Executor::new(Problem(&state), solver);
        executor.configure(|state| state.param(start).max_iters(iterations as u64)).run().map(drop)
    });
    let State { objective, best: (_, mut x), .. } = state.into_inner();
    objective.coordinates.region.admit(&mut x);
    let reached = Point::new(objective, x);
    if reached.value <= point.value {
        *point = reached;
    }
}
