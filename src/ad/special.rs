//! The less common functions of one number. Number types take them all through one method.

use super::{Real, Rule, Special};

impl Special {
    /// libm's functions, unlike the platform's, give the same bits on every machine.
    #[inline(never)]
    pub(super) fn of(self, x: f64) -> f64 {
        match self {
            Special::Sin => libm::sin(x),
            Special::Cos => libm::cos(x),
            Special::Asin => libm::asin(x),
            Special::Atan => libm::atan(x),
            Special::Tanh => libm::tanh(x),
            Special::Ln1p => libm::log1p(x),
            Special::Expm1 => libm::expm1(x),
            Special::Floor => libm::floor(x),
            Special::Step => f64::from(x > 0.0),
        }
    }
}

impl Rule<1> for Special {
    #[inline(never)]
    fn value<T: Real>(self, [x]: [T; 1]) -> T {
        x.special(self)
    }

    #[inline(never)]
    fn pull<T: Real>(self, [x]: [T; 1], y: T, seed: T) -> [T; 1] {
        [seed
            * match self {
                Special::Sin => x.cos(),
                Special::Cos => -x.sin(),
                Special::Asin => x.square().complement().sqrt().inverse(),
                Special::Atan => (x.square() + 1.0).inverse(),
                Special::Tanh => y.square().complement(),
                Special::Ln1p => (x + 1.0).inverse(),
                Special::Expm1 => y + 1.0,
                Special::Floor | Special::Step => return [T::from(0.0)],
            }]
    }
}
