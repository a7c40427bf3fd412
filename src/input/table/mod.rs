//! The one reader of tables, in whatever form a spreadsheet, R or a colleague saved them.

mod delimited;
mod numbers;
mod source;
#[cfg(test)]
mod tests;
mod workbook;

pub(super) use source::{FileSpec, Tables, parse_file};

use super::limits;
use super::problem::{Place, Problem, quoted, suggestion};
use super::values::whole;
use numbers::Style;

/// A row as it was split, before the header is known.
struct Record {
    line: usize,
    cells: Vec<Cell>,
}

#[derive(Clone)]
struct Cell {
    text: Box<str>,
    /// Known at once in a workbook, and in a text file once its style of numbers is.
    number: Option<f64>,
}

pub(super) struct Table {
    /// The header's line.
    pub place: Place,
    /// The columns' names as written.
    pub header: Vec<String>,
    keys: Vec<String>,
    records: Vec<Record>,
    style: Style,
    /// The codes that the model file says mean "missing".
    missing: Vec<String>,
    /// A hash of the file's bytes.
    pub digest: String,
}

/// A column's name without regard to case, padding, or how its words are joined.
pub(super) fn key(name: &str) -> String {
    name.to_lowercase()
        .split(|c: char| c.is_whitespace() || "._-".contains(c))
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join("_")
}

/// A label without regard to case or a final stop.
pub(super) fn loosely(label: &str) -> String {
    label.trim_end_matches('.').to_lowercase()
}

impl Cell {
    fn new(text: &str) -> Cell {
        Cell { text: text.trim().into(), number: None }
    }
}

impl Record {
    /// The count of cells up to the last that holds something.
    fn filled(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.text.is_empty()).map_or(0, |last| last + 1)
    }

    fn has_a_number(&self) -> bool {
        let could_be =
            |text: &str| text.contains(|c: char| c.is_ascii_digit()) && !text.contains(char::is_alphabetic);
        self.cells.iter().any(|cell| could_be(&cell.text) || super::values::finite(&cell.text).is_some())
    }

    fn is_blank_or_comment(&self) -> bool {
        self.filled() == 0 || self.cells[0].text.starts_with('#')
    }
}

/// The first record that names the `landmark` column and has a row with numbers under it. Whatever
/// stands above it is a title. With `units`, a row of words stands between the two, which is safe to
/// pass over only where every true row has a year or an age.
fn find_header(records: &[Record], landmark: &str, units: bool) -> Option<usize> {
    let landmark = key(landmark);
    let names_it = |record: &Record| record.cells.iter().any(|cell| key(&cell.text) == landmark);
    let is_header = |&k: &usize| {
        let Some([header, between @ .., first_row]) = records.get(k..k + 2 + usize::from(units)) else {
            return false;
        };
        let is_units =
            |row: &Record| ["year", "age"].contains(&&*landmark) && !row.has_a_number() && !names_it(row);
        header.filled() >= 2
            && names_it(header)
            && between.iter().all(is_units)
            && first_row.has_a_number()
            && !names_it(first_row)
    };
    (0..records.len().min(limits::HEADER_LINES)).find(is_header)
}

impl Table {
    /// From records without blanks or comments, the first of which is the header.
    fn new(
        mut records: Vec<Record>,
        file: &Place,
        style: impl FnOnce(&[Record]) -> Style,
    ) -> Result<Table, Problem> {
        let mut header = records.remove(0);
        let (place, width) = (file.line(header.line), header.filled());
        // R's write.table leaves the column of row names out of the header.
        if header.cells.len() == width && has_row_names(&records, width) {
            header.cells.insert(0, Cell::new(""));
        }
        let width = header.filled();
        if let Some(ragged) =
            records.iter().find(|record| record.cells.len() < width || record.filled() > width)
        {
            let count = if ragged.cells.len() < width { ragged.cells.len() } else { ragged.filled() };
            let cause = format!(
                "this row has {count} cells, but the header on line {} has {width} columns",
                place.line
            );
            return Err(file.line(ragged.line).problem(cause));
        }
        let header: Vec<String> = header.cells[..width].iter().map(|cell| cell.text.to_string()).collect();
        let keys: Vec<String> = header.iter().map(|name| key(name)).collect();
        let mut seen = std::collections::HashSet::new();
        if let Some(repeated) = keys.iter().position(|key| !key.is_empty() && !seen.insert(key)) {
            return Err(place.problem(format!("the column {} is repeated", quoted(&header[repeated]))));
        }
        let style = style(&records);
        for cell in
            records.iter_mut().flat_map(|record| &mut record.cells).filter(|cell| cell.number.is_none())
        {
            cell.number = style.parse(&cell.text).ok();
        }
        Ok(Table { place, header, keys, records, style, missing: Vec::new(), digest: String::new() })
    }

    pub(super) fn find(&self, name: &str) -> Option<usize> {
        let wanted = key(name);
        self.keys.iter().position(|key| *key == wanted && !key.is_empty())
    }

    pub(super) fn column(&self, name: &str) -> Result<usize, Problem> {
        self.find(name).ok_or_else(|| {
            let named = self.header.iter().filter(|name| !name.is_empty() && bin_value(name).is_none());
            self.place.problem(format!("there is no column {}{}", quoted(name), suggestion(name, named)))
        })
    }

