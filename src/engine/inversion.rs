//! The inverse of a dense positive definite matrix, by Cholesky's factor L.
//!
//! It is written on our kernels because the inverse starts every bootstrap trial, and so must have the
//! same bits on every machine. Each stage is products of four rows with four rows.

use crate::ad::kernels::{self, Kernel, Lanes};
use nalgebra::DMatrix;
use std::array::from_fn;

/// Inverts a symmetric matrix from its upper triangle, and gives its log determinant, if it is
/// positive definite.
pub(crate) fn invert(matrix: &mut DMatrix<f64>) -> Option<f64> {
    let n = matrix.nrows();
    let log_determinant = invert_triangle(matrix.as_mut_slice(), n, 0.0)?;
    matrix.fill_lower_triangle_with_upper_triangle();
    Some(log_determinant)
}

/// The same in one triangle, row i up to its diagonal, unless a pivot is not above the least.
pub(super) fn invert_triangle(cells: &mut [f64], n: usize, least_pivot: f64) -> Option<f64> {
    kernels::run(Invert(cells, n, least_pivot))
}

/// Rows in fours of numbers, padded with the identity. A row of block b holds fours 0 to b of L, and then
/// fours b onward of U, the transpose of L's inverse.
struct Rows {
    fours: Vec<[f64; 4]>,
    width: usize,
}

impl Rows {
    #[inline(always)]
    fn four(&mut self, row: usize, place: usize) -> &mut [f64; 4] {
        &mut self.fours[row * self.width + place]
    }

    /// The products of each row of one block with each of another, over so many fours from a place in each.
    #[inline(always)]
    fn products(&self, left: [usize; 2], right: [usize; 2], len: usize) -> [[f64; 4]; 4] {
        let rows = |[block, place]: [usize; 2]| -> [&[[f64; 4]]; 4] {
            from_fn(|r| &self.fours[(4 * block + r) * self.width + place..][..len])
        };
        let (left, right, mut sums) = (rows(left), rows(right), [[[0.0; 4]; 4]; 4]);
        // Eight sums and their operands fill the registers.
        for (left, sums) in left.as_chunks::<2>().0.iter().zip(sums.as_chunks_mut::<2>().0) {
            let mut totals = [[Lanes::<f64>::zero(); 4]; 2];
            for k in 0..len {
                let own = [Lanes(left[0][k]), Lanes(left[1][k])];
                for c in 0..4 {
                    totals[0][c] = totals[0][c] + own[0] * Lanes(right[c][k]);
                    totals[1][c] = totals[1][c] + own[1] * Lanes(right[c][k]);
                }
                kernels::keep_loop();
            }
            totals
                .as_flattened()
                .iter()
                .zip(sums.as_flattened_mut())
                .for_each(|(total, sum)| total.store(sum));
        }
        // Through memory, or the compiler would turn the loop above on its side to suit these sums.
        let sums = std::hint::black_box(&sums);
        from_fn(|r| from_fn(|c| Lanes(sums[r][c]).total()))
    }
}

/// The product of the first numbers of two fours.
#[inline(always)]
fn within(a: [f64; 4], b: [f64; 4], len: usize) -> f64 {
    (0..len).fold(0.0, |total, k| total + a[k] * b[k])
}

struct Invert<'a>(&'a mut [f64], usize, f64);

impl Kernel for Invert<'_> {
    type Output = Option<f64>;

    #[inline(always)]
    fn run(self) -> Option<f64> {
        let (Invert(cells, n, least_pivot), mut log_determinant) = (self, 0.0);
        let blocks = n.div_ceil(4);
        let (mut rows, mut per_diagonal) = (
            Rows { fours: vec![[0.0; 4]; 4 * blocks * (blocks + 1)], width: blocks + 1 },
            vec![0.0; 4 * blocks],
        );
        for a in 0..blocks {
            for b in 0..=a {
                let earlier = rows.products([a, 0], [b, 0], b);
                for (r, c) in (0..16).map(|k| (k / 4, k % 4)).filter(|&(r, c)| b < a || c <= r) {
                    let (i, j) = (4 * a + r, 4 * b + c);
                    let entry =
                        if i < n { cells[i * n + j] } else { f64::from(i == j) * (1.0 + least_pivot) };
                    let rest = entry - earlier[r][c] - within(*rows.four(i, b), *rows.four(j, b), c);
                    if i == j {
                        per_diagonal[i] = 1.0 / Some(rest).filter(|&pivot| pivot > least_pivot)?.sqrt();
                        log_determinant += if i < n { kernels::ln(rest) } else { 0.0 };
                    }
                    rows.four(i, b)[c] = rest * per_diagonal[j];
                }
            }
        }
        for b in 0..blocks {
            for a in b..blocks {
                let earlier = rows.products([a, b], [b, b + 1], a - b);
                for (r, c) in (0..16).map(|k| (k / 4, k % 4)) {
                    let (i, j) = (4 * a + r, 4 * b + c);
                    let rest =
                        f64::from(i == j) - earlier[r][c] - within(*rows.four(i, a), *rows.four(j, a + 1), r);
                    rows.four(j, a + 1)[r] = rest * per_diagonal[i];
                }
            }
        }
        // The inverse is U U'.
        for a in 0..blocks {
            for b in 0..=a {
                for (i, row) in (4 * a..n).zip(rows.products([a, a + 1], [b, a + 1], blocks - a)) {
                    (4 * b..=i).zip(row).for_each(|(j, entry)| cells[i * n + j] = entry);
                }
            }
        }
        Some(log_determinant)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_size_of_padding_gives_the_inverse_and_the_determinant() {
        for n in 0..14 {
            let root = DMatrix::from_fn(n, n, |i, j| ((3 * i + 7 * j * j) as f64).sin());
            let matrix = &root * root.transpose() + DMatrix::identity(n, n);
            let mut inverse = matrix.clone();
            assert!((invert(&mut inverse).unwrap() - matrix.determinant().ln()).abs() < 1e-10);
            assert!((inverse * &matrix - DMatrix::identity(n, n)).norm() < 1e-11);
            assert!(n == 0 || invert(&mut -matrix).is_none());
        }
    }
}
