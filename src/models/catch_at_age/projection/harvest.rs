//! From what a scenario asks for in a year to the fishing that gives it.

use super::plan::{FixedCatches, FleetCatch};
use super::{Harvest, NamedF, Outlook, Plan, Shares};
use crate::ad::kernels;
use crate::ad::{Array, Dual64, Real, dot};
use crate::engine::roots;
use crate::models::catch_at_age::THOUSAND_FISH;
use crate::models::catch_at_age::benchmarks::Reference;
use crate::models::catch_at_age::fishery::Sorted;
use crate::models::catch_at_age::fishery::{CurrentFleet, Fishery, Season};
use std::borrow::Cow;

impl Shares {
    pub(super) fn of_f(&self) -> Option<&[f64]> {
        if let Shares::F(shares) = self { Some(shares) } else { None }
    }
}

impl Harvest {
    /// The F that is asked for, unless a catch is.
    pub(super) fn f(self, outlook: &Outlook) -> Option<f64> {
        let Harvest::F(multiple, named) = self else { return None };
        let named = named.map_or(1.0, |named| match named {
            NamedF::Current => outlook.f_current,
            NamedF::Limit => outlook.f_limit,
            NamedF::Msy => outlook.f_msy,
            NamedF::Proxy(proxy) => outlook.f_proxies[proxy],
        });
        Some(multiple * named)
    }
}

/// One fit's fleets, mixed in given shares of F.
pub(super) struct Mix {
    fleets: Vec<CurrentFleet<f64>>,
    pub fishery: Fishery<f64>,
}

impl Mix {
    pub(super) fn new(outlook: &Outlook, f_shares: Option<&[f64]>) -> Self {
        let mut fleets = outlook.fleets.clone();
        if let Some(shares) = f_shares {
            let total: f64 = fleets
                .iter()
                .filter(|fleet| !fleet.is_discards && !fleet.is_steady())
                .filter_map(|fleet| fleet.f)
                .sum();
            for (fleet, share) in
                fleets.iter_mut().zip(shares).filter(|(fleet, _)| !fleet.is_discards && !fleet.is_steady())
            {
                fleet.f = Some(total * share);
            }
        }
        Mix { fishery: Fishery::new(outlook.biology.clone(), &fleets), fleets }
    }

    /// The season that gives the harvest, and whether F had to be capped short of it.
    /// `numbers_in` gives the numbers on 1 January, whose recruits may depend on the season.
    pub(super) fn solve(
        &self,
        outlook: &Outlook,
        harvest: Harvest,
        max_f: f64,
        numbers: &impl NumbersIn,
    ) -> (Season<f64>, bool) {
        let f = harvest.f(outlook).or_else(|| {
            let fishery = self.fishery.convert(Dual64::from);
            let shortfall = |f: Dual64| {
                let season = fishery.season(f);
                let numbers = numbers.numbers_in(&fishery, &season);
                match harvest {
                    Harvest::Numbers(asked) => {
                        fishery.catch(&season, &numbers, false, false)
                            * (THOUSAND_FISH * fishery.biology.fish)
                            - asked
                    }
                    Harvest::Landings(asked) => fishery.landings(&season, &numbers) - asked,
                    Harvest::F(..) | Harvest::MedianF(_) | Harvest::ByFleet(_) => {
                        unreachable!("those have an F, or a solver of their own")
                    }
                }
            };
            // Steady fleets may take all that is asked for.
            if fishery.steady.is_some() && shortfall(0.0.into()).re >= 0.0 {
                Some(0.0)
            } else {
                roots::newton(shortfall, max_f)
            }
        });
        (self.fishery.season(f.unwrap_or(max_f)), f.is_none())
    }

    /// The mix and season in which some fleets take given catches, and whether one of them fell short.
    pub(super) fn solve_by_fleet(
        &self,
        outlook: &Outlook,
        fixed: &FixedCatches,
        max_f: f64,
        numbers: &impl NumbersIn,
    ) -> (Mix, (Season<f64>, bool)) {
        let (mut fleets, biology, dial) =
            (self.fleets.clone(), &self.fishery.biology, fixed.others.f(outlook).unwrap_or(0.0));
        fleets
            .iter_mut()
            .filter(|own| !own.is_steady())
            .for_each(|own| own.f = Some(own.f.unwrap_or(0.0) * dial / self.fishery.level));
        let numbers = numbers.numbers_in(&self.fishery, &self.fishery.season(dial));
        let total = |parts: &mut dyn Iterator<Item = [&Array<f64>; 2]>, by_weight: bool| {
            parts.fold(Array(vec![0.0]), |all, own| {
                all + if by_weight { own[0] * own[1] } else { own[0].clone() }
            })
        };
        let dead = |fleet: &CurrentFleet<f64>, by_weight| {
            total(
                &mut [false, true].into_iter().filter_map(|is_discarded| fleet.part(is_discarded)),
                by_weight,
            )
        };
        let mut unknown = Vec::new();
        for &(k, catch) in &fixed.fleets {
            match (catch, &fleets[k].sorted) {
                (FleetCatch::F(f), _) => fleets[k].f = Some(f),
                (
                    FleetCatch::Amount { amount, is_weight, with_dead_discards: false },
                    Some(Sorted { retained, .. }),
                ) => {
                    unknown.push((
                        k,
                        amount,
                        total(&mut [[&retained.selectivity, &retained.weight]].into_iter(), is_weight)
                            * &numbers,
                    ));
                }
                (FleetCatch::Amount { amount, is_weight, .. }, _) => {
                    unknown.push((k, amount, dead(&fleets[k], is_weight) * &numbers))
                }
            }
        }
        // F = catch / (catch at an F of 1) under the Z so far, until it settles.
        let selectivities = Vec::from_iter(fleets.iter().map(|own| dead(own, false)));
        for _ in 0..200 {
            let mut fishing = Array::filled(0.0, numbers.len());
            fleets
                .iter()
                .zip(&selectivities)
                .for_each(|(own, curve)| kernels::axpy(own.f.unwrap_or(0.0), curve, &mut fishing));
            let ([.., exposure], mut moved) =
                (biology.calendar.fished(fishing, &biology.natural_mortality), 0.0);
            for (k, amount, available) in &unknown {
                let f = (amount / dot([available, &exposure])).clamp(1e-12, max_f);
                moved += (fleets[*k].f.replace(f).unwrap_or(0.0) / f - 1.0).abs();
            }
            if moved < 1e-9 {
                break;
            }
        }
        let (fishery, fell_short) = (
            Fishery::new(biology.clone(), &fleets),
            unknown.iter().any(|own| fleets[own.0].f == Some(max_f)),
        );
        let season = fishery.season(fishery.level);
        (Mix { fleets, fishery }, (season, fell_short))
    }

