//! Values of a logbook that are probably slips: placeholders, years in another unit, and stray years.
//!
//! A year has many events, so its typical value is well known, and far smaller jumps can be told
//! here than in a series with one value a year.

use super::events::Events;
use crate::engine::{Sorted, mean};
use crate::input::Problem;
use crate::input::plausibility::is_placeholder;
use crate::input::table::Row;
use crate::words;
use std::collections::{BTreeMap, BTreeSet};

/// What a column measures.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Measure {
    Catch,
    Effort,
    Covariate,
}

const POUNDS_PER_KILOGRAM: f64 = 2.20462;

#[derive(Clone, Copy)]
struct Entry<'a> {
    row: Row<'a>,
    year: i32,
    value: f64,
}

/// "3 events of 2011, 2015".
fn whereabouts(entries: &[Entry]) -> String {
    format!(
        "{} of {}",
        words::count(entries.len(), "event"),
        words::years(entries.iter().map(|own| own.year))
    )
}

impl Events<'_> {
    /// Warns of the likely slips in a column of numbers, at the events that are left.
    pub(crate) fn doubt_values(&mut self, column: usize, measure: Measure) {
        let entry = |&row| Some(Entry { row, year: self.year_of(row)?, value: row.number(column).ok()?? });
        let mut entries: Vec<Entry> = self.rows.iter().filter_map(entry).collect();
        let mut doubts = Vec::new();
        for code in placeholders(&Sorted::new(entries.iter().map(|own| own.value))) {
            let coded: Vec<Entry> = entries.extract_if(.., |own| own.value == code).collect();
            let cause = format!(
                "{code} stands out from the other values, at {}. If it means a missing value, write `file: {{path: \
                 .., missing: {code}}}`, and drop those events by `keep` with the test `{{}}`",
                whereabouts(&coded)
            );
            doubts.push(coded[0].row.problem(column, cause));
        }
        let apart = years_apart(&entries, measure);
        for (years, log_ratio) in &apart {
            let (times, direction) =
                (libm::exp(log_ratio.abs()), if *log_ratio > 0.0 { "larger" } else { "smaller" });
            let cause = format!(
                "the values of {} are about {times:.*} times {direction} than those of the other years. Check their \
                 unit and decimal mark",
                words::years(years.iter().copied()),
                usize::from(times < 10.0),
            );
            let first = entries.iter().find(|own| years.contains(&own.year));
            doubts.extend(first.map(|own| own.row.problem(column, cause)));
        }
        if apart.is_empty() && measure != Measure::Covariate {
            doubts.extend(far_above(&entries, column));
        }
        for doubt in doubts {
            if !self.warnings.contains(&doubt) {
                self.warnings.push(doubt);
            }
        }
    }

    /// Warns of years far from the rest, such as 9999, or 15 for 2015.
    pub(crate) fn doubt_years(&mut self) {
        const LONGEST_GAP: i32 = 50;
        let entry = |&row| self.year_of(row).map(|year| Entry { row, year, value: 0.0 });
        let mut entries: Vec<Entry> = self.rows.iter().filter_map(entry).collect();
        entries.sort_by_key(|own| own.year);
        let mut periods: Vec<&[Entry]> = entries.chunk_by(|a, b| b.year - a.year <= LONGEST_GAP).collect();
        periods.sort_by_key(|period| period.len());
        periods.pop();
        if let stray @ [first, ..] = &periods.concat()[..] {
            let cause = format!(
                "there is a gap of over {LONGEST_GAP} years between {} and the rest. Write every year in full, or \
                 drop these by `keep`",
                whereabouts(stray)
            );
            self.warnings.push(first.row.problem(self.year_column, cause));
        }
    }
}

/// The values that are written as codes for "unknown" are, and that lie apart from the real ones or
/// are far commoner than those next to them.
fn placeholders(sorted: &Sorted) -> Vec<f64> {
    const NEIGHBOURS: usize = 5;
    let looks_coded =
        |value: f64| value == -1.0 || value == -9.0 || (value.abs() > 9.0 && is_placeholder(value));
    let counts = sorted.values().chunk_by(|a, b| a == b).map(|run| (run[0], run.len()));
    let (coded, real): (Vec<_>, Vec<_>) = counts.partition(|&(value, _)| looks_coded(value));
    let (Some(&(least, _)), Some(&(largest, _))) = (real.first(), real.last()) else { return Vec::new() };
    let stands_out = |&(value, count): &(f64, usize)| {
        let at = real.partition_point(|own| own.0 < value);
        let near = &real[at.saturating_sub(NEIGHBOURS)..real.len().min(at + NEIGHBOURS)];
        let usual = near.iter().map(|own| own.1).max().unwrap_or(0);
        let distance = (value - largest).max(least - value);
        match () {
            // -1, 0 and 1 are a usual way to write a contrast.
            () if value == -1.0 && real.len() <= 2 => false,
            () if value < 0.0 && least >= 0.0 => true,
            () if distance > 0.0 => distance > 0.5 * (largest - least) || (count >= 3 && count > 2 * usual),
            () => count >= 5 && count > 5 * usual,
        }
    };
    coded.into_iter().filter(stands_out).map(|(value, _)| value).collect()
}

