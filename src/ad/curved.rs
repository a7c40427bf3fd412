//! A jet that also carries half the sum of its second derivatives along its own directions.
//!
//! These are the numbers a + sum(b_k e_k) + c d, in which e_k e_k = d and every other product of e_k and d is zero.
//! At u + sum(v_k e_k), a gradient of f then has for its c the gradient of sum(v_k' H v_k) / 2. If the v_k are the
//! columns of a square root of the inverse of H, that is the gradient of ln det H / 2.

use super::real::{Sealed, plain_on_the_left};
use super::{DIRECTIONS, Jet, Real, Rule, Special, Twinned, rules};
use std::cmp::Ordering;
use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Curved<T = f64> {
    pub jet: Jet<T, DIRECTIONS>,
    pub curvature: T,
}

impl<T: Real> Curved<T> {
    /// The sum over the directions of the products of the slopes.
    #[inline(always)]
    fn cross(&self, other: &Self) -> T {
        super::kernels::dot([&self.jet.slopes, &other.jet.slopes])
    }

    /// Applies a function of this value, slope and second derivative.
    #[inline(always)]
    fn through(self, value: T, slope: T, second: T) -> Self {
        let curvature = self.curvature * slope + self.cross(&self) * (second * 0.5);
        Curved {
            jet: self.jet.with(
                value,
                #[inline(always)]
                |_, own| own * slope,
            ),
            curvature,
        }
    }

    #[inline]
    fn chain(self, rule: impl Rule<1>) -> Self {
        let x = Jet::<T, 1>::variable(self.jet.value, 0);
        let y = rule.value([x]);
        self.through(y.value, y.slopes[0], rule.pull([x], y, 1.0.into())[0].slopes[0])
    }
}

impl<T: Real> From<f64> for Curved<T> {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Curved { jet: value.into(), curvature: T::from(0.0) }
    }
}

impl<T: Real> PartialEq for Curved<T> {
    fn eq(&self, other: &Self) -> bool {
        self.jet == other.jet
    }
}

impl<T: Real> PartialOrd for Curved<T> {
    #[inline(always)]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.jet.partial_cmp(&other.jet)
    }
}

macro_rules! operator {
    ($trait:ident $method:ident $type:ty, |$a:ident, $b:ident| $curvature:expr, $right:expr) => {
        #[allow(clippy::suspicious_arithmetic_impl)]
        impl<T: Real> $trait<$type> for Curved<T> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, $b: $type) -> Self {
                let $a = self;
                Curved { jet: $a.jet.$method($right), curvature: $curvature }
            }
        }
    };
    ($trait:ident $method:ident, $sign:tt) => {
        impl<T: Real> $trait for Curved<T> {
            #[inline(always)]
            fn $method(&mut self, other: Self) {
                *self = *self $sign other;
            }
        }
    };
}

operator!(Add add Self, |a, b| a.curvature + b.curvature, b.jet);
operator!(Sub sub Self, |a, b| a.curvature - b.curvature, b.jet);
operator!(Mul mul Self, |a, b| a.curvature * b.jet.value + a.jet.value * b.curvature + a.cross(&b), b.jet);
operator!(Add add f64, |a, b| a.curvature, b);
operator!(Sub sub f64, |a, b| a.curvature, b);
operator!(Mul mul f64, |a, b| a.curvature * b, b);
operator!(Div div f64, |a, b| a.curvature / b, b);
operator!(AddAssign add_assign, +);
operator!(SubAssign sub_assign, -);
operator!(MulAssign mul_assign, *);
plain_on_the_left!([T: Real] Curved<T>);

impl<T: Real> Div for Curved<T> {
    type Output = Self;
    /// The product rule for a = ratio b, solved for the ratio's curvature.
    #[inline(always)]
    fn div(self, b: Self) -> Self {
        let ratio = Curved { jet: self.jet / b.jet, curvature: T::from(0.0) };
        Curved {
            curvature: (self.curvature - ratio.jet.value * b.curvature - ratio.cross(&b)) / b.jet.value,
            ..ratio
        }
    }
}

impl<T: Real> Neg for Curved<T> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Curved { jet: -self.jet, curvature: -self.curvature }
    }
}

impl<T: Real> Real for Curved<T> {
    const IS_RARE: bool = T::IS_RARE;

    #[inline(always)]
    fn value(self) -> f64 {
        self.jet.value()
    }

    #[inline(always)]
    fn is_plain(self) -> bool {
        self.jet.is_plain() && self.curvature.value() == 0.0
    }

    #[inline(always)]
    fn exp(self) -> Self {
        let y = self.jet.value.exp();
        self.through(y, y, y)
    }

    fn ln(self) -> Self {
        self.chain(rules::Ln)
    }

    fn sqrt(self) -> Self {
        self.chain(rules::Sqrt)
    }

    fn normal_cdf(self) -> Self {
        self.chain(rules::NormalCdf)
    }

    fn ln_gamma_derivative(self, order: u8) -> Self {
        self.chain(rules::LnGamma(order))
    }

    fn special(self, function: Special) -> Self {
        self.chain(function)
    }
}

impl<T: Twinned> Twinned for Curved<T> {
    type Twin = Curved<T::Twin>;

    fn to_twin(self) -> Self::Twin {
        Curved { jet: self.jet.to_twin(), curvature: self.curvature.to_twin() }
    }

    fn from_twin(twin: Self::Twin) -> Self {
        Curved { jet: Jet::from_twin(twin.jet), curvature: T::from_twin(twin.curvature) }
    }

    #[inline(always)]
    fn is_all_finite(self) -> bool {
        self.jet.is_all_finite() & self.curvature.is_all_finite()
    }
}
