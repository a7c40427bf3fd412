//! P-values of tests on a series of residuals. Each is NaN if there are too few.

use super::mean;
use super::statistics::{normal_quantile, standard_deviation};
use crate::ad::Real;
use statrs::function::beta::beta_reg;

/// The square of the correlation.
fn explained(x: &[f64], y: &[f64]) -> f64 {
    let (mean_x, mean_y) = (mean(x), mean(y));
    let products: f64 = x.iter().zip(y).map(|(x, y)| (x - mean_x) * (y - mean_y)).sum();
    (products / (x.len() as f64 - 1.0) / standard_deviation(x) / standard_deviation(y)).powi(2)
}

/// The t test of the slope of a line through the residuals.
pub(crate) fn trend(years: &[f64], residuals: &[f64]) -> f64 {
    let left = 1.0 - explained(years, residuals);
    let is_testable = years.len() > 2 && (0.0..=1.0).contains(&left);
    if is_testable { beta_reg(0.5 * (years.len() - 2) as f64, 0.5, left) } else { f64::NAN }
}

/// Breusch and Pagan's test, in Koenker's form, for a variance that changes with the year.
pub(crate) fn constant_variance(years: &[f64], residuals: &[f64]) -> f64 {
    let squares: Vec<f64> = residuals.iter().map(|residual| residual * residual).collect();
    let statistic = years.len() as f64 * explained(years, &squares);
    if years.len() > 3 { 2.0 * (-statistic.sqrt()).normal_cdf() } else { f64::NAN }
}

/// Shapiro and Wilk's test, with Royston's (1992) approximations.
pub(crate) fn normality(residuals: &[f64]) -> f64 {
    let (count, n) = (residuals.len(), residuals.len() as f64);
    if count < 6 {
        return f64::NAN;
    }
    let polynomial = |terms: &[f64], x: f64| terms.iter().rev().fold(0.0, |sum, term| sum * x + term);
    let scores: Vec<f64> =
        (1..=count).map(|rank| normal_quantile((rank as f64 - 0.375) / (n + 0.25))).collect();
    let length: f64 = scores.iter().map(|score| score * score).sum();
    let corrections = [
        [0.0, 0.221157, -0.147981, -2.071190, 4.434685, -2.706056],
        [0.0, 0.042981, -0.293762, -1.752461, 5.682633, -3.582633],
    ];
    let outer = [0, 1].map(|k| -scores[k] / length.sqrt() + polynomial(&corrections[k], 1.0 / n.sqrt()));
    let inner = (length - 2.0 * (scores[0].square() + scores[1].square()))
        / (1.0 - 2.0 * (outer[0].square() + outer[1].square()));
    let mut weights: Vec<f64> = scores.iter().map(|score| score / inner.sqrt()).collect();
    for k in [0, 1] {
        (weights[k], weights[count - 1 - k]) = (-outer[k], outer[k]);
    }
    let mut sorted = residuals.to_vec();
    sorted.sort_by(f64::total_cmp);
    let gap = Real::ln(1.0 - explained(&weights, &sorted));
    let (statistic, centre, log_sd) = match count {
        ..12 => (
            -Real::ln(0.459 * n - 2.273 - gap),
            polynomial(&[0.5440, -0.39978, 0.025054, -0.0006714], n),
            polynomial(&[1.3822, -0.77857, 0.062767, -0.0020322], n),
        ),
        _ => (
            gap,
            polynomial(&[-1.5861, -0.31082, -0.083751, 0.0038915], Real::ln(n)),
            polynomial(&[-0.4803, -0.082676, 0.0030302], Real::ln(n)),
        ),
    };
    ((centre - statistic) / Real::exp(log_sd)).normal_cdf()
}
