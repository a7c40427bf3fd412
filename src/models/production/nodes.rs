//! The model's hand-written nodes of the tape, each with its adjoint.

use super::dynamics::expected;
use crate::ad::kernels::{self, keep_loop_unless_packed};
use crate::ad::{Cell, Operation, Part, Real};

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

/// A weighted squared residual. Its data are ln(I / c) and the weight.
#[derive(Clone, Copy)]
pub(super) struct SquaredResidual;

impl Cell<2> for SquaredResidual {
    #[inline(always)]
    fn term<T: Real>(self, predicted: T, [observed, weight]: [f64; 2]) -> T {
        (predicted - observed).square() * weight
    }

    #[inline(always)]
    fn slope<T: Real>(self, predicted: T, _: T, [observed, weight]: [f64; 2]) -> T {
        (predicted - observed) * (2.0 * weight)
    }
}
