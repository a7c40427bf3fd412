//! num-dual's numbers as [`Real`]s. They supply slopes to root finders, and are the oracle for
//! every hand-written derivative.

use super::real::{Sealed, plain_on_the_left};
use super::{Real, Special};
use num_dual::DualNum;
use std::cmp::Ordering;
use std::f64::consts::TAU;
use std::ops::{Add, AddAssign, Deref, Div, Mul, MulAssign, Neg, Sub, SubAssign};

/// A type of our own, since only such a one may stand to the right of a plain number.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Dual<D>(pub D);

pub(crate) type Dual64 = Dual<num_dual::Dual64>;
pub(crate) type HyperDual64 = Dual<num_dual::HyperDual64>;

impl Dual64 {
    pub(crate) fn new(value: f64, slope: f64) -> Self {
        Dual(num_dual::Dual64::new(value, slope))
    }
}

impl HyperDual64 {
    pub(crate) fn new(value: f64, first: f64, second: f64, both: f64) -> Self {
        Dual(num_dual::HyperDual64::new(value, first, second, both))
    }
}

pub(crate) trait Taylor: DualNum<Primitive = f64> + Copy + std::fmt::Debug + 'static {
    /// Applies a function, given each of its derivatives at the value.
    #[inline]
    fn taylor(self, derivative: impl Fn(u8) -> f64) -> Self {
        let step = self - self.re();
        let linear = step * derivative(1) + step * step * (0.5 * derivative(2)) + derivative(0);
        if Self::NDERIV > 2 { linear + step * step * step * (derivative(3) / 6.0) } else { linear }
    }
}

impl Taylor for num_dual::Dual64 {
    #[inline]
    fn taylor(self, derivative: impl Fn(u8) -> f64) -> Self {
        Self::new(derivative(0), derivative(1) * self.eps)
    }
}

impl Taylor for num_dual::HyperDual64 {}
impl Taylor for num_dual::HyperHyperDual64 {}

impl<D> Deref for Dual<D> {
    type Target = D;
    fn deref(&self) -> &D {
        &self.0
    }
}

impl<D: Taylor> From<f64> for Dual<D> {
    fn from(value: f64) -> Self {
        Dual(D::from(value))
    }
}

impl<D: Taylor> PartialEq for Dual<D> {
    fn eq(&self, other: &Self) -> bool {
        self.value() == other.value()
    }
}

impl<D: Taylor> PartialOrd for Dual<D> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.value().partial_cmp(&other.value())
    }
}

macro_rules! operator {
    ($trait:ident $method:ident $(, $assign:ident $assign_method:ident)?) => {
        impl<D: Taylor> $trait for Dual<D> {
            type Output = Self;
            #[inline]
            fn $method(self, other: Self) -> Self {
                Dual(self.0.$method(other.0))
            }
        }
        impl<D: Taylor> $trait<f64> for Dual<D> {
            type Output = Self;
            #[inline]
            fn $method(self, other: f64) -> Self {
                Dual(self.0.$method(other))
            }
        }
        $(impl<D: Taylor> $assign for Dual<D> {
            #[inline]
            fn $assign_method(&mut self, other: Self) {
                self.0.$assign_method(other.0);
            }
        })?
    };
}

operator!(Add add, AddAssign add_assign);
operator!(Sub sub, SubAssign sub_assign);
operator!(Mul mul, MulAssign mul_assign);
operator!(Div div);
plain_on_the_left!([D: Taylor] Dual<D>);

impl<D: Taylor> Neg for Dual<D> {
    type Output = Self;
    fn neg(self) -> Self {
        Dual(-self.0)
    }
}

impl<D: Taylor> Real for Dual<D> {
    fn value(self) -> f64 {
        self.0.re()
    }

    // Our own exp and ln, since the platform's differ between machines in the last bit.
    #[inline]
    fn exp(self) -> Self {
        let y = Real::exp(self.value());
        Dual(self.0.taylor(|_| y))
    }

    fn ln(self) -> Self {
        let x = self.value();
        Dual(
            self.0.taylor(|order| {
                [Real::ln(x), 1.0 / x, -1.0 / (x * x), 2.0 / (x * x * x)][usize::from(order)]
            }),
        )
    }

    fn sqrt(self) -> Self {
        Dual(DualNum::sqrt(&self.0))
    }

    fn normal_cdf(self) -> Self {
        let x = self.value();
        let density = Real::exp(-0.5 * x * x) / TAU.sqrt();
        Dual(self.0.taylor(|order| {
            [x.normal_cdf(), density, -x * density, (x * x - 1.0) * density][usize::from(order)]
        }))
    }

    fn ln_gamma_derivative(self, order: u8) -> Self {
        Dual(self.0.taylor(|more| self.value().ln_gamma_derivative(order + more)))
    }

    fn special(self, function: Special) -> Self {
        Dual(match function {
            Special::Sin => self.0.sin(),
            Special::Cos => self.0.cos(),
            Special::Asin => self.0.asin(),
            Special::Atan => self.0.atan(),
            Special::Tanh => self.0.tanh(),
            Special::Ln1p => self.0.ln_1p(),
            Special::Expm1 => self.0.exp_m1(),
            Special::Floor | Special::Step => D::from(function.of(self.value())),
        })
    }
}
