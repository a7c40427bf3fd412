//! H = C'WC + P over the first so many columns of a design. The largest random term's block D is
//! diagonal, so it is eliminated, and only the rest, S = A - B'D^-1 B, is dense.

use super::matrix::{Design, Rows, product};
use super::outer::SparseRow;
use crate::ad::kernels::{axpy, ln};
use crate::engine::invert;
use nalgebra::DMatrix;

pub(super) struct NormalEquations {
    diagonal: Vec<f64>,
    /// D^-1 B, with a row for each level of that term.
    border: Rows,
    /// S^-1.
    pub inverse: DMatrix<f64>,
    pub log_determinant: f64,
}

/// A row's entries in the dense block, which has the columns from `first` up to `size`.
fn dense(row: &[(usize, f64)], first: usize, size: usize) -> &[(usize, f64)] {
    &row[usize::from(first > 0)..row.iter().rposition(|entry| entry.0 < size).map_or(0, |last| last + 1)]
}

impl NormalEquations {
    /// `precisions` is the diagonal of P, and gives the size.
    pub(super) fn new(design: &Design, weights: &[f64], precisions: &[f64]) -> Option<Self> {
        let (groups, first, size) = (&design.groups, design.diagonal(), precisions.len());
        let mut schur = DMatrix::from_diagonal(&nalgebra::DVector::from_column_slice(&precisions[first..]));
        let (cells, mut sparse) = (schur.as_mut_slice(), SparseRow::default());
        for (row, &weight) in design.rows.iter().zip(weights).filter(|own| size > first && *own.1 != 0.0) {
            sparse.set(dense(row, first, size), first).add_outer(weight, cells, size - first);
        }
        let mut entries = Vec::new();
        let (mut diagonal, mut border, mut sums) = (Vec::new(), Rows::default(), vec![0.0; size - first]);
        for (rows, precision) in groups.iter().zip(precisions) {
            let total = precision + rows.iter().map(|&i| weights[i]).sum::<f64>();
            for &i in rows.iter().filter(|_| size > first) {
                dense(design.rows.get(i), first, size)
                    .iter()
                    .for_each(|&(column, value)| sums[column - first] += weights[i] * value);
            }
            entries.clear();
            entries.extend(
                sums.iter_mut()
                    .enumerate()
                    .filter(|(_, sum)| **sum != 0.0)
                    .map(|(column, sum)| (column, std::mem::take(sum) / total)),
            );
            SparseRow::default().set(&entries, 0).add_outer(-total, cells, size - first);
            border.push(&entries);
            diagonal.push(total);
        }
        let log_determinant = invert(&mut schur)? + diagonal.iter().map(|&d| ln(d)).sum::<f64>();
        Some(NormalEquations { diagonal, border, inverse: schur, log_determinant })
    }

    pub(super) fn solve(&self, right: &[f64]) -> Vec<f64> {
        let (own, rest) = right.split_at(self.diagonal.len());
        let mut rest = rest.to_vec();
        for (row, value) in self.border.iter().zip(own) {
            row.iter().for_each(|&(column, b)| rest[column] -= b * value);
        }
        let mut solved = vec![0.0; rest.len()];
        let columns = self.inverse.as_slice().chunks(rest.len().max(1));
        columns
            .zip(rest)
            .filter(|own| own.1 != 0.0)
            .for_each(|(column, value)| axpy(value, column, &mut solved));
        let own = self
            .border
            .iter()
            .zip(own)
            .zip(&self.diagonal)
            .map(|((row, value), d)| value / d - product(row, &solved));
        own.chain(solved.iter().copied()).collect()
    }

    /// The diagonal of H^-1, and each row's leverage c' H^-1 c.
    pub(super) fn variances(&self, design: &Design) -> (Vec<f64>, Vec<f64>) {
        let (groups, first, side) = (&design.groups, design.diagonal(), self.inverse.nrows());
        let column = |j: usize| &self.inverse.as_slice()[j * side..][..side];
        let (mut variances, mut sparse) = (Vec::new(), SparseRow::default());
        let own =
            |row| sparse.set(dense(row, first, first + side), first).form(self.inverse.as_slice(), side);
        let mut leverages = Vec::from_iter(design.rows.iter().map(own));
        let mut shared = vec![0.0; side];
        for ((rows, border), d) in groups.iter().zip(self.border.iter()).zip(&self.diagonal) {
            border.iter().for_each(|&(j, _)| shared[j] = product(border, column(j)));
            let variance = 1.0 / d + product(border, &shared);
            for &i in rows {
                leverages[i] += variance
                    - 2.0
                        * dense(design.rows.get(i), first, first + side)
                            .iter()
                            .map(|&(j, value)| value * shared[j - first])
                            .sum::<f64>();
            }
            border.iter().for_each(|&(j, _)| shared[j] = 0.0);
            variances.push(variance);
        }
        variances.extend(self.inverse.diagonal().iter());
        (variances, leverages)
    }
}
