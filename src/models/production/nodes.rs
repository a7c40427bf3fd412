//! The model's hand-written nodes of the tape, each with its adjoint.

use super::dynamics::{expected, exprel_series, is_near_zero, room, stick};
use crate::ad::kernels::{self, keep_loop_unless_packed};
use crate::ad::{Cell, Operation, Part, Real};

/// So many years of the dynamics. Their inputs end with each year's r and catch, and then 1/K and M.
#[derive(Clone, Copy)]
pub(super) struct Steps {
    pub count: usize,
    pub hinge: f64,
    pub floor: f64,
}

impl Steps {
    /// The slopes of the expected P in ln P, r and M, above the floor.
    #[inline(always)]
    fn slopes<T: Real>(self, [log_p, p, power, room, r]: [T; 5], shape: T, is_fox: bool) -> [T; 3] {
        let producing = p * stick(p, self.hinge);
        let steepness = if p < T::from(self.hinge) { room * 2.0 } else { room };
        let of_room = match is_fox {
            true => -log_p.square() * exprel_series(log_p * shape)[1],
            false => -(log_p * power + room) * shape.inverse(),
        };
        [p + producing * r * (steepness - power), producing * room, producing * r * of_room]
    }

    /// The adjoint of the expected P, from that of its logarithm.
    #[inline(always)]
    fn through_log<T: Real>(self, adjoint: T, next: T) -> T {
        let above_floor = adjoint / next;
        if next > T::from(self.floor) { above_floor } else { T::from(0.0) }
    }
}

/// The sum of squared process errors, ln(expected P) - ln P. Its first input is each year's ln P.
pub(super) struct ProcessErrors(pub Steps);

impl Operation<4> for ProcessErrors {
    fn len(&self) -> usize {
        1
    }

    /// Each year's P, P^M, room, expected P and error.
    fn scratch(&self) -> usize {
        5 * self.0.count
    }

    #[inline(always)]
    fn forward<T: Real>(&self, _: Part, [log_p, r, catch, scalars]: [&[T]; 4], output: &mut [T]) {
        let (Steps { count: n, hinge, floor }, per_k, shape) = (self.0, scalars[0], scalars[1]);
        let (total, scratch) = output.split_at_mut(1);
        let (powers, rest) = scratch.split_at_mut(2 * n);
        let (before, after, r, catch) = (&log_p[..n], &log_p[1..][..n], &r[..n], &catch[..n]);
        for (half, power) in [(0, T::from(1.0)), (n, shape)] {
            for (exponent, &log_p) in powers[half..].iter_mut().zip(before) {
                *exponent = log_p * power;
                keep_loop_unless_packed::<T>();
            }
        }
        T::exp_all(powers);
        let ((rooms, rest), is_fox) = (rest.split_at_mut(n), is_near_zero(shape));
        let ((p, power), (next, errors)) = (powers.split_at(n), rest.split_at_mut(n));
        let (power, errors) = (&power[..n], &mut errors[..n]);
        for t in 0..n {
            rooms[t] = room(before[t], power[t], shape, is_fox);
            keep_loop_unless_packed::<T>();
        }
        for t in 0..n {
            next[t] = expected([p[t], r[t], rooms[t], catch[t] * per_k], hinge, floor);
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
        let (steps, n, per_k, shape, twice) = (self.0, self.0.count, scalars[0], scalars[1], seed[0] * 2.0);
        let part = |k: usize| &output[1 + k * n..][..n];
        let (p, power, room, next, errors) = (part(0), part(1), part(2), part(3), part(4));
        kernels::axpy(-twice, errors, &mut d_log_p[1..]);
        let ((d_next, d_shape), is_fox) = (seed[1..].split_at_mut(n), is_near_zero(shape));
        let (log_p, r, d_shape, d_log_p, d_r) =
            (&log_p[..n], &r[..n], &mut d_shape[..n], &mut d_log_p[..n], &mut d_r[..n]);
        for t in 0..n {
            d_next[t] = steps.through_log(twice * errors[t], next[t]);
            keep_loop_unless_packed::<T>();
        }
        for t in 0..n {
            let slopes = steps.slopes([log_p[t], p[t], power[t], room[t], r[t]], shape, is_fox);
            d_log_p[t] += d_next[t] * slopes[0];
            d_r[t] += d_next[t] * slopes[1];
            d_shape[t] = d_next[t] * slopes[2];
            keep_loop_unless_packed::<T>();
        }
        kernels::axpy(-per_k, d_next, d_catch);
        d_scalars[0] -= kernels::dot([d_next, catch]);
        d_scalars[1] += kernels::sum(d_shape);
    }
}

/// Each year's ln P, by recursion. Its first input is the first ln P, and then each later year's process error.
pub(super) struct Recursion(pub Steps);

impl Operation<4> for Recursion {
    fn len(&self) -> usize {
        self.0.count + 1
    }

