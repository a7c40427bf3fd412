//! Distributions of one number, as priors and as sources of random draws.

use super::{Stream, random};
use crate::ad::Real;
use rand::RngExt;
use statrs::function::beta::beta_reg;
use statrs::function::gamma::gamma_lr;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Distribution {
    Normal { mean: f64, sd: f64 },
    Lognormal { median: f64, log_sd: f64 },
    Beta { alpha: f64, beta: f64 },
    Gamma { shape: f64, rate: f64 },
    Uniform { lower: f64, upper: f64 },
}

impl Distribution {
    /// What a prior adds to the objective: minus its log density. As in BAM, the normal and the
    /// lognormal leave out ln(2 pi) / 2, and the lognormal is the density of ln x.
    pub(crate) fn penalty<N: Real>(self, x: N) -> N {
        let constant = match self {
            Self::Normal { sd, .. } | Self::Lognormal { log_sd: sd, .. } => Real::ln(sd),
            Self::Beta { alpha, beta } => {
                Real::ln_gamma(alpha) + Real::ln_gamma(beta) - Real::ln_gamma(alpha + beta)
            }
            Self::Gamma { shape, rate } => Real::ln_gamma(shape) - shape * Real::ln(rate),
            Self::Uniform { lower, upper } => Real::ln(upper - lower),
        };
        self.kernel(x) + constant
    }

    /// The part of the penalty that varies.
    #[inline(always)]
    pub(super) fn kernel<N: Real>(self, x: N) -> N {
        match self {
            Self::Normal { mean, sd } => ((x - mean) / sd).square() * 0.5,
            Self::Lognormal { median, log_sd } => ((x / median).ln() / log_sd).square() * 0.5,
            Self::Beta { alpha, beta } => log_power(x, 1.0 - alpha) + log_power(x.complement(), 1.0 - beta),
            Self::Gamma { shape, rate } => x * rate + log_power(x, 1.0 - shape),
            Self::Uniform { .. } => N::from(0.0),
        }
    }

    /// The distribution of x times a factor above 0. That of a beta is of no family here.
    pub(crate) fn times(self, factor: f64) -> Option<Self> {
        Some(match self {
            Self::Normal { mean, sd } => Self::Normal { mean: mean * factor, sd: sd * factor },
            Self::Lognormal { median, log_sd } => Self::Lognormal { median: median * factor, log_sd },
            Self::Gamma { shape, rate } => Self::Gamma { shape, rate: rate / factor },
            Self::Uniform { lower, upper } => Self::Uniform { lower: lower * factor, upper: upper * factor },
            Self::Beta { .. } => return None,
        })
    }

    /// The range outside which the density is zero.
    pub(crate) fn support(self) -> [f64; 2] {
        match self {
            Self::Normal { .. } => [f64::NEG_INFINITY, f64::INFINITY],
            Self::Lognormal { .. } | Self::Gamma { .. } => [0.0, f64::INFINITY],
            Self::Beta { .. } => [0.0, 1.0],
            Self::Uniform { lower, upper } => [lower, upper],
        }
    }

    pub(crate) fn cdf(self, x: f64) -> f64 {
        let [lowest, highest] = self.support();
        match self {
            _ if x <= lowest => 0.0,
            _ if x >= highest => 1.0,
            Self::Normal { mean, sd } => ((x - mean) / sd).normal_cdf(),
            Self::Lognormal { median, log_sd } => (Real::ln(x / median) / log_sd).normal_cdf(),
            Self::Beta { alpha, beta } => beta_reg(alpha, beta, x),
            Self::Gamma { shape, rate } => gamma_lr(shape, (rate * x).clamp(f64::MIN_POSITIVE, f64::MAX)),
            Self::Uniform { lower, upper } => (x - lower) / (upper - lower),
        }
    }

    /// The distribution function of the part within `bounds`.
    pub(crate) fn cdf_within(self, x: f64, [lowest, highest]: [f64; 2]) -> f64 {
        (self.cdf(x.clamp(lowest, highest)) - self.cdf(lowest)) / (self.cdf(highest) - self.cdf(lowest))
    }

    pub(crate) fn mean(self) -> f64 {
        match self {
            Self::Normal { mean, .. } => mean,
            Self::Lognormal { median, log_sd } => median * Real::exp(0.5 * log_sd * log_sd),
            Self::Beta { alpha, beta } => alpha / (alpha + beta),
            Self::Gamma { shape, rate } => shape / rate,
            Self::Uniform { lower, upper } => 0.5 * (lower + upper),
        }
    }

