//! A SAM assessment: a folder of Lowestoft files, and `model.cfg`.

mod lowestoft;
mod model;
mod settings;
mod sharing;

use super::{Draft, Source};
use crate::input::{Place, Problems};

pub(crate) fn import(source: Source, folder: &Place, problems: &mut Problems) -> Option<Draft> {
    let mut open = |name: &str| {
        problems.keep(
            source(name)
                .unwrap_or_else(|| Err(folder.problem(format!("there is no `{name}` in this folder")))),
        )
    };
    let (tables, surveys, settings) = (
        ["cn.dat", "cw.dat", "sw.dat", "mo.dat", "nm.dat", "pf.dat", "pm.dat"].map(&mut open),
        open("survey.dat"),
        open("model.cfg"),
    );
    let [catch, catch_weight, biology @ ..] = tables.map(|text| lowestoft::table(&text?, problems));
    let surveys = surveys.and_then(|text| lowestoft::surveys(&text, problems));
    let settings = settings.and_then(|text| settings::Settings::read(&text, problems));
    let mut fleets = Vec::from_iter(
        [lowestoft::Fleet { name: "catch".into(), timing: 0.0, values: catch?, weights: None }]
            .into_iter()
            .chain(surveys?),
    );
    for (fleet, number) in fleets.iter_mut().zip(1..) {
        fleet.weights = source(&format!("weight-{number}.dat"))
            .and_then(|text| lowestoft::table(&problems.keep(text)?, problems));
    }
    let landed = source("lf.dat").and_then(|text| lowestoft::table(&text.ok()?, &mut Problems::default()));
    if let Some(landed) = landed.filter(|own| own.rows.iter().flatten().any(|&share| share < 1.0)) {
        problems.warn(&landed.place, "the split into landings and discards is not carried over; the model's landings and its advice are of the whole catch");
    }
    let biology = biology.into_iter().collect::<Option<Vec<_>>>()?;
    model::write(&fleets, &catch_weight?, &biology, &settings?, problems)
}
