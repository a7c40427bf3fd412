//! Loops over rows of a few dozen numbers, four at a time.

use crate::ad::Real;
use std::ops::{Add, Mul};

/// Four numbers that move together; over `f64` the compiler keeps them in a vector register.
#[derive(Clone, Copy)]
pub(crate) struct Lanes<T, const W: usize = 4>([T; W]);

impl<T: Real, const W: usize> Lanes<T, W> {
    #[inline(always)]
    pub(crate) fn splat(x: T) -> Self {
        Lanes([x; W])
    }

    #[inline(always)]
    pub(crate) fn zero() -> Self {
        Self::splat(T::from(0.0))
    }

    #[inline(always)]
    pub(crate) fn load(from: &[T], at: usize) -> Self {
        let mut lanes = Self::zero();
        lanes.0.copy_from_slice(&from[at..at + W]);
        lanes
    }

    #[inline(always)]
    pub(crate) fn store(self, to: &mut [T], at: usize) {
        to[at..at + W].copy_from_slice(&self.0);
    }

    #[inline(always)]
    pub(crate) fn add_to(self, to: &mut [T], at: usize) {
        (Self::load(to, at) + self).store(to, at);
    }

    /// The sum of the lanes, folded in halves.
    #[inline(always)]
    pub(crate) fn total(mut self) -> T {
        let mut half = W / 2;
        while half > 0 {
            for i in 0..half {
                self.0[i] += self.0[i + half];
            }
            half /= 2;
        }
        self.0[0]
    }
}

impl<T: Real, const W: usize> Add for Lanes<T, W> {
    type Output = Self;
    #[inline(always)]
    fn add(mut self, other: Self) -> Self {
        for i in 0..W {
            self.0[i] += other.0[i];
        }
        self
    }
}

impl<T: Real, const W: usize> Mul for Lanes<T, W> {
    type Output = Self;
    #[inline(always)]
    fn mul(mut self, other: Self) -> Self {
        for i in 0..W {
            self.0[i] *= other.0[i];
        }
        self
    }
}

/// Runs `$body` over `0..$len` with `$at` the position and `$width` a constant count of lanes:
/// four while they fit, then two, then one.
macro_rules! each_lane {
    ($len:expr, |$at:ident, $width:ident| $body:expr) => {{
        let len: usize = $len;
        let mut $at = 0;
        while $at + 4 <= len {
            const $width: usize = 4;
            $body;
            $at += 4;
            // Keeps the loop vectoriser off a loop that is vectorised already.
            std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::SeqCst);
        }
        if $at + 2 <= len {
            const $width: usize = 2;
            $body;
            $at += 2;
        }
        if $at < len {
            const $width: usize = 1;
            $body;
        }
    }};
}
pub(crate) use each_lane;

/// y += scale x.
#[inline(always)]
pub(crate) fn axpy<T: Real>(scale: T, x: &[T], y: &mut [T]) {
    let y = &mut y[..x.len()];
    each_lane!(x.len(), |at, W| { (Lanes::<T, W>::splat(scale) * Lanes::load(x, at)).add_to(y, at) });
}

/// The sum over positions of the product of `K` rows.
#[inline(always)]
pub(crate) fn dot<T: Real, const K: usize>(rows: [&[T]; K]) -> T {
    #[inline(always)]
    fn product<T: Real, const K: usize, const W: usize>(rows: [&[T]; K], at: usize) -> Lanes<T, W> {
        let mut product = Lanes::load(rows[0], at);
        for row in &rows[1..] {
            product = product * Lanes::load(row, at);
        }
        product
    }
    let len = rows[0].len();
    let mut rows = rows;
    for row in &mut rows {
        *row = &row[..len];
    }
    let (mut at, mut totals) = (0, Lanes::<T>::zero());
    while at + 4 <= len {
        totals = totals + product(rows, at);
        at += 4;
    }
    let mut total = totals.total();
    for at in at..len {
        total += product::<T, K, 1>(rows, at).total();
    }
    total
}

#[inline(always)]
pub(crate) fn sum<T: Real>(x: &[T]) -> T {
    dot([x])
}
