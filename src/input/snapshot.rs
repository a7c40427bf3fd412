//! What a result folder keeps of a model file and its tables, so that runs can be compared without them.
//! Folders hold these types as JSON, so a field may be added but never changed.

use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Snapshot {
    /// The hash that each step has, or would have, with these inputs.
    pub hashes: BTreeMap<String, String>,
    /// Every value of the model file by its path, after all changes.
    pub settings: BTreeMap<String, String>,
    pub tables: Vec<TableCopy>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct TableCopy {
    /// The file as the model names it, and any sheet.
    pub name: String,
    pub columns: Vec<String>,
    pub row_count: usize,
    /// A checksum of each column's values.
    pub checksums: Vec<String>,
    /// Each row's cells, apart by tabs; none if the table is large, or may be confidential.
    pub rows: Option<Vec<String>>,
}

/// Writes a number in the one spelling that snapshots have for it.
pub(super) fn push_number(out: &mut String, number: f64) {
    let mut buffer = zmij::Buffer::new();
    let digits = buffer.format(number + 0.0);
    out.push_str(digits.strip_suffix(".0").unwrap_or(digits));
}
