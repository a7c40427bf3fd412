//! Sparse matrices.

use crate::ad::linear::Analysis;
use crate::ad::{Call, Real};
use std::sync::Arc;

/// A sparse matrix. Data are a `Sparse<f64>`, and [`Sparse::scaled`] makes a model's numbers of them.
///
/// ```
/// use otolith::Sparse;
///
/// let q = Sparse::symmetric(2, [(0, 0, 2.0), (1, 0, 1.0), (1, 1, 3.0)]);
/// assert_eq!(q.times(&[1.0, 1.0]), [3.0, 4.0]);
/// assert!(((q.scaled(2.0) + q.scaled(-1.0f64)).log_determinant() - 5f64.ln()).abs() < 1e-12);
/// ```
#[derive(Clone, Debug)]
pub struct Sparse<N> {
    shape: [usize; 2],
    /// In order of row and then of column, each once.
    entries: Vec<([u32; 2], N)>,
}

impl<N: Real> Sparse<N> {
    /// From its rows and columns, and entries as a row, a column and a value, counted from 0. Repeats are added up.
    #[track_caller]
    pub fn new(shape: [usize; 2], entries: impl IntoIterator<Item = (usize, usize, N)>) -> Self {
        let mut all = Vec::new();
        for (row, column, value) in entries {
            assert!(
                row < shape[0] && column < shape[1],
                "the entry ({row}, {column}) is outside the shape {shape:?}"
            );
            all.push(([row as u32, column as u32], value));
        }
        Sparse::merged(shape, all)
    }

    fn merged(shape: [usize; 2], mut entries: Vec<([u32; 2], N)>) -> Self {
        entries.sort_by_key(|&([row, column], _)| u64::from(row) << 32 | u64::from(column));
        entries.dedup_by(|later, first| (later.0 == first.0).then(|| first.1 += later.1).is_some());
        Sparse { shape, entries }
    }

    /// A symmetric matrix, from the entries of one of its triangles.
    #[track_caller]
    pub fn symmetric(size: usize, triangle: impl IntoIterator<Item = (usize, usize, N)>) -> Self {
        let (mut all, mut sides) = (Vec::new(), [false; 2]);
        for (row, column, value) in triangle {
            sides = [sides[0] | (row < column), sides[1] | (row > column)];
            all.extend(
                [(row, column, value), (column, row, value)].into_iter().take(1 + usize::from(row != column)),
            );
        }
        assert!(sides != [true; 2], "a symmetric matrix is given by one of its triangles");
        Sparse::new([size; 2], all)
    }

    /// Its rows and columns.
    pub fn shape(&self) -> [usize; 2] {
        self.shape
    }

    /// Each entry's row, column and value.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, N)> {
        self.entries.iter().map(|&([row, column], value)| (row as usize, column as usize, value))
    }

    /// The matrix times a number.
    pub fn scaled<M: Real + From<N>>(&self, factor: M) -> Sparse<M> {
        Sparse {
            shape: self.shape,
            entries: self
                .entries
                .iter()
                .map(|&(place, value)| (place, factor * <M as From<N>>::from(value)))
                .collect(),
        }
    }

    /// The transpose.
    pub fn transpose(&self) -> Self {
        Sparse::new(
            [self.shape[1], self.shape[0]],
            self.entries().map(|(row, column, value)| (column, row, value)),
        )
    }

    /// The product with a vector.
    #[track_caller]
    pub fn times<M: Real + From<N>>(&self, vector: &[M]) -> Vec<M> {
        assert_eq!(vector.len(), self.shape[1], "the vector needs an element for each column");
        let mut product = vec![<M as From<f64>>::from(0.0); self.shape[0]];
        self.entries()
            .for_each(|(row, column, value)| product[row] += vector[column] * <M as From<N>>::from(value));
        product
    }

    /// The product with another sparse matrix.
    #[track_caller]
    pub fn product(&self, right: &Sparse<N>) -> Self {
        assert_eq!(
            self.shape[1], right.shape[0],
            "the left matrix needs a column for each row of the right one"
        );
        let start = |row: u32| right.entries.partition_point(|entry| entry.0[0] < row);
        let terms = self.entries.iter().flat_map(|&([i, k], a)| {
            right.entries[start(k)..start(k + 1)].iter().map(move |&([_, j], b)| ([i, j], a * b))
        });
        Sparse::merged([self.shape[0], right.shape[1]], terms.collect())
    }

    /// The pattern and the values of the lower triangle, with every entry of the diagonal.
    #[track_caller]
    pub(super) fn lower(&self) -> (Arc<Analysis>, Vec<N>) {
        let count = |side| self.entries.iter().filter(|([row, column], _)| row.cmp(column) == side).count();
        assert!(
            self.shape[0] == self.shape[1]
                && count(std::cmp::Ordering::Less) == count(std::cmp::Ordering::Greater),
            "the matrix must be symmetric"
        );
        let diagonal = (0..self.shape[0] as u32).map(|k| ([k, k], N::from(0.0)));
        let lower = Sparse::merged(
            self.shape,
            self.entries.iter().copied().filter(|([row, column], _)| row >= column).chain(diagonal).collect(),
        );
        let (pattern, values) = lower.entries.into_iter().unzip();
        (Analysis::new(self.shape[0], pattern), values)
    }

    /// The log determinant of a symmetric matrix. NaN unless it is positive definite.
    #[track_caller]
    pub fn log_determinant(&self) -> N {
        let (pattern, values) = self.lower();
        N::call(&Call::LogDeterminant(pattern), &values)[0]
    }

    /// The x that this symmetric, positive definite matrix takes to `right`.
    #[track_caller]
    pub fn solve(&self, right: &[N]) -> Vec<N> {
        assert_eq!(right.len(), self.shape[0], "the vector needs an element for each row");
        let (pattern, values) = self.lower();
        N::call(&Call::Solve(pattern), &[&values, right].concat())
    }
}

impl<N: Real> std::ops::Add for Sparse<N> {
    type Output = Self;
    #[track_caller]
    fn add(self, other: Self) -> Self {
        assert_eq!(self.shape, other.shape, "the matrices differ in shape");
        Sparse::merged(self.shape, [self.entries, other.entries].concat())
    }
}
