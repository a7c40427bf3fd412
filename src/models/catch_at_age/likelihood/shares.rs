//! The Dirichlet and the logistic-normal, for compositions. They hold only the bins with an observed share above zero.

use crate::ad::{Array, Real};
use crate::engine::api::{Composition, math};
use crate::engine::{Stream, random};
use crate::models::catch_at_age::correlation::{Conditional, Whitening, total};

/// One row's occupied bins, with shares that sum to 1.
pub(in crate::models::catch_at_age) struct Shares<N> {
    pub bins: Vec<usize>,
    pub observed: Vec<f64>,
    pub predicted: Vec<N>,
}

impl<N: Real> Shares<N> {
    /// If `pools_zeros`, an empty bin's prediction goes to the next occupied one, or else to the last. If not, it is dropped.
    pub(super) fn new(observed: &[f64], predicted: &[N], pools_zeros: bool) -> Self {
        let bins = Vec::from_iter((0..observed.len()).filter(|&bin| observed[bin] > 0.0));
        let span = |k: usize| match pools_zeros {
            true => {
                (if k == 0 { 0 } else { bins[k - 1] + 1 })..if k + 1 == bins.len() {
                    observed.len()
                } else {
                    bins[k] + 1
                }
            }
            false => bins[k]..bins[k] + 1,
        };
        let parts = Vec::from_iter((0..bins.len()).map(|k| math::sum(predicted[span(k)].iter().copied())));
        let (whole, seen) = (math::sum(parts.iter().copied()), observed.iter().sum::<f64>());
        Shares {
            observed: bins.iter().map(|&bin| observed[bin] / seen).collect(),
            predicted: parts.iter().map(|&own| own / whole).collect(),
            bins,
        }
    }

    pub(super) fn dirichlet(&self, concentration: N) -> N {
        -Composition::dirichlet(&Vec::from_iter(self.predicted.iter().map(|&p| p * concentration)))
            .ln_density(&self.observed)
    }

    fn whitening(&self, correlation: N) -> Whitening<N> {
        Whitening::chain(self.bins.len() - 1, |k| correlation.powi((self.bins[k] - self.bins[k - 1]) as i32))
    }

    /// The errors of the logistic-normal: ln(o / p), less its value in the last bin.
    pub(in crate::models::catch_at_age) fn log_ratios(&self, sd: N, correlation: N) -> Vec<Conditional<N>> {
        let last = self.bins.len() - 1;
        let gap = |k: usize| {
            (self.predicted[last] / self.predicted[k]).ln() + Real::ln(self.observed[k] / self.observed[last])
        };
        self.whitening(correlation).conditionals(&Vec::from_iter((0..last).map(gap)), &vec![sd; last])
    }

    pub(super) fn logistic_normal(&self, sd: N, correlation: N) -> N {
        total(self.log_ratios(sd, correlation)) + self.observed.iter().map(|&o| Real::ln(o)).sum::<f64>()
    }
}

impl Shares<f64> {
    /// A row of this width, with shares in proportion to `weights` in the occupied bins.
    fn row(&self, width: usize, weights: &[f64]) -> Vec<f64> {
        let (mut row, whole) = (vec![0.0; width], weights.iter().sum::<f64>());
        self.bins.iter().zip(weights).for_each(|(&bin, weight)| row[bin] = (weight / whole).max(1e-100));
        row
    }

    pub(super) fn draw_dirichlet(&self, width: usize, concentration: f64, stream: &mut Stream) -> Vec<f64> {
        self.row(
            width,
            &Vec::from_iter(
                self.predicted.iter().map(|p| random::gamma(concentration * p, stream).max(1e-300)),
            ),
        )
    }

    pub(super) fn draw_logistic_normal(
        &self,
        width: usize,
        sd: f64,
        correlation: f64,
        stream: &mut Stream,
    ) -> Vec<f64> {
        let errors: Array<f64> =
            self.whitening(correlation).draw(stream).iter().copied().chain([0.0]).collect();
        self.row(width, &(errors.scale(sd).exp() * &self.predicted[..]))
    }

    /// The variance of the mean bin under the logistic-normal, to the first order.
    pub(super) fn variance_of_mean(&self, values: &[f64], sd: f64, correlation: f64) -> f64 {
        let mean: f64 = self.bins.iter().zip(&self.predicted).map(|(&bin, p)| p * values[bin]).sum();
        let slopes = || {
            self.bins[..self.bins.len() - 1]
                .iter()
                .zip(&self.predicted)
                .map(move |(&bin, p)| (bin, sd * p * (values[bin] - mean)))
        };
        slopes()
            .flat_map(|(i, a)| {
                slopes().map(move |(j, b)| a * b * Real::powi(correlation, i.abs_diff(j) as i32))
            })
            .sum()
    }
}
