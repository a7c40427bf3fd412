//! Long work, on threads of its own. The language polls it, and so stays free to show progress and take Ctrl-C.

use crate::handles::{self, locked};
use crate::value::{Outcome, Value, fault, map, of_failure, texts};
use otolith::{Event, Failure};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, channel};
use std::sync::{Arc, Mutex, Once};
use std::time::Duration;

/// The stack of a program's first thread, on which the command works.
pub const STACK_BYTES: usize = 8 << 20;

/// What a job has to tell, and whether it is to stop.
#[derive(Default)]
pub struct Signals {
    events: Mutex<Vec<Event>>,
    is_cancelled: AtomicBool,
}

impl Signals {
    pub fn listener(self: &Arc<Self>) -> impl Fn(Event) + Send + Sync + use<> {
        let own = self.clone();
        move |event| locked(&own.events).push(event)
    }

    pub fn stop(self: &Arc<Self>) -> impl Fn() -> bool + Send + Sync + use<> {
        let own = self.clone();
        move || own.is_cancelled.load(Relaxed)
    }
}

/// Releasing it cancels it.
struct Job {
    signals: Arc<Signals>,
    outcome: Mutex<Receiver<Outcome>>,
}

impl Drop for Job {
    fn drop(&mut self) {
        self.signals.is_cancelled.store(true, Relaxed);
    }
}

/// Turns a panic into an error. The library panics at a mistake in a model's code, such as a shape that does not fit.
pub fn guarded<T>(work: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
    static QUIET: Once = Once::new();
    QUIET.call_once(|| std::panic::set_hook(Box::new(|_| ())));
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
        Err(Failure::Other(cause.unwrap_or("the work failed").into()))
    })
}

/// Runs work in a pool of its own, of so many threads or else of every core. A shared pool would hang after a fork.
pub fn spawn(threads: usize, work: impl FnOnce() + Send + 'static) -> Outcome<()> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES).build();
    pool.map(|pool| pool.spawn(work))
        .map_err(|error| Failure::Other(format!("cannot start the threads: {error}")))
}

pub fn start(arguments: &Value, work: impl FnOnce(&Arc<Signals>) -> Outcome + Send + 'static) -> Outcome {
    let threads = arguments.given("threads").map(|_| arguments.count("threads")).transpose()?;
    if threads.is_some_and(|count| !(1..=1024).contains(&count)) {
        return Err(fault("`threads` must be from 1 to 1024"));
    }
    let (signals, (sender, receiver)) = (Arc::<Signals>::default(), channel());
    let own = signals.clone();
    spawn(threads.unwrap_or(0), move || _ = sender.send(guarded(|| work(&own))))?;
    Ok(handles::keep(Job { signals, outcome: receiver.into() }))
}

/// Waits a moment. It gives what the job has told since the last call, and its `value` once it is `done`.
pub fn wait(arguments: &Value) -> Outcome {
    let job = handles::find::<Job>(arguments)?;
    let outcome = locked(&job.outcome).recv_timeout(Duration::from_millis(100)).ok();
    let (mut text, mut warnings, mut progress) = (Vec::new(), Vec::new(), Value::Null);
    for event in std::mem::take(&mut *locked(&job.signals.events)) {
        match event {
            Event::Text(own) => text.push(own),
            Event::Warning(own) => warnings.push(own),
            Event::Progress { task, done, total, .. } => {
                progress = Value::Text(format!("{task}: {done} of {total}"))
            }
            _ => {}
        }
    }
    Ok(map([
        ("text", texts(text)),
        ("warnings", texts(warnings)),
        ("progress", progress),
        ("done", Value::Truth(outcome.is_some())),
        ("value", outcome.map_or(Value::Null, |own| own.unwrap_or_else(|failure| of_failure(&failure)))),
    ]))
}
