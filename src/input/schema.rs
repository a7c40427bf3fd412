//! The JSON Schema of model files, which editors use for completion.

use super::quoted;
use crate::words::suggestion;
use serde_json::{Map, Value as Json, json};
use std::collections::BTreeSet;

/// The sections met so far, by name.
#[derive(Default)]
pub(crate) struct Definitions(Map<String, Json>);

pub(crate) struct Key {
    pub name: &'static str,
    pub description: &'static str,
    pub schema: Json,
    pub required: bool,
}

impl Definitions {
    /// A reference to a definition, which `define` makes the first time. It may refer to itself.
    pub(crate) fn named(&mut self, name: &str, define: &dyn Fn(&mut Self) -> Json) -> Json {
        if !self.0.contains_key(name) {
            self.0.insert(name.into(), Json::Null);
            self.0[name] = define(self);
        }
        json!({"$ref": format!("#/definitions/{name}")})
    }

    pub(crate) fn section(&mut self, name: &str, description: &str, keys: fn(&mut Self) -> Vec<Key>) -> Json {
        self.named(name, &|definitions| {
            let keys = keys(definitions);
            let required: Vec<_> = keys.iter().filter(|key| key.required).map(|key| key.name).collect();
            let describe = |key: Key| {
                (key.name.to_string(), json!({"description": key.description.trim(), "allOf": [key.schema]}))
            };
            json!({
                "description": description.trim(),
                "type": if required.is_empty() { json!(["object", "null"]) } else { json!("object") },
                "properties": keys.into_iter().map(describe).collect::<Map<_, _>>(),
                "required": required,
                "additionalProperties": false,
            })
        })
    }
}

/// Gives the schema of a type, and defines the sections that it refers to.
pub(crate) type Schema = fn(&mut Definitions) -> Json;

/// The schema of a file that is of one of these kinds.
pub(crate) fn json_schema(kinds: &[Schema]) -> Json {
    let mut definitions = Definitions::default();
    let mut kinds = Vec::from_iter(kinds.iter().map(|schema| schema(&mut definitions)));
    kinds.push(json!({"description": "A model file that changes another.", "type": "object", "required": ["format", "extends"]}));
    json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "Otolith model file",
        "anyOf": kinds,
        "definitions": definitions.0,
    })
}

/// Checks that the keys of the path `absent` are ones that a model file may have under the keys `present`.
/// A name that the user chooses, such as a fleet's, is no such key.
pub(crate) fn check_keys(schema: Schema, present: &[&str], absent: &str) -> Result<(), String> {
    let root = json_schema(&[schema]);
    let alternatives = |form| alternatives(&root, form);
    let mut forms = alternatives(&root);
    for key in present {
        let under = forms.iter().filter_map(|form| {
            form["properties"]
                .get(key)
                .or_else(|| form.get("additionalProperties"))
                .or_else(|| form.get("items"))
        });
        forms = under.flat_map(alternatives).collect();
    }
    for key in absent.split('.') {
        let known = || forms.iter().filter_map(|form| form["properties"].as_object()).flatten();
        if !known().any(|(name, _)| name == key) {
            let names: BTreeSet<&String> = known().map(|(name, _)| name).collect();
            let hint = if names.is_empty() { String::new() } else { suggestion(key, names) };
            return Err(format!("there is no key {}{hint}", quoted(key)));
        }
        forms = known().filter(|(name, _)| *name == key).flat_map(|(_, own)| alternatives(own)).collect();
    }
    Ok(())
}

/// The plain forms that a value may take, with references and choices resolved.
fn alternatives<'a>(root: &'a Json, schema: &'a Json) -> Vec<&'a Json> {
    let referred = schema["$ref"].as_str().and_then(|path| root.pointer(path.trim_start_matches('#')));
    match (referred, schema["anyOf"].as_array().or(schema["allOf"].as_array())) {
        (Some(definition), _) => alternatives(root, definition),
        (None, Some(choices)) => choices.iter().flat_map(|choice| alternatives(root, choice)).collect(),
        (None, None) => vec![schema],
    }
}

/// What the reader must know of a kind of model file.
#[derive(Clone, Copy)]
pub(crate) struct FileKind {
    /// The key of the model's own section.
    pub section: &'static str,
    /// All the keys at the top of the file.
    pub keys: &'static [&'static str],
    pub schema: Schema,
}
