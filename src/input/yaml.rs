//! YAML as a tree in which every value knows its line.

use super::{Place, Problem, Problems, limits, quoted, scalars};
use granit_parser::{Event, Parser, ScalarStyle, Tag};
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub place: Place,
    pub kind: Kind,
    /// Nothing is written here, not even `null`.
    pub is_empty: bool,
    /// Why the value may not be what its writer meant.
    doubt: Option<Arc<str>>,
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
    pub(crate) fn new(place: Place, kind: Kind) -> Node {
        Node { place, kind, is_empty: false, doubt: None }
    }

    /// A single value's text. R writes a list of one where it has lost the difference.
    pub(crate) fn scalar(&self) -> Option<&str> {
        match &self.kind {
            Kind::Scalar(text) => Some(text.trim()),
            Kind::List(items) if items.len() == 1 => items[0].scalar(),
            _ => None,
        }
    }

    /// Whether it is a missing value as R's yaml package writes one.
    pub(crate) fn is_na(&self) -> bool {
        matches!(self.scalar(), Some(".na" | ".na.real" | ".na.integer" | ".na.character"))
    }

    /// Warns of every doubt in this tree.
    pub(crate) fn warn_of_doubts(&self, problems: &mut Problems) {
        if let Some(doubt) = &self.doubt {
            problems.warn(&self.place, doubt);
        }
        match &self.kind {
            Kind::List(items) => items.iter().for_each(|item| item.warn_of_doubts(problems)),
            Kind::Map(entries) => entries.iter().for_each(|entry| entry.value.warn_of_doubts(problems)),
            Kind::Null | Kind::Scalar(_) => {}
        }
    }

    pub(crate) fn get(&self, key: &str) -> Option<&Node> {
        let Kind::Map(entries) = &self.kind else { return None };
        entries.iter().find(|entry| &*entry.key == key).map(|entry| &entry.value)
    }

    /// This tree with another on top: maps merge key by key, null removes a key, and all else replaces.
    pub(crate) fn overlaid(&self, top: &Node) -> Node {
        let (Kind::Map(under), Kind::Map(over)) = (&self.kind, &top.kind) else { return top.clone() };
        let mut entries = under.to_vec();
        for entry in over.iter() {
            match (entries.iter().position(|own| own.key == entry.key), &entry.value.kind) {
                (Some(k), Kind::Null) => drop(entries.remove(k)),
                (Some(k), _) => entries[k].value = entries[k].value.overlaid(&entry.value),
                (None, _) => entries.push(entry.clone()),
            }
        }
        Node { kind: Kind::Map(entries.into()), ..top.clone() }
    }

    /// What it is, for a message.
    pub(crate) fn description(&self) -> String {
        match &self.kind {
            Kind::Null => "nothing".into(),
            Kind::Scalar(text) => quoted(text),
            Kind::List(items) => format!("a list of {}", items.len()),
            Kind::Map(_) => "a map".into(),
        }
    }

    /// Its content alone, without layout or comments.
    pub(crate) fn to_json(&self) -> serde_json::Value {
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
    doubt: Option<Arc<str>>,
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
pub(crate) fn parse(text: &str, source: &Place, numbered: bool) -> Result<Node, Problem> {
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
            Event::Scalar { value, style, anchor_id, tag, .. } => {
                // A long scalar counts as many nodes, so that aliases cannot multiply it unseen.
                let size = Size { nodes: 1 + value.len() / 100, ..leaf };
                total += size.nodes;
                let is_plain = matches!(style, ScalarStyle::Plain { .. });
                let mut node = scalar(&value, is_plain, tag.as_deref(), place);
                node.is_empty =
                    matches!(node.kind, Kind::Null) && (value.is_empty() || span.slice(text) != Some(&value));
                let after = span.end.byte_offset().and_then(|end| text.get(end..)).filter(|_| is_plain);
                node.doubt = node.doubt.or_else(|| cut_label(&value, after?));
                (node, size, anchor_id)
            }
            Event::Alias { anchor_id, .. } => {
                let (node, size) = anchors
                    .get(&anchor_id)
                    .ok_or_else(|| place.problem("an alias cannot be inside its own anchor"))?;
                total += size.nodes;
                (node.clone(), *size, 0)
            }
            Event::SequenceStart { anchor_id, ref tag, .. }
            | Event::MappingStart { anchor_id, ref tag, .. } => {
                within_depth(open.len() + 1, &place)?;
                let is_map = matches!(event, Event::MappingStart { .. });
                total += 1;
                let own = if is_map { "map" } else { "seq" };
                let doubt = tag.as_deref().filter(|tag| tag.core_suffix() != Some(own)).map(ignored);
                open.push(Open { place, is_map, doubt, anchor: anchor_id, items: Vec::new(), size: leaf });
                continue;
            }
            Event::SequenceEnd { .. } | Event::MappingEnd { .. } => {
                let Some(Open { place, is_map, doubt, anchor, items, size }) = open.pop() else { continue };
                let kind = if is_map { Kind::Map(entries(items)?.into()) } else { Kind::List(items.into()) };
                (Node { doubt, ..Node::new(place, kind) }, size, anchor)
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
    Ok(root.unwrap_or(Node::new(source.clone(), Kind::Null)))
}

/// A scalar under its tag. The key decides a value's type, so a core tag matters only to null.
fn scalar(value: &str, is_plain: bool, tag: Option<&Tag>, place: Place) -> Node {
    let spells_null = ["", "~", "null", "Null", "NULL"].contains(&value);
    let name = tag.map(|tag| match (tag.handle(), tag.suffix()) {
        ("", "!") | ("!", "") => "str",
        _ => tag.core_suffix().unwrap_or_default(),
    });
    let is_honoured = match name {
        None | Some("str") => true,
        Some("null") => spells_null,
        Some("bool") => scalars::truth(value).is_some(),
        Some("int") => scalars::finite(value).is_some_and(|number| number.fract() == 0.0),
        Some("float") => scalars::number(value).is_some(),
        Some(_) => false,
    };
    let is_null = spells_null && name != Some("str") && (is_plain || name == Some("null"));
    let kind = if is_null { Kind::Null } else { Kind::Scalar(value.into()) };
    Node { doubt: tag.filter(|_| !is_honoured).map(ignored), ..Node::new(place, kind) }
}

fn ignored(tag: &Tag) -> Arc<str> {
    let written = quoted(&format!("{}{}", tag.original_handle(), tag.suffix()));
    format!(
        "the YAML tag {written} has no effect, and the value is read as if it were not there; remove it, or \
         put the value in quotes if the `!` is part of it"
    )
    .into()
}

/// A doubt where a label such as `Trawl #3` loses its end to a comment. `after` is the text that follows.
fn cut_label(value: &str, after: &str) -> Option<Arc<str>> {
    let number = after.strip_prefix(" #")?.lines().next()?.trim_end();
    let is_cut = !number.is_empty() && number.bytes().all(|byte| byte.is_ascii_digit());
    (is_cut && scalars::finite(value).is_none() && !value.is_empty()).then(|| {
        let whole = quoted(&format!("{value} #{number}"));
        format!(
            "{whole} is read as {}, since `#` starts a comment; put it in quotes to keep it whole",
            quoted(value)
        )
        .into()
    })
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
        let Node { place, kind: Kind::Scalar(key), doubt, .. } = key else {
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
        value.doubt = value.doubt.or(doubt);
        own.push(Entry { key, place, value });
    }
    let mut taken: HashSet<_> = lines.into_keys().collect();
    own.extend(merged.into_iter().filter(|entry| taken.insert(entry.key.clone())));
    Ok(own)
}
