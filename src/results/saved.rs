//! The results of all steps so far, which the page is made from.

use super::Table;
use serde_json::Value as Json;
use std::collections::HashMap;

#[derive(Default)]
pub(crate) struct Saved {
    /// Each step's summary, in the order of the steps.
    pub summaries: Vec<(&'static str, Json)>,
    /// The tables by name, with every cell as text.
    pub tables: HashMap<String, Table>,
    /// Further warnings: first, which steps are left out, and which are from other numerics.
    pub notes: Vec<String>,
    /// What made each step.
    pub provenance: Table,
}

impl Saved {
    /// The table in `NAME.csv`, if it has rows.
    pub(crate) fn table(&self, name: &str) -> Option<&Table> {
        self.tables.get(name).filter(|table| !table.rows.is_empty())
    }

    /// A value in `STEP.json`; null if there is none.
    pub(crate) fn value(&self, step: &str, key: &str) -> &Json {
        self.summaries.iter().find(|(own, _)| *own == step).map_or(&Json::Null, |(_, summary)| &summary[key])
    }

    pub(crate) fn text(&self, step: &str, key: &str) -> &str {
        self.value(step, key).as_str().unwrap_or_default()
    }

    pub(crate) fn texts(&self, step: &str, key: &str) -> impl Iterator<Item = &str> + use<'_> {
        self.value(step, key).as_array().into_iter().flatten().filter_map(Json::as_str)
    }

    /// Every step's warnings.
    pub(crate) fn warnings(&self) -> impl Iterator<Item = &str> {
        self.summaries
            .iter()
            .flat_map(|(step, _)| self.texts(step, "warnings"))
            .chain(self.notes.iter().map(String::as_str))
    }
}
