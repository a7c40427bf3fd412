//! Age and length compositions. Below, o is observed, p predicted, n the sample size and w the weight.

use super::shares::Shares;
use super::tails::{Folded, Tails};
use crate::ad::dot;
use crate::ad::{Array, Real, density};
use crate::engine::api::math;
use crate::engine::{Stream, random};
use crate::models::catch_at_age::curves::Curves;
use crate::models::catch_at_age::nodes::{LogRise, Multinomial, Robust};
use crate::models::catch_at_age::{CurveId, Sample};
use rand::RngExt;

#[derive(Clone)]
pub(crate) struct Proportions {
    /// Its path in the model file, and the name of its term.
    pub path: String,
    pub samples: Vec<Sample>,
    /// The count of bins.
    pub width: usize,
    /// A row per sample.
    pub observed: Vec<f64>,
    pub sample_sizes: Vec<f64>,
    /// The fish measured in each sample, if the bootstrap is to draw that many.
    pub fish: Option<Vec<f64>>,
    pub family: Family,
    /// Whether the Dirichlet and the logistic-normal pool an empty bin's prediction with a neighbour's, or drop it.
    pub pools_zeros: bool,
    pub weight: f64,
    pub epsilon: f64,
    pub tails: Option<Tails>,
    /// Whether its term keeps its constants, whatever the other terms do.
    pub keeps_constants: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Family {
    Multinomial,
    RobustMultinomial,
    /// With ln theta, and whether the concentration is n theta or theta. In these three, the weight multiplies the whole term.
    DirichletMultinomial(CurveId, bool),
    /// With the logarithm of the concentration, theta.
    Dirichlet(CurveId),
    /// With ln theta, where the variance is theta^2 / n; and the correlation of neighbouring bins.
    LogisticNormal(CurveId, CurveId),
}

/// A family's estimated theta, and its correlation.
pub(crate) type Dispersion<N> = Option<[N; 2]>;

impl Proportions {
    /// The o and n of each cell of the likelihood, and how the table's cells were folded into those.
    fn cells(&self) -> (Vec<(f64, f64)>, Option<Folded>) {
        let Some(folded) = self.tails.map(|own| own.fold(&self.observed, self.width)) else {
            let rows = self.observed.chunks(self.width).zip(&self.sample_sizes);
            return (rows.flat_map(|(row, &n)| row.iter().map(move |&o| (o, n))).collect(), None);
        };
        (
            folded
                .shares(&self.observed)
                .iter()
                .zip(&folded.rows)
                .map(|(&o, &row)| (o, self.sample_sizes[row as usize]))
                .collect(),
            Some(folded),
        )
    }

    /// One of its rows alone.
    pub(crate) fn row(&self, row: usize) -> Proportions {
        let (samples, sample_sizes) = (vec![self.samples[row].clone()], vec![self.sample_sizes[row]]);
        Proportions {
            path: String::new(),
            samples,
            observed: self.observed[row * self.width..][..self.width].into(),
            sample_sizes,
            fish: None,
            ..*self
        }
    }

    pub(crate) fn dispersion<N: Real>(&self, curves: &Curves<N>) -> Dispersion<N> {
        match self.family {
            Family::Multinomial | Family::RobustMultinomial => None,
            Family::DirichletMultinomial(log_theta, _) | Family::Dirichlet(log_theta) => {
                Some([curves.number(log_theta).exp(), N::from(0.0)])
            }
            Family::LogisticNormal(log_theta, correlation) => {
                Some([curves.number(log_theta).exp(), curves.number(correlation)])
            }
        }
    }

    /// Whether it is a likelihood of the shares themselves, and not of counts.
    pub(crate) fn is_continuous(&self) -> bool {
        matches!(self.family, Family::Dirichlet(_) | Family::LogisticNormal(..))
    }

