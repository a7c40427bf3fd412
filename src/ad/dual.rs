//! num-dual's numbers as [`Real`]s. They supply slopes to root finders, and are the oracle for
//! every hand-written derivative.

use super::{Real, real::Sealed};
use num_dual::{Dual64, DualNum, HyperDual64};
use std::f64::consts::TAU;

/// Applies a function, given its value and first two derivatives at `self`.
trait Taylor {
    fn taylor(self, derivatives: [f64; 3]) -> Self;
}

impl Taylor for Dual64 {
    fn taylor(self, [value, slope, _]: [f64; 3]) -> Self {
        Dual64::new(value, slope * self.eps)
    }
}

impl Taylor for HyperDual64 {
    fn taylor(self, [value, slope, curvature]: [f64; 3]) -> Self {
        let step = self - self.re;
        step * slope + step * step * (0.5 * curvature) + value
    }
}

macro_rules! real {
    ($dual:ty) => {
        impl Real for $dual {
            fn value(self) -> f64 {
                self.re
            }

            // Our own exp and ln, since the platform's differ between machines in the last bit.
            #[inline]
            fn exp(self) -> Self {
                self.taylor([Real::exp(self.re); 3])
            }

            fn ln(self) -> Self {
                let x = self.re;
                self.taylor([Real::ln(x), 1.0 / x, -1.0 / (x * x)])
            }

            fn sqrt(self) -> Self {
                DualNum::sqrt(&self)
            }

            fn normal_cdf(self) -> Self {
                let x = self.re;
                let density = Real::exp(-0.5 * x * x) / TAU.sqrt();
                self.taylor([x.normal_cdf(), density, -x * density])
            }

            fn ln_gamma_derivative(self, order: u8) -> Self {
                self.taylor([0, 1, 2].map(|k| self.re.ln_gamma_derivative(order + k)))
            }
        }
    };
}

real!(Dual64);
real!(HyperDual64);

impl Sealed for Dual64 {}
impl Sealed for HyperDual64 {}
