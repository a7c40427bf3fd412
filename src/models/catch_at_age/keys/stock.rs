//! The keys of the stock as a whole.

use super::benchmarks::BenchmarksSpec;
use super::curves::{BinsSpec, CurveSpec, GrowthSpec, Value};
use super::fleets::FleetSpec;
use super::indices::IndexSpec;
use super::lengths::LengthStructureSpec;
use super::recruitment::{InitialSpec, RecruitmentSpec, SurvivalSpec};
use super::samples::AgeingErrorSpec;
use super::units::UnitsSpec;
use crate::input::{At, ByYear, Either, Fraction, Named, NonNegative, Positive, Stretch, section};
use crate::input::{Count, choice};

section! {
    /// A stock, its data and its parameters.
    struct StockSpec {
        /// The first and last year.
        years: At<Stretch>,
        /// The age of recruits, and the last age.
        ages: At<Stretch>,
        /// Whether the last age keeps its own survivors; true by default.
        plus_group: bool = true,
        /// Keeps females and males apart. Any value may then be {female: .., male: ..}.
        sexes: Option<At<SexesSpec>>,
        /// Length classes, for biology, selectivity and samples at length.
        length_structure: Option<LengthStructureSpec>,
        /// Solves F from the catch, for each fleet that has no key `f`.
        solved_f: Option<At<SolvedFSpec>>,
        /// A number to add to the objective, so that it can be set beside another program's; 0 by default.
        constant: f64 = 0.0,
        /// The ages of Fbar, their mean F. It then stands for apical F in benchmarks, status and advice.
        f_bar_ages: Option<At<Stretch>>,
        /// The units of weights and of results.
        units: UnitsSpec,
        /// Curves of length at age, by name.
        growth: Named<GrowthSpec>,
        /// Values and curves that formulas and selectivities use, by name.
        curves: Named<CurveSpec>,
        /// M at age, per year.
        natural_mortality: Value,
        /// The weight of a fish in the stock, in `units.weight`.
        weight_at_age: Value,
        /// The weight of a fish in every fleet's catch, by block of years if need be; by default `weight_at_age`.
        catch_weight_at_age: Option<ByYear<CurveSpec>>,
        /// The reproductive output of a fish of either sex. Summed over the stock, it is SSB. With `sexes` it is the females' alone, unless it is given for each.
        reproduction: Value,
        /// The time of spawning, as a fraction of the year; or the shares of F and of M that come before it.
        spawning_time: Either<Fraction, BeforeSpawning>,
        /// The bins of length compositions.
        length_bins: Option<At<BinsSpec>>,
        /// The ageing error of all age compositions; none by default.
        ageing_error: Option<AgeingErrorSpec>,
        /// Recruitment.
        recruitment: At<RecruitmentSpec>,
        /// Makes the numbers at each older age random states.
        survival: Option<At<SurvivalSpec>>,
        /// The first year; an unfished equilibrium by default.
        initial: Option<At<InitialSpec>>,
        /// The sources of landings and of dead discards, by name.
        fleets: Named<FleetSpec>,
        /// Surveys and catch-rate indices, by name.
        indices: Named<IndexSpec>,
        /// Keeps every constant of the likelihoods in the objective, as SAM and WHAM do; false by default.
        constants: bool = false,
        /// The likelihoods' small constants.
        epsilon: Option<EpsilonSpec>,
        /// A penalty on high F; none by default.
        high_f_penalty: Option<HighFSpec>,
        /// Reference points and status.
        benchmarks: Option<BenchmarksSpec>,
    }
}

section! {
    /// The constant that keeps each likelihood away from the logarithm of zero.
    struct EpsilonSpec {
        /// For landings, discards and indices; 1e-5 by default.
        series: NonNegative = NonNegative(1e-5),
        /// For compositions; 1e-5 by default.
        compositions: NonNegative = NonNegative(1e-5),
    }
}

section! {
    /// weight x the sum of exp(apical F - above) - 1 over the years above.
    struct HighFSpec {
        /// 1 by default.
        weight: NonNegative = NonNegative(1.0),
        /// The F where the penalty starts; 3 by default.
        above: Positive = Positive(3.0),
    }
}

section! {
    /// The shares of mortality that come before spawning.
    struct BeforeSpawning {
        /// The share of F.
        fishing: Value,
        /// The share of M.
        natural: Value,
    }
}

section! {
    /// Two sexes.
    struct SexesSpec {
        /// The females' share of the recruits; 0.5 by default.
        female_share: Option<Value>,
    }
}

section! {
    /// F from the catch.
    struct SolvedFSpec {
        /// `hybrid` (the default) solves Baranov's equation; under `pope`, all the catch is taken at mid-year and F is the share taken.
        method: SolverName = SolverName::Hybrid,
        /// The highest F of a fleet; by default 4, or 0.9 for `pope`.
        max_f: Option<Positive>,
        /// For `hybrid`: its passes; 4 by default.
        passes: Option<Count<20>>,
        /// For `pope`: multiplies the penalty on catches that need more than `max_f`; 1 by default.
        weight: Option<NonNegative>,
    }
}

choice! {
    enum SolverName {
        Hybrid = "hybrid",
        Pope = "pope",
    }
}