    /// Each row's occupied bins, with the root of its sample size.
    pub(in crate::models::catch_at_age) fn shares<N: Real>(&self, predicted: &[N]) -> Vec<(Shares<N>, f64)> {
        let rows = self.observed.chunks(self.width).zip(predicted.chunks(self.width)).zip(&self.sample_sizes);
        rows.map(|((o, p), n)| (Shares::new(o, p, self.pools_zeros), n.sqrt())).collect()
    }

    /// The Dirichlet-multinomial's concentration over its theta, in a sample of this size.
    pub(crate) fn per_theta(&self, n: f64) -> f64 {
        if let Family::DirichletMultinomial(_, false) = self.family { 1.0 } else { n }
    }

    pub(crate) fn term<N: Real>(&self, predicted: &[N], dispersion: Dispersion<N>) -> N {
        let over_rows = |term: &dyn Fn(&Shares<N>, f64) -> N| {
            math::sum(self.shares(predicted).iter().map(|(own, root)| term(own, *root))) * self.weight
        };
        let (cells, folded) = self.cells();
        if let Some(folded) = folded.as_ref().filter(|_| self.family == Family::Multinomial) {
            return self.folded_multinomial(&cells, folded, predicted)
                + if self.keeps_constants { self.constant() } else { 0.0 };
        }
        let folded = folded.map(|own| own.shares(predicted));
        let predicted = folded.as_deref().unwrap_or(predicted);
        let term = match (self.family, dispersion) {
            (Family::Dirichlet(_), Some([theta, _])) => over_rows(&|own, _| own.dirichlet(theta)),
            (Family::LogisticNormal(..), Some([theta, rho])) => {
                over_rows(&|own, root| own.logistic_normal(theta / root, rho))
            }
            (_, Some([theta, _])) => self.dirichlet_multinomial(&cells, predicted, theta),
            (Family::RobustMultinomial, _) => self.robust_multinomial(&cells, predicted),
            _ => self.multinomial(&cells, predicted, self.epsilon),
        };
        if self.keeps_constants { term + self.constant() } else { term }
    }

    /// What `term` leaves out of the likelihood of counts.
    pub(crate) fn constant(&self) -> f64 {
        let cells = self.cells().0;
        let ln_orders = |scale: f64| {
            let of_cells = cells.iter().map(|(o, n)| Real::ln_gamma(scale * n * o + 1.0)).sum::<f64>();
            self.sample_sizes.iter().map(|n| Real::ln_gamma(scale * n + 1.0)).sum::<f64>() - of_cells
        };
        let entropy = || {
            cells
                .iter()
                .map(|(o, n)| (o + self.epsilon, n))
                .filter(|own| own.0 > 0.0)
                .map(|(o, n)| n * o * Real::ln(o))
                .sum::<f64>()
        };
        match self.family {
            Family::Multinomial => -ln_orders(self.weight) - self.weight * entropy(),
            Family::DirichletMultinomial(..) => -self.weight * ln_orders(1.0),
            _ => 0.0,
        }
    }

    /// -w n sum (o + eps) ln((p + eps) / (o + eps)).
    fn multinomial<N: Real>(&self, cells: &[(f64, f64)], predicted: &[N], added: f64) -> N {
        let (w, eps) = (self.weight, self.epsilon);
        let (counts, inverses) =
            cells.iter().map(|(o, n)| (w * n * (o + eps), 1.0 / (o + eps).max(1e-100))).unzip();
        density(Multinomial(added), predicted, [counts, inverses])
    }

    /// The same, with the scaling of each row taken out of its logarithms: -sum w n o ln((p + added) / o) + sum w n ln(the row's total).
    fn folded_multinomial<N: Real>(&self, cells: &[(f64, f64)], folded: &Folded, predicted: &[N]) -> N {
        let sizes = Array::from_iter(self.sample_sizes.iter().map(|n| N::from(self.weight * n)));
        self.multinomial(cells, &folded.regrouped(predicted), folded.added)
            + dot([&sizes, &folded.totals(predicted).ln()])
    }

