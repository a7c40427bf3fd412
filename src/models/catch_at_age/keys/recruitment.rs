//! The keys of recruitment and the first year.

use super::benchmarks::ScheduleSpec;
use super::curves::Value;
use super::deviations::DeviationsSpec;
use crate::input::choice;
use crate::input::{At, Blocks, Bounds, Count, NonNegative, Stretch, limits, section};

section! {
    /// Recruits at the first age: give one of `beverton_holt`, `ricker`, `mean` and `random_walk`.
    struct RecruitmentSpec {
        /// The logarithm of R0, the unfished recruits in fish, before the bias correction.
        log_r0: Option<Value>,
        /// The Beverton-Holt curve.
        beverton_holt: Option<CurveOfSpawners>,
        /// The Ricker curve.
        ricker: Option<CurveOfSpawners>,
        /// Recruits that do not depend on spawners; write `mean: {}`.
        mean: Option<NoKeys>,
        /// Recruits whose median is the year before's; write `random_walk: {}`. It takes no `log_r0`.
        random_walk: Option<NoKeys>,
        /// The biology of the curve's unfished SSB per recruit; the first year's by default.
        unfished: Option<ScheduleSpec>,
        /// Multiplies the recruits before the first deviation, in place of the bias correction.
        early_multiplier: Option<Value>,
        /// Added to the SSB that the curve is given in each of the model's years; 0 by default.
added_ssb: NonNegative = NonNegative(0.0),
/// Yearly lognormal deviations; none by default.
        deviations: Option<At<RecruitDeviations>>,
        /// Mean over median recruitment; by default exp(sigma^2 / 2), or exp(sigma^2 / (2 (1 - rho^2))) for random deviations.
        bias_correction: Option<Value>,
        /// Years after the deviations that take a mean of earlier ones, as {2020-2021: {mean_of: [2014, 2019]}}.
        fill: Blocks<RecruitFill>,
    }
}

section! {
    /// A stock-recruit curve.
    struct CurveOfSpawners {
        /// For Beverton-Holt, the share of R0 at a fifth of unfished SSB. For Ricker, the logarithm of the compensation ratio.
        steepness: Option<Value>,
        /// In place of `steepness` and `log_r0`: ln alpha, of alpha S / (1 + beta S) or alpha S exp(-beta S).
        log_alpha: Option<Value>,
        /// With it, ln beta.
        log_beta: Option<Value>,
    }
}

section! {
    /// Takes no keys.
    struct NoKeys {}
}

section! {
    /// Recruitment deviations, which sum to zero unless they are random.
    struct RecruitDeviations {
        /// The first and last year that has one. Those before the model's first year shape its numbers at age.
        years: At<Stretch>,
        /// Whether they sum to zero; by default unless they are random.
        sum_to_zero: Option<bool>,
        /// Further ones, which end as these start and need not sum to zero.
        early: Option<At<PeriodSpec>>,
        /// Further ones, from the end of these to the model's last year.
        late: Option<At<PeriodSpec>>,
        /// Takes b(year) sigma^2 / 2 off each, in place of `unbiased`.
        bias_adjustment: Option<At<BiasAdjustmentSpec>>,
        /// Whether their term has ln sigma; true by default.
        with_log_sigma: bool = true,
        /// Their standard deviation, sigma R.
        sigma: Value,
        /// Their first-order autocorrelation; 0 by default.
        autocorrelation: Option<Value>,
        /// Makes them random effects of mean zero, with no constraint and no bounds; false by default.
        random: bool = false,
        /// Centres them on -sigma^2 / 2 and not on 0; by default only if they are not random.
        unbiased: Option<bool>,
        /// The bounds of each; none by default.
        bounds: Bounds = Bounds::OPEN,
        /// The first phase that estimates them; 3 by default.
        phase: Option<i32>,
        /// A start for each; zeros by default.
        start: Option<At<Vec<f64>>>,
        /// Multiplies their term; 1 by default.
        weight: NonNegative = NonNegative(1.0),
        /// Further weights on the squared deviations of some years, as {2016-2017: 1}.
        penalties: Blocks<NonNegative>,
    }
}

section! {
    /// What years without a deviation take: give one key.
    struct RecruitFill {
        /// The arithmetic mean of the recruits of these earlier years.
        mean_of: Option<At<Stretch>>,
        /// The curve's recruits, times the exponential of the mean deviation of these years.
        mean_deviation_of: Option<At<Stretch>>,
    }
}

section! {
    /// The equilibrium of the first year; unfished by default.
    struct InitialSpec {
        /// In place of an equilibrium: the logarithm of the numbers at each age.
        log_numbers: Option<Value>,
        /// Ends the equilibrium as the first year starts, so that year has its own Z and its recruits from the curve; false by default.
        before_first_year: bool = false,
        /// The equilibrium's recruits: those of the `curve` under its F (the default), or the `unfished` ones.
        recruits: InitialRecruits = InitialRecruits::Curve,
        /// The F of that equilibrium, shared among `fleets` by their early F.
        f: Option<Value>,
        /// In place of `f`: this multiple of each fleet's own early F.
        f_multiplier: Option<Value>,
        /// The fleets that fished it; by default those with landings in each early year.
        fleets: Option<Vec<At<String>>>,
        /// How many first years make a fleet's early F; 3 by default.
        years: Count<{ limits::YEARS }> = Count(3),
        /// Log deviations of the ages after the first, which need not sum to zero; by default none, else in phase 3.
        deviations: Option<At<DeviationsSpec>>,
        /// Multiplies the sum of their squares; 1 by default.
        weight: NonNegative = NonNegative(1.0),
    }
}

section! {
    /// Normal errors in ln N at each age after the first, about the survivors of the year before.
    struct SurvivalSpec {
        /// Their standard deviation.
        sigma: Value,
        /// The correlation of neighbouring ages; 0 by default.
        age_correlation: Option<Value>,
        /// The correlation of neighbouring years; 0 by default.
        year_correlation: Option<Value>,
        /// Correlates them with the recruitment deviations too, as the first age; false by default.
        with_recruits: bool = false,
        /// Centres them on -sigma^2 / 2 and not on 0; false by default.
        unbiased: bool = false,
        /// The first phase that estimates them; 3 by default.
        phase: i32 = 3,
    }
}

choice! {
    enum InitialRecruits {
        Curve = "curve",
        Unfished = "unfished",
    }
}

section! {
    /// Early or late recruitment deviations, within the bounds of the main ones.
    struct PeriodSpec {
        /// For early ones: their first year.
        from: Option<i32>,
        /// The first phase that estimates them; 4 by default.
        phase: i32 = 4,
        /// A start for each; zeros by default.
        start: Option<At<Vec<f64>>>,
        /// For late ones: multiplies their squares; 1 by default.
        weight: Option<NonNegative>,
    }
}

section! {
    /// b(year), which follows how much the data say of each year's recruits.
    struct BiasAdjustmentSpec {
        /// Four years: b rises from 0 at the first to `max` at the second, and falls from the third to the fourth. Without them it is level.
        ramp: Option<Vec<f64>>,
        /// Its highest value; 1 by default.
        max: NonNegative = NonNegative(1.0),
        /// Years in which it is 0, as [1950-1960, 1975].
        except: Vec<At<Stretch>> = Vec::new(),
        /// Added to the sum of b that multiplies ln sigma; 0 by default.
        extra_years: NonNegative = NonNegative(0.0),
    }
}
