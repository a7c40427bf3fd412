//! Standard errors by the delta method: the variance of what has the gradient g is g' Covariance g.

use super::fit::Estimate;
use super::model::{Model, Tally};
use super::objective::Objective;
use crate::ad::{Sweep, Tape, kernels};
use nalgebra::{DMatrix, DVector};

/// v' M v, for a symmetric M.
pub(crate) fn quadratic_form(matrix: &DMatrix<f64>, v: &[f64]) -> f64 {
    struct Form<'a>(&'a [f64], &'a [f64]);
    impl kernels::Kernel for Form<'_> {
        type Output = f64;
        #[inline(always)]
        fn run(self) -> f64 {
            let (Form(entries, v), mut total) = (self, 0.0);
            let nonzero: Vec<usize> = (0..v.len()).filter(|&j| v[j] != 0.0).collect();
            for (k, &j) in nonzero.iter().enumerate() {
                let column = &entries[j * v.len()..];
                let above = match 4 * k < j {
                    true => nonzero[..k].iter().map(|&i| column[i] * v[i]).sum(),
                    false => kernels::dot([&column[..j], v]),
                };
                total += v[j] * (2.0 * above + column[j] * v[j]);
            }
            total
        }
    }
    kernels::run(Form(matrix.as_slice(), v))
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
            let (jacobian, mut gradient) = (tape.jacobian(x), x.to_vec());
            let of_quantity = |k: usize| {
                let row = jacobian.as_slice().iter().skip(k).step_by(jacobian.nrows());
                gradient.iter_mut().zip(row).for_each(|(own, slope)| *own = *slope);
                error(quadratic_form(covariance, &gradient))
            };
            ((0..jacobian.nrows()).map(of_quantity).collect(), Vec::new())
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
            .map(|((entry, value), se)| Estimate { name: entry.name, label: entry.label, value, se })
            .collect(),
        of_random,
    )
}
