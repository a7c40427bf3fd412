//! The grid of areas that an index is summed over. Its cells become further rows of the variables.

use super::calls::{Making, making};
use super::events::Events;
use super::terms::within_factor;
use crate::input::formula::Formula;
use crate::input::table::{Row, Table, key};
use crate::input::{At, Place, Problem, quoted};
use crate::models::cpue::keys::GridSpec;
use crate::models::cpue::prediction::Population;
use crate::models::cpue::terms::{Term, Variable, YEAR, extremes};
use crate::words::{significant, years};
use std::collections::{BTreeSet, HashMap};

/// The level of a cell in a group that no event is in, or that the grid does not give. It has no effect.
const NO_LEVEL: f64 = u32::MAX as f64;

pub(crate) struct Grid {
    pub population: Population,
    /// The line of each cell in its table.
    pub lines: Vec<usize>,
}

/// The column of the areas.
pub(super) fn area(spec: &At<GridSpec>) -> String {
    spec.area.as_ref().map_or("area".into(), |name| name.value.clone())
}

/// Each cell's year as a level, if the grid has years. Cells of a year without an index are left out.
fn cell_years(cells: &mut Events, year: &Variable, place: &Place) -> Result<Option<Vec<f64>>, Problem> {
    let Some(column) = cells.table.find(&year.name) else { return Ok(None) };
    let level = |row: &Row| {
        row.whole(column).map(|own| year.levels.iter().position(|level| *level == own.to_string()))
    };
    let levels = cells.rows.iter().map(level).collect::<Result<Vec<_>, _>>()?;
    let found = BTreeSet::from_iter(levels.iter().flatten());
    let lacking = Vec::from_iter((0..year.levels.len()).filter(|k| !found.contains(k)));
    if !lacking.is_empty() {
        let lacking = years(lacking.iter().filter_map(|&k| year.levels[k].parse().ok()));
        return Err(place.problem(format!(
            "the grid has no cells in {lacking}; give every year its cells, or take the column {} out to use them all in each",
            quoted(&year.name)
        )));
    }
    cells.keep(
        "its years".into(),
        "its year has no index",
        &Vec::from_iter(levels.iter().map(Option::is_some)),
        place,
    )?;
    Ok(Some(levels.into_iter().flatten().map(|level| level as f64).collect()))
}

/// The label of a factor at each cell.
fn cell_labels(
    cells: &mut Events,
    events: &mut Events,
    formula: &Formula,
    place: &Place,
) -> Result<Vec<String>, Problem> {
    let inner = within_factor(formula).unwrap_or(formula);
    Ok(match (inner, making(inner)) {
        (Formula::Name(name), _) => {
            let column = cells.column(name, place)?;
            cells.rows.iter().map(|row| row.text(column).into()).collect()
        }
        (_, Ok(Some((covariates, Making::Intervals(intervals))))) => {
            let intervals = intervals.placed(&events.finite(covariates[0], place)?);
            let values = cells.finite(covariates[0], place)?;
            cells.cut(&intervals, &values, inner)?.into_iter().map(|k| intervals.label(k)).collect()
        }
        _ => cells.finite(inner, place)?.iter().map(|value| (value + 0.0).to_string()).collect(),
    })
}

/// The level of each cell's label. `7.0` is `7`, as among the events.
fn cell_levels(
    cells: &Events,
    labels: &[String],
    factor: &Variable,
    is_fixed: bool,
) -> Result<Vec<f64>, Problem> {
    let whole = |label: &str| match label.split_once(['.', ',']) {
        Some((whole, zeros)) if whole.parse::<i64>().is_ok() && zeros.bytes().all(|byte| byte == b'0') => {
            whole.to_string()
        }
        _ => label.to_string(),
    };
    let levels: HashMap<String, f64> =
        factor.levels.iter().zip(0u32..).map(|(own, k)| (whole(own), k.into())).collect();
    let level = |(row, label): (&Row, &String)| {
        levels.get(&whole(label)).copied().or((!is_fixed).then_some(NO_LEVEL)).ok_or_else(|| {
            row.place().problem(format!(
                "no event has the level {} of {}, so nothing can be predicted for this cell; leave it out, or merge levels",
                quoted(label),
                quoted(&factor.name)
            ))
        })
    };
    cells.rows.iter().zip(labels).map(level).collect()
}

