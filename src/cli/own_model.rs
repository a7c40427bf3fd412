//! The command line of a user's own model.

use super::arguments::Common;
use super::console::Console;
use super::context::Context;
use super::failure::{self, Outcome};
use super::fitting::{announce, require_convergence};
use super::jitter::Jitter;
use super::profile::{Profiles, evenly, over_cell, range_about};
use super::sampling::Sampler;
use crate::engine::api::{self, Adapter};
use crate::engine::posterior::SampleSettings;
use crate::engine::{self, Estimable, Fit, FitOptions};
use crate::input::sampling::{DEFAULTS, Sampling};
use crate::input::{Data, DataFile, Place, digest, estimates, limits};
use crate::report::{self, Output, Stamp, Table, row};
use crate::words::suggestion;
use clap::builder::RangedU64ValueParser;
use clap::{Args, Parser, Subcommand, value_parser};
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
    Fit(Shared),
    /// Fit, then profile the likelihood
    Profile {
        #[command(flatten)]
        shared: Shared,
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
        shared: Shared,
        /// The number of starts
        #[arg(long, default_value_t = 20, value_parser = up_to(limits::RUNS))]
        runs: usize,
    },
    /// Fit, then sample the posterior by NUTS; a parameter's prior is flat unless the objective has one
    Sample {
        #[command(flatten)]
        shared: Shared,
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
struct Shared {
    /// The table of data
    #[arg(value_name = "DATA.csv")]
    data: Option<PathBuf>,
    /// The result folder
    #[arg(long, value_name = "DIR", default_value = "results")]
    out: PathBuf,
    /// The seed of jittered starts and chains
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// The number of threads [default: all cores]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Start from an earlier fit.json or .par file, matched by name
    #[arg(long, value_name = "FILE")]
    start: Option<PathBuf>,
}

/// Gives a model the standard command line: `fit`, `profile`, `jitter` and `sample`, each with an
/// optional table of data and `--out DIR`. `make` gets that table, if one is named.
///
/// The exit status is 0 when done, 2 for bad input, 3 if the fit did not converge, and 1 otherwise.
/// The [crate's first page](crate) has an example.
pub fn run<M: api::Model>(make: impl FnOnce(Option<&Data>) -> Result<M, crate::input::Error>) -> ExitCode {
    let Arguments { quiet, command } = Arguments::parse();
    let console = Console::new(quiet);
    let outcome = Run::open(command, console).and_then(|(run, data)| {
        let model = make(data.as_ref()).map_err(|error| error.to_string()).and_then(Adapter::new);
        data.iter().flat_map(|data| data.0.warnings()).for_each(|warning| console.warn(warning));
        run.run(&model.map_err(|cause| run.place.problem(cause))?)
    });
    failure::exit_code(outcome, console)
}

struct Run {
    command: Command,
    context: Context,
    stamp: Stamp,
    place: Place,
}

impl Run {
    fn open(command: Command, console: Console) -> Outcome<(Run, Option<Data>)> {
        let (Command::Fit(shared)
        | Command::Profile { shared, .. }
        | Command::Jitter { shared, .. }
        | Command::Sample { shared, .. }) = &command;
        let data = shared.data.as_deref().map(DataFile::open).transpose()?;
        let stamp = Stamp::new(shared.seed, digest(data.as_ref().map_or(&[], DataFile::bytes)));
        let common = Common {
            model: PathBuf::new(),
            out: Some(shared.out.clone()),
            seed: None,
            threads: shared.threads,
            set: Vec::new(),
            start: shared.start.clone(),
        };
        let context = Context::new(&common, console)?;
        Ok((Run { command, context, stamp, place: Place::whole("the model") }, data.map(Data)))
    }

    /// The model's code may have changed, so nothing in the folder is reused.
    fn run(&self, model: &dyn Estimable) -> Outcome {
        let (context, stamp, parameters) = (&self.context, self.stamp.clone(), model.unknowns());
        let start = context.start.as_ref().map(|path| estimates::read(path, parameters)).transpose()?;
        let options = FitOptions { start: start.as_ref().map(|(start, _)| start), ..FitOptions::default() };
        context.folder.record("fit")?;
        let fit = engine::fit(model, options).map_err(|error| self.place.problem(error))?;
        self.publish(parameters, &fit)?;
        let scalars: Vec<&str> = fit
            .quantities
            .iter()
            .filter(|quantity| quantity.label.is_none())
            .map(|quantity| quantity.name.as_str())
            .collect();
        match &self.command {
            Command::Fit(_) => require_convergence(&fit),
            Command::Jitter { runs, .. } => {
                Jitter { runs: *runs, spread: 0.1, shown: &scalars, fit_hash: &self.stamp.input_hash, stamp }
                    .run(context, model, &fit)
            }
            Command::Profile { over, interval, .. } => {
                require_convergence(&fit)?;
                let is_profiled = |&(cell, _): &(usize, String)| {
                    parameters.owner(cell).0.is_estimated() && !parameters.owner(cell).0.is_random
                };
                let known: Vec<(usize, String)> =
                    parameters.cell_names().enumerate().filter(is_profiled).collect();
                require_known(
                    "--over",
                    over,
                    &known.iter().map(|(_, name)| name.as_str()).collect::<Vec<_>>(),
                )?;
                require_known("--interval", interval, &scalars)?;
                let by_default = |cell: usize| {
                    over.is_empty() && interval.is_empty() && parameters.owner(cell).0.labels.is_empty()
                };
                let chosen: Vec<_> = known
                    .into_iter()
                    .filter(|(cell, name)| over.contains(name) || by_default(*cell))
                    .collect();
                let walk = |(cell, name): &(usize, String)| {
                    (
                        name.clone(),
                        over_cell(
                            model,
                            &fit,
                            *cell,
                            &evenly(range_about(model, &fit, *cell, [None; 2]), 13),
                        ),
                    )
                };
                Profiles {
                    walks: context.each("Profiles", &chosen, walk),
                    intervals: interval,
                    level: 0.95,
                    fit_hash: &self.stamp.input_hash,
                    stamp,
                }
                .publish(context, model, &fit)
            }
            &Command::Sample { chains, warmup, draws, target_acceptance, .. } => {
                let sampling = Sampling {
                    settings: SampleSettings { chains, warmup, draws, target_acceptance, ..DEFAULTS },
                    save_vectors: false,
                };
                if let Some(cause) = sampling.fault(parameters.starts().len()) {
                    return Err(Place::whole("the options").problem(cause).into());
                }
                Sampler { context, sampling: &sampling, stamp, place: self.place.clone() }
                    .run_anew(model, &fit)
                    .map(drop)
            }
        }
    }

    fn publish(&self, parameters: &engine::Parameters, fit: &Fit) -> Outcome {
        let (console, mut output) = (self.context.console, Output::default());
        report::fit::add_files(&mut output, parameters, fit);
        self.context.folder.write("fit", &self.stamp, report::fit::summary("", parameters, fit), output)?;
        announce(console, fit);
        report::fit::warnings(&fit.verdict).into_iter().for_each(|warning| console.warn(warning));
        let scalars = parameters
            .iter()
            .filter(|(parameter, _)| parameter.labels.is_empty() && parameter.is_estimated());
        let estimates = scalars.map(|(parameter, cells)| {
            row![&parameter.name, fit.optimum.cells[cells.start], fit.errors[cells.start]]
        });
        let reported = fit
            .quantities
            .iter()
            .filter(|quantity| quantity.label.is_none())
            .map(|quantity| row![&quantity.name, quantity.value, quantity.se]);
        console.table(&Table::of(["Name", "Estimate", "SE"], estimates.chain(reported)));
        console
            .note(format!("The results, with the vectors, are in {}.", self.context.folder.path.display()));
        Ok(())
    }
}

fn require_known(option: &str, names: &[String], known: &[&str]) -> Outcome {
    let unknown = names.iter().find(|name| !known.contains(&name.as_str()));
    unknown.map_or(Ok(()), |name| {
        Err(Place::whole(option)
            .problem(format!("there is no `{name}` to profile{}", suggestion(name, known)))
            .into())
    })
}
