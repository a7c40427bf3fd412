//! Assumptions that are allowed, but whose size suggests a slip.

use crate::input::{Place, Problems};

/// Warns of a value that is above what its meaning makes likely.
pub(crate) fn percentage(name: &str, size: f64, most: f64, place: &Place, problems: &mut Problems) {
    if size > most {
        problems.warn(place, format!("{name} is about {size:.1}; is it a percentage?"));
    }
}

/// Warns of a floor that is not small, as a share of K.
pub(crate) fn floor(share: f64, place: &Place, problems: &mut Problems) {
    if share > 0.02 {
        let cause = format!(
            "`floor` is {:.1}% of K, so it bears on a stock that is only depleted; it should be near 0, such as 0.01% of K",
            100.0 * share
        );
        problems.warn(place, cause);
    }
}
