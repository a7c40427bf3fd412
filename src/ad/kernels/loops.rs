//! Loops over rows of a few dozen numbers, four at a time.

use crate::ad::Real;
use std::ops::{Add, Mul};

/// Numbers that move together; over `f64` the compiler keeps them in vector registers.
#[derive(Clone, Copy)]
pub(crate) struct Lanes<T, const W: usize = 4>(pub(crate) [T; W]);

impl<T: Real, const W: usize> Lanes<T, W> {
    #[inline(always)]
    pub(crate) fn zero() -> Self {
        Lanes([T::from(0.0); W])
    }

    #[inline(always)]
    #[allow(clippy::manual_memcpy, reason = "a copy through memory would split the vector")]
    pub(crate) fn store(self, to: &mut [T; W]) {
        for i in 0..W {
            to[i] = self.0[i];
        }
    }

    #[inline(always)]
    pub(crate) fn add_to(self, to: &mut [T; W]) {
        (Lanes(*to) + self).store(to);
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

macro_rules! lanewise {
    ($trait:ident $method:ident $assign:tt) => {
        impl<T: Real, const W: usize> $trait for Lanes<T, W> {
            type Output = Self;
            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for i in 0..W {
                    self.0[i] $assign other.0[i];
                }
                self
            }
        }

        impl<T: Real, const W: usize> $trait<T> for Lanes<T, W> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: T) -> Self {
                self.$method(Lanes([other; W]))
            }
        }
    };
}

lanewise!(Add add +=);
lanewise!(Mul mul *=);

/// Runs a body over the first `len` numbers of some rows of the type `T`: four at a time while
/// they fit, and then one. In the body, each row that is read stands for its [`Lanes`], and each
/// that is written for its array.
macro_rules! each_lane {
    ($len:expr, [$($read:ident),*], [$($written:ident),*], $body:expr) => {{
        let len: usize = $len;
        let packed = if T::PACKS { len & !3 } else { 0 };
        $(let $read = $read[..len].split_at(packed);)*
        $(let $written = $written[..len].split_at_mut(packed);)*
        if T::PACKS {
            $(let $read = $read.0.as_chunks::<4>().0;)*
            $(let $written = $written.0.as_chunks_mut::<4>().0;)*
            for i in 0..packed / 4 {
                $(let $read = $crate::ad::kernels::Lanes($read[i]);)*
                $(let $written = &mut $written[i];)*
                $body;
                $crate::ad::kernels::keep_loop();
            }
        }
        for i in 0..len - packed {
            $(let $read = $crate::ad::kernels::Lanes([$read.1[i]]);)*
            $(let $written = std::array::from_mut(&mut $written.1[i]);)*
            $body;
            $crate::ad::kernels::keep_loop();
        }
    }};
}
pub(crate) use each_lane;

/// Keeps the compiler from vectorising again a loop whose body is vectorised already.
/// It emits no instruction.
#[inline(always)]
pub(crate) fn keep_loop() {
    std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::SeqCst);
}

/// [`keep_loop`] for numbers with derivatives, each of which is a vector already.
#[inline(always)]
pub(crate) fn keep_loop_unless_packed<T: Real>() {
    if !T::PACKS {
        keep_loop();
    }
}

/// y += scale x.
#[inline(always)]
pub(crate) fn axpy<T: Real>(scale: T, x: &[T], y: &mut [T]) {
    each_lane!(x.len(), [x], [y], (x * scale).add_to(y));
}

/// A running sum that takes four numbers at a time, or one.
#[derive(Clone, Copy)]
pub(crate) struct Total<T>(Lanes<T>, T);

impl<T: Real> Total<T> {
    #[inline(always)]
    pub(crate) fn zero() -> Self {
        Total(Lanes::zero(), T::from(0.0))
    }

    #[inline(always)]
    pub(crate) fn add<const W: usize>(&mut self, terms: Lanes<T, W>) {
        for i in 0..W {
            *if W == 1 { &mut self.1 } else { &mut self.0.0[i] } += terms.0[i];
        }
    }

    #[inline(always)]
    pub(crate) fn get(self) -> T {
        if T::PACKS { self.0.total() + self.1 } else { self.1 }
    }
}

/// The sum over positions of the product of one, two or three rows, as far as the first goes.
#[inline(always)]
pub(crate) fn dot<T: Real, const K: usize>(rows: [&[T]; K]) -> T {
    const { assert!(K >= 1 && K <= 3) };
    let (mut total, a, b, c) = (Total::zero(), rows[0], rows[K / 2], rows[K - 1]);
    if K == 1 {
        each_lane!(a.len(), [a], [], total.add(a));
    } else if K == 2 {
        each_lane!(a.len(), [a, b], [], total.add(a * b));
    } else {
        each_lane!(a.len(), [a, b, c], [], total.add(a * b * c));
    }
    total.get()
}

#[inline(always)]
pub(crate) fn sum<T: Real>(x: &[T]) -> T {
    dot([x])
}