/// Warns of each covariate that the grid takes beyond its range among the events.
fn doubt_ranges(
    cells: &mut Events,
    events: &mut Events,
    areas: &[f64],
    place: &Place,
) -> Result<(), Problem> {
    for column in cells.covariates.clone() {
        let name = &cells.table.header[column];
        let (own, seen) = (
            cells.finite(&Formula::Name(name.clone()), place)?,
            events.finite(&Formula::Name(name.clone()), place)?,
        );
        let [low, high] = extremes(seen.into_iter());
        let beyond: f64 =
            own.iter().zip(areas).filter(|(x, _)| !(low..=high).contains(*x)).map(|own| own.1).sum();
        if beyond > 0.0 {
            events.warnings.push(place.problem(format!(
                "in {}% of the grid's area, {} is outside the events' range of {low} to {high}; predictions there are extrapolated",
                significant(100.0 * beyond / areas.iter().sum::<f64>(), 2),
                quoted(name)
            )));
        }
    }
    Ok(())
}

/// `formulas` has each variable as it was written, and `terms` all that the model may have.
pub(super) fn grid(
    spec: &At<GridSpec>,
    table: &Table,
    events: &mut Events,
    (variables, formulas): (&mut [Variable], &[Formula]),
    terms: &[&Term],
) -> Result<Grid, Problem> {
    let (area, place, first) = (area(spec), &spec.place, events.rows.len());
    if variables.iter().any(|variable| variable.sources.contains(&key(&area))) {
        return Err(place.problem(format!(
            "{} is in the formula, so it cannot also be the size of a cell; name the column of sizes under `area`",
            quoted(&area)
        )));
    }
    let mut cells = Events::of_rows(table);
    let (years, mut given) = (cell_years(&mut cells, &variables[YEAR], place)?, BTreeSet::new());
    let (count, is_yearly, column) = (cells.rows.len(), years.is_some(), cells.column(&area, place)?);
    let size = |row: &Row| match row.required(column)? {
        size @ 0.0.. => Ok(size),
        size => Err(row.problem(column, format!("{size} must be 0 or more"))),
    };
    let (weights, years) =
        (cells.rows.iter().map(size).collect::<Result<Vec<_>, _>>()?, years.unwrap_or(vec![0.0; count]));
    let with_area =
        BTreeSet::from_iter(years.iter().zip(&weights).filter(|own| *own.1 > 0.0).map(|own| *own.0 as usize));
    if with_area.len() < if is_yearly { variables[YEAR].levels.len() } else { 1 } {
        return Err(place.problem("the grid needs a cell whose area is above 0, in every year"));
    }
    variables[YEAR].values.extend(years);
    for (v, (variable, formula)) in variables.iter_mut().zip(formulas).enumerate().skip(1) {
        let is_fixed = terms.iter().any(|term| !term.is_random && term.variables.contains(&v));
        if let Some(lacking) = variable.sources.iter().find(|name| table.find(name).is_none()) {
            if is_fixed {
                return Err(place.problem(format!(
                    "the grid has no column {}, which the formula needs; if it is no property of a place, add it with one standard value in every row",
                    quoted(lacking)
                )));
            }
            variable.values.resize(first + count, NO_LEVEL);
            variable.second.iter_mut().for_each(|second| second.resize(first + count, 0.0));
            continue;
        }
        for column in variable.sources.iter().filter_map(|name| table.find(name)) {
            if let Some(row) = cells.rows.iter().find(|row| row.is_missing(column)) {
                return Err(
                    row.problem(column, "the value is missing; fill it in, or take the cell out of the grid")
                );
            }
        }
        given.insert(v);
        if variable.levels.is_empty() {
            let covariates = making(formula).ok().flatten().map_or(vec![formula], |own| own.0);
            for (values, covariate) in
                [&mut variable.values].into_iter().chain(&mut variable.second).zip(covariates)
            {
                values.extend(cells.finite(covariate, place)?);
            }
        } else {
            let labels = cell_labels(&mut cells, events, formula, place)?;
            let levels = cell_levels(&cells, &labels, variable, is_fixed)?;
            if let Some(k) = levels.iter().position(|&level| level == NO_LEVEL) {
                events.warnings.push(cells.rows[k].place().problem(format!(
                    "no event has the level {} of {}, so its random effect is 0, as is that of any other such level",
                    quoted(&labels[k]),
                    quoted(&variable.name)
                )));
            }
            variable.values.extend(levels);
        }
    }
    doubt_ranges(&mut cells, events, &weights, place)?;
    cells.rows.iter().for_each(|row| row.used());
    let lines = cells.rows.iter().map(|row| row.place().line).collect();
    Ok(Grid { population: Population { rows: first..first + count, weights, is_yearly, given }, lines })
}
