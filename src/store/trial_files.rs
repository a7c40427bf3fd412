//! Bootstrap trials on disk, saved as they finish.
//!
//! Every process makes a file of its own under `trials/` and only appends to that, so nothing needs
//! a lock, which NFS does not give reliably. A file is one line of JSON and then records: a length,
//! a CRC-32, the trial and, if it names them, the bounds that it reached. Reading stops at a torn
//! record, and its trial is simply run again.

use super::transaction::{WriteError, unique_tag};
use super::{Folder, Stamp, format_1};
use crate::analysis::{Design, Trial};
use crate::input::document::FORMAT;
use crate::input::{Place, Problem, limits};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

/// Block `index` of `count`, from 1.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Shard {
    pub index: u64,
    pub count: u64,
}

impl Shard {
    pub(crate) const ALL: Shard = Shard { index: 1, count: 1 };

    pub(crate) fn trials(self, total: u64) -> RangeInclusive<u64> {
        (self.index - 1) * total / self.count + 1..=self.index * total / self.count
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Header {
    #[serde(flatten)]
    pub stamp: Stamp,
    /// The trials of the whole run.
    pub trials: u64,
    pub shard: Shard,
    #[serde(flatten)]
    pub design: Design,
    /// The command that made it, without `--shard`.
    pub command: String,
}

impl Header {
    /// Whether its trials are of these inputs and this seed.
    pub(crate) fn matches(&self, stamp: &Stamp) -> bool {
        (self.stamp.format, self.stamp.seed, &self.stamp.input_hash)
            == (stamp.format, stamp.seed, &stamp.input_hash)
    }

    /// Whether the trials of two files can also stand in one table.
    pub(crate) fn is_like(&self, other: &Header) -> bool {
        self.matches(&other.stamp)
            && self.has_numerics_of(other)
            && (&self.design.columns, &self.design.draws) == (&other.design.columns, &other.design.draws)
    }

    /// Whether the same numerics made the trials of two files, and the fits that they started from.
    pub(crate) fn has_numerics_of(&self, other: &Header) -> bool {
        (self.stamp.numerics, &self.stamp.built_on) == (other.stamp.numerics, &other.stamp.built_on)
    }

    fn is_possible(&self) -> bool {
        let most = limits::TRIALS as u64;
        (1..=most).contains(&self.trials)
            && self.shard.count <= most
            && (1..=self.shard.count).contains(&self.shard.index)
    }
}

pub(crate) struct TrialFile {
    pub path: PathBuf,
    pub header: Header,
}

impl TrialFile {
    /// When it was last written to.
    pub(crate) fn modified(&self) -> Option<SystemTime> {
        self.path.metadata().and_then(|metadata| metadata.modified()).ok()
    }
}

const EXTENSION: &str = "trials";
const LONGEST_RECORD: u32 = 64 << 20;

impl Folder {
    /// The files of trials, by name. One whose first line is torn holds nothing, and is passed over.
    pub(crate) fn trial_files(&self) -> Result<Vec<TrialFile>, Problem> {
        let mut files = Vec::new();
        for path in Folder::listed_trials(&self.path.join("trials")) {
            let Ok(file) = File::open(&path) else { continue };
            let header = read_header(&mut BufReader::new(file))
                .map_err(|cause| Place::whole(path.display()).line(1).problem(cause))?;
            files.extend(header.map(|header| TrialFile { path, header }));
        }
        Ok(files)
    }

    /// Moves files of trials to where no step reads them, in place of those moved there before.
    pub(crate) fn set_aside(&self, files: &[TrialFile]) -> Result<PathBuf, WriteError> {
        let aside = self.path.join("trials").join("replaced");
        let earlier = Folder::listed_trials(&aside);
        let moved = std::fs::create_dir_all(&aside).and_then(|()| {
            earlier.iter().try_for_each(std::fs::remove_file)?;
            files.iter().try_for_each(|file| {
                std::fs::rename(&file.path, aside.join(file.path.file_name().unwrap_or_default()))
            })
        });
        moved.map(|()| aside.clone()).map_err(|cause| WriteError { path: aside, cause })
    }

    fn listed_trials(folder: &Path) -> Vec<PathBuf> {
        let listed = std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
        let mut paths: Vec<_> =
            listed.filter(|path| path.extension().is_some_and(|extension| extension == EXTENSION)).collect();
        paths.sort();
        paths
    }
}

pub(crate) fn read_header(reader: &mut impl BufRead) -> Result<Option<Header>, String> {
    let mut line = Vec::new();
    let read = reader.take(LONGEST_RECORD.into()).read_until(b'\n', &mut line).ok();
    let Some(json) = read.and_then(|_| serde_json::from_slice::<serde_json::Value>(&line).ok()) else {
        return Ok(None);
    };
    if json["format"] != FORMAT {
        return Err(format!(
            "these trials are of format {}, and this version of Otolith reads {FORMAT}; run them again or remove the file",
            json["format"]
        ));
    }
    Ok(serde_json::from_value(json).ok().filter(Header::is_possible))
}

/// The whole records that follow a header.
pub(crate) fn read_records(mut reader: impl Read, header: &Header) -> impl Iterator<Item = Trial> {
    std::iter::from_fn(move || {
        let mut frame = [[0; 4]; 2];
        reader.read_exact(frame.as_flattened_mut()).ok()?;
        let [len, checksum] = frame.map(u32::from_le_bytes);
        let mut bytes = Vec::new();
        reader.by_ref().take(len.min(LONGEST_RECORD).into()).read_to_end(&mut bytes).ok()?;
        let trial = (crc32fast::hash(&bytes) == checksum).then(|| format_1::read_trial(&bytes))??;
        let fits = trial.draws.len() == header.design.draws.len()
            && trial.refits().all(|refit| refit.quantities.len() == header.design.columns.len());
        fits.then_some(trial)
    })
}

/// The saved trials that are `wanted`, by number, each as `keep` leaves it.
pub(crate) fn load<'a, T>(
    files: impl IntoIterator<Item = &'a TrialFile>,
    wanted: RangeInclusive<u64>,
    keep: impl Fn(Trial) -> T,
) -> BTreeMap<u64, T> {
    let mut trials = BTreeMap::new();
    for TrialFile { path, header } in files {
        let own = header.shard.trials(header.trials);
        let Some(file) =
            File::open(path).ok().filter(|_| own.start() <= wanted.end() && wanted.start() <= own.end())
        else {
            continue;
        };
        let mut reader = BufReader::with_capacity(1 << 16, file);
        if read_header(&mut reader).is_ok() {
            let records = read_records(reader, header).filter(|trial| wanted.contains(&trial.number));
            trials.extend(records.map(|trial| (trial.number, keep(trial))));
        }
    }
    trials
}

pub(crate) struct TrialWriter {
    path: PathBuf,
    file: File,
    synced: Instant,
}

impl TrialWriter {
    pub(crate) fn create(folder: &Folder, header: &Header) -> Result<TrialWriter, WriteError> {
        let Shard { index, count } = header.shard;
        let path =
            folder.path.join("trials").join(format!("shard-{index}-of-{count}-{}.{EXTENSION}", unique_tag()));
        let create = |path: &Path| {
            std::fs::create_dir_all(folder.path.join("trials"))?;
            let mut file = File::create_new(path)?;
            file.write_all((serde_json::to_string(header)? + "\n").as_bytes())?;
            Ok(file)
        };
        match create(&path) {
            Ok(file) => Ok(TrialWriter { path, file, synced: Instant::now() }),
            Err(cause) => Err(WriteError { path, cause }),
        }
    }

