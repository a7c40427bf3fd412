//! Plain numbers as [`Real`]s, with the vector kernels behind them.

use super::real::Sealed;
use super::{Call, Operation, Real, Special, kernels, operation};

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

    fn special(self, function: Special) -> f64 {
        function.of(self)
    }

    fn call(call: &Call, inputs: &[f64]) -> Vec<f64> {
        super::execute::execute(call, inputs)
    }

    fn apply<O: Operation<K>, const K: usize>(operation: O, inputs: [&[f64]; K]) -> Vec<f64> {
        let mut output = operation::evaluate_vectorised(&operation, inputs);
        output.truncate(operation.len());
        output
    }
}

impl Sealed for f64 {
    type Plain = f64;
}
