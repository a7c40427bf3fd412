//! Roots of functions of one number.

use crate::ad::{Dual64, Jet, Real};
use argmin::core::{CostFunction, Error, Executor, State};
use argmin::solver::brent::BrentRoot;
use std::cell::RefCell;

/// The root of a smooth function that changes sign over the bracket, by Brent's method.
pub(crate) fn brent(function: impl FnMut(f64) -> f64, [low, high]: [f64; 2], tolerance: f64) -> Option<f64> {
    struct Equation<'a>(RefCell<&'a mut dyn FnMut(f64) -> f64>);
    impl CostFunction for Equation<'_> {
        type Param = f64;
        type Output = f64;
        fn cost(&self, x: &f64) -> Result<f64, Error> {
            let y = self.0.borrow_mut()(*x);
            if y.is_nan() { Err(Error::msg("not a number")) } else { Ok(y) }
        }
    }
    fn solve(function: &mut dyn FnMut(f64) -> f64, solver: BrentRoot<f64>) -> Option<f64> {
        let executor = Executor::new(Equation(RefCell::new(function)), solver);
        let result = executor.configure(|state| state.max_iters(200)).run().ok()?;
        result.state.get_param().copied()
    }
    solve(&mut { function }, BrentRoot::new(low, high, tolerance))
}

/// Where a falling function, smooth or not, stops being positive: the highest point found at which
/// it is still at least 0.
pub(crate) fn bisect(falling: impl Fn(f64) -> f64, bracket: [f64; 2]) -> f64 {
    bisect_to(falling, bracket, 64)
}

/// [`bisect`], for a function too costly to halve the bracket more than so many times.
pub(crate) fn bisect_to(falling: impl Fn(f64) -> f64, [mut low, mut high]: [f64; 2], halvings: usize) -> f64 {
    for _ in 0..halvings {
        let middle = 0.5 * (low + high);
        *if falling(middle) >= 0.0 { &mut low } else { &mut high } = middle;
    }
    low
}

/// The first root above zero of a function that is negative at zero, by Newton's method within a
/// bracket. `None` if the function is still negative at `highest`.
pub(crate) fn newton(function: impl Fn(Dual64) -> Dual64, highest: f64) -> Option<f64> {
    let (mut low, mut high, mut x) = (0.0, None, 0.0);
    for _ in 0..100 {
        let y = function(Dual64::new(x, 1.0));
        match y.re < 0.0 {
            true if x >= highest => return None,
            true => low = x,
            false => high = Some(x),
        }
        let next = x - y.re / y.eps;
        if (next - x).abs() <= 1e-12 * x {
            return Some(next.min(highest));
        }
        x = match high {
            _ if next > low && next < high.unwrap_or(highest) => next,
            Some(high) => 0.5 * (low + high),
            None => highest,
        };
    }
    Some(x)
}

/// A solved root of g(x; theta) = 0 as a number that carries dx = -dg / g': one Newton step, given
/// g at the root over the number type, and its slope there. Exact to first order.
pub(crate) fn implicit<N: Real>(root: f64, residual: N, slope: f64) -> N {
    -((residual - residual.value()) / slope) + root
}

/// A function's argument, ready to be differentiated.
pub(crate) fn tangent<N: Real>(x: N) -> Jet<N, 1> {
    Jet::variable(x, 0)
}
