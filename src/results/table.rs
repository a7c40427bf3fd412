//! A table of results, for a CSV file, the terminal or the page.

use crate::words::{plain, significant};
use std::fmt::Write;

/// One value of a [`Table`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cell {
    /// A name, a label, or `TRUE` or `FALSE`.
    Text(String),
    /// A number; NaN if it is missing.
    Number(f64),
    /// A year, an age or a count.
    Whole(i64),
}

macro_rules! cell_from {
    ($($type:ty => |$value:ident| $cell:expr,)*) => {$(
        impl From<$type> for Cell {
            fn from($value: $type) -> Cell {
                $cell
            }
        }
    )*};
}

cell_from! {
    f64 => |x| Cell::Number(x),
    i32 => |n| Cell::Whole(n.into()),
    u64 => |n| Cell::Whole(n as i64),
    usize => |n| Cell::Whole(n as i64),
    bool => |truth| Cell::Text(if truth { "TRUE" } else { "FALSE" }.into()),
    &str => |text| Cell::Text(text.into()),
    &String => |text| Cell::Text(text.clone()),
    String => |text| Cell::Text(text),
}

impl<T: Into<Cell>> From<Option<T>> for Cell {
    fn from(value: Option<T>) -> Cell {
        value.map_or(Cell::Number(f64::NAN), Into::into)
    }
}

/// A row from values of any kind that a cell can hold.
macro_rules! row {
    ($($value:expr),* $(,)?) => { vec![$($crate::results::Cell::from($value)),*] };
}
pub(crate) use row;

/// A spreadsheet takes text that starts with one of these for a formula. An apostrophe goes in front.
const FORMULA_STARTS: [char; 7] = ['=', '+', '-', '@', '\t', '\r', '\''];

impl Cell {
    pub(crate) fn for_reading(&self) -> String {
        match self {
            Cell::Text(text) => plain(text),
            Cell::Number(x) => significant(*x, 4),
            Cell::Whole(n) => n.to_string(),
        }
    }

    fn csv(&self) -> String {
        let mut text = String::new();
        self.write_csv(&mut text);
        text
    }

    fn write_csv(&self, out: &mut String) {
        match self {
            Cell::Number(x) if x.is_nan() => out.push_str("NA"),
            Cell::Number(x) if x.is_infinite() => out.push_str(if *x > 0.0 { "Inf" } else { "-Inf" }),
            Cell::Number(x) => {
                let mut buffer = zmij::Buffer::new();
                let digits = buffer.format_finite(*x);
                out.push_str(digits.strip_suffix(".0").unwrap_or(digits));
            }
            Cell::Whole(n) => write!(out, "{n}").expect("a string takes any text"),
            Cell::Text(text)
                if text.starts_with(FORMULA_STARTS) || text.contains([',', '"', '\n', '\r', ';', '\t']) =>
            {
                let guard = if text.starts_with(FORMULA_STARTS) { "'" } else { "" };
                write!(out, "\"{guard}{}\"", text.replace('"', "\"\"")).expect("a string takes any text");
            }
            Cell::Text(text) => out.push_str(text),
        }
    }
}

/// A table of results. It displays as aligned columns.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Table {
    /// The names of the columns.
    pub columns: Vec<String>,
    /// The rows, each with a cell for every column.
    pub rows: Vec<Vec<Cell>>,
}

impl From<&Table> for Table {
    fn from(table: &Table) -> Table {
        table.clone()
    }
}

impl std::fmt::Display for Table {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(&self.to_text())
    }
}

impl Table {
    /// The numbers of a column, with NaN where a cell holds none; `None` if there is no such column.
    pub fn numbers(&self, column: &str) -> Option<Vec<f64>> {
        self.columns
            .iter()
            .any(|own| own == column)
            .then(|| self.iter().map(|row| row.number(column)).collect())
    }

    pub(crate) fn new<S: Into<String>>(columns: impl IntoIterator<Item = S>) -> Table {
        Table { columns: columns.into_iter().map(Into::into).collect(), rows: Vec::new() }
    }