/// Each year's values, as the logarithms of their sizes. A change of unit shifts these. A column of
/// either sign has its size in its spread.
fn log_sizes(entries: &[Entry], measure: Measure) -> BTreeMap<i32, Vec<f64>> {
    let mut by_year = BTreeMap::<i32, Vec<f64>>::new();
    entries.iter().for_each(|own| by_year.entry(own.year).or_default().push(own.value));
    let is_signed = entries.iter().any(|own| own.value < 0.0);
    by_year.retain(|_, values| {
        let (varies, centre) =
            (values.iter().any(|&x| x != values[0]), if is_signed { mean(values) } else { 0.0 });
        *values = values.iter().filter(|&&x| x != centre).map(|x| libm::log((x - centre).abs())).collect();
        // A covariate of the whole year, such as an anomaly, may be of any size.
        !values.is_empty() && (varies || measure != Measure::Covariate)
    });
    by_year
}

/// The years above, and those below, the level of most years, where jumps lead from one level to
/// another; each with the logarithm of its ratio to that level.
fn years_apart(entries: &[Entry], measure: Measure) -> Vec<(BTreeSet<i32>, f64)> {
    let by_year = log_sizes(entries, measure);
    let (logs, mut squares, mut freedom) = (Vec::from_iter(by_year.values()), 0.0, 0);
    let means: Vec<f64> = logs.iter().map(|own| mean(own)).collect();
    for (own, centre) in logs.iter().zip(&means) {
        squares += own.iter().map(|x| (x - centre).powi(2)).sum::<f64>();
        freedom += own.len() - 1;
    }
    let variance = squares / freedom.max(1) as f64;
    let error = |k: usize| (variance / logs[k].len() as f64 + variance / logs[k + 1].len() as f64).sqrt();
    let steps: Vec<f64> = means.windows(2).map(|pair| pair[1] - pair[0]).collect();
    // One slip makes up to two steps.
    let sizes = Sorted::new(steps.iter().map(|step| step.abs()));
    let ordinary = &sizes.values()[..steps.len().saturating_sub(2)];
    let roughness = ordinary.get(ordinary.len() / 2).copied().unwrap_or(0.0);
    // A catch follows the stock, and so may change by more than an effort or a covariate does.
    let [least, certain] = if measure == Measure::Catch { [7.0, 50.0] } else { [3.0, 20.0] }.map(libm::log);
    let is_jump = |&k: &usize| {
        let size = steps[k].abs();
        let is_of_pounds = measure == Measure::Catch
            && ordinary.len() >= 6
            && size > 6.0 * roughness
            && (size - libm::log(POUNDS_PER_KILOGRAM)).abs() < (2.0 * roughness).max(0.06);
        size > 5.0 * error(k) && (size > certain || size > least.max(4.0 * roughness) || is_of_pounds)
    };
    let jumps = (0..steps.len()).filter(is_jump).map(|k| steps[k].abs());
    let Some(smallest) = jumps.min_by(f64::total_cmp) else { return Vec::new() };
    // The way back from a slip is about as long as the way there.
    let mut levels = vec![0.0];
    for step in steps {
        levels.push(levels[levels.len() - 1] + if step.abs() > 0.6 * smallest { step } else { 0.0 });
    }
    let usual = Sorted::new(levels.iter().copied()).values()[(levels.len() - 1) / 2];
    let on_side = |sign: f64| {
        let apart = by_year.keys().zip(&levels).filter(|(_, level)| sign * (*level - usual) > 0.5 * smallest);
        let (years, ratios): (BTreeSet<i32>, Vec<f64>) =
            apart.map(|(year, level)| (year, level - usual)).unzip();
        (!years.is_empty()).then(|| (years, mean(&ratios)))
    };
    [1.0, -1.0].into_iter().filter_map(on_side).collect()
}

/// A few events that are far above all the others, as where some logbooks of a year are in another unit.
fn far_above(entries: &[Entry], column: usize) -> Option<Problem> {
    const GAP: f64 = 30.0;
    let sorted = Sorted::new(entries.iter().map(|own| own.value).filter(|&value| value > 0.0));
    let upper_half = &sorted.values()[sorted.values().len() / 2..];
    let below = upper_half.windows(2).find(|pair| pair[1] > GAP * pair[0] && upper_half.len() >= 15)?[0];
    let above: Vec<Entry> = entries.iter().copied().filter(|own| own.value > below).collect();
    let cause = format!(
        "{} is over {GAP} times any value but those of {}. Check the unit and the decimal mark there",
        above[0].value,
        whereabouts(&above)
    );
    Some(above[0].row.problem(column, cause))
}
