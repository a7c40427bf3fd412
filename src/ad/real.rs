//! The number type that models are generic over.

use super::call::Statement;
use super::{Call, Special};
use std::cmp::Ordering;
use std::fmt::Debug;
use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign};

/// Keeps [`Real`] to the engine's own number types.
pub trait Sealed {
    /// `f64`. Its bounds in [`Real`] let a plain number stand on the left of an operator.
    type Plain;
}

/// Seals a number type, and lets a plain number stand on its left.
macro_rules! plain_on_the_left {
    ([$($generics:tt)*] $type:ty) => {
        impl<$($generics)*> Sealed for $type {
            type Plain = f64;
        }
        plain_on_the_left!([$($generics)*] $type, Add add, |a, b| b + a);
        plain_on_the_left!([$($generics)*] $type, Sub sub, |a, b| <$type>::from(a) - b);
        plain_on_the_left!([$($generics)*] $type, Mul mul, |a, b| b * a);
        plain_on_the_left!([$($generics)*] $type, Div div, |a, b| <$type>::from(a) / b);
    };
    ([$($generics:tt)*] $type:ty, $trait:ident $method:ident, |$a:ident, $b:ident| $body:expr) => {
        impl<$($generics)*> std::ops::$trait<$type> for f64 {
            type Output = $type;
            #[inline(always)]
            fn $method(self, $b: $type) -> $type {
                let $a = self;
                $body
            }
        }
    };
}
pub(super) use plain_on_the_left;

