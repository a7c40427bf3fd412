//! The tables of a comparison.

use super::differences::Link;
use super::mixture::Mixture;
use super::outline::values_of_limits;
use super::{ENSEMBLE, Group, Outline, Run, Value};
use crate::results::{CatchLimit, Cell, Output, Table, row};
use std::collections::HashMap;

pub(super) fn add(output: &mut Output, runs: &[Run], links: &[Link], ensemble: Option<&Mixture>) {
    let mut values = Table::new(["run", "name", "value", "se", "unit", "statistic"]);
    let mut add_values = |run: &str, all: &[Value]| {
        all.iter()
            .for_each(|own| values.push(row![run, &own.name, own.value, own.se, &own.unit, own.statistic]));
    };
    let mut advice = Table::new(["run", "p_star", "year", "catch", "mc_se", "ofl", "unit"]);
    let mut add_limits = |run: &str, unit: &str, all: &[CatchLimit]| {
        all.iter().for_each(|own| {
            advice.push(row![run, own.probability, own.year, own.catch, own.mc_se, own.ofl, unit])
        });
    };
    let mut series = Table::new(["run", "name", "year", "value", "low", "high", "unit"]);
    for (k, Run { name, outline, .. }) in runs.iter().enumerate() {
        let flag =
            Value::new("converged", Group::Other, [u8::from(outline.converged).into(), f64::NAN], "flag");
        let weight =
            ensemble.map(|own| Value::new("weight", Group::Other, [own.weights[k].1, f64::NAN], "weight"));
        add_values(
            name,
            &Vec::from_iter(
                [flag].into_iter().chain(weight).filter(|own| outline.value(&own.name).is_none()),
            ),
        );
        add_values(name, &outline.values);
        outline.advice.iter().for_each(|own| add_limits(name, &own.unit, &own.limits));
        for own in &outline.series {
            own.points.iter().for_each(|&[year, value, low, high]| {
                series.push(row![name, &own.name, year as i32, value, low, high, &own.unit])
            });
        }
    }
    if let Some(ensemble) = ensemble {
        let (limits, mut outline) =
            (Vec::from_iter(ensemble.limits.iter().map(|own| own.0)), Outline::default());
        outline.add_chances(ensemble.chances.map(|chance| [chance, f64::NAN]));
        add_values(
            ENSEMBLE,
            &[outline.values, values_of_limits(ensemble.name, &ensemble.unit, &limits)].concat(),
        );
        add_limits(ENSEMBLE, &ensemble.unit, &limits);
    }
    let mut differences = Table::new(["run", "previous_run", "source", "place", "before", "after"]);
    for link in links {
        let [before, after] = link.runs.map(|run| &run.name);
        if !link.is_known() {
            differences.push(row![
                after,
                before,
                "not known",
                "a folder has no copy of its inputs",
                f64::NAN,
                f64::NAN
            ]);
        }
        // A number is written as one, or a negative one would be guarded as a formula.
        let cell = |text: &String| {
            text.parse().ok().filter(|x: &f64| x.is_finite()).map_or_else(|| text.into(), Cell::Number)
        };
        link.differences.iter().for_each(|own| {
            differences.push(row![
                after,
                before,
                &own.source,
                &own.place,
                cell(&own.before),
                cell(&own.after)
            ])
        });
    }
    for (name, table) in [
        ("compare", values),
        ("compare_series", series),
        ("compare_advice", advice),
        ("compare_differences", differences),
    ] {
        output.table(name, table);
    }
}

/// The values of some groups, or else their errors, with a column for each run. A name has a row for each of its units.
pub(super) fn side_by_side(runs: &[Run], groups: &[Group], as_errors: bool) -> Table {
    let (mut rows, mut places) = (Vec::<Vec<Cell>>::new(), HashMap::new());
    for group in groups {
        for (k, run) in runs.iter().enumerate() {
            for own in run.outline.values.iter().filter(|own| own.group == *group) {
                let place = *places.entry((&own.name, &own.unit)).or_insert_with(|| {
                    rows.push(
                        [row![&own.name], vec![Cell::Number(f64::NAN); runs.len()], row![&own.unit]].concat(),
                    );
                    rows.len() - 1
                });
                rows[place][k + 1] = match own.statistic {
                    _ if as_errors => own.se.into(),
                    "count" => Cell::Whole(own.value as i64),
                    _ if own.group == Group::Likelihood && own.value.is_finite() => {
                        format!("{:.3}", own.value).into()
                    }
                    _ => own.value.into(),
                };
            }
        }
    }
    let has_units = places.keys().any(|(_, unit)| !unit.is_empty());
    rows.iter_mut().for_each(|row| row.truncate(1 + runs.len() + usize::from(has_units)));
    let names = runs.iter().map(|run| {
        if run.outline.converged { run.name.clone() } else { format!("{} (NOT CONVERGED)", run.name) }
    });
    Table::of(["Name".to_string()].into_iter().chain(names).chain(has_units.then(|| "Unit".into())), rows)
}
