//! The command line.

use super::init;
use super::shared::Shared;
use crate::input::limits;
use crate::store::trial_files::Shard;
use clap::{Args, Parser, Subcommand, value_parser};
use serde_json::{Value as Json, json};
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  otolith init tilefish --example tilefish-2016    write a published assessment
  otolith check tilefish/model.yaml                list problems, and say what was understood
  otolith assess tilefish/model.yaml               run all that the file asks for
  otolith fit tilefish/model.yaml --set recruitment.beverton_holt.steepness=0.7 --out low

Exit status: 0 done, 2 bad input, 3 not converged (results are still written), 1 anything else.";

/// Fish stock assessments from one YAML file: the fit, its uncertainty and the catch advice.
#[derive(Parser)]
#[command(name = "otolith", version, after_help = EXAMPLES, arg_required_else_help = true)]
pub(super) struct Arguments {
    /// Print no progress or notes; results, warnings and errors still appear
    #[arg(short, long, global = true)]
    pub quiet: bool,
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub(super) enum Command {
    #[command(flatten)]
    Step(Step),
    /// Join the shards of a bootstrap into trials.csv
    #[command(after_help = "Example:\n  otolith merge results")]
    Merge {
        /// The result folder that the shards wrote to
        dir: PathBuf,
        /// Join the first N trials [default: the most that a shard was run for]
        #[arg(long, value_name = "N", value_parser = trial_count())]
        trials: Option<u64>,
    },
    /// Set result folders side by side: one page and tables, with what differs in their model files and data
    #[command(
        after_help = "Examples:\n  otolith compare last-year/results this-year/results --out bridge\n  otolith compare low base high --weights 0.25,0.5,0.25 --out ensemble"
    )]
    Compare {
        /// The result folders, of any kind of model; each is set against the one before it
        #[arg(value_name = "DIR", required = true)]
        dirs: Vec<PathBuf>,
        /// The folder to write compare.html and the tables to
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
        /// A weight for each run, for their advice as an ensemble
        #[arg(long, value_name = "W,W,..", value_delimiter = ',', allow_hyphen_values = true)]
        weights: Option<Vec<f64>>,
        /// A name for each run [default: that of its folder]
        #[arg(long, value_name = "NAME,NAME,..", value_delimiter = ',')]
        names: Option<Vec<String>>,
    },
    /// Write a published assessment, or a commented starting model, into a folder
    #[command(
        after_help = "Examples:\n  otolith init tilefish --example tilefish-2016\n  otolith init my-stock --template catch-at-age"
    )]
    Init {
        /// The folder; no file in it is overwritten
        dir: PathBuf,
        /// A published assessment
        #[arg(long, value_name = "CASE", value_parser = init::names(init::EXAMPLES), required_unless_present = "template")]
        example: Option<String>,
        /// A starting model
        #[arg(long, value_name = "NAME", value_parser = init::names(init::TEMPLATES), conflicts_with = "example")]
        template: Option<String>,
        /// For the rust template, where this library is: the path of a checkout, or a git URL
        #[arg(long, value_name = "PATH|URL", visible_aliases = ["path", "git"])]
        library: Option<String>,
    },
    /// Turn another program's assessment into a model file and tables
    #[command(
        after_help = "Examples:\n  otolith import sam north-sea-cod --out cod\n  otolith import asap yellowtail.dat --out yellowtail\n  otolith import ss3 petrale-2023 --out petrale"
    )]
    Import {
        program: Program,
        /// Its folder; for `asap`, its data file
        source: PathBuf,
        /// The folder to write to; no file in it is overwritten
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
    },
    /// Print the JSON Schema of model files, for an editor's completion
    #[command(after_help = "Example:\n  otolith schema > otolith.schema.json")]
    Schema,
    /// Print a script that completes commands in a shell
    #[command(
        after_help = "Example:\n  otolith completions bash > ~/.local/share/bash-completion/completions/otolith"
    )]
    Completions { shell: clap_complete::Shell },
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub(super) enum Program {
    /// SAM's Lowestoft files and model.cfg
    Sam,
    /// An ASAP 3 data file, as WHAM takes it
    Asap,
    /// Stock Synthesis's starter.ss, forecast.ss, data and control files, and ss3.par if there is one
    Ss3,
}