    pub(crate) fn of<S: Into<String>>(
        columns: impl IntoIterator<Item = S>,
        rows: impl IntoIterator<Item = Vec<Cell>>,
    ) -> Table {
        let mut table = Table::new(columns);
        rows.into_iter().for_each(|row| table.push(row));
        table
    }

    pub(crate) fn push(&mut self, row: Vec<Cell>) {
        assert_eq!(row.len(), self.columns.len(), "a row must fill the columns {:?}", self.columns);
        self.rows.push(row);
    }

    /// The table as a result folder holds it. Numbers keep every digit.
    pub fn to_csv(&self) -> String {
        self.csv_with(&self.rows)
    }

    /// The header and these rows, which need not all be in memory at once.
    pub(crate) fn csv_with(&self, rows: impl IntoIterator<Item: AsRef<[Cell]>>) -> String {
        let mut out = String::with_capacity(self.rows.len() * self.columns.len() * 12);
        let mut write = |row: &[Cell]| {
            for (k, cell) in row.iter().enumerate() {
                cell.write_csv(&mut out);
                out.push(if k + 1 < row.len() { ',' } else { '\n' });
            }
        };
        write(&self.columns.iter().map(Cell::from).collect::<Vec<_>>());
        rows.into_iter().for_each(|row| write(row.as_ref()));
        out
    }

    /// Reads back what [`Table::to_csv`] wrote. Every cell is text until a [`Row`] is asked for a number.
    pub(crate) fn from_csv(bytes: &[u8]) -> Result<Table, csv::Error> {
        let unguarded = |text: &str| text.strip_prefix('\'').unwrap_or(text).to_string();
        let mut reader = csv::Reader::from_reader(bytes);
        let mut table = Table::new(reader.headers()?.iter().map(unguarded));
        for record in reader.records() {
            table.push(record?.iter().map(|text| Cell::Text(unguarded(text))).collect());
        }
        Ok(table)
    }

    /// The table with every cell as text, as [`Table::from_csv`] gives it.
    pub(crate) fn as_text(&self) -> Table {
        self.map(|cell| if let Cell::Text(_) = cell { cell.clone() } else { Cell::Text(cell.csv()) })
    }

    /// A table of text with its numbers as numbers again. A label such as `007` stays text.
    pub(crate) fn with_numbers(&self) -> Table {
        self.map(|cell| {
            let Cell::Text(text) = cell else { return cell.clone() };
            let number =
                text.parse().map(Cell::Whole).unwrap_or(Cell::Number(text.parse().unwrap_or(f64::NAN)));
            if number.csv() == *text { number } else { cell.clone() }
        })
    }

    /// A table for reading, fit to be saved. In its numeric columns `-0.25` and `+3%` become numbers, and `-` a missing
    /// one, since as text they would be guarded like formulas.
    pub(crate) fn with_signed_numbers(&self) -> Table {
        let mut table = self.clone();
        for column in (0..self.columns.len()).filter(|&column| self.is_numeric(column)) {
            for cell in table.rows.iter_mut().map(|row| &mut row[column]) {
                let Cell::Text(text) = &*cell else { continue };
                let percent = || format!("{}e-2", text.strip_suffix('%')?).parse().ok();
                let number = if text == "-" { Some(f64::NAN) } else { text.parse().ok().or_else(percent) };
                if let Some(number) = number.filter(|_| text.starts_with(['+', '-']) || text.ends_with('%')) {
                    *cell = Cell::Number(number);
                }
            }
        }
        table
    }

    fn map(&self, change: impl Fn(&Cell) -> Cell) -> Table {
        Table::of(&self.columns, self.rows.iter().map(|row| row.iter().map(&change).collect()))
    }