    /// sum 0.5 ln E - ln(eps + exp(-w n (o - p)^2 / (2 E))), with E = o (1 - o) + 0.1 / bins.
    fn robust_multinomial<N: Real>(&self, cells: &[(f64, f64)], predicted: &[N]) -> N {
        let e: Array<f64> = self.observed.iter().map(|o| o * (1.0 - o) + 0.1 / self.width as f64).collect();
        let sharpness = cells.iter().zip(e.iter()).map(|((_, n), e)| self.weight * n / (2.0 * e)).collect();
        density(Robust(self.epsilon), predicted, [self.observed.clone(), sharpness])
            + 0.5 * e.ln().iter().sum::<f64>()
    }

    /// With c = n theta: lnG(n + c) - lnG(c) - sum (lnG(n o + c p + eps) - lnG(c p + eps)).
    /// A bin with nothing observed adds nothing.
    fn dirichlet_multinomial<N: Real>(&self, cells: &[(f64, f64)], predicted: &[N], theta: N) -> N {
        let occupied = || cells.iter().copied().zip(predicted).filter(|((o, _), _)| *o > 0.0);
        let (sizes, counts) = occupied().map(|((o, n), _)| (self.per_theta(n), n * o)).unzip();
        let p: Array<N> = occupied().map(|(_, &p)| p).collect();
        let n = &self.sample_sizes;
        let totals = density(
            LogRise(0.0),
            &Array::filled(theta, n.len()),
            [n.iter().map(|&n| self.per_theta(n)).collect(), n.clone()],
        );
        (totals - density(LogRise(self.epsilon), &(p * theta), [sizes, counts])) * self.weight
    }

    /// The size of a multinomial sample that is as precise as the likelihood takes a row of counts to be.
    fn assumed_size(&self, row: usize, theta: Option<f64>) -> f64 {
        let n = self.sample_sizes[row];
        theta
            .map(|theta| theta * (self.per_theta(n) / n))
            .map_or(self.weight * n, |theta| (1.0 + n * theta) / (1.0 + theta))
    }

    /// The same for any family, from the row's predictions and their variance over the `bins`.
    pub(crate) fn precision(
        &self,
        row: usize,
        dispersion: Dispersion<f64>,
        (predicted, variance): (&[f64], f64),
        bins: &[f64],
    ) -> f64 {
        let shares =
            || Shares::new(&self.observed[row * self.width..][..self.width], predicted, self.pools_zeros);
        match (self.family, dispersion) {
            (Family::Dirichlet(_), Some([theta, _])) => theta + 1.0,
            (Family::LogisticNormal(..), Some([theta, rho])) => {
                variance / shares().variance_of_mean(bins, theta / self.sample_sizes[row].sqrt(), rho)
            }
            _ => self.assumed_size(row, dispersion.map(|own| own[0])),
        }
    }

    /// New shares from a continuous likelihood, in the bins that are occupied now.
    pub(crate) fn simulated_shares(
        &self,
        predicted: &[f64],
        [theta, rho]: [f64; 2],
        stream: &mut Stream,
    ) -> Vec<f64> {
        let draw = |(own, root): (Shares<f64>, f64)| match self.family {
            Family::Dirichlet(_) => own.draw_dirichlet(self.width, theta, stream),
            _ => own.draw_logistic_normal(self.width, theta / root, rho, stream),
        };
        self.shares(predicted).into_iter().flat_map(draw).collect()
    }

    /// The bootstrap: a multinomial sample of the fish measured, or else a draw from the
    /// likelihood, about the observed proportions.
    pub(crate) fn resample(&mut self, theta: Option<f64>, stream: &mut Stream) {
        let observed = std::mem::take(&mut self.observed);
        let Some(fish) = &self.fish else { return self.simulate(&observed, theta, stream) };
        self.observed = observed
            .chunks(self.width)
            .zip(fish)
            .flat_map(|(row, &fish)| sample(fish, row, stream))
            .collect();
    }

