//! The Lowestoft files: tables by year and age, and the surveys.

use crate::import::Text;
use crate::import::text::{Line, whole};
use crate::input::{Place, Problem, Problems, limits, quoted};
use std::ops::RangeInclusive;

pub(super) struct Table {
    /// The line of its years.
    pub place: Place,
    pub years: RangeInclusive<i32>,
    /// -1 for an index without ages.
    pub ages: RangeInclusive<i32>,
    pub rows: Vec<Vec<f64>>,
}

pub(super) struct Fleet {
    pub name: String,
    pub timing: f64,
    pub values: Table,
    pub weights: Option<Table>,
}

impl Table {
    pub(super) fn get(&self, year: i32, age: i32) -> Option<f64> {
        let value = || self.rows[(year - self.years.start()) as usize][(age - self.ages.start()) as usize];
        (self.years.contains(&year) && self.ages.contains(&age)).then(value).filter(|value| !value.is_nan())
    }

    pub(super) fn has_ages(&self) -> bool {
        *self.ages.start() >= 0
    }
}

fn span(line: &Line, noun: &str, least: i32, most: usize) -> Result<RangeInclusive<i32>, Problem> {
    let ends = line.numbers(2, &format!("the first and last {noun}"))?;
    let first = whole(ends[0], least..=9999, &line.place, &format!("the first {noun}"))?;
    Ok(first
        ..=whole(
            ends[1],
            first..=if first < 0 { first } else { first + most as i32 - 1 },
            &line.place,
            &format!("the last {noun}"),
        )?)
}

/// So many rows, of which only the first `width` numbers count.
fn rows<'a>(
    text: &Text,
    lines: &mut impl Iterator<Item = Line<'a>>,
    [count, width]: [usize; 2],
    what: &str,
    problems: &mut Problems,
) -> Result<Vec<Vec<f64>>, Problem> {
    let lines = Vec::from_iter(lines.take(count));
    if let Some(long) = lines.iter().find(|line| line.words().count() > width) {
        problems.warn(
            &long.place,
            "the columns beyond the last age are dropped, as SAM drops them, and not added to it",
        );
    }
    let rows: Vec<_> = lines.iter().map(|line| line.numbers(width, what)).collect::<Result<_, _>>()?;
    if rows.len() == count {
        Ok(rows)
    } else {
        Err(text.lacks(&format!("its last year; it has {} of {count} rows", rows.len())))
    }
}

pub(super) fn table(text: &Text, problems: &mut Problems) -> Option<Table> {
    let mut lines = text.lines().filter(|line| line.place.line > 1 && line.words().next().is_some());
    let mut read = || {
        let header = Vec::from_iter(lines.by_ref().take(4));
        let [_, of_years, of_ages, of_layout] = &header[..] else {
            return Err(text.lacks("its years, its ages and its layout code"));
        };
        let (years, ages) =
            (span(of_years, "year", 0, limits::YEARS)?, span(of_ages, "age", -1, limits::AGES)?);
        let (count, width) = (years.clone().count(), ages.clone().count());
        let shape = match of_layout.numbers(1, "the layout code")?[0] {
            1.0 => [count, width],
            2.0 => [1, width],
            3.0 => [1, 1],
            5.0 => [count, 1],
            other => {
                return Err(of_layout
                    .place
                    .problem(format!("the layout code {other} is not supported; it must be 1, 2, 3 or 5")));
            }
        };
        let given = rows(text, &mut lines, shape, "a row of the table", problems)?;
        if let Some(extra) = lines.next() {
            problems.warn(
                &extra.place,
                "from this line on, the file is beyond the table's last year, and is not read",
            );
        }
        let rows =
            (0..count).map(|year| (0..width).map(|age| given[year % shape[0]][age % shape[1]]).collect());
        Ok(Table { place: of_years.place.clone(), years, ages, rows: rows.collect() })
    };
    let table = read();
    problems.keep(table)
}

/// The count of surveys on the second line is often wrong, so they are read to the end.
pub(super) fn surveys(text: &Text, problems: &mut Problems) -> Option<Vec<Fleet>> {
    let (mut lines, mut all) =
        (text.lines().filter(|line| line.place.line > 1).skip(1).peekable(), Vec::new());
    let is_name = |line: &Line| {
        line.text.starts_with(|c: char| c.is_alphabetic() || c == '#') && line.words().next() != Some("NA")
    };
    while let Some(first) = lines.next() {
        let name = std::iter::from_fn(|| lines.next_if(is_name)).last().unwrap_or(first);
        if lines.peek().is_none() && name.text.starts_with('#') {
            break;
        }
        let mut read = || {
            is_name(&name).then_some(()).ok_or_else(|| {
                name.place.problem("a survey's name should be here; the one before has more rows than years")
            })?;
            let mut lines = lines.by_ref().filter(|line| line.words().next().is_some());
            let header = Vec::from_iter(lines.by_ref().take(3));
            let [of_years, of_times, of_ages] = &header[..] else {
                return Err(text.lacks(&format!("the years and ages of {}", quoted(name.text))));
            };
            let (years, ages) =
                (span(of_years, "year", 0, limits::YEARS)?, span(of_ages, "age", -1, limits::AGES)?);
            let times = of_times.numbers(4, "two codes, and the survey's start and end")?;
            let timing = Some(0.5 * (times[2] + times[3])).filter(|time| (0.0..=1.0).contains(time));
            let timing = timing.ok_or_else(|| {
                of_times.place.problem("a survey's start and end are fractions of the year")
            })?;
            let given = rows(
                text,
                &mut lines,
                [years.clone().count(), 1 + ages.clone().count()],
                "the effort and a value for each age",
                problems,
            )?;
            let per_effort = |row: &Vec<f64>| {
                row[1..].iter().map(|value| if row[0] > 0.0 { value / row[0] } else { f64::NAN }).collect()
            };
            let values = Table {
                place: of_years.place.clone(),
                years,
                ages,
                rows: given.iter().map(per_effort).collect(),
            };
            Ok(Fleet { name: name.text.trim_start_matches('#').trim().into(), timing, values, weights: None })
        };
        let fleet = read();
        all.push(problems.keep(fleet)?);
        problems.require(
            all.len() < limits::FLEETS,
            &name.place,
            format_args!("there are more surveys than the limit of {}", limits::FLEETS),
        )?;
    }
    Some(all)
}
