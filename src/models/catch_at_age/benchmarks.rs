//! Reference points and status.

use super::Population;
use super::fishery::{Biology, CurrentFleet, Fishery, Outcome};
use super::fishery::{Part, Sorted};
use super::fishing::geometric_mean;
use super::solvers::{f_at_spr, f_msy};
use super::stock::{BenchmarkRules, ProxyRecruits, Schedule, Target};
use super::stock::{FleetMix, SteadyF};
use crate::ad::{Array, Real};
use std::ops::Range;

/// An F of interest and the equilibrium that it leads to.
#[derive(Clone, Copy)]
pub(crate) struct Reference<N> {
    /// NaN where there is none.
    pub equilibrium: Outcome<N>,
    /// The search found no solution, and F is the top of its range, or NaN.
    pub at_range_end: bool,
}

/// The reference points of one mix of fleets.
pub(crate) struct References<N> {
    pub msy: Reference<N>,
    /// One for each SPR target.
    pub proxies: Vec<Reference<N>>,
    pub limit: Reference<N>,
}

pub(crate) struct Benchmarks<N> {
    pub fleets: Vec<CurrentFleet<N>>,
    pub fishery: Fishery<N>,
    pub references: References<N>,
    pub msst: N,
    /// In each year: apical F, or Fbar.
    pub f: Array<N>,
    pub f_current: N,
}

impl BenchmarkRules {
    /// MSY, or the SPR target at this place in the list. `recruits` are those of the model's years.
    pub(crate) fn reference<N: Real>(
        &self,
        proxy: Option<usize>,
        fishery: &Fishery<N>,
        recruits: &[N],
    ) -> Reference<N> {
        let stock_recruit = &fishery.biology.stock_recruit;
        let (solved, recruits) = match (proxy, &self.proxy_recruits) {
            (None, _) => (f_msy(fishery, self.max_f), None),
            (Some(proxy), source) => {
                let recruits = match source {
                    ProxyRecruits::MeanOf(years) => Some(Array::from(&recruits[years.clone()]).mean()),
                    ProxyRecruits::Expected => Some(stock_recruit.r0 * stock_recruit.bias_correction),
                    ProxyRecruits::Curve => None,
                };
                match self.targets[proxy] {
                    Target::Spr(spr) => (f_at_spr(fishery, N::from(spr), self.max_f), recruits),
                    Target::Depletion(share) => {
                        (f_at_spr(fishery, stock_recruit.spr_at_depletion(share), self.max_f), None)
                    }
                    Target::F(f) => (Ok(N::from(f)), recruits),
                }
            }
        };
        let (f, at_range_end) = (solved.unwrap_or_else(N::from), solved.is_err());
        // No F yields anything, or the stock dies out at this one.
        let equilibrium = if f.value() > 0.0 {
            let (season, numbers) = fishery.equilibrium(f, recruits);
            if numbers[0].value() > 0.0 {
                fishery.outcome(&season, &numbers)
            } else {
                Outcome { f, ..Outcome::unknown() }
            }
        } else {
            Outcome::unknown()
        };
        Reference { equilibrium, at_range_end }
    }

    /// Every reference point, each as `solve` gives it.
    pub(crate) fn references<N: Real>(&self, solve: impl Fn(Option<usize>) -> Reference<N>) -> References<N> {
        let msy = solve(None);
        let proxies: Vec<_> = (0..self.targets.len()).map(|proxy| solve(Some(proxy))).collect();
        References { limit: self.proxy.map_or(msy, |proxy| proxies[proxy]), msy, proxies }
    }
}

