//! A value with derivatives in `K` directions at once.
//!
//! num-dual's vector duals make each derivative optional, which puts a branch in every operation,
//! and they cannot wrap a tape variable. A jet is a plain array over any [`Real`].

use super::real::{Sealed, plain_on_the_left};
use super::{Real, Rule, Special, rules};
use std::cmp::Ordering;
use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Jet<T, const K: usize> {
    pub(crate) value: T,
    pub(crate) slopes: [T; K],
}

impl<T: Real, const K: usize> Jet<T, K> {
    #[inline(always)]
    pub(crate) fn constant(value: T) -> Self {
        Jet { value, slopes: [T::from(0.0); K] }
    }

    /// A number with slope 1 in one direction.
    pub(crate) fn variable(value: T, direction: usize) -> Self {
        let mut jet = Self::constant(value);
        jet.slopes[direction] = T::from(1.0);
        jet
    }

    #[inline(always)]
    pub(super) fn with(mut self, value: T, slope: impl Fn(usize, T) -> T) -> Self {
        self.value = value;
        for k in 0..K {
            self.slopes[k] = slope(k, self.slopes[k]);
        }
        self
    }

    #[inline(always)]
    fn chain(self, rule: impl Rule<1>) -> Self {
        let value = rule.value([self.value]);
        let [derivative] = rule.pull([self.value], value, T::from(1.0));
        self.with(
            value,
            #[inline(always)]
            |_, slope| slope * derivative,
        )
    }
}

impl<T: Real, const K: usize> From<f64> for Jet<T, K> {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self::constant(T::from(value))
    }
}

impl<T: Real, const K: usize> PartialEq for Jet<T, K> {
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value
    }
}

impl<T: Real, const K: usize> PartialOrd for Jet<T, K> {
    #[inline(always)]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.value.partial_cmp(&other.value)
    }
}

macro_rules! operator {
    ($trait:ident $method:ident, |$a:ident, $b:ident: $type:ty| $body:expr) => {
        #[allow(clippy::suspicious_arithmetic_impl)]
        impl<T: Real, const K: usize> $trait<$type> for Jet<T, K> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, $b: $type) -> Self {
                let $a = self;
                $body
            }
        }
    };
    ($trait:ident $method:ident, $sign:tt) => {
        impl<T: Real, const K: usize> $trait for Jet<T, K> {
            #[inline(always)]
            fn $method(&mut self, other: Self) {
                *self = *self $sign other;
            }
        }
    };
}

operator!(Add add, |a, b: Self| a.with(a.value + b.value, #[inline(always)] |k, da| da + b.slopes[k]));
operator!(Sub sub, |a, b: Self| a.with(a.value - b.value, #[inline(always)] |k, da| da - b.slopes[k]));
operator!(Mul mul, |a, b: Self| {
    a.with(a.value * b.value, #[inline(always)] |k, da| da * b.value + a.value * b.slopes[k])
});
operator!(Div div, |a, b: Self| {
    let (ratio, inverse) = (a.value / b.value, b.value.inverse());
    a.with(ratio, #[inline(always)] |k, da| (da - ratio * b.slopes[k]) * inverse)
});
operator!(Add add, |a, b: f64| Jet { value: a.value + b, ..a });
operator!(Sub sub, |a, b: f64| Jet { value: a.value - b, ..a });
operator!(Mul mul, |a, b: f64| a.with(a.value * b, #[inline(always)] |_, da| da * b));
operator!(Div div, |a, b: f64| a.with(a.value / b, #[inline(always)] |_, da| da / b));
operator!(AddAssign add_assign, +);
operator!(SubAssign sub_assign, -);
operator!(MulAssign mul_assign, *);

impl<T: Real, const K: usize> Neg for Jet<T, K> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self.with(
            -self.value,
            #[inline(always)]
            |_, slope| -slope,
        )
    }
}

impl<T: Real, const K: usize> Real for Jet<T, K> {
    const IS_RARE: bool = T::IS_RARE;

    #[inline(always)]
    fn value(self) -> f64 {
        self.value.value()
    }

    #[inline(always)]
    fn is_plain(self) -> bool {
        T::PACKS && self.slopes.iter().fold(0, |bits, slope| bits | slope.value().to_bits()) << 1 == 0
    }

    #[inline(always)]
    fn exp(self) -> Self {
        self.chain(rules::Exp)
    }

    /// The values go through the vector kernel together.
    #[inline(always)]
    fn exp_all(numbers: &mut [Self]) {
        let mut values = [T::from(0.0); 64];
        for block in numbers.chunks_mut(values.len()) {
            let values = &mut values[..block.len()];
            for (value, jet) in values.iter_mut().zip(&*block) {
                *value = jet.value;
            }
            T::exp_all(values);
            for (jet, &value) in block.iter_mut().zip(&*values) {
                *jet = jet.with(
                    value,
                    #[inline(always)]
                    |_, slope| slope * value,
                );
                super::kernels::keep_loop();
            }
        }
    }

    #[inline(always)]
    fn ln(self) -> Self {
        self.chain(rules::Ln)
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        self.chain(rules::Sqrt)
    }

    #[inline(always)]
    fn normal_cdf(self) -> Self {
        self.chain(rules::NormalCdf)
    }

    #[inline(always)]
    fn ln_gamma_derivative(self, order: u8) -> Self {
        self.chain(rules::LnGamma(order))
    }

    #[inline(never)]
    fn special(self, function: Special) -> Self {
        self.chain(function)
    }
}

plain_on_the_left!([T: Real, const K: usize] Jet<T, K>);

/// How many columns of a Hessian or Jacobian one sweep gives.
pub(crate) const DIRECTIONS: usize = 8;
