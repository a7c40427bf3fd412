//! What every step of a command shares: the result folder, the threads and the console.

use super::arguments::Common;
use super::console::Console;
use super::failure::{Failure, Outcome};
use crate::input::{Place, Problem};
use crate::report::page::Page;
use crate::report::results::Results;
use crate::report::{Folder, Record, Stamp};
use crate::words::shell_word;
use rayon::prelude::*;
use std::path::{Path, PathBuf};

pub(super) struct Context {
    pub console: Console,
    pub folder: Folder,
    /// The seed on the command line.
    pub seed: Option<u64>,
    pub start: Option<PathBuf>,
    model: PathBuf,
    changes: Vec<String>,
    /// What was doubtful in the input, for the results to repeat.
    pub input_warnings: Vec<String>,
    /// Whether saved results of other numerics are computed anew, as `assess` does, or reused with a note.
    pub renews: bool,
}

/// Sizes the pool. A one-CPU Slurm task may still see every core of its node.
pub(super) fn use_threads(asked: Option<u16>) -> Outcome {
    // Once it has freed a block this large, glibc keeps smaller ones for reuse. Otherwise each
    // arena goes back to the system, and the next one pays for its pages again.
    drop(std::hint::black_box(Vec::<u8>::with_capacity(8 << 20)));
    let allotted = ["SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"]
        .into_iter()
        .find_map(|name| std::env::var(name).ok()?.parse().ok());
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(asked.or(allotted).map_or(0, usize::from))
        .use_current_thread();
    // Without a cause, the error is only that a user's own `main` has started the pool already.
    match pool.build_global() {
        Err(error) if std::error::Error::source(&error).is_some() => {
            Err(Failure::Other(format!("cannot start the threads: {error}")))
        }
        _ => Ok(()),
    }
}

impl Context {
    pub(super) fn new(common: &Common, console: Console) -> Outcome<Context> {
        use_threads(common.threads)?;
        let folder = Folder::open(common.folder());
        if folder.path.exists() && !folder.path.is_dir() {
            return Err(Place::whole(folder.path.display())
                .problem("the result folder is a file; name another with --out")
                .into());
        }
        Ok(Context {
            console,
            folder,
            seed: common.seed,
            start: common.start.clone(),
            model: common.model.clone(),
            changes: common.set.clone(),
            input_warnings: Vec::new(),
            renews: false,
        })
    }

    /// Prints the input's warnings, and keeps them without the folder, which may move.
    pub(super) fn heed(&mut self, warnings: &[Problem]) {
        let folder = self.model.with_file_name("").display().to_string();
        for warning in warnings.iter().map(Problem::to_string) {
            self.console.warn(&warning);
            self.input_warnings.push(warning.strip_prefix(&folder).unwrap_or(&warning).into());
        }
    }

    /// Another command on the same model and folder, for a shell in any directory.
    pub(super) fn command(&self, name: &str, seed: u64) -> String {
        let absolute =
            |path: &Path| shell_word(&std::path::absolute(path).unwrap_or(path.into()).to_string_lossy());
        let mut words =
            format!("{name} {} --out {} --seed {seed}", absolute(&self.model), absolute(&self.folder.path));
        words.extend(self.changes.iter().map(|change| format!(" --set {}", shell_word(change))));
        words.extend(self.start.iter().map(|start| format!(" --start {}", absolute(start))));
        words
    }

    /// The refusal of a command that is for another kind of model.
    pub(super) fn does_not_apply(&self, kind: &str, commands: &str) -> Failure {
        Place::whole(self.model.display())
            .problem(format!("this command is not for a `{kind}` model, whose commands are {commands}"))
            .into()
    }

    /// A step's record, if it was made from these inputs and may be reused.
    pub(super) fn current(&self, step: &str, input_hash: &str) -> Outcome<Option<Record>> {
        let record = self.folder.record(step)?.filter(|record| record.stamp.input_hash == input_hash);
        let record = record.filter(|record| self.may_reuse(step, &record.stamp));
        if let Some(version) = record
            .as_ref()
            .map(|record| &record.stamp.version)
            .filter(|version| *version != env!("CARGO_PKG_VERSION"))
        {
            self.console.note(format!("The results of `{step}` are from Otolith {version}."));
        }
        Ok(record)
    }

    /// Whether saved results may feed this run, for all that their numerics say.
    pub(super) fn may_reuse(&self, step: &str, stamp: &Stamp) -> bool {
        if self.renews && !stamp.other_numerics(step).is_empty() {
            self.console.note(format!(
                "The saved results of `{step}` are from other numerics, and are computed anew."
            ));
            return false;
        }
        self.builds_on(step, stamp);
        true
    }

    /// Tells the user, and the records of later steps, if saved results are from other numerics.
    pub(super) fn builds_on(&self, step: &str, stamp: &Stamp) {
        self.folder.builds_on(step, stamp);
        stamp.numerics_note(step).into_iter().for_each(|note| self.console.warn_once(note));
    }

    /// The steps whose records are not of their present inputs.
    pub(super) fn stale(
        &self,
        steps: &[&'static str],
        is_current: impl Fn(&str, &Record) -> Outcome<bool>,
    ) -> Outcome<Vec<&'static str>> {
        let mut stale = Vec::new();
        for &step in steps {
            if !self.folder.record(step)?.map_or(Ok(true), |record| is_current(step, &record))? {
                stale.push(step);
            }
        }
        Ok(stale)
    }

    pub(super) fn warn_of_stale(&self, steps: &[&str]) {
        if !steps.is_empty() {
            self.console.warn(format!(
                "{} still holds results from other inputs or trials, which are stale until run again: {}.",
                self.folder.path.display(),
                steps.join(", ")
            ));
        }
    }

    pub(super) fn refuse_start(&self) -> Outcome {
        self.start.as_ref().map_or(Ok(()), |_| {
            Err(Place::whole("--start").problem("this kind of model takes no starting values").into())
        })
    }

    /// The report, from what the folder holds of these steps and is not stale.
    pub(super) fn write_page(
        &self,
        steps: &[&'static str],
        stale: &[&str],
        stamp: &Stamp,
        build: impl FnOnce(&Results) -> Page,
    ) -> Outcome {
        let mut results = Results::read(&self.folder, steps, stale)?;
        results.notes.iter().for_each(|note| self.console.warn_once(note.clone()));
        results.notes.extend(self.input_warnings.iter().cloned());
        if !self.changes.is_empty() {
            results
                .notes
                .push(format!("The model file was changed with --set {}.", self.changes.join(" --set ")));
        }
        self.folder.write("report", stamp, serde_json::Value::Null, build(&results).output())?;
        self.console.note(format!("The report is {}", self.folder.path.join("report.html").display()));
        Ok(())
    }

    /// Runs a job for each item, in parallel, with a progress bar. Results keep the items' order.
    pub(super) fn each<T: Sync, R: Send>(
        &self,
        what: &str,
        items: &[T],
        job: impl Fn(&T) -> R + Sync,
    ) -> Vec<R> {
        let bar = self.console.progress(what, items.len());
        let run = |item: &T| {
            let result = job(item);
            bar.inc(1);
            result
        };
        items.par_iter().with_max_len(1).map(run).collect()
    }
}
