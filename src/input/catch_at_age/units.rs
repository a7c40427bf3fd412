//! Units of weight and of numbers of fish.

use super::builder::Builder;
use crate::catch_at_age::stock::Unit;
use crate::input::problem::{quoted, suggestion};
use crate::input::read::{At, section};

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
    }
}

/// Pounds in a kilogram, to the digits that BAM uses.
const POUNDS: f64 = 2.20462;

/// Each unit: whether it is a weight, and its size in kilograms or in fish.
const UNITS: [(&str, bool, f64); 14] = [
    ("g", true, 1e-3),
    ("kg", true, 1.0),
    ("t", true, 1e3),
    ("mt", true, 1e3),
    ("tonnes", true, 1e3),
    ("kt", true, 1e6),
    ("lb", true, 1.0 / POUNDS),
    ("klb", true, 1e3 / POUNDS),
    ("1000 lb", true, 1e3 / POUNDS),
    ("mlb", true, 1e6 / POUNDS),
    ("fish", false, 1.0),
    ("1000 fish", false, 1e3),
    ("thousand fish", false, 1e3),
    ("million fish", false, 1e6),
];

impl Builder<'_> {
    fn size_of(&mut self, unit: &At<String>) -> Option<(bool, f64)> {
        let words = unit
            .to_lowercase()
            .split([' ', '_'])
            .filter(|word| !word.is_empty())
            .collect::<Vec<_>>()
            .join(" ")
            + " ";
        match UNITS
            .iter()
            .find(|(name, ..)| words.strip_prefix(name).is_some_and(|label| label.starts_with(' ')))
        {
            Some(&(_, is_weight, size)) => Some((is_weight, size)),
            None => self.problems.error(
                &unit.place,
                format!(
                    "there is no unit {}{}",
                    quoted(unit),
                    suggestion(unit, UNITS.map(|(name, ..)| name))
                ),
            ),
        }
    }

    pub(super) fn kilograms_in(&mut self, unit: &At<String>) -> Option<f64> {
        let (is_weight, size) = self.size_of(unit)?;
        self.problems
            .require(is_weight, &unit.place, format_args!("`{}` must be a unit of weight", unit.path()))
            .map(|()| size)
    }

    pub(super) fn unit(&mut self, unit: &At<String>) -> Option<Unit> {
        let (is_weight, size) = self.size_of(unit)?;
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
