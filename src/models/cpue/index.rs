//! The yearly index and its CV, from a fitted model: one part, or presence times positive catch.

use super::matrix::{Rows, product};
use super::regression::Regression;
use super::terms::{Term, Variable, YEAR};
use crate::ad::Jet;
use crate::ad::kernels::{dot, exp};
use crate::engine::statistics::standard_deviation;
use crate::engine::{Sorted, mean};
use rayon::prelude::*;
use std::collections::BTreeSet;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Recipe {
    /// The mean prediction over all events, moved to each year in turn.
    Standard,
    /// The mean prediction at each year's own events.
    ObservedEvents,
    /// The back-transformed year effects of a lognormal model.
    YearEffects,
}

/// The index and its CV at each level of the year.
pub(crate) fn index(recipe: Recipe, variables: &[Variable], parts: &[&Regression]) -> Vec<(f64, f64)> {
    let years = 0..variables[YEAR].levels.len();
    match recipe {
        Recipe::Standard => standard(variables, parts),
        Recipe::ObservedEvents => years.map(|year| observed(variables, parts, year as f64)).collect(),
        Recipe::YearEffects => year_effects(variables, parts[0]),
    }
}

fn has_year(term: &Term) -> bool {
    term.variables.contains(&YEAR)
}

/// One part's fixed terms without the year at some events, which are the same in every year.
struct Unmoved {
    rows: Rows,
    etas: Vec<f64>,
}

impl Unmoved {
    fn new(part: &Regression, variables: &[Variable], events: &[usize]) -> Unmoved {
        let (mut rows, mut row) = (Rows::default(), Vec::new());
        for &event in events {
            row.clear();
            part.design.row(variables, event, None, |term| !term.is_random && !has_year(term), &mut row);
            rows.push(&row);
        }
        Unmoved { etas: rows.iter().map(|row| product(row, &part.coefficients)).collect(), rows }
    }
}

/// The sum of one year's predictions, and its gradient in each part's coefficients.
#[derive(Clone)]
struct Total {
    value: f64,
    gradients: Vec<Vec<f64>>,
}

impl Total {
    /// Adds the predictions for events that are alike in each part's terms with the year, `moved`.
    fn add(
        &mut self,
        parts: &[&Regression],
        moved: &[Vec<(usize, f64)>],
        unmoved: &[Unmoved],
        events: std::ops::Range<usize>,
    ) {
        // A model has one part or two.
        let (mut shifts, mut slopes, mut means) = ([0.0; 2], [0.0; 2], [Jet::<f64, 1>::from(1.0); 2]);
        (0..parts.len()).for_each(|k| shifts[k] = product(&moved[k], &parts[k].coefficients));
        for i in events {
            for (k, part) in parts.iter().enumerate() {
                let eta = Jet::variable(unmoved[k].etas[i] + shifts[k], 0);
                means[k] = part.response.family.mean(eta, part.log_dispersion());
            }
            let expected = means[0].value * means[1].value;
            for (k, gradient) in self.gradients.iter_mut().enumerate().filter(|_| expected > 0.0) {
                let slope = means[k].slopes[0] * means[1 - k].value;
                unmoved[k].rows.get(i).iter().for_each(|&(column, x)| gradient[column] += slope * x);
                slopes[k] += slope;
            }
            self.value += expected;
        }
        for ((gradient, row), slope) in self.gradients.iter_mut().zip(moved).zip(slopes) {
            row.iter().for_each(|&(column, x)| gradient[column] += slope * x);
        }
    }
}

/// The mean prediction over all events, moved to each year in turn. Random effects are at zero,
/// unless their term has the year in it. The CV is by the delta method.
fn standard(variables: &[Variable], parts: &[&Regression]) -> Vec<(f64, f64)> {
    /// The events whose rows are held at once.
    const BLOCK: usize = 8192;
    // Events that agree in the variables that interact with the year share their terms with the year.
    let with_year = parts.iter().flat_map(|part| &part.terms).filter(|term| has_year(term));
    let partners: BTreeSet<usize> = with_year.flat_map(|term| term.variables[1..].iter().copied()).collect();
    let key = |event: usize| {
        partners.iter().flat_map(|&v| variables[v].arguments()).map(move |values| values[event].to_bits())
    };
    let mut events: Vec<usize> = (0..variables[YEAR].values.len()).collect();
    events.sort_by(|&a, &b| key(a).cmp(key(b)));

    let gradients = parts.iter().map(|part| vec![0.0; part.coefficients.len()]).collect();
    let mut totals = vec![Total { value: 0.0, gradients }; variables[YEAR].levels.len()];
    for block in events.chunks(BLOCK) {
        let unmoved: Vec<Unmoved> = parts.iter().map(|part| Unmoved::new(part, variables, block)).collect();
        let strata: Vec<&[usize]> = block.chunk_by(|&a, &b| key(a).eq(key(b))).collect();
        totals.par_iter_mut().enumerate().for_each(|(year, total)| {
            let (mut moved, mut first) = (vec![Vec::new(); parts.len()], 0);
            for stratum in &strata {
                for (part, row) in parts.iter().zip(&mut moved) {
                    row.clear();
                    part.design.row(variables, stratum[0], Some(year), has_year, row);
                }
                total.add(parts, &moved, &unmoved, first..first + stratum.len());
                first += stratum.len();
            }
        });
    }
    let with_cv = |Total { value, gradients }: Total| {
        let of_part = |(part, gradient): (&&Regression, &Vec<f64>)| {
            let mut gradient = gradient.clone();
            gradient[..part.design.smoothed().start].fill(0.0);
            dot([&gradient, &part.equations.solve(&gradient)])
        };
        let variance: f64 = parts.iter().zip(&gradients).map(of_part).sum();
        (value / events.len() as f64, variance.sqrt() / value)
    };
    totals.into_par_iter().map(with_cv).collect()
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
fn year_effects(variables: &[Variable], part: &Regression) -> Vec<(f64, f64)> {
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