    /// The column that says whose each row is, if there is one.
    pub(super) fn owner_column(&self) -> Option<usize> {
        // In a wide table, such a name may be that of a series: varying numbers, one for each year.
        let distinct = |column: usize| {
            self.rows().map(|row| row.text(column)).collect::<std::collections::HashSet<_>>().len()
        };
        let is_series = |column: usize| {
            self.rows().all(|row| row.record.cells[column].number.is_some() || row.is_missing(column))
                && distinct(column) > 1
                && self.find("year").is_some_and(|year| distinct(year) == self.records.len())
        };
        ["fleet", "survey", "series", "zone"]
            .iter()
            .find_map(|name| self.find(name).filter(|&column| !is_series(column)))
    }

    /// The columns that are named by an age or a length, in increasing order.
    pub(super) fn bins(&self) -> Vec<(f64, usize)> {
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

    pub(super) fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.records.iter().map(|record| Row { table: self, record })
    }
}

fn has_row_names(records: &[Record], width: usize) -> bool {
    let mut names = std::collections::HashSet::new();
    records.iter().any(|record| record.filled() > width)
        && records.iter().all(|record| record.cells.len() == width + 1 && names.insert(&record.cells[0].text))
}

/// The number in a column's name such as `5`, `25+`, `age 5`, or R's `X5` and `X25.`.
fn bin_value(name: &str) -> Option<f64> {
    let name = name.to_lowercase();
    let bare =
        ["length", "len", "age", "x"].iter().find_map(|prefix| name.strip_prefix(prefix)).unwrap_or(&name);
    let bare = if name.starts_with('x') { bare } else { bare.trim_start_matches([' ', '_', '.']) };
    let bare = bare.trim_end_matches(['+', '.']).replace(',', ".");
    super::values::finite(&bare).filter(|_| bare.starts_with(|c: char| c.is_ascii_digit()))
}

#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    table: &'a Table,
    record: &'a Record,
}

impl<'a> Row<'a> {
    pub(super) fn place(self) -> Place {
        self.table.place.line(self.record.line)
    }

    pub(super) fn text(self, column: usize) -> &'a str {
        &self.record.cells[column].text
    }

    /// Whether a cell is one of these texts, or the same number. A near miss is probably a slip.
    pub(super) fn holds(self, column: usize, texts: &[impl AsRef<str>]) -> Result<bool, Problem> {
        let (cell, mut texts) = (&self.record.cells[column], texts.iter().map(AsRef::as_ref));
        if texts.clone().any(|text| {
            *cell.text == *text || (cell.number.is_some() && cell.number == super::values::finite(text))
        }) {
            return Ok(true);
        }
        let near = texts.find(|text| cell.number.is_none() && loosely(text) == loosely(&cell.text));
        near.map_or(Ok(false), |text| Err(self.near_miss(column, text)))
    }

    pub(super) fn near_miss(self, column: usize, other: &str) -> Problem {
        self.problem(
            column,
            format!(
                "{} differs from {} only in case or a final stop; spell them alike",
                quoted(self.text(column)),
                quoted(other)
            ),
        )
    }

    pub(super) fn problem(self, column: usize, cause: impl std::fmt::Display) -> Problem {
        self.place().problem(format!("in the column {}, {cause}", quoted(&self.table.header[column])))
    }

    /// Whether a cell is empty, NA, or a code that the model file says means "missing".
    pub(super) fn is_missing(self, column: usize) -> bool {
        let cell = &self.record.cells[column];
        let is_code = |code: &String| {
            **code == *cell.text || (cell.number.is_some() && super::values::finite(code) == cell.number)
        };
        let is_blank =
            || ["", "NA", "N/A", "#N/A", "NaN"].iter().any(|blank| blank.eq_ignore_ascii_case(&cell.text));
        (cell.number.is_none() && is_blank()) || self.table.missing.iter().any(is_code)
    }

    /// A cell's number; none if it is missing.
    pub(super) fn number(self, column: usize) -> Result<Option<f64>, Problem> {
        let cell = &self.record.cells[column];
        match cell.number {
            _ if self.is_missing(column) => Ok(None),
            Some(code @ (-99.0 | -999.0 | -9999.0 | -99999.0)) => {
                let cause = format!(
                    "{code} may mean a missing value. If so, write `file: {{path: .., missing: {code}}}` in the model file, or NA here"
                );
                Err(self.problem(column, cause))
            }
            Some(number) => Ok(Some(number)),
            None => Err(self.problem(column, self.table.style.parse(&cell.text).err().unwrap_or_default())),
        }
    }

    pub(super) fn required(self, column: usize) -> Result<f64, Problem> {
        self.number(column)?.ok_or_else(|| self.problem(column, "the value is missing"))
    }

    /// A year or an age. The last age may be marked as a plus group.
    pub(super) fn whole(self, column: usize) -> Result<i32, Problem> {
        let plus_group = self.text(column).strip_suffix('+').and_then(super::values::finite);
        let number = plus_group.map_or_else(|| self.required(column), Ok)?;
        whole(number).ok_or_else(|| {
            self.problem(column, format!("{} is not a whole number", quoted(self.text(column))))
        })
    }
}
