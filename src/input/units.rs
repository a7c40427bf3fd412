//! Units of weight and of numbers of fish.

use super::{At, Problems, quoted};

/// Pounds in a kilogram, to the digits that BAM uses.
pub(crate) const POUNDS: f64 = 2.20462;

/// Each unit: whether it is a weight, and its size in kilograms or in fish.
const UNITS: [(&str, bool, f64); 11] = [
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
];

/// The words that may stand before a unit to multiply it.
const MULTIPLIERS: [(&str, f64); 7] = [
    ("hundred", 1e2),
    ("thousand", 1e3),
    ("million", 1e6),
    ("billion", 1e9),
    ("100", 1e2),
    ("1000", 1e3),
    ("1000000", 1e6),
];

/// The unit that these words start with: whether it is a weight, its size, and the words after it.
fn leading_unit(words: &str) -> Option<(bool, f64, &str)> {
    UNITS.iter().find_map(|&(name, is_weight, size)| {
        Some((is_weight, size, words.strip_prefix(name).filter(|label| label.starts_with(' '))?))
    })
}

/// A unit under a multiplier, as in `billion fish`, `1000 t` or `thousands of lb`.
fn multiplied_unit(words: &str) -> Option<(bool, f64, &str)> {
    let (first, rest) = words.split_once(' ')?;
    let (_, multiplier) = MULTIPLIERS.iter().find(|(word, _)| *word == first.trim_end_matches('s'))?;
    let (is_weight, size, label) = leading_unit(rest.strip_prefix("of ").unwrap_or(rest))?;
    Some((is_weight, multiplier * size, label))
}

/// Every unit is listed, and none is suggested: the nearest name may be a thousand times the size.
fn known_units() -> String {
    let names: Vec<&str> = UNITS.iter().map(|&(name, ..)| name).filter(|name| !name.contains(' ')).collect();
    format!("the units are {}, and each may follow hundred, thousand, million or billion", names.join(", "))
}

pub(crate) fn size_of(unit: &At<String>, problems: &mut Problems) -> Option<(bool, f64)> {
    let words =
        unit.to_lowercase().split([' ', '_']).filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
            + " ";
    let multiplies = |label: &str| {
        // The effort of a rate, as in `fish per 1000 hooks`, only scales q.
        let label = label.split(" per ").next().unwrap_or(label);
        label.contains(|c: char| c.is_ascii_digit())
            || ["hundred", "thousand", "million", "billion"].iter().any(|word| label.contains(word))
    };
    match leading_unit(&words).or_else(|| multiplied_unit(&words)) {
        Some((.., label)) if multiplies(label) => problems.error(
            &unit.place,
            format!(
                "in {}, the words after the unit only label it and would not multiply it; {}",
                quoted(unit),
                known_units()
            ),
        ),
        Some((is_weight, size, _)) => Some((is_weight, size)),
        None => problems.error(&unit.place, format!("there is no unit {}; {}", quoted(unit), known_units())),
    }
}

pub(crate) fn kilograms_in(unit: &At<String>, problems: &mut Problems) -> Option<f64> {
    let (is_weight, size) = size_of(unit, problems)?;
    problems
        .require(is_weight, &unit.place, format_args!("`{}` must be a unit of weight", unit.path()))
        .map(|()| size)
}
