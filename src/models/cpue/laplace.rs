//! The marginal likelihood of a generalised linear mixed model, with its exact gradient.
//!
//! The engine's Laplace would put every event on a tape. Here the design is known to be linear, so
//! derivatives are needed only in each event's eta, and jets give those.

use super::family::Family;
use super::matrix::{Design, product};
use super::normal_equations::NormalEquations;
use crate::ad::kernels::{dot, exp, ln};
use crate::ad::{Jet, Real};

/// Holds a fixed effect finite where the events would send it to infinity, and is lost in the
/// rounding elsewhere.
const RIDGE: f64 = 1e-8;

pub(super) struct Problem<'a> {
    pub design: &'a Design,
    pub family: Family,
    pub response: &'a [f64],
    pub offsets: &'a [f64],
    /// The rows at each level of the largest random term.
    pub groups: Vec<Vec<usize>>,
}

/// The log standard deviation of each random term, and the log dispersion.
#[derive(Clone)]
pub(super) struct Spreads {
    pub log_sds: Vec<f64>,
    pub phi: f64,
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
    fn precisions(&self, spreads: &Spreads) -> Vec<f64> {
        let ridge = if matches!(self.family, Family::Normal | Family::Gamma) { 0.0 } else { RIDGE };
        let mut precisions = vec![ridge; self.design.names.len()];
        for ((_, columns), log_sd) in self.design.random.iter().zip(&spreads.log_sds) {
            precisions[columns.clone()].fill(exp(-2.0 * log_sd));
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
        let equations = NormalEquations::new(
            self.design,
            &self.groups,
            &vec![1.0; self.response.len()],
            &self.precisions(spreads),
        )?;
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
        let at = |(eta, &y): (f64, &f64)| {
            self.family.misfit(
                y,
                Jet::<_, 1>::variable(Jet::<f64, 1>::variable(eta, 0), 0),
                spreads.phi.into(),
            )
        };
        let jets: Vec<_> = self.etas(coefficients).into_iter().zip(self.response).map(at).collect();
        let mut gradient = self.gather(jets.iter().map(|jet| jet.slopes[0].value));
        gradient
            .iter_mut()
            .zip(precisions.iter().zip(coefficients))
            .for_each(|(slope, (p, c))| *slope += p * c);
        let value = jets.iter().map(|jet| jet.value.value).sum::<f64>()
            + 0.5 * dot([precisions, coefficients, coefficients]);
        (value, gradient, jets.iter().map(|jet| jet.slopes[0].slopes[0]).collect())
    }

    /// The Hessian in all of the coefficients.
    pub(super) fn curvature(&self, coefficients: &[f64], spreads: &Spreads) -> Option<NormalEquations> {
        let precisions = self.precisions(spreads);
        NormalEquations::new(
            self.design,
            &self.groups,
            &self.joint(coefficients, spreads, &precisions).2,
            &precisions,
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
            let equations = kept.take().or_else(|| {
                NormalEquations::new(self.design, &self.groups, &weights, &precisions[..count])
            })?;
            let step = equations.solve(&gradient[..count]);
            let decrement =
                Some(dot([&step, &gradient[..count]])).filter(|decrement| decrement.is_finite())?;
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

    /// Minus the log likelihood with the first `count` coefficients integrated out, which are left
    /// at their mode. Its gradient is in the other coefficients, the log SDs and the log dispersion.
    pub(super) fn marginal(
        &self,
        coefficients: &mut [f64],
        count: usize,
        spreads: &Spreads,
    ) -> Option<(f64, Vec<f64>)> {
        let (joint, equations) = self.mode(coefficients, count, spreads)?;
        let (variances, leverages) = equations.variances(self.design, &self.groups);
        // Two derivatives in eta, and a third in eta or phi.
        let at = |(eta, &y): (f64, &f64)| {
            let eta = Jet::<_, 1>::variable(Jet::<_, 1>::variable(Jet::<f64, 2>::variable(eta, 0), 0), 0);
            let jet = self.family.misfit(y, eta, Jet::constant(Jet::constant(Jet::variable(spreads.phi, 1))));
            [jet.value.value, jet.slopes[0].value, jet.slopes[0].slopes[0]]
        };
        let jets: Vec<[Jet<f64, 2>; 3]> =
            self.etas(coefficients).into_iter().zip(self.response).map(at).collect();
        // ln det H moves with each eta. The mode moves with everything else, and `along` carries that.
        let of_determinant = |i: usize, direction: usize| 0.5 * leverages[i] * jets[i][2].slopes[direction];
        let mut along = equations.solve(&self.gather((0..jets.len()).map(|i| of_determinant(i, 0)))[..count]);
        along.resize(coefficients.len(), 0.0);
        let moves: Vec<f64> = self.design.rows.iter().map(|row| product(row, &along)).collect();
        let total = |i: usize, direction: usize| {
            jets[i][0].slopes[direction] + of_determinant(i, direction)
                - moves[i] * jets[i][1].slopes[direction]
        };

        let (precisions, of_coefficients) =
            (self.precisions(spreads), self.gather((0..jets.len()).map(|i| total(i, 0))));
        let mut gradient: Vec<f64> = (count..coefficients.len())
            .map(|k| of_coefficients[k] + precisions[k] * coefficients[k])
            .collect();
        let mut value = joint + 0.5 * equations.log_determinant;
        for ((_, columns), log_sd) in self.design.random.iter().zip(&spreads.log_sds) {
            value += log_sd * columns.len() as f64;
            gradient.push(
                columns
                    .clone()
                    .map(|k| {
                        1.0 - precisions[k]
                            * (coefficients[k] * (coefficients[k] - 2.0 * along[k]) + variances[k])
                    })
                    .sum(),
            );
        }
        let constants = self.response.iter().fold(Jet::from(0.0), |sum, &y| {
            sum + self.family.constant(y, Jet::<f64, 1>::variable(spreads.phi, 0))
        });
        gradient.extend(
            self.family
                .dispersion_name()
                .map(|_| constants.slopes[0] + (0..jets.len()).map(|i| total(i, 1)).sum::<f64>()),
        );
        // A fixed effect that is integrated out has no density of its own, and is on its column's own scale.
        let flat = (self.design.fixed().start..count)
            .map(|k| ln(self.design.scales[k]) - 0.5 * ln(std::f64::consts::TAU));
        Some((value + constants.value() + flat.sum::<f64>(), gradient))
    }
}
