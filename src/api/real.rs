//! The number type of a model.

use crate::ad;
use std::fmt::Debug;
use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign};

mod sealed {
    pub trait Sealed {}
    impl<N: crate::ad::Real> Sealed for N {}
}

/// Declares each method, and implements it on the engine's numbers.
macro_rules! methods {
    ($(#[$about:meta])* $($name:ident($($argument:ident)?) $doc:literal $example:literal => $body:expr;)*) => {
        $(#[$about])*
        pub trait Real:
            sealed::Sealed + Copy + Debug + From<f64> + PartialOrd + Neg<Output = Self>
            + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
            + Add<f64, Output = Self> + Sub<f64, Output = Self> + Mul<f64, Output = Self> + Div<f64, Output = Self>
            + AddAssign + SubAssign + MulAssign
        {
            $(
                #[doc = concat!($doc, "\n\n```\n# use otolith::Real;\nassert!((", $example, ").abs() < 1e-12);\n```")]
                fn $name(self $(, $argument: Self)?) -> Self;
            )*

            /// The plain value, without derivatives. A model that asks for it is recorded anew at
            /// every point, which is slow; comparisons need no such thing.
            ///
            /// ```
            /// assert_eq!(otolith::Real::value(2.0), 2.0);
            /// ```
            fn value(self) -> f64;
        }

        impl<N: ad::Real> Real for N {
            $(fn $name(self $(, $argument: Self)?) -> Self {
                $body(self $(, $argument)?)
            })*

            fn value(self) -> f64 {
                ad::Real::value(self)
            }
        }
    };
}

methods! {
    /// A real number that may carry derivatives: `f64`, or one of the engine's own types.
    ///
    /// Plain numbers go on the right of an operator, or through `N::from`. A model may compare
    /// numbers and branch on the result.
    ///
    /// ```
    /// use otolith::Real;
    ///
    /// fn length<N: Real>(l_inf: N, k: N, age: f64) -> N {
    ///     if k > N::from(0.0) { l_inf * (N::from(1.0) - (-k * age).exp()) } else { N::from(0.0) }
    /// }
    /// assert!((length(100.0, 0.2, 5.0) - 63.21).abs() < 0.01);
    /// ```
    exp() "The exponential." "Real::exp(0.0) - 1.0" => ad::Real::exp;
    ln() "The natural logarithm." "Real::ln(1.0)" => ad::Real::ln;
    sqrt() "The square root." "Real::sqrt(9.0) - 3.0" => ad::Real::sqrt;
    square() "The square." "Real::square(3.0) - 9.0" => ad::Real::square;
    pow(power) "A power of a number that is positive or zero." "Real::pow(4.0, 1.5) - 8.0" => ad::power;
    abs() "The absolute value." "Real::abs(-2.0) - 2.0" => |x: N| ad::Real::at_least(x, -x);
    max(other) "The larger of two numbers." "Real::max(1.0, 2.0) - 2.0" => ad::Real::at_least;
    min(other) "The smaller of two numbers." "Real::min(1.0, 2.0) - 1.0" => ad::Real::at_most;
    logistic() "1 / (1 + exp(-x)), the inverse of the logit." "Real::logistic(0.0) - 0.5" => |x| ad::Rule::value(ad::rules::InverseLogit, [x]);
    ln_gamma() "The logarithm of the gamma function." "Real::ln_gamma(3.0) - 2f64.ln()" => ad::Real::ln_gamma;
    normal_cdf() "The standard normal distribution function." "Real::normal_cdf(0.0) - 0.5" => ad::Real::normal_cdf;
}
