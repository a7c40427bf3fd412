//! Finds the tables that a model file names, and reads each once.

use super::layout::Form;
use super::numbers::Decimal;
use super::{Table, delimited};
use crate::input::snapshot::TableCopy;
use crate::input::{Account, At, Either, Files, Place, Problem, Problems, digest, limits, section, text};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

section! {
    /// A table, and how to read it.
    struct FileDetails {
        /// The file, from the model file's folder.
        path: String,
        /// The sheet of a workbook; needed if several show something.
        sheet: Option<String>,
        /// The decimal mark, where the file's own numbers do not show it.
        decimal: Option<Decimal>,
        /// Codes that mean a missing value, besides NA and an empty cell.
        missing: Vec<String> = Vec::new(),
        /// Whether a row that starts with `#` is a comment; true by default.
        comments: bool = true,
    }
}

impl FileDetails {
    pub(crate) fn of(path: &str) -> FileDetails {
        FileDetails { path: path.into(), sheet: None, decimal: None, missing: Vec::new(), comments: true }
    }
}

/// A file's name, or its details.
pub(crate) type FileSpec = At<Either<String, FileDetails>>;

type Key = (String, Option<String>, Option<Decimal>, Vec<String>, bool, String);

/// A file as it was read under one description.
struct Reading {
    key: Key,
    /// The same however the model file spells the path: the file, and its sheet.
    identity: (PathBuf, String),
    table: Arc<Table>,
}

pub(crate) struct Tables {
    pub files: Files,
    read: Mutex<Vec<Reading>>,
}

impl Tables {
    pub(crate) fn new(files: Files) -> Tables {
        Tables { files, read: Mutex::default() }
    }

    /// The table whose header has the `landmark` column.
    pub(crate) fn open(&self, file: &FileSpec, landmark: &str) -> Result<Arc<Table>, Problem> {
        let details = match &file.value {
            Either::Plain(path) => FileDetails::of(path),
            Either::Map(details) => details.clone(),
        };
        let key = (
            details.path.clone(),
            details.sheet.clone(),
            details.decimal,
            details.missing.clone(),
            details.comments,
            landmark.into(),
        );
        let mut read = self.read.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = read.iter().find(|known| known.key == key) {
            return Ok(known.table.clone());
        }
        let path = self.files.locate(&details.path);
        let unreadable = |cause: String| {
            file.place.problem(format!("the table {} cannot be read: {cause}", path.display()))
        };
        let bytes = self.files.bytes(&path, limits::TABLE_BYTES).map_err(unreadable)?;
        let whole = Place::whole(path.display());
        // What is wrong with the file as a whole is settled where the model file names it.
        let table = parse(&bytes, &whole, &details, landmark)
            .map_err(|problem| if problem.place == whole { unreadable(problem.cause) } else { problem });
        let table = Arc::new(table?);
        let sheet = table.place.source.strip_prefix(&*whole.source).unwrap_or_default().to_string();
        read.push(Reading {
            key,
            identity: (path.canonicalize().unwrap_or(path), sheet),
            table: table.clone(),
        });
        Ok(table)
    }

    /// What has become of the rows of each file, in the order in which the files were opened.
    pub(crate) fn accounts(&self) -> Vec<Account> {
        let read = self.read.lock().unwrap_or_else(PoisonError::into_inner);
        let account = |(k, first): (usize, &Reading)| {
            let is_same = |other: &&Reading| other.identity == first.identity;
            let readings: Vec<&Table> = read.iter().filter(is_same).map(|own| &*own.table).collect();
            (!read[..k].iter().any(|earlier| is_same(&earlier))).then(|| Account::of(&readings))
        };
        read.iter().enumerate().filter_map(account).collect()
    }

    /// A copy of each file or sheet that has been read. Without `with_cells`, the copies have only checksums.
    pub(crate) fn copies(&self, with_cells: bool) -> Vec<TableCopy> {
        let read = self.read.lock().unwrap_or_else(PoisonError::into_inner);
        let firsts = read
            .iter()
            .enumerate()
            .filter(|(k, own)| read[..*k].iter().all(|earlier| earlier.identity != own.identity));
        let copy = |(_, Reading { key: (path, sheet, ..), table, .. }): (usize, &Reading)| {
            table.copy(
                sheet.as_ref().map_or(path.clone(), |sheet| format!("{path}, sheet {sheet}")),
                with_cells,
            )
        };
        firsts.map(copy).collect()
    }

    /// The reader's own doubts. Take them once the model is built, since some concern the cells that it read.
    pub(crate) fn warnings(&self) -> Vec<Problem> {
        let mut problems = Problems::default();
        for reading in self.read.lock().unwrap_or_else(PoisonError::into_inner).iter() {
            reading.table.warnings().iter().for_each(|warning| problems.warn(&warning.place, &warning.cause));
        }
        problems.warnings
    }
}

/// A file that no model file describes.
pub(crate) fn parse_file(bytes: &[u8], place: &Place, landmark: &str) -> Result<Table, Problem> {
    parse(bytes, place, &FileDetails::of(""), landmark)
}

pub(crate) fn parse(
    bytes: &[u8],
    place: &Place,
    details: &FileDetails,
    landmark: &str,
) -> Result<Table, Problem> {
    let form = Form { landmark, decimal: details.decimal, comments: details.comments };
    let table = match &details.sheet {
        #[cfg(feature = "workbooks")]
        sheet if is_workbook(bytes) => super::workbook::parse(bytes, place, sheet.as_deref(), form)?,
        #[cfg(not(feature = "workbooks"))]
        _ if is_workbook(bytes) => {
            return Err(place.problem(
                "to read a workbook, give `otolith` the feature `workbooks` in Cargo.toml; or save it as CSV",
            ));
        }
        Some(_) => {
            return Err(place.problem("the model file names a sheet of it, but it is not a workbook"));
        }
        None => delimited::parse(&text::decode(bytes, place)?, place, form)?,
    };
    Ok(Table { missing: details.missing.clone(), digest: digest(bytes), ..table })
}

/// Whether a file starts as a zip archive or an old Excel file does.
fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0")
}
