//! The design matrix, by sparse rows.

use super::terms::Term;
use std::collections::BTreeMap;

/// A term, or one column of its basis, with the column of each combination of levels that has one.
pub(crate) struct Coding {
    pub term: Term,
    /// Its covariates at each event, as [`orthogonal`] gives them.
    pub covariate: Option<Vec<f64>>,
    /// The same before that, unless it is penalised and so was left alone.
    pub given: Option<Vec<f64>>,
    /// By the levels of the term's factors, last factor first.
    pub columns: BTreeMap<Vec<u32>, usize>,
}

/// Rows of (column, value).
#[derive(Default)]
pub(super) struct Rows {
    pub ends: Vec<usize>,
    pub entries: Vec<(usize, f64)>,
}

impl Rows {
    pub(super) fn push(&mut self, row: &[(usize, f64)]) {
        self.entries.extend(row);
        self.ends.push(self.entries.len());
    }

    pub(super) fn get(&self, i: usize) -> &[(usize, f64)] {
        &self.entries[i.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[i]]
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &[(usize, f64)]> {
        (0..self.ends.len()).map(|i| self.get(i))
    }
}

pub(super) fn product(row: &[(usize, f64)], coefficients: &[f64]) -> f64 {
    row.iter().map(|&(column, value)| value * coefficients[column]).sum()
}

/// The columns are the random terms', the largest term first, then the smooths' penalised ones, and then the fixed ones.
#[derive(Default)]
pub(crate) struct Design {
    pub codings: Vec<Coding>,
    pub names: Vec<String>,
    /// Each column is divided by this, to bring it near 1.
    pub scales: Vec<f64>,
    /// Each random term, with its columns.
    pub random: Vec<(Term, std::ops::Range<usize>)>,
    /// The columns that each variance penalises, with their weights: first the random terms', then the smooths'.
    pub(super) penalties: Vec<Vec<(usize, f64)>>,
    pub(super) first_fixed: usize,
    /// The knots of each covariate of each variable that has any.
    pub knots: Vec<(usize, Vec<Vec<f64>>)>,
    /// The fixed columns that the earlier ones already span, or that are empty.
    pub aliased: Vec<String>,
    pub confounding: Confounding,
    /// Each fixed coefficient of the variables as given, as weights on those of the fixed columns.
    pub(super) reported: Vec<Vec<(usize, f64)>>,
    pub(super) rows: Rows,
    /// The rows at each level of the largest random term.
    pub(super) groups: Vec<Vec<usize>>,
}

/// What the events cannot say about the years.
#[derive(Default)]
pub(crate) struct Confounding {
    /// The terms that lost a column to the year, and the names of those columns.
    pub terms: Vec<Term>,
    pub columns: Vec<String>,
    /// The levels of the year, in sets within which the index does not rest on those columns.
    pub comparable: Vec<Vec<usize>>,
    /// The interactions of the year that have a cell with no estimate of its own.
    pub incomplete: Vec<Term>,
    /// Whether the choice of the columns to drop moves a prediction that the index uses.
    pub(super) is_arbitrary: bool,
}
