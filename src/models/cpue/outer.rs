//! A sparse row x against a dense symmetric matrix S: adding w x x' to it, and x' S x.
//!
//! A smooth fills a run of adjacent columns, which is taken as a vector.

use crate::ad::kernels::{self, Kernel, axpy, dot};
use std::ops::Range;

type Entries = [(usize, f64)];

/// A shorter row is not searched for a run.
const LONG: usize = 10;

/// One row at a time, whose entries are in the order of their columns.
#[derive(Default)]
pub(super) struct SparseRow<'a> {
    entries: &'a Entries,
    /// The column that is the matrix's first.
    origin: usize,
    /// The positions of the longest run among the entries, and its values.
    run: Range<usize>,
    values: Vec<f64>,
}

impl<'a> SparseRow<'a> {
    #[inline(always)]
    pub(super) fn set(&mut self, entries: &'a Entries, origin: usize) -> &Self {
        (self.entries, self.origin, self.run) = (entries, origin, 0..0);
        if entries.len() >= LONG {
            let mut first = 0;
            for run in entries.chunk_by(|a, b| a.0 + 1 == b.0) {
                if run.len() > self.run.len() {
                    self.run = first..first + run.len();
                }
                first += run.len();
            }
            self.values.clear();
            self.values.extend(entries[self.run.clone()].iter().map(|entry| entry.1));
        }
        self
    }

    /// Adds w x x' to the upper triangle of a matrix of this side, stored by columns.
    #[inline(always)]
    pub(super) fn add_outer(&self, weight: f64, cells: &mut [f64], side: usize) {
        if !self.run.is_empty() {
            return kernels::run(AddOuter(self, weight, cells, side));
        }
        for (k, &(j, b)) in self.entries.iter().enumerate() {
            self.scatter(&self.entries[..k + 1], weight * b, &mut cells[(j - self.origin) * side..]);
        }
    }

    /// x' S x, from the upper triangle.
    pub(super) fn form(&self, cells: &[f64], side: usize) -> f64 {
        kernels::run(Form(self, cells, side))
    }

    #[inline(always)]
    fn scatter(&self, entries: &Entries, scale: f64, column: &mut [f64]) {
        for &(i, a) in entries {
            column[i - self.origin] += scale * a;
        }
    }

    /// The first `count` entries, as those before the run and after it, and the run's values with their first column.
    #[inline(always)]
    fn split(&self, count: usize) -> ([&Entries; 2], &[f64], usize) {
        let (start, end) = (self.run.start.min(count), self.run.end.min(count));
        let first = if start < end { self.entries[start].0 - self.origin } else { 0 };
        ([&self.entries[..start], &self.entries[end..count]], &self.values[..end - start], first)
    }
}

struct AddOuter<'a>(&'a SparseRow<'a>, f64, &'a mut [f64], usize);

impl Kernel for AddOuter<'_> {
    type Output = ();
    #[inline(always)]
    fn run(self) {
        let AddOuter(row, weight, cells, side) = self;
        for (k, &(j, b)) in row.entries.iter().enumerate() {
            let (([before, after], values, first), column) =
                (row.split(k + 1), &mut cells[(j - row.origin) * side..]);
            row.scatter(before, weight * b, column);
            axpy(weight * b, values, &mut column[first..]);
            row.scatter(after, weight * b, column);
        }
    }
}

struct Form<'a>(&'a SparseRow<'a>, &'a [f64], usize);

impl Kernel for Form<'_> {
    type Output = f64;
    #[inline(always)]
    fn run(self) -> f64 {
        let (Form(row, cells, side), mut total) = (self, 0.0);
        for (k, &(j, b)) in row.entries.iter().enumerate() {
            let ((others, values, first), column) = (row.split(k), &cells[(j - row.origin) * side..]);
            let mut above = dot([values, &column[first..]]);
            for entries in others {
                for &(i, a) in entries {
                    above += a * column[i - row.origin];
                }
            }
            total += b * (2.0 * above + b * column[j - row.origin]);
        }
        total
    }
}
