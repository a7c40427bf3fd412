//! The keys of a fleet.

use super::at_age::AtAgeSpec;
use super::compositions::CompositionSpec;
use super::curves::{CurveSpec, Value};
use super::deviations::DeviationsSpec;
use super::samples::SizesSpec;
use super::series::SeriesSpec;
use crate::input::{At, Blocks, ByYear, Positive, Stretch, section};
use crate::input::{Either, NonNegative};

section! {
    /// A source of landings, or of dead discards.
    struct FleetSpec {
        /// A curve, or a curve for each block of years. A fleet whose F is a random walk has none.
        selectivity: Option<ByYear<CurveSpec>>,
        /// Its selectivity at length, which multiplies that at age. A fleet may have this alone.
        length_selectivity: Option<Value>,
        /// The share of its catch that it keeps, at length or at age. Its `discards` are then all that it throws back.
        retention: Option<Value>,
        /// The share of those that die; 1 by default.
        discard_mortality: Option<Value>,
        /// Whether its catch counts in yield and advice; by default if it has landings.
        in_yield: Option<bool>,
        /// Holds its F in benchmarks and projections: a number, or {mean_of: [first, last]}. By default it scales with the others.
        benchmark_f: Option<Either<NonNegative, FillSpec>>,
        /// Its own F in the initial equilibrium.
        initial: Option<At<FleetInitialSpec>>,
        /// Mean sizes of its catch: one set, or a list of sets.
        sizes: Vec<At<SizesSpec>> = Vec::new(),
        /// The weight of its fish, by block of years if need be; by default the stock's `catch_weight_at_age`.
        weight_at_age: Option<ByYear<CurveSpec>>,
        /// Its landings. A fleet has this or `discards`, unless it has a `retention`.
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
        /// For a bycatch fleet, which has no landings: the years in which it fished, as [1950-1990, 1995].
years: Option<Vec<At<Stretch>>>,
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

section! {
    /// A fleet in the initial equilibrium.
    struct FleetInitialSpec {
        /// Its F.
        f: Value,
        /// Its observed landings, in the unit of its `landings`.
        catch: Option<Positive>,
        /// The standard error of their logarithm; 0.05 by default.
        se: Positive = Positive(0.05),
        /// Multiplies their term; 1 by default.
        multiplier: NonNegative = NonNegative(1.0),
    }
}
