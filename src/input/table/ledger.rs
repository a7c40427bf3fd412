//! What became of each row of a table: used, or left out and why.

use super::Table;
use crate::words::count;
use std::collections::BTreeMap;
use std::fmt::{self, Display};

const NOT_ASKED_FOR: &str = "not asked for by the model";
/// How many ranges of lines, or names of columns, a message lists.
const LISTED: usize = 12;

/// The rows of one file or sheet, without its header and its empty rows.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Account {
    pub file: String,
    pub used: usize,
    /// Each reason with its lines, in the order of the file.
    pub left_out: Vec<(String, Vec<usize>)>,
    /// The named columns from which no cell was read.
    pub unread_columns: Vec<String>,
}

impl Account {
    /// From every reading of one file, of which there is at least one.
    pub(crate) fn of(readings: &[&Table]) -> Account {
        let records = || readings.iter().flat_map(|table| &table.records);
        // No reason stands for a row that was used.
        let mut rows = BTreeMap::<usize, Option<&str>>::new();
        rows.extend(
            records().filter(|record| record.mark.used.is_raised()).map(|record| (record.line, None)),
        );
        let marked = records().filter_map(|record| Some((record.line, &**record.mark.reason.get()?)));
        let unmarked = records().map(|record| (record.line, NOT_ASKED_FOR));
        let passed_over = readings.iter().flat_map(|table| table.passed_over.iter().copied());
        for (line, reason) in marked.chain(unmarked).chain(passed_over) {
            rows.entry(line).or_insert(Some(reason));
        }
        let (mut left_out, mut positions) = (Vec::<(String, Vec<usize>)>::new(), BTreeMap::new());
        for (line, reason) in rows.iter().filter_map(|(&line, &reason)| Some((line, reason?))) {
            let position = *positions.entry(reason).or_insert_with(|| {
                left_out.push((reason.into(), Vec::new()));
                left_out.len() - 1
            });
            left_out[position].1.push(line);
        }
        let was_read = |name: &str| {
            readings.iter().any(|table| table.find(name).is_some_and(|k| table.columns[k].read.is_raised()))
        };
        let unread = readings[0].header.iter().filter(|name| !name.is_empty() && !was_read(name));
        Account {
            file: readings[0].place.source.to_string(),
            used: rows.values().filter(|reason| reason.is_none()).count(),
            left_out,
            unread_columns: unread.cloned().collect(),
        }
    }
}

impl Display for Account {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let rows = self.used + self.left_out.iter().map(|(_, lines)| lines.len()).sum::<usize>();
        write!(f, "{}: {}, {} used", self.file, count(rows, "row"), self.used)?;
        for (reason, own) in &self.left_out {
            write!(f, "\n  {} left out ({}): {reason}", own.len(), lines(own))?;
        }
        if !self.unread_columns.is_empty() {
            let listed = &self.unread_columns[..self.unread_columns.len().min(LISTED)];
            let rest = more(self.unread_columns.len() - listed.len());
            write!(
                f,
                "\n  {} not read: {}{rest}",
                count(self.unread_columns.len(), "column"),
                listed.join(", ")
            )?;
        }
        Ok(())
    }
}

/// Rising line numbers as "line 3" or "lines 3-5, 9", with the count of those past the first few ranges.
pub(crate) fn lines(lines: &[usize]) -> String {
    let listed: usize = lines.chunk_by(|a, b| a + 1 == *b).take(LISTED).map(<[usize]>::len).sum();
    let ranges = years(lines[..listed].iter().map(|&line| line as i32));
    format!("{} {ranges}{}", if lines.len() == 1 { "line" } else { "lines" }, more(lines.len() - listed))
}

fn more(rest: usize) -> String {
    if rest == 0 { String::new() } else { format!(" and {rest} more") }
}

fn years(lines: impl Iterator<Item = i32>) -> String {
    let lines: Vec<i32> = lines.collect();
    let range = |run: &[i32]| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    };
    lines.chunk_by(|a, b| a + 1 == *b).map(range).collect::<Vec<_>>().join(", ")
}
