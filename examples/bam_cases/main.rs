//! Turns the inputs of Beaufort Assessment Model (BAM) assessments into model files.
//!
//!     cargo run --release --example bam_cases -- CASES_DIR OUT_DIR
//!
//! For each folder of `CASES_DIR/bam` that has a template here, it reads `inputs.json` (the
//! assessment's data file, parsed by name) and writes `OUT_DIR/STOCK/model.yaml` and its tables.

mod convert;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

fn main() -> ExitCode {
    let arguments: Vec<PathBuf> = std::env::args_os().skip(1).map(PathBuf::from).collect();
    let [cases, out] = &arguments[..] else {
        eprintln!("usage: bam_cases CASES_DIR OUT_DIR");
        return ExitCode::from(2);
    };
    match convert_all(&cases.join("bam"), out) {
        Ok(()) => ExitCode::SUCCESS,
        Err(message) => {
            eprintln!("error: {message}");
            ExitCode::from(2)
        }
    }
}

fn convert_all(cases: &Path, out: &Path) -> Result<(), String> {
    let listed = std::fs::read_dir(cases).map_err(|error| format!("{}: {error}", cases.display()))?;
    let mut folders: Vec<PathBuf> =
        listed.flatten().map(|entry| entry.path()).filter(|path| path.is_dir()).collect();
    folders.sort();
    for folder in folders {
        let stock = folder.file_name().unwrap_or_default().to_string_lossy();
        let Some((_, template)) = convert::TEMPLATES.iter().find(|(name, _)| *name == stock) else {
            eprintln!("warning: there is no template for {stock}");
            continue;
        };
        let (path, target) = (folder.join("inputs.json"), out.join(&*stock));
        let converted = || convert::write(template, serde_json::from_slice(&std::fs::read(&path)?)?, &target);
        converted().map_err(|error| format!("{}: {error:#}", path.display()))?;
        println!("{}", target.join("model.yaml").display());
    }
    Ok(())
}
