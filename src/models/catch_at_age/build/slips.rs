//! Checks a built stock for input that is probably not what was meant.

use super::builder::Builder;
use crate::engine::{Sorted, Values};
use crate::input::{Place, quoted};
use crate::models::catch_at_age::Stock;
use crate::models::catch_at_age::curves::Curves;
use crate::models::catch_at_age::stock::Fleet;
use crate::words::{self, suggestion};
use std::collections::BTreeMap;

impl Builder<'_> {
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
                row.left_out("it is of a fleet or index that the model does not take from this table");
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
                        format!(
                            "the model does not use the {} of {}",
                            words::count(count, "row"),
                            quoted(name)
                        ),
                    ),
                }
            }
        }
    }

    /// Warns of scales that suggest a wrong unit, and of fleets that drop out of the benchmarks.
    pub(super) fn look_for_slips(&mut self, stock: &Stock) {
        let curves = stock.curves_at(&Values::<f64>::new(&stock.parameters, &stock.parameters.starts()));
        let spec = self.spec;
        let kilograms = self.kilograms_in(&spec.units.weight).unwrap_or(1.0);
        let heaviest = curves.at_age(stock.current.weight_at_age).largest() * kilograms;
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
        let r0 = if spec.recruitment.log_r0.is_some() {
            curves.number(stock.recruitment.r0)
        } else {
            f64::INFINITY
        };
        for (fleet, (_, keys)) in stock.fleets.iter().zip(&spec.fleets.0) {
            let place =
                keys.landings.as_ref().or(keys.discards.as_ref()).map_or(&keys.place, |series| &series.place);
            let (name, unit, fish) = (quoted(&fleet.name), &fleet.catch.unit.name, in_fish(fleet));
            let others =
                stock.fleets.iter().filter(|other| other.name != fleet.name).map(in_fish).fold(0.0, f64::max);
            if fleet.catch.observed.is_empty() {
                continue;
            }
            if fish > 20.0 * r0 || fish * stock.units.fish < 20.0 || (others > 0.0 && fish > 300.0 * others) {
                let cause = format!(
                    "{name} takes about {:.0} fish in a high year{}; is its unit really {unit}?",
                    fish * stock.units.fish,
                    if r0.is_finite() {
                        format!(", beside {:.0} starting recruits", r0 * stock.units.fish)
                    } else {
                        String::new()
                    }
                );
                self.problems.warn(place, cause);
            }
            let ratio = curves.at_age(fleet.gear.weight_at_age[stock.years.len() - 1]).largest() * kilograms
                / heaviest;
            if !(0.02..50.0).contains(&ratio) && fleet.catch.unit.is_weight && !fleet.is_discards {
                let cause = format!(
                    "the fish of {name} weigh {} times those of the stock; are both in `units.weight`?",
                    ratio as f32
                );
                self.problems.warn(&keys.place, cause);
            }
            let mix_years = stock.mix_years();
            let idle: Vec<usize> = mix_years.iter().copied().filter(|&year| !fleet.fishes_in(year)).collect();
            if (1..mix_years.len()).contains(&idle.len())
                && !stock.fleets_take_turns(&mix_years)
                && stock.benchmarks.mix.is_none()
            {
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
        let least_m = -curves.at_age(stock.current.natural_mortality).scale(-1.0).largest();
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
        // The youngest fish may differ from the next age by any factor, in weight and in reproduction.
        let at_age = [
            (stock.current.natural_mortality, &spec.natural_mortality, 0),
            (stock.current.weight_at_age, &spec.weight_at_age, 1),
            (stock.current.reproduction, &spec.reproduction, 1),
        ];
        for (curve, keys, youngest) in at_age {
            let values = curves.at_each_age(curve, stock.years.len() - 1, 0);
            let beside = |age: usize| {
                [age.checked_sub(1), Some(age + 1)]
                    .into_iter()
                    .flatten()
                    .filter_map(|side| values.get(side).copied())
            };
            let is_peak = |&age: &usize| {
                let factor = if age == 0 || age + 1 == values.len() { 10.0 } else { 5.0 };
                beside(age).all(|side| values[age] > factor * side) && beside(age).next_back() > Some(0.0)
            };
            let is_dip = |&age: &usize| {
                beside(age).all(|side| 20.0 * values[age] < side)
                    && (values[age] > 0.0 || age + 1 < values.len())
            };
            let odd = [
                ((0..values.len()).find(is_peak), "over 5 times"),
                ((youngest..values.len()).find(is_dip), "under a twentieth of"),
            ];
            for (age, size) in odd.into_iter().filter_map(|(age, size)| Some((stock.ages.at(age?), size))) {
                let cause = format!(
                    "`{}` at age {age} is {size} that at either side; check its value and its unit",
                    keys.path()
                );
                self.problems.warn(&keys.place, cause);
            }
            // Past the youngest ages, a step that lasts is a change of unit.
            let is_step = |age: &usize| {
                values[age - 1] > 0.0
                    && values[*age] > 0.0
                    && (values[*age] / values[age - 1]).ln().abs() > 200f64.ln()
            };
            if let Some(age) = (values.len() / 3 + 1..values.len())
                .find(is_step)
                .filter(|_| odd.iter().all(|(age, _)| age.is_none()))
            {
                let cause = format!(
                    "`{}` changes over 200-fold from age {}; are all its ages in one unit?",
                    keys.path(),
                    stock.ages.at(age)
                );
                self.problems.warn(&keys.place, cause);
            }
        }
    }
}
