//! Priors and the distributions of bootstrap draws, by keys that say what they mean.

use super::{Bounds, Place, Positive, Problems, section};
use crate::engine::Distribution;

section! {
    /// A distribution: give one of the five kinds.
    struct DistributionSpec {
        /// With `mean`, and one of `sd`, `variance` and `cv`.
        normal: Option<Moments>,
        /// With `median` or `mean`, and one of `cv`, `log_sd` and `log_variance`; or with `range`.
        lognormal: Option<LognormalSpec>,
        /// With `alpha` and `beta`; or with `mean`, and one of `sd`, `variance` and `cv`.
        beta: Option<BetaSpec>,
        /// With `shape` and `rate`; or with `mean`, and one of `sd`, `variance` and `cv`.
        gamma: Option<GammaSpec>,
        /// Between [lower, upper].
        uniform: Option<Bounds>,
        /// Truncates the distribution to [lower, upper].
        bounds: Bounds = Bounds::OPEN,
    }
}

section! {
    /// A mean and a spread.
    struct Moments {
        /// The arithmetic mean.
        mean: f64,
        /// The standard deviation.
        sd: Option<Positive>,
        /// The variance.
        variance: Option<Positive>,
        /// The standard deviation over the mean.
        cv: Option<Positive>,
    }
}

section! {
    /// A lognormal distribution.
    struct LognormalSpec {
        /// The median: the exponential of the mean of the logarithm.
        median: Option<Positive>,
        /// The arithmetic mean.
        mean: Option<Positive>,
        /// The CV; the logarithm then has variance ln(1 + cv^2).
        cv: Option<Positive>,
        /// The standard deviation of the logarithm.
        log_sd: Option<Positive>,
        /// The variance of the logarithm.
        log_variance: Option<Positive>,
        /// In place of the other keys: [lower, upper], two log SDs to each side of the median. It is not truncated there.
        range: Option<Bounds>,
    }
}

