//! Distributions of one number, as priors and as sources of random draws.

use super::random::{self, Stream};
use crate::ad::Real;
use rand::RngExt;
use statrs::function::{beta::beta_reg, gamma::gamma_lr};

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
