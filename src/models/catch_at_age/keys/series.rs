//! The keys of a series of catches or of an index.

use super::at_age::Missing;
use super::pools::PoolSpec;
use crate::input::{At, ByYear, FileSpec, Fraction, NonNegative, Positive, section};

section! {
    /// A yearly series with lognormal errors, from a table with a `year` column.
    struct SeriesSpec {
        /// The table: long, with a `fleet` column, or wide, with a column for each fleet.
        file: FileSpec,
        /// The fleet's name in the table, if it is not its name here.
        fleet: Option<String>,
        /// The column of values; by default the fleet's own, or `landings`, `discards` or `index`.
        column: Option<String>,
        /// A unit of weight, or `fish`, `1000 fish` or `million fish`. For an index, it sets the scale of q.
        unit: At<String>,
        /// One CV for all years, or the column of CVs; by default `cv`, or `cv_FLEET` in a wide table.
        cv: Option<At<String>>,
        /// A standard deviation of the logarithms, which may be estimated. It adds to that of a `cv` only if that key is given.
        sd: Option<super::curves::Value>,
        /// Takes the prediction as the mean of an observation, and not its median; false by default.
        unbiased: bool = false,
        /// For an index: `estimated` gives each blank year SAM's vague prior in one-step residuals; `left_out` by default. The fit is the same.
        missing: Missing = Missing::LeftOut,
        /// Divides each CV; 1 by default.
        weight: Positive = Positive(1.0),
        /// Multiplies the whole term; 1 by default.
        multiplier: Positive = Positive(1.0),
        /// Added to observed and predicted before taking logs; by default the stock's `epsilon.series`.
        epsilon: Option<NonNegative>,
        /// For discards, which need it: the share of those listed that die, by block of years if need be.
        release_mortality: Option<ByYear<Fraction>>,
        /// For landings or discards: further rows to add to these, in the same unit and under the same CVs.
        plus: Vec<At<AddendSpec>> = Vec::new(),
        /// For an index: the years that an observation is the mean of, as {1985: [1983, 1986]}.
        pool: Option<At<PoolSpec>>,
    }
}

section! {
    /// Rows that are added to a series. A year that they lack adds nothing.
    struct AddendSpec {
        /// Their name in the table.
        fleet: String,
        /// The table; by default that of the series.
        file: Option<FileSpec>,
        /// The column of values; by default found as for a series.
        column: Option<String>,
        /// For discards, which need it: the share of these that die.
        release_mortality: Option<ByYear<Fraction>>,
    }
}
