//! Many futures of many fits, advanced together a year at a time.

use super::harvest::{Mix, NumbersIn};
use super::{Harvest, Outlook, Plan, Shares};
use crate::ad::{Array, Real};
use crate::engine::{Purpose, Stream, mean, random};
use crate::models::catch_at_age::dynamics::next_year;
use crate::models::catch_at_age::fishery::{Fishery, Outcome, Season};
use rand::RngExt;
use rayon::prelude::*;
use std::ops::Range;

/// One future of one fit, with all of its chance drawn beforehand, so that every scenario meets
/// the same recruitment.
struct Future {
    numbers: Array<f64>,
    /// For each year: the recruits themselves, or what multiplies the stock-recruit curve.
    recruitment_multipliers: Vec<f64>,
}

/// A fit and its futures.
pub(super) struct Member<'a> {
    pub outlook: &'a Outlook,
    mix: Mix,
    futures: Vec<Future>,
}

impl<'a> Member<'a> {
    fn new(outlook: &'a Outlook, plan: &Plan) -> Self {
        Member { outlook, mix: Mix::new(outlook, plan.shares.of_f()), futures: Vec::new() }
    }

    /// One future without chance: recruits are b times the curve, or the mean of stated years.
    pub(super) fn expected(outlook: &'a Outlook, plan: &Plan) -> Self {
        let from_years = plan.mean_recruits_of.clone().map(|years| mean(&outlook.recruits[years]));
        let recruitment_multipliers =
            vec![from_years.unwrap_or(outlook.biology.stock_recruit.bias_correction); plan.years.len()];
        Member {
            futures: vec![Future { numbers: outlook.numbers.clone(), recruitment_multipliers }],
            ..Member::new(outlook, plan)
        }
    }

    /// The plan's replicates, each a future of a fit drawn with replacement.
    pub(super) fn drawn(outlooks: &[&'a Outlook], plan: &Plan, seed: u64) -> Vec<Self> {
        let start = |replicate: usize| {
            let mut stream = random::stream(seed, Purpose::Projection, replicate as u64);
            (pick(outlooks.len(), &mut stream), stream)
        };
        let mut replicates = vec![Vec::new(); outlooks.len()];
        (0..plan.replicates).for_each(|replicate| replicates[start(replicate).0].push(replicate));
        // Fit by fit, so that the futures lie in memory in the order that each year visits them.
        let member = |(&outlook, replicates): (&&'a Outlook, &Vec<usize>)| {
            let innovations = outlook.innovations(plan);
            let futures = replicates
                .iter()
                .map(|&replicate| Future::draw(outlook, &innovations, plan, &mut start(replicate).1));
            Member { futures: futures.collect(), ..Member::new(outlook, plan) }
        };
        outlooks.iter().zip(&replicates).map(member).collect()
    }
}

fn pick(count: usize, stream: &mut Stream) -> usize {
    stream.random_range(0..count as u64) as usize
}

impl Future {
    /// Deviations are drawn with replacement from the fit's own; with autocorrelation rho, its
    /// innovations r(y) - rho r(y - 1) are. Under mean recruitment, the stated years' recruits are.
    fn draw(outlook: &Outlook, innovations: &[f64], plan: &Plan, stream: &mut Stream) -> Future {
        let (r, rho, b) =
            (&outlook.deviations, outlook.autocorrelation, outlook.biology.stock_recruit.bias_correction);
        let mut numbers = outlook.numbers.clone();
        if !r.is_empty() {
            for age in plan.uncertain_ages.clone() {
                numbers[age] *= Real::exp(r[pick(r.len(), stream)]) / b;
            }
        }
        let mut deviation =
            (0..outlook.years_since_deviation).fold(r.last().copied().unwrap_or(0.0), |r, _| rho * r);
        let recruitment_multipliers = plan.years.iter().map(|_| match &plan.mean_recruits_of {
            Some(years) => outlook.recruits[years.start + pick(years.len(), stream)],
            None if r.is_empty() => b,
            None => {
                deviation = rho * deviation + innovations[pick(r.len(), stream)];
                Real::exp(deviation)
            }
        });
        Future { numbers, recruitment_multipliers: recruitment_multipliers.collect() }
    }
}

/// A future on 1 January, before its recruits.
#[derive(Clone)]
struct State {
    numbers: Array<f64>,
    last_ssb: f64,
}

struct January<'a> {
    state: &'a State,
    multiplier: f64,
    from_curve: bool,
    same_year: bool,
}