    /// New observations from the likelihood: a multinomial sample of w n, or of n from Dirichlet
    /// proportions.
    fn simulate(&mut self, expected: &[f64], theta: Option<f64>, stream: &mut Stream) {
        let rows = expected.chunks(self.width).zip(&self.sample_sizes).flat_map(|(p, &n)| match theta {
            None => sample(self.weight * n, p, stream),
            Some(theta) => overdispersed_sample(n, self.per_theta(n) * theta, p, stream),
        });
        self.observed = rows.collect();
    }

    /// New observations from the likelihood, for rows that may each count for less than a fish. A multinomial row's size
    /// is rounded up or down by chance, and the likelihood takes the new size. That keeps both its information and its noise.
    pub(crate) fn simulate_small(&mut self, expected: &[f64], theta: Option<f64>, stream: &mut Stream) {
        if theta.is_none() && self.weight > 0.0 {
            self.sample_sizes
                .iter_mut()
                .for_each(|n| *n = (*n * self.weight + stream.random::<f64>()).floor() / self.weight);
        }
        // A row of next to no predicted fish has no shares to draw from.
        self.simulate(&Vec::from_iter(expected.iter().map(|p| p.max(1e-100))), theta, stream);
    }

    /// The self-test: new observations about a fit's predictions, of as many fish as the real ones and as
    /// scattered. A sample size that counts trips, or that a weight has cut, says neither.
    ///
    /// For N fish with correlation rho, S = sum (o - p)^2 / sum p (1 - p) has mean 1 / N + rho (1 - 1 / N).
    pub(crate) fn simulate_like_observed(
        &mut self,
        predicted: &[f64],
        theta: Option<f64>,
        stream: &mut Stream,
    ) {
        let rows = self.observed.chunks(self.width).zip(predicted.chunks(self.width));
        let scatter: f64 = rows.map(|(o, p)| 1.0 / effective_size(o, p)).sum();
        let of_sizes = |sizes: &[f64]| sizes.iter().map(|size| 1.0 / size.max(1.0)).sum::<f64>();
        // Without a count of fish, data much smoother than samples of n must have more.
        let more = of_sizes(&self.sample_sizes) / scatter;
        let fish: Vec<f64> = match &self.fish {
            Some(fish) => fish.clone(),
            None if more > 1.5 => self.sample_sizes.iter().map(|n| (n.max(1.0) * more).min(1e9)).collect(),
            None if theta.is_some() => return self.simulate(predicted, theta, stream),
            None => self.sample_sizes.clone(),
        };
        let rho = (scatter - of_sizes(&fish)) / (fish.len() as f64 - of_sizes(&fish));
        let rows = predicted.chunks(self.width).zip(fish).flat_map(|(p, fish)| match rho > 1e-9 {
            true => overdispersed_sample(fish, (1.0 / rho - 1.0).max(0.0), p, stream),
            false => sample(fish, p, stream),
        });
        self.observed = rows.collect();
    }

