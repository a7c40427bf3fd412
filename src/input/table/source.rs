//! Finds the tables that a model file names, and reads each once.

use super::numbers::Decimal;
use super::{Table, delimited, workbook};
use crate::input::document::digest;
use crate::input::problem::{Place, Problem, quoted};
use crate::input::read::{At, Either, section};
use crate::input::{limits, text};
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

section! {
    /// A table, and how to read it.
    struct FileDetails {
        /// The file, from the model file's folder.
        path: String,
        /// The sheet of an .xlsx workbook; needed if it has several.
        sheet: Option<String>,
        /// The decimal mark, where the file's own numbers do not show it.
        decimal: Option<Decimal>,
        /// Codes that mean a missing value, besides NA and an empty cell.
        missing: Vec<String> = Vec::new(),
    }
}

/// A file's name, or its details.
pub(in crate::input) type FileSpec = At<Either<String, FileDetails>>;

type Key = (String, Option<String>, Option<Decimal>, Vec<String>, String);

pub(in crate::input) struct Tables {
    folder: PathBuf,
    read: Mutex<HashMap<Key, Arc<Table>>>,
}

impl Tables {
    pub(in crate::input) fn new(folder: &Path) -> Tables {
        Tables { folder: folder.into(), read: Mutex::default() }
    }

    /// A path from the model file's folder, with either kind of slash.
    pub(in crate::input) fn locate(&self, name: &str) -> PathBuf {
        let name = name.replace('\\', "/");
        // A fuzzer's paths stay in the folder.
        self.folder.join(if cfg!(fuzzing) { name.replace('/', "_") } else { name })
    }

    /// The table whose header has the `landmark` column.
    pub(in crate::input) fn open(&self, file: &FileSpec, landmark: &str) -> Result<Arc<Table>, Problem> {
        let details = match &file.value {
            Either::Plain(path) => {
                FileDetails { path: path.clone(), sheet: None, decimal: None, missing: Vec::new() }
            }
            Either::Map(details) => details.clone(),
        };
        let key = (
            details.path.clone(),
            details.sheet.clone(),
            details.decimal,
            details.missing.clone(),
            landmark.into(),
        );
        let mut read = self.read.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(table) = read.get(&key) {
            return Ok(table.clone());
        }
        let path = self.locate(&details.path);
        let unreadable = |cause: String| {
            file.place.problem(format!("the table {} cannot be read: {cause}", path.display()))
        };
        let bytes = text::bytes(&path, limits::TABLE_BYTES).map_err(unreadable)?;
        let whole = Place::whole(path.display());
        // What is wrong with the file as a whole is settled where the model file names it.
        let table = parse(&bytes, &whole, &details, landmark)
            .map_err(|problem| if problem.place == whole { unreadable(problem.cause) } else { problem });
        let table = Arc::new(table?);
        read.insert(key, table.clone());
        Ok(table)
    }
}

/// A file that no model file describes.
pub(in crate::input) fn parse_file(bytes: &[u8], place: &Place, landmark: &str) -> Result<Table, Problem> {
    parse(
        bytes,
        place,
        &FileDetails { path: String::new(), sheet: None, decimal: None, missing: Vec::new() },
        landmark,
    )
}

pub(super) fn parse(
    bytes: &[u8],
    place: &Place,
    details: &FileDetails,
    landmark: &str,
) -> Result<Table, Problem> {
    let table = match &details.sheet {
        sheet if workbook::is_workbook(bytes) => {
            workbook::parse(bytes, place, sheet.as_deref(), landmark, details.decimal)?
        }
        _ if bytes.starts_with(b"\xd0\xcf\x11\xe0") => {
            return Err(place.problem("this is an old .xls workbook; save it as .xlsx or CSV"));
        }
        Some(_) => {
            return Err(place.problem("the model file names a sheet of it, but it is not an .xlsx workbook"));
        }
        None => delimited::parse(&text::decode(bytes, place)?, place, landmark, details.decimal)?,
    };
    Ok(Table { missing: details.missing.clone(), digest: digest(bytes), ..table })
}

pub(super) fn no_header(file: &Place, landmark: &str) -> Problem {
    file.line(1).problem(format!(
        "there is no column {}: the table needs a header that names it, with rows of numbers right below",
        quoted(landmark)
    ))
}