    /// P, P^M, room and the expected P, year by year.
    fn scratch(&self) -> usize {
        4 * self.0.count
    }

    #[inline(always)]
    fn forward<T: Real>(&self, _: Part, [errors, r, catch, scalars]: [&[T]; 4], output: &mut [T]) {
        let (Steps { count, hinge, floor }, per_k, shape) = (self.0, scalars[0], scalars[1]);
        let ((log_p, scratch), is_fox) = (output.split_at_mut(count + 1), is_near_zero(shape));
        log_p[0] = errors[0];
        for (t, kept) in scratch.as_chunks_mut::<4>().0.iter_mut().enumerate().take(count) {
            let (p, power) = (log_p[t].exp(), (log_p[t] * shape).exp());
            let room = room(log_p[t], power, shape, is_fox);
            let next = expected([p, r[t], room, catch[t] * per_k], hinge, floor);
            (log_p[t + 1], *kept) = (next.ln() + errors[t + 1], [p, power, room, next]);
        }
    }

    #[inline(always)]
    fn reverse<T: Real>(
        &self,
        _: Part,
        [_, r, catch, scalars]: [&[T]; 4],
        output: &[T],
        seed: &mut [T],
        [d_errors, d_r, d_catch, d_scalars]: [&mut [T]; 4],
    ) {
        let (steps, per_k, shape) = (self.0, scalars[0], scalars[1]);
        let ((log_p, scratch), is_fox) = (output.split_at(steps.count + 1), is_near_zero(shape));
        let (mut adjoint, mut d_per_k, mut d_shape) = (seed[steps.count], T::from(0.0), T::from(0.0));
        for (t, &[p, power, room, next]) in scratch.as_chunks::<4>().0[..steps.count].iter().enumerate().rev()
        {
            d_errors[t + 1] += adjoint;
            let per_next = steps.through_log(T::from(1.0), next);
            let (d_next, slopes) =
                (adjoint * per_next, steps.slopes([log_p[t], p, power, room, r[t]], shape, is_fox));
            d_r[t] += d_next * slopes[1];
            d_catch[t] -= d_next * per_k;
            (d_per_k, d_shape) = (d_per_k - d_next * catch[t], d_shape + d_next * slopes[2]);
            adjoint = seed[t] + adjoint * (per_next * slopes[0]);
        }
        d_errors[0] += adjoint;
        d_scalars[0] += d_per_k;
        d_scalars[1] += d_shape;
    }
}

/// Minus the log density of an index's logarithms, but for the constant. Its inputs are ln P at each
/// observation, and then ln(q K) and the estimated variance.
pub(super) struct IndexErrors {
    pub observed: Vec<f64>,
    /// An observation's variance is its known part plus its weight times the estimated one.
    pub known: Vec<f64>,
    pub weights: Vec<f64>,
}

impl Operation<2> for IndexErrors {
    fn len(&self) -> usize {
        1
    }

    /// Each variance, its inverse, and each residual over it.
    fn scratch(&self) -> usize {
        3 * self.observed.len()
    }

    #[inline(always)]
    fn forward<T: Real>(&self, _: Part, [log_p, scalars]: [&[T]; 2], output: &mut [T]) {
        let (n, (total, scratch)) = (log_p.len(), output.split_at_mut(1));
        let (variances, rest) = scratch.split_at_mut(n);
        let (precisions, scores) = rest.split_at_mut(n);
        let (observed, known, weights, scores) =
            (&self.observed[..n], &self.known[..n], &self.weights[..n], &mut scores[..n]);
        let mut sum = T::from(0.0);
        for i in 0..n {
            let residual = log_p[i] + scalars[0] - observed[i];
            variances[i] = scalars[1] * weights[i] + known[i];
            precisions[i] = variances[i].inverse();
            scores[i] = residual * precisions[i];
            sum += residual * scores[i];
        }
        // One logarithm serves as many variances as can be multiplied without underflow.
        for block in variances.chunks(12) {
            sum += block[1..].iter().fold(block[0], |product, &variance| product * variance).ln();
        }
        total[0] = sum * 0.5;
    }

