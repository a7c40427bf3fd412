//! The product of two small dense matrices. Library kernels use fused multiply-adds where the
//! processor has them, and so give different bits on different machines.

use super::kernels::{Lanes, keep_loop};
use super::real::{Mark, union};
use super::rows::{row_marks, rows_of};
use super::{Operation, Part, Real};
use std::ops::Range;

pub(super) struct Product {
    pub rows: usize,
    pub inner: usize,
    pub columns: usize,
}

/// total += left x right, where `right` and `total` have rows of this width. If `TRANSPOSED`,
/// `left` holds the transpose of the left factor.
struct Factors<'a, T, const TRANSPOSED: bool> {
    left: &'a [T],
    right: &'a [T],
    width: usize,
}

impl<T: Real, const TRANSPOSED: bool> Factors<'_, T, TRANSPOSED> {
    #[inline(always)]
    fn add_to(&self, total: &mut [T]) {
        let (width, rows) = (self.width, total.len() / self.width);
        if T::PACKS {
            for block in 0..rows / 4 {
                self.rows::<4>(4 * block, total);
            }
            for first in rows / 4 * 4..rows {
                self.rows::<1>(first, total);
            }
        } else if !TRANSPOSED && width >= 4 && self.right.iter().all(|x| x.is_plain()) {
            for first in 0..rows {
                self.tiles::<1, 4, true>(first, 0..width, total);
            }
        } else {
            for first in 0..rows {
                self.tiles::<1, 1, false>(first, 0..width, total);
            }
        }
    }

    /// `R` rows, in wide tiles and then narrow ones.
    #[inline(always)]
    fn rows<const R: usize>(&self, first: usize, total: &mut [T]) {
        let width = self.width;
        let wide = if width < 8 || width % 8 <= 4 { width / 8 * 8 } else { width };
        self.tiles::<R, 8, false>(first, 0..wide, total);
        if width >= 4 {
            self.tiles::<R, 4, false>(first, wide..width, total);
        } else {
            self.tiles::<R, 1, false>(first, 0..width, total);
        }
    }

    /// `R` rows, `W` columns at a time, with the sums held in registers. The last tile is moved left
    /// to fit, and adds only its new columns. If `PLAIN`, `right` carries no derivatives.
    #[inline(always)]
    fn tiles<const R: usize, const W: usize, const PLAIN: bool>(
        &self,
        first: usize,
        columns: Range<usize>,
        total: &mut [T],
    ) {
        let Factors { left, right, width } = *self;
        if columns.is_empty() {
            return;
        }
        let (inner, height) = (right.len() / width, total.len() / width);
        let mut rows = [left; R];
        for (r, row) in rows.iter_mut().enumerate().filter(|_| !TRANSPOSED) {
            *row = &left[(first + r) * inner..][..inner];
        }
        for wanted in columns.step_by(W) {
            let (at, mut sums) = (wanted.min(width - W), [Lanes::<T, W>::zero(); R]);
            for k in 0..inner {
                let lanes: &[T; W] = right[k * width + at..].first_chunk().expect("a tile lies within a row");
                let column = if TRANSPOSED { &left[k * height + first..][..R] } else { left };
                for r in 0..R {
                    let factor = if TRANSPOSED { column[r] } else { rows[r][k] };
                    for (sum, &lane) in sums[r].0.iter_mut().zip(lanes) {
                        *sum += if PLAIN { factor * lane.value() } else { lane * factor };
                    }
                }
                keep_loop();
            }
            for (r, sum) in sums.into_iter().enumerate() {
                let tile =
                    total[(first + r) * width + at..].first_chunk_mut().expect("a tile lies within a row");
                if wanted == at {
                    sum.add_to(tile);
                } else {
                    let mut own = [T::from(0.0); W];
                    sum.store(&mut own);
                    tile.iter_mut().zip(own).skip(wanted - at).for_each(|(total, own)| *total += own);
                }
            }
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
    const SKIPS_ADJOINTS: bool = true;

    fn len(&self) -> usize {
        self.rows * self.columns
    }

    /// The transpose of B.
    fn scratch(&self) -> usize {
        self.inner * self.columns
    }

    fn propagate(&self, [a, b]: [&[Mark]; 2], results: &mut [Mark]) {
        let of_b = union(b);
        for (row, of_a) in results.chunks_mut(self.columns).zip(row_marks(a, self.inner)) {
            row.fill(of_a | of_b);
        }
    }

    #[inline(always)]
    fn forward<T: Real>(&self, part: Part, [a, b]: [&[T]; 2], output: &mut [T]) {
        let (a, output) = (&a[self.rows_of_a(&part)], &mut output[part]);
        output.fill(T::from(0.0));
        Factors::<T, false> { left: a, right: b, width: self.columns }.add_to(output);
    }

    /// dA = seed B' and dB = A' seed.
    #[inline(always)]
    fn reverse<T: Real>(
        &self,
        part: Part,
        [a, b]: [&[T]; 2],
        _: &[T],
        seed: &mut [T],
        [da, db]: [&mut [T]; 2],
    ) {
        let (seed, transposed) = seed.split_at_mut(self.len());
        let (rows, seed) = (self.rows_of_a(&part), &seed[part]);
        if !da.is_empty() {
            transpose(b, self.columns, transposed);
            Factors::<T, false> { left: seed, right: transposed, width: self.inner }
                .add_to(&mut da[rows.clone()]);
        }
        if !db.is_empty() {
            Factors::<T, true> { left: &a[rows], right: seed, width: self.columns }.add_to(db);
        }
    }
}

impl Product {
    #[inline(always)]
    fn rows_of_a(&self, part: &Part) -> Range<usize> {
        let rows = rows_of(part, self.columns);
        rows.start * self.inner..rows.end * self.inner
    }
}
