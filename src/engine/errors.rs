//! Standard errors by the delta method: the variance of what has the gradient g is g' Covariance g.

use super::fit::Estimate;
use super::model::{Model, Tally};
use super::objective::Objective;
use crate::ad::kernels::{self, Lanes};
use crate::ad::{Sweep, Tape};
use nalgebra::{DMatrix, DVector};

/// v' M v, for a symmetric M.
pub(crate) fn quadratic_form(matrix: &DMatrix<f64>, v: &[f64]) -> f64 {
    let entries: Vec<_> =
        v.iter().map(|&entry| [entry]).enumerate().filter(|(_, entry)| *entry != [0.0]).collect();
    kernels::run(Forms(matrix, &entries))[0]
}

/// [`quadratic_form`] of `W` vectors at once, from their entries where any is not zero.
struct Forms<'a, const W: usize>(&'a DMatrix<f64>, &'a [(usize, [f64; W])]);

impl<const W: usize> kernels::Kernel for Forms<'_, W> {
    type Output = [f64; W];
    #[inline(always)]
    fn run(self) -> [f64; W] {
        let (Forms(matrix, entries), mut total) = (self, Lanes::zero());
        for (k, &(j, own)) in entries.iter().enumerate() {
            let (column, mut earlier) = (&matrix.as_slice()[j * matrix.nrows()..], Lanes::zero());
            for &(i, other) in &entries[..k] {
                earlier = earlier + Lanes(other) * column[i];
                kernels::keep_loop();
            }
            total = total + Lanes(own) * (earlier * 2.0 + Lanes(own) * column[j]);
        }
        total.0
    }
}

fn error(variance: f64) -> Option<f64> {
    (variance > 0.0 && variance.is_finite()).then(|| variance.sqrt())
}

/// The model's quantities, and the error of each random effect. Those of both include the
/// uncertainty of the random effects given x, and their movement with x.
pub(super) fn derive(
    model: &impl Model,
    objective: &mut Objective,
    x: &[f64],
    covariance: Option<&DMatrix<f64>>,
) -> (Vec<Estimate>, Vec<Option<f64>>) {
    let (mut tally, point) = (Tally::new(), objective.with_random(x));
    let tape = Tape::record(&point, |point| {
        model.quantities(&objective.coordinates.values(point), &mut tally);
        tally.entries.iter().map(|entry| entry.value).collect()
    });
    let (errors, of_random): (Vec<_>, Vec<_>) = match (covariance, objective.laplace_at(x)) {
        (None, _) => (vec![None; tally.entries.len()], Vec::new()),
        (Some(covariance), None) => {
            let jacobian = Sweep::new(&tape).jacobian(&tape, &objective.coordinates.by_time());
            let variances = jacobian.flat_map(|gradients| kernels::run(Forms(covariance, &gradients)));
            (variances.take(tally.entries.len()).map(error).collect(), Vec::new())
        }
        (Some(covariance), Some((function, laplace))) => {
            let (movement, mut sweep) = (laplace.sensitivity(function).transpose(), Sweep::<f64>::new(&tape));
            let of_quantity = |k: usize| {
                let (direct, of_random) = sweep.reverse(&tape, k).split_at(x.len());
                let total =
                    &movement * DVector::from_column_slice(of_random) + DVector::from_column_slice(direct);
                error(laplace.variance_of(of_random) + quadratic_form(covariance, total.as_slice()))
            };
            let errors = (0..tally.entries.len()).map(of_quantity).collect();
            let given_x = laplace.variances().into_iter().enumerate();
            (
                errors,
                given_x
                    .map(|(k, variance)| {
                        error(variance + quadratic_form(covariance, movement.column(k).as_slice()))
                    })
                    .collect(),
            )
        }
    };
    let estimates = tally.entries.into_iter().zip(tape.recorded_outputs()).zip(errors);
    (
        estimates
            .map(|((entry, value), se)| Estimate {
                name: entry.name,
                label: entry.label,
                value,
                se: se.filter(|_| value.is_finite()),
            })
            .collect(),
        of_random,
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn forms_match_nalgebra() {
        let matrix = DMatrix::from_fn(5, 5, |i, j| (1 + i * j + i + j) as f64);
        let entries = [(4, [1.0, 0.0]), (0, [-2.0, 3.0]), (2, [0.5, 7.0])];
        for (lane, form) in kernels::run(Forms(&matrix, &entries)).into_iter().enumerate() {
            let mut v = DVector::zeros(5);
            entries.iter().for_each(|&(i, lanes)| v[i] = lanes[lane]);
            assert_eq!([form, quadratic_form(&matrix, v.as_slice())], [v.dot(&(&matrix * &v)); 2]);
        }
    }
}
