//! What differs in the model file and the data from one run to the next.

use super::Run;
use crate::input::snapshot::{Snapshot, TableCopy};
use crate::results::{Table, row};
use crate::words::{all_of, count};
use std::collections::{BTreeSet, HashMap};

const MODEL_FILE: &str = "model file";
const OPTIONS: &str = "run";
const ABSENT: &str = "(none)";
/// Columns of numbers that say which row it is, and are no measurement.
const LABELS: [&str; 9] = ["year", "age", "length", "month", "season", "sex", "fleet", "zone", "part"];

pub(super) struct Difference {
    /// The model file, the run's options, or a table.
    pub source: String,
    /// A path; or a row, a column or both.
    pub place: String,
    pub before: String,
    pub after: String,
}

/// One link in a chain of runs.
pub(super) struct Link<'a> {
    pub runs: [&'a Run; 2],
    pub differences: Vec<Difference>,
}

pub(super) fn between<'a>(before: &'a Run, after: &'a Run) -> Link<'a> {
    let mut link = Link { runs: [before, after], differences: Vec::new() };
    if let (Some(old), Some(new)) = (&before.snapshot, &after.snapshot) {
        link.add_settings(old, new);
        link.add_tables(old, new);
    }
    for (name, old) in &before.options {
        let changed = after.options.iter().find(|(own, new)| own == name && new != old);
        changed.into_iter().for_each(|(_, new)| link.add(OPTIONS, *name, old, new));
    }
    link
}

/// A table's rows by what tells them apart, such as "fleet trawl, year 2010".
fn keyed<'a>(table: &TableCopy, rows: &'a [String], keys: &[&String]) -> Vec<(String, Vec<&'a str>)> {
    let (places, mut seen) = (
        Vec::from_iter(keys.iter().filter_map(|key| table.columns.iter().position(|own| own == *key))),
        HashMap::new(),
    );
    let with_key = |(number, row): (usize, &'a String)| {
        let cells = Vec::from_iter(row.split('\t'));
        let parts = Vec::from_iter(
            places.iter().map(|&k| format!("{} {}", table.columns[k], cells.get(k).unwrap_or(&""))),
        );
        let key = if parts.is_empty() { format!("row {}", number + 1) } else { parts.join(", ") };
        let repeats: &mut usize = seen.entry(key.clone()).or_default();
        *repeats += 1;
        (if *repeats > 1 { format!("{key} (row {repeats} of those)") } else { key }, cells)
    };
    rows.iter().enumerate().map(with_key).collect()
}

/// Whether a column names rows: by its own name, or since it holds only words.
fn is_label(table: &TableCopy, column: &str) -> bool {
    let Some(k) = table.columns.iter().position(|own| own == column) else { return false };
    let mut cells = table.rows.iter().flatten().map(|row| row.split('\t').nth(k).unwrap_or_default());
    LABELS.contains(&column) || cells.all(|cell| cell != "NA" && cell.parse::<f64>().is_err())
}

