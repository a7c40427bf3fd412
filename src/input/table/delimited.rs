//! Text tables: cells apart by tabs, semicolons, commas or spaces.

use super::Table;
use super::layout::{self, Form, Header};
use super::record::{Cell, Record, starts_comment};
use crate::input::scalars::finite;
use crate::input::{Place, Problem, limits};
use csv_core::ReadFieldResult;

const DELIMITERS: [u8; 5] = [b'\t', b';', b',', b'|', b' '];

/// The delimiter is the first under which a header with the landmark column appears.
pub(crate) fn parse(text: &str, file: &Place, form: Form) -> Result<Table, Problem> {
    for (units, delimiter) in [false, true].into_iter().flat_map(|units| DELIMITERS.map(|own| (units, own))) {
        if let Some(header) = header(text, delimiter, form, units) {
            let records = all_records(Splitter::new(text, 1, header.line, delimiter, form), file)?;
            if let Some(record) = records.iter().find(|record| has_taken_in_rows(record, delimiter)) {
                return Err(file
                    .line(record.line)
                    .problem("a quotation mark opens here and takes in the rows below"));
            }
            return layout::table(records, header, file, form, delimiter);
        }
    }
    let records = all_records(Splitter::new(text, 1, usize::MAX, b'\t', form), file)?;
    match layout::find_lone_header(&records, form.landmark) {
        Some(header) => layout::table(records, header, file, form, b'\t'),
        None => Err(super::layout::no_header(file, form.landmark, &records)),
    }
}

fn all_records(splitter: Splitter, file: &Place) -> Result<Vec<Record>, Problem> {
    let mut cells = 0;
    let counted = |record: Record| {
        cells += record.cells.len();
        let cause = || format!("the table has more than the limit of {} cells", limits::TABLE_CELLS);
        if cells > limits::TABLE_CELLS { Err(file.line(record.line).problem(cause())) } else { Ok(record) }
    };
    splitter.map(counted).collect()
}

/// Whether a quoted cell runs over a line that is a row in itself, as after a ditto mark or an inch mark.
fn has_taken_in_rows(record: &Record, delimiter: u8) -> bool {
    let (delimiter, width) = (char::from(delimiter), record.cells.len());
    let has_taken_in = |cell: &Cell| {
        let delimiters = cell.text.matches(delimiter).count();
        let has_number = || cell.text.split([delimiter, '\n']).any(|part| finite(part).is_some());
        cell.spans_lines && (delimiters >= width || (delimiters + 1 == width && has_number()))
    };
    record.cells.iter().any(has_taken_in)
}

/// Each likely line is split on its own, so that a stray quote in a title cannot swallow the header.
fn header(text: &str, delimiter: u8, form: Form, units: bool) -> Option<Header> {
    let landmark = super::key(form.landmark);
    let word = landmark.split('_').next().unwrap_or_default();
    let mut rest = text;
    (1..=limits::HEADER_LINES).zip(text.split_inclusive('\n')).find_map(|(line, content)| {
        let from_here = rest;
        rest = &rest[content.len()..];
        let is_likely = content.contains(char::from(delimiter)) && content.to_lowercase().contains(word);
        let records = is_likely.then(|| Splitter::new(from_here, line, line, delimiter, form))?;
        let top: Vec<Record> = records.filter(Record::has_content).take(3).collect();
        layout::find_header(&top, form.landmark, units).filter(|header| header.line == line)
    })
}

/// The records of a text that hold something. A comment or a title ends with its line, whatever its quotes.
struct Splitter<'a> {
    rest: &'a str,
    line: usize,
    header_line: usize,
    delimiter: u8,
    comments: bool,
    reader: csv_core::Reader,
    field: Vec<u8>,
}

impl<'a> Splitter<'a> {
    fn new(text: &'a str, line: usize, header_line: usize, delimiter: u8, form: Form) -> Self {
        let reader = csv_core::ReaderBuilder::new().delimiter(delimiter).build();
        let comments = form.comments;
        Splitter { rest: text, line, header_line, delimiter, comments, reader, field: vec![0; 256] }
    }

    /// The cells of the first record of a text, and the count of bytes that it takes.
    fn delimited(&mut self, text: &str) -> (Vec<Cell>, usize) {
        let (mut cells, mut start, mut taken, mut length) = (Vec::new(), 0, 0, 0);
        self.reader.reset();
        loop {
            let (result, read, written) =
                self.reader.read_field(&text.as_bytes()[taken..], &mut self.field[length..]);
            (taken, length) = (taken + read, length + written);
            match result {
                ReadFieldResult::InputEmpty => {}
                ReadFieldResult::OutputFull => self.field.resize(2 * self.field.len(), 0),
                ReadFieldResult::End => return (cells, taken),
                ReadFieldResult::Field { record_end } => {
                    let field = String::from_utf8_lossy(&self.field[..length]);
                    let cell = unquoted(field.trim());
                    cells.push(Cell {
                        is_quoted: cell.is_quoted || text.as_bytes().get(start) == Some(&b'"'),
                        spans_lines: field.contains('\n'),
                        ..cell
                    });
                    (start, length) = (taken, 0);
                    if record_end {
                        return (cells, taken);
                    }
                }
            }
        }
    }
}

impl Iterator for Splitter<'_> {
    type Item = Record;

    fn next(&mut self) -> Option<Record> {
        loop {
            let (line, content) = (self.line, self.rest.split_inclusive('\n').next()?);
            let first = content.split(char::from(self.delimiter)).next().unwrap_or_default().trim();
            let is_alone = line < self.header_line || (self.comments && starts_comment(first));
            let (cells, taken) = match self.delimiter {
                _ if content.trim_start_matches('\u{feff}').trim().is_empty() => (Vec::new(), content.len()),
                b' ' => (words(content), content.len()),
                _ if is_alone => (self.delimited(content).0, content.len()),
                _ => self.delimited(self.rest),
            };
            self.line += self.rest[..taken].matches('\n').count();
            self.rest = &self.rest[taken..];
            let mut record = Record::new(line, cells, self.comments);
            // Among aligned columns, a `#` on its own is not a cell.
            if self.delimiter == b' '
                && record.is_comment
                && record.cells.len() > 1
                && &*record.cells[0].text == "#"
            {
                record.cells.remove(0);
            }
            if record.filled() > 0 {
                return Some(record);
            }
        }
    }
}

/// The parser leaves the quotes on a cell that has a space before them.
fn unquoted(cell: &str) -> Cell {
    let inside = cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"'));
    Cell { is_quoted: inside.is_some(), ..Cell::new(inside.unwrap_or(cell)) }
}

/// Splits at runs of spaces and tabs outside quotes.
fn words(line: &str) -> Vec<Cell> {
    let mut inside = false;
    let words = line.trim_end_matches('\n').split(|c: char| {
        inside ^= c == '"';
        !inside && (c == ' ' || c == '\t')
    });
    words.filter(|word| !word.is_empty()).map(unquoted).collect()
}
