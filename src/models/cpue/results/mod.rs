//! The tables of a CPUE standardization.

pub(crate) mod cv_warnings;
mod effect_plots;
pub(crate) mod effects;
pub(crate) mod page;
pub(crate) mod warnings;

use super::family::Family;
use super::regression::Regression;
use super::selection::Attempt;
use super::terms::{Variable, YEAR};
use super::yearly::Year;
use crate::engine::{mean, share};
use crate::results::{Cell, Output, Table, row};

/// One part of a model, as fitted.
pub(crate) struct Fitted {
    pub name: &'static str,
    pub regression: Regression,
    pub path: Vec<Attempt>,
}

/// `index.csv`, which an assessment reads as it is. A year without a catch has no index.
pub(crate) fn index(year: &Variable, rates: &[f64], index: &[Year], empty_years: &[i32]) -> Table {
    let mut by_year = vec![Vec::new(); index.len()];
    year.values.iter().zip(rates).for_each(|(&level, &rate)| by_year[level as usize].push(rate));
    let least = index.iter().fold(f64::INFINITY, |least, year| least.min(year.cv));
    let mut columns = vec!["year", "index", "cv", "relative_cv", "nominal", "events", "positive"];
    columns.extend(["cv_ml", "cv_pearson", "cv_sandwich"]);
    columns.extend(
        index[0].resampled.iter().flat_map(|_| ["cv_bootstrap", "bootstrap_lower", "bootstrap_upper"]),
    );
    let row = |k: usize| {
        let (Year { index, cv, cvs, resampled }, rates) = (&index[k], &by_year[k]);
        let (year, positive) =
            (year.levels[k].parse::<i32>().unwrap_or_default(), share(rates, |&rate| rate > 0.0));
        let mut row = row![year, *index, *cv, cv / least, mean(rates), rates.len(), positive];
        row.extend(row![cvs.ml, cvs.pearson, cvs.sandwich]);
        row.extend(resampled.iter().flat_map(|own| row![own.sd / index, own.interval[0], own.interval[1]]));
        (year, row)
    };
    let empty = |&year: &i32| {
        let none = f64::NAN;
        let mut row = row![year, none, none, none, 0.0, none, 0.0];
        row.resize(columns.len(), none.into());
        (year, row)
    };
    let mut rows: Vec<_> = (0..index.len()).map(row).chain(empty_years.iter().map(empty)).collect();
    rows.sort_by_key(|(year, _)| *year);
    Table::of(columns, rows.into_iter().map(|(_, row)| row))
}

/// A count of parameters, which smooths make fractional.
fn parameters(count: f64) -> Cell {
    if count.fract() == 0.0 { Cell::Whole(count as i64) } else { Cell::Number(count) }
}

pub(crate) fn models(variables: &[Variable], parts: &[Fitted]) -> Table {
    let row = |Fitted { name, regression: fit, .. }: &Fitted| {
        let terms: Vec<String> =
            fit.terms.iter().map(|term| term.name(variables)).filter(|name| !name.is_empty()).collect();
        let [log_likelihood, aic] = [fit.log_likelihood, fit.aic()]
            .map(|value| (!matches!(fit.response.family, Family::QuasiPoisson { .. })).then_some(value));
        let (family, count) = (fit.response.family, parameters(fit.parameters()));
        let ratio = (family != Family::Bernoulli).then_some(fit.information.variance_ratio);
        let dispersion = ratio.map(|ratio| ratio * family.scale(fit.spreads.phi));
        row![
            *name,
            terms.join(" + "),
            fit.etas.len(),
            count,
            log_likelihood,
            aic,
            fit.converged,
            dispersion,
            ratio
        ]
    };
    Table::of(
        [
            "part",
            "terms",
            "events",
            "parameters",
            "log_likelihood",
            "aic",
            "converged",
            "pearson_dispersion",
            "variance_ratio",
        ],
        parts.iter().map(row),
    )
}

pub(crate) fn add_files(output: &mut Output, variables: &[Variable], parts: &[Fitted], seed: u64) {
    let mut coefficients = Table::new(["part", "name", "estimate", "se", "aliased"]);
    let mut spreads = Table::new(["part", "name", "estimate"]);
    let mut effects = Table::new(["part", "name", "estimate"]);
    let mut selection =
        Table::new(["part", "step", "term", "parameters", "log_likelihood", "aic", "added", "note"]);
    let mut residuals = Table::new(["part", "year", "predictor", "residual"]);
    for Fitted { name: part, regression: fit, path } in parts {
        fit.estimates()
            .for_each(|(name, estimate, se)| coefficients.push(row![*part, name, estimate, se, false]));
        fit.design
            .aliased
            .iter()
            .for_each(|name| coefficients.push(row![*part, name, f64::NAN, f64::NAN, true]));
        for ((term, columns), sd) in fit.design.random.iter().zip(fit.sds()) {
            spreads.push(row![*part, format!("sd of {}", term.name(variables)), sd]);
            columns
                .clone()
                .for_each(|k| effects.push(row![*part, &fit.design.names[k], fit.coefficients[k]]));
        }
        for (name, value) in fit.response.family.named(fit.spreads.phi) {
            spreads.push(row![*part, name, value]);
        }
        for Attempt { step, term, result, added } in path {
            let (found, note) = (result.as_ref().ok(), result.as_ref().err().cloned().unwrap_or_default());
            selection.push(row![
                *part,
                *step,
                term,
                found.map(|x| parameters(x.0)),
                found.map(|x| x.1),
                found.map(|x| x.2),
                *added,
                note
            ]);
        }
        for (event, predictor, residual) in fit.residuals(2000, seed) {
            residuals.push(row![
                *part,
                &variables[YEAR].levels[variables[YEAR].values[event] as usize],
                predictor,
                residual
            ]);
        }
    }
    let tables = [
        ("coefficients", coefficients),
        ("variances", spreads),
        ("random_effects", effects),
        ("selection", selection),
        ("residuals", residuals),
    ];
    tables.iter().for_each(|(name, table)| output.table(name, table));
}
