//! Earlier estimates to start a fit from: a `fit.json`, or a `.par` file, matched by name.

use super::{Files, Place, Problem, limits, quoted, scalars};
use crate::engine::{Parameters, WarmStart};
use serde::Deserialize;
use std::collections::HashMap;
use std::path::{Path, PathBuf};

/// A parameter's name in ADMB's files, which split on white space.
pub(crate) fn admb_name(name: &str) -> String {
    name.replace(|c: char| c.is_whitespace() || c.is_control() || c == '#', "_")
}

/// The estimates, and a hash of the file.
pub(crate) fn read(path: &Path, parameters: &Parameters) -> Result<(WarmStart, String), Problem> {
    let (text, place) = Files::Folder(PathBuf::new()).text(path, limits::TABLE_BYTES)?;
    let start = parse(&text, &place, parameters)?;
    if start.missing(parameters).len() == parameters.counts().0 {
        return Err(place.problem("it names none of the model's estimated parameters"));
    }
    Ok((start, super::digest(text.as_bytes())))
}

pub(crate) fn parse(text: &str, place: &Place, parameters: &Parameters) -> Result<WarmStart, Problem> {
    if text.trim_start().starts_with('{') {
        from_json(text, place)
    } else {
        from_par(text, place, parameters)
    }
}

fn from_json(text: &str, place: &Place) -> Result<WarmStart, Problem> {
    #[derive(Deserialize)]
    struct Fit {
        parameters: HashMap<String, Estimate>,
    }
    #[derive(Deserialize)]
    struct Estimate {
        value: f64,
    }
    let fit: Fit = serde_json::from_str(text)
        .map_err(|error| place.line(error.line()).problem(format!("this is not a fit.json: {error}")))?;
    let mut start = WarmStart::default();
    for (name, estimate) in fit.parameters {
        let element = name.strip_suffix(']').and_then(|name| name.rsplit_once('['));
        match element.and_then(|(vector, label)| Some((vector, label.parse().ok()?))) {
            Some((vector, label)) => start.insert(vector, Some(label), estimate.value),
            None => start.insert(&name, None, estimate.value),
        }
    }
    Ok(start)
}

/// A `.par` file gives no years, so a vector must have the model's length.
fn from_par(text: &str, place: &Place, parameters: &Parameters) -> Result<WarmStart, Problem> {
    let mut blocks: HashMap<&str, (usize, Vec<f64>)> = HashMap::new();
    let mut current = None;
    for (content, line) in text.lines().map(str::trim).zip(1..) {
        if let Some(comment) = content.strip_prefix('#') {
            let Some(name) = comment.strip_suffix(':').map(str::trim) else { continue };
            if let Some((first, _)) = blocks.insert(name, (line, Vec::new())) {
                return Err(place
                    .line(line)
                    .problem(format!("{} is repeated; it is already on line {first}", quoted(name))));
            }
            current = Some(name);
            continue;
        }
        for word in content.split('#').next().unwrap_or_default().split_whitespace() {
            let value = scalars::finite(word)
                .ok_or_else(|| place.line(line).problem(format!("{} is not a number", quoted(word))))?;
            let block = current.and_then(|name| blocks.get_mut(name));
            block
                .ok_or_else(|| place.line(line).problem("these values have no `# name:` line above them"))?
                .1
                .push(value);
        }
    }
    let mut start = WarmStart::default();
    for (parameter, cells) in parameters.iter() {
        let Some((line, values)) = blocks.get(admb_name(&parameter.name).as_str()) else { continue };
        if values.len() != cells.len() {
            let cause = format!(
                "`{}` has {} values here and {} in the model; a fit.json is matched by year",
                parameter.name,
                values.len(),
                cells.len()
            );
            return Err(place.line(*line).problem(cause));
        }
        for (index, &value) in values.iter().enumerate() {
            start.insert(&parameter.name, parameter.labels.get(index).copied(), value);
        }
    }
    Ok(start)
}
