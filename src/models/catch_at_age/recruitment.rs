//! Recruits from spawners.

use super::CurveId;
use super::axes::Fill;
use super::curves::Curves;
use crate::ad::{Array, Real, dot};
use crate::engine::{ParameterId, Values};
use std::ops::Range;

#[derive(Clone)]
pub(crate) struct Recruitment {
    pub shape: Shape,
    /// Whether the median is the year before's recruits. The shape is then `Mean`.
    pub is_walk: bool,
    /// In place of R0 and the steepness: ln alpha and ln beta, of alpha S / (1 + beta S) or alpha S exp(-beta S).
    pub log_alpha_beta: Option<[CurveId; 2]>,
    /// In place of the bias correction, in the years before the first deviation.
    pub early_multiplier: Option<CurveId>,
    /// R0: unfished recruits, before the bias correction.
    pub r0: CurveId,
    /// The estimate of ln R0, if that is how R0 is given.
    pub log_r0: Option<ParameterId>,
    pub steepness: CurveId,
    /// The standard deviation of the log deviations, sigma R.
    pub sigma: CurveId,
    pub autocorrelation: CurveId,
    /// In place of the exponential of half the deviations' variance.
    pub bias_correction: Option<CurveId>,
    pub deviations: Option<Deviations>,
    pub fills: Vec<(Fill, MeanOf)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Shape {
    BevertonHolt,
    Ricker,
    Mean,
}

#[derive(Clone)]
pub(crate) struct Deviations {
    pub years: Range<usize>,
    pub parameter: ParameterId,
    pub is_random: bool,
    /// Whether the parameter holds ln recruits, from which the deviations follow.
    pub are_states: bool,
    /// Whether they centre on -sigma^2 / 2, and not on 0.
    pub is_unbiased: bool,
    pub weight: f64,
    /// Further weights on the squared deviations of some years.
    pub penalties: Vec<(Range<usize>, f64)>,
}

impl Deviations {
    /// What their term leaves out of the normal density.
    pub(super) fn constant(&self) -> f64 {
        0.5 * self.weight * self.years.len() as f64 * Real::ln(std::f64::consts::TAU)
    }
}

/// What years without a deviation take the mean of.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum MeanOf {
    Recruits,
    Deviations,
}

/// The stock-recruit curve at given parameter values.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StockRecruit<N> {
    pub shape: Shape,
    pub r0: N,
    pub steepness: N,
    /// Unfished spawners per recruit.
    pub phi0: N,
    /// b: mean recruitment over median recruitment.
    pub bias_correction: N,
}

impl<N: Real> StockRecruit<N> {
    /// Median recruits as a function of spawners.
    pub(crate) fn curve(&self) -> impl Fn(N) -> N + use<N> {
        let StockRecruit { shape, r0, steepness: h, phi0, .. } = *self;
        // 0.8 R0 h S / (0.2 R0 phi0 (1 - h) + (h - 0.2) S), with its constants worked out once.
        let (top, bottom, crowding) = (r0 * h * 0.8, r0 * phi0 * h.complement() * 0.2, h - 0.2);
        move |ssb| match shape {
            Shape::BevertonHolt => top * ssb / (bottom + crowding * ssb),
            Shape::Ricker => ssb / phi0 * (h * (ssb / (r0 * phi0)).complement()).exp(),
            Shape::Mean => r0,
        }
    }

    /// Recruits in equilibrium at `phi` spawners per recruit, under the bias correction `b`.
    /// Negative where the stock cannot replace itself.
    pub(crate) fn equilibrium(&self, phi: N, b: N) -> N {
        let StockRecruit { r0, steepness: h, phi0, .. } = *self;
        match self.shape {
            Shape::BevertonHolt => r0 * (h * b * phi * 4.0 - phi0 * h.complement()) / ((h * 5.0 - 1.0) * phi),
            Shape::Ricker => r0 * (phi0 / phi) * ((b * phi / phi0).ln() / h + 1.0),
            Shape::Mean => r0 * b,
        }
    }

    /// The same curve, with the R0 and the steepness that it has at another phi0.
    pub(crate) fn restated(&self, phi0: N) -> Self {
        let h = self.steepness;
        let steepness = match self.shape {
            Shape::BevertonHolt => h * phi0 / (h * phi0 + self.phi0 * h.complement()),
            Shape::Ricker => h + (phi0 / self.phi0).ln(),
            Shape::Mean => h,
        };
        StockRecruit { r0: self.equilibrium(phi0, N::from(1.0)), steepness, phi0, ..*self }
    }

    pub(crate) fn convert<M>(&self, to: impl Fn(N) -> M) -> StockRecruit<M> {
        let [r0, steepness, phi0, bias_correction] =
            [self.r0, self.steepness, self.phi0, self.bias_correction].map(to);
        StockRecruit { shape: self.shape, r0, steepness, phi0, bias_correction }
    }
}

