//! The distributions of one number.

use super::family::Family;
use super::statement::Statement;
use crate::ad::Real;

/// The distribution of one number. Its density has every constant, as R's do.
///
/// ```
/// use otolith::Distribution;
///
/// let counts = Distribution::poisson(2.5f64).zero_inflated(0.2);
/// assert!((counts.ln_density(0.0).exp() - (0.2 + 0.8 * (-2.5f64).exp())).abs() < 1e-12);
/// assert!((Distribution::tweedie(2.0f64, 1.0, 1.5).ln_density(1.0) + 1.2712559075).abs() < 1e-8);
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Distribution<N> {
    family: Family,
    parameters: [N; 3],
    zero: Option<N>,
}

impl<N: Real> Distribution<N> {
    fn of(family: Family, given: &[N]) -> Self {
        Distribution {
            family,
            parameters: std::array::from_fn(|k| given.get(k).copied().unwrap_or(N::from(0.0))),
            zero: None,
        }
    }

    /// The normal.
    pub fn normal(mean: N, sd: N) -> Self {
        Distribution::of(Family::Normal, &[mean, sd])
    }

    /// The lognormal, by the mean and the standard deviation of the logarithm.
    pub fn lognormal(log_mean: N, log_sd: N) -> Self {
        Distribution::of(Family::Lognormal, &[log_mean, log_sd])
    }

    /// The gamma, whose mean is shape / rate.
    pub fn gamma(shape: N, rate: N) -> Self {
        Distribution::of(Family::Gamma, &[shape, rate])
    }

    /// The beta, whose mean is alpha / (alpha + beta).
    pub fn beta(alpha: N, beta: N) -> Self {
        Distribution::of(Family::Beta, &[alpha, beta])
    }

    /// Student's t, moved to a location and stretched by a scale.
    pub fn student_t(location: N, scale: N, degrees: N) -> Self {
        Distribution::of(Family::StudentT, &[location, scale, degrees])
    }

    /// The Weibull, whose survival is exp(-(x / scale)^shape).
    pub fn weibull(shape: N, scale: N) -> Self {
        Distribution::of(Family::Weibull, &[shape, scale])
    }

    /// The Tweedie, whose variance is dispersion mean^power, for a power between 1 and 2. It can be exactly zero.
    pub fn tweedie(mean: N, dispersion: N, power: N) -> Self {
        Distribution::of(Family::Tweedie, &[mean, dispersion, power])
    }

    /// The Poisson.
    pub fn poisson(mean: N) -> Self {
        Distribution::of(Family::Poisson, &[mean])
    }

    /// The binomial.
    pub fn binomial(trials: impl Into<N>, probability: N) -> Self {
        Distribution::of(Family::Binomial, &[trials.into(), probability])
    }

    /// The negative binomial, whose variance is mean + mean^2 / size.
    pub fn negative_binomial(mean: N, size: N) -> Self {
        Distribution::of(Family::NegativeBinomial, &[mean, size])
    }

    /// The binomial whose probability has a beta distribution.
    pub fn beta_binomial(trials: impl Into<N>, alpha: N, beta: N) -> Self {
        Distribution::of(Family::BetaBinomial, &[trials.into(), alpha, beta])
    }

    /// The mixture that is zero with this probability, and else has this distribution.
    pub fn zero_inflated(self, probability: N) -> Self {
        Distribution {
            zero: Some(self.zero.map_or(probability, |zero| zero + zero.complement() * probability)),
            ..self
        }
    }

    /// The log density at a plain number, a marked observation or a random effect. An objective subtracts it.
    pub fn ln_density(&self, x: impl Into<N>) -> N {
        let [a, b, c] = self.parameters;
        Statement::Scalar(self.family)
            .ln_density(&[x.into(), a, b, c, self.zero.unwrap_or(a)][..4 + usize::from(self.zero.is_some())])
    }
}
