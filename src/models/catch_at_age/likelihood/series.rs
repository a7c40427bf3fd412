//! Catches and indices, with lognormal errors.

use crate::ad::{Real, density};
use crate::engine::{Stream, random};
use crate::models::catch_at_age::axes::Unit;
use crate::models::catch_at_age::correlation::{Conditional, total};
use crate::models::catch_at_age::curves::Curves;
use crate::models::catch_at_age::nodes::Lognormal;
use crate::models::catch_at_age::{CurveId, Sample};

#[derive(Clone, Default)]
pub(crate) struct Series {
    /// Its path in the model file, and the name of its term.
    pub path: String,
    pub unit: Unit,
    pub samples: Vec<Sample>,
    pub observed: Vec<f64>,
    pub cv: Vec<f64>,
    /// Added to the standard deviation of each logarithm.
    pub sd: Option<CurveId>,
    /// Whether the prediction is the mean of an observation, and not its median.
    pub is_unbiased: bool,
    /// The years that are listed without a value.
    pub blanks: Vec<usize>,
    /// Whether one-step residuals give those years a vague prior, as SAM does.
    pub estimates_blanks: bool,
    /// Divides each CV.
    pub weight: f64,
    /// Multiplies the whole term.
    pub multiplier: f64,
    pub epsilon: f64,
}

/// The variance of the logarithm, ln(1 + cv^2).
fn log_variance(cv: f64) -> f64 {
    libm::log1p(cv * cv)
}

impl Series {
    /// Each observation's variance in logs, after weighting.
    pub(crate) fn variances(&self) -> impl Iterator<Item = f64> {
        self.cv.iter().map(|cv| log_variance(cv / self.weight))
    }

    fn sds<N: Real>(&self, curves: &Curves<N>) -> Vec<N> {
        let added =
            |sample: &Sample| self.sd.map_or(N::from(0.0), |id| curves.number_in(id, sample.first_year()));
        self.samples
            .iter()
            .zip(self.variances())
            .map(|(sample, variance)| added(sample) + variance.sqrt())
            .collect()
    }

    /// The same series with its `sd` written into its CVs.
    pub(crate) fn with_sd_as_cv(&self, curves: &Curves<f64>) -> Series {
        let cv =
            || self.sds(curves).into_iter().map(|sd| libm::expm1(sd * sd).sqrt() * self.weight).collect();
        Series { cv: if self.sd.is_some() { cv() } else { self.cv.clone() }, sd: None, ..self.clone() }
    }

    /// The error of each log observation, to which `shift` is added.
    pub(in crate::models::catch_at_age) fn errors<N: Real>(
        &self,
        predicted: &[N],
        curves: &Curves<N>,
        shift: impl Fn(usize) -> N,
    ) -> Vec<Conditional<N>> {
        let error = |(k, sd): (usize, N)| {
            let centre = (predicted[k] + self.epsilon).ln()
                - if self.is_unbiased { sd.square() * 0.5 } else { N::from(0.0) };
            let sd = sd / self.multiplier.sqrt();
            Conditional {
                z: (shift(k) + Real::ln(self.observed[k] + self.epsilon) - centre) / sd,
                log_sd: sd.ln(),
            }
        };
        self.sds(curves).into_iter().enumerate().map(error).collect()
    }

    /// What `term` leaves out of the normal density of the logarithms.
    pub(crate) fn constant(&self) -> f64 {
        let known = |variance: f64| if self.sd.is_some() { 1.0 } else { variance / self.multiplier };
        self.variances().map(|variance| 0.5 * Real::ln(std::f64::consts::TAU * known(variance))).sum()
    }

    pub(crate) fn term<N: Real>(&self, predicted: &[N], curves: &Curves<N>) -> N {
        match self.sd.is_some() || self.is_unbiased {
            true => total(self.errors(predicted, curves, |_| N::from(0.0))) - self.constant(),
            false => self.squares(predicted),
        }
    }

    /// What a log observation is expected to fall short of the log prediction by.
    fn shortfall(&self, variance: f64) -> f64 {
        if self.is_unbiased { 0.5 * variance } else { 0.0 }
    }

    /// sum ln((p + eps) / (o + eps))^2 / (2 variance).
    fn squares<N: Real>(&self, predicted: &[N]) -> N {
        let log_observed = self.observed.iter().map(|o| Real::ln(o + self.epsilon)).collect();
        let precisions = self.variances().map(|variance| self.multiplier / variance).collect();
        density(Lognormal(self.epsilon), predicted, [log_observed, precisions])
    }

    /// ln((o + eps) / (p + eps)), in standard deviations.
    pub(crate) fn residuals(&self, predicted: &[f64]) -> Vec<f64> {
        let ratios =
            self.observed.iter().zip(predicted).map(|(o, p)| (o + self.epsilon) / (p + self.epsilon));
        ratios
            .zip(self.variances())
            .map(|(ratio, variance)| (Real::ln(ratio) + self.shortfall(variance)) / variance.sqrt())
            .collect()
    }

    /// The bootstrap: each observation times an error of mean 1, with the CV as given, unweighted.
    pub(crate) fn resample(&mut self, stream: &mut Stream) {
        for (observed, &cv) in self.observed.iter_mut().zip(&self.cv) {
            let variance = log_variance(cv);
            *observed *= Real::exp(variance.sqrt() * random::normal(stream) - 0.5 * variance);
        }
    }

    /// New observations from the likelihood itself.
    pub(crate) fn simulate(&mut self, predicted: &[f64], stream: &mut Stream) {
        let errors = self.variances().map(|variance| {
            (variance / self.multiplier).sqrt() * random::normal(stream) - self.shortfall(variance)
        });
        self.observed = errors.zip(predicted).map(|(error, p)| p * Real::exp(error)).collect();
    }

    pub(crate) fn retain(&mut self, keep: impl Fn(&Sample) -> bool) {
        for row in (0..self.samples.len()).rev() {
            if !keep(&self.samples[row]) {
                self.samples.remove(row);
                self.observed.remove(row);
                self.cv.remove(row);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ad::harness::check;
    use crate::engine::random::Purpose;
    use crate::engine::statistics::{mean, standard_deviation};

    fn series(len: usize) -> Series {
        Series {
            path: String::new(),
            unit: Unit { name: String::new(), is_weight: false, factor: 1.0 },
            samples: Vec::new(),
            observed: vec![3.0; len],
            cv: vec![0.4; len],
            weight: 2.0,
            multiplier: 1.0,
            epsilon: 1e-5,
            ..Series::default()
        }
    }

    #[test]
    fn adjoint() {
        check!(5, |x| [series(5).squares(x)]);
    }

    #[test]
    fn the_simulators_have_the_stated_moments() {
        let (mut series, mut stream) = (series(40_000), random::stream(1, Purpose::TrialData, 0));
        series.resample(&mut stream);
        assert!((mean(&series.observed) - 3.0).abs() < 0.02);
        assert!((standard_deviation(&series.observed) / 3.0 - 0.4).abs() < 0.01);
        let predicted = vec![7.0; 40_000];
        series.simulate(&predicted, &mut stream);
        let residuals = series.residuals(&predicted);
        assert!(mean(&residuals).abs() < 0.02 && (standard_deviation(&residuals) - 1.0).abs() < 0.02);
    }
}
