//! The JSON Schema of model files, which editors use for completion.

use super::problem::quoted;
use super::read::Read;
use crate::words::suggestion;
use serde_json::{Map, Value as Json, json};
use std::collections::BTreeSet;
use std::sync::LazyLock;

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
    pub(super) fn named(&mut self, name: &str, define: impl FnOnce(&mut Self) -> Json) -> Json {
        if !self.0.contains_key(name) {
            self.0.insert(name.into(), Json::Null);
            self.0[name] = define(self);
        }
        json!({"$ref": format!("#/definitions/{name}")})
    }

    pub(super) fn section(
        &mut self,
        name: &str,
        description: &str,
        keys: impl FnOnce(&mut Self) -> Vec<Key>,
    ) -> Json {
        self.named(name, |definitions| {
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

pub(crate) fn json_schema() -> Json {
    let mut definitions = Definitions::default();
    let kinds = [
        super::catch_at_age::CatchAtAgeFile::schema(&mut definitions),
        super::production::ProductionFile::schema(&mut definitions),
        super::production::SimulationFile::schema(&mut definitions),
        super::cpue::CpueFile::schema(&mut definitions),
        json!({"description": "A model file that changes another.", "type": "object", "required": ["format", "extends"]}),
    ];
    json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "Otolith model file",
        "anyOf": kinds,
        "definitions": definitions.0,
    })
}

static SCHEMA: LazyLock<Json> = LazyLock::new(json_schema);

/// Checks that the keys of the path `absent` are ones that a model file may have under the keys `present`.
/// A name that the user chooses, such as a fleet's, is no such key.
pub(super) fn check_keys(present: &[&str], absent: &str) -> Result<(), String> {
    let mut forms = alternatives(&SCHEMA);
    for key in present {
        let under = |form: &&'static Json| {
            let own = form["properties"].get(key);
            own.or_else(|| form.get("additionalProperties")).or_else(|| form.get("items"))
        };
        forms = forms.iter().filter_map(under).flat_map(alternatives).collect();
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
fn alternatives(schema: &'static Json) -> Vec<&'static Json> {
    let referred = schema["$ref"].as_str().and_then(|path| SCHEMA.pointer(path.trim_start_matches('#')));
    match (referred, schema["anyOf"].as_array().or(schema["allOf"].as_array())) {
        (Some(definition), _) => alternatives(definition),
        (None, Some(choices)) => choices.iter().flat_map(alternatives).collect(),
        (None, None) => vec![schema],
    }
}
