//! The keys of projections and catch advice.

use crate::input::{
    At, ByYear, Count, Either, Fraction, Named, NonNegative, Positive, Probability, Stretch, choice, limits,
    section,
};

section! {
    /// Projections and catch advice.
    struct AbcSpec {
        /// The accepted probabilities of overfishing; [0.5] by default.
        p_star: Vec<Probability> = vec![Probability(0.5)],
        /// How P* gives the ABC: `f_ratio` (the default), `ofl_quantile`, or {lognormal: {sigma: ..}}.
        method: Either<MethodWord, LognormalMethod> = Either::Plain(MethodWord::FRatio),
        /// Lowers the ABC by a buffer, and further where SSB is under a threshold.
control_rule: Option<At<ControlRuleSpec>>,
/// What the projections start from: the trials of `mcb` (the default), the draws of `sample`, or the fit's `normal` approximation.
        uncertainty: Uncertainty = Uncertainty::Bootstrap,
        /// The first year of advice; by default the year after the model's last.
        from: Option<At<i32>>,
        /// The last projected year.
        until: At<i32>,
        /// The harvest in the years before `from`, by block of years if need be; current F by default.
        interim: Option<ByYear<HarvestSpec>>,
        /// Further projections, by name: each a harvest from `from` on, by block of years if need be.
        scenarios: Named<ByYear<HarvestSpec>>,
        /// How the landings fleets share the catch; by their current F by default.
        shares: Option<At<SharesSpec>>,
        /// Future recruits, by block of years if need be: `curve` (the default), `lognormal`, or those of stated years.
        recruitment: Option<ByYear<Either<FromCurve, RecruitYears>>>,
        /// Where projections start in the model's last year: its fish survive by the later years' M, as in SAM; false by default.
        survives_by_later_m: bool = false,
        /// Finds reference points by long-term simulation.
        simulation: Option<At<LongRunSpec>>,
        /// The ages whose starting numbers vary as recruits do; none by default.
        uncertain_ages: Option<At<Stretch>>,
        /// How many futures are projected; 20000 by default.
        replicates: Count<{ limits::REPLICATES }> = Count(20_000),
        /// The highest F that a fixed catch may call for; 3 by default.
        max_f: Positive = Positive(3.0),
        /// Solves for the harvest that rebuilds the stock.
        rebuild: Option<RebuildSpec>,
    }
}

choice! {
    enum Uncertainty {
        Bootstrap = "mcb",
        Posterior = "sample",
        Normal = "normal",
    }
}

choice! {
    enum MethodWord {
        FRatio = "f_ratio",
        OflQuantile = "ofl_quantile",
    }
}

choice! {
    enum FromCurve {
        Curve = "curve",
        Lognormal = "lognormal",
    }
}

section! {
    /// P* as a quantile of a lognormal OFL.
    struct LognormalMethod {
        /// The lognormal about the median OFL.
        lognormal: Sigma,
    }
}

section! {
    /// The spread of the OFL.
    struct Sigma {
        /// The standard deviation of its logarithm.
        sigma: Positive,
        /// Each later year adds this share of it; 0 by default.
        growth: NonNegative = NonNegative(0.0),
        /// The last year in which it has not grown; by default the first year of advice.
        from: Option<i32>,
    }
}

section! {
    /// A year's harvest: give one of `f`, `median_f`, `landings`, `numbers` and `catches`.
    struct HarvestSpec {
        /// An F: a number, or `f_current`, `f_limit`, `f_msy` or a proxy such as `f_spr40`.
        f: Option<String>,
        /// The median F, reached by multiplying every replicate's own current F by one number.
        median_f: Option<NonNegative>,
        /// Landings, in the unit of the advice.
        landings: Option<NonNegative>,
        /// Landings, in thousands of fish.
        numbers: Option<NonNegative>,
        /// A catch for each of some fleets, by name. The others fish at their share of `f`, or of the current F.
catches: Option<Named<Either<NonNegative, FleetCatchSpec>>>,
/// Multiplies it; 1 by default.
        times: NonNegative = NonNegative(1.0),
    }
}

section! {
    /// Each landings fleet's share, by name; they sum to 1. Give one key.
    struct SharesSpec {
        /// Shares of F.
        f: Option<Named<Fraction>>,
        /// Shares of the weight landed.
        landings: Option<Named<Fraction>>,
    }
}

section! {
    /// A rebuilding target: SSB at its benchmark.
    struct RebuildSpec {
        /// The year by which to reach it.
        year: At<i32>,
        /// With what probability; 0.5 by default.
        probability: Probability = Probability(0.5),
        /// Also solves for constant landings, beside constant F; false by default.
        by_landings: bool = false,
    }
}

section! {
    /// Recruits like those of stated years, whatever the SSB: give one key.
    struct RecruitYears {
        /// They are drawn from these years' own.
        mean_of: Option<At<Stretch>>,
        /// They are drawn from the lognormal that fits these years'.
        lognormal_of: Option<At<Stretch>>,
    }
}

section! {
    /// Long-term simulation at each of a range of F.
    struct LongRunSpec {
        /// The SSB to stay above; by default each fit's MSST.
        limit_ssb: Option<Positive>,
        /// The accepted share of years under it; 0.05 by default.
        risk: Probability = Probability(0.05),
        /// The years simulated, of which the second half count; 100 by default.
        years: Count<{ limits::PROJECTED_YEARS }> = Count(100),
        /// The futures at each F; 500 by default.
        replicates: Count<{ limits::RUNS }> = Count(500),
    }
}

section! {
    /// A fleet's catch, in the unit of its landings: give one key. A plain number is `retained`.
    struct FleetCatchSpec {
        /// What it keeps.
        retained: Option<NonNegative>,
        /// That and its dead discards.
        dead: Option<NonNegative>,
        /// Its own F.
        f: Option<NonNegative>,
    }
}

section! {
    /// A control rule, such as the 40-10 rule.
    struct ControlRuleSpec {
        /// The share of the reference SSB under which the advice is lowered.
        threshold: Fraction,
        /// The share under which there is no fishing.
        cutoff: Fraction,
        /// The reference SSB: `unfished` (the default), or that at `msy`.
        of: RuleReference = RuleReference::Unfished,
        /// What falls in a straight line between the two: the `catch` (the default) or `f`.
        linear_in: RuleQuantity = RuleQuantity::Catch,
        /// What the rule's factor multiplies: the `catch` (the default) or `f`.
        applies_to: RuleQuantity = RuleQuantity::Catch,
        /// Multiplies that factor, by block of years if need be; 1 by default.
        buffer: Option<ByYear<NonNegative>>,
    }
}

choice! {
    enum RuleReference {
        Unfished = "unfished",
        Msy = "msy",
    }
}

choice! {
    enum RuleQuantity {
        Catch = "catch",
        F = "f",
    }
}
