//! A result folder. Each step writes its files whole or not at all, and records what made them
//! in `STEP.json`.

use super::numerics::{self, Revisions};
use super::transaction::{is_inside, recover};
use super::{Table, WriteError, replace_files};
use crate::input::{FORMAT, Place, Problem};
use serde::{Deserialize, Serialize};
use serde_json::Value as Json;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

/// What made a result.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Stamp {
    pub format: u32,
    pub version: String,
    pub seed: u64,
    /// A hash of the part of the model file that the step depends on, and of the tables.
    pub input_hash: String,
    /// The revision of the step's numerics.
    #[serde(default = "numerics::first")]
    pub numerics: u32,
    /// The earlier steps of other numerics whose results it used.
    #[serde(default, skip_serializing_if = "Revisions::is_empty")]
    pub built_on: Revisions,
}

impl Stamp {
    /// [`Folder::stamped`] fills in the numerics.
    pub(crate) fn new(seed: u64, input_hash: String) -> Stamp {
        let (version, numerics) = (env!("CARGO_PKG_VERSION").into(), numerics::first());
        Stamp { format: FORMAT, version, seed, input_hash, numerics, built_on: Revisions::new() }
    }
}

/// One step's files, not yet written.
#[derive(Default)]
pub(crate) struct Output {
    files: Vec<(String, Vec<u8>)>,
}

impl Output {
    pub(crate) fn file(&mut self, name: impl Into<String>, content: impl Into<Vec<u8>>) {
        self.files.push((name.into(), content.into()));
    }

    /// `NAME.csv`.
    pub(crate) fn table(&mut self, name: &str, table: &Table) {
        self.file(format!("{name}.csv"), table.to_csv());
    }
}

pub(crate) struct Folder {
    pub path: PathBuf,
    /// The results of other numerics that this run has used so far.
    used: Mutex<Revisions>,
}

impl Folder {
    /// Opens a folder, which need not exist yet, and clears away what a killed run left in it.
    pub(crate) fn open(path: PathBuf) -> Folder {
        recover(&path);
        Folder { path, used: Mutex::default() }
    }

    /// Notes that what is written from here on may rest on a step's saved results.
    pub(crate) fn builds_on(&self, step: &str, stamp: &Stamp) {
        self.used.lock().unwrap_or_else(PoisonError::into_inner).extend(stamp.other_numerics(step));
    }

    /// The stamp of a step that is computed now, and so takes the place of its saved results.
    pub(crate) fn stamped(&self, step: &str, stamp: &Stamp) -> Stamp {
        let mut used = self.used.lock().unwrap_or_else(PoisonError::into_inner);
        used.remove(step);
        Stamp { numerics: numerics::revision(step), built_on: used.clone(), ..stamp.clone() }
    }

    /// Writes a step that was computed now.
    pub(crate) fn write(
        &self,
        step: &str,
        stamp: &Stamp,
        summary: Json,
        output: Output,
    ) -> Result<(), WriteError> {
        self.write_as(step, &self.stamped(step, stamp), summary, output)
    }

    /// Writes a step's files and then `STEP.json`: the stamp, the `summary` and a checksum of each
    /// file. Files that the step wrote last time and not now are removed.
    pub(crate) fn write_as(
        &self,
        step: &str,
        stamp: &Stamp,
        summary: Json,
        mut output: Output,
    ) -> Result<(), WriteError> {
        let earlier = self.record(step).ok().flatten().map(|record| record.files).unwrap_or_default();
        let files: serde_json::Map<_, _> = output
            .files
            .iter()
            .map(|(name, content)| (name.clone(), crc32fast::hash(content).into()))
            .collect();
        let outdated: Vec<_> =
            earlier.keys().filter(|name| !files.contains_key(*name) && is_inside(name)).cloned().collect();
        let summary = if let Json::Object(summary) = summary { summary } else { Default::default() };
        let record = Record { stamp: stamp.clone(), summary, files };
        output.file(
            format!("{step}.json"),
            serde_json::to_string_pretty(&record).expect("its keys are text") + "\n",
        );
        replace_files(&self.path, &output.files, &outdated)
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
    pub(crate) fn read(&self, record: &Record, name: &str) -> Option<Vec<u8>> {
        let checksum = record.files.get(name)?.as_u64()?;
        std::fs::read(self.path.join(name))
            .ok()
            .filter(|content| u64::from(crc32fast::hash(content)) == checksum)
    }

    /// Whether all of a step's files are as it wrote them.
    pub(crate) fn is_whole(&self, record: &Record) -> bool {
        record.files.keys().all(|name| is_inside(name) && self.read(record, name).is_some())
    }
}

/// The content of `STEP.json`.
#[derive(Serialize, Deserialize)]
pub(crate) struct Record {
    #[serde(flatten)]
    pub stamp: Stamp,
    #[serde(flatten)]
    pub summary: serde_json::Map<String, Json>,
    /// The CRC-32 of each file.
    pub files: serde_json::Map<String, Json>,
}