/// The commands that take a model file.
#[derive(Subcommand)]
pub(super) enum Step {
    /// Run all that the model file asks for, and write the report
    #[command(after_help = "Example:\n  otolith assess model.yaml --trials 200")]
    Assess {
        #[command(flatten)]
        common: Common,
        /// The number of bootstrap trials [default: the model file's]
        #[arg(long, value_name = "N", value_parser = trial_count())]
        trials: Option<u64>,
    },
    /// List every problem in a model file and its tables, then say what was understood
    #[command(after_help = "Example:\n  otolith check model.yaml")]
    Check {
        #[command(flatten)]
        common: Common,
        /// Also compare the gradient at the starting values with finite differences
        #[arg(long)]
        gradients: bool,
    },
    /// Fit the model, with standard errors, benchmarks and status
    #[command(
        after_help = "Examples:\n  otolith fit model.yaml --start last-year/fit.json\n  otolith fit model.yaml --trial 17"
    )]
    Fit {
        #[command(flatten)]
        common: Common,
        /// Refit bootstrap trial K alone, in full, into DIR/trial-K
        #[arg(long, value_name = "K", value_parser = trial_count())]
        trial: Option<u64>,
        /// Report the model at its starting values, without estimating
        #[arg(long, conflicts_with = "trial")]
        no_estimation: bool,
    },
    /// Run the Monte Carlo/bootstrap; the same command resumes an interrupted run
    #[command(
        after_help = "Examples:\n  otolith mcb model.yaml --trials 1000\n  otolith mcb model.yaml --shard 3/20"
    )]
    Mcb {
        #[command(flatten)]
        common: Common,
        /// The number of trials [default: the model file's]
        #[arg(long, value_name = "N", value_parser = trial_count())]
        trials: Option<u64>,
        /// Run block I of N, from 1; `otolith merge` joins the blocks
        #[arg(long, value_name = "I/N", value_parser = shard)]
        shard: Option<Shard>,
    },
    /// Project the stock from the trials in DIR, and give the OFL and ABC
    #[command(after_help = "Example:\n  otolith abc model.yaml --set 'abc.p_star=[0.3, 0.4]'")]
    Abc(Common),
    /// Refit with the last years peeled off: Mohn's rho and hindcast skill
    #[command(after_help = "Example:\n  otolith retro model.yaml --set retro.peels=7")]
    Retro(Common),
    /// Fit the model file's sensitivity runs, and compare them
    #[command(after_help = "Example:\n  otolith sensitivity model.yaml --set sensitivity.leave_out=true")]
    Sensitivity(Common),
    /// Profile the likelihood over parameters, and find intervals for benchmarks
    #[command(
        after_help = "Example:\n  otolith profile model.yaml --over recruitment.log_r0 --interval f_msy"
    )]
    Profile {
        #[command(flatten)]
        common: Common,
        /// Profile over this parameter, or over any value as PATH=FROM:TO, in place of the model file's profiles
        #[arg(long, value_name = "PATH[=FROM:TO]")]
        over: Vec<String>,
        /// Find this quantity's profile-likelihood interval, in place of the model file's profiles
        #[arg(long, value_name = "NAME")]
        interval: Vec<String>,
    },
    /// Refit from jittered starting values
    #[command(after_help = "Example:\n  otolith jitter model.yaml --set jitter.runs=50")]
    Jitter(Common),
    /// Iterate the data weights until each SDNR is 1, and write weights.yaml
    #[command(
        after_help = "Example:\n  otolith reweight model.yaml --set reweight.hold=indices.longline.index"
    )]
    Reweight(Common),
    /// Refit data simulated from the fit: bias and interval coverage
    #[command(after_help = "Example:\n  otolith selftest model.yaml --set selftest.runs=200")]
    Selftest(Common),
    /// Give one-step-ahead residuals of the data, and residuals of the processes
    #[command(after_help = "Example:\n  otolith residuals model.yaml")]
    Residuals(Common),
    /// Sample the posterior by NUTS
    #[command(after_help = "Example:\n  otolith sample model.yaml --set sample.draws=5000")]
    Sample(Common),
    /// Project a production model, and give the catch at each risk of overfishing
    #[command(after_help = "Example:\n  otolith risk model.yaml --set risk.process_error=true")]
    Risk(Common),
    /// Standardize CPUE, from a table of fishing events to an index
    #[command(after_help = "Example:\n  otolith cpue model.yaml --set model=delta_gamma")]
    Cpue(Common),
    /// Write report.html from all that DIR holds
    #[command(after_help = "Example:\n  otolith report model.yaml --out results")]
    Report(Common),
    /// Write a Slurm array job for the bootstrap, and the job that merges it
    #[command(
        after_help = "Example:\n  otolith slurm model.yaml --shards 20 --partition short --time 0:30:00 --submit"
    )]
    Slurm {
        #[command(flatten)]
        common: Common,
        #[command(flatten)]
        job: Job,
    },
}

