//! Selection by length, retention and discard mortality, and the curves at age that follow from them.

use super::builder::Builder;
use crate::input::{At, Either, Place};
use crate::models::catch_at_age::curves::Operator::*;
use crate::models::catch_at_age::gear::{Factors, Fate, Size, Sorting};
use crate::models::catch_at_age::keys::benchmarks::Counted;
use crate::models::catch_at_age::keys::curves::Value;
use crate::models::catch_at_age::keys::fleets::FleetSpec;
use crate::models::catch_at_age::ranges::Allowed;
use crate::models::catch_at_age::stock::{CurrentCurves, Fleet, SteadyF};
use crate::models::catch_at_age::{Curve, CurveId, Gear};
use std::ops::Range;

impl Builder<'_> {
    /// Whether gears have a sorting. All do if any must, so that benchmarks mix them in one way.
    fn sorts(&self) -> bool {
        let of_benchmarks = self
            .spec
            .benchmarks
            .as_ref()
            .is_some_and(|own| own.catch == Counted::Dead || own.selectivity_years.is_some());
        self.structure.is_some()
            || of_benchmarks
            || self.spec.fleets.0.iter().any(|(_, own)| own.retention.is_some() || own.benchmark_f.is_some())
    }

    fn size(&self, curve: CurveId) -> Size {
        Size { curve, is_at_length: self.traits[curve.0].by_length }
    }

    fn times(&mut self, (at_age, at_length): Factors, other: CurveId) -> Factors {
        match self.size(other).is_at_length {
            true => (at_age, Some(at_length.map_or(other, |own| self.arithmetic(Multiply, own, other)))),
            false => (self.arithmetic(Multiply, at_age, other), at_length),
        }
    }

    /// At age in mid-year: the selectivity, and that times weight.
    fn totals(&mut self, factors: Factors, weight: CurveId) -> [CurveId; 2] {
        [factors, self.times(factors, weight)].map(|(at_age, at_length)| {
            let Some((of, key)) = at_length.zip(self.structure.as_ref().map(|own| own.key_at(0.5).by_class))
            else {
                return at_age;
            };
            let mean = self.push(Curve::OverLengths { key, of }, true);
            self.arithmetic(Multiply, at_age, mean)
        })
    }

    fn of_each_year(&mut self, curves: &[CurveId]) -> CurveId {
        if curves.iter().all(|&own| own == curves[0]) {
            curves[0]
        } else {
            self.push(Curve::Blocks(curves.into()), true)
        }
    }

    /// The gear with its sorting, from its length selectivity, its retention and its discard mortality.
    pub(super) fn sorted(
        &mut self,
        gear: Gear,
        keys: [&Option<Value>; 3],
        has_own_weight: bool,
        place: &Place,
    ) -> Option<Gear> {
        let at_length = keys[0].as_ref().map_or(Some(None), |own| self.length_curve(own).map(Some))?;
        self.problems.require(
            keys[2].is_none() || keys[1].is_some(),
            place,
            "`discard_mortality` needs `retention`",
        )?;
        if !self.sorts() {
            return Some(gear);
        }
        let [retention, mortality] = [keys[1], keys[2]]
            .map(|own| own.as_ref().map_or(Some(None), |own| self.any_curve(own).map(Some)));
        let (retention, mortality, caught) =
            (retention?, mortality?, (self.of_each_year(&gear.selectivity), at_length));
        let mut given = Vec::new();
        for ((name, curve), key) in
            [("length_selectivity", at_length), ("retention", retention), ("discard_mortality", mortality)]
                .into_iter()
                .zip(keys)
        {
            let Some((curve, key)) = curve.zip(key.as_ref()) else { continue };
            let (what, allowed) = if name == "length_selectivity" {
                ("a selectivity", Allowed::Selectivity)
            } else {
                ("a share of the catch", Allowed::Fraction)
            };
            self.note_range(curve, &key.place, what, allowed);
            given.push((name, self.size(curve)));
        }
        self.note_range(caught.0, place, "a selectivity", Allowed::Selectivity);
        let mut factors = [caught, caught, (self.constant(0.0), None), caught];
        if let Some(retention) = retention {
            factors[Fate::Retained as usize] = self.times(caught, retention);
            let released = self.with_number(Subtract, 1.0, retention);
            factors[Fate::Discarded as usize] = self.times(caught, released);
            if let Some(mortality) = mortality {
                let one = self.constant(1.0);
                let dying = self.between(retention, one, mortality);
                self.problems.require(
                    !self.traits[dying.0].is_mixed(),
                    place,
                    "`retention` and `discard_mortality` cannot be one at age and the other at length",
                )?;
                factors[Fate::Dead as usize] = self.times(caught, dying);
            }
        }
        let weight = self
            .structure
            .as_ref()
            .filter(|_| !has_own_weight)
            .map(|own| own.weight)
            .unwrap_or_else(|| self.of_each_year(&gear.weight_at_age));
        let whole = self.totals(caught, weight);
        let totals = factors.map(|own| if own == caught { whole } else { self.totals(own, weight) });
        let sorting = Sorting { factors, weight: self.size(weight), totals, given };
        Some(Gear {
            selectivity: vec![totals[Fate::Dead as usize][0]; self.years.len()],
            sorting: Some(Box::new(sorting)),
            ..gear
        })
    }

    /// Gives a sorted fleet the curves of benchmarks. Each of its factors is averaged over the years by itself.
    pub(super) fn add_current(
        &mut self,
        fleet: &mut Fleet,
        spec: &At<FleetSpec>,
        years: &Range<usize>,
    ) -> Option<()> {
        let Some(sorting) = &fleet.gear.sorting else { return Some(()) };
        let cause = "a fleet whose F is a random walk cannot be in a stock with length classes, retention or dead catch as its yield";
        self.problems.require(fleet.walk.is_none(), &spec.place, cause)?;
        let weight = self.mean_of_years(sorting.weight.curve, years.clone());
        let totals = [Fate::Retained, Fate::Dead].map(|fate| {
            let (at_age, at_length) = sorting.factors[fate as usize];
            let factors = (
                self.mean_of_years(at_age, years.clone()),
                at_length.map(|own| self.mean_of_years(own, years.clone())),
            );
            self.totals(factors, weight)
        });
        let steady_f = match &spec.benchmark_f {
            None => None,
            Some(Either::Plain(f)) => Some(SteadyF::Given(f.0)),
            Some(Either::Map(own)) => Some(SteadyF::MeanOf(self.year_range(&own.mean_of)?)),
        };
        fleet.current = Some(CurrentCurves { totals, steady_f });
        Some(())
    }
}