    /// Hands the trial to the system at once, and to the disk within two seconds.
    pub(crate) fn append(&mut self, trial: &Trial) -> Result<(), WriteError> {
        self.file.write_all(&frame(trial)).map_err(|cause| WriteError { path: self.path.clone(), cause })?;
        if self.synced.elapsed() > Duration::from_secs(2) { self.sync() } else { Ok(()) }
    }

    pub(crate) fn sync(&mut self) -> Result<(), WriteError> {
        self.synced = Instant::now();
        // A file that has been removed still takes writes.
        let synced = self.file.sync_data().and_then(|()| self.path.metadata().map(drop));
        synced.map_err(|cause| WriteError { path: self.path.clone(), cause })
    }
}

fn frame(trial: &Trial) -> Vec<u8> {
    framed(&format_1::write_trial(trial))
}

pub(crate) fn framed(bytes: &[u8]) -> Vec<u8> {
    [&(bytes.len() as u32).to_le_bytes()[..], &crc32fast::hash(bytes).to_le_bytes(), bytes].concat()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::trial::Refit;

    #[test]
    fn a_file_cut_or_damaged_anywhere_gives_only_whole_trials() {
        let (columns, draws) = (vec!["f_msy".into()], vec!["m".into()]);
        let header = Header {
            stamp: Stamp::new("mcb", 1, "x".into(), Default::default()),
            trials: 3,
            shard: Shard::ALL,
            design: Design { starts: 1, columns, draws, limit_labels: Default::default() },
            command: String::new(),
        };
        let refit = Refit {
            status: "kept".into(),
            objective: 1.0,
            max_gradient: 0.0,
            on_a_bound: false,
            bounds_reached: vec!["m (upper)".into()],
            quantities: vec![0.25],
            outlook: None,
        };
        let frames = [1, 2, 3].map(|number| {
            frame(&Trial { number, draws: vec![0.1], gradients: 9, best: refit.clone(), first: None })
        });
        let (bytes, len) = (frames.concat(), frames[0].len());
        for at in 0..bytes.len() {
            assert_eq!(read_records(&bytes[..at], &header).count(), at / len);
            let mut damaged = bytes.clone();
            damaged[at] ^= 0x10;
            assert!((at / len..=at / len + 1).contains(&read_records(&damaged[..], &header).count()));
            assert!(read_records(&damaged[..], &header).all(|trial| trial.best.quantities == [0.25]
                && trial.draws == [0.1]
                && trial.best.bounds_reached.len() == 1));
        }
    }

    #[test]
    fn shards_cover_the_trials_once() {
        for (count, total) in [(1, 10), (3, 10), (7, 5), (4, 5000)] {
            let all: Vec<u64> = (1..=count).flat_map(|index| Shard { index, count }.trials(total)).collect();
            assert_eq!(all, (1..=total).collect::<Vec<_>>());
        }
    }
}
