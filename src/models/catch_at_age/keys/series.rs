//! The keys of a series of catches or of an index.

use super::at_age::Missing;
use super::pools::PoolSpec;
use crate::input::choice;
use crate::input::{At, ByYear, FileSpec, Fraction, NonNegative, Positive, section};

section! {
    /// A yearly series, from a table with a `year` column.
    struct SeriesSpec {
        /// The table: long, with a `fleet` column, or wide, with a column for each fleet.
        file: FileSpec,
        /// The fleet's name in the table, if it is not its name here.
        fleet: Option<String>,
        /// The column of values; by default the fleet's own, or `landings`, `discards` or `index`.
        column: Option<String>,
        /// A unit of weight, or `fish`, `1000 fish` or `million fish`. For an index, it sets the scale of q. Discards within a fleet may be a `share of weight` or a `share of fish`.
unit: Option<At<String>>,
        /// One CV for all years, or the column of CVs; by default `cv`, or `cv_FLEET` in a wide table.
        cv: Option<At<String>>,
        /// In place of `cv`: one standard error for all years, or their column. It is of the logarithm, unless the errors are normal.
        se: Option<At<String>>,
        /// `lognormal` (the default) or `normal`.
        errors: Option<ErrorsName>,
        /// Gives the errors Student's t distribution, with so many degrees of freedom.
        df: Option<Positive>,
        /// Whether the term has the logarithm of each standard deviation; by default only if those are estimated or predicted.
        with_log_sd: Option<bool>,
        /// This share of each observation is added to `epsilon`; 0 by default.
        relative_epsilon: NonNegative = NonNegative(0.0),
        /// Lets rows repeat a year, except for a catch; false by default.
        several_per_year: bool = false,
        /// A standard deviation of the logarithms, which may be estimated. It adds to that of a `cv` or `se` only if that key is given.
        sd: Option<super::curves::Value>,
        /// Takes the prediction as the mean of an observation, and not its median; false by default.
        unbiased: bool = false,
        /// For an index: `estimated` gives each blank year SAM's vague prior in one-step residuals; `left_out` by default. The fit is the same.
        missing: Missing = Missing::LeftOut,
        /// Divides each CV; 1 by default.
        weight: Positive = Positive(1.0),
        /// Multiplies the whole term; 1 by default. With 0 the series is predicted, but not fitted.
multiplier: NonNegative = NonNegative(1.0),
        /// Added to observed and predicted before taking logs; by default the stock's `epsilon.series`.
        epsilon: Option<NonNegative>,
        /// For discards, which need it: the share of those listed that die, by block of years if need be.
        release_mortality: Option<ByYear<Fraction>>,
        /// For landings or discards: further rows to add to these, in the same unit and under the same CVs.
        plus: Vec<At<AddendSpec>> = Vec::new(),
        /// Except for a catch: the years that an observation is the mean of, as {1985: [1983, 1986]}.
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

choice! {
    enum ErrorsName {
        Lognormal = "lognormal",
        Normal = "normal",
    }
}
