//! The table of a user's own model.

use super::table::{Row, Table, loosely, parse_file, without_zero_fraction};
use super::{Place, Problem, limits, quoted, text};
use crate::engine::api::Array;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

pub(crate) struct DataFile {
    bytes: Vec<u8>,
    place: Place,
    /// Its header is found by the first column asked for.
    table: OnceLock<Table>,
    /// Where other tables are found, and those that have been opened from there.
    folder: PathBuf,
    others: Mutex<Vec<Arc<DataFile>>>,
}

impl DataFile {
    pub(crate) fn open(path: &Path) -> Result<DataFile, Problem> {
        let place = Place::whole(path.display());
        let bytes = text::bytes(path, limits::TABLE_BYTES)
            .map_err(|cause| place.problem(format!("it cannot be read: {cause}")))?;
        Ok(DataFile {
            bytes,
            place,
            table: OnceLock::new(),
            folder: path.with_file_name(""),
            others: Mutex::default(),
        })
    }

    /// A table, or a folder that has no columns of its own.
    pub(crate) fn open_any(path: &Path) -> Result<Arc<DataFile>, Problem> {
        let (bytes, table, others) = Default::default();
        Ok(if path.is_dir() {
            DataFile { bytes, place: Place::whole(path.display()), table, folder: path.into(), others }
        } else {
            DataFile::open(path)?
        }
        .into())
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The reader's doubts about the file, and about the columns that have been read.
    pub(crate) fn warnings(&self) -> Vec<Problem> {
        let others = self.others.lock().unwrap_or_else(PoisonError::into_inner);
        self.table
            .get()
            .map(Table::warnings)
            .into_iter()
            .chain(others.iter().map(|other| other.warnings()))
            .flatten()
            .collect()
    }

    fn column(&self, name: &str) -> Result<(&Table, usize), Problem> {
        let table = match self.table.get() {
            Some(table) => table,
            None if self.folder.is_dir() && self.folder.display().to_string() == *self.place.source => {
                return Err(self.place.problem("this is a folder; the model needs a table"));
            }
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

/// A table, or a folder of tables, in any form that Otolith reads.
///
/// ```
/// use otolith::{Data, Error};
///
/// fn read(table: &Data) -> Result<(Vec<f64>, Vec<usize>), Error> {
///     Ok((table.numbers("length")?, table.groups("site")?))
/// }
/// ```
pub struct Data(pub(crate) Arc<DataFile>);

impl Data {
    /// Opens a table, or a folder of tables.
    pub fn open(path: impl AsRef<Path>) -> Result<Data, Error> {
        DataFile::open_any(path.as_ref()).map(Data).map_err(Error::of)
    }

    /// Another table, from this folder or from beside this table.
    pub fn table(&self, name: &str) -> Result<Data, Error> {
        let other = DataFile::open_any(&self.0.folder.join(name)).map_err(Error::of)?;
        self.0.others.lock().unwrap_or_else(PoisonError::into_inner).push(other.clone());
        Ok(Data(other))
    }

    /// The reader's doubts about the columns that have been read. The command prints them.
    pub fn warnings(&self) -> Vec<String> {
        self.0.warnings().iter().map(Problem::to_string).collect()
    }

    /// A column of numbers, with `None` for each that is missing.
    pub fn optional_numbers(&self, column: &str) -> Result<Vec<Option<f64>>, Error> {
        let (table, column) = self.0.column(column).map_err(Error::of)?;
        table.rows().map(|row| row.number(column).map_err(Error::of)).collect()
    }

    /// A column of whole numbers from 1, such as the nodes of a mesh, as positions from 0.
    pub fn positions(&self, column: &str) -> Result<Vec<usize>, Error> {
        let (table, column) = self.0.column(column).map_err(Error::of)?;
        let position = |row: Row| match row.required(column)? {
            x if x.fract() == 0.0 && (1.0..=limits::TABLE_CELLS as f64).contains(&x) => Ok(x as usize - 1),
            x => {
                Err(row
                    .problem(column, format!("{x} must be a whole number from 1 to {}", limits::TABLE_CELLS)))
            }
        };
        table.rows().map(position).collect::<Result<_, _>>().map_err(Error::of)
    }

    /// Some columns of numbers side by side, as a matrix.
    pub fn matrix(&self, columns: &[&str]) -> Result<Array<f64>, Error> {
        let columns = columns.iter().map(|name| self.numbers(name)).collect::<Result<Vec<_>, _>>()?;
        Ok(Array::from_fn([columns.first().map_or(0, Vec::len), columns.len()], |[i, j]| columns[j][i]))
    }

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
