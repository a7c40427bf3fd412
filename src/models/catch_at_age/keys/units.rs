//! The keys of the units.

use crate::input::{At, section};

section! {
    /// The units of the model and of its results. Words after a unit only label it, as in `klb gutted`.
    struct UnitsSpec {
        /// The unit of every weight at age: g, kg, t, lb, klb or mlb.
        weight: At<String>,
        /// The unit of the stock's numbers, such as `1000 fish`; `fish` by default.
        numbers: Option<At<String>>,
        /// The unit of reported biomass; t by default.
        biomass: Option<At<String>>,
        /// The unit of MSY, projections and advice; by default that of the first landings in weight, or t.
        landings: Option<At<String>>,
        /// A label for the unit of `reproduction`, and so of SSB.
        ssb: String = String::new(),
        /// A label for the unit of length, such as mm.
        length: String = String::new(),
    }
}
