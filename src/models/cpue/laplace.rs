//! The marginal likelihood of a generalised linear mixed model, with its exact gradient.
//!
//! The engine's Laplace would put every event on a tape. Here the design is known to be linear, so
//! derivatives are needed only in each event's eta, and jets give those.

use super::family::{Family, Phi};
use super::matrix::{Design, product};
use super::normal_equations::NormalEquations;
use crate::ad::kernels::{axpy, dot, exp, ln};
use crate::ad::{Jet, Real};

/// Holds a fixed effect finite where the events would send it to infinity, and is lost in the
/// rounding elsewhere.
const RIDGE: f64 = 1e-8;
/// A resample's last step of Newton's method is under a tenth of a standard error, and leaves about its square.
const NEAR_ENOUGH: f64 = 1e-2;

pub(super) struct Problem<'a> {
    pub design: &'a Design,
    pub family: Family,
    pub response: &'a [f64],
    pub offsets: &'a [f64],
    pub resample: Option<&'a Resample>,
}

/// A bootstrap's resample, as weights on the events as they are.
pub(super) struct Resample {
    /// How often each row was drawn.
    pub counts: Vec<f64>,
    /// The precision and the mean of each coefficient's own distribution.
    pub precisions: Vec<f64>,
    pub centres: Vec<f64>,
}

/// The log standard deviation of each random term and each penalty of a smooth, and the family's parameters.
#[derive(Clone)]
pub(super) struct Spreads {
    pub log_sds: Vec<f64>,
    pub phi: Phi,
}

