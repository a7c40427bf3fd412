//! The command: arguments, progress and exit codes.

mod arguments;
mod catch_at_age;
mod console;
mod context;
mod cpue;
mod failure;
mod fitting;
mod init;
mod jitter;
mod merge;
mod own_model;
mod production;
mod profile;
mod sampling;
mod slurm;

pub use own_model::run;

use crate::ad::kernels::Path;
use crate::input::{self, Place};
use arguments::{Arguments, Command, Step};
use clap::{CommandFactory, Parser};
use console::Console;
use context::Context;
use failure::{Failure, Outcome};
use std::process::ExitCode;

/// Runs the `otolith` command on this process's arguments.
///
/// The exit status is 0 when done, 2 for bad input, 3 if a fit did not converge, and 1 otherwise.
pub fn main() -> ExitCode {
    let Arguments { quiet, command } = Arguments::parse();
    let console = Console::new(quiet);
    failure::exit_code(dispatch(command, console), console)
}

fn dispatch(command: Command, console: Console) -> Outcome {
    Path::requested().map_err(|cause| Place::whole("the environment").problem(cause))?;
    match command {
        Command::Step(step) => {
            let mut context = Context::new(step.common(), console)?;
            context.renews = matches!(step, Step::Assess { .. });
            let document = step.open()?;
            match document.kind() {
                "catch_at_age" => catch_at_age::run(&step, document, context),
                "production" => production::run(&step, document, context),
                "simulation" => production::simulate(&step, document, context),
                "cpue" => cpue::run(&step, document, context),
                kind => Err(Failure::Other(format!("no commands are known for a model of the kind {kind}"))),
            }
        }
        Command::Merge { dir, trials } => merge::run(&dir, trials, console),
        Command::Init { dir, template, library, .. } if template.as_deref() == Some(init::RUST) => {
            init::write_crate(&dir, library.as_deref(), console)
        }
        Command::Init { library: Some(_), .. } => {
            Err(Place::whole("--library").problem("it is for `--template rust`").into())
        }
        Command::Init { dir, example, template, .. } => {
            init::run(&dir, &example.or(template).unwrap_or_default(), console)
        }
        Command::Schema => {
            console.result(format!("{:#}", input::json_schema()));
            Ok(())
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "otolith", &mut script);
            console.result(String::from_utf8_lossy(&script));
            Ok(())
        }
    }
}
