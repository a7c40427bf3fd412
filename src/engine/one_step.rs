//! One-step-ahead residuals: where each observation falls in its distribution given the earlier ones
//! (Thygesen and others 2017). Under the model they are independent and standard normal.

use super::laplace::{Function, Laplace};
use super::statistics::normal_quantile;
use super::{Purpose, Stop, random};
use crate::ad::Real;
use rand::RngExt;
use rayon::prelude::*;

/// How an observation's distribution is found.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Prediction {
    /// Its density is integrated, or its probabilities are added up. This is TMB's `oneStepGeneric`.
    Integrated,
    /// It is taken as the normal with the same density and slope at the observation, on the log scale if it is
    /// positive. This is TMB's `oneStepGaussianOffMode`, and is far quicker. Counts are still added up.
    Normal,
}

/// The values that an observation can take.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Support {
    Real,
    Positive,
    /// Between 0 and 1.
    Unit,
    /// Positive, or else exactly zero.
    Semicontinuous,
    /// The whole numbers from 0 to this.
    Counts(f64),
}

impl Support {
    /// The scale on which the density is smooth and has no ends.
    fn scale(self, value: f64) -> f64 {
        match self {
            Support::Real | Support::Counts(_) => value,
            Support::Unit => Real::logit(value),
            _ => Real::ln(value),
        }
    }

    /// The value at t, its slope, and the slope of that one's logarithm.
    fn value(self, t: f64) -> [f64; 3] {
        let (share, size) = (t.logistic(), Real::exp(t));
        match self {
            Support::Real | Support::Counts(_) => [t, 1.0, 0.0],
            Support::Unit => [share, share * (1.0 - share), 1.0 - 2.0 * share],
            _ => [size, size, 1.0],
        }
    }
}

/// One thread's way through the observations.
struct Predictor<'a> {
    laplace: Laplace<'a>,
    observations: &'a [(f64, Support)],
}

