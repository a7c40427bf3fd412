//! The yearly index and its CV, from a fitted model: one part, or presence times positive catch.

use super::design::{Term, Variable, product};
use super::regression::Regression;
use crate::ad::Jet;
use crate::ad::kernels::exp;
use crate::engine::quadratic_form;
use crate::engine::statistics::{Sorted, mean, standard_deviation};
use rayon::prelude::*;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Recipe {
    /// The mean prediction over one set of events, moved to each year in turn.
    Standard,
    /// The mean prediction at each year's own events.
    ObservedEvents,
    /// The back-transformed year effects of a lognormal model.
    YearEffects,
}

/// The variable that is the year.
pub(crate) const YEAR: usize = 0;
/// At most so many events, evenly spaced, make the standard set.
const STANDARD_EVENTS: usize = 20_000;

/// The index and its CV at each level of the year. `events` are all that were used.
pub(crate) fn index(
    recipe: Recipe,
    variables: &[Variable],
    events: &[usize],
    parts: &[&Regression],
) -> Vec<(f64, f64)> {
    let years = 0..variables[YEAR].levels.len();
    match recipe {
        Recipe::Standard => {
            years.into_par_iter().map(|year| standard(variables, events, parts, year as f64)).collect()
        }
        Recipe::ObservedEvents => years.map(|year| observed(variables, parts, year as f64)).collect(),
        Recipe::YearEffects => year_effects(variables, parts[0]),
    }
}

/// Random effects are at zero, unless their term has the year in it. The CV is by the delta method.
fn standard(variables: &[Variable], events: &[usize], parts: &[&Regression], year: f64) -> (f64, f64) {
    let chosen = events.iter().step_by(events.len().div_ceil(STANDARD_EVENTS));
    let mut gradients: Vec<Vec<f64>> = parts.iter().map(|part| vec![0.0; part.coefficients.len()]).collect();
    let (mut rows, mut means, mut total) =
        (vec![Vec::new(); parts.len()], vec![Jet::from(0.0); parts.len()], 0.0);
    for &event in chosen.clone() {
        for (k, part) in parts.iter().enumerate() {
            rows[k].clear();
            let (value, counts) = (
                |v: usize| if v == YEAR { year } else { variables[v].values[event] },
                |term: &Term| !term.is_random || term.variables.contains(&YEAR),
            );
            part.design.row(variables, value, counts, &mut rows[k]);
            means[k] = part
                .response
                .family
                .mean(Jet::<f64, 1>::variable(product(&rows[k], &part.coefficients), 0), part.log_dispersion);
        }
        let expected: f64 = means.iter().map(|mean| mean.value).product();
        for (k, mean) in means.iter().enumerate().filter(|_| expected > 0.0) {
            rows[k]
                .iter()
                .for_each(|&(column, x)| gradients[k][column] += expected * mean.slopes[0] / mean.value * x);
        }
        total += expected;
    }
    let variance: f64 = parts
        .iter()
        .zip(&gradients)
        .map(|(part, gradient)| quadratic_form(&part.covariance, &gradient[part.design.fixed()]))
        .sum();
    (total / chosen.count() as f64, variance.sqrt() / total)
}

/// The product of the parts' mean predictions, with the variance of a product of independent terms.
/// That measures the spread of the predictions, and not the error of the coefficients.
fn observed(variables: &[Variable], parts: &[&Regression], year: f64) -> (f64, f64) {
    let (mut index, mut second_moment, mut count) = (1.0, 1.0, 0);
    for part in parts {
        let own = (0..part.etas.len()).filter(|&i| variables[YEAR].values[part.response.events[i]] == year);
        let predictions: Vec<f64> = own
            .map(|i| part.response.family.mean(part.etas[i] - part.response.offsets[i], part.log_dispersion))
            .collect();
        index *= mean(&predictions);
        second_moment *= mean(&predictions).powi(2) + standard_deviation(&predictions).powi(2);
        count = count.max(predictions.len());
    }
    (index, ((second_moment - index * index) / count as f64).sqrt() / index)
}

/// exp(a + y + (s^2 - e^2) / 2), with CV^2 = 1 - exp(-e^2), for the intercept a and a year effect
/// y of standard error e. The reference year has no e, and takes the median of the others' CVs.
fn year_effects(variables: &[Variable], part: &Regression) -> Vec<(f64, f64)> {
    let find = |name: &str| {
        part.estimates()
            .find(|estimate| estimate.0 == name)
            .map_or((0.0, 0.0), |(_, estimate, se)| (estimate, se * se))
    };
    let of_year = |level: &String| {
        let (effect, variance) = find(&format!("{}{level}", variables[YEAR].name));
        (
            part.response.family.mean(find("(Intercept)").0 + effect - 0.5 * variance, part.log_dispersion),
            (1.0 - exp(-variance)).sqrt(),
        )
    };
    let years: Vec<(f64, f64)> = variables[YEAR].levels.iter().map(of_year).collect();
    let typical = Sorted::new(years.iter().map(|year| year.1).filter(|&cv| cv > 0.0)).median();
    years.into_iter().map(|(index, cv)| (index, if cv > 0.0 { cv } else { typical })).collect()
}
