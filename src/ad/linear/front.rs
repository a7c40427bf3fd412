//! The dense work on one front: a square matrix stored by columns, whose side is a multiple of 4.

use crate::ad::kernels::{self, Kernel, Lanes, axpy, dot};
use std::ops::Range;

/// How many columns, and how many rows of them, stay in the cache together.
const PANEL: usize = 64;
const BAND: usize = 128;

fn pieces(range: Range<usize>, len: usize) -> impl DoubleEndedIterator<Item = Range<usize>> {
    range.clone().step_by(len).map(move |start| start..range.end.min(start + len))
}

/// Takes from these rows of the four columns of `target` the columns of `source` times their `weights`.
#[inline(always)]
fn subtract(target: &mut [f64], source: &[f64], side: usize, rows: Range<usize>, weights: &[[f64; 4]]) {
    #[inline(always)]
    fn tile<const R: usize>(
        target: &mut [f64],
        source: &[f64],
        side: usize,
        row: usize,
        weights: &[[f64; 4]],
    ) {
        let (mut sums, mut at) = ([Lanes::<f64, R>::zero(); 4], row);
        for weights in weights {
            let column = Lanes::<f64, R>(*source[at..at + R].first_chunk().expect("it has that length"));
            for c in 0..4 {
                sums[c] = sums[c] + column * weights[c];
            }
            at += side;
            kernels::keep_loop();
        }
        for (c, sum) in sums.into_iter().enumerate() {
            (sum * -1.0)
                .add_to(target[c * side + row..].first_chunk_mut().expect("a tile lies within the front"));
        }
    }
    let mut row = rows.start;
    while row + 8 <= rows.end {
        tile::<8>(target, source, side, row, weights);
        row += 8;
    }
    if row < rows.end {
        tile::<4>(target, source, side, row, weights);
    }
}

/// Eliminates a column of the lower triangle for each pivot. That leaves there the columns of L without their unit
/// diagonal, and in the other columns what is passed on.
pub(super) struct Eliminate<'a> {
    pub front: &'a mut [f64],
    pub side: usize,
    pub pivots: &'a mut [f64],
}

impl Eliminate<'_> {
    /// Takes some eliminated columns' part from four later ones.
    #[inline(always)]
    fn update(&mut self, j: usize, done: Range<usize>, rows: Range<usize>, weights: &mut [[f64; 4]; PANEL]) {
        let (side, (source, target)) = (self.side, self.front.split_at_mut(j * self.side));
        for (p, weights) in done.clone().zip(&mut *weights) {
            (Lanes(*source[p * side + j..].first_chunk().expect("it lies within the front"))
                * self.pivots[p])
                .store(weights);
        }
        subtract(target, &source[done.start * side..], side, rows, &weights[..done.len()]);
    }
}

impl Kernel for Eliminate<'_> {
    type Output = ();

    #[inline(always)]
    fn run(mut self) {
        let (side, mut weights) = (self.side, [[0.0; 4]; PANEL]);
        for panel in pieces(0..self.pivots.len(), PANEL) {
            for j in panel.clone().step_by(4) {
                if j > panel.start {
                    self.update(j, panel.start..j, j..side, &mut weights);
                }
                for c in j..j + 4 {
                    let (earlier, column) = self.front.split_at_mut(c * side);
                    let column = &mut column[j..side];
                    for e in j..c {
                        axpy(
                            -earlier[e * side + c] * self.pivots[e],
                            &earlier[e * side + j..][..side - j],
                            column,
                        );
                    }
                    self.pivots[c] = column[c - j];
                    let inverse = 1.0 / self.pivots[c];
                    for four in column.as_chunks_mut::<4>().0 {
                        (Lanes(*four) * inverse).store(four);
                        kernels::keep_loop();
                    }
                    for (k, entry) in column[..4].iter_mut().enumerate() {
                        *entry = if j + k <= c { 0.0 } else { *entry };
                    }
                }
            }
            for band in pieces(panel.end..side, BAND) {
                for j in (panel.end..band.end).step_by(4) {
                    self.update(j, panel.clone(), j.max(band.start)..band.end, &mut weights);
                }
            }
        }
    }
}

/// Completes the inverse Z on a front, in both triangles, from its part on the rows that were passed on.
pub(super) struct Invert<'a> {
    pub front: &'a mut [f64],
    pub side: usize,
    pub factor: &'a [f64],
    pub pivots: &'a [f64],
}

impl Invert<'_> {
    /// Takes Z[rows, known] L[known, j..j + 4] from four columns.
    #[inline(always)]
    fn update(&mut self, j: usize, known: Range<usize>, rows: Range<usize>, weights: &mut [[f64; 4]; PANEL]) {
        let side = self.side;
        for known in pieces(if rows.is_empty() { 0..0 } else { known }, PANEL) {
            for c in 0..4 {
                for (weights, &entry) in weights.iter_mut().zip(&self.factor[(j + c) * side..][known.clone()])
                {
                    weights[c] = entry;
                }
            }
            let (target, source) = self.front.split_at_mut(known.start * side);
            subtract(&mut target[j * side..], source, side, rows.clone(), &weights[..known.len()]);
        }
    }
}

impl Kernel for Invert<'_> {
    type Output = ();

    #[inline(always)]
    fn run(mut self) {
        let (side, factor, mut weights) = (self.side, self.factor, [[0.0; 4]; PANEL]);
        self.front[..self.pivots.len() * side].fill(0.0);
        for panel in pieces(0..self.pivots.len(), PANEL).rev() {
            for known in pieces(panel.end..side, PANEL) {
                for band in pieces(panel.end..side, BAND) {
                    for j in panel.clone().step_by(4) {
                        self.update(j, known.clone(), band.clone(), &mut weights);
                    }
                }
            }
            for j in panel.clone().step_by(4).rev() {
                self.update(j, j + 4..panel.end, panel.end..side, &mut weights);
                self.update(j, j + 4..side, j + 4..panel.end, &mut weights);
                for c in (j..j + 4).rev() {
                    let (earlier, later) = self.front.split_at_mut((c + 1) * side);
                    let (column, own) = (&mut earlier[c * side + j..], &factor[c * side + j..(c + 1) * side]);
                    for e in c + 1..j + 4 {
                        let other = &mut later[(e - c - 1) * side + j..][..side - j];
                        axpy(-own[e - j], &other[4..], &mut column[4..]);
                        column[e - j] = -dot([other, own]);
                        other[c - j] = column[e - j];
                    }
                    column[c - j] = 1.0 / self.pivots[c] - dot([column, own]);
                }
                let (block, later) = self.front[j * side..].split_at_mut(4 * side);
                for (i, column) in (j + 4..side).zip(later.chunks_exact_mut(side)) {
                    column[j..j + 4].copy_from_slice(&[
                        block[i],
                        block[side + i],
                        block[2 * side + i],
                        block[3 * side + i],
                    ]);
                }
            }
        }
    }
}
