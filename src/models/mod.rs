//! The kinds of model. Each is a folder with its equations, its keys and its table of steps.

pub(crate) mod catch_at_age;
pub(crate) mod cpue;
pub(crate) mod outlines;
pub(crate) mod own;
pub(crate) mod production;
mod simulation;

use crate::analysis::{Entry, Kind};
use crate::input::{Change, Document, Files, Problem, Problems, schema};
use serde_json::Value as Json;
use std::path::Path;

const KINDS: &[Entry] = &[catch_at_age::KIND, production::KIND, simulation::KIND, cpue::KIND];

pub(crate) fn document(files: Files, path: &Path, changes: &[Change]) -> Result<Document, Problems> {
    Document::open(files, path, changes, &Vec::from_iter(KINDS.iter().map(|kind| kind.file)))
}

/// Checks a model file, and gives its model and its warnings.
pub(crate) fn open(document: Document) -> Result<(Box<dyn Kind>, Vec<Problem>), Problems> {
    let (entry, mut problems) =
        (KINDS.iter().find(|kind| kind.file.section == document.kind()), Problems::default());
    let model = entry.and_then(|entry| (entry.open)(document, &mut problems));
    problems.finish(model)
}

/// The JSON Schema of model files.
pub(crate) fn json_schema() -> Json {
    schema::json_schema(&Vec::from_iter(KINDS.iter().map(|kind| kind.file.schema)))
}
