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
pub(crate) use elementary::{exp, ln};
pub(crate) use gamma::{digamma, ln_gamma, polygamma};
pub(crate) use loops::{Lanes, axpy, dot, each_lane, sum};
pub(crate) use normal::normal_cdf;

/// The polynomial with these coefficients, lowest order first. The even and odd terms run as
/// two chains, which halves the latency of Horner's rule. `N` must be even.
#[inline(always)]
fn polynomial<const N: usize>(x: f64, coefficients: &[f64; N]) -> f64 {
    let square = x * x;
    let (mut even, mut odd) = (coefficients[N - 2], coefficients[N - 1]);
    let mut k = N - 2;
    while k > 0 {
        k -= 2;
        even = even * square + coefficients[k];
        odd = odd * square + coefficients[k + 1];
    }
    even + odd * x
}

#[cfg(test)]
mod tests;
