//! A sheet of an `.xlsx`, `.xls` or `.ods` workbook.

mod cells;
pub(crate) mod markup;

use super::Table;
use super::layout::{self, Form};
use super::ledger::lines;
use super::record::{Cell, Record};
use crate::input::{Place, Problem, limits, quoted};
use crate::words::suggestion;
use calamine::{Data, Dimensions, Ods, Range, Reader, SheetType, SheetVisible, Xls, XlsOptions, Xlsx};
use markup::{Appearance, Bytes, Fault};
use std::collections::HashSet;
use std::io::Cursor;

const XLS_SIGNATURE: &[u8] = b"\xd0\xcf\x11\xe0";
const UNSAVED: &str = "a formula with no saved value: open the workbook and save it";

enum Workbook<'a> {
    Xlsx(Box<Xlsx<Bytes<'a>>>, &'a [u8]),
    Xls(Box<Xls<Bytes<'a>>>),
    /// With the appearance of each sheet, by name.
    Ods(Box<Ods<Bytes<'a>>>, Vec<(String, Appearance)>),
}

/// A place's line is the sheet's row.
pub(crate) fn parse(bytes: &[u8], file: &Place, sheet: Option<&str>, form: Form) -> Result<Table, Problem> {
    let mut workbook = Workbook::open(bytes).map_err(|fault| fault.at(file))?;
    let name = workbook.choose(sheet).map_err(|cause| file.problem(cause))?;
    let place = Place::whole(format!("{} (sheet {name})", file.source));
    let records = workbook.grid(&name).map_err(|fault| fault.at(file))?.into_records(form.comments);
    let header =
        [false, true].into_iter().find_map(|units| layout::find_header(&records, form.landmark, units));
    let header = header.or_else(|| layout::find_lone_header(&records, form.landmark));
    let header = header.ok_or_else(|| super::layout::no_header(&place, form.landmark, &records))?;
    let mut table = layout::table(records, header, &place, form, b'\t')?;
    // The cells have been read, and a flaw elsewhere in the file is no reason to refuse them.
    let appearance = workbook.appearance(&name).unwrap_or_default();
    warn_of_hidden_rows(&table, &appearance.hidden_rows);
    warn_of_text_among_dates(&table);
    unmerge(&mut table, &appearance.merged, form.landmark);
    Ok(table)
}

impl<'a> Workbook<'a> {
    fn open(bytes: &'a [u8]) -> Result<Self, Fault> {
        if bytes.starts_with(XLS_SIGNATURE) {
            let mut options = XlsOptions::default();
            options.max_cells = limits::TABLE_CELLS;
            return match Xls::new_with_options(Cursor::new(bytes), options) {
                Err(calamine::XlsError::CellLimitExceeded { .. }) => Err(Fault::TooManyCells),
                opened => Ok(Workbook::Xls(Box::new(opened?))),
            };
        }
        markup::check_unpacked_size(bytes)?;
        Ok(match markup::ods_sheets(bytes)? {
            Some(sheets) => Workbook::Ods(Box::new(Ods::new(Cursor::new(bytes))?), sheets),
            None => Workbook::Xlsx(Box::new(Xlsx::new(Cursor::new(bytes))?), bytes),
        })
    }

    /// The sheet of this name; without one, the only sheet that shows anything.
    fn choose(&mut self, wanted: Option<&str>) -> Result<String, String> {
        let sheets = match self {
            Workbook::Xlsx(own, _) => own.sheets_metadata().to_vec(),
            Workbook::Xls(own) => own.sheets_metadata().to_vec(),
            Workbook::Ods(own, _) => own.sheets_metadata().to_vec(),
        };
        let names: Vec<&str> = sheets.iter().map(|sheet| sheet.name.as_str()).collect();
        let mut shown = sheets.iter().filter(|sheet| {
            sheet.visible == SheetVisible::Visible
                && sheet.typ == SheetType::WorkSheet
                && self.grid(&sheet.name).map_or(true, |grid| !grid.records.is_empty())
        });
        match (wanted, &names[..]) {
            (Some(wanted), _) => {
                let like = || names.iter().find(|name| name.trim().to_lowercase() == wanted.to_lowercase());
                let found =
                    names.iter().find(|name| **name == wanted).or_else(like).map(|name| name.to_string());
                found.ok_or_else(|| {
                    format!("it has no sheet {}{}", quoted(wanted), suggestion(wanted, &names))
                })
            }
            (None, [only]) => Ok(only.to_string()),
            (None, _) => match (shown.next(), shown.next()) {
                (Some(only), None) => Ok(only.name.clone()),
                _ => Err(format!(
                    "it has the sheets {}; name one with `file: {{path: .., sheet: ..}}`",
                    names.join(", ")
                )),
            },
        }
    }

    fn grid(&mut self, name: &str) -> Result<Grid, Fault> {
        match self {
            Workbook::Xlsx(own, _) => Grid::streamed(own, name),
            Workbook::Xls(own) => Grid::of(&own.worksheet_range(name)?, &Range::empty()),
            Workbook::Ods(own, _) => Grid::of(&own.worksheet_range(name)?, &own.worksheet_formula(name)?),
        }
    }

    fn appearance(self, name: &str) -> Result<Appearance, Fault> {
        Ok(match self {
            Workbook::Xlsx(mut own, bytes) => Appearance {
                hidden_rows: markup::xlsx_hidden_rows(bytes, name).unwrap_or_default(),
                merged: own.merge_cells_by_sheet_name(name)?,
            },
            Workbook::Xls(own) => {
                Appearance { hidden_rows: Vec::new(), merged: own.merge_cells_by_sheet_name(name)? }
            }
            Workbook::Ods(_, sheets) => {
                sheets.into_iter().find(|(own, _)| own == name).map(|(_, own)| own).unwrap_or_default()
            }
        })
    }
}

/// A sheet's cells, row by row.
#[derive(Default)]
struct Grid {
    records: Vec<Record>,
    width: usize,
    text_bytes: u64,
}

impl Grid {
    /// Cell by cell, so that the limit is met before the memory is spent.
    fn streamed(workbook: &mut Xlsx<Bytes>, name: &str) -> Result<Grid, Fault> {
        let (mut grid, mut formulas) = (Grid::default(), HashSet::new());
        let mut reader = workbook.worksheet_cells_reader(name)?;
        while let Some(found) = reader.next_formula()? {
            formulas.extend((!found.get_value().is_empty()).then(|| found.get_position()));
        }
        drop(reader);
        let mut reader = workbook.worksheet_cells_reader(name)?;
        while let Some(found) = reader.next_cell()? {
            let position = found.get_position();
            grid.add(position, &found.get_value().clone().into(), formulas.contains(&position))?;
        }
        Ok(grid)
    }

    fn of(values: &Range<Data>, formulas: &Range<String>) -> Result<Grid, Fault> {
        let mut grid = Grid::default();
        let corners =
            || [values.start(), values.end(), formulas.start(), formulas.end()].into_iter().flatten();
        let Some(end) = corners().reduce(|a, b| (a.0.max(b.0), a.1.max(b.1))) else { return Ok(grid) };
        let start = corners().fold(end, |a, b| (a.0.min(b.0), a.1.min(b.1)));
        for position in (start.0..=end.0).flat_map(|row| (start.1..=end.1).map(move |column| (row, column))) {
            let is_formula = formulas.get_value(position).is_some_and(|formula| !formula.is_empty());
            grid.add(position, values.get_value(position).unwrap_or(&Data::Empty), is_formula)?;
        }
        Ok(grid)
    }

    fn add(&mut self, (row, column): (u32, u32), value: &Data, is_formula: bool) -> Result<(), Fault> {
        let (line, column) = (row as usize + 1, column as usize);
        // A program that writes a formula may leave it to the spreadsheet to work out.
        let cell = cells::cell(value).or_else(|| is_formula.then(|| Cell::new(UNSAVED)));
        let Some(cell) = cell.filter(|cell| !cell.text.is_empty()) else { return Ok(()) };
        if self.records.last().is_none_or(|last| last.line != line) {
            self.records.push(Record::new(line, Vec::new(), false));
        }
        self.width = self.width.max(column + 1);
        self.text_bytes += cell.text.len() as u64;
        if self.records.len().saturating_mul(self.width) > limits::TABLE_CELLS {
            return Err(Fault::TooManyCells);
        }
        if self.text_bytes > limits::UNPACKED_BYTES {
            return Err(Fault::TooLarge);
        }
        if let Some(Record { cells, .. }) = self.records.last_mut() {
            cells.resize(cells.len().max(column + 1), Cell::new(""));
            cells[column] = cell;
        }
        Ok(())
    }

    /// Rows of one width, in order.
    fn into_records(mut self, comments: bool) -> Vec<Record> {
        self.records.sort_by_key(|record| record.line);
        let padded = |Record { line, mut cells, .. }| {
            cells.resize(self.width, Cell::new(""));
            Record::new(line, cells, comments)
        };
        self.records.into_iter().map(padded).collect()
    }
}

fn warn_of_hidden_rows(table: &Table, hidden: &[std::ops::Range<usize>]) {
    let is_hidden = |line: &usize| {
        hidden.get(hidden.partition_point(|rows| rows.end < *line)).is_some_and(|rows| rows.start < *line)
    };
    let own: Vec<usize> = table.records.iter().map(|record| record.line).filter(is_hidden).collect();
    if let Some(&first) = own.first() {
        table.warn(table.place.line(first).problem(format!(
            "rows that the sheet hides or filters out are read like the others ({}); show them if they \
             belong, and delete them if not",
            lines(&own)
        )));
    }
}

/// A spreadsheet keeps as text what it cannot read as a date, such as a day and month that were swapped.
fn warn_of_text_among_dates(table: &Table) {
    for (column, name) in table.header.iter().enumerate() {
        let filled = || table.records.iter().filter(|record| !record.cells[column].text.is_empty());
        let others = || filled().filter(|record| !cells::is_date(&record.cells[column].text));
        if let Some(first) = others().next().filter(|_| 2 * others().count() < filled().count()) {
            table.warn(table.place.line(first.line).problem(format!(
                "in the column {}, {} is not a date like the rest ({}); it is read as a label of its own, so correct it if it is a slip",
                quoted(name),
                quoted(&first.cells[column].text),
                lines(&others().map(|record| record.line).collect::<Vec<_>>())
            )));
        }
    }
}

/// A label or a year that is merged down a column belongs to each of its rows. Any other merged value
/// may be a total or a repeat, so it stays in its first cell, with a warning.
fn unmerge(table: &mut Table, merged: &[Dimensions], landmark: &str) {
    let keys = [table.find(landmark).filter(|_| ["year", "age"].contains(&landmark)), table.owner_column()];
    for &Dimensions { start, end } in merged {
        let (line, column) = (start.0 as usize + 1, start.1 as usize);
        let Ok(first) = table.records.binary_search_by_key(&line, |record| record.line) else { continue };
        let cell =
            table.records[first].cells.get(column).filter(|cell| !cell.text.is_empty() && start != end);
        let Some(cell) = cell.cloned() else { continue };
        if start.1 == end.1 && (!table.columns[column].is_numeric || keys.contains(&Some(column))) {
            let covered =
                table.records[first + 1..].iter_mut().take_while(|own| own.line <= end.0 as usize + 1);
            covered.for_each(|record| record.cells[column] = cell.clone());
        } else {
            table.warn(table.place.line(line).problem(format!(
                "in the column {}, {} is merged over several cells, but is read for the first alone; unmerge \
                 them and give each its own value",
                quoted(&table.header[column]),
                quoted(&cell.text)
            )));
        }
    }
}
