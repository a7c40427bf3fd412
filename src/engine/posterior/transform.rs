//! From the sampler's unbounded coordinates to the parameters, with the Jacobian.

use super::nodes::{Priors, Squash};
use crate::ad::{Array, Real, sum};
use crate::engine::model::{Evaluated, Wanted};
use crate::engine::{Distribution, Estimable, Parameter, Parameters, Values};
use std::ops::Range;

#[derive(Clone, Copy)]
enum Transform {
    Identity,
    /// bound + side exp(u).
    OneSided {
        bound: f64,
        side: f64,
    },
    /// lower + ln(1 + exp(u)).
    Softplus {
        lower: f64,
    },
    /// lower + width / (1 + exp(-u)).
    Logistic {
        lower: f64,
        width: f64,
    },
    /// Helmert's orthonormal contrasts, with one coordinate fewer than cells.
    ZeroSum,
}

impl Transform {
    fn of(parameter: &Parameter) -> Transform {
        let Parameter { lower, upper, .. } = *parameter;
        match (lower.is_finite(), upper.is_finite()) {
            _ if parameter.sums_to_zero => Transform::ZeroSum,
            (true, true) => Transform::Logistic { lower, width: upper - lower },
            (true, false) if parameter.is_exponent => Transform::Softplus { lower },
            (true, false) => Transform::OneSided { bound: lower, side: 1.0 },
            (false, true) => Transform::OneSided { bound: upper, side: -1.0 },
            (false, false) => Transform::Identity,
        }
    }

    /// The cells, and the logarithm of the Jacobian but for a constant. Logistic ones are left as
    /// they are, for [`values`] to take all at once.
    fn apply<N: Real>(self, u: &[N]) -> (Array<N>, N) {
        let (u, zero) = (Array::from(u), N::from(0.0));
        match self {
            Transform::Identity | Transform::Logistic { .. } => (u, zero),
            Transform::OneSided { bound, side } => (u.exp().scale(side) + N::from(bound), sum(&u)),
            Transform::Softplus { lower } => {
                let soft = (u.exp() + N::from(1.0)).ln();
                (&soft + N::from(lower), sum(&u) - sum(&soft))
            }
            Transform::ZeroSum => {
                let (mut cells, mut later) = (vec![zero; u.len() + 1], zero);
                for k in (1..=u.len()).rev() {
                    let step = u[k - 1] / contrast_length(k);
                    cells[k] = later - step * k as f64;
                    later += step;
                }
                cells[0] = later;
                (Array(cells), zero)
            }
        }
    }

    /// The coordinates of some cells. One on a bound is moved just inside.
    fn invert(self, cells: &[f64]) -> Vec<f64> {
        let inside = |gap: f64| if gap > 0.0 { gap } else { 1e-3 };
        let each = |invert: &dyn Fn(f64) -> f64| cells.iter().map(|&x| invert(x)).collect();
        match self {
            Transform::Identity => cells.to_vec(),
            Transform::OneSided { bound, side } => each(&|x| Real::ln(inside(side * (x - bound)))),
            Transform::Softplus { lower } => each(&|x| Real::ln(libm::expm1(inside(x - lower)))),
            Transform::Logistic { lower, width } => {
                each(&|x| Real::ln(inside((x - lower) / width) / inside((lower + width - x) / width)))
            }
            Transform::ZeroSum => (1..cells.len())
                .map(|k| (cells[..k].iter().sum::<f64>() - k as f64 * cells[k]) / contrast_length(k))
                .collect(),
        }
    }
}

fn contrast_length(k: usize) -> f64 {
    ((k * (k + 1)) as f64).sqrt()
}

pub(super) struct Coordinate {
    pub value: f64,
    /// A guess at its posterior spread.
    pub spread: f64,
}

/// The estimated parameters in the sampler's order: the vectors, and then the scalars.
fn estimated(parameters: &Parameters) -> impl Iterator<Item = (&Parameter, Range<usize>)> {
    let of_kind = |is_scalar: bool| {
        parameters.iter().filter(move |(own, _)| own.is_estimated() && own.labels.is_empty() == is_scalar)
    };
    of_kind(false).chain(of_kind(true))
}

/// How many coordinates each vector has.
pub(super) fn vector_lengths(parameters: &Parameters) -> Vec<usize> {
    let vectors = estimated(parameters).filter(|(parameter, _)| !parameter.labels.is_empty());
    vectors.map(|(parameter, own)| own.len() - usize::from(parameter.sums_to_zero)).collect()
}

/// The sampler's coordinates of these cells.
pub(super) fn coordinates(parameters: &Parameters, cells: &[f64]) -> Vec<Coordinate> {
    let of = |(parameter, own): (&Parameter, Range<usize>)| {
        let spread = parameter.spread.unwrap_or(0.3);
        Transform::of(parameter)
            .invert(&cells[own])
            .into_iter()
            .map(move |value| Coordinate { value, spread })
    };
    estimated(parameters).flat_map(of).collect()
}

/// The parameters at these coordinates, and the logarithm of the Jacobian.
pub(super) fn values<'a, N: Real>(parameters: &'a Parameters, mut u: &[N]) -> (Values<'a, N>, N) {
    let (mut values, mut log_jacobian) = (Values::new(parameters, &parameters.starts()), N::from(0.0));
    let (mut squash, mut bounded) = (Squash { lower: Vec::new(), width: Vec::new() }, Vec::new());
    for (parameter, own) in estimated(parameters) {
        let (taken, rest) = u.split_at(own.len() - usize::from(parameter.sums_to_zero));
        let (cells, term) = Transform::of(parameter).apply(taken);
        if let Transform::Logistic { lower, width } = Transform::of(parameter) {
            bounded.extend(own.clone());
            squash.lower.resize(bounded.len(), lower);
            squash.width.resize(bounded.len(), width);
        }
        values.cells[own].copy_from_slice(&cells);
        log_jacobian += term;
        u = rest;
    }
    let squashed = N::apply(squash, [&bounded.iter().map(|&cell| values.cells[cell]).collect::<Vec<_>>()]);
    bounded.iter().zip(&squashed).for_each(|(&cell, &value)| values.cells[cell] = value);
    (values, log_jacobian + squashed[bounded.len()])
}

/// Minus the log posterior density of the coordinates, and then how far the deviations, whose
/// transform knows no bounds, are beyond theirs.
pub(super) fn energy<N: Evaluated>(model: &dyn Estimable, u: &[N]) -> Vec<N> {
    let (values, log_jacobian) = values(model.unknowns(), u);
    let terms = N::tally(model, Wanted::Terms, &values);
    let (mut priors, mut with_priors, mut excess) = (Vec::new(), Vec::new(), N::from(-1.0));
    for (parameter, own) in estimated(model.unknowns()) {
        let cells = Array::from(&values.cells[own]);
        if let Some(prior) = parameter.prior.filter(|prior| !matches!(prior, Distribution::Uniform { .. })) {
            with_priors.extend_from_slice(&cells);
            priors.resize(with_priors.len(), prior);
        }
        for (side, bound) in [(1.0, parameter.upper), (-1.0, parameter.lower)] {
            if parameter.sums_to_zero && bound.is_finite() {
                excess = excess.max(cells.scale(side).largest() - side * bound);
            }
        }
    }
    vec![terms.total() + N::apply(Priors(priors), [&with_priors])[0] - log_jacobian, excess]
}
