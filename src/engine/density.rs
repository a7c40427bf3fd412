//! Log densities, with every constant, as R's `dnorm(.., log = TRUE)` and its kin give them.
//! An objective subtracts them. A continuous observation may be a plain number or a random effect.

use crate::ad::Real;
use std::f64::consts::{PI, TAU};

fn ln_factorial(count: f64) -> f64 {
    Real::ln_gamma(count + 1.0)
}

/// count ln x, which is 0 for a count of 0 even at x = 0.
fn times_ln<N: Real>(count: f64, x: N) -> N {
    if count == 0.0 { N::from(0.0) } else { x.ln() * count }
}

fn total<N: Real>(terms: impl IntoIterator<Item = N>) -> N {
    terms.into_iter().fold(N::from(0.0), |total, term| total + term)
}

/// The normal.
///
/// ```
/// assert!((otolith::density::normal::<f64>(1.0, 0.5, 2.0) + 1.643335714).abs() < 1e-8);
/// ```
pub fn normal<N: Real>(x: impl Into<N>, mean: N, sd: N) -> N {
    ((x.into() - mean) / sd).square() * -0.5 - sd.ln() - 0.5 * Real::ln(TAU)
}

/// The lognormal, by the mean and standard deviation of ln x.
///
/// ```
/// assert!((otolith::density::lognormal::<f64>(2.0, 0.5, 0.3) + 0.615367548).abs() < 1e-8);
/// ```
pub fn lognormal<N: Real>(x: impl Into<N>, log_mean: N, log_sd: N) -> N {
    let log_x = x.into().ln();
    normal::<N>(log_x, log_mean, log_sd) - log_x
}

/// The gamma, whose mean is shape / rate.
///
/// ```
/// assert!((otolith::density::gamma::<f64>(2.0, 3.0, 0.5) + 2.386294361).abs() < 1e-8);
/// ```
pub fn gamma<N: Real>(x: impl Into<N>, shape: N, rate: N) -> N {
    let x = x.into();
    shape * (rate * x).ln() - rate * x - x.ln() - shape.ln_gamma()
}

/// The beta, whose mean is alpha / (alpha + beta).
///
/// ```
/// assert!((otolith::density::beta::<f64>(0.3, 2.0, 5.0) - 0.770524802).abs() < 1e-8);
/// ```
pub fn beta<N: Real>(x: impl Into<N>, alpha: N, beta: N) -> N {
    let x = x.into();
    (alpha - 1.0) * x.ln() + (beta - 1.0) * (-x + 1.0).ln() + (alpha + beta).ln_gamma()
        - alpha.ln_gamma()
        - beta.ln_gamma()
}

/// Student's t, moved to a location and stretched by a scale.
///
/// ```
/// assert!((otolith::density::student_t::<f64>(1.0, 0.5, 2.0, 4.0) + 1.712736900).abs() < 1e-8);
/// ```
pub fn student_t<N: Real>(x: impl Into<N>, location: N, scale: N, degrees: N) -> N {
    let (spread, half) = (((x.into() - location) / scale).square() / degrees + 1.0, (degrees + 1.0) * 0.5);
    half.ln_gamma() - (degrees * 0.5).ln_gamma() - (degrees * PI).ln() * 0.5 - scale.ln() - half * spread.ln()
}

/// The Poisson.
///
/// ```
/// assert!((otolith::density::poisson(3.0, 2.5f64) + 1.542887274).abs() < 1e-8);
/// ```
pub fn poisson<N: Real>(count: f64, mean: N) -> N {
    times_ln(count, mean) - mean - ln_factorial(count)
}

/// The binomial.
///
/// ```
/// assert!((otolith::density::binomial(3.0, 10.0, 0.4f64) + 1.537159819).abs() < 1e-8);
/// ```
pub fn binomial<N: Real>(successes: f64, trials: f64, probability: N) -> N {
    multinomial(&[successes, trials - successes], &[probability, -probability + 1.0])
}

