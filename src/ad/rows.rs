//! Operations that combine chosen rows of matrices. [`super::Matrix`] says what each computes.

use super::kernels::{self, Total, each_lane};
use super::{Operation, Real};

#[inline(always)]
fn row<T>(cells: &[T], width: usize, index: usize) -> &[T] {
    &cells[index * width..(index + 1) * width]
}

#[inline(always)]
fn row_mut<T>(cells: &mut [T], width: usize, index: usize) -> &mut [T] {
    &mut cells[index * width..(index + 1) * width]
}

pub(super) struct Blend {
    pub height: usize,
    pub width: usize,
    pub links: Vec<[usize; 2]>,
}

impl Operation<2> for Blend {
    fn len(&self) -> usize {
        self.height * self.width
    }

    #[inline(always)]
    fn forward<T: Real>(&self, [cells, weights]: [&[T]; 2], output: &mut [T]) {
        let width = self.width;
        output.fill(T::from(0.0));
        for (&[to, from], &weight) in self.links.iter().zip(weights) {
            kernels::axpy(weight, row(cells, width, from), row_mut(output, width, to));
        }
    }

    #[inline(always)]
    fn reverse<T: Real>(
        &self,
        [cells, weights]: [&[T]; 2],
        _: &[T],
        seed: &mut [T],
        [d_cells, d_weights]: [&mut [T]; 2],
    ) {
        let width = self.width;
        for (link, &[to, from]) in self.links.iter().enumerate() {
            let (seed, cells, d_cells) =
                (row(seed, width, to), row(cells, width, from), row_mut(d_cells, width, from));
            let (weight, mut d_weight) = (weights[link], Total::zero());
            each_lane!(width, [seed, cells], [d_cells], {
                d_weight.add(seed * cells);
                (seed * weight).add_to(d_cells);
            });
            d_weights[link] += d_weight.get();
        }
    }
}

pub(super) struct RowDots {
    pub width: usize,
    pub pairs: Vec<[usize; 2]>,
}

impl Operation<2> for RowDots {
    fn len(&self) -> usize {
        self.pairs.len()
    }

    #[inline(always)]
    fn forward<T: Real>(&self, [a, b]: [&[T]; 2], output: &mut [T]) {
        let width = self.width;
        for (&[i, j], result) in self.pairs.iter().zip(output) {
            *result = kernels::dot([row(a, width, i), row(b, width, j)]);
        }
    }

    #[inline(always)]
    fn reverse<T: Real>(&self, [a, b]: [&[T]; 2], _: &[T], seed: &mut [T], [da, db]: [&mut [T]; 2]) {
        let width = self.width;
        for (&[i, j], &seed) in self.pairs.iter().zip(&*seed) {
            let (a, b) = (row(a, width, i), row(b, width, j));
            let (da, db) = (row_mut(da, width, i), row_mut(db, width, j));
            each_lane!(width, [a, b], [da, db], {
                (b * seed).add_to(da);
                (a * seed).add_to(db);
            });
        }
    }
}

pub(super) struct RowShares {
    pub width: usize,
    pub pairs: Vec<[usize; 2]>,
}

impl Operation<2> for RowShares {
    fn len(&self) -> usize {
        self.pairs.len() * self.width
    }

    /// One over each row's total.
    fn scratch(&self) -> usize {
        self.pairs.len()
    }

    #[inline(always)]
    fn forward<T: Real>(&self, [a, b]: [&[T]; 2], output: &mut [T]) {
        let width = self.width;
        let (shares, scales) = output.split_at_mut(self.len());
        for (r, &[i, j]) in self.pairs.iter().enumerate() {
            let (a, b, shares, mut total) =
                (row(a, width, i), row(b, width, j), row_mut(shares, width, r), Total::zero());
            each_lane!(width, [a, b], [shares], {
                total.add(a * b);
                (a * b).store(shares);
            });
            scales[r] = total.get().inverse();
        }
        // In a pass of its own, so that no row waits for its division.
        for (shares, &scale) in shares.chunks_exact_mut(width).zip(&*scales) {
            each_lane!(width, [], [shares], (kernels::Lanes(*shares) * scale).store(shares));
        }
    }

    /// For p = u / sum u, the adjoint of u is (seed - seed . p) / sum u.
    #[inline(always)]
    fn reverse<T: Real>(&self, [a, b]: [&[T]; 2], output: &[T], seed: &mut [T], [da, db]: [&mut [T]; 2]) {
        let width = self.width;
        let (shares, scales) = output.split_at(self.len());
        for (r, &[i, j]) in self.pairs.iter().enumerate() {
            let (seed, scale) = (row(seed, width, r), scales[r]);
            let centre = -kernels::dot([seed, row(shares, width, r)]);
            let (a, b) = (row(a, width, i), row(b, width, j));
            let (da, db) = (row_mut(da, width, i), row_mut(db, width, j));
            each_lane!(width, [seed, a, b], [da, db], {
                let du = (seed + centre) * scale;
                (du * b).add_to(da);
                (du * a).add_to(db);
            });
        }
    }
}

pub(super) struct RowMaxima {
    pub rows: usize,
    pub width: usize,
}

impl Operation<1> for RowMaxima {
    fn len(&self) -> usize {
        self.rows
    }

    #[inline(always)]
    fn forward<T: Real>(&self, [cells]: [&[T]; 1], output: &mut [T]) {
        for (row, largest) in cells.chunks(self.width).zip(output) {
            *largest = row.iter().fold(row[0], |largest, &x| largest.at_least(x));
        }
    }

    /// The whole seed goes to the first of the largest elements.
    #[inline(always)]
    fn reverse<T: Real>(&self, [cells]: [&[T]; 1], output: &[T], seed: &mut [T], [d_cells]: [&mut [T]; 1]) {
        for (r, row) in cells.chunks(self.width).enumerate() {
            let peak = row.iter().position(|x| *x == output[r]).unwrap_or(0);
            d_cells[r * self.width + peak] += seed[r];
        }
    }
}