/// A real number that may carry derivatives: `f64`, or one of the engine's own types.
///
/// Plain numbers go on either side of an operator, or through `N::from`. A model may compare
/// numbers and branch on the result.
///
/// ```
/// use otolith::Real;
///
/// fn length<N: Real>(l_inf: N, k: N, age: f64) -> N {
///     if k > N::from(0.0) { l_inf * (1.0 - (-k * age).exp()) } else { N::from(0.0) }
/// }
/// assert!((length(100.0, 0.2, 5.0) - 63.21).abs() < 0.01);
/// ```
pub trait Real:
    Sealed<Plain = f64>
    + Sealed<Plain: Add<Self, Output = Self> + Sub<Self, Output = Self> + Mul<Self, Output = Self> + Div<Self, Output = Self>>
    // Without these, the bounds above would make every `f64` expect one of these numbers on its right.
    + Sealed<Plain: Add<f64, Output = f64> + Sub<f64, Output = f64> + Mul<f64, Output = f64> + Div<f64, Output = f64>>
    + Copy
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
    #[doc(hidden)]
    const PACKS: bool = false;

    /// Whether it is used too seldom to be compiled for each set of vector instructions.
    #[doc(hidden)]
    const IS_RARE: bool = false;

    /// The plain value, without derivatives. A model that asks for it is recorded anew at
    /// every point, which is slow; comparisons need no such thing.
    fn value(self) -> f64;

    /// Whether it is known to carry no derivative, so that its value may stand for it.
    #[inline(always)]
    #[doc(hidden)]
    fn is_plain(self) -> bool {
        false
    }

    /// The exponential.
    fn exp(self) -> Self;
    /// The natural logarithm.
    fn ln(self) -> Self;
    /// The square root.
    fn sqrt(self) -> Self;
    /// The standard normal distribution function.
    fn normal_cdf(self) -> Self;
    /// The `order`-th derivative of ln Gamma.
    #[doc(hidden)]
    fn ln_gamma_derivative(self, order: u8) -> Self;

    #[doc(hidden)]
    fn special(self, function: Special) -> Self;

    /// The sine.
    fn sin(self) -> Self {
        self.special(Special::Sin)
    }

    /// The cosine.
    fn cos(self) -> Self {
        self.special(Special::Cos)
    }

    /// The tangent.
    fn tan(self) -> Self {
        self.sin() / self.cos()
    }

    /// The arcsine.
    fn asin(self) -> Self {
        self.special(Special::Asin)
    }

    /// The arccosine.
    fn acos(self) -> Self {
        -self.asin() + std::f64::consts::FRAC_PI_2
    }

    /// The arctangent.
    fn atan(self) -> Self {
        self.special(Special::Atan)
    }

    /// The hyperbolic sine.
    fn sinh(self) -> Self {
        (self.exp_m1() - (-self).exp_m1()) * 0.5
    }

    /// The hyperbolic cosine.
    fn cosh(self) -> Self {
        (self.exp() + (-self).exp()) * 0.5
    }

    /// The hyperbolic tangent.
    fn tanh(self) -> Self {
        self.special(Special::Tanh)
    }

    /// The inverse of the hyperbolic tangent.
    fn atanh(self) -> Self {
        (self.ln_1p() - (-self).ln_1p()) * 0.5
    }

    /// ln(1 + x), with every digit for a small x.
    fn ln_1p(self) -> Self {
        self.special(Special::Ln1p)
    }

    /// exp(x) - 1, with every digit for a small x.
    fn exp_m1(self) -> Self {
        self.special(Special::Expm1)
    }

    /// ln(x / (1 - x)).
    fn logit(self) -> Self {
        self.ln() - (-self).ln_1p()
    }

    /// The largest whole number that is not above it. Its derivative is zero.
    fn floor(self) -> Self {
        self.special(Special::Floor)
    }

    /// 1 above zero, and else 0. Unlike a comparison, it never needs a new recording.
    fn step(self) -> Self {
        self.special(Special::Step)
    }

    /// A whole power, of a number of either sign.
    fn powi(self, exponent: i32) -> Self {
        let bits = (0..i32::BITS - exponent.unsigned_abs().leading_zeros()).rev().map(|bit| exponent.unsigned_abs() >> bit & 1);
        let power = bits.fold(Self::from(1.0), |power, bit| if bit == 1 { power.square() * self } else { power.square() });
        if exponent < 0 { power.inverse() } else { power }
    }

    /// The logarithm of the gamma function.
    #[inline(always)]
    fn ln_gamma(self) -> Self {
        self.ln_gamma_derivative(0)
    }

    /// The larger of two numbers; `self` at a tie, and where either is NaN.
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        if self < other { other } else { self }
    }

    /// The smaller of two numbers.
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        -(-self).max(-other)
    }

    /// The absolute value.
    fn abs(self) -> Self {
        self.max(-self)
    }

    /// 1 / (1 + exp(-x)), the inverse of the logit.
    #[inline(always)]
    fn logistic(self) -> Self {
        // The exponent is capped, so that no derivative meets an infinity.
        ((-self).min(Self::from(300.0)).exp() + 1.0).inverse()
    }

    /// A power of a number that is positive or zero.
    ///
    /// ```
    /// assert!((otolith::Real::pow(4.0, 1.5) - 8.0f64).abs() < 1e-12);
    /// ```
    fn pow(self, exponent: Self) -> Self {
        // At a base of zero each derivative is zero, infinite or that of a whole power, as are those of
        // the product that stands in for it.
        let base = self;
        if base != Self::from(0.0) {
            return base.positive_power(exponent);
        }
        // No derivative beyond the third is ever taken.
        let mut product = Self::from(1.0);
        for whole in 0..4 {
            match exponent.partial_cmp(&Self::from(f64::from(whole))) {
                Some(Ordering::Greater) => {
                    product *= if exponent < Self::from(f64::from(whole + 1)) { base.sqrt() } else { base }
                }
                Some(Ordering::Less) if whole == 0 => return base.inverse(),
                Some(_) => break,
                None => return exponent,
            }
        }
        product
    }

    /// The square.
    #[inline(always)]
    fn square(self) -> Self {
        self * self
    }

    #[inline(always)]
    #[doc(hidden)]
    fn inverse(self) -> Self {
        Self::from(1.0) / self
    }

    /// 1 - x.
    #[inline(always)]
    #[doc(hidden)]
    fn complement(self) -> Self {
        Self::from(1.0) - self
    }

    /// x^power, for x > 0.
    #[inline(always)]
    #[doc(hidden)]
    fn positive_power(self, power: Self) -> Self {
        (self.ln() * power).exp()
    }

    /// Replaces each number by its exponential.
    #[inline(always)]
    #[doc(hidden)]
    fn exp_all(numbers: &mut [Self]) {
        for x in numbers {
            *x = x.exp();
        }
    }

    /// The same numbers, side by side on the tape.
    #[doc(hidden)]
    fn pack(numbers: Vec<Self>) -> Vec<Self> {
        numbers
    }

    /// Runs an array operation. The tape records it as one node.
    #[doc(hidden)]
    fn apply<O: Operation<K>, const K: usize>(operation: O, inputs: [&[Self]; K]) -> Vec<Self> {
        evaluate(&operation, inputs)
    }

    /// Runs an array operation of the public API. `f64` and the tape's numbers have it compiled once, in this crate.
    #[doc(hidden)]
    fn call(_call: &Call, _inputs: &[Self]) -> Vec<Self> {
 unreachable!("models run only on plain numbers and on the tape")
}

    /// Evaluates a density. A recording keeps what `describe` gives, in place of the steps.
    #[doc(hidden)]
    #[inline]
    fn density(inputs: &[Self], _describe: &dyn Fn() -> Statement, evaluate: &dyn Fn(&[Self]) -> Self) -> Self {
        evaluate(inputs)
    }
}

