//! Which fixed columns of a design the others span, and what that leaves unknown of the index.

use super::matrix::{Confounding, Design, product};
use super::terms::{Term, Variable, YEAR};
use crate::ad::kernels::{axpy, dot};
use crate::engine::mean;

/// Columns are near 1 in size, so a smaller weight in a combination of them is rounding error.
const NO_WEIGHT: f64 = 1e-6;

/// Cholesky's factor L of X'X over the fixed columns, by rows. A column that earlier ones span has
/// an infinite pivot, which leaves it out of every solution.
pub(super) struct Cholesky {
    size: usize,
    lower: Vec<f64>,
}

impl Cholesky {
    pub(super) fn new(design: &Design) -> Cholesky {
        let (first, size) = (design.fixed().start, design.fixed().len());
        let mut lower = vec![0.0; size * size];
        for row in design.fixed_rows() {
            for (k, &(i, a)) in row.iter().enumerate() {
                row[..=k].iter().for_each(|&(j, b)| lower[(i - first) * size + j - first] += a * b);
            }
        }
        for i in 0..size {
            let (above, row) = lower.split_at_mut(i * size);
            for j in 0..i {
                row[j] = (row[j] - dot([&row[..j], &above[j * size..]])) / above[j * size + j];
            }
            let pivot = row[i] - dot([&row[..i], &row[..i]]);
            row[i] = if pivot > 1e-11 * row[i] { pivot.sqrt() } else { f64::INFINITY };
        }
        Cholesky { size, lower }
    }

    /// A row of L before its diagonal, and its pivot.
    fn row(&self, i: usize) -> (&[f64], f64) {
        (&self.lower[i * self.size..][..i], self.lower[i * self.size + i])
    }

    pub(super) fn is_aliased(&self, column: usize) -> bool {
        self.row(column).1.is_infinite()
    }

    /// Solves L'b = y over the first columns, as many as y has.
    fn back_substitute(&self, mut y: Vec<f64>) -> Vec<f64> {
        for i in (0..y.len()).rev() {
            let (row, pivot) = self.row(i);
            y[i] /= pivot;
            axpy(-y[i], row, &mut y[..i]);
        }
        y
    }

    /// The regression of a vector v on the first columns, from X'v.
    pub(super) fn regress(&self, mut cross: Vec<f64>) -> Vec<f64> {
        for i in 0..cross.len() {
            let (row, pivot) = self.row(i);
            cross[i] = (cross[i] - dot([row, &cross[..i]])) / pivot;
        }
        self.back_substitute(cross)
    }

    /// The weights under which an aliased column and those before it sum to zero at every event.
    fn null_vector(&self, column: usize) -> Vec<f64> {
        let mut weights = self.back_substitute(self.row(column).0.to_vec());
        weights.push(-1.0);
        weights.resize(self.size, 0.0);
        weights
    }
}

fn add_once(terms: &mut Vec<Term>, term: &Term) {
    if !terms.contains(term) {
        terms.push(term.clone());
    }
}

impl Confounding {
    /// Notes a column that is zero at every event.
    pub(super) fn note_empty(&mut self, term: &Term, variables: &[Variable]) {
        if term.has_year(variables) {
            add_once(&mut self.incomplete, term);
        }
    }

    /// Any multiple of a null vector can be added to the coefficients and fit as well. The index
    /// is unknown wherever that would move it. `design` still has its aliased columns.
    pub(super) fn note_aliased(
        &mut self,
        design: &Design,
        cholesky: &Cholesky,
        variables: &[Variable],
        events: &[usize],
    ) {
        let (first, owners) = (design.fixed().start, design.owners());
        let year_columns = design.year_columns(variables);
        self.comparable = vec![(0..year_columns.len()).collect()];
        // One mixture of all the null vectors stands for them at the events outside the fit.
        let mut mixture = None;
        for column in (0..cholesky.size).filter(|&column| cholesky.is_aliased(column)) {
            let weights = cholesky.null_vector(column);
            let mixture = mixture.get_or_insert_with(|| vec![0.0; design.names.len()]);
            axpy((2.0 + column as f64).sqrt(), &weights, &mut mixture[first..]);
            let involved =
                owners[first..].iter().zip(&weights).filter(|(_, weight)| weight.abs() > NO_WEIGHT);
            let mut interactions = involved
                .map(|(coding, _)| &coding.term)
                .filter(|term| term.has_year(variables) && !term.is_year());
            if let Some(interaction) = interactions.next_back() {
                add_once(&mut self.incomplete, interaction);
                self.is_arbitrary = true;
                continue;
            }
            let shift = |year: usize| year_columns[year].map_or(0.0, |column| weights[column - first]);
            if (0..year_columns.len()).any(|year| (shift(year) - shift(0)).abs() > NO_WEIGHT) {
                add_once(&mut self.terms, &owners[first + column].term);
                self.columns.push(design.names[first + column].clone());
                self.comparable = self.comparable.iter().flat_map(|years| split(years, shift)).collect();
                self.is_arbitrary = true;
            }
        }
        let (Some(mixture), mut row) = (mixture, Vec::new()) else { return };
        let mut outside = (0..variables[0].values.len()).filter(|event| events.binary_search(event).is_err());
        self.is_arbitrary |= outside.any(|event| {
            row.clear();
            design.row(variables, event, None, |_| true, &mut row);
            product(&row, &mixture).abs() > NO_WEIGHT
        });
    }
}

/// The years in sets that have the same shift.
fn split(years: &[usize], shift: impl Fn(usize) -> f64) -> Vec<Vec<usize>> {
    let mut years = years.to_vec();
    years.sort_by(|&a, &b| shift(a).total_cmp(&shift(b)));
    years.chunk_by(|&a, &b| shift(b) - shift(a) <= NO_WEIGHT).map(<[usize]>::to_vec).collect()
}

/// The share of a covariate's variance over these events that lies within years, which is all that
/// tells its effect from the year's.
pub(crate) fn share_within_years(variables: &[Variable], covariate: usize, events: &[usize]) -> f64 {
    let mut by_year = vec![Vec::new(); variables[YEAR].levels.len()];
    for &event in events {
        by_year[variables[YEAR].values[event] as usize].push(variables[covariate].values[event]);
    }
    let squares = |values: &Vec<f64>| {
        let centre = mean(values);
        values.iter().map(|value| (value - centre).powi(2)).sum::<f64>()
    };
    by_year.iter().map(squares).sum::<f64>() / squares(&by_year.concat())
}
