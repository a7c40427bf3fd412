//! The tables by year and age that only some stocks have.

use super::by_length::with_sexes;
use crate::ad::Real;
use crate::engine::Values;
use crate::models::catch_at_age::Population;
use crate::results::{Output, Table, row};

pub(super) fn add_tables(output: &mut Output, population: &Population<f64>, values: &Values<f64>) {
    let (stock, curves) = (population.stock, &population.curves);
    let mut biology = Table::new(["curve", "year", "age", "value"]);
    let own = [
        ("natural_mortality", stock.biology.natural_mortality),
        ("weight_at_age", stock.biology.weight_at_age),
        ("reproduction", stock.biology.reproduction),
    ];
    let lengths = stock
        .named_curves
        .iter()
        .filter(|(_, id)| stock.lengths.contains(id))
        .map(|(name, id)| (name.as_str(), *id));
    for (name, id) in own.into_iter().chain(lengths).filter(|own| curves.is_yearly(own.1)) {
        for year in 0..stock.years.len() {
            stock
                .ages
                .iter()
                .cycle()
                .zip(curves.in_year(id, year).0)
                .for_each(|(age, value)| biology.push(row![name, stock.years.at(year), age, value]));
        }
    }
    let mut seen = Table::new(["series", "year", "age", "observed", "predicted", "sd", "residual"]);
    for data in &stock.at_age {
        let (predicted, width) = (population.predicted_at_age(data), data.ages.len());
        for (cell, sd) in data.sds(curves, &predicted).into_iter().enumerate() {
            let (year, age) =
                (stock.years.at(data.years[cell / width]), stock.ages.at(data.ages.start + cell % width));
            let (observed, predicted) = (data.log_observed[cell], predicted.cells[cell]);
            seen.push(row![
                &data.path,
                year,
                age,
                Real::exp(observed),
                Real::exp(predicted),
                sd,
                (observed - predicted) / sd
            ]);
        }
    }
    let mut errors = Table::new(["process", "year", "age", "error"]);
    for own in population.process_errors(values) {
        for (k, &error) in own.errors.cells.iter().enumerate() {
            errors.push(row![
                &own.path,
                stock.years.at(own.first_year + k / own.ages.len()),
                stock.ages.at(own.ages[k % own.ages.len()]),
                error
            ]);
        }
    }
    for (name, table) in
        [("biology_by_year", with_sexes(stock, biology)), ("at_age", seen), ("process_errors", errors)]
    {
        if !table.rows.is_empty() {
            output.table(name, table);
        }
    }
}
