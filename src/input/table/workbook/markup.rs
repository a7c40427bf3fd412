//! What calamine does not tell of a zipped workbook: its true size, and which rows are hidden.

use crate::input::{Place, Problem, limits};
use calamine::Dimensions;
use quick_xml::XmlVersion;
use quick_xml::events::{BytesStart, Event};
use std::io::{BufReader, Cursor, Read};
use std::ops::Range;
use zip::ZipArchive;

/// Unpacks without keeping anything, since the sizes that an archive states may be false.
pub(crate) fn check_unpacked_size(bytes: &[u8]) -> Result<(), Fault> {
    let (mut archive, mut left) = (ZipArchive::new(Cursor::new(bytes))?, limits::UNPACKED_BYTES);
    for index in 0..archive.len() {
        left -= std::io::copy(&mut archive.by_index(index)?.take(left), &mut std::io::sink())?;
    }
    if left > 0 { Ok(()) } else { Err(Fault::TooLarge) }
}

/// Shows each event of one of the archive's XML files to `visit`.
fn scan(
    archive: &mut ZipArchive<Bytes>,
    path: &str,
    mut visit: impl FnMut(&Event) -> Result<(), Fault>,
) -> Result<(), Fault> {
    let mut reader = quick_xml::Reader::from_reader(BufReader::new(archive.by_name(path)?));
    reader.config_mut().expand_empty_elements = true;
    let mut buffer = Vec::new();
    loop {
        match reader.read_event_into(&mut buffer)? {
            Event::Eof => return Ok(()),
            event => visit(&event)?,
        }
        buffer.clear();
    }
}

/// The tag that an event opens, if it has this name under any prefix.
fn opening<'a>(event: &'a Event, name: &str) -> Option<&'a BytesStart<'a>> {
    let Event::Start(tag) = event else { return None };
    (tag.name().0.rsplit(':').next() == Some(name)).then_some(tag)
}

fn attribute(tag: &BytesStart, name: &str) -> Option<String> {
    let found = tag.attributes().flatten().find(|own| own.key.0.rsplit(':').next() == Some(name))?;
    Some(found.normalized_value(XmlVersion::Implicit1_0).ok()?.into())
}

pub(crate) fn count(tag: &BytesStart, name: &str) -> Option<usize> {
    attribute(tag, name)?.parse().ok()
}

/// The rows of an `.xlsx` sheet that are hidden, by hand or by a filter.
pub(crate) fn xlsx_hidden_rows(bytes: &[u8], sheet: &str) -> Result<Vec<Range<usize>>, Fault> {
    let mut archive = ZipArchive::new(Cursor::new(bytes))?;
    let mut look_up = |path: &str, tag: &str, (key, value): (&str, &str), wanted: &str| {
        let mut found = String::new();
        let searched = scan(&mut archive, path, |event| {
            let own = opening(event, tag).filter(|own| attribute(own, key).as_deref() == Some(value));
            found.extend(own.and_then(|own| attribute(own, wanted)));
            Ok(())
        });
        searched.map(|()| found)
    };
    let relation = look_up("xl/workbook.xml", "sheet", ("name", sheet), "id")?;
    let target = look_up("xl/_rels/workbook.xml.rels", "Relationship", ("Id", &relation), "Target")?;
    let path = target.strip_prefix('/').map_or_else(|| format!("xl/{target}"), String::from);
    let (mut hidden, mut line) = (Vec::new(), 0usize);
    scan(&mut archive, &path, |event| {
        if let Some(row) = opening(event, "row") {
            line = count(row, "r").unwrap_or(line.saturating_add(1));
            let is_hidden = matches!(attribute(row, "hidden").as_deref(), Some("1" | "true"));
            hidden.extend(is_hidden.then(|| line.saturating_sub(1)..line));
        }
        Ok(())
    })?;
    Ok(hidden)
}

/// The sheets of an `.ods` workbook; none if the archive is not one. A few bytes of such a file can
/// repeat a cell a billion times, and calamine unpacks every sheet, so the limits are checked here first.
pub(crate) fn ods_sheets(bytes: &[u8]) -> Result<Option<Vec<(String, Appearance)>>, Fault> {
    let mut archive = ZipArchive::new(Cursor::new(bytes))?;
    if archive.index_for_name("mimetype").is_none() {
        return Ok(None);
    }
    let mut survey = OdsSurvey::default();
    scan(&mut archive, "content.xml", |event| survey.visit(event))?;
    Ok(Some(survey.sheets))
}

