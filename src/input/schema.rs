//! The JSON Schema of model files, which editors use for completion.

use super::read::Read;
use serde_json::{Map, Value as Json, json};

/// The sections met so far, by name.
#[derive(Default)]
pub(super) struct Definitions(Map<String, Json>);

pub(super) struct Key {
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
