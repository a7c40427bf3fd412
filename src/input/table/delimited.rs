//! Text tables: cells apart by tabs, semicolons, commas or spaces.

use super::numbers::{Decimal, Style};
use super::{Cell, Record, Table, find_header};
use crate::input::limits;
use crate::input::problem::{Place, Problem};

const DELIMITERS: [u8; 5] = [b'\t', b';', b',', b'|', b' '];

/// The delimiter is the first under which a header with the `landmark` column appears.
pub(super) fn parse(
    text: &str,
    file: &Place,
    landmark: &str,
    decimal: Option<Decimal>,
) -> Result<Table, Problem> {
    for (units, delimiter) in [false, true].into_iter().flat_map(|units| DELIMITERS.map(|own| (units, own))) {
        let Some((first_line, from_header)) = header(text, delimiter, landmark, units) else { continue };
        let (mut all, mut cells) = (Vec::new(), 0);
        for record in records(from_header, delimiter, first_line) {
            cells += record.cells.len();
            if cells > limits::TABLE_CELLS {
                return Err(file
                    .line(record.line)
                    .problem(format!("the table has more than the limit of {} cells", limits::TABLE_CELLS)));
            }
            if record.cells.iter().any(|cell| {
                cell.text.contains('\n')
                    && cell.text.matches(char::from(delimiter)).count() >= record.cells.len()
            }) {
                return Err(file
                    .line(record.line)
                    .problem("a quotation mark opens here and takes in the rows below"));
            }
            all.push(record);
        }
        if units && all.len() > 1 {
            all.remove(1);
        }
        if !all.is_empty() {
            return Table::new(all, file, |records| Style::detect(records, delimiter, decimal));
        }
    }
    // A table of one column has no delimiter to find.
    let is_title = |record: &Record| super::key(&record.cells[0].text) != super::key(landmark);
    let lone: Vec<Record> =
        records(text, b'\t', 1).skip_while(is_title).take(limits::TABLE_CELLS + 1).collect();
    match (2..=limits::TABLE_CELLS).contains(&lone.len()) && lone.iter().all(|record| record.cells.len() == 1)
    {
        true => Table::new(lone, file, |records| Style::detect(records, b'\t', decimal)),
        false => Err(super::source::no_header(file, landmark)),
    }
}

/// The header's line, and the text from there on. Each likely line is split on its own, so that a
/// stray quote in a title cannot swallow the header.
fn header<'a>(text: &'a str, delimiter: u8, landmark: &str, units: bool) -> Option<(usize, &'a str)> {
    let word = landmark.split('_').next().unwrap_or_default().to_lowercase();
    let mut rest = text;
    (1..=limits::HEADER_LINES).zip(text.split_inclusive('\n')).find_map(|(line, content)| {
        let from_here = rest;
        rest = &rest[content.len()..];
        let is_likely = content.contains(char::from(delimiter)) && content.to_lowercase().contains(&word);
        let top: Vec<Record> = is_likely
            .then(|| records(content, delimiter, line).chain(records(rest, delimiter, line + 1).take(2)))?
            .collect();
        find_header(&top, landmark, units).filter(|&k| top[k].line == line).map(|_| (line, from_here))
    })
}

/// The records that hold something, with their lines.
fn records(text: &str, delimiter: u8, first_line: usize) -> Box<dyn Iterator<Item = Record> + '_> {
    if delimiter == b' ' {
        let split =
            text.lines().zip(first_line..).map(|(content, line)| Record { line, cells: words(content) });
        return Box::new(split.filter(|record| !record.is_blank_or_comment()));
    }
    let reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .comment(Some(b'#'))
        .from_reader(text.as_bytes());
    // Text that is valid UTF-8 and already in memory cannot fail to be read.
    let split = reader.into_records().map_while(Result::ok).map(move |record| {
        // A record's position is where the one before it ended.
        let (byte, line) =
            record.position().map_or((0, 1), |position| (position.byte() as usize, position.line() as usize));
        let skipped = text
            .get(byte..)
            .unwrap_or_default()
            .lines()
            .take_while(|line| line.is_empty() || line.starts_with('#'))
            .count();
        Record {
            line: first_line + line - 1 + skipped,
            cells: record.iter().map(|cell| Cell::new(unquoted(cell.trim()))).collect(),
        }
    });
    Box::new(split.filter(|record| !record.is_blank_or_comment()))
}

/// The parser leaves the quotes on a cell that has a space before them.
fn unquoted(cell: &str) -> &str {
    cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')).unwrap_or(cell)
}

/// Splits at runs of spaces and tabs outside quotes.
fn words(line: &str) -> Vec<Cell> {
    let mut inside = false;
    let words = line.split(|c: char| {
        inside ^= c == '"';
        !inside && (c == ' ' || c == '\t')
    });
    words.filter(|word| !word.is_empty()).map(|word| Cell::new(unquoted(word))).collect()
}
