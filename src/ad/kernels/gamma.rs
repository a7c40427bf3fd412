//! The log-gamma function and its derivatives, for x >= 0. NaN below zero.
//!
//! Arguments under 8 are moved up by Gamma(x + 8) = x (x + 1) .. (x + 7) Gamma(x), to where
//! Stirling's series is exact to rounding.

use super::{ln, polynomial};

const SHIFT: f64 = 8.0;
/// The Bernoulli numbers B2, B4, .., B16.
const BERNOULLI: [f64; 8] = [
    1.0 / 6.0,
    -1.0 / 30.0,
    1.0 / 42.0,
    -1.0 / 30.0,
    5.0 / 66.0,
    -691.0 / 2730.0,
    7.0 / 6.0,
    -3617.0 / 510.0,
];

/// B(2k) / 2k, and also over 2k - 1 if `integrated`.
const fn series(integrated: bool) -> [f64; 8] {
    let mut terms = BERNOULLI;
    let mut k = 0;
    while k < 8 {
        let order = 2.0 * (k + 1) as f64;
        terms[k] /= order * if integrated { order - 1.0 } else { 1.0 };
        k += 1;
    }
    terms
}

/// The shifted argument, the rising product that it costs, and that product's derivative.
#[inline(always)]
fn shifted(x: f64) -> (f64, f64, f64) {
    // With u = x (x + 7), the eight factors pair up as u (u + 6) (u + 10) (u + 12).
    let u = x * (x + 7.0);
    let (low, high) = (u * (u + 6.0), (u + 10.0) * (u + 12.0));
    let slope = ((u + u + 6.0) * high + low * (u + u + 22.0)) * (x + x + 7.0);
    let small = x < SHIFT;
    let z = x + if small { SHIFT } else { 0.0 };
    let z = if x < 0.0 { f64::NAN } else { z };
    (z, if small { low * high } else { 1.0 }, if small { slope } else { 0.0 })
}

#[inline(always)]
pub(crate) fn ln_gamma(x: f64) -> f64 {
    const SERIES: [f64; 8] = series(true);
    const HALF_LN_TAU: f64 = 0.918_938_533_204_672_7;
    let (z, product, _) = shifted(x);
    let w = 1.0 / z;
    (z - 0.5) * (ln(z) - 1.0) + (HALF_LN_TAU - 0.5) + w * polynomial(w * w, &SERIES) - ln(product)
}

#[inline(always)]
pub(crate) fn digamma(x: f64) -> f64 {
    const SERIES: [f64; 8] = series(false);
    let (z, product, slope) = shifted(x);
    let w = 1.0 / z;
    ln(z) - w * (0.5 + w * polynomial(w * w, &SERIES)) - slope / product
}

/// The `order`-th derivative of digamma, for `order` >= 1.
pub(crate) fn polygamma(order: u8, x: f64) -> f64 {
    if x < 0.0 {
        return f64::NAN;
    }
    let n = f64::from(order);
    let power = |w: f64| (1..order).fold(w, |product, _| product * w);
    // The sum over k of (x + k)^-(n + 1): directly up to 12, then by Euler-Maclaurin.
    let (mut z, mut head) = (x, 0.0);
    while z < 12.0 {
        let w = 1.0 / z;
        head += power(w) * w;
        z += 1.0;
    }
    let w = 1.0 / z;
    let (mut tail, mut factor) = (1.0 / n + 0.5 * w, 1.0 / n);
    for (k, bernoulli) in BERNOULLI.iter().enumerate() {
        let even = 2.0 * (k + 1) as f64;
        factor *= w * w * ((n + even - 2.0) * (n + even - 1.0) / (even * (even - 1.0)));
        tail += bernoulli * factor;
    }
    let signed_factorial = (1..=order).fold(-1.0, |product, k| -product * f64::from(k));
    signed_factorial * (head + power(w) * tail)
}
