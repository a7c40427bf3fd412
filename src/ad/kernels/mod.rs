//! Vector kernels: special functions and short loops that the compiler vectorises, and the
//! run-time choice of instructions.
//!
//! Every path runs the same IEEE operations in the same order. There is no fused multiply-add,
//! and sums keep a fixed number of partial totals, so all paths give the same bits.

mod dispatch;
mod elementary;
mod gamma;
mod loops;
mod normal;

pub(crate) use dispatch::{Kernel, Path, run};
pub(crate) use elementary::{exp, exp_all, ln};
pub(crate) use gamma::{digamma, ln_gamma, polygamma};
pub(crate) use loops::{Lanes, Total, axpy, dot, each_lane, keep_loop, keep_loop_unless_packed, sum};
pub(crate) use normal::normal_cdf;

/// The polynomial with these coefficients, lowest order first. Groups of four terms are summed
/// apart and then joined by Horner's rule in x^4, which keeps the chain of dependent operations
/// short. `N` must be even.
#[inline(always)]
fn polynomial<const N: usize>(x: f64, c: &[f64; N]) -> f64 {
    let square = x * x;
    let fourth = square * square;
    let mut k = (N - 1) / 4 * 4;
    let mut total = c[k] + c[k + 1] * x;
    if k + 2 < N {
        total += (c[k + 2] + c[k + 3] * x) * square;
    }
    while k > 0 {
        k -= 4;
        total = total * fourth + ((c[k] + c[k + 1] * x) + (c[k + 2] + c[k + 3] * x) * square);
    }
    total
}

#[cfg(test)]
mod tests;
