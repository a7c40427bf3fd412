//! Replaces several files of a folder: all of them, or none.
//!
//! The new files are first written to a hidden folder, with a journal that lists their places. Each
//! is then renamed into its place, and if one cannot be, the old ones are put back. A writer locks
//! its journal, so an unlocked one is a killed run's: the next run finishes it if it is complete,
//! and else removes it.

use crate::results::Failure;
use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::path::{Component, Path, PathBuf};
use std::time::Duration;

#[derive(Debug, thiserror::Error)]
#[error("cannot write {}: {cause}. Earlier results are unchanged", path.display())]
pub(crate) struct WriteError {
    pub path: PathBuf,
    pub cause: io::Error,
}

/// A name that no other process, on this machine or another, is using.
pub(super) fn unique_tag() -> String {
    use std::hash::{BuildHasher, RandomState};
    format!("{:016x}", RandomState::new().hash_one((std::process::id(), std::time::SystemTime::now())))
}

/// Whether a name that was read from a file stays within its folder.
pub(super) fn is_inside(name: &str) -> bool {
    !name.is_empty() && Path::new(name).components().all(|part| matches!(part, Component::Normal(_)))
}

/// Writes the `files` and removes the `outdated` ones, or changes nothing.
pub(crate) fn replace_files(
    folder: &Path,
    files: &[(String, Vec<u8>)],
    outdated: &[String],
) -> Result<(), WriteError> {
    recover(folder);
    let journal =
        Journal { written: files.iter().map(|(name, _)| name.clone()).collect(), removed: outdated.into() };
    let attempt = || {
        let stage = Stage { folder, path: folder.join(format!(".{}.tmp", unique_tag())) };
        let result = stage.fill(files, &journal).and_then(|_lock| stage.commit(&journal));
        drop(fs::remove_dir_all(&stage.path));
        result
    };
    // Where locks do not reach across a cluster's nodes, another run may take this one for killed.
    let mut result = attempt();
    for _ in 0..20 {
        if result.as_ref().is_err_and(|error| error.cause.kind() == ErrorKind::NotFound) {
            result = attempt();
        }
    }
    result
}

/// Finishes or clears away what killed runs left in a folder.
pub(crate) fn recover(folder: &Path) {
    for (path, is_folder) in leftovers(folder) {
        let stage = Stage { folder, path };
        if !is_folder {
            drop(fs::remove_file(&stage.path));
        } else if let Some(journal) = stage.abandoned() {
            journal.iter().for_each(|journal| drop(stage.commit(journal)));
            drop(fs::remove_dir_all(&stage.path));
        }
    }
    // Format 1 was first written through temporary files beside their places.
    leftovers(&folder.join("figures")).for_each(|(path, _)| drop(fs::remove_file(path)));
}

/// The entries named `.TAG.tmp` or `.TAG-NUMBER.tmp`, and whether each is a folder.
fn leftovers(folder: &Path) -> impl Iterator<Item = (PathBuf, bool)> {
    let is_ours = |name: &str| {
        let Some(stem) = name.strip_prefix('.').and_then(|name| name.strip_suffix(".tmp")) else {
            return false;
        };
        let (tag, number) = stem.split_once('-').unwrap_or((stem, "0"));
        tag.len() == 16 && u64::from_str_radix(tag, 16).is_ok() && number.parse::<usize>().is_ok()
    };
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries
        .filter(move |entry| entry.file_name().to_str().is_some_and(is_ours))
        .map(|entry| (entry.path(), entry.file_type().is_ok_and(|kind| kind.is_dir())))
}

#[derive(serde::Serialize, serde::Deserialize)]
struct Journal {
    written: Vec<String>,
    removed: Vec<String>,
}

/// The hidden folder. `new-K` is the journal's file K, and `old-K` what it replaced.
struct Stage<'a> {
    folder: &'a Path,
    path: PathBuf,
}

