//! What to project.

use crate::models::catch_at_age::Span;
use crate::models::catch_at_age::stock::BenchmarkRules;
use std::ops::Range;

/// What to project. Lists by year start in the year after the model's last.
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
    /// The model's years whose mean recruitment replaces the stock-recruit curve.
    pub mean_recruits_of: Option<Range<usize>>,
    /// The ages whose starting numbers vary as recruits do.
    pub uncertain_ages: Range<usize>,
    /// The highest F that a fixed catch may call for.
    pub max_f: f64,
    pub rebuild: Option<Rebuild>,
}

impl Plan {
    /// The years that the advice covers.
    pub(crate) fn advice_years(&self) -> Span {
        Span { first: self.years.at(self.interim.len()), last: self.years.last }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Harvest {
    /// An apical F: this number, times each fit's own value of a named F.
    F(f64, Option<NamedF>),
    /// Landings, in the unit of the advice.
    Landings(f64),
    /// Landings, in thousands of fish.
    Numbers(f64),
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
