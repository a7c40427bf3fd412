//! Many futures of many fits, advanced together a year at a time.

use super::harvest::{Mix, NumbersIn};
use super::{Harvest, NamedF, Outlook, Plan, Recruits, Shares};
use crate::ad::{Array, Real};
use crate::engine::Sorted;
use crate::engine::statistics::standard_deviation;
use crate::engine::{Purpose, Stream, mean, random};
use crate::models::catch_at_age::correlation::Field;
use crate::models::catch_at_age::fishery::{Fishery, Outcome, Season};
use rand::RngExt;
use rayon::prelude::*;
use std::borrow::Cow;
use std::ops::Range;

/// One future of one fit, with all of its chance drawn beforehand, so that every scenario meets
/// the same recruitment.
struct Future {
    numbers: Array<f64>,
    /// For each year: the recruits themselves, or what multiplies the stock-recruit curve.
    recruitment_multipliers: Vec<f64>,
    /// For each year: what multiplies the survivors of each age after the first. Empty unless survival is random.
    survival_multipliers: Vec<Array<f64>>,
    /// For each walk in F, and each year: what multiplies F at age.
    f_multipliers: Vec<Vec<Array<f64>>>,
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
        let expected = |own: &Recruits| {
            own.years()
                .map_or(outlook.biology.stock_recruit.bias_correction, |years| mean(&outlook.recruits[years]))
        };
        let future = Future {
            numbers: outlook.numbers.clone(),
            recruitment_multipliers: plan.recruits.iter().map(expected).collect(),
            survival_multipliers: Vec::new(),
            f_multipliers: Vec::new(),
        };
        Member { futures: vec![future], ..Member::new(outlook, plan) }
    }

    /// The fit as one future has it in one year, with its own biology and F at age. With `drifts`, its current F follows the walks.
    fn in_year(&self, future: &Future, year: usize, drifts: bool) -> Cow<'a, Outlook> {
        let mut own = Cow::Borrowed(self.outlook);
        if let Some((biology, weights)) = self.outlook.opening.as_ref().filter(|_| year == 0) {
            own.to_mut().biology = biology.clone();
            own.to_mut()
                .fleets
                .iter_mut()
                .zip(weights)
                .for_each(|(fleet, weight)| fleet.weight = weight.clone());
        }
        for ((fleet, ..), multipliers) in self.outlook.walks.iter().zip(&future.f_multipliers) {
            own.to_mut().fleets[*fleet].selectivity = &own.fleets[*fleet].selectivity * &multipliers[year];
        }
        if drifts && !future.f_multipliers.is_empty() {
            let level = |own: &Outlook| {
                let each = own.fleets.iter().map(|fleet| &fleet.selectivity * fleet.f.unwrap_or(0.0));
                own.biology.measure(&each.fold(Array(vec![0.0]), |total, f| total + f))
            };
            own.to_mut().f_current *= level(&own) / level(self.outlook);
        }
        own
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
                let (departure, ages) = (
                    Real::exp(r[pick(r.len(), stream)]) / b,
                    numbers.len() >> usize::from(outlook.biology.calendar.female_share.is_some()),
                );
                numbers.chunks_mut(ages).for_each(|sex| sex[age] *= departure);
            }
        }
        let mut deviation =
            (0..outlook.years_since_deviation).fold(r.last().copied().unwrap_or(0.0), |r, _| rho * r);
        // A first year that the model has fitted keeps its recruits, its survivors and its F.
        let (kept, years) = (usize::from(outlook.opening.is_some()), plan.years.len());
        let like = |logs: &[f64], stream: &mut Stream| {
            mean(logs) + if logs.len() > 1 { standard_deviation(logs) * random::normal(stream) } else { 0.0 }
        };
        let recruits = plan.recruits[kept..].iter().map(|source| match source {
            Recruits::OfYears(years) => outlook.recruits[years.start + pick(years.len(), stream)],
            Recruits::LognormalOf(years) => {
                Real::exp(like(&Array::from(&outlook.recruits[years.clone()]).ln(), stream))
            }
            _ if r.is_empty() => b,
            _ => {
                let is_normal = matches!(source, Recruits::Lognormal);
                deviation = rho * deviation
                    + if is_normal { like(innovations, stream) } else { innovations[pick(r.len(), stream)] };
                Real::exp(deviation)
            }
        });
        let recruitment_multipliers = std::iter::repeat_n(1.0, kept).chain(recruits).collect();
        let mut errors = |field: &Field<f64>, last: &[f64]| {
            let drawn = field.sampler()(years - kept, last, stream);
            Vec::from_iter(
                std::iter::repeat_n(Array::filled(0.0, drawn.width), kept)
                    .chain(drawn.rows().map(Array::from)),
            )
        };
        let survival_multipliers = outlook
            .survival
            .iter()
            .flat_map(|(field, last)| errors(field, last))
            .map(|own| own.exp())
            .collect();
        let f_multipliers = outlook.walks.iter().map(|(_, groups, field)| {
            let mut level = Array(vec![0.0]);
            let at_age = |step: Array<f64>| {
                level = step + &level;
                groups.iter().map(|group| group.map_or(1.0, |k| Real::exp(level[k]))).collect()
            };
            errors(field, &[]).into_iter().map(at_age).collect()
        });
        Future {
            numbers,
            recruitment_multipliers,
            survival_multipliers,
            f_multipliers: f_multipliers.collect(),
        }
    }
}

