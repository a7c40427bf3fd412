//! Linear algebra as single nodes, whose adjoints are matrix formulas. Matrices are stored by rows.

use super::Analysis;
use crate::ad::kernels::{axpy, dot};
use crate::ad::{Matrix, Operation, Part, Real};
use std::sync::Arc;

/// The inverse of a matrix, and then the logarithm of its determinant's size. With an analysis the matrix is
/// positive definite, and only its lower triangle is read.
pub(in crate::ad) struct Inverse(pub usize, pub Option<Arc<Analysis>>);

/// Gauss-Jordan elimination with partial pivoting.
fn invert_any<T: Real>(size: usize, matrix: &[T], inverse: &mut [T]) -> T {
    let unit = |i: usize| (0..size).map(move |j| T::from(f64::from(i == j)));
    let mut rows = Vec::from_iter(
        matrix.chunks(size).enumerate().map(|(i, row)| Vec::from_iter(row.iter().copied().chain(unit(i)))),
    );
    let mut log_determinant = T::from(0.0);
    for j in 0..size {
        // A pivot changes only for one ten times as large, so that a recording seldom needs to change.
        let best = (j + 1..size)
            .fold(j, |best, i| if rows[i][j].abs() > rows[best][j].abs() * 10.0 { i } else { best });
        rows.swap(j, best);
        let pivot = rows[j][j];
        let scaled = Vec::from_iter(rows[j].iter().map(|&entry| entry / pivot));
        rows.iter_mut().for_each(|row| axpy(-row[j], &scaled, row));
        rows[j] = scaled;
        log_determinant += pivot.abs().ln();
    }
    inverse.chunks_mut(size).zip(rows).for_each(|(own, row)| own.copy_from_slice(&row[size..]));
    log_determinant
}

impl Operation<1> for Inverse {
    const IS_LARGE: bool = true;

    fn len(&self) -> usize {
        self.0 * self.0 + 1
    }

    fn forward<T: Real>(&self, _: Part, [matrix]: [&[T]; 1], output: &mut [T]) {
        let (size, (inverse, last)) = (self.0, output.split_at_mut(matrix.len()));
        let Some(analysis) = &self.1 else { return last[0] = invert_any(size, matrix, inverse) };
        let places = || analysis.entries.iter().map(|entry| entry.map(|k| k as usize));
        let lower = Vec::from_iter(places().map(|[i, j]| matrix[i * size + j]));
        let mut found = lower.clone();
        last[0] = analysis.invert(&lower, &mut found);
        places()
            .zip(found)
            .for_each(|([i, j], entry)| (inverse[i * size + j], inverse[j * size + i]) = (entry, entry));
    }

    /// For Y = A^-1, dA' = seed of ln det Y - Y seed' Y.
    fn reverse<T: Real>(
        &self,
        _: Part,
        _: [&[T]; 1],
        output: &[T],
        seed: &mut [T],
        [adjoint]: [&mut [T]; 1],
    ) {
        let (size, cells) = (self.0, self.0 * self.0);
        let (inverse, of_inverse) =
            (Matrix::new(size, output[..cells].into()), (0..cells).map(|k| seed[k % size * size + k / size]));
        let through = inverse.times(&Matrix::new(size, of_inverse.collect())).times(&inverse);
        for (k, (&own, &through)) in inverse.cells.iter().zip(through.cells.iter()).enumerate() {
            let (i, j) = (k % size, k / size);
            adjoint[if self.1.is_some() { i.max(j) * size + i.min(j) } else { i * size + j }] +=
                seed[cells] * own - through;
        }
    }
}

/// The lower Cholesky factor, from the lower triangle.
pub(in crate::ad) struct Cholesky(pub usize);

impl Operation<1> for Cholesky {
    const IS_LARGE: bool = true;

    fn len(&self) -> usize {
        self.0 * self.0
    }

    fn forward<T: Real>(&self, _: Part, [matrix]: [&[T]; 1], factor: &mut [T]) {
        let n = self.0;
        for (i, j) in (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let rest = matrix[i * n + j] - dot([&factor[i * n..][..j], &factor[j * n..][..j]]);
            factor[i * n + j] = if i == j { rest.sqrt() } else { rest / factor[j * n + j] };
        }
    }

    /// The same steps, backward (Smith 1995).
    fn reverse<T: Real>(
        &self,
        _: Part,
        _: [&[T]; 1],
        factor: &[T],
        seed: &mut [T],
        [adjoint]: [&mut [T]; 1],
    ) {
        let n = self.0;
        for (i, j) in (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))).rev() {
            let of_rest = seed[i * n + j] / factor[j * n + j] * if i == j { 0.5 } else { 1.0 };
            adjoint[i * n + j] += of_rest;
            seed[j * n + j] -= of_rest * factor[i * n + j];
            axpy(-of_rest, &factor[j * n..][..j], &mut seed[i * n..][..j]);
            axpy(-of_rest, &factor[i * n..][..j], &mut seed[j * n..][..j]);
        }
    }
}

/// The log determinant of a sparse positive definite matrix, from the entries of one triangle.
pub(in crate::ad) struct LogDeterminant(pub Arc<Analysis>);

impl Operation<1> for LogDeterminant {
    const IS_LARGE: bool = true;

    fn len(&self) -> usize {
        1
    }

    /// The inverse at those entries, which is the derivative.
    fn scratch(&self) -> usize {
        self.0.entries.len()
    }

    fn forward<T: Real>(&self, _: Part, [entries]: [&[T]; 1], output: &mut [T]) {
        output[0] = self.0.invert(entries, &mut output[1..]);
    }

    fn reverse<T: Real>(
        &self,
        _: Part,
        _: [&[T]; 1],
        output: &[T],
        seed: &mut [T],
        [adjoint]: [&mut [T]; 1],
    ) {
        for ((adjoint, &inverse), [i, j]) in adjoint.iter_mut().zip(&output[1..]).zip(&self.0.entries) {
            *adjoint += seed[0] * inverse * if i == j { 1.0 } else { 2.0 };
        }
    }
}

/// The x with A x = b, from one triangle of a sparse positive definite A and then b.
pub(in crate::ad) struct Solve(pub Arc<Analysis>);

impl Operation<1> for Solve {
    const IS_LARGE: bool = true;

    fn len(&self) -> usize {
        self.0.size
    }

    fn forward<T: Real>(&self, _: Part, [inputs]: [&[T]; 1], x: &mut [T]) {
        let (entries, right) = inputs.split_at(self.0.entries.len());
        x.copy_from_slice(right);
        self.0.solve(entries, x);
    }

    /// db = A^-1 seed, and dA = -db x'.
    fn reverse<T: Real>(
        &self,
        _: Part,
        [inputs]: [&[T]; 1],
        x: &[T],
        seed: &mut [T],
        [adjoint]: [&mut [T]; 1],
    ) {
        let (of_entries, of_right) = adjoint.split_at_mut(self.0.entries.len());
        self.0.solve(&inputs[..of_entries.len()], seed);
        axpy(T::from(1.0), seed, of_right);
        for (adjoint, [i, j]) in
            of_entries.iter_mut().zip(self.0.entries.iter().map(|entry| entry.map(|k| k as usize)))
        {
            *adjoint -= (seed[i] * x[j] + seed[j] * x[i]) * if i == j { 0.5 } else { 1.0 };
        }
    }
}
