//! A model's terms as pieces, each with at most one number at a row. A term with a basis has a piece for each column.

use super::basis::Basis;
use super::terms::{Term, Variable};
use std::collections::BTreeMap;

/// Rows times pieces. Each takes about 32 bytes.
const MOST_CELLS: usize = 100_000_000;
const MOST_PIECES: usize = 2000;

pub(super) struct Piece<'a> {
    pub term: &'a Term,
    /// Each of the term's covariates, with the column of its basis.
    pub columns: Vec<(usize, usize)>,
    /// Its weight in each penalty of its smooth; empty if it is not penalised.
    pub penalties: Vec<f64>,
}

/// The bases that some events give to the variables of some terms.
pub(super) struct Bases<'a> {
    pub variables: &'a [Variable],
    pub by_variable: BTreeMap<usize, Basis>,
}

impl<'a> Bases<'a> {
    pub(super) fn new(variables: &'a [Variable], terms: &[Term], events: &[usize]) -> Result<Self, String> {
        let width = |v: usize| variables[v].form.as_ref().map_or(1, |form| form.most_columns());
        let widths =
            terms.iter().map(|term| term.covariates(variables).map(width).fold(1, usize::saturating_mul));
        let (pieces, rows) = (widths.fold(0, usize::saturating_add), variables[0].values.len());
        if pieces > MOST_PIECES || pieces * rows > MOST_CELLS {
            return Err(format!(
                "its terms give each of {rows} rows {pieces} numbers, and the limits are {MOST_PIECES} in a row and \
                 {MOST_CELLS} in all; use fewer knots"
            ));
        }
        let mut by_variable = BTreeMap::new();
        for &v in terms.iter().flat_map(|term| &term.variables) {
            let variable = &variables[v];
            if let Some(form) = variable.form.as_ref().filter(|_| !by_variable.contains_key(&v)) {
                let basis = form.basis(&Vec::from_iter(variable.arguments()), events);
                by_variable.insert(v, basis.map_err(|cause| format!("`{}` {cause}", variable.name))?);
            }
        }
        Ok(Bases { variables, by_variable })
    }

    pub(super) fn pieces<'t>(&self, term: &'t Term) -> Vec<Piece<'t>> {
        let mut pieces = vec![Piece { term, columns: Vec::new(), penalties: Vec::new() }];
        for v in term.covariates(self.variables) {
            let basis = self.by_variable.get(&v);
            let extended = |piece: &Piece, column: usize| {
                let weights = basis.iter().flat_map(|basis| &basis.penalties).map(|weights| weights[column]);
                let mut penalties = Vec::from_iter(piece.penalties.iter().copied().chain(weights));
                if penalties.iter().all(|&weight| weight == 0.0) {
                    penalties.clear();
                }
                Piece { term, columns: [&piece.columns[..], &[(v, column)]].concat(), penalties }
            };
            let columns = 0..basis.map_or(1, |basis| basis.columns.len());
            pieces =
                columns.flat_map(|column| pieces.iter().map(move |piece| extended(piece, column))).collect();
        }
        pieces
    }

    /// The product of a piece's covariates at every row; 1 if it has none.
    pub(super) fn values(&self, piece: &Piece) -> Vec<f64> {
        let mut values = vec![1.0; self.variables[0].values.len()];
        for &(v, column) in &piece.columns {
            let own =
                self.by_variable.get(&v).map_or(&self.variables[v].values, |basis| &basis.columns[column]);
            values.iter_mut().zip(own).for_each(|(value, own)| *value *= own);
        }
        values
    }

    /// The name of a piece's column at these levels of its factors, last factor first.
    pub(super) fn column_name(&self, piece: &Piece, levels: &[u32]) -> String {
        let (mut levels, mut columns) = (levels.iter().rev(), piece.columns.iter());
        let part = |&v: &usize| {
            let variable @ Variable { name, levels: own, .. } = &self.variables[v];
            if !own.is_empty() {
                return format!("{name}{}", levels.next().map_or("", |&level| &own[level as usize]));
            }
            match (columns.next(), self.by_variable.get(&v).filter(|basis| basis.columns.len() > 1)) {
                (Some((_, column)), Some(_)) => {
                    format!("{name}{}{}", if variable.is_smooth() { "." } else { "" }, column + 1)
                }
                _ => name.clone(),
            }
        };
        match &piece.term.variables[..] {
            [] => "(Intercept)".into(),
            variables => Vec::from_iter(variables.iter().map(part)).join(":"),
        }
    }
}