/// A future on 1 January, before its recruits.
#[derive(Clone)]
struct State {
    numbers: Array<f64>,
    last_ssb: f64,
    earlier_ssb: Vec<f64>,
}

struct January<'a> {
    state: &'a State,
    multiplier: f64,
    from_curve: bool,
    same_year: bool,
    keeps_recruits: bool,
    survival_multipliers: Option<&'a Array<f64>>,
}

impl NumbersIn for January<'_> {
    fn numbers_in<N: Real>(&self, fishery: &Fishery<N>, season: &Season<N>) -> Array<N> {
        let mut numbers = Array::constants(&self.state.numbers);
        if self.keeps_recruits {
            return numbers;
        }
        numbers[1..]
            .iter_mut()
            .zip(self.survival_multipliers.iter().flat_map(|own| own.iter()))
            .for_each(|(fish, &own)| *fish = *fish * own);
        let calendar = &fishery.biology.calendar;
        calendar.set_recruits(&mut numbers, N::from(0.0));
        let ssb = if self.same_year {
            fishery.ssb(season, &numbers)
        } else {
            N::from(*self.state.earlier_ssb.first().unwrap_or(&self.state.last_ssb))
        };
        calendar.set_recruits(
            &mut numbers,
            if self.from_curve {
                fishery.biology.stock_recruit.curve()(ssb) * self.multiplier
            } else {
                N::from(self.multiplier)
            },
        );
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
                earlier_ssb: member.outlook.earlier_ssb.clone(),
            };
            member.futures.iter().map(state).collect()
        });
        Ensemble { plan, members, states: states.collect(), elapsed: 0 }
    }

    /// A copy with the first fits only: as many as hold so many futures.
    pub(super) fn first(&self, futures: usize) -> Self {
        let mut held = 0;
        let is_enough = |own: &Vec<State>| {
            held += own.len();
            held >= futures
        };
        let count = self.states.iter().position(is_enough).map_or(self.states.len(), |last| last + 1);
        Ensemble { members: &self.members[..count], states: self.states[..count].to_vec(), ..*self }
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
        let (by_fleet, by_later_m) =
            (self.plan.shares != Shares::Current, self.plan.survives_by_later_m && self.elapsed == 0);
        let years = self.each_future(harvest, |outlook, mix, season, fell_short, numbers, state| {
            let outcome = mix.fishery.outcome(season, numbers);
            let biology = &mix.fishery.biology;
            let survival = by_later_m.then(|| {
                (&biology.natural_mortality - &outlook.biology.natural_mortality).exp()
                    * &season.annual_survival
            });
            // In place, so that the states stay in order in memory.
            state.numbers.copy_from_slice(&biology.calendar.next_year(
                numbers,
                survival.as_ref().unwrap_or(&season.annual_survival),
                0.0,
            ));
            if let Some(oldest) = state.earlier_ssb.first_mut() {
                *oldest = state.last_ssb;
                state.earlier_ssb.rotate_left(1);
            }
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

    /// Each future's SSB in the coming year, as a share of its unfished one or of that at MSY.
    pub(super) fn depletion_under(&mut self, harvest: Harvest, is_of_msy: bool) -> Vec<f64> {
        self.each_future(harvest, |outlook, Mix { fishery, .. }, season, _, numbers, _| {
            let at_msy = is_of_msy.then(|| fishery.equilibrium(outlook.f_msy, None));
            fishery.ssb(season, numbers)
                / at_msy.map_or_else(
                    || outlook.biology.stock_recruit.unfished_ssb(),
                    |(season, numbers)| fishery.ssb(&season, &numbers),
                )
        })
    }

    fn each_future<R: Send>(
        &mut self,
        harvest: Harvest,
        visit: impl Fn(&'a Outlook, &Mix, &Season<f64>, bool, &[f64], &mut State) -> R + Sync,
    ) -> Vec<R> {
        let (plan, elapsed, visit) = (self.plan, self.elapsed, &visit);
        let (harvest, drifts) = match harvest {
            Harvest::MedianF(f) => {
                let own = self.members.iter().flat_map(|member| {
                    member.futures.iter().map(move |future| member.in_year(future, elapsed, true).f_current)
                });
                (Harvest::F(f / Sorted::new(own).median(), Some(NamedF::Current)), true)
            }
            _ => (harvest, false),
        };
        let members = self.members.par_iter().zip(&mut self.states).with_min_len(64);
        let results = members.flat_map_iter(|(member, states)| {
            let Member { outlook: fit, mix, futures } = member;
            // A given F makes the same season in all of a fit's futures.
            let shared = harvest.f(fit).filter(|_| !futures.is_empty()).map(|f| mix.fishery.season(f));
            futures.iter().zip(states).map(move |(future, state)| {
                let (from_curve, same_year) =
                    (plan.recruits[elapsed].years().is_none(), fit.same_year_recruits);
                let outlook = &member.in_year(future, elapsed, drifts);
                let own_mix = matches!(outlook, Cow::Owned(_)).then(|| Mix::new(outlook, plan.shares.of_f()));
                let (mix, shared) = own_mix.as_ref().map_or((mix, shared.as_ref()), |own| (own, None));
                let january = January {
                    state,
                    multiplier: future.recruitment_multipliers[elapsed],
                    from_curve,
                    same_year,
                    keeps_recruits: elapsed == 0 && fit.opening.is_some(),
                    survival_multipliers: future.survival_multipliers.get(elapsed),
                };
                let (with_shares, solved);
                let (mix, season, capped) = match (harvest, &plan.shares, shared) {
                    (Harvest::ByFleet(k), ..) => {
                        with_shares =
                            mix.solve_by_fleet(outlook, &plan.fixed_catches[k], plan.max_f, &january);
                        (&with_shares.0, &with_shares.1.0, with_shares.1.1)
                    }
                    (_, Shares::Landings(asked), _) => {
                        with_shares = Mix::solve_with_shares(outlook, harvest, plan.max_f, &january, asked);
                        (&with_shares.0, &with_shares.1.0, with_shares.1.1)
                    }
                    (.., Some(season)) => (mix, season, false),
                    (.., None) => {
                        solved = mix.solve(outlook, harvest, plan.max_f, &january);
                        (mix, &solved.0, solved.1)
                    }
                };
                let numbers = january.numbers_in(&mix.fishery, season);
                visit(fit, mix, season, capped, &numbers, state)
            })
        });
        results.collect()
    }
}
