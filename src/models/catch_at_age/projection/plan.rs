//! What to project.

use crate::models::catch_at_age::Span;
use crate::models::catch_at_age::stock::BenchmarkRules;
use std::ops::Range;

/// What to project. Lists by year start in the first of its years.
#[derive(Clone)]
pub(crate) struct Plan {
    pub years: Span,
    /// The harvest in each year before the advice takes effect.
    pub interim: Vec<Harvest>,
    /// Each scenario's harvest in the years after the interim.
    pub scenarios: Vec<(String, Vec<Harvest>)>,
    pub p_stars: Vec<f64>,
    pub method: Method,
    pub shares: Shares,
    /// By which the limits are solved again, if `shares` change the mix of fleets.
    pub benchmarks: BenchmarkRules,
    /// Whether the first recruitment deviation has the variance of the whole process, not of one step.
    pub stationary_start: bool,
    pub replicates: usize,
    pub recruits: Vec<Recruits>,
    /// Where the first year is the model's last: whether its fish survive by the later years' M.
    pub survives_by_later_m: bool,
    pub simulation: Option<Simulation>,
    /// The ages whose starting numbers vary as recruits do.
    pub uncertain_ages: Range<usize>,
    /// The highest F that a fixed catch may call for.
    pub max_f: f64,
    pub rebuild: Option<Rebuild>,
    pub control_rule: Option<ControlRule>,
    /// Each year's sigma of the lognormal method, over the first one.
    pub sigma_growth: Vec<f64>,
    /// What [`Harvest::ByFleet`] refers to.
    pub fixed_catches: Vec<FixedCatches>,
}

/// Lowers the advice where SSB is under a threshold. Both ends of its ramp are shares of unfished SSB, or of SSB at MSY.
#[derive(Clone)]
pub(crate) struct ControlRule {
    pub threshold: f64,
    pub cutoff: f64,
    pub is_of_msy: bool,
    /// Whether the catch, and not F, falls in a straight line along the ramp.
    pub is_linear_in_catch: bool,
    /// Whether its factor multiplies the catch, and not F.
    pub scales_catch: bool,
    /// For each year.
    pub buffers: Vec<f64>,
}

#[derive(Clone)]
pub(crate) struct FixedCatches {
    pub fleets: Vec<(usize, FleetCatch)>,
    /// The F that the other fleets take their shares of.
    pub others: Harvest,
}

#[derive(Clone, Copy)]
pub(crate) enum FleetCatch {
    F(f64),
    /// In the unit of the advice, or else in that of the stock's numbers.
    Amount {
        amount: f64,
        is_weight: bool,
        with_dead_discards: bool,
    },
}

/// Where a year's recruits come from.
#[derive(Clone)]
pub(crate) enum Recruits {
    /// The curve, with the fit's own deviations drawn again.
    Curve,
    /// The curve, with deviations from the normal that fits those.
    Lognormal,
    /// The recruits of these years, drawn again.
    OfYears(Range<usize>),
    /// The lognormal that fits those.
    LognormalOf(Range<usize>),
}

impl Recruits {
    /// The model's years whose recruits replace the stock-recruit curve.
    pub(crate) fn years(&self) -> Option<Range<usize>> {
        if let Recruits::OfYears(years) | Recruits::LognormalOf(years) = self {
            Some(years.clone())
        } else {
            None
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Simulation {
    pub limit_ssb: Option<f64>,
    pub risk: f64,
    pub years: usize,
    pub replicates: usize,
}

impl Plan {
    /// The years behind the last year's recruits, unless those follow the curve.
    pub(crate) fn mean_recruits_of(&self) -> Option<Range<usize>> {
        self.recruits.last()?.years()
    }

    /// The years that the advice covers.
    pub(crate) fn advice_years(&self) -> Span {
        Span { first: self.years.at(self.interim.len()), last: self.years.last }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Harvest {
    /// An F: this number, times each fit's own value of a named F.
    F(f64, Option<NamedF>),
    /// The median of F, where every future's own current F is multiplied by one number.
    MedianF(f64),
    /// Landings, in the unit of the advice.
    Landings(f64),
    /// Landings, in thousands of fish.
    Numbers(f64),
    /// A catch for each of some fleets, by its place in the plan's list.
    ByFleet(usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum NamedF {
    Current,
    Limit,
    Msy,
    Proxy(usize),
}

/// How the landings fleets share the fishing. Lists have a share for each fleet of the model.
/// Dead discards keep their current ratio to the summed F of the landings fleets.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Shares {
    /// By current F.
    Current,
    F(Vec<f64>),
    Landings(Vec<f64>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Method {
    /// Each fit fishes at lambda times its F limit, where Pr(lambda F_i > F_j) = P* for
    /// independent fits i and j. The ABC is the median of the landings.
    FRatio,
    /// The ABC is the P* quantile of the year's OFL over the replicates, and is then landed.
    OflQuantile,
    /// The ABC is the P* quantile of a lognormal about the median OFL, with this sigma.
    Lognormal(f64),
}

#[derive(Clone, Copy)]
pub(crate) struct Rebuild {
    pub year: i32,
    pub probability: f64,
    /// Also solve for constant landings, which costs far more than for F.
    pub by_landings: bool,
}
