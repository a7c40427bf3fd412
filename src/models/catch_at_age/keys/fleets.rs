//! The keys of a fleet.

use super::at_age::AtAgeSpec;
use super::compositions::CompositionSpec;
use super::curves::{CurveSpec, Value};
use super::deviations::DeviationsSpec;
use super::series::SeriesSpec;
use crate::input::{At, Blocks, ByYear, Positive, Stretch, section};

section! {
    /// A source of landings, or of dead discards.
    struct FleetSpec {
        /// A curve, or a curve for each block of years. A fleet whose F is a random walk has none.
        selectivity: Option<ByYear<CurveSpec>>,
        /// The weight of its fish, by block of years if need be; by default the stock's `catch_weight_at_age`.
        weight_at_age: Option<ByYear<CurveSpec>>,
        /// Its landings. A fleet has this or `discards`.
        landings: Option<At<SeriesSpec>>,
        /// Its discards. They kill fish, and are no part of the yield.
        discards: Option<At<SeriesSpec>>,
        /// Its catch in numbers at age, with or without `landings`.
        at_age: Option<At<AtAgeSpec>>,
        /// Its fishing mortality.
        f: Option<At<FishingSpec>>,
        /// The ages of its catch: one set, or a list of sets.
        ages: Vec<At<CompositionSpec>> = Vec::new(),
        /// The lengths of its catch.
        lengths: Vec<At<CompositionSpec>> = Vec::new(),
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
        /// In place of all these and of a selectivity: ln F at each age is a random walk.
        random_walk: Option<At<WalkSpec>>,
    }
}

section! {
    /// A random walk in ln F at age, whose first year is free.
    struct WalkSpec {
        /// The ages or groups of ages that each have an F, as [1, 2, 3-5]; by default every age. Others are not fished.
        ages: Option<Vec<At<Stretch>>>,
        /// The standard deviation of a step, at each group's youngest age.
        sigma: Value,
        /// The correlation of the steps of neighbouring groups; 0 by default.
        age_correlation: Option<Value>,
        /// Gives every pair of groups that correlation, however far apart; false by default.
        exchangeable: bool = false,
        /// The F that the search starts from; 0.3 by default.
        start: Positive = Positive(0.3),
    }
}

section! {
    /// What years without data take.
    struct FillSpec {
        /// The geometric mean of the fleet's F over these years.
        mean_of: At<Stretch>,
    }
}
