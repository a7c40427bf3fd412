//! A row of a table, and its cells as labels and numbers.

use super::labels::Spellings;
use super::record::{Cell, Record};
use super::{Table, loosely, without_zero_fraction};
use crate::input::scalars::{finite, truth, whole};
use crate::input::{Place, Problem, quoted};

#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    pub(crate) table: &'a Table,
    pub(crate) record: &'a Record,
}

impl<'a> Row<'a> {
    pub(crate) fn place(self) -> Place {
        self.table.place.line(self.record.line)
    }

    /// Enters in the ledger that the model uses this row, whatever else left it out.
    pub(crate) fn used(self) {
        self.record.mark.used.raise();
    }

    /// Enters in the ledger why this row is left out. The first reason stays.
    pub(crate) fn left_out(self, reason: &str) {
        self.record.mark.reason.get_or_init(|| reason.into());
    }

    fn cell(self, column: usize) -> &'a Cell {
        self.table.columns[column].read.raise();
        &self.record.cells[column]
    }

    pub(crate) fn text(self, column: usize) -> &'a str {
        &self.cell(column).text
    }

    /// Whether a cell is one of these labels. A near miss is probably a slip.
    pub(crate) fn holds(self, column: usize, texts: &[impl AsRef<str>]) -> Result<bool, Problem> {
        let (cell, mut texts) = (self.cell(column), texts.iter().map(AsRef::as_ref));
        if texts.clone().any(|text| *cell.text == *text || self.is_truth(column, text)) {
            return Ok(true);
        }
        if let Some(number) = cell.number {
            let mut equal = texts.filter(|text| finite(text) == Some(number));
            return Ok(equal.any(|text| self.is_spelling_of(column, number, text)));
        }
        let near = texts.find(|text| loosely(text) == loosely(&cell.text));
        near.map_or(Ok(false), |text| Err(self.near_miss(column, text)))
    }

    fn spellings(self, column: usize) -> &'a Spellings {
        self.table.columns[column].spellings.get_or_init(|| Spellings::new(&self.table.records, column))
    }

    /// Whether a cell is the `TRUE` or `FALSE` of R or a spreadsheet, and `text` is the same in YAML's
    /// words. It is not, if some cell of the column is written as `text`.
    fn is_truth(self, column: usize, text: &str) -> bool {
        let own = self.text(column);
        matches!(own, "TRUE" | "FALSE")
            && truth(own) == truth(text)
            && !self.spellings(column).truths.contains(text)
    }

    /// Whether a cell is the label `text`, which is the same number in another spelling. `1.0` is `1`.
    /// `007` is `7` only if no cell of the column is written `7`.
    fn is_spelling_of(self, column: usize, number: f64, text: &str) -> bool {
        let (own, wanted) = (self.text(column), without_zero_fraction(text));
        if without_zero_fraction(own) == wanted {
            return true;
        }
        let spellings = self.spellings(column);
        let is_apart = spellings.of(number).any(|spelling| without_zero_fraction(spelling) == wanted);
        let (name, shown, given) = (quoted(&self.table.header[column]), quoted(own), quoted(text));
        if is_apart {
            self.table.warn(self.table.place.problem(format!(
                "the column {name} has both {given} and {shown}, and the model file's {given} means only \
                 the first; if they are one label, spell them alike"
            )));
        } else if !spellings.is_formatted && own.replace(',', ".") != text {
            self.table.warn(self.table.place.problem(format!(
                "the column {name} has no {given}, so {shown}, the same number, is taken for it; if that \
                 is meant, write it so in the model file"
            )));
        }
        !is_apart
    }

    pub(crate) fn near_miss(self, column: usize, other: &str) -> Problem {
        self.problem(
            column,
            format!(
                "{} differs from {} only in case or a final stop; spell them alike",
                quoted(self.text(column)),
                quoted(other)
            ),
        )
    }

    pub(crate) fn problem(self, column: usize, cause: impl std::fmt::Display) -> Problem {
        self.place().problem(format!("in the column {}, {cause}", quoted(&self.table.header[column])))
    }

    /// Whether a cell is empty, NA, or a code that the model file says means "missing".
    pub(crate) fn is_missing(self, column: usize) -> bool {
        let cell = self.cell(column);
        let is_code =
            |code: &String| **code == *cell.text || (cell.number.is_some() && finite(code) == cell.number);
        (cell.is_blank() && !self.table.na(column).is_label(cell)) || self.table.missing.iter().any(is_code)
    }

    /// A cell's number; none if it is missing.
    pub(crate) fn number(self, column: usize) -> Result<Option<f64>, Problem> {
        let cell = self.cell(column);
        match cell.number {
            _ if self.is_missing(column) => Ok(None),
            Some(code @ (-99.0 | -999.0 | -9999.0 | -99999.0)) => {
                let cause = format!(
                    "{code} may mean a missing value. If so, write `file: {{path: .., missing: {code}}}` in the model file, or NA here"
                );
                Err(self.problem(column, cause))
            }
            Some(number) => Ok(Some(number)),
            None if cell.is_error() => {
                let cause =
                    "is a spreadsheet's error value; mend the formula, or write NA if there is no value";
                Err(self.problem(column, format!("{} {cause}", quoted(&cell.text))))
            }
            None => Err(self.problem(column, self.table.style.parse(&cell.text).err().unwrap_or_default())),
        }
    }

    pub(crate) fn required(self, column: usize) -> Result<f64, Problem> {
        self.number(column)?.ok_or_else(|| self.problem(column, "the value is missing"))
    }

    /// A year or an age. The last age may be marked as a plus group.
    pub(crate) fn whole(self, column: usize) -> Result<i32, Problem> {
        let plus_group = self.text(column).strip_suffix('+').and_then(finite);
        let number = plus_group.map_or_else(|| self.required(column), Ok)?;
        whole(number).ok_or_else(|| {
            self.problem(column, format!("{} is not a whole number", quoted(self.text(column))))
        })
    }
}
