//! The product of two small dense matrices. Library kernels use fused multiply-adds where the
//! processor has them, and so give different bits on different machines.

use super::kernels::{Lanes, each_lane};
use super::{Operation, Real};

pub(super) struct Product {
    pub rows: usize,
    pub inner: usize,
    pub columns: usize,
}

/// A matrix whose element (i, k) is at i * steps[0] + k * steps[1].
#[derive(Clone, Copy)]
struct Strided<'a, T> {
    cells: &'a [T],
    steps: [usize; 2],
}

/// total += left x right, where `right` and `total` have rows of this width. Four rows at a time
/// share each load from `right`, and keep four sums in flight.
#[inline(always)]
fn accumulate<T: Real>(left: Strided<T>, right: &[T], width: usize, total: &mut [T]) {
    #[inline(always)]
    fn block<T: Real, const R: usize>(
        left: Strided<T>,
        first: usize,
        right: &[T],
        width: usize,
        total: &mut [T],
    ) {
        each_lane!(width, |at, W| {
            let mut sums = [Lanes::<T, W>::zero(); R];
            let (mut position, mut start) = (first * left.steps[0], at);
            while start + W <= right.len() {
                let lanes = Lanes::load(right, start);
                for (r, sum) in sums.iter_mut().enumerate() {
                    *sum = *sum + Lanes::splat(left.cells[position + r * left.steps[0]]) * lanes;
                }
                position += left.steps[1];
                start += width;
            }
            for (r, sum) in sums.into_iter().enumerate() {
                sum.add_to(total, (first + r) * width + at);
            }
        });
    }
    let (rows, mut first) = (total.len() / width, 0);
    while first + 4 <= rows {
        block::<T, 4>(left, first, right, width, total);
        first += 4;
    }
    for first in first..rows {
        block::<T, 1>(left, first, right, width, total);
    }
}

impl Operation<2> for Product {
    fn len(&self) -> usize {
        self.rows * self.columns
    }

    /// The transpose of the right-hand matrix.
    fn scratch(&self) -> usize {
        self.inner * self.columns
    }

    #[inline(always)]
    fn forward<T: Real>(&self, [a, b]: [&[T]; 2], output: &mut [T]) {
        let output = &mut output[..self.len()];
        output.fill(T::from(0.0));
        accumulate(Strided { cells: a, steps: [self.inner, 1] }, b, self.columns, output);
    }

    /// dA = seed B' and dB = A' seed.
    #[inline(always)]
    fn reverse<T: Real>(&self, [a, b]: [&[T]; 2], _: &[T], seed: &mut [T], [da, db]: [&mut [T]; 2]) {
        let (seed, transposed) = seed.split_at_mut(self.len());
        for (k, row) in b.chunks(self.columns).enumerate() {
            for (j, &x) in row.iter().enumerate() {
                transposed[j * self.inner + k] = x;
            }
        }
        let by_rows = Strided { cells: seed, steps: [self.columns, 1] };
        let by_columns = Strided { cells: a, steps: [1, self.inner] };
        for (left, right, width, total) in
            [(by_rows, &*transposed, self.inner, da), (by_columns, seed, self.columns, db)]
        {
            accumulate(left, right, width, total);
        }
    }
}
