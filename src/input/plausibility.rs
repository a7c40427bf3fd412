//! Values of a yearly series that are probably slips: years in another unit, and placeholders.
//!
//! Real catches can change a thousandfold in a year, but only in series that are erratic anyway. So
//! a step counts as a jump only where it stands out from the series' other steps.

use super::quoted;
use crate::engine::Sorted;
use crate::words;
use std::collections::BTreeMap;

/// What a series measures.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Measure {
    Catch,
    Index,
}

/// A likely slip.
pub(crate) struct Doubt {
    /// The first year in doubt, whose row the warning points to.
    pub year: i32,
    pub cause: String,
}

/// A year and its value, which is above 0.
type Point = (i32, f64);

/// The likely slips in the series of a fleet, index or zone. Values that are not above 0 are passed over.
pub(crate) fn doubts(measure: Measure, name: &str, series: impl IntoIterator<Item = Point>) -> Vec<Doubt> {
    let mut points: Vec<Point> = series.into_iter().filter(|(_, value)| *value > 0.0).collect();
    points.sort_by_key(|&(year, _)| year);
    let noun = if measure == Measure::Catch { "catch" } else { "index" };
    let subject =
        if name.is_empty() { format!("the {noun}") } else { format!("the {noun} of {}", quoted(name)) };
    let mut doubts = Vec::new();
    if let Some((year, value)) = lone_peak(&points) {
        let remedy = if is_placeholder(value) { MISSING } else { CHECK };
        let cause = format!(
            "the {noun} {value} is over 10 times that of any other year; it is {subject} in {year}. {remedy}"
        );
        doubts.push(Doubt { year, cause });
        points.retain(|point| point.0 != year);
    }
    let coded = placeholders(&points);
    if let Some(&(year, value)) = coded.first() {
        let years = words::years(coded.iter().map(|point| point.0));
        let cause = format!("{subject} is {value} in {years}, unlike the years around it. {MISSING}");
        doubts.push(Doubt { year, cause });
        points.retain(|point| !coded.contains(point));
    }
    for odd in levels_apart(measure, &points) {
        // A step into or out of these years shows the jump.
        let is_odd = |point: &Point| odd.contains(&point.0);
        let Some(pair) = points.windows(2).find(|pair| is_odd(&pair[0]) != is_odd(&pair[1])) else {
            continue;
        };
        let ratio = if is_odd(&pair[0]) { pair[0].1 / pair[1].1 } else { pair[1].1 / pair[0].1 };
        let (times, direction) = if ratio > 1.0 { (ratio, "larger") } else { (1.0 / ratio, "smaller") };
        let closure = if ratio < 1.0 && measure == Measure::Catch {
            "; if the fishery was all but closed, all is well"
        } else {
            ""
        };
        let cause = format!(
            "{subject} in {} is about {times:.0} times {direction} than in the years around ({} in {}, {} in {}). {CHECK}{closure}",
            words::years(odd.iter().copied()),
            pair[0].1,
            pair[0].0,
            pair[1].1,
            pair[1].0,
        );
        doubts.push(Doubt { year: odd[0], cause });
    }
    doubts
}

const CHECK: &str = "Check its unit and its decimal mark";
const MISSING: &str =
    "If that stands for a missing value, write NA, or name it under the file's key `missing`";

/// Whether a number is written as codes for "unknown" are: all nines, or four or more sevens or eights.
pub(crate) fn is_placeholder(value: f64) -> bool {
    let digits = value.abs().to_string().replace('.', "");
    let repeats = |digit: char, least: usize| digits.len() >= least && digits.chars().all(|own| own == digit);
    repeats('9', 2) || repeats('8', 4) || repeats('7', 4)
}

/// The one value, of five or more, that is over ten times every other.
fn lone_peak(points: &[Point]) -> Option<Point> {
    let sorted = Sorted::new(points.iter().map(|point| point.1));
    let [_, _, _, .., next, highest] = *sorted.values() else { return None };
    points.iter().copied().find(|point| point.1 == highest && highest > 10.0 * next)
}

/// The points that look like a code, and are out of line with the real values on either side.
fn placeholders(points: &[Point]) -> Vec<Point> {
    let real = |point: &&Point| !is_placeholder(point.1);
    let highest = points.iter().filter(real).fold(0.0, |highest: f64, point| highest.max(point.1));
    let is_out_of_line = |&k: &usize| {
        let value = points[k].1;
        let sides = [points[..k].iter().rfind(real), points[k + 1..].iter().find(real)];
        let differs =
            |factor: f64| sides.iter().flatten().all(|side| (value / side.1).ln().abs() > factor.ln());
        // Two nines, or nines after a decimal point, are often real.
        let is_plain_code = value >= 999.0;
        highest > 0.0 && if is_plain_code { differs(1.5) } else { differs(3.0) && value > highest }
    };
    (0..points.len())
        .filter(|&k| is_placeholder(points[k].1))
        .filter(is_out_of_line)
        .map(|k| points[k])
        .collect()
}

