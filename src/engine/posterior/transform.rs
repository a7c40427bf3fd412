//! From the sampler's unbounded coordinates to the parameters, with the Jacobian.

use crate::ad::{Array, Real, rules, sum};
use crate::engine::{Distribution, Model, Parameter, Values, model};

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

    /// The cells, and the logarithm of the Jacobian but for a constant.
    fn apply<N: Real>(self, u: &[N]) -> (Array<N>, N) {
        let (u, zero) = (Array::from(u), N::from(0.0));
        match self {
            Transform::Identity => (u, zero),
            Transform::OneSided { bound, side } => (u.exp().scale(side) + N::from(bound), sum(&u)),
            Transform::Softplus { lower } => {
                let soft = (u.exp() + N::from(1.0)).ln();
                (&soft + N::from(lower), sum(&u) - sum(&soft))
            }
            Transform::Logistic { lower, width } => {
                // y (1 - y) = y^2 exp(-u), which keeps its digits as y nears 1.
                let share = u.map(rules::InverseLogit);
                (share.scale(width) + N::from(lower), sum(&share.ln()) * 2.0 - sum(&u))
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
    pub is_scalar: bool,
}

/// The sampler's coordinates of these cells.
pub(super) fn coordinates(model: &impl Model, cells: &[f64]) -> Vec<Coordinate> {
    let estimated = model.parameters().iter().filter(|(parameter, _)| parameter.is_estimated());
    let of = |(parameter, own): (&Parameter, std::ops::Range<usize>)| {
        let (spread, is_scalar) = (parameter.spread.unwrap_or(0.3), parameter.labels.is_empty());
        Transform::of(parameter).invert(&cells[own]).into_iter().map(move |value| Coordinate {
            value,
            spread,
            is_scalar,
        })
    };
    estimated.flat_map(of).collect()
}

/// The parameters at these coordinates, and the logarithm of the Jacobian.
pub(super) fn values<'a, N: Real>(model: &'a impl Model, mut u: &[N]) -> (Values<'a, N>, N) {
    let parameters = model.parameters();
    let (mut values, mut log_jacobian) = (Values::new(parameters, &parameters.starts()), N::from(0.0));
    for (parameter, own) in parameters.iter().filter(|(parameter, _)| parameter.is_estimated()) {
        let (taken, rest) = u.split_at(own.len() - usize::from(parameter.sums_to_zero));
        let (cells, term) = Transform::of(parameter).apply(taken);
        values.cells[own].copy_from_slice(&cells);
        log_jacobian += term;
        u = rest;
    }
    (values, log_jacobian)
}

/// Minus the log posterior density of the coordinates, and then how far the deviations, whose
/// transform knows no bounds, are beyond theirs.
pub(super) fn energy<N: Real>(model: &impl Model, u: &[N]) -> Vec<N> {
    let (values, log_jacobian) = values(model, u);
    let (mut energy, mut excess) = (model::terms(model, &values).total() - log_jacobian, N::from(-1.0));
    for (parameter, own) in model.parameters().iter().filter(|(parameter, _)| parameter.is_estimated()) {
        let cells = Array::from(&values.cells[own]);
        // A lognormal prior's penalty is the density of ln x; here that of x is needed.
        if let Some(Distribution::Lognormal { .. }) = parameter.prior {
            energy += sum(&cells.ln());
        }
        for (side, bound) in [(1.0, parameter.upper), (-1.0, parameter.lower)] {
            if parameter.sums_to_zero && bound.is_finite() {
                excess = excess.at_least(cells.scale(side).largest() - side * bound);
            }
        }
    }
    vec![energy, excess]
}