impl Problem<'_> {
    pub(super) fn etas(&self, coefficients: &[f64]) -> Vec<f64> {
        self.design
            .rows
            .iter()
            .zip(self.offsets)
            .map(|(row, offset)| offset + product(row, coefficients))
            .collect()
    }

    /// The precision of each coefficient's own distribution.
    pub(super) fn precisions(&self, spreads: &Spreads) -> Vec<f64> {
        if let Some(resample) = self.resample {
            return resample.precisions.clone();
        }
        let ridge = if matches!(self.family, Family::Normal | Family::Gamma) { 0.0 } else { RIDGE };
        let mut precisions = vec![0.0; self.design.names.len()];
        precisions[self.design.fixed()].fill(ridge);
        for (columns, log_sd) in self.design.penalties.iter().zip(&spreads.log_sds) {
            let precision = exp(-2.0 * log_sd);
            columns.iter().for_each(|&(k, weight)| precisions[k] += weight * precision);
        }
        precisions
    }

    /// C'v.
    fn gather(&self, by_row: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut sums = vec![0.0; self.design.names.len()];
        for (row, value) in self.design.rows.iter().zip(by_row) {
            row.iter().for_each(|&(column, x)| sums[column] += x * value);
        }
        sums
    }

    /// Weighted least squares of the linked response, to start from.
    pub(super) fn first_guess(&self, spreads: &Spreads) -> Option<Vec<f64>> {
        let equations =
            NormalEquations::new(self.design, &vec![1.0; self.response.len()], &self.precisions(spreads))?;
        Some(equations.solve(
            &self.gather(
                self.response.iter().zip(self.offsets).map(|(&y, offset)| self.family.link(y) - offset),
            ),
        ))
    }

    /// What the coefficients change of minus the joint log density, its gradient, and each row's curvature.
    fn joint(
        &self,
        coefficients: &[f64],
        spreads: &Spreads,
        precisions: &[f64],
    ) -> (f64, Vec<f64>, Vec<f64>) {
        let centre = |k: usize| self.resample.map_or(0.0, |resample| resample.centres[k]);
        let departures = Vec::from_iter(coefficients.iter().enumerate().map(|(k, c)| c - centre(k)));
        let mut gradient = Vec::from_iter(precisions.iter().zip(&departures).map(|(p, c)| p * c));
        let (mut value, mut weights) = (0.5 * dot([&gradient, &departures]), vec![0.0; self.response.len()]);
        for (i, row) in self.design.rows.iter().enumerate() {
            let count = self.resample.map_or(1.0, |resample| resample.counts[i]);
            if count == 0.0 {
                continue;
            }
            let eta = self.offsets[i] + product(row, coefficients);
            let [misfit, slope, curvature] = self.family.derivatives(self.response[i], eta, spreads.phi);
            row.iter().for_each(|&(column, x)| gradient[column] += x * (count * slope));
            value += count * misfit;
            weights[i] = count * curvature;
        }
        (value, gradient, weights)
    }

    /// The Hessian in the first `count` coefficients.
    pub(super) fn curvature(
        &self,
        coefficients: &[f64],
        count: usize,
        spreads: &Spreads,
    ) -> Option<NormalEquations> {
        let precisions = self.precisions(spreads);
        NormalEquations::new(
            self.design,
            &self.joint(coefficients, spreads, &precisions).2,
            &precisions[..count],
        )
    }

    /// Moves the first `count` coefficients to their joint mode, by Newton's method. Gives the
    /// value of [`Problem::joint`] and the Hessian there.
    pub(super) fn mode(
        &self,
        coefficients: &mut [f64],
        count: usize,
        spreads: &Spreads,
    ) -> Option<(f64, NormalEquations)> {
        let precisions = self.precisions(spreads);
        let (mut value, mut gradient, mut weights) = self.joint(coefficients, spreads, &precisions);
        let (mut last, mut kept) = (f64::INFINITY, None);

        for _ in 0..200 {
            // The normal's curvature is the same everywhere.
            let equations =
                kept.take().or_else(|| NormalEquations::new(self.design, &weights, &precisions[..count]))?;
            let step = equations.solve(&gradient[..count]);
            let decrement =
                Some(dot([&step, &gradient[..count]])).filter(|decrement| decrement.is_finite())?;
            if self.resample.is_some() && decrement < NEAR_ENOUGH {
                axpy(-1.0, &step, &mut coefficients[..count]);
                return Some((value - 0.5 * decrement, equations));
            }
            if decrement < 1e-16 || (decrement < 1e-8 && decrement > 0.7 * last) {
                return Some((value, equations));
            }
            let (from, allowed) = (coefficients.to_vec(), value + 1e-11 * (1.0 + value.abs()));
            let after = |halvings: i32| {
                (0..count).for_each(|k| coefficients[k] = from[k] - step[k] * 0.5f64.powi(halvings));
                self.joint(coefficients, spreads, &precisions)
            };
            (value, gradient, weights) = (0..40).map(after).find(|after| after.0 <= allowed)?;
            (last, kept) = (decrement, (self.family == Family::Normal).then_some(equations));
        }
        None
    }

    /// Minus the log likelihood with the first `count` coefficients integrated out. The first `solved`, which
    /// are at least those, are left at their mode. Its gradient is in the other coefficients, the log SDs and phi.
    pub(super) fn marginal(
        &self,
        coefficients: &mut [f64],
        [count, solved]: [usize; 2],
        spreads: &Spreads,
    ) -> Option<(f64, Vec<f64>)> {
        let (joint, of_mode) = self.mode(coefficients, solved, spreads)?;
        let fewer = if count < solved { Some(self.curvature(coefficients, count, spreads)?) } else { None };
        let equations = fewer.as_ref().unwrap_or(&of_mode);
        let (variances, leverages) = equations.variances(self.design);
        // Two derivatives in eta, and a third in eta or phi.
        let phi = [0, 1].map(|k| Jet::constant(Jet::constant(Jet::variable(spreads.phi[k], 1 + k))));
        let at = |(eta, &y): (f64, &f64)| {
            let eta = Jet::<_, 1>::variable(Jet::<_, 1>::variable(Jet::<f64, 3>::variable(eta, 0), 0), 0);
            let jet = self.family.misfit(y, eta, phi);
            [jet.value.value, jet.slopes[0].value, jet.slopes[0].slopes[0]]
        };
        let jets: Vec<[Jet<f64, 3>; 3]> =
            self.etas(coefficients).into_iter().zip(self.response).map(at).collect();
        // ln det H moves with each eta. The mode moves with everything else, and `along` carries that.
        let of_determinant = |i: usize, direction: usize| 0.5 * leverages[i] * jets[i][2].slopes[direction];
        let mut along = of_mode.solve(&self.gather((0..jets.len()).map(|i| of_determinant(i, 0)))[..solved]);
        along.resize(coefficients.len(), 0.0);
        let moves: Vec<f64> = self.design.rows.iter().map(|row| product(row, &along)).collect();
        let total = |i: usize, direction: usize| {
            jets[i][0].slopes[direction] + of_determinant(i, direction)
                - moves[i] * jets[i][1].slopes[direction]
        };

        let (precisions, of_coefficients) =
            (self.precisions(spreads), self.gather((0..jets.len()).map(|i| total(i, 0))));
        let mut gradient: Vec<f64> = (solved..coefficients.len())
            .map(|k| of_coefficients[k] + precisions[k] * coefficients[k])
            .collect();
        let penalised = &precisions[..count.min(self.design.fixed().start)];
        let value = joint + 0.5 * (equations.log_determinant - penalised.iter().map(|&p| ln(p)).sum::<f64>());
        for (columns, log_sd) in self.design.penalties.iter().zip(&spreads.log_sds) {
            let slope = |&(k, weight): &(usize, f64)| {
                weight
                    * (1.0 / precisions[k]
                        - coefficients[k] * (coefficients[k] - 2.0 * along[k])
                        - variances[k])
            };
            gradient.push(
                exp(-2.0 * log_sd) * columns.iter().filter(|own| own.0 < count).map(slope).sum::<f64>(),
            );
        }
        let constants = self.family.constant(self.response, spreads.phi);
        for k in 0..self.family.parameters() {
            gradient.push(constants.slopes[k] + (0..jets.len()).map(|i| total(i, 1 + k)).sum::<f64>());
        }
        // A fixed effect that is integrated out has no density of its own, and is on its column's own scale.
        let flat = (self.design.fixed().start..count)
            .map(|k| ln(self.design.scales[k]) - 0.5 * ln(std::f64::consts::TAU));
        Some((value + constants.value() + flat.sum::<f64>(), gradient))
    }
}
