//! The table of a user's own model.

use super::table::{Row, Table, loosely, parse_file, without_zero_fraction};
use super::{Place, Problem, limits, quoted, text};
use std::collections::HashMap;
use std::path::Path;
use std::sync::OnceLock;

pub(crate) struct DataFile {
    bytes: Vec<u8>,
    place: Place,
    /// Its header is found by the first column asked for.
    table: OnceLock<Table>,
}

impl DataFile {
    pub(crate) fn open(path: &Path) -> Result<DataFile, Problem> {
        let place = Place::whole(path.display());
        let bytes = text::bytes(path, limits::TABLE_BYTES)
            .map_err(|cause| place.problem(format!("it cannot be read: {cause}")))?;
        Ok(DataFile { bytes, place, table: OnceLock::new() })
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The reader's doubts about the file, and about the columns that have been read.
    pub(crate) fn warnings(&self) -> Vec<Problem> {
        self.table.get().map(Table::warnings).unwrap_or_default()
    }

    fn column(&self, name: &str) -> Result<(&Table, usize), Problem> {
        let table = match self.table.get() {
            Some(table) => table,
            None => {
                parse_file(&self.bytes, &self.place, name).map(|table| self.table.get_or_init(|| table))?
            }
        };
        Ok((table, table.column(name)?))
    }

    pub(crate) fn numbers(&self, name: &str) -> Result<Vec<f64>, Problem> {
        let (table, column) = self.column(name)?;
        table.rows().map(|row| row.required(column)).collect()
    }

    pub(crate) fn groups<'t>(&'t self, name: &str) -> Result<Vec<usize>, Problem> {
        let ((table, column), mut known) = (self.column(name)?, HashMap::new());
        let mut spellings = HashMap::new();
        let group = |row: Row<'t>| {
            if row.is_missing(column) {
                return Err(row.problem(column, "the value is missing"));
            }
            let (label, next) = (row.text(column), known.len());
            Ok(*known.entry(label).or_insert_with(|| {
                let first = *spellings.entry(loosely(without_zero_fraction(label))).or_insert(label);
                if first != label {
                    let both = format!("{} and {}", quoted(first), quoted(label));
                    table.warn(row.problem(
                        column,
                        format!("{both} are two groups; if they are one, spell them alike"),
                    ));
                }
                next
            }))
        };
        table.rows().map(group).collect()
    }
}

/// The table that the command line names, in any form that Otolith reads.
///
/// ```
/// use otolith::{Data, Error};
///
/// fn read(table: &Data) -> Result<(Vec<f64>, Vec<usize>), Error> {
///     Ok((table.numbers("length")?, table.groups("site")?))
/// }
/// ```
pub struct Data(pub(crate) DataFile);

impl Data {
    /// A column of numbers, none of them missing.
    pub fn numbers(&self, column: &str) -> Result<Vec<f64>, Error> {
        self.0.numbers(column).map_err(Error::of)
    }

    /// A column of labels, each as its number from 0 in the order of first appearance. A label is
    /// its text, so `007` and `7` are two groups.
    pub fn groups(&self, column: &str) -> Result<Vec<usize>, Error> {
        self.0.groups(column).map_err(Error::of)
    }
}

/// Why a model cannot be made from its data. The command prints it, and exits with status 2.
///
/// ```
/// assert_eq!(otolith::Error::from("give a data file").to_string(), "give a data file");
/// ```
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl Error {
    fn of(problem: Problem) -> Error {
        Error(problem.to_string())
    }
}

impl From<&str> for Error {
    fn from(cause: &str) -> Error {
        Error(cause.into())
    }
}

impl From<String> for Error {
    fn from(cause: String) -> Error {
        Error(cause)
    }
}
