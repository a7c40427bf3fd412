//! The units of a catch-at-age model.

use super::builder::Builder;
use crate::input::{At, units};
use crate::models::catch_at_age::axes::Unit;

impl Builder<'_> {
    pub(super) fn kilograms_in(&mut self, unit: &At<String>) -> Option<f64> {
        units::kilograms_in(unit, self.problems)
    }

    /// The fish in one unit of the stock's numbers.
    pub(super) fn fish(&mut self) -> Option<f64> {
        let Some(unit) = &self.spec.units.numbers else { return Some(1.0) };
        let (is_weight, size) = units::size_of(unit, self.problems)?;
        self.problems
            .require(!is_weight, &unit.place, "`units.numbers` must be a number of fish")
            .map(|()| size)
    }

    pub(super) fn unit(&mut self, unit: &At<String>) -> Option<Unit> {
        let (is_weight, size) = units::size_of(unit, self.problems)?;
        let own = if is_weight { self.kilograms_in(&self.spec.units.weight)? } else { 1.0 } * self.fish()?;
        Some(Unit { name: unit.value.clone(), is_weight, factor: own / size })
    }

    /// This unit of weight, or else tonnes.
    pub(super) fn weight_unit(&mut self, unit: Option<&At<String>>) -> Option<Unit> {
        match unit {
            Some(unit) => self.kilograms_in(unit).and_then(|_| self.unit(unit)),
            None => Some(Unit {
                name: "t".into(),
                is_weight: true,
                factor: self.kilograms_in(&self.spec.units.weight)? * self.fish()? / 1e3,
            }),
        }
    }
}
