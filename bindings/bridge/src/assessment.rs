//! Opens, changes and runs a `Study`.

use crate::handles::{self, locked};
use crate::job;
use crate::results::{even_if_not_converged, of_results};
use crate::value::{Outcome, Value, fault, map, refuse, texts};
use otolith::{Failure, Import, Step, Study};
use std::fs;
use std::path::Path;
use std::sync::Mutex;

fn csv_of(table: &Value) -> Outcome<Vec<u8>> {
    let (names, columns): (Vec<_>, Vec<_>) =
        table.entries()?.iter().map(|(name, own)| (name, own.items())).unzip();
    let rows = columns.first().map_or(0, Vec::len);
    let cell = |(name, column): (&&String, &Vec<Value>), row: usize| match column.get(row) {
        _ if column.len() != rows => refuse(format!("the column `{name}` has not one value for each row")),
        Some(Value::Text(text)) => Ok(text.clone()),
        Some(Value::Truth(truth)) => Ok(truth.to_string().to_uppercase()),
        Some(Value::Null) => Ok("NA".into()),
        own => match own.and_then(Value::as_number) {
            Some(x) => Ok(if x.is_nan() { "NA".into() } else { x.to_string() }),
            None => refuse(format!("the column `{name}` must hold numbers or text")),
        },
    };
    let (mut writer, failed) = (csv::Writer::from_writer(Vec::new()), |error: String| Failure::Other(error));
    writer.write_record(&names).map_err(|error| failed(error.to_string()))?;
    for row in 0..rows {
        let cells =
            names.iter().zip(&columns).map(|column| cell(column, row)).collect::<Outcome<Vec<_>>>()?;
        writer.write_record(cells).map_err(|error| failed(error.to_string()))?;
    }
    writer.into_inner().map_err(|error| failed(error.to_string()))
}

/// Writes an example's files, unless the folder has any of them.
fn write(files: &[(&str, &str)], folder: &Path) -> Outcome<()> {
    if let Some((name, _)) = files.iter().find(|(name, _)| folder.join(name).exists()) {
        return refuse(format!("{}: it is there already", folder.join(name).display()));
    }
    let written = fs::create_dir_all(folder)
        .and_then(|()| files.iter().try_for_each(|(name, text)| fs::write(folder.join(name), text)));
    written.map_err(|error| Failure::Other(format!("{}: cannot be written: {error}", folder.display())))
}

fn changes(arguments: &Value) -> Outcome<Vec<String>> {
    arguments["changes"]
        .entries()?
        .iter()
        .map(|(path, value)| {
            Ok(format!("{path}={}", value.to_json().map_err(|cause| fault(format!("{path}: {cause}")))?))
        })
        .collect()
}

fn opened(mut study: Study, arguments: &Value, warnings: Vec<String>) -> Outcome {
    if arguments.given("seed").is_some() {
        study.seed(arguments.count("seed")? as u64);
    }
    if arguments.given("out").is_some() {
        study.keep_in(arguments.text("out")?)?;
    }
    let (sender, told) = std::sync::mpsc::channel();
    if arguments.given("start").is_some() {
        study.on_event(move |event| _ = sender.send(event)).start_from(arguments.text("start")?)?;
    }
    let more = told
        .try_iter()
        .filter_map(|own| if let otolith::Event::Warning(text) = own { Some(text) } else { None });
    Ok(map([
        ("kind", Value::Text(study.kind().into())),
        ("warnings", texts(warnings.into_iter().chain(more))),
        ("handle", handles::keep(Mutex::new(study))),
    ]))
}

/// From a `path`; an `example`; another `program`'s files; or a `model`, as YAML text or a map, with its `tables`.
pub fn open(arguments: &Value) -> Outcome {
    let (changes, mut warnings) = (changes(arguments)?, Vec::new());
    let mut study = if arguments.given("example").is_some() {
        let files = otolith::example(arguments.text("example")?)?;
        arguments.given("write").map(|_| write(files, arguments.text("write")?.as_ref())).transpose()?;
        Study::from_text(files[0].1, files.iter().copied())?
    } else if arguments.given("program").is_some() {
        let import = match (arguments.text("program")?, arguments.text("path")?) {
            ("sam", path) => Import::sam(path),
            ("asap", path) => Import::asap(path),
            ("ss3", path) => Import::ss3(path),
            (other, _) => refuse(format!("there is no importer `{other}`; they are sam, asap and ss3")),
        }?;
        arguments.given("write").map(|_| import.write(arguments.text("write")?)).transpose()?;
        warnings.extend_from_slice(import.warnings());
        import.study()?
    } else if let Some(model) = arguments.given("model") {
        let tables = arguments["tables"].entries()?.iter().map(|(name, table)| Ok((name, csv_of(table)?)));
        let text =
            if let Value::Text(text) = model { text.clone() } else { format!("{:#}", model.to_json()?) };
        Study::from_text(&text, tables.collect::<Outcome<Vec<_>>>()?)?
    } else {
        let study = Study::open_with(arguments.text("path")?, &changes)?;
        warnings.extend_from_slice(study.warnings());
        return opened(study, arguments, warnings);
    };
    if !changes.is_empty() {
        study.change(&changes)?;
    }
    warnings.extend_from_slice(study.warnings());
    opened(study, arguments, warnings)
}

/// A changed copy, with the warnings that the change brings.
pub fn change(arguments: &Value) -> Outcome {
    let held = handles::find::<Mutex<Study>>(arguments)?;
    let before = locked(&held);
    let study = before.changed(&changes(arguments)?)?;
    let warnings = study.warnings().iter().filter(|own| !before.warnings().contains(own)).cloned().collect();
    opened(study, arguments, warnings)
}

fn steps() -> impl Iterator<Item = Step> {
    let names =
        "fit sample mcb abc risk cpue residuals retro sensitivity profile jitter reweight selftest report";
    names.split(' ').filter_map(Step::named)
}

/// Starts a step, or `assess`, `check` or `simulate`.
pub fn start(arguments: &Value) -> Outcome {
    let (held, name) = (handles::find::<Mutex<Study>>(arguments)?, arguments.text("step")?.to_string());
    let run = arguments.given("run").map(|_| arguments.count("run")).transpose()?.unwrap_or(1) as u64;
    job::start(arguments, move |signals| {
        let mut study = locked(&held);
        study.on_event(signals.listener()).cancel_when(signals.stop());
        let step = match &*name {
            "check" => return study.check(false).map(|()| Value::Null),
            "simulate" => return Ok(of_results(&name, &study.simulate(run)?)),
            "assess" => {
                study.assess()?;
                let kept = steps().filter_map(|step| Some((step.name(), study.results(step).ok()?)));
                return Ok(map(kept.map(|(name, results)| (name, of_results(name, &results)))));
            }

            _ => Step::named(&name).ok_or_else(|| {
                fault(format!(
                    "there is no step `{name}`; they are {}",
                    Vec::from_iter(steps().map(Step::name)).join(", ")
                ))
            })?,
        };
        let ran =
            if step == Step::Fit { study.fit().and_then(|_| study.results(step)) } else { study.run(step) };
        even_if_not_converged(step.name(), ran, || study.results(step).ok(), signals.listener())
    })
}
