//! The derived quantities of a fit, by the names that results give them.

use super::benchmarks::{Benchmarks, Reference};
use super::dynamics::spawning_stock;
use super::fishery::Biology;
use super::population::from_age;
use super::stock::Target;
use super::{Population, Stock, THOUSAND_FISH};
use crate::ad::sum;
use crate::ad::{Array, Real, dot};
use crate::engine::{Tally, Values};

/// 0.4 as "40" and 0.275 as "27.5".
fn percent(fraction: f64) -> String {
    ((fraction * 1e6).round() / 1e4).to_string()
}

impl Stock {
    /// The name of the F at an SPR target, after "f_".
    pub(crate) fn proxy_name(&self, proxy: usize) -> String {
        match self.benchmarks.targets[proxy] {
            Target::Spr(spr) => format!("spr{}", percent(spr)),
            Target::Depletion(share) => format!("b{}", percent(share)),
            Target::F(_) => "given".into(),
        }
    }

    pub(crate) fn reports_depletion(&self) -> bool {
        self.structure.is_some()
            || self.benchmarks.targets.iter().any(|own| matches!(own, Target::Depletion(_)))
    }

    /// The name of the benchmark that sets the limit, after "f_" or "ssb_".
    pub(crate) fn limit_name(&self) -> String {
        self.benchmarks.proxy.map_or("msy".into(), |proxy| self.proxy_name(proxy))
    }
}

