//! Age and length compositions. Below, o is observed, p predicted, n the sample size and w the weight.

use crate::ad::{Array, Real, density};
use crate::engine::{Stream, random};
use crate::models::catch_at_age::curves::Curves;
use crate::models::catch_at_age::nodes::{LogRise, Multinomial, Robust};
use crate::models::catch_at_age::{CurveId, Sample};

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
    pub weight: f64,
    pub epsilon: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Family {
    Multinomial,
    RobustMultinomial,
    /// With ln theta. The weight multiplies the whole term.
    DirichletMultinomial(CurveId),
}

impl Proportions {
    /// Each cell's o and n.
    fn cells(&self) -> impl Iterator<Item = (f64, f64)> {
        let rows = self.observed.chunks(self.width).zip(&self.sample_sizes);
        rows.flat_map(|(row, &n)| row.iter().map(move |&o| (o, n)))
    }

    /// The Dirichlet-multinomial's theta.
    pub(crate) fn theta<N: Real>(&self, curves: &Curves<N>) -> Option<N> {
        match self.family {
            Family::DirichletMultinomial(log_theta) => Some(curves.number(log_theta).exp()),
            _ => None,
        }
    }

    pub(crate) fn term<N: Real>(&self, predicted: &[N], theta: Option<N>) -> N {
        match theta {
            Some(theta) => self.dirichlet_multinomial(predicted, theta),
            None if self.family == Family::RobustMultinomial => self.robust_multinomial(predicted),
            None => self.multinomial(predicted),
        }
    }

    /// -w n sum (o + eps) ln((p + eps) / (o + eps)).
    fn multinomial<N: Real>(&self, predicted: &[N]) -> N {
        let (w, eps) = (self.weight, self.epsilon);
        let (counts, inverses) = self.cells().map(|(o, n)| (w * n * (o + eps), 1.0 / (o + eps))).unzip();
        density(Multinomial(eps), predicted, [counts, inverses])
    }

    /// sum 0.5 ln E - ln(eps + exp(-w n (o - p)^2 / (2 E))), with E = o (1 - o) + 0.1 / bins.
    fn robust_multinomial<N: Real>(&self, predicted: &[N]) -> N {
        let e: Array<f64> = self.observed.iter().map(|o| o * (1.0 - o) + 0.1 / self.width as f64).collect();
        let sharpness = self.cells().zip(e.iter()).map(|((_, n), e)| self.weight * n / (2.0 * e)).collect();
        density(Robust(self.epsilon), predicted, [self.observed.clone(), sharpness])
            + 0.5 * e.ln().iter().sum::<f64>()
    }

    /// With c = n theta: lnG(n + c) - lnG(c) - sum (lnG(n o + c p + eps) - lnG(c p + eps)).
    /// A bin with nothing observed adds nothing.
    fn dirichlet_multinomial<N: Real>(&self, predicted: &[N], theta: N) -> N {
        let occupied = || self.cells().zip(predicted).filter(|((o, _), _)| *o > 0.0);
        let (sizes, counts) = occupied().map(|((o, n), _)| (n, n * o)).unzip();
        let p: Array<N> = occupied().map(|(_, &p)| p).collect();
        let n = &self.sample_sizes;
        let totals = density(LogRise(0.0), &Array::filled(theta, n.len()), [n.clone(), n.clone()]);
        (totals - density(LogRise(self.epsilon), &(p * theta), [sizes, counts])) * self.weight
    }

    /// The size of a multinomial sample that is as precise as the likelihood takes a row to be.
    pub(crate) fn assumed_size(&self, row: usize, theta: Option<f64>) -> f64 {
        let n = self.sample_sizes[row];
        theta.map_or(self.weight * n, |theta| (1.0 + n * theta) / (1.0 + theta))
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
            Some(theta) => overdispersed_sample(n, n * theta, p, stream),
        });
        self.observed = rows.collect();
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
            path: String::new(),
            samples: Vec::new(),
            width: 5,
            observed: ROW.repeat(rows),
            sample_sizes: vec![40.0; rows],
            fish: None,
            family: Family::Multinomial,
            weight: 0.5,
            epsilon: 1e-5,
        }
    }

    #[test]
    fn adjoints() {
        check!(10, |x| [proportions(2).multinomial(x)]);
        check!(10, |x| [proportions(2).robust_multinomial(&Array::from(x).scale(0.2))]);
        check!(11, |x| [proportions(2).dirichlet_multinomial(&x[..10], x[10])]);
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