impl<N: Real> Population<'_, N> {
    /// The mean of a yearly rate over the current years. It is geometric, unless a closure would take that to zero.
    pub(super) fn current_mean(&self, rate: &[N]) -> N {
        let current = Array::from(&rate[self.stock.current_years()]);
        if self.stock.current_closures().is_empty() { current.ln().mean().exp() } else { current.mean() }
    }

    /// The fleets as they fished in the latest open years.
    fn current_fleets(&self) -> Vec<CurrentFleet<N>> {
        let (stock, years) = (self.stock, self.stock.mix_years());
        let (last, take_turns) = (years[years.len() - 1], stock.fleets_take_turns(&years));
        let fleets = stock.fleets.iter().zip(&self.fleet_f).enumerate().map(|(k, (fleet, all))| {
            let f = years.iter().map(|&year| all[year]);
            let mean = |years: &Range<usize>| {
                all[years.clone()]
                    .iter()
                    .flatten()
                    .copied()
                    .reduce(|total, f| total + f)
                    .map(|total| total / years.len() as f64)
            };
            let mut own = CurrentFleet {
                f: match (fleet.steady_f(), &stock.benchmarks.mix) {
                    (Some(SteadyF::Given(f)), _) => Some(N::from(*f)),
                    (Some(SteadyF::MeanOf(years)), _) | (None, Some(FleetMix::MeanOf(years))) => mean(years),
                    (None, Some(FleetMix::Shares(shares))) => Some(N::from(shares[k])),
                    _ if !take_turns => geometric_mean(f),
                    _ => f.flatten().reduce(|total, f| total + f).map(|total| total / years.len() as f64),
                },
                is_discards: fleet.is_discards,
                selectivity: self.curves.mean_of(fleet.gear.selectivity[last], years.iter().copied()),
                weight: self
                    .curves
                    .mean_of(fleet.gear.weight_at_age[last], stock.biology_years.clone())
                    .scale(stock.units.landings.factor),
                sorted: None,
            };
            if let Some(current) = &fleet.current {
                let [retained, dead] = current.totals.map(|[fish, biomass]| {
                    [self.curves.at_age(fish), self.curves.at_age(biomass).scale(stock.units.landings.factor)]
                });
                let dead_discards = Part::of_totals(&dead[0] - &retained[0], &dead[1] - &retained[1]);
                let [retained, dead] = [retained, dead].map(|[fish, biomass]| Part::of_totals(fish, biomass));
                let counts_dead = stock.benchmarks.counts_dead || fleet.is_discards;
                Part { selectivity: own.selectivity, weight: own.weight } =
                    if counts_dead { dead } else { retained.clone() };
                own.sorted = Some(Sorted {
                    retained,
                    dead_discards,
                    counts_dead,
                    is_steady: current.steady_f.is_some(),
                });
            }
            if fleet.walk.is_some() {
                let peak = own.selectivity.largest();
                (own.f, own.selectivity) = (Some(peak), &own.selectivity / peak);
            }
            own
        });
        fleets.collect()
    }

    /// A schedule's biology in one year.
    pub(super) fn biology(&self, schedule: &Schedule, year: usize) -> Biology<N> {
        let (stock, curves) = (self.stock, &self.curves);
        Biology {
            natural_mortality: curves.in_year(schedule.natural_mortality, year),
            reproduction: curves.in_year(schedule.reproduction, year),
            weight: curves.in_year(schedule.weight_at_age, year).scale(stock.units.biomass.factor),
            calendar: stock.calendar(curves, schedule, year),
            f_bar_ages: stock.f_bar_ages.clone(),
            fish: stock.units.fish,
            stock_recruit: self.stock_recruit,
        }
    }

    pub(crate) fn benchmarks(&self) -> Benchmarks<N> {
        let (rules, fleets) = (&self.stock.benchmarks, self.current_fleets());
        let fishery = Fishery::new(self.biology(&self.stock.current, 0), &fleets);
        let references = rules.references(|proxy| rules.reference(proxy, &fishery, &self.recruits));
        let f = self.f();
        let f_current = self.current_mean(&f);
        let msst = self.curves.number(rules.msst) * references.limit.equilibrium.ssb;
        Benchmarks { fleets, fishery, references, msst, f, f_current }
    }
}
