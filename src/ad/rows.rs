//! Operations that combine chosen rows of matrices. [`super::Matrix`] says what each computes.

use super::kernels::{self, Lanes, each_lane};
use super::{Operation, Real};

#[inline(always)]
fn row<T>(cells: &[T], width: usize, index: usize) -> &[T] {
    &cells[index * width..][..width]
}

#[inline(always)]
fn row_mut<T>(cells: &mut [T], width: usize, index: usize) -> &mut [T] {
    &mut cells[index * width..][..width]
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
            let seed = row(seed, width, to);
            d_weights[link] += kernels::dot([seed, row(cells, width, from)]);
            kernels::axpy(weights[link], seed, row_mut(d_cells, width, from));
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
            each_lane!(width, |at, W| {
                let seed = Lanes::<T, W>::splat(seed);
                (seed * Lanes::load(b, at)).add_to(da, at);
                (seed * Lanes::load(a, at)).add_to(db, at);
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
        for (&[i, j], scale) in self.pairs.iter().zip(&mut *scales) {
            *scale = kernels::dot([row(a, width, i), row(b, width, j)]).inverse();
        }
        for (r, &[i, j]) in self.pairs.iter().enumerate() {
            let (a, b, scale) = (row(a, width, i), row(b, width, j), scales[r]);
            let shares = row_mut(shares, width, r);
            each_lane!(width, |at, W| {
                (Lanes::<T, W>::load(a, at) * Lanes::load(b, at) * Lanes::splat(scale)).store(shares, at)
            });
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
            each_lane!(width, |at, W| {
                let du = (Lanes::<T, W>::load(seed, at) + Lanes::splat(centre)) * Lanes::splat(scale);
                (du * Lanes::load(b, at)).add_to(da, at);
                (du * Lanes::load(a, at)).add_to(db, at);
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
