//! A table's values as a snapshot holds them, whatever the form of its file.

use super::record::Cell;
use super::{Table, key};
use crate::input::limits;
use crate::input::snapshot::{TableCopy, push_number};

impl Table {
    /// Without `with_cells`, or past a size, the copy has only checksums.
    pub(super) fn copy(&self, name: String, with_cells: bool) -> TableCopy {
        let named = Vec::from_iter((0..self.header.len()).filter(|&k| !self.keys[k].is_empty()));
        let is_missing =
            |cell: &Cell| cell.is_blank() || self.missing.iter().any(|code| **code == *cell.text);
        // A multiplicative hash. It only has to notice a change, and must be quick on a logbook.
        let mix = |sum: u64, word: u64| (sum.rotate_left(23) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let mut checksums = vec![1u64; named.len()];
        for record in &self.records {
            for (sum, cell) in checksums.iter_mut().zip(named.iter().map(|&k| &record.cells[k])) {
                *sum = match cell.number {
                    Some(number) => mix(*sum, (number + 0.0).to_bits()),
                    None => cell.text.bytes().fold(mix(*sum, 1), |sum, byte| mix(sum, byte.into())),
                };
            }
        }
        let line = |cells: &[Cell]| {
            let mut line = String::with_capacity(8 * named.len());
            for cell in named.iter().map(|&k| &cells[k]) {
                match cell.number {
                    _ if is_missing(cell) => line.push_str("NA"),
                    Some(number) => push_number(&mut line, number),
                    None => line.extend(cell.text.chars().map(|c| if c == '\t' { ' ' } else { c })),
                }
                line.push('\t');
            }
            line.pop();
            line
        };
        let is_copied = with_cells && self.records.len() * named.len() <= limits::COPIED_CELLS;
        // A column that is named by a number, such as an age, keeps its decimal point.
        let column = |&k: &usize| {
            if self.header[k].parse::<f64>().is_ok() { self.header[k].clone() } else { key(&self.header[k]) }
        };
        TableCopy {
            name,
            columns: named.iter().map(column).collect(),
            row_count: self.records.len(),
            checksums: checksums.iter().map(|sum| format!("{sum:016x}")).collect(),
            rows: is_copied.then(|| self.records.iter().map(|record| line(&record.cells)).collect()),
        }
    }
}