    /// Those of its columns that are named.
    pub(crate) fn only(&self, names: &[&str]) -> Table {
        let kept: Vec<usize> =
            (0..self.columns.len()).filter(|&k| names.contains(&self.columns[k].as_str())).collect();
        Table::of(
            kept.iter().map(|&k| &self.columns[k]),
            self.rows.iter().map(|row| kept.iter().map(|&k| row[k].clone()).collect()),
        )
    }

    /// Whether a column holds no words, and so is aligned to the right.
    pub(crate) fn is_numeric(&self, column: usize) -> bool {
        self.rows.iter().all(|row| match &row[column] {
            Cell::Text(text) => !text.starts_with(|c: char| !c.is_ascii_digit() && c != '-' && c != '+'),
            _ => true,
        })
    }

    /// Aligned columns for the terminal.
    pub(crate) fn to_text(&self) -> String {
        let header = self.columns.iter().map(|name| plain(name)).collect();
        let lines: Vec<Vec<String>> = std::iter::once(header)
            .chain(self.rows.iter().map(|row| row.iter().map(Cell::for_reading).collect()))
            .collect();
        let width = |column: usize| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0);
        let layout: Vec<_> =
            (0..self.columns.len()).map(|column| (width(column), self.is_numeric(column))).collect();
        let pad = |(text, &(width, right)): (&String, &(usize, bool))| {
            if right { format!("  {text:>width$}") } else { format!("  {text:<width$}") }
        };
        lines
            .iter()
            .map(|line| line.iter().zip(&layout).map(pad).collect::<String>().trim_end().to_string() + "\n")
            .collect()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = Row<'_>> + Clone {
        self.rows.iter().map(|cells| Row { columns: &self.columns, cells })
    }

    /// The rows whose cell in a column is this text.
    pub(crate) fn with<'a>(
        &'a self,
        column: &'a str,
        text: &'a str,
    ) -> impl Iterator<Item = Row<'a>> + Clone {
        self.iter().filter(move |row| row.text(column) == text)
    }

    /// A column's distinct texts, in order of appearance.
    pub(crate) fn distinct(&self, column: &str) -> Vec<&str> {
        let mut seen = std::collections::HashSet::new();
        self.iter().map(|row| row.text(column)).filter(|text| seen.insert(*text)).collect()
    }
}

/// A row, read by the names of its columns.
#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    columns: &'a [String],
    cells: &'a [Cell],
}

impl<'a> Row<'a> {
    fn cell(self, column: &str) -> Option<&'a Cell> {
        self.cells.get(self.columns.iter().position(|name| name == column)?)
    }

    /// Empty unless the cell is text.
    pub(crate) fn text(self, column: &str) -> &'a str {
        if let Some(Cell::Text(text)) = self.cell(column) { text } else { "" }
    }

    /// NaN if the cell is missing or no number.
    pub(crate) fn number(self, column: &str) -> f64 {
        match self.cell(column) {
            Some(Cell::Number(x)) => *x,
            Some(Cell::Whole(n)) => *n as f64,
            _ => self.text(column).parse().unwrap_or(f64::NAN),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_stays_text_and_numbers_keep_every_digit() {
        let table =
            Table::of(["=a", "b"], [row!["=1+1", -0.1 - 0.2], row!["<b>&\",", f64::NAN], row!["'x", 3.0]]);
        let csv = table.to_csv();
        assert_eq!(csv, "\"'=a\",b\n\"'=1+1\",-0.30000000000000004\n\"<b>&\"\",\",NA\n\"''x\",3\n");
        let read = Table::from_csv(csv.as_bytes()).unwrap();
        assert_eq!(read.distinct("=a"), ["=1+1", "<b>&\",", "'x"]);
        assert_eq!(read.iter().next().unwrap().number("b"), -0.1 - 0.2);
    }

    #[test]
    fn numbers_for_reading() {
        assert_eq!(
            [0.236497, 9.99996, 362193.7, 1.2e-7].map(|x| significant(x, 4)),
            ["0.2365", "10.00", "362194", "1.200e-7"]
        );
    }
}
