//! YAML as a tree in which every value knows its line.

use super::limits;
use super::problem::{Place, Problem, quoted};
use granit_parser::{Event, Parser, ScalarStyle};
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub place: Place,
    pub kind: Kind,
}

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Null,
    /// As written: the key that it belongs to decides whether it is a number.
    Scalar(Arc<str>),
    /// Children are shared, so that changing one value copies only the way to it.
    List(Arc<Vec<Node>>),
    Map(Arc<Vec<Entry>>),
}

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub key: Arc<str>,
    pub place: Place,
    pub value: Node,
}

impl Node {
    pub(super) fn get(&self, key: &str) -> Option<&Node> {
        let Kind::Map(entries) = &self.kind else { return None };
        entries.iter().find(|entry| &*entry.key == key).map(|entry| &entry.value)
    }

    /// This tree with another on top: maps merge key by key, null removes a key, and all else replaces.
    pub(super) fn overlaid(&self, top: &Node) -> Node {
        let (Kind::Map(under), Kind::Map(over)) = (&self.kind, &top.kind) else { return top.clone() };
        let mut entries = under.to_vec();
        for entry in over.iter() {
            match (entries.iter().position(|own| own.key == entry.key), &entry.value.kind) {
                (Some(k), Kind::Null) => drop(entries.remove(k)),
                (Some(k), _) => entries[k].value = entries[k].value.overlaid(&entry.value),
                (None, _) => entries.push(entry.clone()),
            }
        }
        Node { place: top.place.clone(), kind: Kind::Map(entries.into()) }
    }

    /// What it is, for a message.
    pub(super) fn description(&self) -> String {
        match &self.kind {
            Kind::Null => "nothing".into(),
            Kind::Scalar(text) => quoted(text),
            Kind::List(items) => format!("a list of {}", items.len()),
            Kind::Map(_) => "a map".into(),
        }
    }

    /// Its content alone, without layout or comments.
    pub(super) fn to_json(&self) -> serde_json::Value {
        match &self.kind {
            Kind::Null => serde_json::Value::Null,
            Kind::Scalar(text) => (**text).into(),
            Kind::List(items) => items.iter().map(Node::to_json).collect(),
            Kind::Map(entries) => {
                entries.iter().map(|entry| (entry.key.to_string(), entry.value.to_json())).collect()
            }
        }
    }
}

/// A list or map whose end has not come yet.
struct Open {
    place: Place,
    is_map: bool,
    anchor: usize,
    items: Vec<Node>,
    size: Size,
}

/// What a node costs once its aliases are expanded.
#[derive(Clone, Copy)]
struct Size {
    nodes: usize,
    depth: usize,
}

