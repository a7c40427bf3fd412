//! How the draws fit the indices.

use super::posterior::{Posterior, Sample, average};
use super::stock::{Index, Observation};
use crate::ad::{Array, Real};
use crate::engine::mean;

/// How an index is fitted.
pub(crate) struct IndexFit {
    /// ln(observed / predicted) of each observation.
    pub residuals: Vec<Sample>,
    pub rmse: Sample,
    /// On the index's own scale.
    pub rmse_natural: Sample,
}

/// Leaves a sample of logarithms as it is, or puts one value in its place.
type Summary = fn(Sample) -> Sample;

impl Posterior<'_> {
    /// ln(q K P) of an index in a year, with `summarise` applied to ln q, ln K and ln P first.
    fn summarised(&self, i: usize, year: i32, log_k: &Sample, summarise: Summary) -> Sample {
        let index = &self.model.stock.indices[i];
        summarise(self.log_q(i, year))
            + log_k
            + index.seen(|later| summarise(self.log_depletion(index.zone, year + later).clone()))
    }

    /// ln(q K P) of an index in a year.
    pub(super) fn log_predicted(&self, i: usize, year: i32) -> Sample {
        self.summarised(i, year, &self.k(self.model.stock.indices[i].zone).ln(), |logs| logs)
    }

    fn residuals(&self, i: usize, summarise: Summary) -> Vec<Sample> {
        let index = &self.model.stock.indices[i];
        let log_k = summarise(self.k(index.zone).ln());
        let at = |point: &Observation| {
            Array(vec![point.log_index()]) - self.summarised(i, point.year, &log_k, summarise)
        };
        index.observations.iter().map(at).collect()
    }

    pub(crate) fn index_fit(&self, index: usize) -> IndexFit {
        let residuals = self.residuals(index, |logs| logs);
        let points = self.model.stock.indices[index].observations.iter().zip(&residuals);
        let gaps = points.map(|(point, residual)| (residual.scale(-1.0).exp() - 1.0).scale(point.value));
        IndexFit {
            rmse: root_mean_square(residuals.iter().cloned()),
            rmse_natural: root_mean_square(gaps),
            residuals,
        }
    }

    /// The mean deviance of the indices, and the DIC with two plug-in points: the posterior means
    /// of q, K, each P and the precision, as in WinBUGS; and the means of their logarithms.
    pub(crate) fn deviances(&self) -> [f64; 3] {
        let deviance = |summarise: Summary| -> f64 {
            let of_index = |(i, index): (usize, &Index)| {
                let estimated = self.observation_variance(i);
                let estimated = if estimated[0] > 0.0 {
                    summarise(estimated.ln().scale(-1.0)).scale(-1.0).exp()
                } else {
                    estimated
                };
                let of_point = |(residual, point): (Sample, &Observation)| {
                    let variance = point.variance(&estimated);
                    mean(&(&residual * &residual / &variance + variance.ln()))
                        + Real::ln(point.value.square() * std::f64::consts::TAU)
                };
                self.residuals(i, summarise).into_iter().zip(&index.observations).map(of_point).sum::<f64>()
            };
            self.model.stock.indices.iter().enumerate().map(of_index).sum()
        };
        let average = deviance(|logs| logs);
        let at_means = deviance(|logs| Array(vec![mean(&logs.exp())]).ln());
        [average, 2.0 * average - at_means, 2.0 * average - deviance(|logs| Array(vec![mean(&logs)]))]
    }

    /// Every scalar that is reported of a posterior.
    pub(crate) fn quantities(&self) -> Vec<(String, Sample)> {
        let mut all = self.scalars();
        for (i, index) in self.model.stock.indices.iter().enumerate() {
            let (IndexFit { rmse, rmse_natural, .. }, last) =
                (self.index_fit(i), format!("observation_variance.{}", index.name));
            let after = all.iter().rposition(|(name, _)| *name == last).map_or(all.len(), |k| k + 1);
            let own = [("rmse", rmse), ("rmse_natural", rmse_natural)];
            all.splice(after..after, own.map(|(name, sample)| (format!("{name}.{}", index.name), sample)));
        }
        all
    }
}

fn root_mean_square(samples: impl ExactSizeIterator<Item = Sample>) -> Sample {
    average(samples.map(|sample| &sample * &sample)).iter().map(|square| square.sqrt()).collect()
}
