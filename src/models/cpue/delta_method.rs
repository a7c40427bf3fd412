//! The variance of a function of a model's coefficients, from its gradient g.
//!
//! With the information H and the penalty P, the function's error is near a' (X's - P b), where a = (H + P)^-1 g,
//! s holds the events' scores and b the true coefficients. The variances differ in what they take for that of X's.

use super::clusters::Clusters;
use super::family::Family;
use super::matrix::product;
use super::prediction::{Predictor, Total};
use super::regression::Regression;
use crate::ad::kernels::dot;
use rayon::prelude::*;

/// The CVs of one year's index.
#[derive(Clone, Copy)]
pub(crate) struct Cvs {
    /// The family's variance is trusted, and the random effects that the index uses are taken as known.
    pub ml: f64,
    /// The family's variance is scaled to that of Pearson's residuals.
    pub pearson: f64,
    /// Each event, or each cluster, has the variance of its own residuals.
    pub sandwich: f64,
}

impl Regression {
    /// What the family's variance is multiplied by. A presence has no dispersion, and the normal's is that of its
    /// residuals already. Sparse counts and residuals about random effects look tighter than they are, so they
    /// never lower it.
    pub(crate) fn inflation(&self) -> f64 {
        let ratio = self.information.variance_ratio;
        match self.response.family {
            Family::Bernoulli | Family::Normal => 1.0,
            Family::Gamma | Family::Tweedie { .. } if self.design.random.is_empty() => ratio,
            _ => ratio.max(1.0),
        }
    }

    /// The variance by Pearson's dispersion, which does not scale the random terms' own variances.
    pub(super) fn pearson_variance(&self, gradient: &[f64]) -> f64 {
        let (along, random) = (self.information.equations.solve(gradient), self.design.smoothed().start);
        let of_effects = dot([&along[..random], &along, &self.information.precisions]);
        self.inflation() * (dot([gradient, &along]) - of_effects).max(0.0) + of_effects
    }

    fn ml_variance(&self, gradient: &[f64]) -> f64 {
        let mut gradient = gradient.to_vec();
        gradient[..self.design.smoothed().start].fill(0.0);
        dot([&gradient, &self.equations.solve(&gradient)])
    }
}

/// The sum of the squares of a's, by event or by cluster, and a'Pa. A cluster's sum runs over both parts of a delta
/// model, since a good trip tends to have both more catches and larger ones.
fn sandwich_variance(
    parts: &[&Regression],
    gradients: &[Vec<f64>],
    clusters: Option<&Clusters>,
    homes: &[Vec<Option<usize>>],
) -> f64 {
    let (mut variance, mut sums) = (0.0, vec![0.0; clusters.map_or(0, |clusters| clusters.count)]);
    for ((part, gradient), homes) in parts.iter().zip(gradients).zip(homes) {
        let information = &part.information;
        let along = information.equations.solve(gradient);
        // Random effects that no cluster takes along have absorbed some of the residuals.
        let absorbed: f64 =
            homes.iter().zip(&information.edf).filter(|own| own.0.is_none()).map(|own| own.1).sum();
        let restored = (1.0 + absorbed / information.residual_df).sqrt();
        for ((row, score), &event) in
            part.design.rows.iter().zip(&information.scores).zip(&part.response.events)
        {
            let error = restored * score * product(row, &along);
            match clusters {
                Some(clusters) => sums[clusters.of_events[event]] += error,
                None => variance += error * error,
            }
        }
        for (k, along) in along[..part.design.fixed().start].iter().enumerate() {
            match homes.get(k) {
                Some(&Some(home)) => {
                    sums[home] -= restored * information.precisions[k] * part.coefficients[k] * along
                }
                _ => variance += information.precisions[k] * along * along,
            }
        }
    }
    // The usual factor G / (G - 1) for G clusters.
    variance + clusters.map_or(0.0, |own| dot([&sums, &sums]) * own.count as f64 / (own.count - 1) as f64)
}

/// The standard index in each year, with its CVs.
pub(super) fn index_with_cvs(predictor: Predictor, clusters: Option<&Clusters>) -> Vec<(f64, Cvs)> {
    let parts = predictor.parts;
    let homes =
        Vec::from_iter(parts.iter().map(|part| Clusters::homes(clusters, part, predictor.population)));
    let with_cvs = |Total { value, gradients }: Total| {
        let cv = |variance: fn(&Regression, &[f64]) -> f64| {
            parts.iter().zip(&gradients).map(|(part, gradient)| variance(part, gradient)).sum::<f64>().sqrt()
        };
        let sandwich = sandwich_variance(parts, &gradients, clusters, &homes).sqrt();
        (value, Cvs { ml: cv(Regression::ml_variance), pearson: cv(Regression::pearson_variance), sandwich })
    };
    predictor.totals().into_par_iter().map(with_cvs).collect()
}