impl<N: Real> Population<'_, N> {
    /// The benchmarks, the status and the yearly series.
    pub(crate) fn report(&self, benchmarks: &Benchmarks<N>, tally: &mut Tally<N>) {
        let (stock, limit) = (self.stock, benchmarks.references.limit.equilibrium);
        let last = stock.years.len() - 1;
        self.report_reference("msy", &benchmarks.references.msy, benchmarks, tally);
        for (proxy, reference) in benchmarks.references.proxies.iter().enumerate() {
            self.report_reference(&stock.proxy_name(proxy), reference, benchmarks, tally);
        }
        for &fraction in &stock.benchmarks.fractions_of_f_msy {
            let f = benchmarks.references.msy.equilibrium.f * fraction;
            tally.add(format!("f_{}_f_msy", percent(fraction)), f);
            tally.add(
                format!("yield_{}_f_msy", percent(fraction)),
                benchmarks.fishery.equilibrium_landings(f),
            );
        }
        tally.add("f_limit", limit.f);
        tally.add("ssb_reference", limit.ssb);
        tally.add("msst", benchmarks.msst);
        tally.add("f_current", benchmarks.f_current);
        tally.add("f_last", benchmarks.f[last]);
        tally.add("ssb_last", self.ssb[last]);
        tally.add("f_status", benchmarks.f_current / limit.f);
        tally.add("ssb_status", self.ssb[last] / benchmarks.msst);
        tally.add("ssb_over_reference", self.ssb[last] / limit.ssb);
        tally.add("r0", self.stock_recruit.r0);
        tally.add("phi0", self.stock_recruit.phi0);
        tally.add("bias_correction", self.stock_recruit.bias_correction);
        tally.add("ssb0", self.stock_recruit.unfished_ssb());
        tally.add("b0", self.unfished_biomass(0) * stock.units.biomass.factor);

        let depletion = stock.reports_depletion().then(|| &self.ssb / self.stock_recruit.unfished_ssb());
        depletion.iter().for_each(|own| tally.add("depletion_last", own[last]));
        let mut series = |name: &str, values: &[N]| tally.add_series(name, stock.years.first, values);
        series("ssb", &self.ssb);
        depletion.iter().for_each(|own| series("depletion", own));
        if stock.f_bar_ages.is_some() {
            series("f_bar", &benchmarks.f);
            series("landings", &self.landings(&Vec::from_iter(0..=last)).scale(stock.units.landings.factor));
        }
        series(
            "apical_f",
            &if stock.f_bar_ages.is_some() || benchmarks.fishery.steady.is_some() {
                self.apical_f()
            } else {
                benchmarks.f.clone()
            },
        );
        series("recruits", &self.recruits);
        series("biomass", &self.biomass(0).scale(stock.units.biomass.factor));
        series("f_over_limit", &(&benchmarks.f / limit.f));
        series("ssb_over_msst", &(&self.ssb / benchmarks.msst));
    }

    fn report_reference(
        &self,
        name: &str,
        reference: &Reference<N>,
        benchmarks: &Benchmarks<N>,
        tally: &mut Tally<N>,
    ) {
        let at = &reference.equilibrium;
        let landings = if name == "msy" { name.into() } else { format!("yield_{name}") };
        tally.add(format!("f_{name}"), at.f);
        tally.add(format!("f_{name}_at_range_end"), N::from(f64::from(u8::from(reference.at_range_end))));
        tally.add(&landings, at.landings);
        tally.add(format!("{landings}_numbers"), at.landed_fish * THOUSAND_FISH);
        tally.add(format!("ssb_{name}"), at.ssb);
        tally.add(format!("b_{name}"), at.biomass);
        tally.add(format!("r_{name}"), at.recruits);
        if name == "msy" || name.starts_with('b') {
            tally.add(format!("spr_{name}"), benchmarks.fishery.spr(at.f));
        }
        if let Some(measure) = &self.stock.benchmarks.reported_f {
            let each = benchmarks.fleets.iter().filter_map(|own| {
                Some(own.f? * if own.is_steady() { N::from(1.0) } else { at.f / benchmarks.fishery.level })
            });
            tally.add(
                format!("reported_f_{name}"),
                measure.in_equilibrium(self, &benchmarks.fishery, at.f, sum(&each.collect::<Array<N>>())),
            );
        }
        if self.stock.has_discards() {
            tally.add(format!("discards_{name}"), at.discards);
            tally.add(format!("discards_{name}_numbers"), at.discarded_fish * THOUSAND_FISH);
        }
    }

    /// What only a full fit reports: static SPR, exploitation rates, and the curves against F.
    pub(super) fn report_curves(&self, benchmarks: &Benchmarks<N>, tally: &mut Tally<N>) {
        const STEPS: u32 = 40;
        let (stock, fishery) = (self.stock, &benchmarks.fishery);
        let static_spr = |year: usize| {
            let Biology { natural_mortality, reproduction, calendar, .. } =
                self.biology(&stock.biology, year);
            let phi = spawning_stock(
                &calendar.survivorship(self.annual_survival.row(year)),
                self.survival_to_spawning.row(year),
                &reproduction,
            );
            phi / if stock.biology == stock.current {
                self.stock_recruit.phi0
            } else {
                calendar.unfished_per_recruit(&natural_mortality, &reproduction)
            }
        };
        tally.add_series(
            "static_spr",
            stock.years.first,
            &Vec::from_iter((0..stock.years.len()).map(static_spr)),
        );
        self.report_exploitation(benchmarks, tally);
        stock
            .benchmarks
            .reported_f
            .iter()
            .for_each(|own| tally.add_series("reported_f", stock.years.first, &own.by_year(self)));

        let of_interest =
            (3.0 * benchmarks.references.limit.equilibrium.f.value()).max(1.5 * benchmarks.f_current.value());
        let highest = ((of_interest * 5.0).ceil().max(1.0) / 5.0).min(stock.benchmarks.max_f);
        for step in 0..=STEPS {
            let f = N::from(highest * f64::from(step) / f64::from(STEPS));
            let (season, alive) = fishery.equilibrium(f, Some(N::from(1.0)));
            let each = fishery.outcome(&season, &alive);
            let recruits = self
                .stock_recruit
                .equilibrium(each.ssb, self.stock_recruit.bias_correction)
                .max(N::from(0.0));
            let points = [
                ("f", f),
                ("spr", each.ssb / self.stock_recruit.phi0),
                ("yield_per_recruit", each.landings),
                ("recruits", recruits),
                ("ssb", recruits * each.ssb),
                ("biomass", recruits * each.biomass),
                ("yield", recruits * each.landings),
                ("yield_numbers", recruits * each.landed_fish * THOUSAND_FISH),
                ("discards", recruits * each.discards),
                ("discards_numbers", recruits * each.discarded_fish * THOUSAND_FISH),
            ];
            for (name, value) in points {
                tally.add_series(&format!("equilibrium.{name}"), step as i32, &[value]);
            }
        }
    }

    /// Landings and dead discards over the stock on 1 January, in numbers and in weight.
    fn report_exploitation(&self, benchmarks: &Benchmarks<N>, tally: &mut Tally<N>) {
        let (stock, fishery) = (self.stock, &benchmarks.fishery);
        let (first_age, years) =
            (stock.benchmarks.exploitation_age, (0..stock.years.len()).collect::<Vec<_>>());
        let ones = Array::filled(N::from(1.0), stock.cells());
        for (name, by_weight) in [("exploitation_numbers", false), ("exploitation_weight", true)] {
            let per_fish =
                if by_weight { self.curves.at_age(stock.current.weight_at_age) } else { ones.clone() };
            let rate = self.dead_catch(by_weight, first_age, &years)
                / self.total_by_year(by_weight.then_some(stock.biology.weight_at_age), first_age);
            tally.add_series(name, stock.years.first, &rate);
            tally.add(format!("{name}_current"), self.current_mean(&rate));

            let proxies = benchmarks
                .references
                .proxies
                .iter()
                .enumerate()
                .map(|(proxy, reference)| (stock.proxy_name(proxy), reference));
            for (benchmark, reference) in proxies.chain([("msy".into(), &benchmarks.references.msy)]) {
                let (season, alive) = fishery.equilibrium(reference.equilibrium.f, Some(N::from(1.0)));
                let alive = from_age(&alive, first_age, stock.ages.len());
                let removed = fishery.outcome(&season, &alive);
                let removed = match by_weight {
                    true => (removed.landings + removed.discards) / stock.units.landings.factor,
                    false => (removed.landed_fish + removed.discarded_fish) / stock.units.fish,
                };
                tally.add(format!("{name}_{benchmark}"), removed / dot([&alive, &per_fish]));
            }
        }
    }
}

impl Stock {
    /// The names of the benchmarks and status; with `all`, of the yearly series and the parameters too.
    pub(crate) fn quantity_names(&self, all: bool) -> Vec<String> {
        let population =
            Population::new(self, &Values::<f64>::new(&self.parameters, &self.parameters.starts()));
        let mut tally = Tally::new();
        population.report(&population.benchmarks(), &mut tally);
        let mut names: Vec<String> = tally
            .entries
            .into_iter()
            .filter(|entry| all || entry.label.is_none())
            .map(|entry| entry.name)
            .collect();
        names.dedup();
        names.extend(self.parameters.iter().filter(|_| all).map(|(parameter, _)| parameter.name.clone()));
        names
    }
}