macro_rules! shapes_or_moments {
    ($(#[doc = $doc:literal])* $name:ident, $(#[doc = $first_doc:literal])* $first:ident, $(#[doc = $second_doc:literal])* $second:ident) => {
        section! {
            $(#[doc = $doc])*
            struct $name {
                $(#[doc = $first_doc])*
                $first: Option<Positive>,
                $(#[doc = $second_doc])*
                $second: Option<Positive>,
                /// The arithmetic mean.
                mean: Option<Positive>,
                /// The standard deviation.
                sd: Option<Positive>,
                /// The variance.
                variance: Option<Positive>,
                /// The standard deviation over the mean.
                cv: Option<Positive>,
            }
        }

        impl $name {
            /// Its two parameters, as given or from the mean and variance.
            fn parameters(&self, from_moments: fn(f64, f64) -> (f64, f64)) -> Result<(f64, f64), String> {
                match (self.$first, self.$second, self.mean, self.sd.or(self.variance).or(self.cv)) {
                    (Some(first), Some(second), None, None) => Ok((first.0, second.0)),
                    (None, None, Some(Positive(mean)), _) => {
                        let moments = Moments { mean, sd: self.sd, variance: self.variance, cv: self.cv };
                        Ok(from_moments(mean, moments.sd()?.powi(2)))
                    }
                    _ => Err(format!("give `{}` and `{}`, or `mean` and a spread", stringify!($first), stringify!($second))),
                }
            }
        }
    };
}

shapes_or_moments! {
    /// A beta distribution.
    BetaSpec,
    /// The first shape.
    alpha,
    /// The second shape.
    beta
}

shapes_or_moments! {
    /// A gamma distribution.
    GammaSpec,
    /// The shape.
    shape,
    /// The rate: the shape over the mean.
    rate
}

/// The one option that is given.
pub(crate) fn exactly_one<T>(options: impl IntoIterator<Item = Option<T>>, keys: &str) -> Result<T, String> {
    let mut given = options.into_iter().flatten();
    match (given.next(), given.next()) {
        (Some(only), None) => Ok(only),
        _ => Err(format!("give exactly one of {keys}")),
    }
}

impl Moments {
    fn sd(&self) -> Result<f64, String> {
        let spreads = [
            self.sd.map(|sd| sd.0),
            self.variance.map(|v| v.0.sqrt()),
            self.cv.map(|cv| cv.0 * self.mean.abs()),
        ];
        Some(exactly_one(spreads, "`sd`, `variance` and `cv`")?)
            .filter(|&sd| sd > 0.0)
            .ok_or("a mean of 0 has no CV; give `sd`".into())
    }
}

impl LognormalSpec {
    fn distribution(&self) -> Result<Distribution, String> {
        if let Some(Bounds([lower, upper])) = self.range {
            let is_alone =
                [self.median, self.mean, self.cv, self.log_sd, self.log_variance].iter().all(Option::is_none);
            let distribution = Distribution::Lognormal {
                median: lower.sqrt() * upper.sqrt(),
                log_sd: libm::log(upper / lower) / 4.0,
            };
            let is_sound = is_alone && lower > 0.0 && (upper / lower).is_finite();
            return is_sound
                .then_some(distribution)
                .ok_or("a lognormal's `range` needs two ends above 0, and no other key".into());
        }
        let from_cv = self.cv.map(|cv| libm::log1p(cv.0 * cv.0).sqrt());
        let log_sd = exactly_one(
            [from_cv, self.log_sd.map(|sd| sd.0), self.log_variance.map(|v| v.0.sqrt())],
            "`cv`, `log_sd` and `log_variance`",
        )?;
        let from_mean = self.mean.map(|mean| mean.0 * libm::exp(-0.5 * log_sd * log_sd));
        let median = exactly_one([self.median.map(|median| median.0), from_mean], "`median` and `mean`")?;
        Ok(Distribution::Lognormal { median, log_sd })
    }
}

impl DistributionSpec {
    /// The distribution, and the range that its support and `bounds` leave.
    pub(crate) fn build(&self, place: &Place, problems: &mut Problems) -> Option<(Distribution, [f64; 2])> {
        let distribution = problems.keep(self.distribution().map_err(|cause| place.problem(cause)))?;
        let ([lower, upper], [lowest, highest]) = (self.bounds.0, distribution.support());
        let mass = distribution.cdf(upper) - distribution.cdf(lower);
        problems.require(
            mass >= 1e-4,
            place,
            format_args!("the bounds [{lower}, {upper}] leave next to nothing of this distribution"),
        )?;
        Some((distribution, [lower.max(lowest), upper.min(highest)]))
    }

    fn distribution(&self) -> Result<Distribution, String> {
        let normal = self
            .normal
            .as_ref()
            .map(|normal| Ok(Distribution::Normal { mean: normal.mean, sd: normal.sd()? }));
        let beta = self.beta.as_ref().map(|spec| {
            let (alpha, beta) = spec
                .parameters(|m, v| (m * (m * (1.0 - m) / v - 1.0), (1.0 - m) * (m * (1.0 - m) / v - 1.0)))?;
            let possible = alpha > 0.0 && beta > 0.0 && (alpha + beta) < 1e9;
            possible
                .then_some(Distribution::Beta { alpha, beta })
                .ok_or("a beta's mean m must be under 1, and its variance under m (1 - m)".into())
        });
        let gamma = self.gamma.as_ref().map(|spec| {
            let (shape, rate) = spec.parameters(|m, v| (m * m / v, m / v))?;
            let possible = shape > 0.0 && shape < 1e9 && rate.is_normal();
            possible
                .then_some(Distribution::Gamma { shape, rate })
                .ok_or("a gamma's shape must be above 0 and under 1e9".into())
        });
        let uniform = self.uniform.map(|Bounds([lower, upper])| match (upper - lower).is_finite() {
            true => Ok(Distribution::Uniform { lower, upper }),
            false => Err("a uniform distribution needs both of its ends".into()),
        });
        let kinds = [normal, self.lognormal.as_ref().map(LognormalSpec::distribution), beta, gamma, uniform];
        exactly_one(kinds, "`normal`, `lognormal`, `beta`, `gamma` and `uniform`")?
    }
}
