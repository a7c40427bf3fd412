//! What a study keeps from one command to the next, beside its model.

use crate::analysis::Ensemble;
use crate::engine::{Parameters, WarmStart};
use crate::input::{Document, Place, estimates};
use crate::results::{Event, Outcome, Output};
use crate::store::Record;
use crate::words::shell_word;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

pub(crate) struct Context {
    /// The key of the model's section.
    pub kind: &'static str,
    /// The model file.
    pub place: Place,
    /// Its content, unless the model is a program's own.
    pub document: Option<Document>,
    /// The changes made to it, each as `PATH=VALUE`.
    pub changes: Vec<String>,
    pub file_seed: u64,
    /// The seed that takes the place of the file's.
    pub seed: Option<u64>,
    pub trials: Option<u64>,
    /// The file of starting values, what it holds, and its hash.
    pub start: Option<(PathBuf, WarmStart, String)>,
    pub folder: Option<PathBuf>,
    /// What was doubtful in the input, without the model's folder, which may move.
    pub input_warnings: Vec<String>,
    pub listener: Box<dyn Fn(Event) + Send + Sync>,
    pub stop: Box<dyn Fn() -> bool + Send + Sync>,
    /// Without a folder this holds all the results, and with one those of the latest command.
    pub memory: Mutex<Memory>,
}

#[derive(Clone, Default)]
pub(crate) struct Memory {
    pub steps: HashMap<&'static str, (Record, Arc<Output>)>,
    pub ensemble: Option<Arc<Ensemble>>,
}

impl Context {
    pub(crate) fn new(kind: &'static str, place: Place) -> Context {
        Context {
            kind,
            place,
            document: None,
            changes: Vec::new(),
            file_seed: 1,
            seed: None,
            trials: None,
            start: None,
            folder: None,
            input_warnings: Vec::new(),
            listener: Box::new(drop),
            stop: Box::new(|| false),
            memory: Mutex::default(),
        }
    }

    pub(super) fn memory(&self) -> std::sync::MutexGuard<'_, Memory> {
        self.memory.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn keep_in(&mut self, folder: PathBuf) -> Outcome {
        if folder.exists() && !folder.is_dir() {
            return Err(Place::whole(folder.display())
                .problem("the result folder is a file; name another with --out")
                .into());
        }
        self.folder = Some(folder);
        Ok(())
    }

    pub(crate) fn start_from(&mut self, path: &Path, parameters: &Parameters) -> Outcome {
        let (start, hash) = estimates::read(path, parameters)?;
        let missing = start.missing(parameters);
        if !missing.is_empty() {
            let names = crate::words::listed(missing.into_iter());
            (self.listener)(Event::Warning(format!(
                "--start has no value for these, which keep their own start: {names}"
            )));
        }
        self.start = Some((path.into(), start, hash));
        Ok(())
    }

    /// Another command on the same model and folder, for a shell in any directory.
    pub(crate) fn command(&self, name: &str, seed: u64) -> String {
        let absolute =
            |path: &Path| shell_word(&std::path::absolute(path).unwrap_or(path.into()).to_string_lossy());
        let mut words = format!("{name} {}", absolute(Path::new(&*self.place.source)));
        words.extend(self.folder.iter().map(|folder| format!(" --out {} --seed {seed}", absolute(folder))));
        words.extend(self.changes.iter().map(|change| format!(" --set {}", shell_word(change))));
        words.extend(self.start.iter().map(|(start, ..)| format!(" --start {}", absolute(start))));
        words
    }
}
