//! Matrices stored by rows, and their operations.

use super::product::Product;
use super::rows::{Blend, RowDots, RowMaxima, RowShares};
use super::{Array, Real, Rule};

#[derive(Clone, Debug, Default)]
pub(crate) struct Matrix<N> {
    /// The length of a row; at least 1.
    pub(crate) width: usize,
    pub(crate) cells: Array<N>,
}

impl<N: Real> Matrix<N> {
    pub(crate) fn new(width: usize, cells: Array<N>) -> Self {
        assert!(cells.len().is_multiple_of(width), "the last row is short");
        Matrix { width, cells }
    }

    pub(crate) fn from_rows<R: std::ops::Deref<Target = [N]>>(
        width: usize,
        rows: impl IntoIterator<Item = R>,
    ) -> Self {
        let mut cells = Vec::new();
        for row in rows {
            assert_eq!(row.len(), width);
            cells.extend_from_slice(&row);
        }
        Matrix::new(width, Array(cells))
    }

    /// The same matrix in one piece, so that the tape gathers its rows once and not for each use.
    pub(crate) fn packed(self) -> Self {
        Matrix::new(self.width, Array(N::pack(self.cells.0)))
    }

    pub(crate) fn height(&self) -> usize {
        self.cells.len() / self.width
    }

    pub(crate) fn row(&self, index: usize) -> &[N] {
        &self.cells[index * self.width..][..self.width]
    }

    pub(crate) fn rows(&self) -> impl Iterator<Item = &[N]> {
        self.cells.chunks(self.width)
    }

    pub(crate) fn map(&self, rule: impl Rule<1>) -> Self {
        Matrix::new(self.width, self.cells.map(rule))
    }

    pub(crate) fn transposed(&self) -> Self {
        Matrix::new(
            self.height(),
            (0..self.width).flat_map(|column| self.rows().map(move |row| row[column])).collect(),
        )
        .packed()
    }

    /// The matrix product.
    pub(crate) fn times(&self, right: &Self) -> Self {
        assert_eq!(self.width, right.height());
        let product = Product { rows: self.height(), inner: self.width, columns: right.width };
        Matrix::new(right.width, Array(N::apply(product, [&self.cells, &right.cells])))
    }

    /// `height` weighted sums of rows. Each link (to, from) adds its weight times row `from`
    /// to row `to` of the result.
    pub(crate) fn blend(&self, height: usize, links: Vec<[usize; 2]>, weights: &[N]) -> Self {
        assert_eq!(links.len(), weights.len());
        let blend = Blend { height, width: self.width, links };
        Matrix::new(self.width, Array(N::apply(blend, [&self.cells, weights])))
    }

    /// For each pair (i, j), the dot product of row i and `other`'s row j.
    pub(crate) fn row_dots(&self, other: &Self, pairs: Vec<[usize; 2]>) -> Array<N> {
        assert_eq!(self.width, other.width);
        Array(N::apply(RowDots { width: self.width, pairs }, [&self.cells, &other.cells]))
    }

    /// For each pair (i, j), row i times `other`'s row j, scaled to sum to 1.
    pub(crate) fn row_shares(&self, other: &Self, pairs: Vec<[usize; 2]>) -> Self {
        self.floored_row_shares(other, pairs, 0.0)
    }

    /// [`Matrix::row_shares`], with `floor` added to each total.
    pub(crate) fn floored_row_shares(&self, other: &Self, pairs: Vec<[usize; 2]>, floor: f64) -> Self {
        assert_eq!(self.width, other.width);
        let shares = RowShares { width: self.width, floor, pairs };
        Matrix::new(self.width, Array(N::apply(shares, [&self.cells, &other.cells])))
    }

    /// The largest element of each row.
    pub(crate) fn row_maxima(&self) -> Array<N> {
        Array(N::apply(RowMaxima { rows: self.height(), width: self.width }, [&self.cells]))
    }
}
