//! The tables of what each term does: its smooths and knots, curves, influence and step, and the grid's predictions.

use super::Fitted;
use crate::models::cpue::build::Standardization;
use crate::models::cpue::effects::{Effect, curve, influence};
use crate::models::cpue::prediction::{Prediction, Predictor};
use crate::models::cpue::stepwise::Stage;
use crate::models::cpue::terms::{Variable, YEAR};
use crate::results::{Output, Table, row};

/// `predictions.csv` is left empty if it would have more rows.
const MOST_PREDICTIONS: usize = 200_000;

/// Each year with its level, in the order of time.
fn years(variables: &[Variable]) -> Vec<(i32, usize)> {
    let mut years =
        Vec::from_iter(variables[YEAR].levels.iter().map(|own| own.parse().unwrap_or_default()).zip(0..));
    years.sort();
    years
}

pub(crate) fn smooths(variables: &[Variable], parts: &[Fitted]) -> Table {
    let mut table = Table::new(["part", "term", "level", "coefficients", "edf"]);
    for Fitted { name, regression, .. } in parts {
        for (term, level, coefficients, edf) in regression.smooths(variables) {
            table.push(row![*name, term, level, coefficients, edf]);
        }
    }
    table
}

pub(crate) fn add_files(output: &mut Output, study: &Standardization, parts: &[Fitted], stages: &[Stage]) {
    let (variables, years) = (&study.variables, years(&study.variables));
    let mut knots = Table::new(["part", "term", "axis", "knot"]);
    let mut influences = Table::new(["part", "term", "year", "influence", "overall"]);
    let mut curves =
        Table::new(["part", "term", "level", "x_name", "x", "y_name", "y", "effect", "lower", "upper"]);
    for Fitted { name: part, regression: fit, .. } in parts {
        for (v, axes) in &fit.design.knots {
            for (own, axis) in axes.iter().zip(1..) {
                own.iter().for_each(|&knot| knots.push(row![*part, &variables[*v].name, axis, knot]));
            }
        }
        let effects = Effect::all(variables, fit.terms.iter());
        for effect in Effect::joined(&effects, variables) {
            let name = effect.name(variables);
            if let Some((by_year, overall)) = influence(fit, variables, &effect) {
                years
                    .iter()
                    .for_each(|&(year, k)| influences.push(row![*part, &name, year, by_year[k], overall]));
            }
        }
        for effect in effects.iter().filter(|own| !effects.iter().any(|upper| upper.takes_in(own, variables)))
        {
            let name = effect.name(variables);
            for point in curve(fit, variables, &study.covariates, effect) {
                let [(x_name, x), (y_name, y)] =
                    [0, 1].map(|k| point.place.get(k).copied().unwrap_or(("", f64::NAN)));
                let [lower, upper] = [-1.96, 1.96].map(|z| point.estimate + z * point.se);
                curves.push(row![
                    *part,
                    &name,
                    point.level,
                    x_name,
                    x,
                    y_name,
                    y,
                    point.estimate,
                    lower,
                    upper
                ]);
            }
        }
    }
    let mut steps = Table::new(["step", "term", "year", "index"]);
    for (step, (term, index)) in stages.iter().enumerate() {
        years
            .iter()
            .for_each(|&(year, k)| steps.push(row![step, term, year, index.as_ref().map(|own| own[k])]));
    }
    for (name, table) in [("knots", knots), ("influence", influences), ("curves", curves), ("steps", steps)] {
        output.table(name, table);
    }
}

/// The prediction for each cell of a grid in each year, unless there are too many.
pub(crate) fn add_predictions(output: &mut Output, study: &Standardization, predictor: Predictor) {
    let (population, levels) = (&study.population, &study.variables[YEAR].levels);
    let mut table = Table::new(["year", "line", "area", "presence_predictor", "predictor", "rate"]);
    if let Some(lines) = &study.grid_lines {
        if lines.len() * if population.is_yearly { 1 } else { levels.len() } > MOST_PREDICTIONS {
            output
                .note(format!("predictions.csv is empty, since it would have over {MOST_PREDICTIONS} rows."));
        } else {
            for Prediction { year, row, mut etas, rate } in predictor.predictions() {
                let (cell, year) =
                    (row - population.rows.start, levels[year].parse::<i32>().unwrap_or_default());
                let own = etas.pop();
                table.push(row![year, lines[cell], population.weights[cell], etas.pop(), own, rate]);
            }
        }
    }
    output.table("predictions", table);
}
