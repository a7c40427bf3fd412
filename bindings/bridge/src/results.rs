//! Results as plain values. A table is a map of columns.

use crate::value::{Outcome, Value, fault, map, texts};
use otolith::{Cell, Comparison, Estimate, Event, Failure, Results, Table};

fn column<'a>(cells: impl Iterator<Item = &'a Cell> + Clone) -> Value {
    let whole = |cell: &Cell| if let Cell::Whole(n) = *cell { Some(n) } else { None };
    let number =
        |cell: &Cell| if let Cell::Number(x) = *cell { Some(x) } else { whole(cell).map(|n| n as f64) };
    let truth = |cell: &Cell| match cell {
        Cell::Text(text) if text == "TRUE" || text == "FALSE" => Some(text == "TRUE"),
        _ => None,
    };
    let text = |cell: &Cell| match cell {
        Cell::Text(text) => Some(text.clone()),
        _ => number(cell).filter(|x| !x.is_nan()).map(|x| x.to_string()),
    };
    (cells.clone().map(whole).collect::<Option<_>>().map(Value::Wholes))
        .or_else(|| cells.clone().map(number).collect::<Option<_>>().map(Value::Numbers))
        .or_else(|| cells.clone().map(truth).collect::<Option<_>>().map(Value::Truths))
        .unwrap_or_else(|| Value::Texts(cells.map(text).collect()))
}

fn of_table(table: &Table) -> Value {
    map(table
        .columns
        .iter()
        .enumerate()
        .map(|(k, name)| (&**name, column(table.rows.iter().map(move |row| &row[k])))))
}

pub fn of_estimates(all: &[Estimate]) -> Value {
    let numbers = |of: fn(&Estimate) -> Option<f64>| {
        Value::Numbers(all.iter().map(|own| of(own).unwrap_or(f64::NAN)).collect())
    };
    map([
        ("name", texts(all.iter().map(|own| &own.name))),
        ("label", numbers(|own| own.label.map(f64::from))),
        ("value", numbers(|own| Some(own.value))),
        ("se", numbers(|own| own.se)),
    ])
}

pub fn of_vectors(all: Vec<(String, Vec<f64>)>) -> Value {
    Value::Map(all.into_iter().map(|(name, own)| (name, Value::Numbers(own))).collect())
}

pub fn of_results(step: &str, results: &Results) -> Value {
    let covariance = results.covariance().map(|(rows, matrix)| {
        map([
            ("rows", Value::Wholes(rows.iter().map(|&row| row as i64).collect())),
            ("matrix", Value::Numbers(matrix.into())),
        ])
    });
    let files = results.files().filter(|(name, _)| *name != "draws.csv");
    map([
        ("step", Value::Text(step.into())),
        ("summary", serde_json::from_str(&results.summary()).map_or(Value::Null, Value::from_json)),
        ("tables", map(results.tables().map(|(name, table)| (name, of_table(table))))),
        ("files", map(files.map(|(name, bytes)| (name, Value::Bytes(bytes.into()))))),
        ("covariance", covariance.unwrap_or(Value::Null)),
        ("draws", results.all_draws().map_or(Value::Null, of_vectors)),
    ])
}

/// The results of a step. One that did not converge gives them with a warning, unless it left none.
pub fn even_if_not_converged(
    step: &str,
    outcome: Outcome<Results>,
    kept: impl FnOnce() -> Option<Results>,
    warn: impl Fn(Event),
) -> Outcome {
    let results = match outcome {
        Err(Failure::NotConverged(cause)) => {
            let results = kept().ok_or_else(|| Failure::NotConverged(cause.clone()))?;
            warn(Event::Warning(cause.replace("are written", "are kept")));
            results
        }
        outcome => outcome?,
    };
    Ok(of_results(step, &results))
}

pub fn read(arguments: &Value) -> Outcome {
    let step = arguments.text("step")?;
    if step != "compare" {
        otolith::Step::named(step).ok_or_else(|| fault(format!("there is no step `{step}`")))?;
    }
    Ok(of_results(step, &Results::open(arguments.text("folder")?, step)?))
}

/// A comparison of `folders`: its `value`, and the `text` that the command would print.
pub fn compare(arguments: &Value) -> Outcome {
    let mut comparison = Comparison::new(arguments.texts("folders")?);
    if arguments.given("names").is_some() {
        comparison.names(arguments.texts("names")?);
    }
    if arguments.given("weights").is_some() {
        comparison.weights(arguments.numbers("weights")?);
    }
    if arguments.given("out").is_some() {
        comparison.keep_in(arguments.text("out")?);
    }
    let (sender, told) = std::sync::mpsc::channel();
    let results = comparison.on_event(move |event| _ = sender.send(event)).run()?;
    let text = told
        .try_iter()
        .filter_map(|own| if let Event::Text(text) = own { Some(text.trim_end().to_string()) } else { None });
    Ok(map([
        ("value", of_results("compare", &results)),
        ("text", Value::Text(Vec::from_iter(text).join("\n\n"))),
    ]))
}