impl Link<'_> {
    fn add(&mut self, source: &str, place: impl Into<String>, before: &str, after: &str) {
        self.differences.push(Difference {
            source: source.into(),
            place: place.into(),
            before: before.into(),
            after: after.into(),
        });
    }

    fn add_settings(&mut self, old: &Snapshot, new: &Snapshot) {
        for path in BTreeSet::from_iter(old.settings.keys().chain(new.settings.keys())) {
            let [before, after] = [old, new].map(|own| own.settings.get(path).map_or(ABSENT, String::as_str));
            // As for `--set`, a path leaves out the model's own section.
            let within =
                self.runs.iter().find_map(|run| path.strip_prefix(run.outline.kind)?.strip_prefix('.'));
            if before != after {
                let is_one_kind = self.runs[0].outline.kind == self.runs[1].outline.kind;
                self.add(MODEL_FILE, within.filter(|_| is_one_kind).unwrap_or(path), before, after);
            }
        }
    }

    /// Each table is set beside the one of its name, and beside any that the same key of the model file named before.
    fn add_tables(&mut self, old: &Snapshot, new: &Snapshot) {
        let is_named = |table: &TableCopy, name: &str| {
            table.name.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with(", sheet "))
        };
        let renamed = Vec::from_iter(new.settings.iter().filter_map(|(path, after)| {
            Some((old.settings.get(path).filter(|before| *before != after)?, after))
        }));
        let is_pair = |before: &TableCopy, after: &TableCopy| {
            before.name == after.name
                || renamed.iter().any(|(was, is)| is_named(before, was) && is_named(after, is))
        };
        for after in &new.tables {
            let earlier = Vec::from_iter(old.tables.iter().filter(|before| is_pair(before, after)));
            if earlier.is_empty() {
                self.add(&after.name, "the table", ABSENT, &count(after.row_count, "row"));
            }
            earlier.into_iter().for_each(|before| self.add_table(before, after));
        }
        for before in
            old.tables.iter().filter(|before| !new.tables.iter().any(|after| is_pair(before, after)))
        {
            self.add(&before.name, "the table", &count(before.row_count, "row"), ABSENT);
        }
    }

    fn add_table(&mut self, old: &TableCopy, new: &TableCopy) {
        let source = &if old.name == new.name {
            new.name.clone()
        } else {
            format!("{}, in place of {}", new.name, old.name)
        };
        for (own, other, [before, after]) in
            [(old, new, ["present", ABSENT]), (new, old, [ABSENT, "present"])]
        {
            own.columns
                .iter()
                .filter(|name| !other.columns.contains(name))
                .for_each(|name| self.add(source, format!("column {name}"), before, after));
        }
        let shared = new
            .columns
            .iter()
            .enumerate()
            .filter_map(|(k, name)| Some((name, old.columns.iter().position(|own| own == name)?, k)));
        let shared = Vec::from_iter(shared);
        let (Some(old_rows), Some(new_rows)) = (&old.rows, &new.rows) else {
            if old.row_count != new.row_count {
                return self.add(
                    source,
                    "the table, whose cells are not kept",
                    &count(old.row_count, "row"),
                    &count(new.row_count, "row"),
                );
            }
            let changed = shared.iter().filter(|&&(_, j, k)| old.checksums.get(j) != new.checksums.get(k));
            return changed.for_each(|(name, ..)| {
                self.add(
                    source,
                    format!("column {name}, whose cells are not kept"),
                    "some values",
                    "other values, or another order",
                )
            });
        };
        let keys = Vec::from_iter(
            shared.iter().map(|own| own.0).filter(|name| is_label(old, name) && is_label(new, name)),
        );
        let (old_rows, new_rows) = (keyed(old, old_rows, &keys), keyed(new, new_rows, &keys));
        let mut unmatched: HashMap<&String, &Vec<&str>> =
            old_rows.iter().map(|(key, cells)| (key, cells)).collect();
        for (key, cells) in &new_rows {
            let Some(earlier) = unmatched.remove(key) else {
                self.add(source, key, ABSENT, "a new row");
                continue;
            };
            for &(name, j, k) in &shared {
                let (before, after) = (earlier.get(j).unwrap_or(&""), cells.get(k).unwrap_or(&""));
                if before != after {
                    self.add(source, format!("{key}: {name}"), before, after);
                }
            }
        }
        old_rows
            .iter()
            .filter(|(key, _)| unmatched.contains_key(key))
            .for_each(|(key, _)| self.add(source, key, "a row", ABSENT));
    }

    /// Whether both folders hold a copy of their inputs.
    pub(super) fn is_known(&self) -> bool {
        self.runs.iter().all(|run| run.snapshot.is_some())
    }

    /// What differs, in a sentence.
    pub(super) fn headline(&self) -> String {
        let [before, after] = self.runs;
        let opening = format!("From {} to {}", before.name, after.name);
        if !self.is_known() {
            let lacking =
                Vec::from_iter(self.runs.iter().filter(|run| run.snapshot.is_none()).map(|run| &run.name));
            let hashes = match before.input_hash == after.input_hash {
                true => "By their hashes, the two base steps had the same inputs",
                false => "The hashes of their inputs differ",
            };
            return format!(
                "{opening}, what differs in the model files and data cannot be told: no copy of them was kept with {}. Earlier versions \
                 kept none, nor does a model of one's own. {hashes}.",
                all_of(lacking)
            );
        }
        let of_source = |own: &[Difference]| match &*own[0].source {
            MODEL_FILE => format!("{} in the model file", count(own.len(), "change")),
            OPTIONS => format!("another {}", all_of(own.iter().map(|own| &own.place))),
            table => format!("{} in {table}", count(own.len(), "change")),
        };
        let parts = Vec::from_iter(self.differences.chunk_by(|a, b| a.source == b.source).map(of_source));
        match parts.is_empty() {
            true => format!("{opening}, nothing differs in the model file or the data."),
            false => format!("{opening}: {}.", all_of(parts)),
        }
    }

    /// The first so many differences of each source.
    pub(super) fn for_reading(&self, most: usize) -> Table {
        let cut = |text: &str| {
            if text.chars().nth(60).is_some() {
                text.chars().take(58).chain("..".chars()).collect()
            } else {
                text.to_string()
            }
        };
        let mut table = Table::new(["In", "Where", "Before", "After"]);
        for own in self.differences.chunk_by(|a, b| a.source == b.source) {
            own.iter()
                .take(most)
                .for_each(|own| table.push(row![&own.source, &own.place, cut(&own.before), cut(&own.after)]));
            if own.len() > most {
                table.push(row![
                    &own[0].source,
                    format!("and {} more, in compare_differences.csv", own.len() - most),
                    "",
                    ""
                ]);
            }
        }
        table
    }

    pub(super) fn for_terminal(&self) -> String {
        if self.differences.is_empty() {
            self.headline()
        } else {
            format!("{}\n\n{}", self.headline(), self.for_reading(8))
        }
    }
}
