//! Surplus production. A fit takes all years at once, and a projection all draws.

use crate::ad::{Array, Real};

/// max(P + r P room - C/K, floor), where room is 1 - P^M, or -ln P in Fox's model.
#[inline(always)]
pub(super) fn expected<T: Real>(p: T, r: T, room: T, removed: T, floor: f64) -> T {
    (p * (room * r + 1.0) - removed).max(T::from(floor))
}

pub(crate) struct Growth {
    pub r: Array<f64>,
    /// None for Fox's model.
    pub shape: Option<Array<f64>>,
}

impl Growth {
    /// Next year's expected P in each draw, from P and C/K. An array of one serves every draw.
    pub(super) fn next(&self, p: &Array<f64>, removed: &[f64], floor: &[f64]) -> Array<f64> {
        let room = match &self.shape {
            Some(shape) => Array(vec![1.0]) - (p.ln() * shape).exp(),
            None => p.ln().scale(-1.0),
        };
        let all: [&[f64]; 5] = [p, &self.r, &room, removed, floor];
        let of_draw = |draw: usize| {
            let [p, r, room, removed, floor] = all.map(|array| array[draw.min(array.len() - 1)]);
            expected(p, r, room, removed, floor)
        };
        (0..all.iter().fold(0, |draws, array| array.len().max(draws))).map(of_draw).collect()
    }

    /// B_MSY / K = (1 + M)^(-1/M), or 1/e.
    pub(crate) fn p_msy(&self) -> Array<f64> {
        let at = |shape: f64| Real::exp(if shape > 0.0 { -libm::log1p(shape) / shape } else { -1.0 });
        self.shape.as_ref().map_or(Array(vec![at(0.0)]), |shapes| shapes.iter().copied().map(at).collect())
    }

    /// r M / (1 + M), or r.
    pub(crate) fn h_msy(&self) -> Array<f64> {
        below_one(&self.shape.as_ref().map_or(self.r.clone(), |shape| &self.r * shape / (shape + 1.0)))
    }
}

/// The cap on harvest rates, which keeps F = -ln(1 - H) finite.
pub(crate) const HIGHEST_RATE: f64 = 0.999;

/// Caps harvest rates. The NaN of a year without a catch stays NaN.
pub(super) fn below_one(rates: &Array<f64>) -> Array<f64> {
    rates.iter().map(|&rate| if rate > HIGHEST_RATE { HIGHEST_RATE } else { rate }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ad::harness::check;
    use crate::models::production::nodes::ProcessErrors;

    /// Some years fall to the floor, and some do not.
    fn squares<N: Real>(x: &[N]) -> Vec<N> {
        let log_p = Array::from(&x[..10]) - N::from(1.5);
        N::apply(
            ProcessErrors { steps: 9, floor: 0.1 },
            [&log_p, &x[10..19], &Array::from(&x[19..28]).scale(0.5), &x[28..]],
        )
    }

    #[test]
    fn adjoints() {
        check!(30, |x| squares(x));
        check!(29, |x| squares(x));
    }

    #[test]
    fn a_projected_year_has_no_process_error() {
        for shape in [None, Some(2.5)] {
            let growth = Growth { r: Array(vec![0.3]), shape: shape.map(|shape| Array(vec![shape])) };
            let log_p = Array(vec![0.6, growth.next(&Array(vec![0.6]), &[0.05], &[0.01])[0]]).ln();
            let scalars: Vec<f64> = [0.1].into_iter().chain(shape).collect();
            assert!(
                f64::apply(ProcessErrors { steps: 1, floor: 0.01 }, [&log_p, &[0.3], &[0.5], &scalars])[0]
                    < 1e-28
            );
        }
    }
}
