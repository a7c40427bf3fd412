//! The Tweedie distribution with a power p between 1 and 2: a Poisson number of gamma amounts, whose variance is
//! dispersion mean^p.

use crate::ad::kernels::{exp, ln, ln_gamma};
use crate::ad::{Jet, Real};
use crate::engine::Distribution;

/// The power stays within these, as in mgcv. Nearer to 1, the density has a spike at each count.
pub(super) const POWERS: [f64; 2] = [1.01, 1.99];

#[derive(Clone, Copy)]
pub(super) struct Tweedie<N> {
    pub log_dispersion: N,
    pub power: N,
}

impl<N: Real> Tweedie<N> {
    /// From the log dispersion and the logit of the power's place in [`POWERS`].
    pub(super) fn new([log_dispersion, logit]: [N; 2]) -> Self {
        Tweedie {
            log_dispersion,
            power: ((-logit).exp() + 1.0).inverse() * (POWERS[1] - POWERS[0]) + POWERS[0],
        }
    }

    /// The part of minus the log density that has the mean in it.
    pub(super) fn misfit(self, y: f64, log_mean: N) -> N {
        let (upper, lower) = (-self.power + 2.0, self.power - 1.0);
        (upper * log_mean - self.log_dispersion).exp() * (upper.inverse() + (-log_mean).exp() * y / lower)
    }
}

impl Tweedie<Jet<f64, 2>> {
    /// The sum over positive amounts of ln W(y), where W / y is the rest of the density (Dunn and Smyth 2005):
    /// W = sum_j z^j / (j! Gamma(j a)), for the gamma shape a.
    ///
    /// Unlike a density for the tape, it takes only the terms that count, and all events share their gamma functions.
    pub(super) fn log_series(self, amounts: &mut dyn Iterator<Item = f64>) -> Jet<f64, 2> {
        let (upper, lower) = (-self.power + 2.0, self.power - 1.0);
        let shape = upper / lower;
        let log_divisor = |j: f64| (shape * j).ln_gamma() + ln_gamma(j + 1.0);
        let shared = Vec::from_iter((1..400).map(|j| log_divisor(j.into())));
        let at_one = -(shape * lower.ln() + (shape + 1.0) * self.log_dispersion + upper.ln());
        let of_amount = |y: f64| {
            let log_z = shape * ln(y) + at_one;
            let term =
                |j: f64| log_z * j - shared.get(j as usize - 1).copied().unwrap_or_else(|| log_divisor(j));
            // The terms make a hump whose variance is near peak (p - 1). A wide one is sampled in strides.
            let peak =
                (exp(upper.value * ln(y) - self.log_dispersion.value) / upper.value).round().clamp(1.0, 1e12);
            let stride = (0.5 * (peak * lower.value).sqrt()).floor().max(1.0);
            let (top, mut sum) = (term(peak), Jet::from(1.0));
            for step in [stride, -stride] {
                let side = (1..200).map(|k| peak + step * f64::from(k)).take_while(|&j| j >= 1.0);
                side.map(|j| term(j) - top)
                    .take_while(|log| log.value > -37.0)
                    .for_each(|log| sum += log.exp());
            }
            top + (sum * stride).ln()
        };
        amounts.fold(Jet::from(0.0), |total, y| total + of_amount(y))
    }
}

impl Tweedie<f64> {
    /// The probability of an amount up to y.
    pub(super) fn cdf(self, y: f64, mean: f64) -> f64 {
        let (upper, lower) = (2.0 - self.power, self.power - 1.0);
        let count = exp(upper * ln(mean) - self.log_dispersion) / upper;
        let (shape, reach) = (upper / lower, 7.0 * count.sqrt() + 20.0);
        let (first, stride) =
            ((count - reach).floor().max(1.0), (0.25 * (count * lower).sqrt()).floor().max(1.0));
        let counts = (0..2000).map(|k| first + stride * f64::from(k)).take_while(|&j| j < count + reach);
        let term = |j: f64| {
            let amount = Distribution::Gamma { shape: j * shape, rate: count * shape / mean };
            exp(j * ln(count) - count - ln_gamma(j + 1.0)) * amount.cdf(y)
        };
        exp(-count) + stride * counts.map(term).sum::<f64>()
    }
}
