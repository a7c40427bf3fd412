//! The keys of a fleet.

use super::compositions::CompositionSpec;
use super::curves::{CurveSpec, Value};
use super::deviations::DeviationsSpec;
use super::series::SeriesSpec;
use crate::input::{At, Blocks, ByYear, Stretch, section};

section! {
    /// A source of landings, or of dead discards.
    struct FleetSpec {
        /// A curve, or a curve for each block of years.
        selectivity: ByYear<CurveSpec>,
        /// The weight of its fish, by block of years if need be; by default the stock's `catch_weight_at_age`.
        weight_at_age: Option<ByYear<CurveSpec>>,
        /// Its landings. A fleet has this or `discards`.
        landings: Option<At<SeriesSpec>>,
        /// Its discards. They kill fish, and are no part of the yield.
        discards: Option<At<SeriesSpec>>,
        /// Its fishing mortality.
        f: Option<At<FishingSpec>>,
        /// The ages of its catch.
        ages: Option<At<CompositionSpec>>,
        /// The lengths of its catch.
        lengths: Option<At<CompositionSpec>>,
    }
}

section! {
    /// F = exp(log_mean + deviation), in each year with a catch.
    struct FishingSpec {
        /// The mean of ln F; by default estimated from -3, in phase 1.
        log_mean: Option<Value>,
        /// The yearly deviations, which sum to zero; by default in phase 2.
        deviations: DeviationsSpec = DeviationsSpec::DEFAULT,
        /// Years without data in which the fleet still fished, as {1992-1998: {mean_of: [1999, 2001]}}.
        fill: Blocks<FillSpec>,
    }
}

section! {
    /// What years without data take.
    struct FillSpec {
        /// The geometric mean of the fleet's F over these years.
        mean_of: At<Stretch>,
    }
}
