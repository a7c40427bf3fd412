//! Runs the steps of any kind of model: what may be reused, what is stale, and where results go.

use super::Context;
use crate::analysis::{Action, Basis, Ensemble, Given, Host, Kind, Role, Step};
use crate::engine::{Stop, WarmStart};
use crate::input::Place;
use crate::input::snapshot::Snapshot;
use crate::models::outlines;
use crate::results::{Event, Failure, Outcome, Output, State};
use crate::store::{Folder, Record, Revisions, Stamp};
use serde_json::{Value as Json, json};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError};

/// Which of a folder's results a command may build on, if their inputs are unchanged.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reuse {
    /// Those of other numerics too, with a warning.
    Any,
    OfTheseNumerics,
    /// None, since the model's code may have changed.
    Nothing,
}

/// One command on a model.
pub(crate) struct Run<'a> {
    pub(super) context: &'a Context,
    pub(super) kind: &'a dyn Kind,
    pub(super) steps: Vec<Step<'a>>,
    pub(super) folder: Option<Folder>,
    reuse: Reuse,
    /// The results of other numerics that it has used so far.
    used: Mutex<Revisions>,
    warned_of: Mutex<Vec<String>>,
    is_cancelled: AtomicBool,
}

impl<'a> Run<'a> {
    pub(crate) fn new(context: &'a Context, kind: &'a dyn Kind, reuse: Reuse) -> Self {
        let (seed, start) =
            (context.seed.unwrap_or(context.file_seed), context.start.as_ref().map(|(.., hash)| &**hash));
        let folder = context.folder.clone().map(Folder::open);
        if folder.is_some() && reuse != Reuse::Nothing {
            *context.memory() = Default::default();
        }
        let (used, warned_of, is_cancelled) = Default::default();
        Run {
            context,
            kind,
            steps: kind.steps(Given { seed, start }),
            folder,
            reuse,
            used,
            warned_of,
            is_cancelled,
        }
    }

