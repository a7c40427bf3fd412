//! Projections beyond the last year, and the catch advice that rests on them.

mod advice;
mod ensemble;
mod harvest;
mod long_run;
mod outlook;
mod p_star;
mod rebuilding;

pub(crate) use advice::{Advice, Figure, Statistic, advise};
pub(crate) use harvest::{Harvest, NamedF, Shares};
pub(crate) use long_run::LongRun;
pub(crate) use outlook::Outlook;
pub(crate) use p_star::Method;
pub(crate) use rebuilding::Rebuild;

use super::benchmarks::BenchmarkRules;
use super::stock::Span;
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