    /// The mean of the part within `bounds`.
    pub(crate) fn mean_within(self, [lowest, highest]: [f64; 2]) -> f64 {
        let mass = |distribution: Self| distribution.cdf(highest) - distribution.cdf(lowest);
        // Of a positive number, x f(x) / mean is a density of the same family.
        let weighted = match self {
            Self::Normal { mean, sd } => {
                let density = |x: f64| Real::exp(-self.kernel(x)) / std::f64::consts::TAU.sqrt();
                let [below, above] = [lowest, highest].map(|x| if x.is_finite() { density(x) } else { 0.0 });
                return mean + sd * (below - above) / mass(self);
            }
            Self::Uniform { lower, upper } => return 0.5 * (lower.max(lowest) + upper.min(highest)),
            Self::Lognormal { median, log_sd } => {
                Self::Lognormal { median: median * Real::exp(log_sd * log_sd), log_sd }
            }
            Self::Beta { alpha, beta } => Self::Beta { alpha: alpha + 1.0, beta },
            Self::Gamma { shape, rate } => Self::Gamma { shape: shape + 1.0, rate },
        };
        self.mean() * mass(weighted) / mass(self)
    }

    /// How far the log density at x is under its highest within `bounds`. A lognormal, and a gamma
    /// or beta whose density is infinite at an end, is taken over the logarithm of the distance from it.
    pub(crate) fn fall_from_peak(self, x: f64, [lowest, highest]: [f64; 2]) -> f64 {
        let finite = |shape: f64| if shape < 1.0 { shape + 1.0 } else { shape };
        let (peaked, peak) = match self {
            Self::Normal { mean: peak, .. } | Self::Lognormal { median: peak, .. } => (self, peak),
            Self::Gamma { shape, rate } => {
                (Self::Gamma { shape: finite(shape), rate }, (finite(shape) - 1.0) / rate)
            }
            Self::Beta { alpha, beta } => {
                let (alpha, beta) = (finite(alpha), finite(beta));
                (Self::Beta { alpha, beta }, (alpha - 1.0) / (alpha + beta - 2.0).max(f64::MIN_POSITIVE))
            }
            Self::Uniform { .. } => return 0.0,
        };
        peaked.kernel(x) - peaked.kernel(peak.clamp(lowest, highest))
    }

    /// The median of the part within `bounds`.
    pub(crate) fn median(self, [lowest, highest]: [f64; 2]) -> f64 {
        let half = 0.5 * (self.cdf(lowest) + self.cdf(highest));
        // Over asinh x, which brings every size of number within reach of one bisection.
        let root = super::roots::bisect(|u| half - self.cdf(libm::sinh(u)), [-700.0, 700.0]);
        libm::sinh(root).clamp(lowest, highest)
    }

    /// A draw from the part within `bounds`, by rejection, so that part must not be negligible.
    pub(crate) fn draw(self, [lowest, highest]: [f64; 2], stream: &mut Stream) -> f64 {
        loop {
            let x = match self {
                Self::Normal { mean, sd } => mean + sd * random::normal(stream),
                Self::Lognormal { median, log_sd } => median * Real::exp(log_sd * random::normal(stream)),
                Self::Beta { alpha, beta } => random::beta(alpha, beta, stream),
                Self::Gamma { shape, rate } => random::gamma(shape, stream) / rate,
                Self::Uniform { lower, upper } => lower + (upper - lower) * stream.random::<f64>(),
            };
            if (lowest..=highest).contains(&x) {
                return x;
            }
        }
    }
}

/// ln(x^power), which is 0 for a power of 0 even at x = 0.
#[inline(always)]
fn log_power<N: Real>(x: N, power: f64) -> N {
    if power == 0.0 { N::from(0.0) } else { x.ln() * power }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::random::Purpose;
    use crate::engine::statistics::{mean, standard_deviation};

    #[test]
    fn truncated_means_are_those_of_the_draws() {
        let stream = &mut random::stream(1, Purpose::Prior, 0);
        let all = [
            Distribution::Normal { mean: 0.3, sd: 0.4 },
            Distribution::Lognormal { median: 0.4, log_sd: 0.8 },
            Distribution::Beta { alpha: 2.0, beta: 3.0 },
            Distribution::Gamma { shape: 0.5, rate: 1.0 },
            Distribution::Uniform { lower: 0.0, upper: 2.0 },
        ];
        for (distribution, bounds) in
            all.into_iter().flat_map(|own| [(own, [0.2, 0.7]), (own, [0.5, f64::INFINITY])])
        {
            let draws: Vec<f64> = (0..10_000).map(|_| distribution.draw(bounds, stream)).collect();
            let gap = distribution.mean_within(bounds) - mean(&draws);
            assert!(gap.abs() < 0.04 * standard_deviation(&draws), "{distribution:?} in {bounds:?}");
        }
    }
}