    pub(super) fn find(&self, name: &str) -> Outcome<&Step<'a>> {
        self.steps.iter().find(|step| step.name == name).ok_or_else(|| {
            let (kind, own) = (self.context.kind, Vec::from_iter(self.assessed().map(|step| step.name)).join(", "));
            let assess = if self.assessed().any(|step| step.role == Role::Trials) { "assess" } else { "assess (without --trials)" };
            let cause = format!("this command is not for a `{kind}` model, whose commands are {assess}, check, {own} and report");
            self.place().problem(cause).into()
        })
    }

    /// Whether the model file asks for a fit by maximum likelihood.
    pub(super) fn is_fitted(&self) -> bool {
        self.find("fit").is_ok_and(|step| step.is_asked)
    }

    pub(super) fn assessed(&self) -> impl Iterator<Item = &Step<'a>> {
        self.steps.iter().filter(|step| step.role != Role::Aside)
    }

    /// Runs a step that was asked for by name.
    pub(crate) fn step(&self, name: &str) -> Outcome {
        let step = self.find(name)?;
        match step.role {
            Role::Base => self.show(&*self.compute(step)?),
            Role::Trials => self.bootstrap(None),
            _ => self.obtain(step)?.outcome(),
        }
    }

    pub(super) fn show(&self, base: &Output) -> Outcome {
        self.kind.recap(base, true).into_iter().for_each(|event| self.tell(event));
        base.outcome()
    }

    pub(super) fn note(&self, text: String) {
        self.tell(Event::Note(text));
    }

    /// Gives a warning that several parts of one run may have cause for.
    pub(super) fn warn_once(&self, text: String) {
        let mut given = self.warned_of.lock().unwrap_or_else(PoisonError::into_inner);
        if !given.contains(&text) {
            given.push(text.clone());
            self.tell(Event::Warning(text));
        }
    }

    /// Where the results are, for a message.
    pub(super) fn whereabouts(&self) -> Place {
        self.folder.as_ref().map_or(Place::whole("the study"), |folder| Place::whole(folder.path.display()))
    }

    pub(super) fn record(&self, step: &str) -> Outcome<Option<Record>> {
        match &self.folder {
            Some(folder) => Ok(folder.record(step)?),
            None => Ok(self.context.memory().steps.get(step).map(|(record, _)| record.clone())),
        }
    }

    /// The stamp of a step that is computed now, and so takes the place of its saved results.
    pub(super) fn stamp(&self, step: &str, seed: u64, input_hash: &str) -> Stamp {
        let mut used = self.used.lock().unwrap_or_else(PoisonError::into_inner);
        used.remove(step);
        Stamp::new(step, seed, input_hash.into(), used.clone())
    }

    pub(super) fn compute(&self, step: &Step) -> Outcome<Arc<Output>> {
        self.compute_as(step.name, step)
    }

    /// Computes a step, and keeps its results under a name.
    pub(super) fn compute_as(&self, name: &'static str, step: &Step) -> Outcome<Arc<Output>> {
        let Action::Run(job) = &step.action else { unreachable!("trials are run by `bootstrap`") };
        // A folder of a later format is refused before any work is done.
        self.record(name)?;
        let mut output = self.unless_cancelled(job(self))?;
        if let (Basis::Fit | Basis::FitAndInputs, Json::Object(summary)) = (step.basis, &mut output.summary) {
            summary.shift_insert(0, "fit_hash".into(), json!(self.find("fit")?.input_hash));
        }
        self.keep(name, self.stamp(name, output.seed.unwrap_or(self.seed()), &step.input_hash), output)
    }

    /// Whatever came of cancelled work, it is no result.
    pub(super) fn unless_cancelled<T>(&self, outcome: Outcome<T>) -> Outcome<T> {
        if self.is_cancelled() { Err(Failure::Cancelled) } else { outcome }
    }

    /// What a comparison will need to know of a step's inputs. A logbook's events may be confidential, and are not copied.
    fn snapshot(&self, step: &str, stamp: &Stamp) -> Option<Snapshot> {
        let document = self.context.document.as_ref().filter(|_| outlines::STEPS.contains(&step))?;
        let hashes = self.assessed().map(|own| {
            (own.name.into(), if own.name == step { &stamp.input_hash } else { &own.input_hash }.clone())
        });
        Some(Snapshot {
            hashes: hashes.collect(),
            settings: document.settings(),
            tables: document.tables.copies(step != "cpue"),
        })
    }

    /// Writes a step's results, and only then tells them.
    pub(super) fn keep(&self, step: &'static str, stamp: Stamp, mut output: Output) -> Outcome<Arc<Output>> {
        self.folder.iter().try_for_each(|folder| {
            folder.write_with(step, &stamp, &output, self.snapshot(step, &stamp).as_ref())
        })?;
        output.messages.drain(..).for_each(|event| self.tell(event));
        let (record, output) = (Record::of(stamp, &output), Arc::new(output));
        self.context.memory().steps.insert(step, (record, output.clone()));
        Ok(output)
    }

    /// A step's saved fit or draws if they may be reused, or else new results.
    pub(super) fn obtain(&self, step: &Step) -> Outcome<Arc<Output>> {
        let has_state = |(record, output): &(Record, Arc<Output>)| {
            record.stamp.input_hash == step.input_hash && !matches!(output.state, State::None)
        };
        let remembered = self.context.memory().steps.get(step.name).cloned().filter(has_state);
        match remembered.map_or_else(|| self.restore(step), |(_, output)| Ok(Some(output)))? {
            Some(output) => Ok(output),
            None => self.compute(step),
        }
    }

    fn restore(&self, step: &Step) -> Outcome<Option<Arc<Output>>> {
        let Some(folder) = self.folder.as_ref().filter(|_| self.reuse != Reuse::Nothing) else {
            return Ok(None);
        };
        let record = folder.record(step.name)?.filter(|record| record.stamp.input_hash == step.input_hash);
        let Some((output, record)) =
            record.and_then(|record| Some((Arc::new(folder.state(&record)?), record)))
        else {
            return Ok(None);
        };
        let (noun, cells) = match &output.state {
            State::Fit(fit) => ("the fit", fit.optimum.cells.len()),
            state => ("the draws", state.draws().map_or(0, |draws| draws.cells.len())),
        };
        if self.kind.parameters().is_none_or(|own| own.starts().len() != cells)
            || !self.may_reuse(step.name, &record.stamp)
        {
            return Ok(None);
        }
        if record.stamp.version != env!("CARGO_PKG_VERSION") {
            self.note(format!("The results of `{}` are from Otolith {}.", step.name, record.stamp.version));
        }
        let whose = if step.name == "fit" { "its" } else { "their" };
        self.note(format!("Reusing {noun} in {}: {whose} inputs are unchanged.", folder.path.display()));
        self.context.memory().steps.insert(step.name, (record, output.clone()));
        Ok(Some(output))
    }

    /// Whether saved results may feed this run, for all that their numerics say. If they do, the user and
    /// the records of later steps are told of other numerics.
    pub(super) fn may_reuse(&self, step: &str, stamp: &Stamp) -> bool {
        let others = stamp.other_numerics(step);
        if self.reuse == Reuse::OfTheseNumerics && !others.is_empty() {
            self.note(format!(
                "The saved results of `{step}` are from other numerics, and are computed anew."
            ));
            return false;
        }
        self.used.lock().unwrap_or_else(PoisonError::into_inner).extend(others);
        stamp.numerics_note(step).into_iter().for_each(|note| self.warn_once(note));
        true
    }

    /// Whether a step has results that no longer follow from the model file.
    pub(super) fn is_stale(&self, step: &Step) -> Outcome<bool> {
        let Some(record) = self.record(step.name)? else { return Ok(false) };
        let is_same = record.stamp.input_hash == step.input_hash;
        Ok(!match (step.basis, record.summary.get("fit_hash")) {
            (Basis::Fit, Some(fit_hash)) => *fit_hash == self.find("fit")?.input_hash,
            (Basis::Trials, _) if is_same => self.record("mcb")?.is_some_and(|mcb| record.is_of_trials(&mcb)),
            _ => is_same,
        })
    }

    pub(super) fn warn_of_stale(&self) -> Outcome {
        let mut stale = Vec::new();
        for step in self.assessed() {
            stale.extend(self.is_stale(step)?.then_some(step.name));
        }
        if !stale.is_empty() {
            let (place, steps) = (self.whereabouts().source, stale.join(", "));
            self.warn_once(format!("{place} still holds results from other inputs or trials, which are stale until run again: {steps}."));
        }
        Ok(())
    }
}

impl Stop for Run<'_> {
    fn is_cancelled(&self) -> bool {
        if (self.context.stop)() {
            self.is_cancelled.store(true, Relaxed);
        }
        self.is_cancelled.load(Relaxed)
    }
}

impl Host for Run<'_> {
    fn seed(&self) -> u64 {
        self.context.seed.unwrap_or(self.context.file_seed)
    }

    fn start(&self) -> Option<&WarmStart> {
        self.context.start.as_ref().map(|(_, start, _)| start)
    }

    fn place(&self) -> &Place {
        &self.context.place
    }

    fn input_warnings(&self) -> &[String] {
        &self.context.input_warnings
    }

    fn tell(&self, event: Event) {
        (self.context.listener)(event);
    }

    fn state_of(&self, step: &str) -> Outcome<Arc<Output>> {
        let (step, is_known) = (self.find(step)?, self.context.memory().steps.contains_key(step));
        let output = self.obtain(step)?;
        if step.role == Role::Base && !is_known {
            self.kind.recap(&output, false).into_iter().for_each(|event| self.tell(event));
        }
        Ok(output)
    }

    fn trials(&self) -> Outcome<Arc<Ensemble>> {
        self.ensemble()
    }
}
