//! A sheet of an `.xlsx` workbook.

use super::record::{Cell, Record};
use super::source::Form;
use super::{Table, layout};
use crate::input::limits;
use crate::input::problem::{Place, Problem, quoted, suggestion};
use calamine::{DataRef, Reader, Xlsx};
use std::io::Cursor;

/// A workbook is a zip archive, and starts as one.
pub(super) fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04")
}

/// A place's line is the sheet's row. Without a name, the workbook must have one sheet only.
pub(super) fn parse(bytes: &[u8], file: &Place, sheet: Option<&str>, form: Form) -> Result<Table, Problem> {
    let broken = |error: &dyn std::fmt::Display| {
        file.problem(format!("this is not a workbook that can be read: {error}"))
    };
    if !unpacks_within_limit(bytes).map_err(|error| broken(&error))? {
        return Err(file.problem(format!(
            "unpacked, the workbook is larger than the limit of {} MB",
            UNPACKED_BYTES >> 20
        )));
    }
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(|error| broken(&error))?;
    let names = workbook.sheet_names();
    let name = match (sheet, &names[..]) {
        (None, [only]) => only,
        (None, _) => {
            return Err(file.problem(format!(
                "it has the sheets {}; name one with `file: {{path: .., sheet: ..}}`",
                names.join(", ")
            )));
        }
        (Some(sheet), _) => {
            let found = names.iter().find(|name| name.trim().to_lowercase() == sheet.to_lowercase());
            found.ok_or_else(|| {
                file.problem(format!("it has no sheet {}{}", quoted(sheet), suggestion(sheet, &names)))
            })?
        }
    };
    let place = Place::whole(format!("{} (sheet {name})", file.source));
    let mut formulas = std::collections::HashSet::new();
    let mut reader = workbook.worksheet_cells_reader(name).map_err(|error| broken(&error))?;
    while let Some(found) = reader.next_formula().map_err(|error| broken(&error))? {
        formulas.extend((!found.get_value().is_empty()).then(|| found.get_position()));
    }
    drop(reader);
    let mut reader = workbook.worksheet_cells_reader(name).map_err(|error| broken(&error))?;
    let (mut records, mut width) = (Vec::<Record>::new(), 0);
    while let Some(found) = reader.next_cell().map_err(|error| broken(&error))? {
        let (row, column) = (found.get_position().0 as usize + 1, found.get_position().1 as usize);
        // A program that writes a formula may leave it to the spreadsheet to work out.
        let unsaved = || formulas.contains(&found.get_position()).then(|| Cell::new(UNSAVED));
        let Some(cell) = cell(found.get_value()).or_else(unsaved) else { continue };
        if records.last().is_none_or(|last| last.line != row) {
            records.push(Record::new(row, Vec::new(), false));
        }
        width = width.max(column + 1);
        if records.len().saturating_mul(width) > limits::TABLE_CELLS {
            return Err(place
                .line(row)
                .problem(format!("the sheet has more than the limit of {} cells", limits::TABLE_CELLS)));
        }
        if let Some(Record { cells, .. }) = records.last_mut() {
            cells.resize(cells.len().max(column + 1), Cell::new(""));
            cells[column] = cell;
        }
    }
    records.retain(|record| record.filled() > 0);
    records.iter_mut().for_each(|record| record.cells.resize(width, Cell::new("")));
    let records: Vec<_> =
        records.into_iter().map(|own| Record::new(own.line, own.cells, form.comments)).collect();
    let header =
        [false, true].into_iter().find_map(|units| layout::find_header(&records, form.landmark, units));
    let header = header.or_else(|| layout::find_lone_header(&records, form.landmark));
    let header = header.ok_or_else(|| super::source::no_header(&place, form.landmark, &records))?;
    layout::table(records, header, &place, form, b'\t')
}

const UNSAVED: &str = "a formula with no saved value: open the workbook and save it";
const UNPACKED_BYTES: u64 = 4 * limits::TABLE_BYTES;

/// Unpacks without keeping anything, since the sizes that an archive states may be false.
fn unpacks_within_limit(bytes: &[u8]) -> std::io::Result<bool> {
    let (mut archive, mut left) = (zip::ZipArchive::new(Cursor::new(bytes))?, UNPACKED_BYTES);
    for index in 0..archive.len() {
        left -=
            std::io::copy(&mut std::io::Read::take(archive.by_index(index)?, left), &mut std::io::sink())?;
    }
    Ok(left > 0)
}

fn cell(value: &DataRef) -> Option<Cell> {
    let number = |number: f64| Cell {
        number: Some(number).filter(|number| number.is_finite()),
        ..Cell::new(&number.to_string())
    };
    Some(match value {
        DataRef::Empty => return None,
        DataRef::Int(whole) => number(*whole as f64),
        DataRef::Float(float) => number(*float),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => Cell::new(text),
        DataRef::SharedString(text) => Cell::new(text),
        DataRef::Bool(truth) => Cell::new(if *truth { "TRUE" } else { "FALSE" }),
        DataRef::DateTime(_) => Cell::new("a date"),
        DataRef::Error(error) => Cell::new(&error.to_string()),
    })
}
