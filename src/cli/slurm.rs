//! `slurm`: writes an array job for the bootstrap and the job that merges it, and may submit them.

use super::arguments::Job;
use super::console::Console;
use crate::input::Place;
use crate::results::{Failure, Outcome};
use crate::store::replace_files;
use crate::study::{Context, Study};
use crate::words::{self, shell_word};
use minijinja::{Environment, context};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

/// What starts the command, where that is not this process's own program.
pub(super) static PROGRAM: OnceLock<std::path::PathBuf> = OnceLock::new();

const SCRIPTS: [(&str, &str); 3] = [
    ("array.sh", include_str!("../../templates/slurm/array.sh")),
    ("merge.sh", include_str!("../../templates/slurm/merge.sh")),
    ("submit.sh", include_str!("../../templates/slurm/submit.sh")),
];

fn other(error: std::io::Error) -> Failure {
    Failure::Other(error.to_string())
}

pub(super) fn run(study: &Study, job: &Job, results: &Path, console: Console) -> Outcome {
    let run = study.command();
    let (header, with_advice) = run.plan_shards()?;
    let scripts = write(&study.context, job, results, header.stamp.seed, header.trials, with_advice)?;
    run.make_way_for(&header)?;
    submit(console, job, header.trials, &scripts)
}

/// Writes the scripts, and gives their folder. Every value reaches them as a quoted word. None goes
/// into an `#SBATCH` line, which sbatch splits by rules of its own.
fn write(
    context: &Context,
    job: &Job,
    results: &Path,
    seed: u64,
    trials: u64,
    with_advice: bool,
) -> Outcome<PathBuf> {
    let word = |path: &Path| match path.to_str() {
        Some(text) => Ok(shell_word(text)),
        None => {
            Err(Place::whole(path.display()).problem("a job script can only name paths that are Unicode"))
        }
    };
    if let Some(stray) = job.sbatch.iter().find(|option| !option.starts_with('-')) {
        return Err(Place::whole(format!("--sbatch {stray}"))
            .problem("an option for sbatch starts with a dash, as in --sbatch=--account=fish")
            .into());
    }
    let results = std::path::absolute(results).map_err(other)?;
    let folder = results.join("slurm");
    let named = [("partition", &job.partition), ("time", &job.time), ("mem", &job.memory)];
    let options = named.into_iter().filter_map(|(name, value)| Some(format!("--{name}={}", value.as_ref()?)));
    let options = options.chain([format!("--cpus-per-task={}", job.cpus)]).chain(job.sbatch.iter().cloned());
    let values = context! {
        program => word(&PROGRAM.get().cloned().map_or_else(std::env::current_exe, Ok).map_err(other)?)?,
        mcb => context.command("mcb", seed),
        abc => with_advice.then(|| context.command("abc", seed)),
        results => word(&results)?,
        folder => word(&folder)?,
        options => options.map(|option| shell_word(&option)).collect::<Vec<_>>().join(" "),
        shards => job.shards,
        trials => trials,
    };
    let render = |(name, template): (&str, &str)| {
        let script = Environment::new().render_str(template, &values).expect("the templates are valid");
        (name.to_string(), (script + "\n").into_bytes())
    };
    replace_files(&folder, &SCRIPTS.map(render), &[])?;
    Ok(folder)
}

/// Submits the scripts in a folder, or says how to.
fn submit(console: Console, job: &Job, trials: u64, folder: &Path) -> Outcome {
    let submit = folder.join("submit.sh");
    if !job.submit {
        console.result(format!(
            "The jobs for {} in {} are written. Submit them with:\n  bash {}",
            words::count(trials, "trial"),
            words::count(job.shards, "shard"),
            shell_word(&submit.to_string_lossy())
        ));
        return Ok(());
    }
    match std::process::Command::new("bash").arg(&submit).status().map_err(other)?.success() {
        true => Ok(()),
        false => Err(Failure::Other(format!(
            "sbatch did not take the jobs; the scripts are in {}",
            folder.display()
        ))),
    }
}
