//! The keys of the benchmarks.

use super::curves::Value;
use crate::input::{At, Count, Either, Positive, Probability, Stretch, choice, limits, section};
use crate::input::{Named, NonNegative};

section! {
    /// Reference points and status.
    struct BenchmarksSpec {
        /// What sets the limit: `msy` (the default), an SPR proxy as {spr: 0.4}, a share of unfished SSB as {depletion: 0.4}, or a given F as {f: 0.3}.
        limit: Option<Either<Msy, At<Proxy>>>,
        /// The biology of benchmarks and projections, where it changes by year; by default the mean of the current years.
        biology: Option<ScheduleSpec>,
        /// MSST as a share of the SSB benchmark, such as 0.75 (the default) or `1 - m`.
        msst: Option<Value>,
        /// How many last years make current F and selectivity; 3 by default.
        current_years: Option<At<Count<{ limits::YEARS }>>>,
        /// The end of the range of F that is searched; 3 by default.
        max_f: Option<Positive>,
        /// The SPR targets to report; [0.3, 0.4] by default.
        spr: Option<Vec<Probability>>,
        /// The shares of unfished SSB whose F is reported; none by default.
        depletion: Option<Vec<Probability>>,
        /// What yield and advice count: the `landed` catch (the default), or the `dead` one with its discards.
        catch: Counted = Counted::Landed,
        /// The years whose mean selectivity and retention benchmarks take; by default the current ones.
        selectivity_years: Option<At<Stretch>>,
        /// The years whose mean F mixes the fleets; by default the current ones.
        f_years: Option<At<Stretch>>,
        /// In place of those: each fleet's share of F, by name.
        f_shares: Option<At<Named<NonNegative>>>,
        /// A further measure of fishing to report, by year and at each benchmark.
        reported_f: Option<At<ReportedFSpec>>,
        /// The recruits at an SPR target: {mean_of: [first, last]}, `expected` for b R0, or `curve`; by default the mean of all years.
        proxy_recruits: Option<Either<ProxyWord, MeanOfYears>>,
        /// The fractions of FMSY whose yield is reported; [0.65, 0.75, 0.85] by default.
        fractions_of_f_msy: Option<Vec<Probability>>,
        /// The first age of the exploitation rate; by default the first.
        exploitation_from_age: Option<At<i32>>,
    }
}

choice! {
    enum Msy {
        Msy = "msy",
    }
}

section! {
    /// A limit other than MSY: give one key.
    struct Proxy {
        /// The target, as a share of unfished spawners per recruit.
        spr: Option<Probability>,
        /// The target, as a share of unfished SSB.
depletion: Option<Probability>,
/// The F itself.
        f: Option<Positive>,
    }
}

choice! {
    enum ProxyWord {
        Expected = "expected",
        Curve = "curve",
    }
}

section! {
    /// A mean of recruits.
    struct MeanOfYears {
        /// The first and last year of the mean.
        mean_of: At<Stretch>,
    }
}

section! {
    /// One year's biology. What is not stated is the stock's own.
    struct ScheduleSpec {
        /// The years to take the mean of.
        mean_of: Option<At<Stretch>>,
        /// M at age.
        natural_mortality: Option<Value>,
        /// Weight at age.
        weight_at_age: Option<Value>,
        /// Reproductive output at age.
        reproduction: Option<Value>,
    }
}

choice! {
    enum Counted {
        Landed = "landed",
        Dead = "dead",
    }
}

section! {
    /// A measure of fishing.
    struct ReportedFSpec {
        /// Dead catch over the stock in `weight` or in `numbers`; the `sum` of the fleets' F; or F over `ages`, `weighted` by numbers or as a plain `mean`.
        measure: FMeasure,
        /// The ages of the stock, of which the first two measures take only the youngest; all by default.
        ages: Option<At<Stretch>>,
    }
}

choice! {
    enum FMeasure {
        Weight = "weight",
        Numbers = "numbers",
        Sum = "sum",
        Weighted = "weighted",
        Mean = "mean",
    }
}
