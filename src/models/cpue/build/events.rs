//! The table of fishing events: its filters, and the ledger of what they leave out.

use crate::input::scalars::whole;
use crate::input::table::{Row, Table};
use crate::input::{At, Either, Named, Place, Problem, quoted, section};
use crate::words;
use std::collections::{BTreeMap, BTreeSet};

section! {
    /// A test of a column. A missing value fails it.
    struct Condition {
        /// The least value kept.
        from: Option<f64>,
        /// The largest value kept.
        to: Option<f64>,
        /// Keeps only values above this.
        above: Option<f64>,
        /// Keeps only values below this.
        below: Option<f64>,
        /// Values to drop.
        not: Vec<String> = Vec::new(),
    }
}

/// The values to keep, or a condition.
pub(crate) type Filter = Either<Vec<String>, Condition>;

fn passes(row: Row, column: usize, filter: &Filter) -> Result<bool, Problem> {
    match filter {
        Either::Plain(values) => row.holds(column, values),
        Either::Map(test) if row.is_missing(column) || row.holds(column, &test.not)? => Ok(false),
        Either::Map(Condition { from: None, to: None, above: None, below: None, .. }) => Ok(true),
        Either::Map(Condition { from, to, above, below, .. }) => row.required(column).map(|x| {
            from.is_none_or(|end| x >= end)
                && to.is_none_or(|end| x <= end)
                && above.is_none_or(|end| x > end)
                && below.is_none_or(|end| x < end)
        }),
    }
}

pub(crate) struct Events<'a> {
    pub table: &'a Table,
    pub year_column: usize,
    pub rows: Vec<Row<'a>>,
    /// How many events were left after each step.
    pub counts: Vec<(String, usize)>,
    /// The columns that formulas have read as numbers.
    pub covariates: BTreeSet<usize>,
    pub warnings: Vec<Problem>,
}

impl<'a> Events<'a> {
    /// Every row of a table that need have no year, as a grid's cells.
    pub(crate) fn of_rows(table: &'a Table) -> Events<'a> {
        Events {
            table,
            year_column: 0,
            rows: table.rows().collect(),
            counts: vec![("reading the table".into(), table.rows().count())],
            covariates: BTreeSet::new(),
            warnings: Vec::new(),
        }
    }

    pub(crate) fn new(table: &'a Table, year: &At<String>) -> Result<Events<'a>, Problem> {
        let mut events = Events::of_rows(table);
        events.year_column = events.column(year, &year.place)?;
        Ok(events)
    }

    /// A row's year, if it has one.
    pub(crate) fn year_of(&self, row: Row) -> Option<i32> {
        whole(row.number(self.year_column).ok()??)
    }

    /// `place` is where the model file names it.
    pub(crate) fn column(&self, name: &str, place: &Place) -> Result<usize, Problem> {
        self.table
            .column(name)
            .map_err(|problem| place.problem(format!("in {}, {}", problem.place.source, problem.cause)))
    }

    /// Keeps the events that pass, and enters `reason` in the ledger for the others.
    pub(crate) fn keep(
        &mut self,
        step: String,
        reason: &str,
        passes: &[bool],
        place: &Place,
    ) -> Result<(), Problem> {
        self.rows
            .iter()
            .zip(passes)
            .filter(|(_, passes)| !**passes)
            .for_each(|(row, _)| row.left_out(reason));
        self.rows =
            self.rows.iter().zip(passes).filter(|(_, passes)| **passes).map(|(&row, _)| row).collect();
        if self.rows.is_empty() {
            return Err(place.problem(format!("no events are left after {step}")));
        }
        self.counts.push((step, self.rows.len()));
        Ok(())
    }

    /// Applies the tests under `keep`. Warns of years that lose most of their events to missing values.
    pub(crate) fn filter_all(&mut self, filters: &Named<Filter>) -> Result<(), Problem> {
        let mut tests = Vec::new();
        for (name, filter) in &filters.0 {
            let column = self.column(name, &filter.place)?;
            self.filter(name, column, filter)?;
            tests.push((name, column, filter));
        }
        let is_wanted = |row: &Row| {
            let allows = |&(_, column, filter): &(_, usize, &At<Filter>)| {
                row.is_missing(column) || passes(*row, column, filter) == Ok(true)
            };
            tests.iter().all(allows)
        };
        let wanted: Vec<Row> = self.table.rows().filter(is_wanted).collect();
        for &(name, column, filter) in &tests {
            let mut surplus = BTreeMap::<i32, i64>::new();
            for (year, row) in wanted.iter().filter_map(|&row| Some((self.year_of(row)?, row))) {
                let is_lost = row.is_missing(column) && passes(row, column, filter) != Ok(true);
                *surplus.entry(year).or_default() += if is_lost { 1 } else { -1 };
            }
            surplus.retain(|_, lost| *lost > 0);
            if !surplus.is_empty() {
                self.warnings.push(filter.place.problem(format!(
                    "most events of {} have no value in {}, and are left out. The index rests on the others, and \
                     lacks a year that has none; fill the values in, or do without this column",
                    words::years(surplus.into_keys()),
                    quoted(name)
                )));
            }
        }
        Ok(())
    }

    fn filter(&mut self, name: &str, column: usize, filter: &At<Filter>) -> Result<(), Problem> {
        let (Either::Plain(listed) | Either::Map(Condition { not: listed, .. })) = &filter.value;
        for value in listed {
            if self.table.rows().all(|row| row.holds(column, &[value]) == Ok(false)) {
                self.warnings.push(filter.place.problem(format!(
                    "no event has {} in {}",
                    quoted(value),
                    quoted(name)
                )));
            }
        }
        let passed: Vec<bool> =
            self.rows.iter().map(|&row| passes(row, column, filter)).collect::<Result<_, _>>()?;
        let no_value = format!("no value in {}, which `keep` tests", quoted(name));
        let failed =
            self.rows.iter().zip(&passed).filter(|(row, passed)| !**passed && row.is_missing(column));
        failed.for_each(|(row, _)| row.left_out(&no_value));
        let reason = format!("the value in {} fails the test under `keep`", quoted(name));
        self.keep(format!("the filter on {name}"), &reason, &passed, &filter.place)
    }

    /// A column whose every value must pass a test.
    pub(crate) fn numbers(
        &self,
        name: &At<String>,
        rule: &str,
        holds: fn(f64) -> bool,
    ) -> Result<Vec<f64>, Problem> {
        let column = self.column(name, &name.place)?;
        let checked = |&row: &Row| {
            number(row, column).and_then(|x| {
                if holds(x) { Ok(x) } else { Err(row.problem(column, format!("{x} must be {rule}"))) }
            })
        };
        self.rows.iter().map(checked).collect()
    }
}

pub(crate) fn missing(row: Row, column: usize) -> Problem {
    row.problem(
        column,
        "the value is missing; write 0 if it is zero, or to drop such events, name the column under `keep` with the test `{}`",
    )
}

pub(crate) fn number(row: Row, column: usize) -> Result<f64, Problem> {
    row.number(column)?.ok_or_else(|| missing(row, column))
}