impl Stage<'_> {
    fn file(&self, age: &str, k: usize) -> PathBuf {
        self.path.join(format!("{age}-{k}"))
    }

    fn failed(&self, name: &str) -> impl FnOnce(io::Error) -> WriteError {
        move |cause| WriteError { path: self.folder.join(name), cause }
    }

    /// Writes the files and then the journal, which it returns locked.
    fn fill(&self, files: &[(String, Vec<u8>)], journal: &Journal) -> Result<File, WriteError> {
        const OPEN_FILES: usize = 32;
        let created =
            fs::create_dir_all(&self.path).and_then(|()| File::create_new(self.path.join("journal")));
        let mut lock = created.map_err(self.failed(""))?;
        drop(lock.lock());
        let write = |k: usize| {
            let mut file = File::create_new(self.file("new", k))?;
            file.write_all(&files[k].1).map(|()| file)
        };
        // Files that are written first and synced together share the writes to their folder.
        for first in (0..files.len()).step_by(OPEN_FILES) {
            let batch = first..files.len().min(first + OPEN_FILES);
            let open = batch.clone().map(|k| write(k).map_err(self.failed(&files[k].0)));
            let open = open.collect::<Result<Vec<_>, _>>()?;
            // On NFS a full disk may show only here.
            batch.zip(open).try_for_each(|(k, file)| file.sync_data().map_err(self.failed(&files[k].0)))?;
        }
        let text = serde_json::to_vec(journal).expect("a journal is lists of text");
        lock.write_all(&text).map_err(self.failed(""))?;
        Ok(lock)
    }

    /// None while its writer lives; else the journal, if that is complete.
    fn abandoned(&self) -> Option<Option<Journal>> {
        let path = self.path.join("journal");
        let Ok(file) = File::options().read(true).write(true).open(&path) else { return Some(None) };
        let is_old = || {
            file.metadata().ok()?.modified().ok()?.elapsed().ok().map(|age| age > Duration::from_secs(3600))
        };
        let is_free = match file.try_lock() {
            Ok(()) => true,
            Err(TryLockError::WouldBlock) => false,
            Err(TryLockError::Error(_)) => is_old() == Some(true),
        };
        let is_sound =
            |journal: &Journal| journal.written.iter().chain(&journal.removed).all(|name| is_inside(name));
        let read = io::Read::take(io::BufReader::new(&file), 1 << 24);
        is_free.then(|| serde_json::from_reader(read).ok().filter(is_sound))
    }

    /// Puts every file in its place, or else every old one back. It may be run again after a kill.
    fn commit(&self, journal: &Journal) -> Result<(), WriteError> {
        // The last file written is the step's record, which must come after all else.
        let (written, names) = (journal.written.len(), || journal.written.iter().chain(&journal.removed));
        let mut order: Vec<(usize, &String)> = names().enumerate().collect();
        order.rotate_left(written);
        let mut done = 0;
        let result = order.iter().try_for_each(|&(k, name)| {
            done += 1;
            self.put(k, &self.folder.join(name), k < written).map_err(self.failed(name))
        });
        // With the hidden folder gone, another run has finished or cleared this one.
        for &(k, name) in order[..done].iter().rev().filter(|_| result.is_err() && self.path.exists()) {
            let (place, old) = (self.folder.join(name), self.file("old", k));
            if old.symlink_metadata().is_ok() {
                drop(fs::rename(old, place));
            } else if k < written && !self.file("new", k).exists() {
                drop(fs::remove_file(place));
            }
        }
        result
    }

    /// Keeps what is at a place as `old-K`, and puts `new-K` there if it `is_written`.
    fn put(&self, k: usize, place: &Path, is_written: bool) -> io::Result<()> {
        let (new, old) = (self.file("new", k), self.file("old", k));
        if is_written && !new.exists() {
            return self.path.join("journal").metadata().map(drop);
        }
        match place.symlink_metadata() {
            Ok(found) if found.is_dir() && is_written => {
                return Err(io::Error::other("a folder is in its place"));
            }
            Ok(found) if found.is_dir() => {}
            // A link leaves no moment without the file, for a run beside this one that reads it.
            Ok(_) if is_written && (old.exists() || fs::hard_link(place, &old).is_ok()) => {}
            Ok(_) => fs::rename(place, &old)?,
            Err(_) if is_written => fs::create_dir_all(place.parent().unwrap_or(self.folder))?,
            Err(_) => {}
        }
        if is_written { fs::rename(new, place) } else { Ok(()) }
    }
}

impl From<WriteError> for Failure {
    fn from(error: WriteError) -> Self {
        Failure::Other(error.to_string())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn files(content: &str) -> Vec<(String, Vec<u8>)> {
        ["a.csv", "figures/b.svg", "step.json"].map(|name| (name.into(), content.into())).into()
    }

    fn contents(folder: &Path) -> Vec<String> {
        files("").iter().map(|(name, _)| fs::read_to_string(folder.join(name)).unwrap()).collect()
    }

    #[test]
    fn a_run_killed_at_any_point_leaves_the_old_files_or_the_new() {
        let journal =
            Journal { written: files("").into_iter().map(|(name, _)| name).collect(), removed: Vec::new() };
        for renamed in [None, Some(0), Some(1), Some(2), Some(3)] {
            let folder = tempfile::tempdir().unwrap();
            let stage = Stage { folder: folder.path(), path: folder.path().join(".0123456789abcdef.tmp") };
            replace_files(stage.folder, &files("old"), &[]).unwrap();
            let lock = stage.fill(&files("new"), &journal).unwrap();
            match renamed {
                None => lock.set_len(5).unwrap(),
                Some(count) => (0..count)
                    .for_each(|k| stage.put(k, &stage.folder.join(&journal.written[k]), true).unwrap()),
            }
            recover(stage.folder);
            assert!(stage.path.exists(), "a run that is alive keeps its files");
            lock.unlock().unwrap();
            recover(stage.folder);
            assert_eq!(contents(stage.folder), [if renamed.is_some() { "new" } else { "old" }; 3]);
            assert_eq!(leftovers(stage.folder).count(), 0);
        }
    }
}
