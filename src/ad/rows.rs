//! Operations that combine chosen rows of matrices. [`super::Matrix`] says what each computes.

use super::kernels::{self, Total, each_lane};
use super::real::{Mark, union};
use super::{Operation, Part, Real};
use std::ops::Range;

#[inline(always)]
fn row<T>(cells: &[T], width: usize, index: usize) -> &[T] {
    &cells[index * width..(index + 1) * width]
}

#[inline(always)]
fn row_mut<T>(cells: &mut [T], width: usize, index: usize) -> &mut [T] {
    &mut cells[index * width..(index + 1) * width]
}

#[inline(always)]
pub(super) fn rows_of(part: &Part, width: usize) -> Range<usize> {
    part.start / width..part.end / width
}

pub(super) fn row_marks(cells: &[Mark], width: usize) -> Vec<Mark> {
    cells.chunks(width).map(union).collect()
}

/// The mark of each pair of rows.
fn pair_marks(inputs: [&[Mark]; 2], width: usize, pairs: &[[usize; 2]]) -> impl Iterator<Item = Mark> {
    let [a, b] = inputs.map(|cells| row_marks(cells, width));
    pairs.iter().map(move |&[i, j]| a[i] | b[j])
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

    fn propagate(&self, [cells, weights]: [&[Mark]; 2], results: &mut [Mark]) {
        let (of_cells, mut rows) = (row_marks(cells, self.width), vec![0; self.height]);
        self.links.iter().zip(weights).for_each(|(&[to, from], weight)| rows[to] |= of_cells[from] | weight);
        results.chunks_mut(self.width).zip(rows).for_each(|(row, mark)| row.fill(mark));
    }

    #[inline(always)]
    fn forward<T: Real>(&self, part: Part, [cells, weights]: [&[T]; 2], output: &mut [T]) {
        let (width, rows) = (self.width, rows_of(&part, self.width));
        output[part].fill(T::from(0.0));
        for (&[to, from], &weight) in self.links.iter().zip(weights) {
            if rows.contains(&to) {
                kernels::axpy(weight, row(cells, width, from), row_mut(output, width, to));
            }
        }
    }

    #[inline(always)]
    fn reverse<T: Real>(
        &self,
        part: Part,
        [cells, weights]: [&[T]; 2],
        _: &[T],
        seed: &mut [T],
        [d_cells, d_weights]: [&mut [T]; 2],
    ) {
        let (width, rows) = (self.width, rows_of(&part, self.width));
        for (link, &[to, from]) in self.links.iter().enumerate() {
            if !rows.contains(&to) {
                continue;
            }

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

    fn propagate(&self, inputs: [&[Mark]; 2], results: &mut [Mark]) {
        results
            .iter_mut()
            .zip(pair_marks(inputs, self.width, &self.pairs))
            .for_each(|(result, mark)| *result = mark);
    }

    #[inline(always)]
    fn forward<T: Real>(&self, part: Part, [a, b]: [&[T]; 2], output: &mut [T]) {
        let width = self.width;
        for (&[i, j], result) in self.pairs[part.clone()].iter().zip(&mut output[part]) {
            *result = kernels::dot([row(a, width, i), row(b, width, j)]);
        }
    }

    #[inline(always)]
    fn reverse<T: Real>(
        &self,
        part: Part,
        [a, b]: [&[T]; 2],
        _: &[T],
        seed: &mut [T],
        [da, db]: [&mut [T]; 2],
    ) {
        let width = self.width;
        for (&[i, j], &seed) in self.pairs[part.clone()].iter().zip(&seed[part]) {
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
    /// Added to each total.
    pub floor: f64,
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

    fn propagate(&self, inputs: [&[Mark]; 2], results: &mut [Mark]) {
        let marks = pair_marks(inputs, self.width, &self.pairs);
        results.chunks_mut(self.width).zip(marks).for_each(|(row, mark)| row.fill(mark));
    }

    #[inline(always)]
    fn forward<T: Real>(&self, part: Part, [a, b]: [&[T]; 2], output: &mut [T]) {
        let (width, rows) = (self.width, rows_of(&part, self.width));
        let (shares, scales) = output.split_at_mut(self.len());
        for r in rows.clone() {
            let [i, j] = self.pairs[r];
            let (a, b, shares, mut total) =
                (row(a, width, i), row(b, width, j), row_mut(shares, width, r), Total::zero());
            each_lane!(width, [a, b], [shares], {
                total.add(a * b);
                (a * b).store(shares);
            });
            scales[r] = (total.get() + self.floor).inverse();
        }
        // In a pass of its own, so that no row waits for its division.
        for (shares, &scale) in shares[part].chunks_exact_mut(width).zip(&scales[rows]) {
            each_lane!(width, [], [shares], (kernels::Lanes(*shares) * scale).store(shares));
        }
    }

    /// For p = u / sum u, the adjoint of u is (seed - seed . p) / sum u.
    #[inline(always)]
    fn reverse<T: Real>(
        &self,
        part: Part,
        [a, b]: [&[T]; 2],
        output: &[T],
        seed: &mut [T],
        [da, db]: [&mut [T]; 2],
    ) {
        let width = self.width;
        let (shares, scales) = output.split_at(self.len());
        for r in rows_of(&part, width) {
            let ([i, j], seed, scale) = (self.pairs[r], row(seed, width, r), scales[r]);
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

    fn propagate(&self, [cells]: [&[Mark]; 1], results: &mut [Mark]) {
        results.copy_from_slice(&row_marks(cells, self.width));
    }

    #[inline(always)]
    fn forward<T: Real>(&self, part: Part, [cells]: [&[T]; 1], output: &mut [T]) {
        for r in part {
            output[r] =
                row(cells, self.width, r).iter().fold(cells[r * self.width], |peak, &cell| peak.max(cell));
        }
    }

    #[inline(always)]
    fn reverse<T: Real>(
        &self,
        part: Part,
        [cells]: [&[T]; 1],
        _: &[T],
        seed: &mut [T],
        [d_cells]: [&mut [T]; 1],
    ) {
        for r in part {
            d_cells[self.peak(cells, r)] += seed[r];
        }
    }
}

impl RowMaxima {
    /// The place of the first of a row's largest elements.
    #[inline(always)]
    fn peak<T: Real>(&self, cells: &[T], row: usize) -> usize {
        let places = row * self.width..(row + 1) * self.width;
        places.fold(row * self.width, |peak, k| if cells[peak] < cells[k] { k } else { peak })
    }
}

pub(super) struct Regroup {
    pub len: usize,
    pub targets: Vec<u32>,
}

impl Operation<1> for Regroup {
    const IS_LARGE: bool = true;

    fn len(&self) -> usize {
        self.len
    }

    fn propagate(&self, [cells]: [&[Mark]; 1], results: &mut [Mark]) {
        results.fill(0);
        self.targets.iter().zip(cells).for_each(|(&target, mark)| results[target as usize] |= mark);
    }

    #[inline(always)]
    fn forward<T: Real>(&self, part: Part, [cells]: [&[T]; 1], output: &mut [T]) {
        let output = &mut output[part.clone()];
        output.fill(T::from(0.0));
        for (&target, &cell) in self.targets.iter().zip(cells) {
            if let Some(total) = output.get_mut((target as usize).wrapping_sub(part.start)) {
                *total += cell;
            }
        }
    }

    #[inline(always)]
    fn reverse<T: Real>(&self, part: Part, _: [&[T]; 1], _: &[T], seed: &mut [T], [d_cells]: [&mut [T]; 1]) {
        let seed = &seed[part.clone()];
        for (&target, adjoint) in self.targets.iter().zip(d_cells) {
            if let Some(&own) = seed.get((target as usize).wrapping_sub(part.start)) {
                *adjoint += own;
            }
        }
    }
}
