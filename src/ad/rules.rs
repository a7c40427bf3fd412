//! Scalar functions with their partial derivatives. Each rule is stated once, and serves scalar
//! nodes, whole arrays and jets of any order.

use super::Real;

/// A function of `K` numbers.
pub(crate) trait Rule<const K: usize>: Copy + Send + Sync + 'static {
    /// Whether the function is exp(`exponent`), which arrays compute faster in bulk.
    const IS_EXPONENTIAL: bool = false;

    fn value<T: Real>(self, x: [T; K]) -> T;

    #[inline(always)]
    fn exponent<T: Real>(self, x: [T; K]) -> T {
        self.value(x).ln()
    }

    /// `seed` times each partial derivative, given the value `y`.
    fn pull<T: Real>(self, x: [T; K], y: T, seed: T) -> [T; K];
}

/// Defines a [`Rule`] from its value and its seeded partial derivatives.
macro_rules! rule {
    ($(#[$doc:meta])* $name:ident $(($constant:ident: $type:ty))?, $arity:literal,
     |$x:pat_param| $value:expr, |$y:pat_param, $seed:ident| $pull:expr) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug)]
        pub(crate) struct $name $((pub(crate) $type))?;

        impl $crate::ad::Rule<$arity> for $name {
            #[inline(always)]
            fn value<T: $crate::ad::Real>(self, $x: [T; $arity]) -> T {
                $(let $constant: $type = self.0;)?
                $value
            }

            #[inline(always)]
            #[allow(unused_variables)]
            fn pull<T: $crate::ad::Real>(self, $x: [T; $arity], $y: T, $seed: T) -> [T; $arity] {
                $(let $constant: $type = self.0;)?
                $pull
            }
        }
    };
}
pub(crate) use rule;

rule!(Add, 2, |[a, b]| a + b, |_, seed| [seed, seed]);
rule!(Subtract, 2, |[a, b]| a - b, |_, seed| [seed, -seed]);
rule!(Multiply, 2, |[a, b]| a * b, |_, seed| [seed * b, seed * a]);
rule!(Divide, 2, |[a, b]| a / b, |y, seed| {
    let ratio = seed / b;
    [ratio, -(ratio * y)]
});
rule!(Larger, 2, |[a, b]| a.max(b), |_, seed| {
    let zero = T::from(0.0);
    if a < b { [zero, seed] } else { [seed, zero] }
});
rule!(Exp, 1, |[x]| x.exp(), |y, seed| [seed * y]);
rule!(Ln, 1, |[x]| x.ln(), |_, seed| [seed / x]);
rule!(Sqrt, 1, |[x]| x.sqrt(), |y, seed| [seed / (y + y)]);
rule!(
    /// 1 / (1 + exp(-x)).
    InverseLogit, 1,
    |[x]| x.logistic(),
    |y, seed| [seed * y * y.complement()]
);
rule!(NormalCdf, 1, |[x]| x.normal_cdf(), |_, seed| {
    const DENSITY_AT_ZERO: f64 = 0.398_942_280_401_432_7;
    [seed * ((x.square() * -0.5).exp() * DENSITY_AT_ZERO)]
});
rule!(
    /// The derivative of ln Gamma of this order.
    LnGamma(order: u8), 1,
    |[x]| x.ln_gamma_derivative(order),
    |_, seed| [seed * x.ln_gamma_derivative(order + 1)]
);

/// exp(-time x): what a rate x leaves after a time.
#[derive(Clone, Copy)]
pub(crate) struct Decay(pub(crate) f64);

impl Rule<1> for Decay {
    const IS_EXPONENTIAL: bool = true;

    #[inline(always)]
    fn value<T: Real>(self, x: [T; 1]) -> T {
        self.exponent(x).exp()
    }

    #[inline(always)]
    fn exponent<T: Real>(self, [x]: [T; 1]) -> T {
        x * -self.0
    }

    #[inline(always)]
    fn pull<T: Real>(self, _: [T; 1], y: T, seed: T) -> [T; 1] {
        [seed * y * -self.0]
    }
}
