//! `ss3.par`. Its numbers are taken as a stream, since the names in its comments have changed between versions.

use super::files::Files;
use super::words::{Found, Words};
use crate::import::Text;
use crate::input::Problems;

pub(super) struct Estimates {
    /// One for each line of the control file.
    pub lines: Vec<f64>,
    /// From the first early year on.
    pub deviations: Vec<f64>,
    /// For each fleet, in each year with a catch.
    pub f: Vec<Vec<f64>>,
}

/// A fixed parameter takes its value from here, and so does a start if `starter.ss` says so.
pub(super) fn read(text: &Text, files: &mut Files, problems: &mut Problems) -> Found<Estimates> {
    let Files { starter, data, control, forecast } = files;
    let mut words = Words::new(text, problems);
    let deviations = if control.deviations.option > 0 {
        (data.years[1] + forecast.years - control.deviations.early + 1) as usize
    } else {
        0
    };
    let fished = Vec::from_iter(
        data.fleets
            .iter()
            .map(|own| own.catches.iter().filter(|own| own[0] > 0.0 && control.f_method % 2 == 0).count()),
    );
    let expected = 2 + control.lines.len() + deviations + fished.iter().sum::<usize>();
    let has_errors = text.lines().any(|line| line.text.contains("Fcast_impl_error"));
    let unused = if has_errors && words.left() > expected { forecast.years.max(1) as usize } else { 0 };
    if words.left() != expected + unused {
        return Err(text.place.problem(format!(
            "this file has {} numbers, but the other files call for {expected}",
            words.left()
        )));
    }
    let mut take = |count: usize| words.row(count, "an estimate").map(|row| row.cells);
    let (_, before, deviations, _) =
        (take(1)?, take(control.recruitment.end)?, take(deviations)?, take(unused)?);
    let (initial, f) = (
        take(control.catchability - control.recruitment.end)?,
        fished.into_iter().map(&mut take).collect::<Found<_>>()?,
    );
    let lines = [before, initial, take(control.lines.len() - control.catchability)?].concat();
    let floating = Vec::from_iter(
        control
            .fleets
            .iter()
            .filter_map(|own| own.catchability.as_ref())
            .filter(|own| own.0.cells[5] > 0.0)
            .map(|own| own.1),
    );
    for (k, &value) in lines.iter().enumerate().filter(|own| !floating.contains(&own.0)) {
        let (is_fixed, line) = (control.phase(k).is_none(), &mut control.lines[k]);
        let differs = (value - line.start).abs() > 1e-9 * line.start.abs();
        if is_fixed && (value - line.start).abs() > 1e-5 * line.start.abs() && !starter.starts_from_par {
            problems.warn(&line.place, format!("this value is fixed at {}, but the .par file has {value}, which the model takes; move that file away if it is out of date", line.start));
        }
        if differs && (is_fixed || starter.starts_from_par) {
            line.start = value;
        }
    }
    Ok(Estimates { lines, deviations, f })
}
