//! Catches, indices and the other yearly series. Their errors are lognormal, unless a series says otherwise.

use crate::ad::{Array, Real, density, dot, sum};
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
    pub errors: Errors,
}

/// How a series' errors differ from lognormal ones with a CV.
#[derive(Clone, Copy, Default)]
pub(crate) struct Errors {
    /// Whether `cv` holds the standard deviations themselves.
    pub are_sds: bool,
    /// Whether they are of the values, and not of their logarithms.
    pub are_additive: bool,
    /// Student's degrees of freedom.
    pub df: Option<f64>,
    /// This share of each observation is added to epsilon.
    pub relative_epsilon: f64,
    /// Whether the term has ln sd; by default only where sd is estimated.
    pub with_log_sd: Option<bool>,
}

/// The variance of the logarithm, ln(1 + cv^2).
fn log_variance(cv: f64) -> f64 {
    libm::log1p(cv * cv)
}

impl Series {
    /// Each observation's variance on the scale of its error, after weighting.
    pub(crate) fn variances(&self) -> impl Iterator<Item = f64> {
        self.cv.iter().map(|cv| self.variance_of(cv / self.weight))
    }

    fn variance_of(&self, cv: f64) -> f64 {
        if self.errors.are_sds { cv * cv } else { log_variance(cv) }
    }

    /// An observation, or a prediction of it, on the scale of its error.
    fn scaled<N: Real>(&self, row: usize, value: N) -> N {
        if self.errors.are_additive {
            value
        } else {
            (value + (self.epsilon + self.errors.relative_epsilon * self.observed[row])).ln()
        }
    }

    /// What the multiplier divides a variance by. A series that is not fitted keeps its own.
    fn precision(&self) -> f64 {
        if self.multiplier > 0.0 { self.multiplier } else { 1.0 }
    }

    /// The mean of ln(observed / predicted), weighted by precision: the best ln q.
    pub(crate) fn mean_log_ratio<N: Real>(
        &self,
        predicted: &Array<N>,
        curves: &Curves<N>,
        is_unbiased: bool,
    ) -> N {
        let sds = self.sds(curves, &[]);
        let precisions = Array(vec![N::from(1.0)]) / (&sds * &sds);
        let shortfall = if is_unbiased { 0.5 * sds.len() as f64 } else { 0.0 };
        (dot([&precisions, &(Array::constants(&self.observed) / predicted).ln()]) + shortfall)
            / sum(&precisions)
    }

    /// Each is times its `spread`, if the model predicts those.
    fn sds<N: Real>(&self, curves: &Curves<N>, spread: &[N]) -> Array<N> {
        let added =
            |sample: &Sample| self.sd.map_or(N::from(0.0), |id| curves.number_in(id, sample.first_year()));
        let sds = Array::from_iter(
            self.samples
                .iter()
                .zip(self.variances())
                .map(|(sample, variance)| added(sample) + variance.sqrt()),
        );
        if spread.is_empty() { sds } else { sds * spread }
    }

    /// The same series with its `sd` and its `spread` written into its CVs.
    pub(crate) fn with_sd_as_cv(&self, curves: &Curves<f64>, spread: &[f64]) -> Series {
        let cv = |&sd: &f64| if self.errors.are_sds { sd } else { libm::expm1(sd * sd).sqrt() } * self.weight;
        let cv = if self.sd.is_some() || !spread.is_empty() {
            self.sds(curves, spread).iter().map(cv).collect()
        } else {
            self.cv.clone()
        };
        Series { cv, sd: None, ..self.clone() }
    }

    /// The error of each log observation, to which `shift` is added.
    pub(in crate::models::catch_at_age) fn errors<N: Real>(
        &self,
        [predicted, spread]: [&[N]; 2],
        curves: &Curves<N>,
        shift: impl Fn(usize) -> N,
    ) -> Vec<Conditional<N>> {
        let error = |(k, sd): (usize, N)| {
            let centre = self.scaled(k, predicted[k])
                - if self.is_unbiased { sd.square() * 0.5 } else { N::from(0.0) };
            let sd = sd / self.precision().sqrt();
            Conditional { z: (shift(k) + self.scaled(k, self.observed[k]) - centre) / sd, log_sd: sd.ln() }
        };
        self.sds(curves, spread).0.into_iter().enumerate().map(error).collect()
    }

