//! What a study gives the step that it runs.

use super::Ensemble;
use crate::engine::{Cancellable, Draws, Estimable, Fit, Stop, WarmStart};
use crate::input::Place;
use crate::results::{Event, Failure, Outcome, Output};
use rayon::prelude::*;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError};

pub(crate) trait Host: Stop {
    fn seed(&self) -> u64;

    /// Earlier estimates to start the base fit from.
    fn start(&self) -> Option<&WarmStart>;

    /// What to blame for a model that cannot be estimated.
    fn place(&self) -> &Place;

    /// What was doubtful in the input, for the results to repeat.
    fn input_warnings(&self) -> &[String];

    fn tell(&self, event: Event);

    /// The fit or the draws of another step: saved ones if their inputs are unchanged, or else new ones.
    fn state_of(&self, step: &str) -> Outcome<Arc<Output>>;

    /// The trials of the last complete bootstrap of these inputs.
    fn trials(&self) -> Outcome<Arc<Ensemble>>;
}

impl dyn Host + '_ {
    /// The base fit, whether or not it converged.
    pub(crate) fn any_fit(&self) -> Outcome<Arc<Fit>> {
        Ok(self.state_of("fit")?.state.fit().expect("the step `fit` gives a fit").clone())
    }

    /// The base fit, which may only be built on if it converged.
    pub(crate) fn fit(&self) -> Outcome<Arc<Fit>> {
        self.state_of("fit")?.outcome().and_then(|()| self.any_fit())
    }

    /// The posterior draws, which may only be built on if their chains converged.
    pub(crate) fn draws(&self) -> Outcome<Arc<Draws>> {
        let sample = self.state_of("sample")?;
        sample.outcome().map(|()| sample.state.draws().expect("the step `sample` gives draws").clone())
    }

    /// The model, such that work on it ends soon after it is cancelled.
    pub(crate) fn watch<'a>(&'a self, model: &'a dyn Estimable) -> Cancellable<'a> {
        Cancellable(model, self)
    }

    /// Announces a task. What it gives adds to the count of what is done.
    pub(crate) fn progress(&self, task: &str, total: usize) -> impl Fn(usize) + Sync {
        self.tell(Event::Progress { task: task.into(), done: 0, total });
        let done = AtomicUsize::new(0);
        move |more| {
            self.tell(Event::Progress {
                task: task.into(),
                done: total.min(more + done.fetch_add(more, Relaxed)),
                total,
            })
        }
    }

    /// Runs a job for each item, in parallel. The results keep the items' order.
    pub(crate) fn each<T: Sync, R: Send>(
        &self,
        task: &str,
        items: &[T],
        job: impl Fn(&T) -> R + Sync,
    ) -> Outcome<Vec<R>> {
        let results = Vec::from_iter(items.iter().map(|_| Mutex::new(None)));
        let keep =
            |k: usize, result| *results[k].lock().unwrap_or_else(PoisonError::into_inner) = Some(result);
        self.for_each(task, items.len(), &|k| {
            keep(k, job(&items[k]));
            Ok(())
        })?;
        Ok(results.into_iter().filter_map(|result| result.into_inner().ok()?).collect())
    }

    /// Runs a job for each position, in parallel, until one fails or the work is cancelled.
    pub(crate) fn for_each(
        &self,
        task: &str,
        count: usize,
        job: &(dyn Fn(usize) -> Outcome + Sync),
    ) -> Outcome {
        let advance = self.progress(task, count);
        (0..count).into_par_iter().with_max_len(1).try_for_each(|k| match self.is_cancelled() {
            true => Err(Failure::Cancelled),
            false => job(k).map(|()| advance(1)),
        })
    }
}
