//! A folder of Stock Synthesis 3.30 files, for models of one area and one season.

mod advice;
mod control;
mod data;
mod estimates;
mod files;
mod fleets;
mod forecast;
mod model;
mod parameters;
mod recruitment;
mod samples;
mod selectivity;
mod starter;
mod words;

use super::{Draft, Source};
use crate::input::{Place, Problems, quoted};
use files::Files;
use words::Words;

pub(crate) fn import(source: Source, folder: &Place, problems: &mut Problems) -> Option<Draft> {
    let open = |name: &str| {
        source(name).unwrap_or_else(|| Err(folder.problem(format!("there is no file {}", quoted(name)))))
    };
    let starter = Words::read(open("starter.ss"), problems, starter::read)?;
    let data = Words::read(open(&starter.data_file), problems, data::read)?;
    let control = Words::read(open(&starter.control_file), problems, |words| {
        control::read(words, &data, starter.last_phase)
    });
    let last_main = control
        .as_ref()
        .filter(|own| own.deviations.option > 0)
        .map_or(data.years[1], |own| own.deviations.main[1]);
    let forecast =
        Words::read(open("forecast.ss"), problems, |words| forecast::read(words, &data, last_main));
    let mut files = Files {
        control: control?,
        forecast: forecast.filter(|_| problems.errors.is_empty())?,
        starter,
        data,
    };
    let estimates = match source("ss3.par")
        .or_else(|| source("ss.par"))
        .map(|text| estimates::read(&text?, &mut files, problems))
    {
        Some(Err(problem)) if !files.starter.starts_from_par => {
            problems.warn(&problem.place, format!("{}; there is no start.json", problem.cause));
            None
        }
        None if files.starter.starts_from_par => {
            problems.warn(folder, "starter.ss starts from ss3.par, but there is no such file; the starts are the control file's");
            None
        }
        found => problems.keep(found.transpose())?,
    };
    model::write(&files, estimates.as_ref(), problems)
}
