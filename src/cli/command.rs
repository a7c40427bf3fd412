//! The `otolith` command.

use super::arguments::{Arguments, Command, Job, Program, Step};
use super::console::Console;
use super::shared::{exit_code, use_threads};
use super::{init, slurm};
use crate::ad::kernels;
use crate::input::Place;
use crate::models;
use crate::results::Outcome;
use crate::study::archive::Archive;
use crate::study::{self, Comparison, Import, Study, merge};
use clap::{CommandFactory, Parser};
use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

/// Runs the `otolith` command on this process's arguments.
///
/// The exit status is 0 when done, 2 for bad input, 3 if a fit did not converge, and 1 otherwise.
pub fn main() -> ExitCode {
    execute(Arguments::parse())
}

/// Runs the `otolith` command within another program, such as Python. `program` is the path that starts it so.
#[doc(hidden)]
pub fn main_as(program: PathBuf, arguments: Vec<OsString>) -> ExitCode {
    slurm::PROGRAM.get_or_init(|| program);
    execute(Arguments::parse_from(["otolith".into()].into_iter().chain(arguments)))
}

fn execute(Arguments { quiet, command }: Arguments) -> ExitCode {
    let console = Console::new(quiet);
    exit_code(dispatch(command, console), console)
}

fn dispatch(command: Command, console: Console) -> Outcome {
    kernels::Path::requested().map_err(|cause| Place::whole("the environment").problem(cause))?;
    match command {
        Command::Step(step) => return run(&step, console),
        Command::Merge { dir, trials } => {
            merge::merge(&dir, trials)?.into_iter().for_each(|event| console.tell(event));
            Archive::open(&dir).iter().flat_map(Archive::disagreements).for_each(|line| console.result(line));
        }
        Command::Compare { dirs, out, weights, names } => {
            let mut comparison = Comparison::new(dirs);
            if let Some(weights) = weights {
                comparison.weights(weights);
            }
            if let Some(names) = names {
                comparison.names(names);
            }
            comparison.keep_in(out).on_event(move |event| console.tell(event)).run()?;
        }
        Command::Init { dir, template, library, .. } if template.as_deref() == Some(init::RUST) => {
            init::write_crate(&dir, library.as_deref(), console)?
        }
        Command::Init { library: Some(_), .. } => {
            return Err(Place::whole("--library").problem("it is for `--template rust`").into());
        }
        Command::Init { dir, example, template, .. } => {
            init::run(&dir, &example.or(template).unwrap_or_default(), console)?
        }
        Command::Import { program, source, out } => {
            let import = match program {
                Program::Sam => Import::sam(source),
                Program::Asap => Import::asap(source),
                Program::Ss3 => Import::ss3(source),
            }?;
            import.write(&out)?;
            import.warnings().iter().for_each(|warning| console.warn(warning));
            init::announce(&out, import.files().len(), console);
        }
        Command::Schema => console.result(format!("{:#}", models::json_schema())),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "otolith", &mut script);
            console.result(String::from_utf8_lossy(&script));
        }
    }
    Ok(())
}

fn run(step: &Step, console: Console) -> Outcome {
    let common = step.common();
    use_threads(common.shared.threads)?;
    let mut study = Study::open_with(&common.model, &step.changes())?;
    study.keep_in(common.folder())?.on_event(move |event| console.tell(event));
    study.warnings().iter().for_each(|warning| console.warn(warning));
    common.shared.start.iter().try_for_each(|start| study.start_from(start).map(drop))?;
    study.context.seed = common.shared.seed;
    if let Step::Assess { trials, .. }
    | Step::Mcb { trials, .. }
    | Step::Slurm { job: Job { trials, .. }, .. } = step
    {
        study.context.trials = *trials;
    }
    let step = match step {
        Step::Check { gradients, .. } => return study.check(*gradients),
        Step::Assess { .. } => return study.assess(),
        Step::Fit { trial: Some(number), .. } => return study.command().trial_in_full(*number),
        Step::Fit { no_estimation: true, .. } => return study.evaluate(),
        Step::Mcb { shard: Some(shard), .. } => return study.run_shard(*shard),
        Step::Slurm { job, .. } => return slurm::run(&study, job, &common.folder(), console),
        Step::Fit { .. } => study::Step::Fit,
        Step::Mcb { .. } => study::Step::Mcb,
        Step::Abc(_) => study::Step::Abc,
        Step::Retro(_) => study::Step::Retro,
        Step::Sensitivity(_) => study::Step::Sensitivity,
        Step::Profile { .. } => study::Step::Profile,
        Step::Jitter(_) => study::Step::Jitter,
        Step::Reweight(_) => study::Step::Reweight,
        Step::Selftest(_) => study::Step::Selftest,
        Step::Residuals(_) => study::Step::Residuals,
        Step::Sample(_) => study::Step::Sample,
        Step::Risk(_) => study::Step::Risk,
        Step::Cpue(_) => study::Step::Cpue,
        Step::Report(_) => study::Step::Report,
    };
    study.run(step).map(drop)
}
