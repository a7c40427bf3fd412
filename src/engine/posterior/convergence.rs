//! Whether chains have converged, after Vehtari, Gelman, Simpson, Carpenter and Buerkner (2021):
//! rank-normalised split R-hat, and bulk and tail effective sample sizes (ESS).

use crate::ad::dot;
use crate::engine::statistics::{normal_quantile, quantiles, standard_deviation};
use crate::engine::{Sorted, mean};

pub(crate) const PROBABILITIES: [f64; 5] = [0.025, 0.25, 0.5, 0.75, 0.975];

/// One quantity's posterior. What needs variation is NaN for a constant.
pub(crate) struct Summary {
    pub mean: f64,
    pub sd: f64,
    pub quantiles: [f64; 5],
    pub rhat: f64,
    pub ess_bulk: f64,
    pub ess_tail: f64,
    /// The Monte Carlo standard errors of the mean and of the median.
    pub mcse: [f64; 2],
}

/// The energy Bayesian fraction of missing information (E-BFMI; Betancourt 2016) of one chain: the
/// mean squared change in energy between iterations, over its variance. It is low in a funnel.
pub(super) fn bfmi(energies: &[f64]) -> f64 {
    let changes: Vec<f64> = energies.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).collect();
    mean(&changes) / standard_deviation(energies).powi(2)
}

/// Summarises samples that all have the same chains.
pub(crate) struct Summariser {
    per_chain: usize,
    /// The normal score of each rank, and of each tie halfway between two.
    scores: Vec<f64>,
}

impl Summariser {
    pub(crate) fn new(chains: usize, draws: usize) -> Summariser {
        let per_chain = draws / chains;
        let size = per_chain / 2 * 2 * chains;
        let score = |twice: usize| normal_quantile((0.5 * twice as f64 + 0.625) / (size as f64 + 0.25));
        Summariser { per_chain, scores: (0..2 * size).map(score).collect() }
    }

    /// The halves of the chains, in turn. The middle draw of an odd chain is left out.
    fn split(&self, sample: &[f64]) -> Vec<f64> {
        let half = self.per_chain / 2;
        sample
            .chunks_exact(self.per_chain)
            .flat_map(|chain| [&chain[..half], &chain[chain.len() - half..]])
            .flatten()
            .copied()
            .collect()
    }

    /// From each value and its place, in increasing order.
    fn normal_scores(&self, order: &[(f64, usize)]) -> Vec<f64> {
        let (mut scores, mut below) = (vec![0.0; order.len()], 0);
        for ties in order.chunk_by(|a, b| a.0 == b.0) {
            ties.iter().for_each(|&(_, place)| scores[place] = self.scores[2 * below + ties.len() - 1]);
            below += ties.len();
        }
        scores
    }

    /// The mean variance within half-chains, and the estimate of the posterior variance.
    fn variances(&self, halves: &[f64]) -> (f64, f64) {
        let n = self.per_chain / 2;
        let of_each =
            |statistic: fn(&[f64]) -> f64| halves.chunks_exact(n).map(statistic).collect::<Vec<_>>();
        let within = mean(&of_each(|half| standard_deviation(half).powi(2)));
        (within, within * (n - 1) as f64 / n as f64 + standard_deviation(&of_each(mean)).powi(2))
    }

    fn rhat(&self, halves: &[f64]) -> f64 {
        let (within, total) = self.variances(halves);
        (total / within).sqrt()
    }

    /// By Geyer's initial monotone sequence of pairs of autocorrelations.
    fn ess(&self, mut halves: Vec<f64>) -> f64 {
        let (n, size, (within, total)) = (self.per_chain / 2, halves.len() as f64, self.variances(&halves));
        if !total.is_normal() {
            return f64::NAN;
        }
        for half in halves.chunks_exact_mut(n) {
            let centre = mean(half);
            half.iter_mut().for_each(|x| *x -= centre);
        }
        let correlation = |lag: usize| {
            let products: f64 =
                halves.chunks_exact(n).map(|half| dot([&half[..n - lag], &half[lag..]])).sum();
            1.0 - (within - products / size) / total
        };
        let (mut lag, mut even, mut pair) = (0, 1.0, 1.0 + correlation(1));
        let (mut pairs, mut least) = (0.0, f64::INFINITY);
        while lag + 5 < n && pair > 0.0 {
            least = least.min(pair);
            pairs += least;
            lag += 2;
            even = correlation(lag);
            pair = even + correlation(lag + 1);
        }
        let last = if pair >= 0.0 || even > 0.0 { even } else { 0.0 };
        size / (2.0 * pairs - 1.0 + last).max(1.0 / size.log10())
    }

    /// R-hat, the larger of those for the bulk and for the spread, and the bulk ESS.
    pub(crate) fn mixing(&self, sample: &[f64]) -> (f64, f64) {
        let [median] = quantiles(&mut sample.to_vec(), [0.5]);
        let mut order: Vec<(f64, usize)> = self.split(sample).into_iter().zip(0..).collect();
        order.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let scores = self.normal_scores(&order);
        // The distances from the median are two runs in order, which a stable sort only merges.
        let below = order.partition_point(|pair| pair.0 < median);
        order[..below].reverse();
        order.iter_mut().for_each(|pair| pair.0 = (pair.0 - median).abs());
        order.sort_by(|a, b| a.0.total_cmp(&b.0));
        let folded = self.normal_scores(&order);
        (self.rhat(&scores).max(self.rhat(&folded)), self.ess(scores))
    }

    pub(crate) fn summary(&self, sample: &[f64]) -> Summary {
        let (sorted, halves) = (Sorted::new(sample.iter().copied()), self.split(sample));
        let ess_at = |probability: f64| {
            let quantile = sorted.quantile(probability);
            self.ess(halves.iter().map(|&x| f64::from(x <= quantile)).collect())
        };
        let varies = sample.iter().all(|x| x.is_finite()) && sample.iter().any(|&x| x != sample[0]);
        let (centre, sd) = (mean(sample), standard_deviation(sample));
        let quantiles = PROBABILITIES.map(|probability| sorted.quantile(probability));
        if !varies {
            let (quantiles, none) = (if centre.is_nan() { [centre; 5] } else { quantiles }, f64::NAN);
            let (centre, sd) = if centre.is_finite() { (sample[0], 0.0) } else { (centre, none) };
            return Summary {
                mean: centre,
                sd,
                quantiles,
                rhat: none,
                ess_bulk: none,
                ess_tail: none,
                mcse: [none; 2],
            };
        }
        let (rhat, ess_bulk) = self.mixing(sample);
        let mcse = [sd / self.ess(halves.clone()).sqrt(), sorted.quantile_error(0.5, ess_at(0.5))];
        Summary {
            mean: centre,
            sd,
            quantiles,
            rhat,
            ess_bulk,
            ess_tail: ess_at(0.05).min(ess_at(0.95)),
            mcse,
        }
    }
}