impl Predictor<'_> {
    /// The objective with the first `count` observations, and its slope in the last of them, which is given this value.
    fn objective(&mut self, count: usize, value: Option<f64>) -> [f64; 2] {
        let (all, last) = (self.observations.len(), count.saturating_sub(1));
        let mut x = Vec::from_iter((0..2 * all).map(|k| f64::from((all..all + count).contains(&k))));
        x[last] = value.map_or(0.0, |value| value - self.observations[last].0);
        self.laplace.stay();
        let objective = self.laplace.value(&x);
        [objective, if objective.is_finite() { self.laplace.gradient()[last] } else { f64::NAN }]
    }

    /// Minus the log density of observation k on its smooth scale, but for a constant, and its slope.
    fn curve(&mut self, k: usize, t: f64) -> [f64; 2] {
        let [value, slope, bend] = self.observations[k].1.value(t);
        let [objective, gradient] = self.objective(k + 1, Some(value));
        [objective - Real::ln(slope), gradient * slope - bend]
    }

    /// The log of the mass beyond t on one side. Between its points the log density is taken as a cubic.
    fn tail(&mut self, k: usize, mut t: f64, mut here: [f64; 2], side: f64) -> f64 {
        let (end, is_whole) = match self.observations[k].1 {
            Support::Counts(most) => (if side > 0.0 { most } else { 1.0 }, true),
            _ => (side * f64::INFINITY, false),
        };
        let (mut step, mut logs, mut lowest) =
            (if is_whole { 1.0 } else { 0.5 / here[1].abs().max(2.0) }, Vec::new(), here[0]);
        for _ in 0..200 {
            if side * (end - t) <= 0.0 || (here[0] > lowest + 20.0 && side * here[1] > 0.0) {
                return log_sum_exp(&logs);
            }
            let h = side * f64::min(step, side * (end - t));
            let (next, is_least) = (self.curve(k, t + h), is_whole && h.abs() == 1.0);
            let (rise, slopes) = (next[0] - here[0], [here[1] * h, next[1] * h]);
            let skew = rise - 0.5 * (slopes[0] + slopes[1]);
            if !(is_least
                || (skew.abs() < 0.003 * (1.0 + here[0] - lowest)
                    && slopes.iter().all(|slope| slope.abs() < 25.0)))
            {
                // A density that cannot be had so far out has no mass there.
                if next[0].is_nan() && here[0] > lowest + 10.0 {
                    return log_sum_exp(&logs);
                }
                step = if is_whole { (0.5 * h.abs()).floor() } else { 0.4 * h.abs() };
                continue;
            }
            let cubic = |s: f64| {
                here[0] + s * rise + s * (1.0 - s) * ((slopes[0] - rise) * (1.0 - s) - (slopes[1] - rise) * s)
            };
            match is_whole {
                _ if is_least => logs.push(-next[0]),
                true => logs.extend((1..=h.abs() as u64).map(|j| -cubic(j as f64 / h.abs()))),
                false => logs.extend(
                    super::quadrature::LEGENDRE
                        .iter()
                        .map(|&(s, weight)| Real::ln(weight * h.abs()) - cubic(s)),
                ),
            }
            (t, here, lowest) = (t + h, next, lowest.min(next[0]));
            step = h.abs() * if skew.abs() < 0.0003 * (1.0 + here[0] - lowest) { 2.0 } else { 1.0 };
        }
        f64::NAN
    }

    /// `uniform` places the residual within the probability of the observation itself, if it has one.
    fn integrated(&mut self, k: usize, uniform: f64) -> f64 {
        let ((value, support), none) = (self.observations[k], f64::NEG_INFINITY);
        let (is_whole, has_zero) = (
            matches!(support, Support::Counts(_)),
            matches!(support, Support::Counts(_) | Support::Semicontinuous),
        );
        if support == Support::Counts(0.0) {
            return normal_quantile(uniform);
        }
        let t = support.scale(if has_zero && value == 0.0 { 1.0 } else { value });
        let here = self.curve(k, t);
        if !here[0].is_finite() {
            return f64::NAN;
        }
        let (own, [lower, upper]) =
            (if is_whole { -here[0] } else { none }, [-1.0, 1.0].map(|side| self.tail(k, t, here, side)));
        let zero = if has_zero { -self.objective(k + 1, Some(0.0))[0] } else { none };
        let logs = match has_zero && value == 0.0 {
            true => [none, zero, log_sum_exp(&[lower, own, upper])],
            false => [log_sum_exp(&[zero, lower]), own, upper],
        };
        let [below, at, above] = logs.map(|own| Real::exp(own - log_sum_exp(&logs)));
        let (below, above) = (below + uniform * at, above + (1.0 - uniform) * at);
        if below < above { normal_quantile(below) } else { -normal_quantile(above) }
    }

    /// The normal with minus log density d and slope g at a point has its z from z^2 exp(z^2) = g^2 exp(2 d) / 2 pi.
    fn normal(&mut self, k: usize) -> f64 {
        let (value, support) = self.observations[k];
        let [objective, slope] = self.curve(k, support.scale(value));
        self.laplace.stay();
        let all = self.observations.len();
        let before =
            self.laplace.value(&Vec::from_iter((0..2 * all).map(|j| f64::from((all..all + k).contains(&j)))));
        let target = 2.0 * (Real::ln(slope.abs()) + objective - before) - Real::ln(std::f64::consts::TAU);
        // Newton's method for w = ln z^2, in w + exp(w) = target.
        let start = if target > 1.0 { Real::ln(target) } else { target };
        let w = (0..30).fold(start, |w, _| w - (w + Real::exp(w) - target) / (1.0 + Real::exp(w)));
        if slope == 0.0 { 0.0 } else { slope.signum() * Real::exp(0.5 * w) }
    }
}

fn log_sum_exp(logs: &[f64]) -> f64 {
    if logs.iter().all(|&own| own == f64::NEG_INFINITY) {
        f64::NEG_INFINITY
    } else {
        super::api::math::log_sum_exp(logs)
    }
}

/// The residual of each observation from the `first` on; NaN where the earlier ones leave it no distribution.
///
/// The function's inputs are an amount to add to each observation, then a weight for each one's density, and then
/// the random effects, whose `modes` are those for all the data.
pub(crate) fn residuals(
    function: Function,
    modes: &[f64],
    observations: &[(f64, Support)],
    first: usize,
    method: Prediction,
    seed: u64,
    stop: &dyn Stop,
) -> Vec<f64> {
    /// Each stretch goes back from its end, so that a search starts near its mode. Their count is fixed, so
    /// threads change nothing.
    const STRETCHES: usize = 8;
    let (all, order) = (observations.len(), Vec::from_iter(first..observations.len()));
    let whole = Vec::from_iter((0..2 * all).map(|k| f64::from(k >= all)));
    let mut laplace = Laplace::new(function, [&whole, modes].concat(), 2 * all, false);
    laplace.value(&whole);
    let stretches = order.par_chunks(all.div_ceil(STRETCHES).max(1)).map(|stretch| {
        let mut predictor = Predictor { laplace: laplace.clone(), observations };
        let residual = |&k: &usize| match observations[k].1 {
            _ if stop.is_cancelled() => f64::NAN,
            Support::Real | Support::Positive | Support::Unit if method == Prediction::Normal => {
                predictor.normal(k)
            }
            _ => predictor.integrated(k, random::stream(seed, Purpose::Residuals, k as u64).random()),
        };
        let mut found = Vec::from_iter(stretch.iter().rev().map(residual));
        found.reverse();
        found
    });
    stretches.collect::<Vec<_>>().concat()
}