    /// Each fleet's share of the weight landed; 0 for discards.
    pub(super) fn landings_shares(&self, season: &Season<f64>, numbers: &[f64]) -> Array<f64> {
        let mean_biomass = &season.exposure * numbers * &self.fishery.landed.weight;
        let per_f = |fleet: &CurrentFleet<f64>| match fleet.sorted {
            Some(_) => {
                dot([&(&season.exposure * numbers), &fleet.selectivity, &fleet.weight])
                    * if fleet.is_steady() { 1.0 } else { season.f.max(1e-12) / self.fishery.level }
            }
            None => dot([&mean_biomass, &fleet.selectivity]),
        };
        let landed = |fleet: &CurrentFleet<f64>| {
            if fleet.is_discards { 0.0 } else { fleet.f.unwrap_or(0.0) * per_f(fleet) }
        };
        let landings: Array<f64> = self.fleets.iter().map(landed).collect();
        &landings / landings.iter().sum::<f64>()
    }

    /// The mix that gives these shares of the landings, and what `fish` found with it. `fish` also gives the
    /// realised shares: each fleet's share of F is rescaled by its asked over its realised one, until they agree.
    fn with_landings_shares<T>(
        outlook: &Outlook,
        asked: &[f64],
        fish: impl Fn(&Mix) -> (T, Array<f64>),
    ) -> (Mix, T) {
        let mut f_shares = Array::from(asked);
        for round in 1.. {
            let mix = Mix::new(outlook, Some(&f_shares));
            let (found, realised) = fish(&mix);
            if round == 100 || !asked.iter().zip(realised.iter()).any(|(a, b)| (a - b).abs() > 1e-8) {
                return (mix, found);
            }
            for fleet in (0..asked.len()).filter(|&fleet| realised[fleet] > 0.0) {
                f_shares[fleet] *= asked[fleet] / realised[fleet];
            }
            f_shares = &f_shares / f_shares.iter().sum::<f64>();
        }
        unreachable!("the hundredth round returns")
    }

    /// The mix and season that give the harvest with these shares of the landings.
    pub(super) fn solve_with_shares(
        outlook: &Outlook,
        harvest: Harvest,
        max_f: f64,
        numbers: &impl NumbersIn,
        asked: &[f64],
    ) -> (Mix, (Season<f64>, bool)) {
        Mix::with_landings_shares(outlook, asked, |mix| {
            let (season, capped) = mix.solve(outlook, harvest, max_f, numbers);
            let realised = mix.landings_shares(&season, &numbers.numbers_in(&mix.fishery, &season));
            ((season, capped), realised)
        })
    }

    /// The mix that has the plan's shares at a reference point, and that point: MSY or an SPR target.
    pub(super) fn in_equilibrium(
        outlook: &Outlook,
        plan: &Plan,
        proxy: Option<usize>,
    ) -> (Mix, Reference<f64>) {
        let reference = |mix: &Mix| plan.benchmarks.reference(proxy, &mix.fishery, &outlook.recruits);
        if let Shares::Landings(asked) = &plan.shares {
            return Mix::with_landings_shares(outlook, asked, |mix| {
                let reference = reference(mix);
                let (season, alive) = mix.fishery.equilibrium(reference.equilibrium.f, Some(1.0));
                (reference, mix.landings_shares(&season, &alive))
            });
        }
        let mix = Mix::new(outlook, plan.shares.of_f());
        let reference = reference(&mix);
        (mix, reference)
    }
}

/// A stock on 1 January.
pub(super) trait NumbersIn {
    /// Its numbers at age. Recruits of age 0 depend on the season, through the year's SSB.
    fn numbers_in<N: Real>(&self, fishery: &Fishery<N>, season: &Season<N>) -> Array<N>;
}

impl Outlook {
    /// The same fit, with its reference points solved again for the plan's mix of fleets.
    pub(super) fn for_plan(&self, plan: &Plan) -> Cow<'_, Outlook> {
        if plan.shares == Shares::Current {
            return Cow::Borrowed(self);
        }
        let references = plan.benchmarks.references(|proxy| Mix::in_equilibrium(self, plan, proxy).1);
        let limit = references.limit.equilibrium;
        Cow::Owned(Outlook {
            f_limit: limit.f,
            f_msy: references.msy.equilibrium.f,
            f_proxies: references.proxies.iter().map(|proxy| proxy.equilibrium.f).collect(),
            ssb_reference: limit.ssb,
            msst: self.msst * limit.ssb / self.ssb_reference,
            ..self.clone()
        })
    }
}
