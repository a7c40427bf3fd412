//! A model file in memory, with the tables that it has read.

use super::path::after;
use super::read::{Named, Read, Reader};
use super::table::Tables;
use super::yaml::{self, Kind, Node};
use super::{Change, Place, Problem, Problems, catch_at_age, cpue, limits, production, text, variants};
use crate::words::suggestion;
use sha2::{Digest, Sha256};
use std::path::Path;
use std::sync::Arc;

/// The format of model files and result folders that this version writes.
pub(crate) const FORMAT: u32 = 1;

/// Each kind of model: the key of its section, and all the keys at the top of its file.
const KINDS: [(&str, &[&str]); 4] = [
    ("catch_at_age", catch_at_age::CatchAtAgeFile::KEYS),
    ("production", production::ProductionFile::KEYS),
    ("simulation", production::SimulationFile::KEYS),
    ("cpue", cpue::CpueFile::KEYS),
];

#[derive(Clone)]
pub(crate) struct Document {
    pub(super) root: Node,
    pub(super) tables: Arc<Tables>,
    kind: (&'static str, &'static [&'static str]),
    /// The paths that have been given a new value.
    changed: Vec<String>,
}

impl Document {
    /// Reads a model file, and makes the changes under its `set` key and then those given.
    pub(crate) fn open(path: &Path, changes: &[Change]) -> Result<Document, Problems> {
        Document::of(read_tree(path, 0)?, path, changes)
    }

    pub(super) fn of(root: Node, path: &Path, changes: &[Change]) -> Result<Document, Problems> {
        let kind = identify(&root, &root.place)?;
        let tables = Arc::new(Tables::new(path.parent().unwrap_or(Path::new(""))));
        let (of_set, others): (Vec<_>, Vec<_>) =
            changes.iter().cloned().partition(|change| change.path == "set");
        let document = Document { root, tables, kind, changed: Vec::new() }.with(&of_set)?;
        Ok(document.with(&document.own_changes()?)?.with(&others)?)
    }

    /// The changes under `set`: a map of paths to values, or the name of a file that holds one.
    fn own_changes(&self) -> Result<Vec<Change>, Problems> {
        let node = match self.root.get("set") {
            None => return Ok(Vec::new()),
            Some(Node { kind: Kind::Scalar(name), .. }) => {
                let (text, place) = text::read(&self.tables.locate(name), limits::MODEL_FILE_BYTES)?;
                yaml::parse(&text, &place, true)?
            }
            Some(node) => node.clone(),
        };
        let mut problems = Problems::default();
        let paths: Option<Named<Node>> = Reader::new(&mut problems).child("set", &node);
        Ok(variants::changes(&problems.finish(paths)?.0))
    }

    pub(crate) fn with(&self, changes: &[Change]) -> Result<Document, Problem> {
        let mut changed = self.clone();
        changes.iter().try_for_each(|change| change.apply(&mut changed.root, self.kind.0, self.kind.1))?;
        let given = changes.iter().filter(|change| !matches!(change.value.kind, Kind::Null));
        changed.changed.extend(given.map(|change| change.path.clone()));
        Ok(changed)
    }

    /// The number at a path of the model's section, if there is one.
    pub(super) fn number_at(&self, path: &str) -> Option<f64> {
        let node = path.split('.').try_fold(self.root.get(self.kind.0)?, |node, key| node.get(key))?;
        super::scalars::finite(node.scalar()?)
    }

    /// Whether a change reached this path of the model's section, or a value under it.
    pub(super) fn was_changed(&self, path: &str) -> bool {
        self.changed
            .iter()
            .any(|changed| after(after(changed, self.kind.0).unwrap_or(changed), path).is_some())
    }

    /// The key of the model's section, which says what kind of model it is.
    pub(crate) fn kind(&self) -> &'static str {
        self.kind.0
    }

    /// Whether the file has this top-level key.
    pub(crate) fn has(&self, key: &str) -> bool {
        self.root.get(key).is_some()
    }

    /// The file as a whole.
    pub(crate) fn place(&self) -> Place {
        self.root.place.line(0)
    }

    pub(super) fn read<T: Read>(&self, problems: &mut Problems) -> Option<T> {
        self.root.warn_of_doubts(problems);
        T::read(&self.root, &mut Reader::new(problems))
    }

    /// The model's own section alone.
    pub(super) fn read_section<T: Read>(&self, problems: &mut Problems) -> Option<T> {
        Reader::new(problems).field(&self.root, self.kind.0, None, false)
    }

    /// A hash of a top-level section, but for one of its keys.
    pub(super) fn hash_without(&self, section: &str, key: &str) -> String {
        let mut keys =
            self.root.get(section).and_then(|node| node.to_json().as_object().cloned()).unwrap_or_default();
        keys.shift_remove(key);
        digest(serde_json::Value::from(keys).to_string().as_bytes())
    }

    /// A hash of what these top-level keys hold, whatever its layout and comments, and of `others`.
    pub(crate) fn hash(&self, keys: &[&str], others: &[&str]) -> String {
        let sections: Vec<_> = keys.iter().map(|&key| self.root.get(key).map(Node::to_json)).collect();
        digest(serde_json::json!([sections, others]).to_string().as_bytes())
    }
}

/// A file's tree. With `extends`, it is the tree of that file, changed by each of this one's keys.
fn read_tree(path: &Path, depth: usize) -> Result<Node, Problems> {
    let (text, place) = text::read(path, limits::MODEL_FILE_BYTES)?;
    let root = yaml::parse(&text, &place, true)?;
    let extends = root.get("extends").filter(|node| !node.is_na());
    let Some((name, place)) = extends.and_then(|node| Some((node.scalar()?, &node.place))) else {
        return Ok(root);
    };
    // Tables are found from one folder, so both files must be in it.
    let fault = match depth {
        _ if name.contains(['/', '\\']) => Some("must name a model file in the same folder"),
        8.. => Some("goes through more than 8 files, or round in a circle"),
        _ if !path.with_file_name(name).is_file() => Some("names a file that is not in this folder"),
        _ => None,
    };
    match fault {
        Some(fault) => Err(place.problem(format!("`extends` {fault}")).into()),
        None => Ok(read_tree(&path.with_file_name(name), depth + 1)?.overlaid(&root)),
    }
}

/// The first 128 bits of SHA-256, in hexadecimal.
pub(crate) fn digest(bytes: &[u8]) -> String {
    Sha256::digest(bytes)[..16].iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Checks the format before anything else, since a later format may have keys that we do not know.
fn identify(root: &Node, file: &Place) -> Result<(&'static str, &'static [&'static str]), Problem> {
    let Kind::Map(entries) = &root.kind else {
        return Err(file.line(1).problem(format!(
            "a model file is a map that starts with `format: {FORMAT}`, not {}",
            root.description()
        )));
    };
    if let Some(format) = root.get("format")
        && format.scalar().and_then(super::scalars::finite) != Some(f64::from(FORMAT))
    {
        let cause = format!(
            "this version of Otolith reads model files of format {FORMAT}, not {}",
            format.description()
        );
        return Err(format.place.problem(cause));
    }
    KINDS.into_iter().find(|(section, _)| root.get(section).is_some()).ok_or_else(|| {
        let sections = KINDS.map(|(section, _)| section);
        match entries.iter().find(|entry| !KINDS.iter().any(|(_, keys)| keys.contains(&&*entry.key))) {
            Some(stray) => stray.place.problem(format!(
                "unknown key `{}`{}",
                stray.key,
                suggestion(&stray.key, sections)
            )),
            None => file
                .line(1)
                .problem(format!("the file has no model; it needs one of the keys: {}", sections.join(", "))),
        }
    })
}
