//! Six of TMB's examples, each fitted with standard errors.
//!
//! `cargo run --release --example tmb_suite -- NAME CASE_FOLDER --out DIR --threads 1`

mod chains;
mod fields;
mod ordinal;

use clap::Parser;
use otolith::{Data, Estimator, Event, Failure, Model};
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(Parser)]
struct Arguments {
    #[arg(value_parser = ["thetalog", "mvrw", "socatt", "spatial", "lattice", "spde"])]
    name: String,
    /// The folder of the model's tables
    case_folder: PathBuf,
    /// The result folder
    #[arg(long, default_value = "results")]
    out: PathBuf,
    #[arg(long)]
    threads: Option<u16>,
}

fn fit(model: Result<impl Model, otolith::Error>, arguments: &Arguments) -> Result<(), Failure> {
    let model = model.map_err(|error| Failure::Input(vec![error.to_string()]))?;
    let mut estimator = Estimator::new(&model)?;
    estimator.keep_in(&arguments.out)?.on_event(|event| match event {
        Event::Text(text) => println!("{text}"),
        Event::Note(text) | Event::Warning(text) => eprintln!("{text}"),
        _ => {}
    });
    estimator.fit().map(drop)
}

fn run(arguments: &Arguments) -> Result<(), Failure> {
    arguments.threads.map(otolith::set_threads).transpose()?;
    let data = &Data::open(arguments.case_folder.join("data.csv"))
        .map_err(|error| Failure::Input(vec![error.to_string()]))?;
    match arguments.name.as_str() {
        "thetalog" => fit(chains::ThetaLogistic::read(data), arguments),
        "mvrw" => fit(chains::VectorWalk::read(data), arguments),
        "socatt" => fit(ordinal::Answers::read(data), arguments),
        "spatial" => fit(fields::Spatial::read(data), arguments),
        "lattice" => fit(fields::Lattice::read(data), arguments),
        _ => fit(fields::Survival::read(data), arguments),
    }
}

fn main() -> ExitCode {
    let Err(failure) = run(&Arguments::parse()) else { return ExitCode::SUCCESS };
    eprintln!("error: {failure}");
    ExitCode::from(match failure {
        Failure::Input(_) => 2,
        Failure::NotConverged(_) => 3,
        _ => 1,
    })
}
