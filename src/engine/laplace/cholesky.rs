//! faer's sparse Cholesky factor of a matrix of fixed pattern, and the same entries of its inverse.

use crate::ad::kernels;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::amd;
use faer::sparse::linalg::cholesky::simplicial;
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};

/// The upper triangle, by columns.
struct Upper {
    starts: Vec<usize>,
    rows: Vec<usize>,
    /// Where each of the caller's entries is stored.
    places: Vec<usize>,
}

impl Upper {
    fn new(size: usize, entries: impl Iterator<Item = (usize, usize)>) -> Upper {
        let mut sorted: Vec<_> = entries.enumerate().map(|(k, (a, b))| (a.max(b), a.min(b), k)).collect();
        sorted.sort_unstable();
        let mut places = vec![0; sorted.len()];
        sorted.iter().enumerate().for_each(|(place, entry)| places[entry.2] = place);
        let starts = (0..=size).map(|column| sorted.partition_point(|entry| entry.0 < column)).collect();
        Upper { starts, rows: sorted.iter().map(|entry| entry.1).collect(), places }
    }

    fn pattern(&self) -> SymbolicSparseColMatRef<'_, usize> {
        let size = self.starts.len() - 1;
        SymbolicSparseColMatRef::new_checked(size, size, &self.starts, None, &self.rows)
    }
}

pub(super) struct Cholesky {
    /// Each variable's place in the order of elimination.
    order: Vec<usize>,
    upper: Upper,
    symbolic: simplicial::SymbolicSimplicialCholesky<usize>,
    /// L by columns, each starting with its diagonal.
    factor: Vec<f64>,
    memory: MemBuffer,
}

impl Cholesky {
    /// For these entries of one triangle, which must include the diagonal.
    pub(super) fn new(size: usize, entries: &[(usize, usize)]) -> Cholesky {
        let needs = amd::order_scratch::<usize>(size, entries.len())
            .or(simplicial::factorize_simplicial_symbolic_cholesky_scratch::<usize>(size))
            .or(simplicial::factorize_simplicial_numeric_llt_scratch::<usize, f64>(size));
        let mut memory = MemBuffer::new(needs);
        let (stack, mut order) = (MemStack::new(&mut memory), vec![0; size]);
        let natural = Upper::new(size, entries.iter().copied());
        amd::order(&mut vec![0; size], &mut order, natural.pattern(), Default::default(), stack)
            .expect("its indices fit");
        let upper = Upper::new(size, entries.iter().map(|&(a, b)| (order[a], order[b])));
        let (mut parents, mut counts) = (vec![0; size], vec![0; size]);
        let tree =
            simplicial::prefactorize_symbolic_cholesky(&mut parents, &mut counts, upper.pattern(), stack);
        let symbolic =
            simplicial::factorize_simplicial_symbolic_cholesky(upper.pattern(), tree, &counts, stack)
                .expect("its indices fit");
        Cholesky { order, upper, factor: vec![0.0; symbolic.len_val()], symbolic, memory }
    }

    /// Gives the log determinant, if the matrix of these entries is positive definite.
    pub(super) fn factorise(&mut self, entries: impl Iterator<Item = f64>) -> Option<f64> {
        let mut values = vec![0.0; self.upper.rows.len()];
        entries.zip(&self.upper.places).for_each(|(entry, &place)| values[place] = entry);
        let (matrix, stack) =
            (SparseColMatRef::new(self.upper.pattern(), &values), MemStack::new(&mut self.memory));
        simplicial::factorize_simplicial_numeric_llt(
            &mut self.factor,
            matrix,
            Default::default(),
            &self.symbolic,
            stack,
        )
        .ok()?;
        let diagonal =
            self.symbolic.col_ptr()[..self.order.len()].iter().map(|&start| kernels::ln(self.factor[start]));
        Some(2.0 * diagonal.sum::<f64>()).filter(|total| total.is_finite())
    }

    /// Where a column's diagonal is stored, and its entries below that.
    fn column(&self, j: usize) -> (usize, std::ops::Range<usize>) {
        let starts = self.symbolic.col_ptr();
        (starts[j], starts[j] + 1..starts[j + 1])
    }

    pub(super) fn solve(&self, right: &[f64]) -> Vec<f64> {
        let (rows, mut x) = (self.symbolic.row_idx(), vec![0.0; right.len()]);
        self.order.iter().zip(right).for_each(|(&place, &value)| x[place] = value);
        for j in 0..x.len() {
            let (diagonal, below) = self.column(j);
            x[j] /= self.factor[diagonal];
            below.for_each(|k| x[rows[k]] -= self.factor[k] * x[j]);
        }
        for j in (0..x.len()).rev() {
            let (diagonal, below) = self.column(j);
            x[j] = (x[j] - below.map(|k| self.factor[k] * x[rows[k]]).sum::<f64>()) / self.factor[diagonal];
        }
        self.order.iter().map(|&place| x[place]).collect()
    }

    /// These entries of the inverse Z, by Takahashi's recursion over the pattern of L:
    /// Z_ij = (delta_ij / L_jj - sum over k > j of L_kj Z_ik) / L_jj.
    pub(super) fn inverse_at(&self, entries: &[(usize, usize)]) -> Vec<f64> {
        let (rows, mut z) = (self.symbolic.row_idx(), vec![0.0; self.factor.len()]);
        let place = |a: usize, b: usize| {
            let (diagonal, below) = self.column(a.min(b));
            diagonal + rows[diagonal..below.end].partition_point(|&row| row < a.max(b))
        };
        for j in (0..self.order.len()).rev() {
            let (diagonal, below) = self.column(j);
            for i in below.clone().chain([diagonal]) {
                let own = if i == diagonal { 1.0 / self.factor[diagonal] } else { 0.0 };
                z[i] = (own
                    - below.clone().map(|k| self.factor[k] * z[place(rows[i], rows[k])]).sum::<f64>())
                    / self.factor[diagonal];
            }
        }
        entries.iter().map(|&(a, b)| z[place(self.order[a], self.order[b])]).collect()
    }
}
