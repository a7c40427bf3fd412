//! A whole assessment from a program, with no file written: `cargo run --release --example study`.

use otolith::{Event, Failure, Step, Study};
use std::time::{Duration, Instant};

fn main() -> Result<(), Failure> {
    let mut study = Study::open(concat!(env!("CARGO_MANIFEST_DIR"), "/inputs/tilefish-2016/model.yaml"))?;
    let started = Instant::now();
    study.set("mcb.trials", 500)?.cancel_when(move || started.elapsed() > Duration::from_secs(600));
    study.on_event(|event| match event {
        Event::Warning(warning) => eprintln!("warning: {warning}"),
        Event::Progress { task, done: 0, total, .. } => eprintln!("{task}: {total} to run"),
        _ => {}
    });

    let fit = study.fit()?;
    for estimate in ["f_msy", "msy", "f_status", "ssb_status"].iter().filter_map(|name| fit.scalar(name)) {
        println!("{:<10} {:>9.3} (SE {:.3})", estimate.name, estimate.value, estimate.se.unwrap_or(f64::NAN));
    }

    let retro = study.run(Step::Retro)?;
    println!("Mohn's rho for SSB: {:+.3}", retro.number(&["mohn_rho", "ssb"]).unwrap_or(f64::NAN));

    // The advice needs the bootstrap, so that runs first.
    for limit in study.run(Step::Abc)?.catch_limits() {
        println!("ABC in {} at a P* of {}: {:.1}", limit.year, limit.probability, limit.catch);
    }

    let report = study.run(Step::Report)?;
    println!("The report has {} bytes.", report.file("report.html").map_or(0, <[u8]>::len));

    // A change makes the earlier results stale, and the next step computes what it needs anew.
    let steeper = study.set("recruitment.beverton_holt.steepness", 0.9)?.fit()?;
    println!("A steepness of 0.9 moves the objective by {:+.2}.", steeper.objective - fit.objective);
    Ok(())
}
