//! Units of weight and of numbers of fish.

use super::problem::{Problems, quoted, suggestion};
use super::read::At;

/// Pounds in a kilogram, to the digits that BAM uses.
pub(super) const POUNDS: f64 = 2.20462;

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

pub(super) fn size_of(unit: &At<String>, problems: &mut Problems) -> Option<(bool, f64)> {
    let words =
        unit.to_lowercase().split([' ', '_']).filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
            + " ";
    let labelled = |&(name, is_weight, size): &(&str, bool, f64)| {
        Some((is_weight, size, words.strip_prefix(name).filter(|label| label.starts_with(' '))?))
    };
    let multiplies = |label: &str| {
        // The effort of a rate, as in `fish per 1000 hooks`, only scales q.
        let label = label.split(" per ").next().unwrap_or(label);
        label.contains(|c: char| c.is_ascii_digit())
            || ["hundred", "thousand", "million", "billion"].iter().any(|word| label.contains(word))
    };
    match UNITS.iter().find_map(labelled) {
        Some((.., label)) if multiplies(label) => problems.error(
            &unit.place,
            format!(
                "in {}, the words after the unit only label it and would not multiply it; the units are: {}",
                quoted(unit),
                UNITS.map(|(name, ..)| name).join(", ")
            ),
        ),
        Some((is_weight, size, _)) => Some((is_weight, size)),
        None => problems.error(
            &unit.place,
            format!("there is no unit {}{}", quoted(unit), suggestion(unit, UNITS.map(|(name, ..)| name))),
        ),
    }
}

pub(super) fn kilograms_in(unit: &At<String>, problems: &mut Problems) -> Option<f64> {
    let (is_weight, size) = size_of(unit, problems)?;
    problems
        .require(is_weight, &unit.place, format_args!("`{}` must be a unit of weight", unit.path()))
        .map(|()| size)
}
