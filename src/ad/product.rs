//! The product of two small dense matrices. Library kernels use fused multiply-adds where the
//! processor has them, and so give different bits on different machines.

use super::kernels::{Lanes, keep_loop};
use super::{Operation, Real};

pub(super) struct Product {
    pub rows: usize,
    pub inner: usize,
    pub columns: usize,
}

/// total += left x right, where `right` and `total` have rows of this width.
#[inline(always)]
fn accumulate<T: Real>(left: &[T], right: &[T], width: usize, total: &mut [T]) {
    let (rows, inner) = (total.len() / width, right.len() / width);
    let mut first = 0;
    if T::PACKS && width >= 8 {
        while first + 4 <= rows {
            tiles::<T, 4, 8>(&left[first * inner..], right, [inner, width], &mut total[first * width..]);
            first += 4;
        }
        for first in first..rows {
            tiles::<T, 1, 8>(&left[first * inner..], right, [inner, width], &mut total[first * width..]);
        }
    } else {
        for first in first..rows {
            tiles::<T, 1, 1>(&left[first * inner..], right, [inner, width], &mut total[first * width..]);
        }
    }
}

/// The first `R` rows of [`accumulate`], `W` columns at a time, with the sums held in registers.
/// The last tile is moved left to fit, and adds only its new columns.
#[inline(always)]
fn tiles<T: Real, const R: usize, const W: usize>(
    left: &[T],
    right: &[T],
    [inner, width]: [usize; 2],
    total: &mut [T],
) {
    let mut rows = [left; R];
    for (r, row) in rows.iter_mut().enumerate() {
        *row = &left[r * inner..][..inner];
    }
    for wanted in (0..width).step_by(W) {
        let at = wanted.min(width - W);
        let (mut sums, mut below) = ([Lanes::<T, W>::zero(); R], &right[at..]);
        for k in 0..inner {
            let lanes = Lanes(*below.first_chunk().expect("the tile lies within the row"));
            for (sum, row) in sums.iter_mut().zip(rows) {
                *sum = *sum + lanes * row[k];
            }
            below = &below[width.min(below.len())..];
            keep_loop();
        }
        for (r, sum) in sums.into_iter().enumerate() {
            let (tile, mut own) = (&mut total[r * width + at..][..W], [T::from(0.0); W]);
            sum.store(&mut own);
            own[..wanted - at].fill(T::from(0.0));
            Lanes(own).add_to(tile.first_chunk_mut().expect("the slice is a tile"));
        }
    }
}

#[inline(always)]
fn transpose<T: Real>(cells: &[T], width: usize, transposed: &mut [T]) {
    for (j, column) in transposed.chunks_exact_mut(cells.len() / width).enumerate() {
        for (to, row) in column.iter_mut().zip(cells.chunks_exact(width)) {
            *to = row[j];
        }
    }
}

impl Operation<2> for Product {
    fn len(&self) -> usize {
        self.rows * self.columns
    }

    /// The two transposes.
    fn scratch(&self) -> usize {
        self.inner * (self.rows + self.columns)
    }

    #[inline(always)]
    fn forward<T: Real>(&self, [a, b]: [&[T]; 2], output: &mut [T]) {
        let output = &mut output[..self.len()];
        output.fill(T::from(0.0));
        accumulate(a, b, self.columns, output);
    }

    /// dA = seed B' and dB = A' seed.
    #[inline(always)]
    fn reverse<T: Real>(&self, [a, b]: [&[T]; 2], _: &[T], seed: &mut [T], [da, db]: [&mut [T]; 2]) {
        let (seed, scratch) = seed.split_at_mut(self.len());
        let (a_transposed, b_transposed) = scratch.split_at_mut(a.len());
        transpose(a, self.inner, a_transposed);
        transpose(b, self.columns, b_transposed);
        for (left, right, width, total) in
            [(&*seed, &*b_transposed, self.inner, da), (a_transposed, seed, self.columns, db)]
        {
            accumulate(left, right, width, total);
        }
    }
}
