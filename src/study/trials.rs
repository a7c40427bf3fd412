//! `mcb`: runs the trials that are not saved yet, and finds the saved ones for later steps.

use super::merge;
use super::run::Run;
use crate::analysis::{Action, Ensemble, Host, Role, Trial, Trials, ensemble};
use crate::input::{Place, hash_of};
use crate::results::Outcome;
use crate::store::trial_files::{self, Header, Shard, TrialFile, TrialWriter};
use crate::store::{Folder, Stamp};
use crate::words::{self, shell_word};
use std::sync::{Arc, Mutex, PoisonError};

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

impl Run<'_> {
    /// The trials about the base fit, ready to run.
    fn prepare(&self, seed: u64) -> Outcome<Box<dyn Trials + '_>> {
        let Action::Trials(prepare) = &self.find("mcb")?.action else {
            unreachable!("the step `mcb` runs trials")
        };
        Ok(prepare(&*(self as &dyn Host).fit()?, seed))
    }

    /// What trials that are run now are of.
    fn header(&self, trials: &dyn Trials, shard: Option<Shard>) -> Outcome<Header> {
        Ok(Header {
            stamp: self.stamp("mcb", self.seed(), &self.find("mcb")?.input_hash),
            trials: self.context.trials.unwrap_or(trials.count()),
            shard: shard.unwrap_or(Shard::ALL),
            design: trials.design().clone(),
            command: self.context.command("mcb", self.seed()),
        })
    }

    /// Fits before the shards start, so that a mistake shows now and not in every one. It gives what they will
    /// be of, and whether advice follows them.
    pub(crate) fn plan_shards(&self) -> Outcome<(Header, bool)> {
        let header = self.header(&*self.prepare(self.seed())?, None)?;
        Ok((header, self.steps.iter().any(|step| step.role == Role::Advice && step.is_asked)))
    }

    /// Moves aside the saved trials that could not be merged with those of this header.
    pub(crate) fn make_way_for(&self, header: &Header) -> Outcome {
        let Some(folder) = &self.folder else { return Ok(()) };
        let mut stale = folder.trial_files()?;
        stale.retain(|file| !file.header.is_like(header));
        if !stale.is_empty() {
            let aside = folder.set_aside(&stale)?;
            self.warn_once(format!(
                "The trials in {} are from {UNLIKE}, and could not be merged with the new ones. They are moved to {}.",
                folder.path.display(),
                aside.display()
            ));
        }
        Ok(())
    }

    fn publish(&self, folder: &Folder, files: &[TrialFile], header: &Header) -> Outcome {
        header.stamp.numerics_note("mcb").into_iter().for_each(|note| self.warn_once(note));
        self.keep("mcb", header.stamp.clone(), merge::output(folder, files, header)?).map(drop)
    }

    pub(super) fn bootstrap(&self, shard: Option<Shard>) -> Outcome {
        let trials = &*self.prepare(self.seed())?;
        let header = self.header(trials, shard)?;
        let Some(folder) = &self.folder else {
            let numbers = Vec::from_iter(1..=header.trials);
            let trials =
                (self as &dyn Host).each("Bootstrap trials", &numbers, |&number| trials.run(number))?;
            let Header { stamp, design, .. } = header;
            self.keep("mcb", stamp.clone(), ensemble::output(&design, &trials))?;
            self.context.memory().ensemble =
                Some(Ensemble { design, seed: stamp.seed, numerics: stamp.numerics, trials }.into());
            return Ok(());
        };
        let (files, stale): (Vec<_>, Vec<_>) =
            folder.trial_files()?.into_iter().partition(|file| file.header.is_like(&header));
        if shard.is_none()
            && files.is_empty()
            && let Some(saved) = whole_run_of_other_numerics(&stale, &header)
            && self.may_reuse("mcb", &saved.stamp)
        {
            self.note(format!("Reusing {}.", words::count(saved.trials, "saved trial")));
            return self.publish(folder, &stale, &saved);
        }
        let (replaced, foreign): (Vec<_>, Vec<_>) =
            stale.into_iter().partition(|file| shard.is_none_or(|shard| file.header.shard == shard));
        if !replaced.is_empty() {
            self.warn_once(format!(
                "The trials in {} are from {UNLIKE}. They are not reused, and will be replaced.",
                folder.path.display()
            ));
        }
        self.run_missing(folder, trials, &header, &files)?;
        replaced.iter().for_each(|file| drop(std::fs::remove_file(&file.path)));
        let Some(Shard { index, count }) = shard else {
            return self.publish(folder, &folder.trial_files()?, &header);
        };
        if let Some(file) = foreign.first() {
            self.warn_once(format!(
                "{} is from {UNLIKE}. `merge` refuses it until it is run again or removed.",
                file.path.display()
            ));
        }
        self.note(format!(
            "Shard {index} of {count} is done. When all are, run: otolith merge {}",
            shell_word(&folder.path.to_string_lossy())
        ));
        Ok(())
    }

    fn run_missing(
        &self,
        folder: &Folder,
        trials: &dyn Trials,
        header: &Header,
        files: &[TrialFile],
    ) -> Outcome {
        let block = header.shard.trials(header.trials);
        let saved = trial_files::load(files, block.clone(), drop);
        let missing: Vec<u64> = block.filter(|number| !saved.contains_key(number)).collect();
        if !saved.is_empty() {
            self.note(format!("Reusing {}.", words::count(saved.len(), "saved trial")));
        }
        if missing.is_empty() && files.iter().any(|file| file.header == *header) {
            return Ok(());
        }
        let writer = Mutex::new(TrialWriter::create(folder, header)?);
        (self as &dyn Host).for_each("Bootstrap trials", missing.len(), &|k| {
            let trial = trials.run(missing[k]);
            Ok(writer.lock().unwrap_or_else(PoisonError::into_inner).append(&trial)?)
        })?;
        Ok(writer.into_inner().unwrap_or_else(PoisonError::into_inner).sync()?)
    }

    /// The seed that was given, or else that of the saved trials.
    fn seed_of_trials(&self) -> Outcome<u64> {
        let hash = &self.find("mcb")?.input_hash;
        let saved =
            self.folder.as_ref().and(self.record("mcb")?).filter(|record| record.stamp.input_hash == *hash);
        Ok(self.context.seed.or(saved.map(|record| record.stamp.seed)).unwrap_or(self.seed()))
    }

    /// Refits one trial in full, into a folder of its own.
    pub(crate) fn trial_in_full(&self, number: u64) -> Outcome {
        let seed = self.seed_of_trials()?;
        let mut output = self.prepare(seed)?.in_full(self, number)?;
        if let Some(folder) = &self.folder {
            let folder = Folder::open(folder.path.join(format!("trial-{number}")));
            let hash = hash_of(&[&self.find("mcb")?.input_hash, &number.to_string()]);
            folder.record("fit")?;
            folder.write("fit", &Stamp::new("fit", seed, hash, Default::default()), &output)?;
            self.note(format!("The results of trial {number} are in {}.", folder.path.display()));
        }
        output.messages.drain(..).for_each(|event| self.tell(event));
        output.outcome()
    }

    /// The trials for later steps. A folder must hold them already; without one they are run now if need be.
    pub(super) fn ensemble(&self) -> Outcome<Arc<Ensemble>> {
        if let Some(folder) = &self.folder {
            let (Header { stamp, design, .. }, trials) = self.saved_trials(folder)?;
            return Ok(Ensemble { design, seed: stamp.seed, numerics: stamp.numerics, trials }.into());
        }
        let (count, kept) = (
            self.context.trials.unwrap_or(self.prepare(self.seed())?.count()),
            self.context.memory().ensemble.clone(),
        );
        let is_stale = self.is_stale(self.find("mcb")?)?;
        match kept.filter(|kept| !is_stale && (kept.seed, kept.trials.len() as u64) == (self.seed(), count)) {
            Some(kept) => Ok(kept),
            None => self.bootstrap(None).and_then(|()| self.ensemble()),
        }
    }

    /// The trials of the last complete bootstrap, if it was of these inputs and this seed.
    fn saved_trials(&self, folder: &Folder) -> Outcome<(Header, Vec<Trial>)> {
        let stamp = Stamp::new(
            "mcb",
            self.seed_of_trials()?,
            self.find("mcb")?.input_hash.clone(),
            Default::default(),
        );
        let (record, files) = (folder.record("mcb")?, folder.trial_files()?);
        let published = record.as_ref().filter(|record| {
            (&record.stamp.input_hash, record.stamp.seed) == (&stamp.input_hash, stamp.seed)
        });
        // Trials of other numerics than the published ones are a run that is not finished.
        let is_published = |header: &Header| {
            published.is_some_and(|record| {
                (record.stamp.numerics, &record.stamp.built_on)
                    == (header.stamp.numerics, &header.stamp.built_on)
            })
        };
        let headers = files.iter().map(|file| &file.header).filter(|header| header.matches(&stamp));
        let latest = headers.max_by_key(|header| (is_published(header), header.trials));
        let published = published.filter(|_| latest.is_some_and(is_published));
        let cause = match (latest, published.and_then(|record| record.summary.get("trials")?.as_u64())) {
            (Some(latest), Some(trials)) => {
                let header = Header { trials, ..latest.clone() };
                self.may_reuse("mcb", &header.stamp);
                return merge::all_trials(folder, &files, &header, |trial| trial)
                    .map(|trials| (header, trials));
            }
            (Some(latest), None) if latest.shard.count > 1 => {
                "its shards are not merged yet; run `otolith merge` on it first".into()
            }
            (Some(latest), None) => format!(
                "its bootstrap is not finished; go on with:\n  otolith {} --trials {}",
                latest.command, latest.trials
            ),
            (None, _) => {
                let held = if files.is_empty() {
                    "it holds no trials"
                } else {
                    "its trials are stale: they are from other inputs or another seed"
                };
                format!("{held}; first run:\n  otolith {}", self.context.command("mcb", stamp.seed))
            }
        };
        Err(Place::whole(folder.path.display()).problem(cause).into())
    }
}
