//! The recipes of an index, and those that follow the Hawaiian reports. Each gives an index and a CV for each year.

use super::regression::Regression;
use super::terms::{Variable, YEAR};
use crate::ad::kernels::exp;
use crate::engine::statistics::standard_deviation;
use crate::engine::{Sorted, mean};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Recipe {
    /// The mean prediction over all events, or the sum over a grid, moved to each year in turn.
    Standard,
    /// The mean prediction at each year's own events.
    ObservedEvents,
    /// The back-transformed year effects of a lognormal model.
    YearEffects,
}

pub(super) fn observed_events(variables: &[Variable], parts: &[&Regression]) -> Vec<(f64, f64)> {
    (0..variables[YEAR].levels.len()).map(|year| observed(variables, parts, year as f64)).collect()
}

/// The product of the parts' mean predictions, with the variance of a product of independent terms.
/// That measures the spread of the predictions, and not the error of the coefficients.
fn observed(variables: &[Variable], parts: &[&Regression], year: f64) -> (f64, f64) {
    let (mut index, mut second_moment, mut count) = (1.0, 1.0, 0);
    for part in parts {
        let own = (0..part.etas.len()).filter(|&i| variables[YEAR].values[part.response.events[i]] == year);
        let predictions: Vec<f64> = own
            .map(|i| {
                part.response.family.mean(part.etas[i] - part.response.offsets[i], part.log_dispersion())
            })
            .collect();
        index *= mean(&predictions);
        second_moment *= mean(&predictions).powi(2) + standard_deviation(&predictions).powi(2);
        count = count.max(predictions.len());
    }
    (index, ((second_moment - index * index) / count as f64).sqrt() / index)
}

/// exp(a + y + (s^2 - e^2) / 2), with CV^2 = 1 - exp(-e^2), for the intercept a and a year effect
/// y of standard error e. The reference year has no e, and takes the median of the others' CVs.
pub(super) fn year_effects(variables: &[Variable], part: &Regression) -> Vec<(f64, f64)> {
    let find = |name: &str| {
        part.estimates()
            .find(|estimate| estimate.0 == name)
            .map_or((0.0, 0.0), |(_, estimate, se)| (estimate, se * se))
    };
    let of_year = |level: &String| {
        let (effect, variance) = find(&format!("{}{level}", variables[YEAR].name));
        (
            part.response.family.mean(find("(Intercept)").0 + effect - 0.5 * variance, part.log_dispersion()),
            (1.0 - exp(-variance)).sqrt(),
        )
    };
    let years: Vec<(f64, f64)> = variables[YEAR].levels.iter().map(of_year).collect();
    let typical = Sorted::new(years.iter().map(|year| year.1).filter(|&cv| cv > 0.0)).median();
    years.into_iter().map(|(index, cv)| (index, if cv > 0.0 { cv } else { typical })).collect()
}
