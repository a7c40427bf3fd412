//! Checks on a built stock: values that cannot be, and input that is probably not what was meant.

use super::builder::Builder;
use crate::catch_at_age::curves::{CurveId, Curves};
use crate::catch_at_age::recruitment::Shape;
use crate::catch_at_age::stock::{Fleet, Gear, Stock};
use crate::engine::Values;
use crate::engine::statistics::Sorted;
use crate::input::problem::{Place, quoted, suggestion};
use crate::words;
use std::collections::BTreeMap;

impl Builder<'_> {
    /// Every curve must be possible at the starting values.
    pub(super) fn check_values(&mut self, stock: &Stock) -> Option<()> {
        let curves = Curves::new(
            &stock.curves,
            stock.ages,
            &Values::<f64>::new(&stock.parameters, &stock.parameters.starts()),
        );
        let (spec, errors) = (self.spec, self.problems.errors.len());
        let mut check = |curve: CurveId, place: &Place, what: &str, rule: &str, holds: fn(f64) -> bool| {
            let values = curves.at_age(curve);
            if let Some(age) = values.iter().position(|&value| !(value.is_finite() && holds(value))) {
                let at = if self.varies[curve.0] {
                    format!(" at age {}", stock.ages.at(age))
                } else {
                    String::new()
                };
                self.problems
                    .error::<()>(place, format!("{what} is {}{at}, but must be {rule}", values[age] as f32));
            }
        };
        check(stock.natural_mortality, &spec.natural_mortality.place, "natural mortality", "above 0", |m| {
            m > 0.0
        });
        check(stock.weight_at_age, &spec.weight_at_age.place, "weight", "0 or more", |w| w >= 0.0);
        check(stock.reproduction, &spec.reproduction.place, "reproduction", "0 or more", |psi| psi >= 0.0);
        for (name, growth) in self.growth.iter().filter_map(|(name, growth)| Some((name, (*growth)?))) {
            let place = spec.growth.get(name).map_or(&spec.ages.place, |growth| &growth.place);
            check(growth.mean, place, "length", "above 0", |length| length > 0.0);
            check(growth.sd, place, "the spread of length", "above 0", |sd| sd > 0.0);
        }
        let (recruitment, keys) = (&stock.recruitment, &spec.recruitment);
        if let Some(curve) = keys.beverton_holt.as_ref().or(keys.ricker.as_ref()) {
            match recruitment.shape {
                Shape::BevertonHolt => check(
                    recruitment.steepness,
                    &curve.steepness.place,
                    "steepness",
                    "above 0.2 and at most 1",
                    |h| h > 0.2 && h <= 1.0,
                ),
                _ => {
                    check(recruitment.steepness, &curve.steepness.place, "steepness", "above 0", |h| h > 0.0)
                }
            }
        }
        check(
            recruitment.r0,
            &keys.log_r0.place,
            "R0, the exponential of `log_r0`,",
            "a finite number of fish",
            |r0| r0 > 0.0,
        );
        if let Some(deviations) = &keys.deviations {
            check(recruitment.sigma, &deviations.sigma.place, "sigma", "above 0 and under 10", |sigma| {
                sigma > 0.0 && sigma < 10.0
            });
            check(
                recruitment.autocorrelation,
                &deviations.place,
                "the autocorrelation",
                "between -1 and 1",
                |rho| rho.abs() < 1.0,
            );
        }
        if let Some((b, key)) = recruitment.bias_correction.zip(keys.bias_correction.as_ref()) {
            check(b, &key.place, "the bias correction", "above 0", |b| b > 0.0);
        }
        if let Some(initial) = &spec.initial {
            check(stock.initial.level.curve(), &initial.place, "the initial F", "0 or more", |f| f >= 0.0);
        }
        if let Some(msst) = spec.benchmarks.as_ref().and_then(|benchmarks| benchmarks.msst.as_ref()) {
            check(stock.benchmarks.msst, &msst.place, "`msst`", "a share above 0 and at most 1", |share| {
                share > 0.0 && share <= 1.0
            });
        }
        let fleets = stock
            .fleets
            .iter()
            .map(|fleet| &fleet.gear)
            .zip(spec.fleets.0.iter().map(|(_, fleet)| fleet.selectivity.place()));
        let indices = stock
            .indices
            .iter()
            .map(|index| &index.gear)
            .zip(spec.indices.0.iter().map(|(_, index)| index.selectivity.place()));
        for (Gear { selectivity, weight_at_age }, place) in fleets.chain(indices) {
            for (by_year, what) in
                [(selectivity, "this selectivity"), (weight_at_age, "the weight of these fish")]
            {
                by_year
                    .chunk_by(|a, b| a == b)
                    .for_each(|block| check(block[0], place, what, "0 or more", |value| value >= 0.0));
            }
        }
        let (reproduction, place) = (curves.at_age(stock.reproduction), &spec.reproduction.place);
        self.problems.require(
            reproduction.iter().any(|&psi| psi != 0.0),
            place,
            "reproduction is 0 at every age",
        );
        let cause =
            "recruits of age 0 come from the same year's spawners, so reproduction must be 0 at age 0";
        self.problems.require(stock.ages.first > 0 || reproduction[0] == 0.0, place, cause);
        let cause = format_args!(
            "no fleet has landings in {}; does the model run past the data? If the fishery was closed, write 0",
            stock.years.last
        );
        self.problems.require(self.lists_last_year, &spec.years.place, cause);
        (self.problems.errors.len() == errors).then_some(())
    }

    /// Curves and rows that nothing uses. One that a change brought in is a misspelt path.
    pub(super) fn check_unused(&mut self) {
        let (spec, advise) = (self.spec, self.advise);
        let curves = spec.curves.0.iter().map(|(name, curve)| (name, &curve.place));
        for (name, place) in curves.chain(spec.growth.0.iter().map(|(name, growth)| (name, &growth.place))) {
            if self.named.contains_key(name) {
                continue;
            }
            if self.document.was_changed(&format!("curves.{name}"))
                || self.document.was_changed(&format!("growth.{name}"))
            {
                let used = spec
                    .curves
                    .names()
                    .chain(spec.growth.names())
                    .filter(|name| self.named.contains_key(*name));
                self.problems.error::<()>(
                    place,
                    format!(
                        "nothing uses the curve {}, so changing it does nothing{}",
                        quoted(name),
                        suggestion(name, used)
                    ),
                );
            } else if advise {
                self.problems.warn(
                    place,
                    format!(
                        "nothing uses the curve {}, so it has no effect and is not estimated",
                        quoted(name)
                    ),
                );
            }
        }
        for (table, taken) in self.usage.tables.iter().filter(|_| advise) {
            let Some(column) = table.owner_column().filter(|_| !taken.is_empty()) else { continue };
            let mut left: BTreeMap<&str, (Place, usize)> = BTreeMap::new();
            for row in table.rows().filter(|row| !taken.iter().any(|name| name == row.text(column))) {
                left.entry(row.text(column)).or_insert((row.place(), 0)).1 += 1;
            }
            for (name, (place, count)) in left {
                let like = taken.iter().find(|own| own.to_lowercase() == name.to_lowercase());
                let slip =
                    like.map(|own| format!("{} differs from the fleet `{own}` only in case", quoted(name)));
                match slip.or(name.is_empty().then(|| "this row names no fleet".into())) {
                    Some(cause) => self.problems.errors.push(place.problem(cause)),
                    None => self.problems.warn(
                        &place,
                        format!("the model does not use the {count} row(s) of {}", quoted(name)),
                    ),
                }
            }
        }
    }

    /// Warns of scales that suggest a wrong unit, and of fleets that drop out of the benchmarks.
    pub(super) fn look_for_slips(&mut self, stock: &Stock) {
        let curves = Curves::new(
            &stock.curves,
            stock.ages,
            &Values::<f64>::new(&stock.parameters, &stock.parameters.starts()),
        );
        let spec = self.spec;
        let kilograms = self.kilograms_in(&spec.units.weight).unwrap_or(1.0);
        let heaviest = curves.at_age(stock.weight_at_age).largest() * kilograms;
        if !(0.003..2000.0).contains(&heaviest) {
            self.problems.warn(
                &spec.weight_at_age.place,
                format!("the heaviest age weighs {} kg; is `units.weight` right?", heaviest as f32),
            );
        }
        let in_fish = |fleet: &Fleet| {
            let weight = curves.at_age(fleet.gear.weight_at_age[stock.years.len() - 1]).mean();
            let per_fish = fleet.catch.unit.factor * if fleet.catch.unit.is_weight { weight } else { 1.0 };
            Sorted::new(fleet.catch.observed.iter().copied()).quantile(0.9) / per_fish
        };
        let r0 = curves.number(stock.recruitment.r0);
        for (fleet, (_, keys)) in stock.fleets.iter().zip(&spec.fleets.0) {
            let place =
                keys.landings.as_ref().or(keys.discards.as_ref()).map_or(&keys.place, |series| &series.place);
            let (name, unit, fish) = (quoted(&fleet.name), &fleet.catch.unit.name, in_fish(fleet));
            let others =
                stock.fleets.iter().filter(|other| other.name != fleet.name).map(in_fish).fold(0.0, f64::max);
            if fish > 20.0 * r0 || fish < 20.0 || (others > 0.0 && fish > 300.0 * others) {
                let cause = format!(
                    "{name} takes about {fish:.0} fish in a high year, beside {r0:.0} starting recruits; is its unit really {unit}?"
                );
                self.problems.warn(place, cause);
            }
            let mix_years = stock.mix_years();
            let idle: Vec<usize> = mix_years.iter().copied().filter(|&year| !fleet.fishes_in(year)).collect();
            if (1..mix_years.len()).contains(&idle.len()) && !stock.fleets_take_turns(&mix_years) {
                let cause = format!(
                    "{name} has no catch in {}, so its F is 0 then, and benchmarks and projections leave it out. \
                     If it still fishes, give its catch, or an F with `f.fill`",
                    words::years(idle.iter().map(|&year| stock.years.at(year)))
                );
                self.problems.warn(place, cause);
            }
        }
        self.look_at_biology(stock, &curves);
    }

    fn look_at_biology(&mut self, stock: &Stock, curves: &Curves<f64>) {
        let spec = self.spec;
        let least_m = -curves.at_age(stock.natural_mortality).scale(-1.0).largest();
        if least_m > 3.0 {
            let cause =
                format!("natural mortality is {} or more per year; is it a percentage?", least_m as f32);
            self.problems.warn(&spec.natural_mortality.place, cause);
        }
        for (name, curve) in
            stock.named_curves.iter().filter(|(name, _)| name.to_lowercase().starts_with("mat"))
        {
            let (largest, keys) = (curves.at_age(*curve).largest(), spec.curves.get(name));
            if let Some(keys) = keys.filter(|_| largest > 1.001 && self.varies[curve.0]) {
                let cause = format!(
                    "{} reaches {}, but a maturity is a share of at most 1",
                    quoted(name),
                    largest as f32
                );
                self.problems.warn(&keys.place, cause);
            }
        }
        let at_age = [
            (stock.natural_mortality, &spec.natural_mortality),
            (stock.weight_at_age, &spec.weight_at_age),
            (stock.reproduction, &spec.reproduction),
        ];
        for (curve, keys) in at_age {
            let is_spike = |three: &[f64]| three[1] > 5.0 * three[0].max(three[2]) && three[2] > 0.0;
            if let Some(before) = curves.at_age(curve).windows(3).position(is_spike) {
                let age = stock.ages.at(before + 1);
                self.problems.warn(
                    &keys.place,
                    format!("`{}` at age {age} is over 5 times that at either side", keys.path()),
                );
            }
        }
    }
}
