//! `mcb`: runs the trials that the folder does not hold yet.

use super::Run;
use crate::catch_at_age::bootstrap::Bootstrap;
use crate::cli::failure::Outcome;
use crate::cli::merge;
use crate::engine::Fit;
use crate::report::catch_at_age::status::limit_labels;
use crate::report::trial_files::{self, Header, Shard, TrialFile, TrialWriter};
use rayon::prelude::*;
use std::sync::{Mutex, PoisonError};

impl Run {
    pub(super) fn mcb(&self, fit: &Fit, trials: Option<u64>, shard: Option<Shard>) -> Outcome {
        let (assessment, folder, console) = (&self.assessment, &self.context.folder, self.context.console);
        let bootstrap = Bootstrap::new(&assessment.stock, fit, assessment.mcb.rules.clone(), self.seed);
        let header = Header {
            stamp: self.stamp("mcb"),
            trials: trials.unwrap_or(assessment.mcb.trials as u64),
            shard: shard.unwrap_or(Shard::ALL),
            starts: assessment.mcb.rules.starts,
            columns: bootstrap.columns.clone(),
            draws: assessment.mcb.drawn_paths(),
            limit_labels: limit_labels(&assessment.stock),
            command: self.context.command("mcb", self.seed),
        };
        let (files, stale): (Vec<_>, Vec<_>) =
            folder.trial_files()?.into_iter().partition(|file| file.header.is_like(&header));
        let (replaced, foreign): (Vec<_>, Vec<_>) =
            stale.into_iter().partition(|file| shard.is_none_or(|shard| file.header.shard == shard));
        if !replaced.is_empty() {
            console.warn(format!("The trials in {} are from other inputs or another seed. They are not reused, and will be replaced.", folder.path.display()));
        }
        self.run_missing(&bootstrap, &header, &files)?;
        replaced.iter().for_each(|file| drop(std::fs::remove_file(&file.path)));
        let Some(Shard { index, count }) = shard else {
            return merge::publish(folder, &folder.trial_files()?, &header, console);
        };
        if let Some(file) = foreign.first() {
            console.warn(format!("{} is from other inputs or another seed. `merge` refuses it until it is run again or removed.", file.path.display()));
        }
        console.note(format!(
            "Shard {index} of {count} is done. When all are, run: otolith merge {}",
            crate::cli::shell::quote(&folder.path.to_string_lossy())
        ));
        Ok(())
    }

    fn run_missing(&self, bootstrap: &Bootstrap, header: &Header, files: &[TrialFile]) -> Outcome {
        let (assessment, console) = (&self.assessment, self.context.console);
        let block = header.shard.trials(header.trials);
        let saved = trial_files::load(files, block.clone(), drop);
        let missing: Vec<u64> = block.filter(|number| !saved.contains_key(number)).collect();
        if !saved.is_empty() {
            console.note(format!("Reusing {} saved trials.", saved.len()));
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
