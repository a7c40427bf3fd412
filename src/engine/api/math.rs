//! Functions of several numbers. Those of one are methods of [`Real`].

use super::Array;
use crate::ad::{Call, Real};
use crate::engine::quadrature::LEGENDRE;

/// The sum of some numbers.
pub fn sum<N: Real>(numbers: impl IntoIterator<Item = N>) -> N {
    numbers.into_iter().fold(N::from(0.0), |total, term| total + term)
}

/// The sum of the products of two lists of one length. The first may be plain data.
#[track_caller]
pub fn dot<N: Real>(left: &[impl Into<N> + Copy], right: &[N]) -> N {
    assert_eq!(left.len(), right.len(), "the lists differ in length");
    sum(left.iter().zip(right).map(|(&left, &right)| right * Into::<N>::into(left)))
}

/// ln(sum(exp(x))), with no overflow.
///
/// ```
/// assert!((otolith::math::log_sum_exp(&[1000.0, 1000.0]) - 1000.0 - 2f64.ln()).abs() < 1e-12);
/// ```
pub fn log_sum_exp<N: Real>(numbers: &[N]) -> N {
    // Any shift gives the same result, so it needs no derivative.
    let shift = numbers.iter().copied().reduce(Real::max).map_or(N::from(0.0), Real::floor);
    sum(numbers.iter().map(|&x| (x - shift).exp())).ln() + shift
}

/// The gamma distribution function at x, whose mean is shape / rate, with derivatives in all three.
///
/// ```
/// assert!((otolith::math::gamma_cdf::<f64>(2.0, 3.0, 0.5) - 0.080301397071).abs() < 1e-11);
/// ```
pub fn gamma_cdf<N: Real>(x: impl Into<N>, shape: N, rate: N) -> N {
    // P(a, x) = x^a exp(-x) / Gamma(a + 1) + P(a + 1, x). That raises the shape to where the cube root of the
    // variable is nearly normal, and one fixed rule integrates its density. Nothing branches.
    const RAISE: u32 = 12;
    let x = (rate * Into::<N>::into(x)).max(N::from(1e-300));
    let (log_x, raised) = (x.ln(), shape + f64::from(RAISE));
    let terms = (0..RAISE)
        .map(|k| ((shape + f64::from(k)) * log_x - x - (shape + f64::from(k + 1)).ln_gamma()).exp());
    let centre = (raised.ln() / 3.0).exp();
    let reach = centre.sqrt().inverse() * 2.8;
    let upper = (log_x / 3.0).exp().min(centre + reach);
    let width = (upper - upper.min(centre) + reach).min(upper);
    let (power, scale) = (raised * 3.0 - 1.0, raised.ln_gamma());
    let points = LEGENDRE.iter().map(|&(share, weight)| (upper - width * share, weight));
    sum(terms)
        + sum(points.map(|(w, weight)| (power * w.ln() - w.powi(3) - scale).exp() * weight)) * width * 3.0
}

/// The Matern correlation at each of some distances. With a smoothness of 0.5 it is exp(-distance / range).
///
/// ```
/// let correlations = otolith::math::matern(&vec![0.0, 2.0].into(), 4.0, 1.5);
/// assert!(correlations[0] == 1.0 && (correlations[1] - 1.5 * (-0.5f64).exp()).abs() < 1e-13);
/// ```
pub fn matern<N: Real>(distances: &Array<f64>, range: N, smoothness: N) -> Array<N> {
    let mut distinct = distances.to_vec();
    distinct.sort_unstable_by(f64::total_cmp);
    distinct.dedup();
    let found = N::call(&Call::Matern(distinct[..].into()), &[range, smoothness]);
    distances.map(|distance| {
        found[distinct.partition_point(|own| own.total_cmp(&distance).is_lt()).min(found.len() - 1)]
    })
}