    #[inline(always)]
    fn reverse<T: Real>(
        &self,
        _: Part,
        [log_p, _]: [&[T]; 2],
        output: &[T],
        seed: &mut [T],
        [d_log_p, d_scalars]: [&mut [T]; 2],
    ) {
        let (n, (of_total, slopes)) = (log_p.len(), seed.split_at_mut(1));
        let (precisions, scores, weights, slopes) =
            (&output[1 + n..][..n], &output[1 + 2 * n..][..n], &self.weights[..n], &mut slopes[..n]);
        for i in 0..n {
            slopes[i] = (precisions[i] - scores[i].square()) * weights[i];
            keep_loop_unless_packed::<T>();
        }
        kernels::axpy(of_total[0], scores, d_log_p);
        d_scalars[0] += of_total[0] * kernels::sum(scores);
        d_scalars[1] += of_total[0] * kernels::sum(slopes) * 0.5;
    }
}

/// 500 times the square of how far a logarithm is beyond these two.
#[derive(Clone, Copy)]
pub(super) struct SoftBound(pub [f64; 2]);

impl SoftBound {
    #[inline(always)]
    fn excess<T: Real>(self, x: T) -> T {
        x - x.max(T::from(self.0[0])).min(T::from(self.0[1]))
    }
}

impl Cell<1> for SoftBound {
    #[inline(always)]
    fn term<T: Real>(self, x: T, [weight]: [f64; 1]) -> T {
        self.excess(x).square() * weight
    }

    #[inline(always)]
    fn slope<T: Real>(self, x: T, _: T, [weight]: [f64; 1]) -> T {
        self.excess(x) * (2.0 * weight)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ad::harness::check;
    use crate::ad::{Array, density};
    use crate::models::production::dynamics::Growth;

    /// Some years fall to the floor or under the hinge, and some do not. M is (x - 0.9) times `reach`.
    fn years<N: Real>(node: impl Operation<4>, x: &[N], reach: f64) -> Vec<N> {
        let (log_p, catch) =
            (Array::from(&x[..10]).scale(0.3) - N::from(0.4), Array::from(&x[19..28]).scale(0.2));
        N::apply(node, [&log_p, &x[10..19], &catch, &[x[28], (x[29] - 0.9) * reach]])
    }

    #[test]
    fn adjoints() {
        const PLAIN: Steps = Steps { count: 9, hinge: 0.0, floor: 0.6 };
        const HINGED: Steps = Steps { hinge: 0.9, ..PLAIN };
        check!(30, |x| [
            years(ProcessErrors(PLAIN), x, 1.0),
            years(ProcessErrors(HINGED), x, 1.0),
            years(ProcessErrors(PLAIN), x, 1e-4)
        ]
        .concat());
        check!(30, |x| [
            years(Recursion(PLAIN), x, 1.0),
            years(Recursion(HINGED), x, 1.0),
            years(Recursion(PLAIN), x, 1e-4)
        ]
        .concat());
        fn index() -> IndexErrors {
            IndexErrors { observed: vec![0.7; 14], known: vec![0.2; 14], weights: vec![3.0; 14] }
        }
        check!(16, |x| Real::apply(index(), [&x[..14], &x[14..]]));
        check!(9, |x| [density(SoftBound([0.6, 0.9]), x, [vec![500.0; 9]])]);
    }

    #[test]
    fn a_projected_year_is_that_of_both_nodes() {
        for (shape, hinge) in [(0.0, 0.0), (2.5, 0.0), (-0.4, 0.8)] {
            let growth = Growth { r: Array(vec![0.3]), shape: Array(vec![shape]), hinge };
            let log_p = Array(vec![0.6, growth.next(&Array(vec![0.6]), &[0.05], &[0.01])[0]]).ln();
            let steps = Steps { count: 1, hinge, floor: 0.01 };
            assert!(f64::apply(ProcessErrors(steps), [&log_p, &[0.3], &[0.5], &[0.1, shape]])[0] < 1e-28);
            let recursed = f64::apply(Recursion(steps), [&[log_p[0], 0.0], &[0.3], &[0.5], &[0.1, shape]]);
            assert!((recursed[1] - log_p[1]).abs() < 1e-14);
        }
    }
}