impl Recruitment {
    pub(crate) fn is_random(&self) -> bool {
        self.deviations.as_ref().is_some_and(|deviations| deviations.is_random)
    }

    /// Whether the curve differs from the year before's.
    pub(super) fn changes_in<N: Real>(&self, curves: &Curves<N>, year: usize) -> bool {
        self.log_alpha_beta.unwrap_or([self.r0, self.steepness]).iter().any(|&id| curves.changes_in(id, year))
    }

    pub(super) fn stock_recruit<N: Real>(&self, curves: &Curves<N>, phi0: N, year: usize) -> StockRecruit<N> {
        // Random deviations have the variance of the whole AR(1), sigma^2 / (1 - rho^2).
        let from_sigma = || {
            let half = curves.number(self.sigma).square() * 0.5;
            match &self.deviations {
                _ if self.is_walk => N::from(1.0),
                Some(own) if own.is_random && own.is_unbiased => N::from(1.0),
                Some(own) if own.is_random => {
                    (half / curves.number(self.autocorrelation).square().complement()).exp()
                }
                _ => half.exp(),
            }
        };
        let [r0, steepness] =
            match self.log_alpha_beta.map(|both| both.map(|id| curves.number_in(id, year).exp() * phi0)) {
                None => [self.r0, self.steepness].map(|id| curves.number_in(id, year)),
                Some([alpha, beta]) if self.shape == Shape::Ricker => [alpha.ln() / beta, alpha.ln()],
                Some([alpha, beta]) => [(alpha - 1.0) / beta, alpha / (alpha + 4.0)],
            };
        StockRecruit {
            shape: self.shape,
            r0,
            steepness,
            phi0,
            bias_correction: self.bias_correction.map_or_else(from_sigma, |b| curves.number(b)),
        }
    }

    /// What multiplies the median in a year that has no deviation.
    pub(super) fn without_deviation<N: Real>(
        &self,
        curves: &Curves<N>,
        curve: &StockRecruit<N>,
        year: usize,
    ) -> N {
        let is_early = self.deviations.as_ref().is_some_and(|own| year < own.years.start);
        self.early_multiplier.filter(|_| is_early).map_or(curve.bias_correction, |id| curves.number(id))
    }

    /// exp(deviation) for each of `years` years that has one, its own or a mean of others. It is 1 beside a state.
    pub(crate) fn multipliers<N: Real>(&self, values: &Values<N>, years: usize) -> Vec<Option<N>> {
        let mut multipliers = vec![None; years];
        let Some(deviations) = &self.deviations else { return multipliers };
        if deviations.are_states {
            multipliers[deviations.years.clone()].fill(Some(N::from(1.0)));
            return multipliers;
        }
        let (first, r) = (deviations.years.start, values.vector(deviations.parameter));
        for (year, &multiplier) in deviations.years.clone().zip(Array::from(r).exp().iter()) {
            multipliers[year] = Some(multiplier);
        }
        for (fill, _) in self.fills.iter().filter(|(_, of)| *of == MeanOf::Deviations) {
            let mean = Array::from(&r[fill.mean_of.start - first..fill.mean_of.end - first]).mean();
            multipliers[fill.years.clone()].fill(Some(mean.exp()));
        }
        multipliers
    }

    /// The mean of earlier years' recruits, if that is what this year takes.
    pub(super) fn recent_mean<N: Real>(&self, year: usize, earlier: &[N]) -> Option<N> {
        let (fill, _) =
            self.fills.iter().find(|(fill, of)| *of == MeanOf::Recruits && fill.years.contains(&year))?;
        Some(Array::from(&earlier[fill.mean_of.clone()]).mean())
    }
}

/// The steps of an AR(1), r(y) - rho r(y - 1). The first has no lag, and with a `stationary_start` it is
/// times sqrt(1 - rho^2), which gives it the variance of the others.
pub(super) fn innovations<N: Real>(r: &[N], rho: N, stationary_start: bool) -> Array<N> {
    if r.is_empty() {
        return Array(Vec::new());
    }
    let previous: Array<N> = [N::from(0.0)].iter().chain(r).take(r.len()).copied().collect();
    let mut steps = Array::from(r) - previous * rho;
    if stationary_start {
        steps[0] *= rho.square().complement().sqrt();
    }
    steps
}

/// Of k penalised deviations: k ln sigma + sum (innovation + sigma^2 / 2)^2 / (2 sigma^2), with the sigma^2 / 2 only if `is_unbiased`.
pub(super) fn deviation_term<N: Real>(r: &[N], sigma: N, rho: N, is_unbiased: bool) -> N {
    let residuals =
        innovations(r, rho, false) + if is_unbiased { sigma.square() * 0.5 } else { N::from(0.0) };
    sigma.ln() * r.len() as f64 + dot([&residuals, &residuals]) / (sigma.square() * 2.0)
}
