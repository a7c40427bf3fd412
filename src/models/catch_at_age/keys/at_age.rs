//! The keys of catches or survey numbers at age.

use super::curves::Value;
use crate::input::{At, FileSpec, choice, section};

section! {
    /// Numbers at age with lognormal errors, from a table with a row for each year and a column for each of some ages.
    struct AtAgeSpec {
        /// The table. With a `fleet` column, it may serve several fleets.
        file: FileSpec,
        /// The fleet's name in the table, if it is not its name here.
        fleet: Option<String>,
        /// `fish`, `1000 fish` or `million fish`. For an index, it sets the scale of q.
        unit: At<String>,
        /// Whether the table's last age takes in the older ones; true by default.
        plus_group: bool = true,
        /// The standard deviation of a logarithm.
        sd: Value,
        /// Where this b is not 0, the variance of a logarithm is ln(1 + sd prediction^(b - 1)).
        variance_exponent: Option<Value>,
        /// The correlation of each age's error with the next age's; 0 by default.
        correlation: Option<Value>,
        /// In place of `correlation`, estimates that of every pair of ages; false by default.
        unstructured: bool = false,
        /// Multiplies the prediction, as for misreported catches; 1 by default.
        scale: Option<Value>,
        /// Whether a blank is `left_out` (the default) or `estimated` as a random effect.
        missing: Missing = Missing::LeftOut,
    }
}

choice! {
    enum Missing {
        LeftOut = "left_out",
        Estimated = "estimated",
    }
}
