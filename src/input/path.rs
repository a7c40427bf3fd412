//! Every value of a model file has a path. `--set`, sensitivity runs, bootstrap draws and profiles
//! all change a model through [`Change`].

use super::yaml::{self, Entry, Kind};
use super::{FileKind, Node, Place, Problem, limits, quoted, schema};
use std::sync::Arc;

/// A new value for the keys that a path names, joined by dots. Null removes the key.
#[derive(Clone, Debug)]
pub(crate) struct Change {
    pub path: String,
    pub(crate) value: Node,
}

impl Change {
    /// From `PATH=VALUE`, where the value is YAML.
    pub(crate) fn parse(text: &str) -> Result<Change, Problem> {
        let place = Place::whole(format!("--set {}", quoted(text)));
        match text.split_once('=') {
            Some((path, value)) if !value.trim().is_empty() => {
                Ok(Change { path: path.trim().into(), value: yaml::parse(value, &place, false)? })
            }
            _ => Err(place.problem("write it as PATH=VALUE, or as PATH=null to remove a key")),
        }
    }

    pub(crate) fn number(path: &str, value: f64, place: &Place) -> Change {
        Change { path: path.into(), value: Node::new(place.clone(), Kind::Scalar(value.to_string().into())) }
    }

    pub(crate) fn removal(path: &str, place: &Place) -> Change {
        Change { path: path.into(), value: Node::new(place.clone(), Kind::Null) }
    }

    /// The new value as a user would write it.
    pub(crate) fn value_text(&self) -> String {
        match &self.value.kind {
            Kind::Scalar(text) => text.to_string(),
            _ => self.value.to_json().to_string().replace('"', "").replace(':', ": ").replace(',', ", "),
        }
    }

    /// Changes the tree. A path may leave out its first key if that is the model's own section,
    /// unless it starts with another key of the top of the file.
    pub(crate) fn apply(&self, root: &mut Node, kind: FileKind) -> Result<(), Problem> {
        let FileKind { section, keys: top_keys, schema } = kind;
        let fail =
            |cause: String| self.value.place.problem(format!("the path {} {cause}", quoted(&self.path)));
        if self.path.split('.').any(str::is_empty) || self.path.split('.').count() > limits::YAML_DEPTH {
            return Err(fail(format!("must be up to {} keys joined by dots", limits::YAML_DEPTH)));
        }
        let first = self.path.split('.').next().unwrap_or_default();
        let full =
            if top_keys.contains(&first) { self.path.clone() } else { format!("{section}.{}", self.path) };
        if matches!(self.value.kind, Kind::Null)
            && let Some((present, absent)) = first_absent(root, &full)
        {
            // A misspelt key, or a misspelt fleet, must not pass for one that is already absent.
            return schema::check_keys(schema, &present, absent)
                .map_err(|cause| fail(format!("cannot be removed: {cause}")));
        }
        set(root, &full, &self.value).map_err(fail)
    }
}

/// What is left of a path after a key, if the path starts with it. Keys may hold dots themselves.
pub(crate) fn after<'a>(path: &'a str, key: &str) -> Option<&'a str> {
    path.strip_prefix(key).and_then(|rest| if rest.is_empty() { Some(rest) } else { rest.strip_prefix('.') })
}

/// The entry whose key is the longest start of a path, and the rest of the path.
fn entry_at<'a>(entries: &[Entry], path: &'a str) -> Option<(usize, &'a str)> {
    let found = entries.iter().enumerate().filter_map(|(k, entry)| Some((k, after(path, &entry.key)?)));
    found.min_by_key(|(_, rest)| rest.len())
}

/// Where a path leaves the tree at a key that is not there: the keys that are, and the rest of the path.
fn first_absent<'a>(mut node: &'a Node, mut path: &'a str) -> Option<(Vec<&'a str>, &'a str)> {
    let mut present = Vec::new();
    while !path.is_empty() {
        (node, path) = match &node.kind {
            Kind::List(items) => {
                let (first, rest) = path.split_once('.').unwrap_or((path, ""));
                present.push(first);
                (items.get(first.parse::<usize>().ok()?.checked_sub(1)?)?, rest)
            }
            Kind::Map(entries) => {
                let Some((k, rest)) = entry_at(entries, path) else { return Some((present, path)) };
                present.push(&entries[k].key);
                (&entries[k].value, rest)
            }
            Kind::Null | Kind::Scalar(_) => return Some((present, path)),
        };
    }
    None
}

fn set(node: &mut Node, path: &str, value: &Node) -> Result<(), String> {
    if path.is_empty() {
        *node = value.clone();
        return Ok(());
    }
    let (first, rest) = path.split_once('.').unwrap_or((path, ""));
    let removing = matches!(value.kind, Kind::Null);
    match &mut node.kind {
        Kind::List(items) => {
            let count = items.len();
            let position = first.parse::<usize>().ok().filter(|position| (1..=count).contains(position));
            let position =
                position.ok_or_else(|| format!("reaches a list, whose items are numbered 1 to {count}"))?;
            set(&mut Arc::make_mut(items)[position - 1], rest, value)
        }
        Kind::Map(entries) => {
            let entries = Arc::make_mut(entries);
            match entry_at(entries, path) {
                Some((k, "")) if removing => drop(entries.remove(k)),
                Some((k, rest)) => set(&mut entries[k].value, rest, value)?,
                None => {
                    let mut entry = Entry {
                        key: first.into(),
                        place: value.place.clone(),
                        value: Node::new(value.place.clone(), Kind::Null),
                    };
                    set(&mut entry.value, rest, value)?;
                    entries.push(entry);
                }
            }
            Ok(())
        }
        // A fixed number becomes an estimated one by getting keys.
        Kind::Null | Kind::Scalar(_) => {
            *node = Node::new(value.place.clone(), Kind::Map(Arc::default()));
            set(node, path, value)
        }
    }
}
