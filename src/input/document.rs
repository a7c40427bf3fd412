//! A model file in memory, with the tables that it has read.

use super::path::after;
use super::read::{Read, Reader};
use super::snapshot::push_number;
use super::table::Tables;
use super::yaml::Kind;
use super::{Change, FileKind, Files, Named, Node, Place, Problem, Problems, digest, variants};
use crate::words::suggestion;
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

/// The format of model files that this version writes.
pub(crate) const FORMAT: u32 = 1;

#[derive(Clone)]
pub(crate) struct Document {
    pub(crate) root: Node,
    pub(crate) tables: Arc<Tables>,
    kind: FileKind,
    /// The paths that have been given a new value.
    changed: Vec<String>,
}

impl Document {
    /// Reads a model file, and makes the changes under its `set` key and then those given.
    pub(crate) fn open(
        files: Files,
        path: &Path,
        changes: &[Change],
        kinds: &[FileKind],
    ) -> Result<Document, Problems> {
        let root = read_tree(&files, path, 0)?;
        let (kind, tables) = (identify(&root, &root.place, kinds)?, Arc::new(Tables::new(files)));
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
                self.tables.files.yaml(&self.tables.files.locate(name))?
            }
            Some(node) => node.clone(),
        };
        let mut problems = Problems::default();
        let paths: Option<Named<Node>> = Reader::new(&mut problems).child("set", &node);
        Ok(variants::changes(&problems.finish(paths)?.0))
    }

    pub(crate) fn with(&self, changes: &[Change]) -> Result<Document, Problem> {
        let mut changed = self.clone();
        changes.iter().try_for_each(|change| change.apply(&mut changed.root, self.kind))?;
        let given = changes.iter().filter(|change| !matches!(change.value.kind, Kind::Null));
        changed.changed.extend(given.map(|change| change.path.clone()));
        Ok(changed)
    }

    /// The number at a path of the model's section, if there is one.
    pub(crate) fn number_at(&self, path: &str) -> Option<f64> {
        let node = path.split('.').try_fold(self.root.get(self.kind.section)?, |node, key| node.get(key))?;
        super::scalars::finite(node.scalar()?)
    }

    /// Every value by its path, after all changes. A list of plain values is one value.
    pub(crate) fn settings(&self) -> BTreeMap<String, String> {
        let mut settings = BTreeMap::new();
        flatten(&self.root, "", &mut settings);
        settings.retain(|path, _| after(path, "set").is_none() && path != "extends");
        settings
    }

    /// Whether a change reached this path of the model's section, or a value under it.
    pub(crate) fn was_changed(&self, path: &str) -> bool {
        self.changed
            .iter()
            .any(|changed| after(after(changed, self.kind.section).unwrap_or(changed), path).is_some())
    }

    /// The key of the model's section, which says what kind of model it is.
    pub(crate) fn kind(&self) -> &'static str {
        self.kind.section
    }

    /// A path without the key of the model's section, which it may start with.
    pub(crate) fn within_section<'p>(&self, path: &'p str) -> &'p str {
        after(path, self.kind.section).filter(|rest| !rest.is_empty()).unwrap_or(path)
    }

    /// The file's seed, or 1.
    pub(crate) fn seed(&self) -> u64 {
        Reader::new(&mut Problems::default()).field(&self.root, "seed", Some(1), false).unwrap_or(1)
    }

    /// Whether the file has this top-level key.
    pub(crate) fn has(&self, key: &str) -> bool {
        self.root.get(key).is_some()
    }

    /// The file as a whole.
    pub(crate) fn place(&self) -> Place {
        self.root.place.line(0)
    }

    pub(crate) fn read<T: Read>(&self, problems: &mut Problems) -> Option<T> {
        self.root.warn_of_doubts(problems);
        T::read(&self.root, &mut Reader::new(problems))
    }

    /// The model's own section alone.
    pub(crate) fn read_section<T: Read>(&self, problems: &mut Problems) -> Option<T> {
        Reader::new(problems).field(&self.root, self.kind.section, None, false)
    }

    /// A hash of a top-level section, but for one of its keys.
    pub(crate) fn hash_without(&self, section: &str, key: &str) -> String {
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
fn read_tree(files: &Files, path: &Path, depth: usize) -> Result<Node, Problems> {
    let root = files.yaml(path)?;
    let extends = root.get("extends").filter(|node| !node.is_na());
    let Some((name, place)) = extends.and_then(|node| Some((node.scalar()?, &node.place))) else {
        return Ok(root);
    };
    // Tables are found from one folder, so both files must be in it.
    let fault = match depth {
        _ if name.contains(['/', '\\']) => Some("must name a model file in the same folder"),
        8.. => Some("goes through more than 8 files, or round in a circle"),
        _ if !files.has(name) => Some("names a file that is not in this folder"),
        _ => None,
    };
    match fault {
        Some(fault) => Err(place.problem(format!("`extends` {fault}")).into()),
        None => Ok(read_tree(files, &path.with_file_name(name), depth + 1)?.overlaid(&root)),
    }
}

/// Checks the format before anything else, since a later format may have keys that we do not know.
fn identify(root: &Node, file: &Place, kinds: &[FileKind]) -> Result<FileKind, Problem> {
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
    kinds.iter().copied().find(|kind| root.get(kind.section).is_some()).ok_or_else(|| {
        let sections = Vec::from_iter(kinds.iter().map(|kind| kind.section));
        match entries.iter().find(|entry| !kinds.iter().any(|kind| kind.keys.contains(&&*entry.key))) {
            Some(stray) => stray.place.problem(format!(
                "unknown key `{}`{}",
                stray.key,
                suggestion(&stray.key, &sections)
            )),
            None => file
                .line(1)
                .problem(format!("the file has no model; it needs one of the keys: {}", sections.join(", "))),
        }
    })
}

/// A hash of other hashes, as [`Document::hash`] gives for no keys.
pub(crate) fn hash_of(others: &[&str]) -> String {
    digest(serde_json::json!([[], others]).to_string().as_bytes())
}

/// A plain value or a list of such, with each number in one spelling.
fn plain_text(node: &Node) -> Option<String> {
    match (node.scalar(), &node.kind) {
        (Some(text), _) => Some(super::scalars::finite(text).map_or(text.into(), |number| {
            let mut spelled = String::new();
            push_number(&mut spelled, number);
            spelled
        })),
        (_, Kind::List(items)) => {
            Some(format!("[{}]", items.iter().map(plain_text).collect::<Option<Vec<_>>>()?.join(", ")))
        }
        (_, Kind::Map(entries)) => entries.is_empty().then(|| "{}".into()),
        _ => Some("null".into()),
    }
}

fn flatten(node: &Node, path: &str, settings: &mut BTreeMap<String, String>) {
    let child = |key: &str| if path.is_empty() { key.into() } else { format!("{path}.{key}") };
    match (plain_text(node), &node.kind) {
        (Some(text), _) => drop(settings.insert(path.into(), text)),
        (_, Kind::Map(entries)) => {
            entries.iter().for_each(|entry| flatten(&entry.value, &child(&entry.key), settings))
        }
        (_, Kind::List(items)) => {
            (1..).zip(items.iter()).for_each(|(k, item)| flatten(item, &child(&k.to_string()), settings))
        }
        _ => {}
    }
}