/// The years at each level but the commonest, where jumps lead from one level to another.
fn levels_apart(measure: Measure, points: &[Point]) -> Vec<Vec<i32>> {
    let logs: Vec<f64> = points.iter().map(|point| point.1.ln()).collect();
    let steps: Vec<f64> = logs.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let sizes = Sorted::new(steps.iter().map(|step| step.abs()));
    // One slip makes up to two steps.
    let ordinary = &sizes.values()[..steps.len().saturating_sub(2)];
    let roughness = ordinary.get(ordinary.len() * 3 / 4).copied().unwrap_or(0.0);
    // A closure can cut a catch a hundredfold; a stock's size cannot change so.
    let least = if measure == Measure::Catch { 150f64.ln() } else { 20f64.ln() };
    let gaps = Sorted::new(logs.iter().copied());
    let spans_a_gap = |k: usize| {
        let (low, high) = (logs[k].min(logs[k + 1]), logs[k].max(logs[k + 1]));
        gaps.values()
            .windows(2)
            .any(|pair| low <= pair[0] && pair[1] <= high && pair[1] - pair[0] > 100f64.ln())
    };
    let stands_out = |k: usize| {
        let size = steps[k].abs();
        let is_erratic = |other: &f64| other.abs() > 15f64.ln() && (other.abs() - size).abs() > 5f64.ln();
        size > least.max(3.0 * roughness)
            && !steps[k.saturating_sub(5)..steps.len().min(k + 6)].iter().any(is_erratic)
    };
    // A misplaced decimal mark, in a smooth series: one year far above those beside it.
    let is_spike = |at: usize| {
        let mut sides =
            [at.checked_sub(1), Some(at + 1)].into_iter().flatten().filter_map(|side| logs.get(side));
        ordinary.len() >= 8
            && sides.all(|side| logs[at] - side > 7f64.ln().max(7.0 * roughness))
            && logs[at] > gaps.median() + 2f64.ln()
    };
    let (mut level, mut levels, mut years) = (0.0, vec![0.0], BTreeMap::<usize, Vec<i32>>::new());
    for (k, point) in points.iter().enumerate() {
        if k > 0 && (spans_a_gap(k - 1) || stands_out(k - 1) || is_spike(k - 1) || is_spike(k)) {
            level += steps[k - 1];
            // The way back from a slip is about as long as the way there.
            let near = |known: &f64| (known - level).abs() < 0.5 * steps[k - 1].abs();
            level = levels.iter().copied().find(near).unwrap_or(level);
        }
        let group = levels.iter().position(|&known| known == level).unwrap_or_else(|| {
            levels.push(level);
            levels.len() - 1
        });
        years.entry(group).or_default().push(point.0);
    }
    let commonest = years.iter().rev().max_by_key(|(_, years)| years.len()).map(|(&group, _)| group);
    years.into_iter().filter(|(group, _)| Some(*group) != commonest).map(|(_, years)| years).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A catch that rises a hundredfold over 30 years and falls again, with some noise.
    fn smooth() -> Vec<Point> {
        let log = |k: f64| 4.6 * (k / 40.0 * 2.4).sin() + 0.2 * (k * 7.0).sin();
        (0..40).map(|k| (1980 + k, (log(f64::from(k)).exp() * 100.0).round() / 10.0)).collect()
    }

    fn causes(measure: Measure, points: Vec<Point>) -> Vec<String> {
        doubts(measure, "trawl", points).into_iter().map(|doubt| doubt.cause).collect()
    }

    #[test]
    fn any_run_of_years_in_another_unit_is_named() {
        assert!(causes(Measure::Catch, smooth()).is_empty() && causes(Measure::Index, smooth()).is_empty());
        for (first, len, factor) in (1980..2020).flat_map(|first| {
            (1..=19.min(2020 - first))
                .flat_map(move |len| [1e3, 1e-3, 2204.62].map(|factor| (first, len, factor)))
        }) {
            let slip = |(year, value): Point| {
                (year, if (first..first + len).contains(&year) { value * factor } else { value })
            };
            let causes = causes(Measure::Catch, smooth().into_iter().map(slip).collect());
            let named = format!("`trawl` in {}", words::years(first..first + len));
            assert!(causes.len() == 1 && causes[0].contains(&named), "{named}, times {factor}: {causes:?}");
        }
    }

    #[test]
    fn scattered_slips_and_codes_are_named() {
        let changed =
            |change: fn(Point) -> f64| smooth().into_iter().map(|point| (point.0, change(point))).collect();
        let every_third =
            causes(Measure::Catch, changed(|(year, value)| if year % 3 == 0 { value * 1e5 } else { value }));
        assert!(every_third[0].contains("1980, 1983, 1986"), "{every_third:?}");
        let coded = causes(Measure::Catch, changed(|(year, value)| if year < 1984 { 999.0 } else { value }));
        assert!(coded.len() == 1 && coded[0].contains("is 999 in 1980-1983"), "{coded:?}");
        let decimal =
            causes(Measure::Catch, changed(|(year, value)| if year == 2019 { value * 10.0 } else { value }));
        assert!(decimal[0].contains("in 2019 is about"), "{decimal:?}");
        // 999 among values near it is a value.
        assert!(
            causes(Measure::Catch, changed(|(year, value)| if year == 2006 { 999.0 } else { value }))
                .is_empty()
        );
    }

    #[test]
    fn an_erratic_series_may_jump() {
        let values = [
            0.4, 0.02, 0.6, 4.0, 58.0, 0.2, 2.4, 0.01, 0.35, 5.0, 0.02, 7.6, 20.0, 60.0, 17.0, 0.02, 18.0,
            14.0,
        ];
        assert_eq!(causes(Measure::Catch, (1990..).zip(values).collect()), Vec::<String>::new());
    }
}
