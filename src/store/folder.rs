//! A result folder. Each step writes its files whole or not at all, and records what made them
//! in `STEP.json`.

use super::transaction::{WriteError, is_inside, recover};
use super::{Stamp, format_1, replace_files};
use crate::input::document::FORMAT;
use crate::input::snapshot::Snapshot;
use crate::input::{Place, Problem};
use crate::results::{Content, Output, State, Table};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value as Json};
use std::path::PathBuf;

const SAVED_FIT: &str = "fit.state";
const SAVED_DRAWS: &str = "draws.state";

pub(crate) struct Folder {
    pub path: PathBuf,
}

impl Folder {
    /// Opens a folder, which need not exist yet, and clears away what a killed run left in it.
    pub(crate) fn open(path: PathBuf) -> Folder {
        recover(&path);
        Folder { path }
    }

    /// Writes a step's files and then `STEP.json`: the stamp, the summary and a checksum of each file.
    /// Files that the step wrote last time and not now are removed.
    pub(crate) fn write(&self, step: &str, stamp: &Stamp, output: &Output) -> Result<(), WriteError> {
        self.write_with(step, stamp, output, None)
    }

    /// The same, with a snapshot of the step's inputs among its files.
    pub(crate) fn write_with(
        &self,
        step: &str,
        stamp: &Stamp,
        output: &Output,
        snapshot: Option<&Snapshot>,
    ) -> Result<(), WriteError> {
        let bytes = |(name, content): &(String, Content)| match content {
            Content::Table(table) => (name.clone(), table.to_csv().into_bytes()),
            Content::Bytes(bytes) => (name.clone(), bytes.clone()),
        };
        let mut files: Vec<_> = output.files.iter().map(bytes).collect();
        files.extend(output.state.fit().map(|fit| (SAVED_FIT.into(), format_1::write_fit(fit))));
        files.extend(output.state.draws().map(|draws| (SAVED_DRAWS.into(), format_1::write_draws(draws))));
        files.extend(
            snapshot.map(|own| {
                (Folder::snapshot_name(step), serde_json::to_vec(own).expect("its keys are text"))
            }),
        );
        let mut record = Record::of(stamp.clone(), output);
        record
            .files
            .extend(files.iter().map(|(name, content)| (name.clone(), crc32fast::hash(content).into())));
        let earlier = self.record(step).ok().flatten().map(|record| record.files).unwrap_or_default();
        let outdated: Vec<_> = earlier
            .keys()
            .filter(|name| !record.files.contains_key(*name) && is_inside(name))
            .cloned()
            .collect();
        let text = serde_json::to_string_pretty(&record).expect("its keys are text") + "\n";
        files.push((format!("{step}.json"), text.into_bytes()));
        replace_files(&self.path, &files, &outdated)
    }

    /// The fit or the draws of a step, if it has them and all its files are as it wrote them.
    pub(crate) fn state(&self, record: &Record) -> Option<Output> {
        let state = match self.read(record, SAVED_FIT) {
            Some(bytes) => State::Fit(format_1::read_fit(&bytes)?.into()),
            None => State::Draws(format_1::read_draws(&self.read(record, SAVED_DRAWS)?)?.into()),
        };
        let is_whole = record.files.keys().all(|name| self.read(record, name).is_some());
        is_whole.then(|| Output::of(state, record.summary.get("converged") == Some(&Json::Bool(true))))
    }

    /// All that a step wrote; none if a file was changed or removed.
    pub(crate) fn output(&self, record: &Record) -> Option<Output> {
        let mut output =
            Output { summary: record.summary.clone().into(), ..self.state(record).unwrap_or_default() };
        self.tables(record)?.iter().for_each(|(name, table)| output.table(name, table.with_numbers()));
        let is_other = |name: &&String| {
            *name == "draws.csv"
                || !([".csv", ".state", ".inputs"].iter().any(|ending| name.ends_with(ending)))
        };
        for name in record.files.keys().filter(is_other) {
            output.file(name, self.read(record, name)?);
        }
        Some(output)
    }

    /// The tables of a step by name, with every cell as text; none if one was changed or removed.
    pub(crate) fn tables(&self, record: &Record) -> Option<Vec<(String, Table)>> {
        let names = record.files.keys().filter(|name| name.ends_with(".csv") && *name != "draws.csv");
        names.map(|file| self.table(record, file)).collect()
    }

    /// One of those, from the name of its file.
    pub(crate) fn table(&self, record: &Record, file: &str) -> Option<(String, Table)> {
        Some((file.strip_suffix(".csv")?.into(), Table::from_csv(&self.read(record, file)?).ok()?))
    }

    pub(crate) fn snapshot_name(step: &str) -> String {
        format!("{step}.inputs")
    }

    /// What a step kept of its inputs; none if it kept nothing, or the file was changed.
    pub(crate) fn snapshot(&self, step: &str, record: &Record) -> Option<Snapshot> {
        serde_json::from_slice(&self.read(record, &Folder::snapshot_name(step))?).ok()
    }

    /// Refuses a file of more than so many bytes.
    pub(crate) fn require_within(&self, file: &str, limit: u64) -> Result<(), Problem> {
        let path = self.path.join(file);
        match is_inside(file) && path.metadata().is_ok_and(|own| own.len() > limit) {
            true => Err(Place::whole(path.display()).problem(crate::input::text::too_large(limit))),
            false => Ok(()),
        }
    }

    /// A step's record; none if the step has not been run or its record is damaged.
    /// One of a later format is refused, so that it is neither misread nor overwritten.
    pub(crate) fn record(&self, step: &str) -> Result<Option<Record>, Problem> {
        let path = self.path.join(format!("{step}.json"));
        let Some(json) =
            std::fs::read(&path).ok().and_then(|bytes| serde_json::from_slice::<Json>(&bytes).ok())
        else {
            return Ok(None);
        };
        match json["format"].as_u64() {
            Some(format) if format > FORMAT.into() => Err(Place::whole(path.display()).problem(format!(
                "it is of format {format}, from a later version of Otolith; this one reads {FORMAT}"
            ))),
            _ => Ok(serde_json::from_value(json).ok()),
        }
    }

    /// One of a step's files, unless it is gone or is no longer what the step wrote.
    fn read(&self, record: &Record, name: &str) -> Option<Vec<u8>> {
        let checksum = record.files.get(name).filter(|_| is_inside(name))?.as_u64()?;
        std::fs::read(self.path.join(name))
            .ok()
            .filter(|content| u64::from(crc32fast::hash(content)) == checksum)
    }
}

/// The content of `STEP.json`.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Record {
    #[serde(flatten)]
    pub stamp: Stamp,
    #[serde(flatten)]
    pub summary: serde_json::Map<String, Json>,
    /// The CRC-32 of each file.
    pub files: serde_json::Map<String, Json>,
}

impl Record {
    /// Whether this advice was made from the seed, count and numerics of those trials.
    pub(crate) fn is_of_trials(&self, mcb: &Record) -> bool {
        let revision = self.summary.get("trial_numerics").and_then(Json::as_u64).unwrap_or(1);
        (mcb.stamp.seed, mcb.summary.get("trials"), mcb.stamp.numerics.into())
            == (self.stamp.seed, self.summary.get("trials"), revision)
    }

    /// The record of an output, before it has any files.
    pub(crate) fn of(stamp: Stamp, output: &Output) -> Record {
        Record { stamp, summary: output.summary.as_object().cloned().unwrap_or_default(), files: Map::new() }
    }
}
