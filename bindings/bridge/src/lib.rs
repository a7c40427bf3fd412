//! What the packages for R and Python call: one function of plain values, so that each procedure is written once.

// Without a language, nothing calls it.
#![cfg_attr(not(any(feature = "python", feature = "r")), allow(dead_code))]

mod assessment;
mod handles;
mod job;
mod objective;
mod operation;
mod own;
mod program;
#[cfg(feature = "python")]
mod python;
#[cfg(feature = "r")]
mod r;
mod recording;
mod results;
mod value;

use value::{Outcome, Value};

/// Runs a procedure by name. A failure comes back as a list of its `error` and its `kind`.
fn call(name: &str, arguments: &Value) -> Value {
    let outcome = job::guarded(|| dispatch(name, arguments));
    outcome.unwrap_or_else(|failure| value::of_failure(&failure))
}

fn dispatch(name: &str, arguments: &Value) -> Outcome {
    match name {
        "apply" => recording::apply(arguments),
        "begin" => recording::begin(),
        "declare" => recording::declare(arguments),
        "values" => recording::values(arguments),
        "abandon" => recording::finish(arguments).map(|_| Value::Null),
        "model" => own::new(recording::finish(arguments)?.with_outputs(arguments)?),
        "with_data" => own::with_data(arguments),
        "estimate" => own::start(arguments),
        "objective" => own::objective(arguments),
        "open" => assessment::open(arguments),
        "change" => assessment::change(arguments),
        "run" => assessment::start(arguments),
        "read" => results::read(arguments),
        "compare" => results::compare(arguments),
        "wait" => job::wait(arguments),
        "release" => handles::release(arguments),
        _ => value::refuse(format!("there is no procedure `{name}`")),
    }
}
