//! The tables of stocks with length classes, retention, or periods of recruitment deviations.

use crate::engine::{Fit, Values};
use crate::models::catch_at_age::lengths::midpoints;
use crate::models::catch_at_age::{Population, Stock};
use crate::results::{Output, Table, row};

pub(super) fn sex_name(stock: &Stock, sex: usize) -> &'static str {
    if stock.sexes() == 1 { "" } else { ["female", "male"][sex] }
}

pub(super) fn add_tables(output: &mut Output, population: &Population<f64>, values: &Values<f64>, fit: &Fit) {
    let tables = [
        ("growth", growth(population)),
        ("at_length", at_length(population)),
        ("recruitment_deviations", deviations(population, values, fit)),
    ];
    tables
        .into_iter()
        .filter(|own| !own.1.rows.is_empty())
        .for_each(|(name, table)| output.table(name, table));
}

/// In the last year.
fn growth(population: &Population<f64>) -> Table {
    let (stock, mut table) = (population.stock, Table::new(["sex", "age", "january_length", "length", "sd"]));
    let Some(structure) = &stock.structure else { return table };
    let [january, length, sd] =
        [structure.keys[0].mean, structure.key_at(0.5).mean, structure.key_at(0.5).sd]
            .map(|id| population.curves.at_age(id));
    for (cell, age) in stock.ages.iter().cycle().take(stock.cells()).enumerate() {
        table.push(row![
            sex_name(stock, cell / stock.ages.len()),
            age,
            january[cell],
            length[cell],
            sd[cell]
        ]);
    }
    table
}

/// Each gear's curves at length, for each block of years in which they stay the same.
fn at_length(population: &Population<f64>) -> Table {
    let (stock, curves) = (population.stock, &population.curves);
    let mut table = Table::new(["name", "curve", "first_year", "last_year", "sex", "length", "value"]);
    let Some(lengths) = stock.structure.as_ref().map(|own| midpoints(&own.edges)) else { return table };
    let indices = stock.indices.iter().filter(|own| own.fleet.is_none()).map(|own| (&own.name, &own.gear));
    for (name, gear) in stock.fleets.iter().map(|own| (&own.name, &own.gear)).chain(indices) {
        for &(kind, size) in gear.sorting.iter().flat_map(|own| &own.given).filter(|own| own.1.is_at_length) {
            let starts = Vec::from_iter(curves.block_starts(size.curve).chain([stock.years.len()]));
            let sexes = if curves.is_by_sex(size.curve) { vec!["female", "male"] } else { vec![""] };
            for (block, (sex, label)) in
                starts.windows(2).flat_map(|block| sexes.iter().enumerate().map(move |sex| (block, sex)))
            {
                for (&length, value) in
                    lengths.iter().zip(curves.widened(size.curve, block[0], sex, lengths.len()).0)
                {
                    table.push(row![
                        name,
                        kind,
                        stock.years.at(block[0]),
                        stock.years.at(block[1] - 1),
                        *label,
                        length,
                        value
                    ]);
                }
            }
        }
    }
    table
}

/// `estimated_share` is 1 - se^2 / sigma^2, which the bias adjustment should follow (Methot and Taylor 2011).
fn deviations(population: &Population<f64>, values: &Values<f64>, fit: &Fit) -> Table {
    let (stock, mut table) = (
        population.stock,
        Table::new(["year", "period", "deviation", "se", "bias_adjustment", "estimated_share"]),
    );
    let Some(own) = stock.recruitment.deviations.as_ref().filter(|own| own.has_periods()) else {
        return table;
    };
    let (sigma, mut years) = (population.curves.number(stock.recruitment.sigma), own.all(values).years());
    for (period, id) in
        [("early", own.early), ("main", Some(own.parameter)), ("late", own.late.map(|own| own.0))]
    {
        for (cell, year) in id.into_iter().flat_map(|id| stock.parameters.cells(id)).zip(&mut years) {
            let (se, share) = (fit.errors[cell], own.adjustment.as_ref().map(|own| own.share(year)));
            table.push(row![
                stock.years.first + year as i32,
                period,
                fit.optimum.cells[cell],
                se,
                share,
                se.map(|se| 1.0 - (se / sigma).powi(2))
            ]);
        }
    }
    table
}

/// Gives a table of a stock with two sexes its column `sex`. Its rows must run through each sex's ages in turn.
pub(super) fn with_sexes(stock: &Stock, mut table: Table) -> Table {
    if stock.sexes() > 1 {
        table.columns.push("sex".into());
        table
            .rows
            .iter_mut()
            .enumerate()
            .for_each(|(k, row)| row.push(sex_name(stock, k / stock.ages.len() % 2).into()));
    }
    table
}
