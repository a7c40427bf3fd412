//! Surplus production. The arrays run over years in a fit, and over draws after it.

use crate::ad::{Array, Real, map, rules};

pub(super) struct Growth<N> {
    pub r: Array<N>,
    /// None for Fox's model.
    pub shape: Option<Array<N>>,
}

impl<N: Real> Growth<N> {
    /// max(P + r P (1 - P^M) - C/K, floor), from ln P and C/K.
    pub(super) fn next(&self, log_p: &Array<N>, removed: &Array<N>, floor: &[N]) -> Array<N> {
        let one = Array::filled(N::from(1.0), 1);
        let room = match &self.shape {
            Some(shape) => &one - (log_p * shape).exp(),
            None => log_p.scale(-1.0),
        };
        map(rules::Larger, [&(log_p.exp() * (room * &self.r + one) - removed), floor])
    }
}

impl Growth<f64> {
    /// B_MSY / K = (1 + M)^(-1/M), or 1/e.
    pub(super) fn p_msy(&self) -> Array<f64> {
        let at = |shape: f64| Real::exp(if shape > 0.0 { -libm::log1p(shape) / shape } else { -1.0 });
        self.shape.as_ref().map_or(Array(vec![at(0.0)]), |shapes| shapes.iter().copied().map(at).collect())
    }

    /// r M / (1 + M), or r.
    pub(super) fn h_msy(&self) -> Array<f64> {
        below_one(&self.shape.as_ref().map_or(self.r.clone(), |shape| &self.r * shape / (shape + 1.0)))
    }
}

/// Caps harvest rates at 0.999, so that F = -ln(1 - H) is finite.
pub(super) fn below_one(rates: &Array<f64>) -> Array<f64> {
    rates.iter().map(|rate| rate.min(0.999)).collect()
}