#[derive(Args)]
pub(super) struct Common {
    /// The model file
    #[arg(value_name = "MODEL.yaml")]
    pub model: PathBuf,
    /// The result folder [default: `results` beside model.yaml, `NAME-results` beside NAME.yaml]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    pub shared: Shared,
    /// Change a value of the model file; VALUE is YAML, and null removes the key
    #[arg(long, value_name = "PATH=VALUE")]
    pub set: Vec<String>,
}

#[derive(Args)]
pub(super) struct Job {
    /// The number of array tasks, each a block of trials
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..=1000))]
    pub shards: u64,
    /// The number of trials [default: the model file's]
    #[arg(long, value_name = "N", value_parser = trial_count())]
    pub trials: Option<u64>,
    /// Slurm's partition
    #[arg(long)]
    pub partition: Option<String>,
    /// The time limit of a task, as Slurm writes it, such as 0:30:00
    #[arg(long)]
    pub time: Option<String>,
    /// The memory of a task, such as 500M
    #[arg(long, visible_alias = "mem")]
    pub memory: Option<String>,
    /// The CPUs of a task
    #[arg(long, value_name = "N", default_value_t = 1, visible_alias = "cpus-per-task", value_parser = value_parser!(u16).range(1..=1024))]
    pub cpus: u16,
    /// Another option for sbatch, such as --sbatch=--account=fish
    #[arg(long, value_name = "OPTION", allow_hyphen_values = true)]
    pub sbatch: Vec<String>,
    /// Submit the jobs, as well as writing them
    #[arg(long)]
    pub submit: bool,
}

fn trial_count() -> clap::builder::RangedU64ValueParser {
    value_parser!(u64).range(1..=limits::TRIALS as u64)
}

fn shard(text: &str) -> Result<Shard, String> {
    let numbers = text
        .split_once('/')
        .and_then(|(index, count)| Some(Shard { index: index.parse().ok()?, count: count.parse().ok()? }));
    let shard = numbers
        .filter(|shard| (1..=shard.count).contains(&shard.index) && shard.count <= limits::TRIALS as u64);
    shard.ok_or("write it as I/N, with I from 1 to N".into())
}

impl Step {
    pub(super) fn common(&self) -> &Common {
        use Step::*;
        match self {
            Assess { common, .. } | Check { common, .. } | Fit { common, .. } | Mcb { common, .. } => common,
            Profile { common, .. } | Slurm { common, .. } => common,
            Abc(common) | Retro(common) | Sensitivity(common) | Jitter(common) | Reweight(common) => common,
            Residuals(common) | Selftest(common) | Sample(common) | Risk(common) | Cpue(common)
            | Report(common) => common,
        }
    }

    /// The changes that the command line makes to the model file.
    pub(super) fn changes(&self) -> Vec<String> {
        let mut changes = self.common().set.clone();
        if let Step::Profile { over, interval, .. } = self
            && !(over.is_empty() && interval.is_empty())
        {
            let ends = |range: &str| {
                range.split_once(':').map_or(json!(range), |(from, to)| json!({"from": from, "to": to}))
            };
            let paths = over.iter().map(|text| {
                text.split_once('=')
                    .map_or((text.clone(), json!({})), |(path, range)| (path.into(), ends(range)))
            });
            changes.push(format!("profile.over={}", Json::Object(paths.collect())));
            changes.push(format!("profile.intervals={}", json!(interval)));
        }
        changes
    }
}

impl Common {
    pub(super) fn folder(&self) -> PathBuf {
        self.out.clone().unwrap_or_else(|| match self.model.file_stem().map(|stem| stem.to_string_lossy()) {
            Some(stem) if stem != "model" => self.model.with_file_name(format!("{stem}-results")),
            _ => self.model.with_file_name("results"),
        })
    }
}
