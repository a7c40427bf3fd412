//! Log densities, with every constant, as R's `dnorm(.., log = TRUE)` and its kin give them.
//! An objective subtracts them. A continuous observation may be a plain number or a random effect.
//! [`Distribution`], [`Composition`] and [`Gaussian`] have these and more, and also take marked observations.

use super::{Array, Composition, Distribution, Gaussian};
use crate::ad::Real;

/// The normal.
///
/// ```
/// assert!((otolith::density::normal::<f64>(1.0, 0.5, 2.0) + 1.643335714).abs() < 1e-8);
/// ```
pub fn normal<N: Real>(x: impl Into<N>, mean: N, sd: N) -> N {
    Distribution::normal(mean, sd).ln_density(x)
}

/// The lognormal, by the mean and standard deviation of ln x.
///
/// ```
/// assert!((otolith::density::lognormal::<f64>(2.0, 0.5, 0.3) + 0.615367548).abs() < 1e-8);
/// ```
pub fn lognormal<N: Real>(x: impl Into<N>, log_mean: N, log_sd: N) -> N {
    Distribution::lognormal(log_mean, log_sd).ln_density(x)
}

/// The gamma, whose mean is shape / rate.
///
/// ```
/// assert!((otolith::density::gamma::<f64>(2.0, 3.0, 0.5) + 2.386294361).abs() < 1e-8);
/// ```
pub fn gamma<N: Real>(x: impl Into<N>, shape: N, rate: N) -> N {
    Distribution::gamma(shape, rate).ln_density(x)
}

/// The beta, whose mean is alpha / (alpha + beta).
///
/// ```
/// assert!((otolith::density::beta::<f64>(0.3, 2.0, 5.0) - 0.770524802).abs() < 1e-8);
/// ```
pub fn beta<N: Real>(x: impl Into<N>, alpha: N, beta: N) -> N {
    Distribution::beta(alpha, beta).ln_density(x)
}

/// Student's t, moved to a location and stretched by a scale.
///
/// ```
/// assert!((otolith::density::student_t::<f64>(1.0, 0.5, 2.0, 4.0) + 1.712736900).abs() < 1e-8);
/// ```
pub fn student_t<N: Real>(x: impl Into<N>, location: N, scale: N, degrees: N) -> N {
    Distribution::student_t(location, scale, degrees).ln_density(x)
}

/// The Poisson.
///
/// ```
/// assert!((otolith::density::poisson(3.0, 2.5f64) + 1.542887274).abs() < 1e-8);
/// ```
pub fn poisson<N: Real>(count: f64, mean: N) -> N {
    Distribution::poisson(mean).ln_density(count)
}

/// The binomial.
///
/// ```
/// assert!((otolith::density::binomial(3.0, 10.0, 0.4f64) + 1.537159819).abs() < 1e-8);
/// ```
pub fn binomial<N: Real>(successes: f64, trials: f64, probability: N) -> N {
    Distribution::binomial(trials, probability).ln_density(successes)
}

/// The negative binomial, whose variance is mean + mean^2 / size.
///
/// ```
/// assert!((otolith::density::negative_binomial(3.0, 2.5f64, 1.5) + 2.098495428).abs() < 1e-8);
/// ```
pub fn negative_binomial<N: Real>(count: f64, mean: N, size: N) -> N {
    Distribution::negative_binomial(mean, size).ln_density(count)
}

/// The multinomial. The probabilities sum to 1, and there is one for each count.
///
/// ```
/// assert!((otolith::density::multinomial(&[1.0, 0.0, 3.0], &[0.2f64, 0.3, 0.5]) + 2.302585093).abs() < 1e-8);
/// ```
pub fn multinomial<N: Real>(counts: &[f64], probabilities: &[N]) -> N {
    Composition::multinomial(probabilities).ln_density(counts)
}

/// The Dirichlet-multinomial, with a concentration for each count. Their shares of their sum are
/// the expected proportions; the smaller the sum, the greater the spread.
///
/// ```
/// assert!((otolith::density::dirichlet_multinomial(&[1.0, 2.0], &[1.0f64, 1.0]) + 4f64.ln()).abs() < 1e-8);
/// ```
pub fn dirichlet_multinomial<N: Real>(counts: &[f64], concentrations: &[N]) -> N {
    Composition::dirichlet_multinomial(concentrations).ln_density(counts)
}

/// The multivariate normal, with its covariance by rows. NaN unless that is positive definite.
///
/// ```
/// let density = otolith::density::multivariate_normal::<f64>(&[1.0, 2.0], &[0.0, 0.0], &[2.0, 1.0, 1.0, 2.0]);
/// assert!((density + 3.387183211).abs() < 1e-8);
/// ```
pub fn multivariate_normal<N: Real>(x: &[impl Into<N> + Copy], mean: &[N], covariance: &[N]) -> N {
    let size = x.len();
    assert!(
        mean.len() == size && covariance.len() == size * size,
        "for n values, give n means and n^2 covariances"
    );
    let gaps = Vec::from_iter(x.iter().zip(mean).map(|(&x, &mean)| x.into() - mean));
    Gaussian::from_covariance(&Array::new(&[size, size], covariance.to_vec())).ln_density::<N>(&gaps)
}

/// A stationary first-order autoregression of mean zero: x(t) = rho x(t - 1) + a normal step of
/// this standard deviation.
///
/// ```
/// assert!((otolith::density::ar1::<f64>(&[1.0, 0.5], 0.6, 0.8) + 2.122546015).abs() < 1e-8);
/// ```
pub fn ar1<N: Real>(x: &[impl Into<N> + Copy], rho: N, sd: N) -> N {
    let Some(&first) = x.first() else { return N::from(0.0) };
    let start = normal(first, N::from(0.0), sd / (-rho.square() + 1.0).sqrt());
    x.windows(2).fold(start, |total, pair| total + normal(pair[1], rho * pair[0].into(), sd))
}
