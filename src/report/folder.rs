//! A result folder. Each step writes its files whole or not at all, and records what made them
//! in `STEP.json`.

use super::Table;
use crate::input::{FORMAT, Place, Problem};
use serde::{Deserialize, Serialize};
use serde_json::Value as Json;
use std::io::Write;
use std::path::{Path, PathBuf};

#[derive(Debug, thiserror::Error)]
#[error("cannot write {}: {cause}. Earlier results are unchanged", path.display())]
pub(crate) struct WriteError {
    pub path: PathBuf,
    pub cause: std::io::Error,
}

/// What made a result.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Stamp {
    pub format: u32,
    pub version: String,
    pub seed: u64,
    /// A hash of the part of the model file that the step depends on, and of the tables.
    pub input_hash: String,
}

impl Stamp {
    pub(crate) fn new(seed: u64, input_hash: String) -> Stamp {
        Stamp { format: FORMAT, version: env!("CARGO_PKG_VERSION").into(), seed, input_hash }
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
}

/// A name that no other process, on this machine or another, is using.
pub(super) fn unique_tag() -> String {
    use std::hash::{BuildHasher, RandomState};
    format!("{:016x}", RandomState::new().hash_one((std::process::id(), std::time::SystemTime::now())))
}

/// Writes every file beside its place, and only then renames them all.
pub(crate) fn write_atomically(folder: &Path, files: &[(String, Vec<u8>)]) -> Result<(), WriteError> {
    const OPEN_FILES: usize = 32;
    let tag = unique_tag();
    let paths: Vec<_> = files.iter().map(|(name, _)| folder.join(name)).collect();
    let temporary = |k: usize| paths[k].with_file_name(format!(".{tag}-{k}.tmp"));
    let failed = |k: usize| {
        let path = &paths[k];
        move |cause| WriteError { path: path.clone(), cause }
    };
    let write = |k: usize| {
        if paths[k].parent() != paths.get(k.wrapping_sub(1)).and_then(|path| path.parent()) {
            std::fs::create_dir_all(paths[k].parent().unwrap_or(folder))?;
        }
        let mut file = std::fs::File::create_new(temporary(k))?;
        file.write_all(&files[k].1).map(|()| file)
    };
    // Files that are written first and synced together share the writes to their folder.
    let write_batch = |first: usize| {
        let batch = first..files.len().min(first + OPEN_FILES);
        let open = batch.clone().map(|k| write(k).map_err(failed(k))).collect::<Result<Vec<_>, _>>()?;
        // On NFS a full disk may show only here.
        batch.zip(open).try_for_each(|(k, file)| file.sync_data().map_err(failed(k)))
    };
    let rename = |k: usize| std::fs::rename(temporary(k), &paths[k]).map_err(failed(k));
    let written = (0..files.len()).step_by(OPEN_FILES).try_for_each(write_batch);
    let result = written.and_then(|()| (0..files.len()).try_for_each(rename));
    if result.is_err() {
        (0..files.len()).for_each(|k| drop(std::fs::remove_file(temporary(k))));
    }
    result
}

impl Folder {
    /// Writes a step's files and then `STEP.json`: the stamp, the `summary` and a checksum of each
    /// file. Files that the step wrote last time and not now are removed.
    pub(crate) fn write(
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
        write_atomically(&self.path, &output.files)?;
        outdated.into_iter().for_each(|name| drop(std::fs::remove_file(self.path.join(name))));
        Ok(())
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

fn is_inside(name: &str) -> bool {
    Path::new(name).components().all(|part| matches!(part, std::path::Component::Normal(_)))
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
