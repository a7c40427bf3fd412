//! `exp` and `ln` without branches or tables, so that loops over them vectorise.
//! The coefficients are Chebyshev fits.

use super::polynomial;
use std::f64::consts::{FRAC_1_SQRT_2, LOG2_E};

/// ln 2 in two parts. The first has trailing zero bits, so its product with an exponent is exact.
const LN2_HIGH: f64 = 0.693_147_180_369_123_8;
const LN2_LOW: f64 = 1.908_214_929_270_587_7e-10;
const TWO_52: f64 = 4_503_599_627_370_496.0;

/// e^x. Below -708 the result is 0: subnormal numbers are slow.
#[inline(always)]
pub(crate) fn exp(x: f64) -> f64 {
    let (r, half_scale) = reduce(x);
    expand(r, half_scale)
}

/// [`exp`] of each, in two passes: in one, each result would wait on too long a chain of operations.
#[inline(always)]
pub(crate) fn exp_all(numbers: &mut [f64]) {
    let mut half_scales = [0.0; 64];
    for block in numbers.chunks_mut(half_scales.len()) {
        for (x, half_scale) in block.iter_mut().zip(&mut half_scales) {
            (*x, *half_scale) = reduce(*x);
        }
        for (r, &half_scale) in block.iter_mut().zip(&half_scales) {
            *r = expand(*r, half_scale);
        }
    }
}

/// r and 2^(k - 1), where e^x = 2^k e^r and |r| <= ln(2) / 2. Unlike 2^k, 2^(k - 1) is finite at
/// the top of the range.
#[inline(always)]
fn reduce(x: f64) -> (f64, f64) {
    // Adding 1.5 * 2^52 rounds to an integer and leaves it in the low bits.
    const ROUND: f64 = 1.5 * TWO_52;
    let bounded = if x > 710.0 { 710.0 } else { x };
    let rounded = bounded * LOG2_E + ROUND;
    let k = rounded - ROUND;
    let r = (bounded - k * LN2_HIGH) - k * LN2_LOW;
    let half_scale = f64::from_bits(rounded.to_bits().wrapping_add(1022) << 52);
    (if x < -708.0 { 0.0 } else { r }, if x < -708.0 { 0.0 } else { half_scale })
}

#[inline(always)]
fn expand(r: f64, half_scale: f64) -> f64 {
    /// (e^r - 1 - r) / r^2.
    const TAIL: [f64; 10] = [
        0.5000000000000001,
        0.16666666666666669,
        0.04166666666662413,
        0.008333333333330062,
        0.0013888888917213717,
        0.00019841269863053618,
        2.4801521295954376e-5,
        2.7557268459997064e-6,
        2.7620088445409746e-7,
        2.510038549551032e-8,
    ];
    let mantissa = 1.0 + (r + r * r * polynomial(r, &TAIL));
    (mantissa + mantissa) * half_scale
}

/// ln x = k ln 2 + 2 atanh(s), where x = 2^k m, m is within a factor sqrt 2 of 1 and
/// s = (m - 1) / (m + 1). NaN below zero.
#[inline(always)]
pub(crate) fn ln(x: f64) -> f64 {
    /// (2 atanh(s) / s - 2) / s^2, in s^2, after its constant term.
    const TAIL: [f64; 6] = [
        0.39999999999899444,
        0.2857142862600327,
        0.22222211130259878,
        0.18182889455674947,
        0.15331710618210773,
        0.14616585424888623,
    ];
    const LOWEST: u64 = FRAC_1_SQRT_2.to_bits();
    let subnormal = x < f64::MIN_POSITIVE;
    let normal = x * if subnormal { TWO_52 } else { 1.0 };
    let bits = normal.to_bits().wrapping_add(1f64.to_bits() - LOWEST);
    let bias = if subnormal { 1075.0 } else { 1023.0 };
    let k = f64::from_bits(bits >> 52 | TWO_52.to_bits()) - (TWO_52 + bias);
    let f = f64::from_bits((bits & ((1 << 52) - 1)) + LOWEST) - 1.0;
    let s = f / (2.0 + f);
    let z = s * s;
    let tail = z * (0.666666666666667 + z * polynomial(z, &TAIL));
    let y = k * LN2_HIGH + (f - (s * (f - tail) - k * LN2_LOW));
    let y = if x < f64::INFINITY { y } else { x };
    let y = if x == 0.0 { f64::NEG_INFINITY } else { y };
    if x < 0.0 { f64::NAN } else { y }
}