#[derive(Default)]
struct OdsSurvey {
    sheets: Vec<(String, Appearance)>,
    /// The rows and the columns that the current cell repeats over.
    rows: Range<usize>,
    columns: Range<usize>,
    /// The rows and columns of the current sheet, up to the last that hold something.
    extent: (usize, usize),
    earlier_cells: usize,
    text_bytes: usize,
}

impl OdsSurvey {
    fn visit(&mut self, event: &Event) -> Result<(), Fault> {
        let next = |own: &Range<usize>, repeats: Option<usize>| {
            own.end..own.end.saturating_add(repeats.unwrap_or(1))
        };
        if let Some(table) = opening(event, "table") {
            self.earlier_cells += self.extent.0 * self.extent.1;
            (self.rows, self.extent) = (0..0, (0, 0));
            self.sheets.push((attribute(table, "name").unwrap_or_default(), Appearance::default()));
        } else if let Some(row) = opening(event, "table-row") {
            (self.rows, self.columns) = (next(&self.rows, count(row, "number-rows-repeated")), 0..0);
            if let Some((_, sheet)) = self.sheets.last_mut()
                && attribute(row, "visibility").is_some_and(|state| state != "visible")
            {
                sheet.hidden_rows.push(self.rows.clone());
            }
        } else if let Some(cell) =
            opening(event, "table-cell").or_else(|| opening(event, "covered-table-cell"))
        {
            self.columns = next(&self.columns, count(cell, "number-columns-repeated"));
            if cell
                .attributes()
                .flatten()
                .any(|own| own.key.0.contains("value") || own.key.0.ends_with("formula"))
            {
                self.add_cell(cell)?;
            }
        } else if let Some(spaces) = opening(event, "s") {
            self.add_text(count(spaces, "c").unwrap_or(1))?;
        } else if let Event::Text(text) = event {
            self.add_text(text.trim().len())?;
        }
        Ok(())
    }

    fn add_cell(&mut self, cell: &BytesStart) -> Result<(), Fault> {
        self.extent = (self.rows.end.max(self.extent.0), self.columns.end.max(self.extent.1));
        if self.extent.0.saturating_mul(self.extent.1).saturating_add(self.earlier_cells)
            > limits::TABLE_CELLS
        {
            return Err(Fault::TooManyCells);
        }
        let start = (self.rows.start as u32, self.columns.start as u32);
        let last =
            |first: u32, name| first.saturating_add(count(cell, name).unwrap_or(1).saturating_sub(1) as u32);
        let end = (last(start.0, "number-rows-spanned"), last(start.1, "number-columns-spanned"));
        if let Some((_, sheet)) = self.sheets.last_mut().filter(|_| end != start) {
            sheet.merged.push(Dimensions { start, end });
        }
        let kept = ["formula", "string-value"].iter().filter_map(|name| attribute(cell, name));
        self.add_text(kept.map(|text| text.len()).sum())
    }

    fn add_text(&mut self, bytes: usize) -> Result<(), Fault> {
        let repeated = bytes.saturating_mul(self.rows.len().max(1)).saturating_mul(self.columns.len().max(1));
        self.text_bytes = self.text_bytes.saturating_add(repeated);
        if self.text_bytes as u64 > limits::UNPACKED_BYTES { Err(Fault::TooLarge) } else { Ok(()) }
    }
}

pub(crate) type Bytes<'a> = Cursor<&'a [u8]>;

/// Why a workbook gives no table.
pub(crate) enum Fault {
    Broken(String),
    TooManyCells,
    TooLarge,
}

impl<E: std::error::Error> From<E> for Fault {
    fn from(error: E) -> Fault {
        Fault::Broken(error.to_string())
    }
}

impl Fault {
    pub(crate) fn at(self, file: &Place) -> Problem {
        file.problem(match self {
            Fault::Broken(cause) => format!("this is not a workbook that can be read: {cause}"),
            Fault::TooManyCells => format!("it has more than the limit of {} cells", limits::TABLE_CELLS),
            Fault::TooLarge => {
                format!(
                    "unpacked, the workbook is larger than the limit of {} MB",
                    limits::UNPACKED_BYTES >> 20
                )
            }
        })
    }
}

/// What a sheet shows otherwise than its cells say. Rows and columns count from 0.
#[derive(Default)]
pub(crate) struct Appearance {
    pub hidden_rows: Vec<std::ops::Range<usize>>,
    pub merged: Vec<Dimensions>,
}