    pub(crate) fn retain(&mut self, keep: impl Fn(&Sample) -> bool) {
        for row in (0..self.samples.len()).rev() {
            if !keep(&self.samples[row]) {
                self.samples.remove(row);
                self.observed.drain(row * self.width..(row + 1) * self.width);
                self.sample_sizes.remove(row);
                self.fish.as_mut().map(|fish| fish.remove(row));
            }
        }
    }
}

/// The proportions in a multinomial sample, whose size is rounded and at least 1.
fn sample(size: f64, chances: &[f64], stream: &mut Stream) -> Vec<f64> {
    let size = size.round().max(1.0);
    random::multinomial(size as u64, chances, stream).into_iter().map(|count| count / size).collect()
}

/// [`sample`], from Dirichlet proportions with this mean and concentration.
fn overdispersed_sample(size: f64, concentration: f64, mean: &[f64], stream: &mut Stream) -> Vec<f64> {
    let chances: Vec<f64> = mean.iter().map(|p| random::gamma(concentration * p, stream)).collect();
    // With a tiny concentration every gamma can underflow; all the weight is then in one bin.
    match chances.iter().any(|&chance| chance > 0.0) {
        true => sample(size, &chances, stream),
        false => sample(1.0, mean, stream),
    }
}

/// The size of a multinomial sample that would scatter as much: sum p (1 - p) / sum (o - p)^2.
pub(crate) fn effective_size(observed: &[f64], predicted: &[f64]) -> f64 {
    let scatter: f64 = observed.iter().zip(predicted).map(|(o, p)| (o - p).powi(2)).sum();
    predicted.iter().map(|p| p * (1.0 - p)).sum::<f64>() / scatter
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ad::harness::check;
    use crate::engine::random::Purpose;
    use crate::engine::statistics::{mean, standard_deviation};

    const ROW: [f64; 5] = [0.1, 0.0, 0.3, 0.6, 0.0];

    fn proportions(rows: usize) -> Proportions {
        Proportions {
            tails: None,
            keeps_constants: false,
            path: String::new(),
            samples: Vec::new(),
            width: 5,
            observed: ROW.repeat(rows),
            sample_sizes: vec![40.0; rows],
            fish: None,
            family: Family::Multinomial,
            pools_zeros: false,
            weight: 0.5,
            epsilon: 1e-5,
        }
    }

    #[test]
    fn adjoints() {
        check!(10, |x| [proportions(2).multinomial(&proportions(2).cells().0, x, 1e-5)]);
        check!(10, |x| [
            proportions(2).robust_multinomial(&proportions(2).cells().0, &Array::from(x).scale(0.2))
        ]);
        check!(11, |x| [proportions(2).dirichlet_multinomial(&proportions(2).cells().0, &x[..10], x[10])]);
    }

    #[test]
    fn the_self_test_keeps_the_count_of_fish_and_the_scatter() {
        const ROWS: usize = 4_000;
        let (predicted, mut stream) = (ROW.repeat(ROWS), random::stream(1, Purpose::SelfTest, 0));
        let scatter = |data: &Proportions| 1.0 / effective_size(&data.observed, &predicted);
        // The likelihood takes these rows for 2 fish each, where they have 300 and scatter as 23 would.
        for fish in [Some(vec![300.0; ROWS]), None] {
            let observed =
                (0..ROWS).flat_map(|_| overdispersed_sample(300.0, 24.0, &ROW, &mut stream)).collect();
            let real = Proportions { observed, sample_sizes: vec![4.0; ROWS], fish, ..proportions(ROWS) };
            let mut simulated = real.clone();
            simulated.simulate_like_observed(&predicted, None, &mut stream);
            assert!((scatter(&simulated) / scatter(&real) - 1.0).abs() < 0.08);
            let is_of_few_fish = |share: &f64| (share * 23.0 - (share * 23.0).round()).abs() < 1e-9;
            assert!(real.fish.is_none() || !simulated.observed.iter().all(is_of_few_fish));
        }
    }

    #[test]
    fn each_simulator_has_the_mean_and_variance_of_its_sample_size() {
        const ROWS: usize = 20_000;
        let mut stream = random::stream(1, Purpose::TrialData, 0);
        for (fish, theta) in [(None, None), (None, Some(0.25)), (Some(100.0), Some(0.25))] {
            let mut data = Proportions { fish: fish.map(|fish| vec![fish; ROWS]), ..proportions(ROWS) };
            let size = fish.unwrap_or(data.assumed_size(0, theta));
            data.resample(theta, &mut stream);
            assert!(
                data.observed
                    .chunks(5)
                    .all(|row| (row.iter().sum::<f64>() - 1.0).abs() < 1e-12 && row[4] == 0.0)
            );
            let third: Vec<f64> = data.observed.iter().skip(2).step_by(5).copied().collect();
            assert!((mean(&third) - 0.3).abs() < 0.004);
            assert!((standard_deviation(&third) / (0.3 * 0.7 / size).sqrt() - 1.0).abs() < 0.02);
        }
    }
}
