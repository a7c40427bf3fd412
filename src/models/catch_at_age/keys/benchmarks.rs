//! The keys of the benchmarks.

use super::curves::Value;
use crate::input::{At, Count, Either, Positive, Probability, Stretch, choice, limits, section};

section! {
    /// Reference points and status.
    struct BenchmarksSpec {
        /// What sets the limit: `msy` (the default), an SPR proxy as {spr: 0.4}, or a given F as {f: 0.3}.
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
