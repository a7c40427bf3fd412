//! Which rows are the title, the header, the units, comments and data. A row that is passed over
//! goes in the ledger, and gets a warning if it looks like data.

use super::ledger::lines;
use super::numbers::{Decimal, Style};
use super::record::{Cell, Record};
use super::{Table, key};
use crate::input::{Place, Problem, limits, quoted};
use crate::words::count;
use std::collections::HashSet;

const TITLE: &str = "a title above the header";
const COMMENT: &str = "a comment, since it starts with #";
const UNITS: &str = "a row of units";
const REPEAT: &str = "the header again";
const ERRORS: &str = "nothing but a spreadsheet's error values";

/// The words that mark a comment as a summary of other rows.
const SUMMARIES: [&str; 10] =
    ["total", "totals", "subtotal", "sum", "mean", "average", "all", "summe", "gesamt", "totaal"];

/// Where a table starts.
#[derive(Clone, Copy)]
pub(crate) struct Header {
    pub line: usize,
    /// A row of words stands between the header and the data.
    pub has_units: bool,
}

fn names(record: &Record, landmark: &str) -> bool {
    record.cells.iter().any(|cell| cell.number.is_none() && key(&cell.text) == landmark)
}

/// The first record that names the `landmark` column and has a row with numbers under it. Whatever
/// stands above it is a title. A row of units is safe to pass over only where every true row has a year
/// or an age.
pub(crate) fn find_header(records: &[Record], landmark: &str, has_units: bool) -> Option<Header> {
    let landmark = key(landmark);
    let top: Vec<&Record> =
        records.iter().filter(|record| record.has_content()).take(limits::HEADER_LINES + 2).collect();
    let is_units = |row: &&Record| {
        ["year", "age"].contains(&&*landmark) && !row.has_a_number() && !names(row, &landmark)
    };
    top.windows(2 + usize::from(has_units)).find_map(|rows| {
        let [header, between @ .., first_row] = rows else { return None };
        let is_header = header.filled() >= 2
            && header.cells.iter().any(|cell| key(&cell.text) == landmark)
            && between.iter().all(is_units)
            && first_row.has_a_number()
            && !names(first_row, &landmark);
        is_header.then_some(Header { line: header.line, has_units })
    })
}

/// The header of a table of one column, which has no delimiter and may hold words alone.
pub(crate) fn find_lone_header(records: &[Record], landmark: &str) -> Option<Header> {
    let mut rows = records.iter().filter(|record| !record.is_comment);
    let header = rows.find(|record| key(&record.cells[0].text) == key(landmark))?;
    let is_lone = header.filled() == 1 && rows.clone().next().is_some() && rows.all(|row| row.filled() == 1);
    is_lone.then_some(Header { line: header.line, has_units: false })
}

/// The table in a file's records, none of which is empty.
pub(crate) fn table(
    records: Vec<Record>,
    start: Header,
    file: &Place,
    form: Form,
    delimiter: u8,
) -> Result<Table, Problem> {
    let Sorted { mut header, mut rows, others } = sort(records, start);
    let (place, mut warnings) = (file.line(header.line), Vec::new());
    // R's write.table leaves the column of row names out of the header.
    let has_row_names = header.cells.len() == header.filled() && has_row_names(&rows, header.filled());
    if has_row_names {
        let is_counted = rows.iter().zip(1..).all(|(row, k): (_, usize)| row.cells[0].text.parse() == Ok(k));
        if !is_counted && !header.cells[0].is_quoted {
            warnings.push(place.problem(format!(
                "each row has one cell more than the header, so its first cell, such as {}, is taken for \
                 R's name of the row and is not read; if it is data, give every column a name",
                quoted(&rows[0].cells[0].text)
            )));
        }
        header.cells.insert(0, Cell::new(""));
    }
    let width = header.filled();
    if let Some(ragged) = rows.iter().find(|row| row.cells.len() < width || row.filled() > width) {
        let cells = if ragged.cells.len() < width { ragged.cells.len() } else { ragged.filled() };
        return Err(file.line(ragged.line).problem(format!(
            "this row has {}, but the header on line {} has {}",
            count(cells, "cell"),
            place.line,
            count(width, "column")
        )));
    }
    let style = Style::detect(&rows, delimiter, form.decimal);
    for cell in rows.iter_mut().flat_map(|row| &mut row.cells).filter(|cell| cell.number.is_none()) {
        cell.number = style.parse(&cell.text).ok();
    }
    let mut table = Table::new(place, header.texts().map(String::from).collect(), rows, style)?;
    if let Some(landmark) = table.find(form.landmark) {
        warnings.extend(other_header(&table, landmark)?);
        warnings.extend(data_passed_over(&table, landmark, &others));
    }
    table.passed_over = others.iter().map(|(record, reason)| (record.line, *reason)).collect();
    warnings.into_iter().for_each(|warning| table.warn(warning));
    Ok(table)
}

