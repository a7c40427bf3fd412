//! The keys of an index.

use super::at_age::AtAgeSpec;
use super::compositions::CompositionSpec;
use super::curves::{CurveSpec, Value};
use super::deviations::DeviationsSpec;
use super::samples::{SizesSpec, TimingSpec};
use super::series::SeriesSpec;
use crate::input::distribution::DistributionSpec;
use crate::input::{At, ByYear, Positive, choice, section};
use crate::input::{Bounds, NonNegative};
use crate::models::catch_at_age::axes::Timing;

section! {
    /// A survey or a catch-rate index. It takes no fish.
    struct IndexSpec {
        /// A curve, a curve for each block of years, or {same_as: FLEET}. With `at_age` or `measures` it is 1 by default.
        selectivity: Option<ByYear<CurveSpec>>,
        /// Its selectivity at length, which multiplies that at age.
        length_selectivity: Option<Value>,
        /// In place of a selectivity: it sees what this fleet retains. With `measures: f` it follows that fleet's F.
        of_fleet: Option<At<String>>,
        /// Added to what it measures; 0 by default.
        added: NonNegative = NonNegative(0.0),
        /// In place of `log_q`: q is the weighted mean ratio of the index to what it measures; write `floating_q: {}`.
        floating_q: Option<FloatingSpec>,
        /// Mean sizes of what it selects.
        sizes: Vec<At<SizesSpec>> = Vec::new(),
        /// What its series follows, if not the selected fish: `ssb`, `recruits`, `recruitment_deviation`, `landings`, `f` or `fishable_biomass`.
        measures: Option<MeasureName>,
        /// The power of the stock that it is in proportion to; 1 by default.
        power: Option<Value>,
        /// In place of `index`: its numbers at age. `log_q` and `power` may then vary with age.
        at_age: Option<At<AtAgeSpec>>,
        /// For an index in weight, by block of years if need be; by default the stock's `weight_at_age`.
        weight_at_age: Option<ByYear<CurveSpec>>,
        /// The time of year that it sees, 0.5 by default; `throughout` the year; or `by_row`, from a column `timing` of its tables.
timing: TimingSpec = TimingSpec::All(Timing::At(0.5)),
        /// Its series. A survey may have compositions only.
        index: Option<At<SeriesSpec>>,
        /// The logarithm of its catchability in its first year; by default estimated in phase 1.
        log_q: Option<Value>,
        /// Makes ln q take a step from each year to the next.
        random_walk: Option<At<RandomWalkSpec>>,
        /// Makes q rise linearly.
        trend: Option<TrendSpec>,
        /// Multiplies q by (B / B0)^-beta.
        density_dependence: Option<DensitySpec>,
        /// The ages of what it selects.
        ages: Vec<At<CompositionSpec>> = Vec::new(),
        /// The lengths of what it selects.
        lengths: Vec<At<CompositionSpec>> = Vec::new(),
    }
}

choice! {
    enum MeasureName {
        Ssb = "ssb",
        Recruits = "recruits",
        RecruitmentDeviation = "recruitment_deviation",
Landings = "landings",
        F = "f",
        FishableBiomass = "fishable_biomass",
    }
}

section! {
    /// A random walk in ln q.
    struct RandomWalkSpec {
        /// The variance of a step.
        variance: Positive,
        /// How the steps are estimated; by default in phase 3.
        steps: DeviationsSpec = DeviationsSpec::DEFAULT,
    }
}

section! {
    /// q times 1 + rate x the years since the index began.
    struct TrendSpec {
        /// The yearly rise, as a share of the first year's q.
        rate: Value,
        /// The last year that rises; by default the model's last.
        until: Option<At<i32>>,
    }
}

section! {
    /// Catchability that depends on biomass.
    struct DensitySpec {
        /// The exponent. Above 0, q rises as the stock falls.
        beta: Value,
        /// The first age counted in B and B0; by default the first.
        from_age: Option<At<i32>>,
    }
}

section! {
    /// A q that follows from the data.
    struct FloatingSpec {
        /// Takes the prediction as the mean of an observation, and not its median; false by default.
        unbiased: bool = false,
        /// A prior on ln q.
        prior: Option<At<DistributionSpec>>,
        /// As for an estimated value.
        prior_range: Option<Bounds>,
        /// Multiplies the prior's term; 1 by default.
        prior_weight: NonNegative = NonNegative(1.0),
    }
}
