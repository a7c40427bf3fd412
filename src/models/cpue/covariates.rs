//! The covariates of a model's terms, in a basis that is alike for any origin and scale of theirs.
//!
//! Where x is near 2000, the columns 1, x and x^2 are parallel to within rounding. Taking the
//! earlier ones out of each leaves the same model, whose equations can be solved.

use super::terms::{Term, Variable};
use std::collections::BTreeSet;

/// A remainder under this share of its covariate is rounding error.
const ROUNDING: f64 = 1e-14;

/// The product of a term's covariates at an event; 1 if it has none.
pub(super) fn as_given(term: &Term, variables: &[Variable], event: usize) -> f64 {
    term.covariates(variables).map(|v| variables[v].values[event]).product()
}

/// For each term with covariates, their product at every event, less its regression over `events`
/// on the products of the earlier terms that have all of its factors. Those terms span what is
/// taken out, so the model stays the same.
pub(super) fn orthogonal(terms: &[&Term], variables: &[Variable], events: &[usize]) -> Vec<Option<Vec<f64>>> {
    let inner = |a: &[f64], b: &[f64]| events.iter().map(|&event| a[event] * b[event]).sum::<f64>();
    let factors = |term: &Term| term.factors(variables).collect::<BTreeSet<usize>>();
    let fixed = || terms.iter().enumerate().filter(|(_, term)| !term.is_random);
    let with_covariates = fixed().filter(|(_, term)| term.covariates(variables).next().is_some());
    let mut remainders = vec![None; terms.len()];
    for shared in with_covariates.map(|(_, term)| factors(term)).collect::<BTreeSet<_>>() {
        let (mut basis, mut seen) = (Vec::<Vec<f64>>::new(), BTreeSet::new());
        for (k, term) in fixed().filter(|(_, term)| factors(term).is_superset(&shared)) {
            let covariates: Vec<usize> = term.covariates(variables).collect();
            if !seen.insert(covariates.clone()) {
                continue;
            }
            let mut values: Vec<f64> =
                (0..variables[0].values.len()).map(|event| as_given(term, variables, event)).collect();
            let whole = inner(&values, &values).sqrt();
            // Gram and Schmidt's method, twice over: the second pass takes out the first one's rounding.
            for unit in basis.iter().chain(&basis) {
                let along = inner(&values, unit);
                values.iter_mut().zip(unit).for_each(|(value, unit)| *value -= along * unit);
            }
            match inner(&values, &values).sqrt() {
                left if left > ROUNDING * whole => {
                    basis.push(values.iter().map(|value| value / left).collect())
                }
                _ => values.fill(0.0),
            }
            if !covariates.is_empty() && factors(term) == shared {
                remainders[k] = Some(values);
            }
        }
    }
    remainders
}
