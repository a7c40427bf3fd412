//! The one reader of tables, in whatever form a spreadsheet, R or a colleague saved them.

mod copy;
mod delimited;
mod labels;
mod layout;
mod ledger;
mod numbers;
mod record;
mod row;
#[cfg(test)]
mod silence_tests;
mod source;
#[cfg(test)]
mod tests;
#[cfg(feature = "workbooks")]
mod workbook;

pub(crate) use labels::{loosely, without_zero_fraction};
pub(crate) use ledger::Account;
pub(crate) use row::Row;
pub(crate) use source::{FileSpec, Tables, parse_file};

use super::{Place, Problem, limits, quoted};
use crate::words::suggestion;
use labels::{Na, Spellings};
use numbers::Style;
use record::{Cell, Flag, Record};
use std::collections::HashSet;
use std::sync::{Mutex, OnceLock, PoisonError};

pub(crate) struct Table {
    /// The header's line.
    pub place: Place,
    /// The columns' names as written.
    pub header: Vec<String>,
    keys: Vec<String>,
    columns: Vec<Column>,
    records: Vec<Record>,
    /// The lines that are not data, each with the reason.
    passed_over: Vec<(usize, &'static str)>,
    warnings: Mutex<Vec<Problem>>,
    style: Style,
    /// The codes that the model file says mean "missing".
    missing: Vec<String>,
    /// A hash of the file's bytes.
    pub digest: String,
}

#[derive(Default)]
struct Column {
    /// Most of the cells that hold something are numbers.
    is_numeric: bool,
    /// The model has asked for one of its cells.
    read: Flag,
    spellings: OnceLock<Spellings>,
    na: OnceLock<Na>,
}

/// A column's name without regard to case, padding, or how its words are joined.
pub(crate) fn key(name: &str) -> String {
    name.to_lowercase()
        .split(|c: char| c.is_whitespace() || "._-".contains(c))
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join("_")
}

impl Table {
    /// From records that each have a cell for every name in the header.
    fn new(place: Place, header: Vec<String>, records: Vec<Record>, style: Style) -> Result<Table, Problem> {
        let keys: Vec<String> = header.iter().map(|name| key(name)).collect();
        let mut seen = HashSet::new();
        if let Some(repeated) = keys.iter().position(|key| !key.is_empty() && !seen.insert(key)) {
            return Err(place.problem(format!("the column {} is repeated", quoted(&header[repeated]))));
        }
        let column = |k: usize| {
            let filled = records.iter().map(|record| &record.cells[k]).filter(|cell| !cell.is_blank());
            let lead: isize = filled.take(1000).map(|cell| if cell.number.is_some() { 1 } else { -1 }).sum();
            Column { is_numeric: lead > 0, ..Column::default() }
        };
        Ok(Table {
            columns: (0..header.len()).map(column).collect(),
            place,
            header,
            keys,
            records,
            passed_over: Vec::new(),
            warnings: Mutex::default(),
            style,
            missing: Vec::new(),
            digest: String::new(),
        })
    }

    pub(crate) fn find(&self, name: &str) -> Option<usize> {
        let wanted = key(name);
        self.keys.iter().position(|key| *key == wanted && !key.is_empty())
    }

    pub(crate) fn column(&self, name: &str) -> Result<usize, Problem> {
        self.find(name).ok_or_else(|| {
            let named = self.header.iter().filter(|name| !name.is_empty() && bin_value(name).is_none());
            self.place.problem(format!("there is no column {}{}", quoted(name), suggestion(name, named)))
        })
    }

    /// The column that says whose each row is, if there is one.
    pub(crate) fn owner_column(&self) -> Option<usize> {
        // In a wide table, such a name may be that of a series: varying numbers, one for each year.
        let distinct =
            |column: usize| self.cells(column).map(|cell| &cell.text).collect::<HashSet<_>>().len();
        let is_series = |column: usize| {
            self.cells(column).all(|cell| {
                cell.number.is_some()
                    || cell.is_blank()
                    || self.missing.iter().any(|code| **code == *cell.text)
            }) && distinct(column) > 1
                && self.find("year").is_some_and(|year| distinct(year) == self.records.len())
        };
        ["fleet", "survey", "series", "zone"]
            .iter()
            .find_map(|name| self.find(name).filter(|&column| !is_series(column)))
    }

    /// The columns that are named by an age or a length, in increasing order.
    pub(crate) fn bins(&self) -> Vec<(f64, usize)> {
        // R reads a nameless column as "X", and numbers further ones "X.1" and so on.
        let mut bins: Vec<_> = self
            .header
            .iter()
            .enumerate()
            .filter_map(|(column, name)| Some((bin_value(name)?, column)))
            .collect();
        bins.sort_by(|a, b| a.0.total_cmp(&b.0));
        bins
    }

    pub(crate) fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.records.iter().map(|record| Row { table: self, record })
    }

    fn cells(&self, column: usize) -> impl Iterator<Item = &Cell> {
        self.records.iter().map(move |record| &record.cells[column])
    }

    fn na(&self, column: usize) -> Na {
        *self.columns[column].na.get_or_init(|| Na::in_column(&self.records, column, &self.keys[column]))
    }

    pub(crate) fn warn(&self, warning: Problem) {
        let mut warnings = self.warnings.lock().unwrap_or_else(PoisonError::into_inner);
        if warnings.len() < limits::PROBLEMS && !warnings.contains(&warning) {
            warnings.push(warning);
        }
    }

    /// The doubts about the file as a whole, and about the columns that have been read.
    pub(crate) fn warnings(&self) -> Vec<Problem> {
        let mut warnings = self.warnings.lock().unwrap_or_else(PoisonError::into_inner).clone();
        warnings.extend((0..self.header.len()).filter_map(|column| self.doubt_of_column(column)));
        warnings
    }

    fn doubt_of_column(&self, column: usize) -> Option<Problem> {
        let (own, name) = (&self.columns[column], &self.header[column]);
        // The first column is nameless where R wrote row names.
        if name.is_empty() && column > 0 && own.is_numeric {
            let cause = format!("column {} has numbers but no name, so it is not read; name it", column + 1);
            return Some(self.place.problem(cause));
        }
        let mut rows = own.read.is_raised().then(|| self.rows().filter(|row| !row.is_missing(column)))?;
        rows.find_map(|row| match &row.record.cells[column] {
            cell if cell.is_error() && !own.is_numeric => Some(row.problem(
                column,
                format!(
                    "{} is a spreadsheet's error value, but is read as a label; mend it",
                    quoted(&cell.text)
                ),
            )),
            cell if &*cell.text == "NA" && self.na(column) == Na::Country => Some(row.problem(
                column,
                "`NA` is read as the code of Namibia; if it means a missing value, write \
                 `file: {path: .., missing: NA}` in the model file",
            )),
            _ => None,
        })
    }
}

/// The number in a column's name such as `5`, `25+`, `age 5`, or R's `X5` and `X25.`.
fn bin_value(name: &str) -> Option<f64> {
    let name = name.to_lowercase();
    let bare =
        ["length", "len", "age", "x"].iter().find_map(|prefix| name.strip_prefix(prefix)).unwrap_or(&name);
    let bare = if name.starts_with('x') { bare } else { bare.trim_start_matches([' ', '_', '.']) };
    let bare = bare.trim_end_matches(['+', '.']).replace(',', ".");
    super::scalars::finite(&bare).filter(|_| bare.starts_with(|c: char| c.is_ascii_digit()))
}
