//! Numbers for which zero times anything is zero, even an infinity or NaN.
//!
//! In the chain rule, a factor of exactly zero says that nothing passes that way: a branch was not
//! taken, a value was only compared, or a number does not move. The other factor must not matter.

use super::real::{Sealed, plain_on_the_left};
use super::{Jet, Real, Special};
use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign};

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) struct Absorbing(f64);

impl From<f64> for Absorbing {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Absorbing(value)
    }
}

macro_rules! operator {
    ($trait:ident $method:ident $(, $assign:ident $assign_method:ident)?; |$a:ident, $b:ident| $body:expr) => {
        impl<R: Into<Absorbing>> $trait<R> for Absorbing {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: R) -> Self {
                let ($a, $b) = (self.0, other.into().0);
                Absorbing($body)
            }
        }
        $(impl $assign for Absorbing {
            #[inline(always)]
            fn $assign_method(&mut self, other: Self) {
                *self = self.$method(other);
            }
        })?
    };
}

operator!(Add add, AddAssign add_assign; |a, b| a + b);
operator!(Sub sub, SubAssign sub_assign; |a, b| a - b);
operator!(Mul mul, MulAssign mul_assign; |a, b| product(a, b));
operator!(Div div; |a, b| if a == 0.0 { 0.0 } else { a / b });

/// Not always inlined, unlike other arithmetic: these numbers are seldom used, and slow to compile.
#[inline]
pub(crate) fn product(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
}

impl Neg for Absorbing {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Absorbing(-self.0)
    }
}

impl Real for Absorbing {
    const IS_RARE: bool = true;

    fn value(self) -> f64 {
        self.0
    }

    fn exp(self) -> Self {
        Absorbing(Real::exp(self.0))
    }

    fn ln(self) -> Self {
        Absorbing(Real::ln(self.0))
    }

    fn sqrt(self) -> Self {
        Absorbing(self.0.sqrt())
    }

    fn normal_cdf(self) -> Self {
        Absorbing(self.0.normal_cdf())
    }

    fn ln_gamma_derivative(self, order: u8) -> Self {
        Absorbing(self.0.ln_gamma_derivative(order))
    }

    fn special(self, function: Special) -> Self {
        Absorbing(function.of(self.0))
    }
}

/// A number type with a twin of the same shape that is made of [`Absorbing`] numbers.
pub(crate) trait Twinned: Real {
    type Twin: Copy;
    fn to_twin(self) -> Self::Twin;
    fn from_twin(twin: Self::Twin) -> Self;
    /// Whether the value and all its derivatives are finite.
    fn is_all_finite(self) -> bool;
}

impl Twinned for f64 {
    type Twin = Absorbing;

    fn to_twin(self) -> Absorbing {
        Absorbing(self)
    }

    fn from_twin(twin: Absorbing) -> f64 {
        twin.0
    }

    #[inline(always)]
    fn is_all_finite(self) -> bool {
        self.is_finite()
    }
}

impl<T: Twinned, const K: usize> Twinned for Jet<T, K> {
    type Twin = Jet<T::Twin, K>;

    fn to_twin(self) -> Self::Twin {
        Jet { value: self.value.to_twin(), slopes: self.slopes.map(T::to_twin) }
    }

    fn from_twin(twin: Self::Twin) -> Self {
        Jet { value: T::from_twin(twin.value), slopes: twin.slopes.map(T::from_twin) }
    }

    #[inline(always)]
    fn is_all_finite(self) -> bool {
        self.value.is_all_finite() & all_finite(&self.slopes)
    }
}

/// Without an early exit, so that the loop is vectorised.
#[inline(always)]
pub(super) fn all_finite<T: Twinned>(numbers: &[T]) -> bool {
    numbers.iter().fold(true, |finite, x| finite & x.is_all_finite())
}

plain_on_the_left!([] Absorbing);
