//! The covariates of a model's terms, in a basis that is alike for any origin and scale of theirs.
//!
//! Where x is near 2000, the columns 1, x and x^2 are parallel to within rounding. Taking the
//! earlier ones out of each leaves the same model, whose equations can be solved.

use super::pieces::{Bases, Piece};
use std::collections::BTreeSet;

/// A remainder under this share of its covariate is rounding error.
const ROUNDING: f64 = 1e-14;

/// The same, where a basis of the same column of the table has added its own rounding.
const ROUNDING_OF_BASIS: f64 = 1e-9;

/// For each piece with covariates, their product at every row, less its regression over `events`
/// on the products of the earlier pieces that have all of its factors. Those pieces span what is
/// taken out, so the model stays the same. Penalised pieces take no part, and are left as they are.
pub(super) fn orthogonal(pieces: &[Piece], bases: &Bases, events: &[usize]) -> Vec<Option<Vec<f64>>> {
    let variables = bases.variables;
    let inner = |a: &[f64], b: &[f64]| events.iter().map(|&event| a[event] * b[event]).sum::<f64>();
    let factors = |piece: &Piece| piece.term.factors(variables).collect::<BTreeSet<usize>>();
    let fixed =
        || pieces.iter().enumerate().filter(|(_, own)| !own.term.is_random && own.penalties.is_empty());
    let with_covariates = fixed().filter(|(_, piece)| !piece.columns.is_empty());
    let in_bases = BTreeSet::from_iter(bases.by_variable.keys().flat_map(|&v| &variables[v].sources));
    let penalised = |piece: &Piece| (!piece.penalties.is_empty()).then(|| bases.values(piece));
    let mut remainders = Vec::from_iter(pieces.iter().map(penalised));
    for shared in with_covariates.map(|(_, piece)| factors(piece)).collect::<BTreeSet<_>>() {
        let (mut basis, mut seen) = (Vec::<Vec<f64>>::new(), BTreeSet::new());
        for (k, piece) in fixed().filter(|(_, piece)| factors(piece).is_superset(&shared)) {
            if !seen.insert(&piece.columns) {
                continue;
            }
            let mut sources = piece.columns.iter().flat_map(|&(v, _)| &variables[v].sources);
            let rounding =
                if sources.any(|own| in_bases.contains(own)) { ROUNDING_OF_BASIS } else { ROUNDING };
            let mut values = bases.values(piece);
            let whole = inner(&values, &values).sqrt();
            // Gram and Schmidt's method, twice over: the second pass takes out the first one's rounding.
            for unit in basis.iter().chain(&basis) {
                let along = inner(&values, unit);
                values.iter_mut().zip(unit).for_each(|(value, unit)| *value -= along * unit);
            }
            match inner(&values, &values).sqrt() {
                left if left > rounding * whole => {
                    basis.push(values.iter().map(|value| value / left).collect())
                }
                _ => values.fill(0.0),
            }
            if !piece.columns.is_empty() && factors(piece) == shared {
                remainders[k] = Some(values);
            }
        }
    }
    remainders
}
