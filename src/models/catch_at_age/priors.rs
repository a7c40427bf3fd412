//! The priors that the engine's own do not cover: those over a range, those with a weight, and soft bounds.

use crate::ad::Real;
use crate::engine::Distribution;

#[derive(Clone, Copy)]
pub(crate) struct Prior {
    pub distribution: Distribution,
    /// The distribution is that of the share of the way from the first of these to the second.
    pub between: [f64; 2],
    pub weight: f64,
}

impl Prior {
    /// A symmetric beta with both shapes 1 + strength, which reaches a little beyond the bounds so as to be finite on them.
    pub(crate) fn soft_bounds([lower, upper]: [f64; 2], strength: f64) -> Prior {
        let shape = 1.0 + strength;
        Prior {
            distribution: Distribution::Beta { alpha: shape, beta: shape },
            between: [lower - 1e-4, upper + 1e-4],
            weight: 1.0,
        }
    }

    pub(crate) fn penalty<N: Real>(self, x: N) -> N {
        self.distribution.penalty((x - self.between[0]) / (self.between[1] - self.between[0])) * self.weight
    }
}
