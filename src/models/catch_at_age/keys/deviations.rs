//! The keys of a vector of deviations.

use crate::input::{At, Bounds, section};

section! {
    /// How a vector of deviations is estimated.
    struct DeviationsSpec {
        /// The bounds of each deviation; none by default.
        bounds: Bounds = Bounds::OPEN,
        /// The first phase that estimates them. A negative phase holds them at their start.
        phase: Option<i32>,
        /// A start for each deviation, in order; zeros by default.
        start: Option<At<Vec<f64>>>,
    }
}

impl DeviationsSpec {
    pub(crate) const DEFAULT: DeviationsSpec =
        DeviationsSpec { bounds: Bounds::OPEN, phase: None, start: None };
}
