//! The units of a catch-at-age model.

use super::builder::Builder;
use crate::catch_at_age::axes::Unit;
use crate::input::read::{At, section};
use crate::input::units;

section! {
    /// The units of the model and of its results. Words after a unit only label it, as in `klb gutted`.
    struct UnitsSpec {
        /// The unit of every weight at age: g, kg, t, lb, klb or mlb.
        weight: At<String>,
        /// The unit of reported biomass; t by default.
        biomass: Option<At<String>>,
        /// The unit of MSY, projections and advice; by default that of the first landings in weight, or t.
        landings: Option<At<String>>,
        /// A label for the unit of `reproduction`, and so of SSB.
        ssb: String = String::new(),
        /// A label for the unit of length, such as mm.
        length: String = String::new(),
    }
}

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
