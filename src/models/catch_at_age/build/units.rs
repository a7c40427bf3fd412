//! The units of a catch-at-age model.

use super::builder::Builder;
use crate::input::{At, units};
use crate::models::catch_at_age::axes::Unit;

impl Builder<'_> {
    pub(super) fn kilograms_in(&mut self, unit: &At<String>) -> Option<f64> {
        units::kilograms_in(unit, self.problems)
    }

    pub(super) fn unit(&mut self, unit: &At<String>) -> Option<Unit> {
        let (is_weight, size) = units::size_of(unit, self.problems)?;
        let own = if is_weight { self.kilograms_in(&self.spec.units.weight)? } else { 1.0 };
        Some(Unit { name: unit.value.clone(), is_weight, factor: own / size })
    }

    /// This unit of weight, or else tonnes.
    pub(super) fn weight_unit(&mut self, unit: Option<&At<String>>) -> Option<Unit> {
        match unit {
            Some(unit) => self.kilograms_in(unit).and_then(|_| self.unit(unit)),
            None => Some(Unit {
                name: "t".into(),
                is_weight: true,
                factor: self.kilograms_in(&self.spec.units.weight)? / 1e3,
            }),
        }
    }
}
