//! What the `otolith` command and the command of a user's own model have in common.

use super::console::Console;
use crate::results::{Failure, Outcome};
use clap::{Args, value_parser};
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(Args)]
pub(super) struct Shared {
    /// The seed of every random draw [default: the model file's, or 1]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// The number of threads [default: Slurm's allocation, or all cores]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Start the fit from an earlier fit.json or .par file, matched by name
    #[arg(long, value_name = "FILE")]
    pub start: Option<PathBuf>,
}

/// Sizes the pool. A one-CPU Slurm task may still see every core of its node.
pub(super) fn use_threads(asked: Option<u16>) -> Outcome {
    // Once it has freed a block this large, glibc keeps smaller ones for reuse. Otherwise each
    // arena goes back to the system, and the next one pays for its pages again.
    drop(std::hint::black_box(Vec::<u8>::with_capacity(8 << 20)));
    let allotted = ["SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"]
        .into_iter()
        .find_map(|name| std::env::var(name).ok()?.parse().ok());
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(asked.or(allotted).map_or(0, usize::from))
        .use_current_thread();
    // Without a cause, the error is only that a user's own `main` has started the pool already.
    match pool.build_global() {
        Err(error) if std::error::Error::source(&error).is_some() => {
            Err(Failure::Other(format!("cannot start the threads: {error}")))
        }
        _ => Ok(()),
    }
}

pub(super) fn exit_code(outcome: Outcome, console: Console) -> ExitCode {
    let (status, messages) = match outcome {
        Ok(()) => (0, Vec::new()),
        Err(Failure::Input(messages)) => (2, messages),
        Err(Failure::NotConverged(message)) => (3, vec![message]),
        Err(other) => (1, vec![other.to_string()]),
    };
    let lost = console.lost_output();
    messages.iter().chain(lost).for_each(|message| console.error(message));
    ExitCode::from(if status == 0 && lost.is_some() { 1 } else { status })
}

/// Sets how many threads all work takes; by default it is Slurm's allocation, or every core. Call it before any work.
pub fn set_threads(count: u16) -> Result<(), Failure> {
    use_threads(Some(count))
}
