//! Recruits from spawners.

use super::CurveId;
use super::axes::Fill;
use super::curves::Curves;
use super::deviations::{Deviations, Yearly};
use crate::ad::{Array, Real};
use crate::engine::{ParameterId, Values};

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
    /// Added to the SSB that the curve is given in each year.
    pub added_ssb: f64,
    pub deviations: Option<Deviations>,
    pub fills: Vec<(Fill, MeanOf)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Shape {
    BevertonHolt,
    Ricker,
    Mean,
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

    /// The SPR at which equilibrium SSB is this share of the unfished one.
    pub(crate) fn spr_at_depletion(&self, share: f64) -> N {
        let (h, b) = (self.steepness, self.bias_correction);
        match self.shape {
            Shape::BevertonHolt => h.complement() / (h * b * 4.0) * (1.0 - share) + share,
            Shape::Ricker => ((b.ln() + h) * (share - 1.0)).exp(),
            Shape::Mean => N::from(share),
        }
    }

    pub(crate) fn unfished_ssb(&self) -> N {
        self.equilibrium(self.phi0, self.bias_correction) * self.phi0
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
                Some(own) if own.adjustment.is_some() => N::from(1.0),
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

    /// The adjusted deviations, unless there are none or the parameters are states.
    pub(crate) fn log_multipliers<N: Real>(
        &self,
        curves: &Curves<N>,
        values: &Values<N>,
    ) -> Option<Yearly<N>> {
        self.deviations
            .as_ref()
            .filter(|own| !own.are_states)
            .map(|own| own.adjusted(values, curves.number(self.sigma)))
    }

    /// Their exponential for each of `years` years that has one, its own or a mean of others. It is 1 beside a state.
    pub(crate) fn multipliers<N: Real>(&self, logs: Option<&Yearly<N>>, years: usize) -> Vec<Option<N>> {
        let Some(logs) = logs else {
            return (0..years)
                .map(|year| {
                    self.deviations.as_ref().filter(|own| own.years.contains(&year)).map(|_| N::from(1.0))
                })
                .collect();
        };
        let own = logs.exp();
        let mut multipliers = Vec::from_iter((0..years).map(|year| own.get(year as isize)));
        for (fill, _) in self.fills.iter().filter(|(_, of)| *of == MeanOf::Deviations) {
            multipliers[fill.years.clone()].fill(Some(Array::from(logs.within(&fill.mean_of)).mean().exp()));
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
