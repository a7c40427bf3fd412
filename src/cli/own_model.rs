//! The command line of a user's own model.

use super::console::Console;
use super::shared::{Shared, exit_code, use_threads};
use crate::analysis::sample::DEFAULTS;
use crate::engine::posterior::SampleSettings;
use crate::input::{Data, DataFile, Place, digest, limits};
use crate::results::{Failure, Outcome};
use crate::study::Estimator;
use clap::builder::RangedU64ValueParser;
use clap::{Args, Parser, Subcommand};
use std::path::PathBuf;
use std::process::ExitCode;

/// Fits a statistical model written with Otolith.
#[derive(Parser)]
#[command(
    arg_required_else_help = true,
    after_help = "Exit status: 0 done, 2 bad input, 3 not converged (results are still written), 1 anything else."
)]
struct Arguments {
    /// Print no progress or notes
    #[arg(short, long, global = true)]
    quiet: bool,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Fit the model, with standard errors
    Fit(Common),
    /// Fit, then profile the likelihood
    Profile {
        #[command(flatten)]
        common: Common,
        /// Profile over this parameter [default: every estimated scalar]
        #[arg(long, value_name = "NAME")]
        over: Vec<String>,
        /// Find this reported quantity's 95% profile-likelihood interval
        #[arg(long, value_name = "NAME")]
        interval: Vec<String>,
    },
    /// Fit, then refit from jittered starting values
    Jitter {
        #[command(flatten)]
        common: Common,
        /// The number of starts
        #[arg(long, default_value_t = 20, value_parser = up_to(limits::RUNS))]
        runs: usize,
    },
    /// Fit, then sample the posterior by NUTS; a parameter's prior is flat unless the objective has one
    Sample {
        #[command(flatten)]
        common: Common,
        /// The number of chains
        #[arg(long, default_value_t = DEFAULTS.chains, value_parser = up_to(limits::CHAINS))]
        chains: usize,
        /// The iterations that tune each chain
        #[arg(long, default_value_t = DEFAULTS.warmup, value_parser = up_to(limits::DRAWS))]
        warmup: usize,
        /// The draws kept from each chain
        #[arg(long, default_value_t = DEFAULTS.draws, value_parser = up_to(limits::DRAWS))]
        draws: usize,
        /// Higher values give smaller steps and fewer divergences
        #[arg(long, default_value_t = DEFAULTS.target_acceptance)]
        target_acceptance: f64,
    },
}

fn up_to(most: usize) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=most as u64)
}

#[derive(Args)]
struct Common {
    /// The table of data, or a folder of tables
    #[arg(value_name = "DATA.csv")]
    data: Option<PathBuf>,
    /// The result folder
    #[arg(long, value_name = "DIR", default_value = "results")]
    out: PathBuf,
    #[command(flatten)]
    shared: Shared,
}

/// Gives a model the standard command line: `fit`, `profile`, `jitter` and `sample`, each with an
/// optional table of data and `--out DIR`. `make` gets that table, if one is named.
///
/// The exit status is 0 when done, 2 for bad input, 3 if the fit did not converge, and 1 otherwise.
/// The [crate's first page](crate) has an example.
pub fn run<M: crate::engine::api::Model>(
    make: impl FnOnce(Option<&Data>) -> Result<M, crate::input::Error>,
) -> ExitCode {
    let Arguments { quiet, command } = Arguments::parse();
    let console = Console::new(quiet);
    let (Command::Fit(common)
    | Command::Profile { common, .. }
    | Command::Jitter { common, .. }
    | Command::Sample { common, .. }) = &command;
    let outcome = use_threads(common.shared.threads).and_then(|()| {
        let data = common.data.as_deref().map(DataFile::open_any).transpose()?.map(Data);
        let model = make(data.as_ref()).map_err(|error| error.to_string());
        data.iter().flat_map(|data| data.0.warnings()).for_each(|warning| console.warn(warning));
        let model = model.map_err(|cause| Place::whole("the model").problem(cause))?;
        execute(
            &command,
            common,
            Estimator::new(&model)?,
            data.as_ref().map_or(&[], |data| data.0.bytes()),
            console,
        )
    });
    exit_code(outcome, console)
}

fn execute(
    command: &Command,
    common: &Common,
    mut model: Estimator,
    data: &[u8],
    console: Console,
) -> Outcome {
    (model.settings.inputs, model.context.seed) = (digest(data), common.shared.seed);
    model.keep_in(&common.out)?.on_event(move |event| console.tell(event));
    common.shared.start.iter().try_for_each(|start| model.start_from(start).map(drop))?;
    let step = match *command {
        Command::Fit(_) => None,
        Command::Jitter { runs, .. } => {
            model.settings.jitter.runs.0 = runs;
            Some("jitter")
        }
        Command::Profile { ref over, ref interval, .. } => {
            model.settings.profiled = [over.clone(), interval.clone()];
            Some("profile")
        }
        Command::Sample { chains, warmup, draws, target_acceptance, .. } => {
            model.plan_chains(SampleSettings { chains, warmup, draws, target_acceptance, ..DEFAULTS })?;
            Some("sample")
        }
    };
    let fitted = match model.step("fit").map(drop) {
        fitted @ (Ok(()) | Err(Failure::NotConverged(_))) => fitted,
        failed => return failed,
    };
    console.note(format!("The results, with the vectors, are in {}.", common.out.display()));
    step.map_or(fitted, |step| model.step(step).map(drop))
}
