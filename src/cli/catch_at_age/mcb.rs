//! `mcb`: runs the trials that the folder does not hold yet, here or through Slurm.

use super::Run;
use crate::catch_at_age::bootstrap::Bootstrap;
use crate::cli::arguments::Job;
use crate::cli::failure::Outcome;
use crate::cli::{merge, slurm};
use crate::engine::Fit;
use crate::report::catch_at_age::status::limit_labels;
use crate::report::trial_files::{self, Header, Shard, TrialFile, TrialWriter};
use crate::words::{self, shell_word};
use rayon::prelude::*;
use std::sync::{Mutex, PoisonError};

/// Why saved trials may not stand beside new ones.
const UNLIKE: &str = "other inputs, another seed or other numerics";

/// The header of saved trials that are all those `wanted` but for their numerics. None can be added to them.
fn whole_run_of_other_numerics(files: &[TrialFile], wanted: &Header) -> Option<Header> {
    let saved = files
        .iter()
        .find(|file| file.header.matches(&wanted.stamp) && !file.header.has_numerics_of(wanted))?;
    let alike = files.iter().filter(|file| file.header.is_like(&saved.header));
    let is_whole = trial_files::load(alike, 1..=wanted.trials, drop).len() as u64 == wanted.trials;
    is_whole.then(|| Header { trials: wanted.trials, ..saved.header.clone() })
}

impl Run {
    pub(super) fn bootstrap(&self, fit: &Fit, seed: u64) -> Bootstrap {
        Bootstrap::new(&self.assessment.stock, fit, self.assessment.mcb.rules.clone(), seed)
    }

    /// What trials that are run now are of.
    fn header(&self, bootstrap: &Bootstrap, trials: Option<u64>, shard: Option<Shard>) -> Header {
        let assessment = &self.assessment;
        Header {
            stamp: self.context.folder.stamped("mcb", &self.stamp("mcb")),
            trials: trials.unwrap_or(assessment.mcb.trials as u64),
            shard: shard.unwrap_or(Shard::ALL),
            starts: assessment.mcb.rules.starts,
            columns: bootstrap.columns.clone(),
            draws: assessment.mcb.drawn_paths(),
            limit_labels: limit_labels(&assessment.stock),
            command: self.context.command("mcb", self.seed),
        }
    }

    /// Fits first, so that a mistake shows now and not in every task, and clears the way for the merge.
    pub(super) fn slurm(&self, job: &Job) -> Outcome {
        let (folder, fit) = (&self.context.folder, self.converged_fit()?);
        let header = self.header(&self.bootstrap(&fit, self.seed), job.trials, None);
        let scripts =
            slurm::write(&self.context, job, self.seed, header.trials, self.assessment.plan.is_some())?;
        let mut stale = folder.trial_files()?;
        stale.retain(|file| !file.header.is_like(&header));
        if !stale.is_empty() {
            let aside = folder.set_aside(&stale)?;
            self.context.console.warn(format!(
                "The trials in {} are from {UNLIKE}, and could not be merged with the new ones. They are moved to {}.",
                folder.path.display(),
                aside.display()
            ));
        }
        slurm::submit(&self.context, job, header.trials, &scripts)
    }

    pub(super) fn mcb(&self, fit: &Fit, trials: Option<u64>, shard: Option<Shard>) -> Outcome {
        let (folder, console) = (&self.context.folder, self.context.console);
        let bootstrap = self.bootstrap(fit, self.seed);
        let header = self.header(&bootstrap, trials, shard);
        let (files, stale): (Vec<_>, Vec<_>) =
            folder.trial_files()?.into_iter().partition(|file| file.header.is_like(&header));
        if shard.is_none()
            && files.is_empty()
            && let Some(saved) = whole_run_of_other_numerics(&stale, &header)
            && self.context.may_reuse("mcb", &saved.stamp)
        {
            console.note(format!("Reusing {}.", words::count(saved.trials, "saved trial")));
            return merge::publish(folder, &stale, &saved, console);
        }
        let (replaced, foreign): (Vec<_>, Vec<_>) =
            stale.into_iter().partition(|file| shard.is_none_or(|shard| file.header.shard == shard));
        if !replaced.is_empty() {
            console.warn(format!(
                "The trials in {} are from {UNLIKE}. They are not reused, and will be replaced.",
                folder.path.display()
            ));
        }
        self.run_missing(&bootstrap, &header, &files)?;
        replaced.iter().for_each(|file| drop(std::fs::remove_file(&file.path)));
        let Some(Shard { index, count }) = shard else {
            return merge::publish(folder, &folder.trial_files()?, &header, console);
        };
        if let Some(file) = foreign.first() {
            console.warn(format!(
                "{} is from {UNLIKE}. `merge` refuses it until it is run again or removed.",
                file.path.display()
            ));
        }
        console.note(format!(
            "Shard {index} of {count} is done. When all are, run: otolith merge {}",
            shell_word(&folder.path.to_string_lossy())
        ));
        Ok(())
    }

    fn run_missing(&self, bootstrap: &Bootstrap, header: &Header, files: &[TrialFile]) -> Outcome {
        let (assessment, console) = (&self.assessment, self.context.console);
        let block = header.shard.trials(header.trials);
        let saved = trial_files::load(files, block.clone(), drop);
        let missing: Vec<u64> = block.filter(|number| !saved.contains_key(number)).collect();
        if !saved.is_empty() {
            console.note(format!("Reusing {}.", words::count(saved.len(), "saved trial")));
        }
        if missing.is_empty() && files.iter().any(|file| file.header == *header) {
            return Ok(());
        }
        let writer = Mutex::new(TrialWriter::create(&self.context.folder, header)?);
        let bar = console.progress("Bootstrap trials", missing.len());
        missing.par_iter().with_max_len(4).try_for_each(|&number| {
            let trial = assessment.trial(bootstrap, self.seed, number);
            bar.inc(1);
            writer.lock().unwrap_or_else(PoisonError::into_inner).append(&trial)
        })?;
        Ok(writer.into_inner().unwrap_or_else(PoisonError::into_inner).sync()?)
    }

    /// The seed on the command line, or else that of the trials in the folder.
    pub(super) fn seed_of_trials(&self) -> Outcome<u64> {
        let saved =
            self.context.folder.record("mcb")?.filter(|record| record.stamp.input_hash == self.hash("mcb"));
        Ok(self.context.seed.or(saved.map(|record| record.stamp.seed)).unwrap_or(self.seed))
    }
}