/// Parses one document. With `numbered` off, every place is `source` itself.
pub(super) fn parse(text: &str, source: &Place, numbered: bool) -> Result<Node, Problem> {
    let at = |line: usize| if numbered { source.line(line) } else { source.clone() };
    let (mut open, mut anchors, mut root) = (Vec::<Open>::new(), HashMap::<usize, (Node, Size)>::new(), None);
    let mut total = 0;
    for event in Parser::new_from_str(text) {
        let (event, span) = event.map_err(|error| {
            let (line, cause) = (error.marker().line(), error.info().to_string());
            let tabbed = text.lines().zip(1..).skip(line.saturating_sub(1)).take(2).find(|(content, _)| {
                content.trim_start_matches(' ').starts_with('\t')
            });
            match tabbed {
                Some((_, line)) => at(line).problem("this line is indented with a tab; YAML takes spaces only"),
                None => at(line).problem(format!(
                    "this is not valid YAML: {cause}. Look at the indentation and the brackets, here and just above"
                )),
            }
        })?;
        let (place, leaf) = (at(span.start.line()), Size { nodes: 1, depth: 1 });
        let (node, size, anchor) = match event {
            Event::Scalar { value, style, anchor_id, .. } => {
                let is_null = matches!(style, ScalarStyle::Plain { .. })
                    && ["", "~", "null", "Null", "NULL"].contains(&&*value);
                // A long scalar counts as many nodes, so that aliases cannot multiply it unseen.
                let size = Size { nodes: 1 + value.len() / 100, ..leaf };
                total += size.nodes;
                (
                    Node {
                        place,
                        kind: if is_null { Kind::Null } else { Kind::Scalar(value.as_ref().into()) },
                    },
                    size,
                    anchor_id,
                )
            }
            Event::Alias { anchor_id, .. } => {
                let (node, size) = anchors
                    .get(&anchor_id)
                    .ok_or_else(|| place.problem("an alias cannot be inside its own anchor"))?;
                total += size.nodes;
                (node.clone(), *size, 0)
            }
            Event::SequenceStart { anchor_id, .. } | Event::MappingStart { anchor_id, .. } => {
                within_depth(open.len() + 1, &place)?;
                let is_map = matches!(event, Event::MappingStart { .. });
                total += 1;
                open.push(Open { place, is_map, anchor: anchor_id, items: Vec::new(), size: leaf });
                continue;
            }
            Event::SequenceEnd { .. } | Event::MappingEnd { .. } => {
                let Some(Open { place, is_map, anchor, items, size }) = open.pop() else { continue };
                let kind = if is_map { Kind::Map(entries(items)?.into()) } else { Kind::List(items.into()) };
                (Node { place, kind }, size, anchor)
            }
            _ => continue,
        };
        within_depth(open.len() + size.depth, &node.place)?;
        if total > limits::YAML_NODES {
            return Err(at(span.start.line()).problem(format!(
                "with its aliases expanded, the file has more than the limit of {} values",
                limits::YAML_NODES
            )));
        }
        if anchor != 0 {
            anchors.insert(anchor, (node.clone(), size));
        }
        match open.last_mut() {
            Some(parent) => {
                parent.size = Size {
                    nodes: parent.size.nodes + size.nodes,
                    depth: parent.size.depth.max(size.depth + 1),
                };
                parent.items.push(node);
            }
            None if root.is_none() => root = Some(node),
            None if matches!(node.kind, Kind::Null) => {}
            None => return Err(node.place.problem("a second YAML document starts here; a file holds one")),
        }
    }
    Ok(root.unwrap_or(Node { place: source.clone(), kind: Kind::Null }))
}

fn within_depth(depth: usize, place: &Place) -> Result<(), Problem> {
    match depth > limits::YAML_DEPTH {
        true => {
            Err(place
                .problem(format!("this is nested deeper than the limit of {} levels", limits::YAML_DEPTH)))
        }
        false => Ok(()),
    }
}

/// Pairs keys with values, refuses a repeated key, and brings in the maps that `<<` merges.
fn entries(items: Vec<Node>) -> Result<Vec<Entry>, Problem> {
    let (mut own, mut merged, mut lines) = (Vec::new(), Vec::new(), HashMap::new());
    let mut items = items.into_iter();
    while let (Some(key), Some(mut value)) = (items.next(), items.next()) {
        let Node { place, kind: Kind::Scalar(key) } = key else {
            return Err(key.place.problem(format!("a key must be a name, not {}", key.description())));
        };
        if let Some(first) = lines.insert(key.clone(), place.line) {
            return Err(
                place.problem(format!("the key {} is repeated; it is already on line {first}", quoted(&key)))
            );
        }
        if &*key == "<<" {
            let maps = if let Kind::List(maps) = &value.kind { maps.to_vec() } else { vec![value] };
            for map in maps {
                let Kind::Map(entries) = map.kind else { return Err(place.problem("`<<` merges maps only")) };
                merged.extend(entries.iter().cloned());
            }
            continue;
        }
        // A block starts on the line after its key, and the key's line is the one to show.
        if !matches!(value.kind, Kind::Scalar(_)) && value.place.line >= place.line {
            value.place = place.clone();
        }
        own.push(Entry { key, place, value });
    }
    let mut taken: HashSet<_> = lines.into_keys().collect();
    own.extend(merged.into_iter().filter(|entry| taken.insert(entry.key.clone())));
    Ok(own)
}