struct Sorted {
    header: Record,
    rows: Vec<Record>,
    /// The records that are not data, each with the reason.
    others: Vec<(Record, &'static str)>,
}

fn sort(mut records: Vec<Record>, start: Header) -> Sorted {
    let mut below = records.split_off(records.partition_point(|record| record.line < start.line));
    let header = below.remove(0);
    let above = |record: Record| {
        let reason = if record.is_comment { COMMENT } else { TITLE };
        (record, reason)
    };
    let mut others: Vec<_> = records.into_iter().map(above).collect();
    let (mut rows, mut units) = (Vec::with_capacity(below.len()), None::<Vec<String>>);
    let first_name = header.texts().next().unwrap_or_default();
    for record in below {
        // The cheap test of the first cell comes first, since a logbook has many rows.
        let repeats_header = header.filled() > 1
            && record.cells[0].text.trim_start_matches('\u{feff}').eq_ignore_ascii_case(first_name)
            && record.texts().skip(1).map(key).eq(header.texts().skip(1).map(key));
        let reason = match &units {
            _ if record.is_comment => COMMENT,
            _ if record.has_only_errors() => ERRORS,
            _ if !record.has_content() && (rows.is_empty() || record.filled() != header.filled()) => COMMENT,
            None if start.has_units => {
                units = Some(record.texts().map(String::from).collect());
                UNITS
            }
            Some(units) if record.texts().eq(units) => UNITS,
            _ if repeats_header => REPEAT,
            _ => {
                rows.push(record);
                continue;
            }
        };
        others.push((record, reason));
    }
    Sorted { header, rows, others }
}

fn has_row_names(records: &[Record], width: usize) -> bool {
    let mut names = HashSet::new();
    records.iter().any(|record| record.filled() > width)
        && records.iter().all(|record| record.cells.len() == width + 1 && names.insert(&record.cells[0].text))
}

/// A second header among the rows, as where two tables were pasted together. It is an error if it puts
/// a column elsewhere, since the rows below would be misread, and a warning if it has other names.
fn other_header(table: &Table, landmark: usize) -> Result<Option<Problem>, Problem> {
    let is_header =
        |record: &&Record| record.cells[landmark].number.is_none() && names(record, &table.keys[landmark]);
    let mut warning = None;
    for record in table.records.iter().filter(|_| table.columns[landmark].is_numeric).filter(is_header) {
        let (place, first) = (table.place.line(record.line), table.place.line);
        let is_moved = |&(column, name): &(usize, &str)| table.find(name).is_some_and(|own| own != column);
        if let Some((_, name)) = record.texts().enumerate().find(is_moved) {
            return Err(place.problem(format!(
                "this is a second header, with {} in another column than on line {first}; give the rows \
                 below a file of their own, or the same order of columns",
                quoted(name)
            )));
        }
        warning.get_or_insert(place.problem(format!(
            "this looks like a second header, but the rows below are read under the names on line {first}; \
             if their columns mean something else, give them a file of their own"
        )));
    }
    Ok(warning)
}

/// One warning for each reason for which rows that look like data were passed over.
fn data_passed_over(table: &Table, landmark: usize, others: &[(Record, &'static str)]) -> Vec<Problem> {
    let is_like_data = |record: &Record, reason: &str| match reason {
        ERRORS => true,
        UNITS => {
            record.cells.get(landmark).is_some_and(|cell| cell.text.starts_with(|c: char| c.is_ascii_digit()))
        }
        _ => looks_like_data(table, landmark, record),
    };
    let doubts = [
        (TITLE, "data above the header", "put the header above every row of data"),
        (
            COMMENT,
            "data after a `#`, which starts a comment",
            "if the `#` is part of a label, write `file: {path: .., comments: false}` or put another column \
             first; to leave a row out without this warning, delete it or start it with a word, as `# not used:`",
        ),
        (
            UNITS,
            "data without a plain number, taken for units",
            "if it is data, write its numbers alone in their cells",
        ),
        (ERRORS, "a spreadsheet's error values and nothing else", "mend the formulas, or delete the cells"),
    ];
    let warning = |(reason, what, remedy): (&str, &str, &str)| {
        let doubtful = others.iter().filter(|(record, own)| *own == reason && is_like_data(record, reason));
        let own: Vec<usize> = doubtful.map(|(record, _)| record.line).collect();
        let verb = if own.len() == 1 { "is not read, but seems" } else { "are not read, but seem" };
        let cause = format!("{} ({}) {verb} to hold {what}; {remedy}", count(own.len(), "row"), lines(&own));
        Some(table.place.line(*own.first()?).problem(cause))
    };
    doubts.into_iter().filter_map(warning).collect()
}

/// Whether a record has the table's columns, with numbers where the table has them.
fn looks_like_data(table: &Table, landmark: usize, record: &Record) -> bool {
    let first = record.cells[0].text.trim_start_matches('#').trim();
    let is_summary =
        first.to_lowercase().split(|c: char| !c.is_alphabetic()).any(|word| SUMMARIES.contains(&word));
    let is_explained = record.is_comment && first.split(' ').any(|word| word.ends_with(':'));
    if record.cells.len() < table.header.len() || is_summary || is_explained {
        return false;
    }
    let is_number = |column: usize| match &record.cells[column] {
        _ if column == 0 => table.style.parse(first).is_ok(),
        cell => cell.number.is_some() || table.style.parse(&cell.text).is_ok(),
    };
    let numeric = || (0..table.header.len()).filter(|&column| table.columns[column].is_numeric);
    let numbers = numeric().filter(|&column| is_number(column)).count();
    let words = numeric().filter(|&column| !is_number(column) && !record.cells[column].is_blank()).count();
    (is_number(landmark) || !table.columns[landmark].is_numeric)
        && numbers >= numeric().count().min(2)
        && 2 * words < numbers
}

/// What is known of a table before it is read.
#[derive(Clone, Copy)]
pub(crate) struct Form<'a> {
    /// A column that its header must name.
    pub landmark: &'a str,
    pub decimal: Option<Decimal>,
    pub comments: bool,
}

pub(crate) fn no_header(file: &Place, landmark: &str, records: &[Record]) -> Problem {
    let comments = || records.iter().filter(|record| record.is_comment);
    let names_it = |record: &Record| record.texts().any(|text| key(text).contains(&key(landmark)));
    let hint = match comments().take(limits::HEADER_LINES).any(names_it)
        || 2 * comments().count() > records.len()
    {
        true => {
            ". A row that starts with `#` is a comment, unless the model file has `file: {path: .., comments: false}`"
        }
        false => "",
    };
    file.line(1).problem(format!(
        "there is no column {}: the table needs a header that names it, with rows of numbers right below{hint}",
        quoted(landmark)
    ))
}