impl NumbersIn for January<'_> {
    fn numbers_in<N: Real>(&self, fishery: &Fishery<N>, season: &Season<N>) -> Array<N> {
        let mut numbers = Array::constants(&self.state.numbers);
        let ssb = if self.same_year { fishery.ssb(season, &numbers) } else { N::from(self.state.last_ssb) };
        numbers[0] = if self.from_curve {
            fishery.biology.stock_recruit.curve()(ssb) * self.multiplier
        } else {
            N::from(self.multiplier)
        };
        numbers
    }
}

/// What became of one future in one year.
pub(super) struct Year<'a> {
    pub outlook: &'a Outlook,
    pub outcome: Outcome<f64>,
    /// F was capped short of the catch asked for.
    pub fell_short: bool,
    /// Each fleet's share of the landings, where the plan sets shares.
    pub shares: Array<f64>,
}

#[derive(Clone)]
pub(super) struct Ensemble<'a> {
    pub plan: &'a Plan,
    pub members: &'a [Member<'a>],
    states: Vec<Vec<State>>,
    /// The years gone by.
    elapsed: usize,
}

impl<'a> Ensemble<'a> {
    pub(super) fn new(plan: &'a Plan, members: &'a [Member<'a>]) -> Self {
        let states = members.iter().map(|member| {
            let state = |future: &Future| State {
                numbers: future.numbers.clone(),
                last_ssb: member.outlook.last_ssb,
            };
            member.futures.iter().map(state).collect()
        });
        Ensemble { plan, members, states: states.collect(), elapsed: 0 }
    }

    /// The year that comes next.
    pub(super) fn year(&self) -> i32 {
        self.plan.years.at(self.elapsed)
    }

    pub(super) fn years_left(&self) -> Range<i32> {
        self.year()..self.plan.years.last + 1
    }

    /// Takes a year's harvest from every future.
    pub(super) fn advance(&mut self, harvest: Harvest) -> Vec<Year<'a>> {
        let by_fleet = self.plan.shares != Shares::Current;
        let years = self.each_future(harvest, |outlook, mix, season, fell_short, numbers, state| {
            let outcome = mix.fishery.outcome(season, numbers);
            // In place, so that the states stay in order in memory.
            state.numbers.copy_from_slice(&next_year(numbers, &season.annual_survival, 0.0));
            state.last_ssb = outcome.ssb;
            let shares = if by_fleet { mix.landings_shares(season, numbers) } else { Array::default() };
            Year { outlook, outcome, fell_short, shares }
        });
        self.elapsed += 1;
        years
    }

    /// What a harvest would land from every future in the coming year.
    pub(super) fn landings_under(&mut self, harvest: Harvest) -> Vec<f64> {
        self.each_future(harvest, |_, mix, season, _, numbers, _| mix.fishery.landings(season, numbers))
    }

    fn each_future<R: Send>(
        &mut self,
        harvest: Harvest,
        visit: impl Fn(&'a Outlook, &Mix, &Season<f64>, bool, &[f64], &mut State) -> R + Sync,
    ) -> Vec<R> {
        let (plan, elapsed, visit) = (self.plan, self.elapsed, &visit);
        let members = self.members.par_iter().zip(&mut self.states).with_min_len(64);
        let results = members.flat_map_iter(|(member, states)| {
            let Member { outlook, mix, futures } = member;
            // A given F makes the same season in all of a fit's futures.
            let shared = harvest.f(outlook).filter(|_| !futures.is_empty()).map(|f| mix.fishery.season(f));
            futures.iter().zip(states).map(move |(future, state)| {
                let (from_curve, same_year) = (plan.mean_recruits_of.is_none(), outlook.same_year_recruits);
                let january = January {
                    state,
                    multiplier: future.recruitment_multipliers[elapsed],
                    from_curve,
                    same_year,
                };
                let (with_shares, solved);
                let (mix, season, capped) = match (&plan.shares, &shared) {
                    (Shares::Landings(asked), _) => {
                        with_shares = Mix::solve_with_shares(outlook, harvest, plan.max_f, &january, asked);
                        (&with_shares.0, &with_shares.1.0, with_shares.1.1)
                    }
                    (_, Some(season)) => (mix, season, false),
                    (_, None) => {
                        solved = mix.solve(outlook, harvest, plan.max_f, &january);
                        (mix, &solved.0, solved.1)
                    }
                };
                let numbers = january.numbers_in(&mix.fishery, season);
                visit(outlook, mix, season, capped, &numbers, state)
            })
        });
        results.collect()
    }
}