/// A set of groups of inputs. Beyond 64 groups, neighbours share a bit.
pub(crate) type Mark = u64;

pub(super) fn union(marks: &[Mark]) -> Mark {
    marks.iter().fold(0, |all, mark| all | mark)
}

/// The results that a replay needs. It never splits a row that `propagate` marks as one, and so is all
/// of them for an operation without a `propagate` of its own.
pub(crate) type Part = std::ops::Range<usize>;

/// A function of `K` arrays with a hand-written adjoint. Both directions are generic in the
/// element, so replaying them over jets gives second derivatives.
///
/// Mark both `#[inline(always)]`, so that they are compiled for each set of vector instructions.
pub trait Operation<const K: usize>: Send + Sync + 'static {
    /// Whether `reverse` takes an empty slice for an adjoint that nothing will read.
    const SKIPS_ADJOINTS: bool = false;

    /// Whether it chooses its own vector instructions, and so is compiled only once for each element.
    const IS_LARGE: bool = false;

    /// The number of results.
    fn len(&self) -> usize;

    /// Working space after the results: in `output` for values that `reverse` needs, and in
    /// `seed`, zeroed, for its own use.
    fn scratch(&self) -> usize {
        0
    }

    /// Gives each result the union of the marks of the numbers that it is made from.
    fn propagate(&self, inputs: [&[Mark]; K], results: &mut [Mark]) {
        results.fill(union(&inputs.map(union)));
    }

    /// Overwrites that part of `output`, and no other result.
    fn forward<T: Real>(&self, part: Part, inputs: [&[T]; K], output: &mut [T]);

    /// Adds the transposed Jacobian times that part of `seed` to `adjoints`.
    fn reverse<T: Real>(
        &self,
        part: Part,
        inputs: [&[T]; K],
        output: &[T],
        seed: &mut [T],
        adjoints: [&mut [T]; K],
    );
}

/// The results of an operation over any number type.
pub(super) fn evaluate<T: Real, O: Operation<K>, const K: usize>(operation: &O, inputs: [&[T]; K]) -> Vec<T> {
    let mut output = vec![T::from(0.0); operation.len() + operation.scratch()];
    operation.forward(0..operation.len(), inputs, &mut output);
    output.truncate(operation.len());
    output
}