/// The negative binomial, whose variance is mean + mean^2 / size.
///
/// ```
/// assert!((otolith::density::negative_binomial(3.0, 2.5f64, 1.5) + 2.098495428).abs() < 1e-8);
/// ```
pub fn negative_binomial<N: Real>(count: f64, mean: N, size: N) -> N {
    let both = mean + size;
    (size + count).ln_gamma() - size.ln_gamma() - ln_factorial(count)
        + size * (size / both).ln()
        + times_ln(count, mean / both)
}

/// The logarithm of the number of orders that these counts could have come in.
fn ln_orders(counts: &[f64]) -> f64 {
    ln_factorial(counts.iter().sum()) - counts.iter().copied().map(ln_factorial).sum::<f64>()
}

/// The multinomial. The probabilities sum to 1, and there is one for each count.
///
/// ```
/// assert!((otolith::density::multinomial(&[1.0, 0.0, 3.0], &[0.2f64, 0.3, 0.5]) + 2.302585093).abs() < 1e-8);
/// ```
pub fn multinomial<N: Real>(counts: &[f64], probabilities: &[N]) -> N {
    assert_eq!(counts.len(), probabilities.len(), "there must be a probability for each count");
    total(counts.iter().zip(probabilities).map(|(&count, &p)| times_ln(count, p))) + ln_orders(counts)
}

/// The Dirichlet-multinomial, with a concentration for each count. Their shares of their sum are
/// the expected proportions; the smaller the sum, the greater the spread.
///
/// ```
/// assert!((otolith::density::dirichlet_multinomial(&[1.0, 2.0], &[1.0f64, 1.0]) + 4f64.ln()).abs() < 1e-8);
/// ```
pub fn dirichlet_multinomial<N: Real>(counts: &[f64], concentrations: &[N]) -> N {
    assert_eq!(counts.len(), concentrations.len(), "there must be a concentration for each count");
    let rise = |alpha: N, count: f64| (alpha + count).ln_gamma() - alpha.ln_gamma();
    let of_all = rise(total(concentrations.iter().copied()), counts.iter().sum());
    total(counts.iter().zip(concentrations).map(|(&count, &alpha)| rise(alpha, count))) - of_all
        + ln_orders(counts)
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
    // Row i of Cholesky's factor gives the mean and spread of x_i, given the earlier ones.
    let (mut factor, mut scores, mut density) = (Vec::<Vec<N>>::new(), Vec::new(), N::from(0.0));
    let dot = |a: &[N], b: &[N]| total(a.iter().zip(b).map(|(&a, &b)| a * b));
    for i in 0..size {
        let mut row = Vec::new();
        for (j, earlier) in factor.iter().enumerate() {
            row.push((covariance[i * size + j] - dot(&row, earlier)) / earlier[j]);
        }
        let (expected, sd) =
            (mean[i] + dot(&row, &scores), (covariance[i * size + i] - dot(&row, &row)).sqrt());
        density += normal(x[i], expected, sd);
        scores.push((x[i].into() - expected) / sd);
        row.push(sd);
        factor.push(row);
    }
    density
}

/// A stationary first-order autoregression of mean zero: x(t) = rho x(t - 1) + a normal step of
/// this standard deviation.
///
/// ```
/// assert!((otolith::density::ar1::<f64>(&[1.0, 0.5], 0.6, 0.8) + 2.122546015).abs() < 1e-8);
/// ```
pub fn ar1<N: Real>(x: &[impl Into<N> + Copy], rho: N, sd: N) -> N {
    let Some(&first) = x.first() else { return N::from(0.0) };
    let squares = total(x.windows(2).map(|pair| (pair[1].into() - rho * pair[0].into()).square()));
    let steps = normal::<N>(0.0, N::from(0.0), sd) * (x.len() - 1) as f64 - squares / sd.square() * 0.5;
    normal(first, N::from(0.0), sd / (-rho.square() + 1.0).sqrt()) + steps
}
