//! Surplus production. A fit takes all years at once, and a projection all draws.

use crate::ad::kernels::{self, keep_loop_unless_packed};
use crate::ad::{Array, Operation, Part, Real};

/// max(P + r P room - C/K, floor), where room is 1 - P^M, or -ln P in Fox's model.
#[inline(always)]
fn expected<T: Real>(p: T, r: T, room: T, removed: T, floor: f64) -> T {
    (p * (room * r + 1.0) - removed).at_least(T::from(floor))
}

/// The sum of squared process errors, ln(expected P) - ln P, over so many steps. Its inputs are
/// each year's ln P, r and catch, and then 1/K followed by M unless the model is Fox's.
pub(super) struct ProcessErrors {
    pub steps: usize,
    pub floor: f64,
}

impl Operation<4> for ProcessErrors {
    fn len(&self) -> usize {
        1
    }

    /// Each year's P, room, expected P and error.
    fn scratch(&self) -> usize {
        4 * self.steps
    }

    #[inline(always)]
    fn forward<T: Real>(&self, _: Part, [log_p, r, catch, scalars]: [&[T]; 4], output: &mut [T]) {
        let (n, per_k, shape) = (self.steps, scalars[0], scalars.get(1).copied());
        let (total, scratch) = output.split_at_mut(1);
        let (powers, rest) = scratch.split_at_mut(2 * n);
        let (before, after, r, catch) = (&log_p[..n], &log_p[1..][..n], &r[..n], &catch[..n]);
        for (half, power) in [(0, T::from(1.0)), (n, shape.unwrap_or(T::from(0.0)))] {
            for (exponent, &log_p) in powers[half..].iter_mut().zip(before) {
                *exponent = log_p * power;
                keep_loop_unless_packed::<T>();
            }
        }
        T::exp_all(powers);
        let ((p, room), (next, errors)) = (powers.split_at_mut(n), rest.split_at_mut(n));
        let (room, errors) = (&mut room[..n], &mut errors[..n]);
        // In Fox's model the power above is 1, which leaves -ln P.
        let (of_fox, floor) = (f64::from(shape.is_none()), self.floor);
        for t in 0..n {
            room[t] = room[t].complement() - before[t] * of_fox;
            keep_loop_unless_packed::<T>();
        }
        for t in 0..n {
            next[t] = expected(p[t], r[t], room[t], catch[t] * per_k, floor);
            keep_loop_unless_packed::<T>();
        }
        for t in 0..n {
            errors[t] = next[t].ln() - after[t];
            keep_loop_unless_packed::<T>();
        }
        total[0] = kernels::dot([errors, errors]);
    }

    #[inline(always)]
    fn reverse<T: Real>(
        &self,
        _: Part,
        [log_p, r, catch, scalars]: [&[T]; 4],
        output: &[T],
        seed: &mut [T],
        [d_log_p, d_r, d_catch, d_scalars]: [&mut [T]; 4],
    ) {
        let (n, per_k, shape, twice) = (self.steps, scalars[0], scalars.get(1).copied(), seed[0] * 2.0);
        let part = |k: usize| &output[1 + k * n..][..n];
        let (p, room, next, errors, r) = (part(0), part(1), part(2), part(3), &r[..n]);
        kernels::axpy(-twice, errors, &mut d_log_p[1..]);
        let (d_next, d_exponent) = seed[1..].split_at_mut(n);
        let (d_exponent, d_log_p, d_r) = (&mut d_exponent[..n], &mut d_log_p[..n], &mut d_r[..n]);
        for t in 0..n {
            let above_floor = twice * errors[t] / next[t];
            d_next[t] = if next[t] > T::from(self.floor) { above_floor } else { T::from(0.0) };
            keep_loop_unless_packed::<T>();
        }
        for t in 0..n {
            // The exponent is M ln P, or else ln P.
            let (d_growth, power) =
                (d_next[t] * p[t], if shape.is_some() { room[t].complement() } else { T::from(1.0) });
            d_exponent[t] = -(d_growth * r[t] * power);
            d_r[t] += d_growth * room[t];
            d_log_p[t] += d_growth * (room[t] * r[t] + 1.0) + d_exponent[t] * shape.unwrap_or(T::from(1.0));
            keep_loop_unless_packed::<T>();
        }
        kernels::axpy(-per_k, d_next, d_catch);
        d_scalars[0] -= kernels::dot([d_next, catch]);
        if let Some(d_shape) = d_scalars.get_mut(1) {
            *d_shape += kernels::dot([d_exponent, log_p]);
        }
    }
}

pub(super) struct Growth {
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
    pub(super) fn p_msy(&self) -> Array<f64> {
        let at = |shape: f64| Real::exp(if shape > 0.0 { -libm::log1p(shape) / shape } else { -1.0 });
        self.shape.as_ref().map_or(Array(vec![at(0.0)]), |shapes| shapes.iter().copied().map(at).collect())
    }

    /// r M / (1 + M), or r.
    pub(super) fn h_msy(&self) -> Array<f64> {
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
