//! The number type that models are generic over.

use super::kernels;
use super::operation::{self, Operation};
use std::cmp::Ordering;
use std::fmt::Debug;
use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign};

/// A real number that may carry derivatives. Plain numbers go on the right of an operator.
pub(crate) trait Real:
    Copy
    + Debug
    + 'static
    + From<f64>
    + PartialOrd
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
    + AddAssign
    + SubAssign
    + MulAssign
{
    /// Whether loops should take several of these at a time. Numbers with derivatives are wide already.
    const PACKS: bool = false;

    /// Whether it is used too seldom to be compiled for each set of vector instructions.
    const IS_RARE: bool = false;

    /// The plain value, without derivatives. A tape that sees this done to a variable cannot know
    /// what became of the value, so it is recorded anew at every point.
    fn value(self) -> f64;

    /// Whether it is known to carry no derivative, so that its value may stand for it.
    #[inline(always)]
    fn is_plain(self) -> bool {
        false
    }

    fn exp(self) -> Self;
    fn ln(self) -> Self;
    fn sqrt(self) -> Self;
    /// The standard normal distribution function.
    fn normal_cdf(self) -> Self;
    /// The `order`-th derivative of ln Gamma.
    fn ln_gamma_derivative(self, order: u8) -> Self;

    #[inline(always)]
    fn ln_gamma(self) -> Self {
        self.ln_gamma_derivative(0)
    }

    /// The larger of two numbers; `self` at a tie, and where either is NaN.
    #[inline(always)]
    fn at_least(self, other: Self) -> Self {
        if self < other { other } else { self }
    }

    #[inline(always)]
    fn at_most(self, other: Self) -> Self {
        -(-self).at_least(-other)
    }

    #[inline(always)]
    fn square(self) -> Self {
        self * self
    }

    #[inline(always)]
    fn inverse(self) -> Self {
        Self::from(1.0) / self
    }

    /// 1 - x.
    #[inline(always)]
    fn complement(self) -> Self {
        Self::from(1.0) - self
    }

    /// x^power, for x > 0.
    #[inline(always)]
    fn power(self, power: Self) -> Self {
        (self.ln() * power).exp()
    }

    /// Replaces each number by its exponential.
    #[inline(always)]
    fn exp_all(numbers: &mut [Self]) {
        for x in numbers {
            *x = x.exp();
        }
    }

    /// The same numbers, side by side on the tape.
    fn pack(numbers: Vec<Self>) -> Vec<Self> {
        numbers
    }

    /// Runs an array operation. The tape records it as one node.
    fn apply<O: Operation<K>, const K: usize>(operation: O, inputs: [&[Self]; K]) -> Vec<Self> {
        operation::evaluate(&operation, inputs)
    }
}

/// base^exponent, for a base that may be zero. There, each derivative is zero, infinite or that of
/// a whole power, as are those of the product that stands in for it.
pub(crate) fn power<N: Real>(base: N, exponent: N) -> N {
    if base != N::from(0.0) {
        return base.power(exponent);
    }
    // No derivative beyond the third is ever taken.
    let mut product = N::from(1.0);
    for whole in 0..4 {
        match exponent.partial_cmp(&N::from(f64::from(whole))) {
            Some(Ordering::Greater) => {
                product *= if exponent < N::from(f64::from(whole + 1)) { base.sqrt() } else { base }
            }
            Some(Ordering::Less) if whole == 0 => return base.inverse(),
            Some(_) => break,
            None => return exponent,
        }
    }
    product
}

impl Real for f64 {
    const PACKS: bool = true;

    #[inline(always)]
    fn value(self) -> f64 {
        self
    }

    #[inline(always)]
    fn exp(self) -> f64 {
        kernels::exp(self)
    }

    #[inline(always)]
    fn exp_all(numbers: &mut [f64]) {
        kernels::exp_all(numbers);
    }

    #[inline(always)]
    fn ln(self) -> f64 {
        kernels::ln(self)
    }

    #[inline(always)]
    fn sqrt(self) -> f64 {
        f64::sqrt(self)
    }

    #[inline(always)]
    fn normal_cdf(self) -> f64 {
        kernels::normal_cdf(self)
    }

    #[inline(always)]
    fn ln_gamma_derivative(self, order: u8) -> f64 {
        match order {
            0 => kernels::ln_gamma(self),
            1 => kernels::digamma(self),
            _ => kernels::polygamma(order - 1, self),
        }
    }

    fn apply<O: Operation<K>, const K: usize>(operation: O, inputs: [&[f64]; K]) -> Vec<f64> {
        let mut output = operation::evaluate_vectorised(&operation, inputs);
        output.truncate(operation.len());
        output
    }
}
