//! What a result folder holds, read back for the page.

use super::{Folder, Record, Table};
use crate::input::Problem;
use serde_json::Value as Json;
use std::collections::HashMap;

pub(crate) struct Results {
    records: Vec<(&'static str, Record)>,
    tables: HashMap<String, Table>,
    /// Further warnings: first, which steps are left out, and which are from other numerics.
    pub notes: Vec<String>,
}

impl Results {
    pub(crate) fn read(folder: &Folder, steps: &[&'static str], stale: &[&str]) -> Result<Results, Problem> {
        let mut results = Results { records: Vec::new(), tables: HashMap::new(), notes: Vec::new() };
        for &step in steps {
            let Some(record) = folder.record(step)? else { continue };
            let read = |(name, table): (&String, &str)| {
                Some((table.to_string(), Table::from_csv(&folder.read(&record, name)?).ok()?))
            };
            let tables = record
                .files
                .keys()
                .filter(|name| *name != "draws.csv")
                .filter_map(|name| Some((name, name.strip_suffix(".csv")?)))
                .map(read);
            match (!stale.contains(&step)).then(|| tables.collect::<Option<Vec<_>>>()) {
                None => results.notes.push(format!("The report leaves out the results of `{step}`, which are stale: they are from other inputs or trials.")),
                Some(None) => results.notes.push(format!("The report leaves out the results of `{step}`, whose files were changed or removed.")),
                Some(Some(tables)) => {
                    results.tables.extend(tables);
                    results.notes.extend(record.stamp.numerics_note(step));
                    results.records.push((step, record));
                }
            }
        }
        Ok(results)
    }

    /// The table in `NAME.csv`, if it has rows.
    pub(crate) fn table(&self, name: &str) -> Option<&Table> {
        self.tables.get(name).filter(|table| !table.rows.is_empty())
    }

    /// A value in `STEP.json`; null if there is none.
    pub(crate) fn value(&self, step: &str, key: &str) -> &Json {
        let record = self.records.iter().find(|(own, _)| *own == step);
        record.and_then(|(_, record)| record.summary.get(key)).unwrap_or(&Json::Null)
    }

    pub(crate) fn text(&self, step: &str, key: &str) -> &str {
        self.value(step, key).as_str().unwrap_or_default()
    }

    pub(crate) fn texts(&self, step: &str, key: &str) -> impl Iterator<Item = &str> + use<'_> {
        self.value(step, key).as_array().into_iter().flatten().filter_map(Json::as_str)
    }

    /// Every step's warnings.
    pub(crate) fn warnings(&self) -> impl Iterator<Item = &str> {
        self.records
            .iter()
            .flat_map(|(step, _)| self.texts(step, "warnings"))
            .chain(self.notes.iter().map(String::as_str))
    }

    /// What made each step.
    pub(crate) fn provenance(&self) -> Table {
        let rows = self.records.iter().map(|(step, Record { stamp, .. })| {
            super::row![
                *step,
                &stamp.version,
                stamp.numerics.to_string(),
                stamp.seed.to_string(),
                &stamp.input_hash
            ]
        });
        Table::of(["Step", "Otolith version", "Numerics revision", "Seed", "Hash of the inputs"], rows)
    }
}
