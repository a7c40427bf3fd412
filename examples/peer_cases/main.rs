//! Writes a model file for each published fit of another program, from that program's data.
//!
//! `cargo run --release --example peer_cases -- KIND CASE_FOLDER DIR`

mod cpue;
mod jabba;
mod wham;

use std::path::Path;
use std::process::ExitCode;

type Outcome = Result<(), Box<dyn std::error::Error>>;

fn main() -> ExitCode {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let outcome: Outcome = match &arguments[..] {
        [kind, case, out] if kind == "wham" => wham::write(Path::new(case), Path::new(out)),
        [kind, case, out] if kind == "cpue" => cpue::write(Path::new(case), Path::new(out)),
        [kind, case, out] if kind == "jabba" => jabba::write(Path::new(case), Path::new(out)),
        _ => Err("give KIND, which is wham, jabba or cpue; the folder of the case; and a folder to write to"
            .into()),
    };
    outcome.map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::from(2)
        },
        |()| ExitCode::SUCCESS,
    )
}