    /// What `term` leaves out of the normal density of the logarithms.
    pub(crate) fn constant(&self) -> f64 {
        if self.is_general() {
            let each = self.errors.df.map_or(0.5 * Real::ln(std::f64::consts::TAU), |df| {
                Real::ln_gamma(0.5 * df) - Real::ln_gamma(0.5 * df + 0.5)
                    + 0.5 * Real::ln(df * std::f64::consts::PI)
            });
            return self.multiplier
                * self
                    .variances()
                    .map(|variance| {
                        each + if self.has_log_sd() || self.sd.is_some() {
                            0.0
                        } else {
                            0.5 * Real::ln(variance)
                        }
                    })
                    .sum::<f64>();
        }
        let known = |variance: f64| if self.sd.is_some() { 1.0 } else { variance / self.multiplier };
        self.variances().map(|variance| 0.5 * Real::ln(std::f64::consts::TAU * known(variance))).sum()
    }

    fn is_general(&self) -> bool {
        let own = self.errors;
        own.are_additive
            || own.df.is_some()
            || own.relative_epsilon > 0.0
            || own.with_log_sd.is_some()
            || self.multiplier == 0.0
    }

    fn has_log_sd(&self) -> bool {
        self.errors.with_log_sd.unwrap_or(self.sd.is_some())
    }

    pub(crate) fn term<N: Real>(&self, [predicted, spread]: [&[N]; 2], curves: &Curves<N>) -> N {
        match self.sd.is_some() || self.is_unbiased {
            _ if self.multiplier == 0.0 => N::from(0.0),
            _ if self.is_general() => self.general_term(predicted, &self.sds(curves, spread)),
            true => total(self.errors([predicted, spread], curves, |_| N::from(0.0))) - self.constant(),
            false => self.squares(predicted),
        }
    }

    /// The multiplier times the sum of ln sd and of z^2 / 2, or of (df + 1) / 2 ln(1 + z^2 / df).
    fn general_term<N: Real>(&self, predicted: &[N], sds: &Array<N>) -> N {
        let observed = Array::from_iter(
            self.observed.iter().enumerate().map(|(row, &own)| N::from(self.scaled(row, own))),
        );
        let added = || {
            Array::from_iter(
                self.observed.iter().map(|own| N::from(self.epsilon + self.errors.relative_epsilon * own)),
            )
        };
        let z = if self.errors.are_additive {
            observed - predicted
        } else {
            observed - (added() + predicted).ln()
        } / sds;
        let z = if self.is_unbiased { z + sds.scale(0.5) } else { z };
        let kernel = self.errors.df.map_or_else(
            || dot([&z, &z]) * 0.5,
            |df| sum(&((&z * &z).scale(1.0 / df) + N::from(1.0)).ln()) * (0.5 * df + 0.5),
        );
        (if self.has_log_sd() { kernel + sum(&sds.ln()) } else { kernel }) * self.multiplier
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

    /// Observed less predicted, in standard deviations.
    pub(crate) fn residuals(&self, predicted: &[f64]) -> Vec<f64> {
        let gap = |(row, (&o, &p)): (usize, (&f64, &f64))| {
            if self.is_general() {
                self.scaled(row, o) - self.scaled(row, p)
            } else {
                Real::ln((o + self.epsilon) / (p + self.epsilon))
            }
        };
        let gaps = self.observed.iter().zip(predicted).enumerate().map(gap);
        gaps.zip(self.variances())
            .map(|(gap, variance)| (gap + self.shortfall(variance)) / variance.sqrt())
            .collect()
    }

    /// The bootstrap: each observation times an error of mean 1, with the CV as given, unweighted.
    pub(crate) fn resample(&mut self, stream: &mut Stream) {
        for row in 0..self.observed.len() {
            let variance = self.variance_of(self.cv[row]);
            let (error, own) = (variance.sqrt() * random::normal(stream), &mut self.observed[row]);
            *own = if self.errors.are_additive {
                *own + error
            } else {
                *own * Real::exp(error - 0.5 * variance)
            };
        }
    }

    /// New observations from the likelihood itself.
    pub(crate) fn simulate(&mut self, predicted: &[f64], stream: &mut Stream) {
        let errors = self.variances().map(|variance| {
            let widening = self.errors.df.map_or(1.0, |df| 0.5 * df / random::gamma(0.5 * df, stream));
            (variance * widening / self.precision()).sqrt() * random::normal(stream)
                - self.shortfall(variance)
        });
        self.observed = errors
            .zip(predicted)
            .map(|(error, p)| if self.errors.are_additive { p + error } else { p * Real::exp(error) })
            .collect();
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
