//! The table of a user's own model.

use super::problem::{Place, Problem};
use super::table::{Table, parse_file};
use super::{limits, text};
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

    pub(crate) fn groups(&self, name: &str) -> Result<Vec<usize>, Problem> {
        let ((table, column), mut known) = (self.column(name)?, HashMap::new());
        let group = |row: super::table::Row<'_>| {
            let next = known.len();
            let is_there = !row.is_missing(column);
            is_there
                .then(|| *known.entry(row.text(column).to_string()).or_insert(next))
                .ok_or_else(|| row.problem(column, "the value is missing"))
        };
        table.rows().map(group).collect()
    }
}
