//! A whole density as one node: a sum over cells, each with one number and `D` items of data.

use super::{Operation, Part, Real, kernels};

/// One cell's part of a density. What depends on the data alone belongs in the data.
pub(crate) trait Cell<const D: usize>: Copy + Send + Sync + 'static {
    fn term<T: Real>(self, x: T, data: [f64; D]) -> T;

    /// The derivative of the total with respect to x.
    fn slope<T: Real>(self, x: T, term: T, data: [f64; D]) -> T;

    /// Adds up the terms. It may change them first, for `slope` to see.
    #[inline(always)]
    fn total<T: Real>(self, terms: &mut [T]) -> T {
        kernels::sum(terms)
    }
}

pub(crate) fn density<N: Real, C: Cell<D>, const D: usize>(cell: C, x: &[N], data: [Vec<f64>; D]) -> N {
    assert!(data.iter().all(|column| column.len() == x.len()));
    N::apply(Density { cell, data }, [x])[0]
}

struct Density<C, const D: usize> {
    cell: C,
    data: [Vec<f64>; D],
}

impl<C, const D: usize> Density<C, D> {
    #[inline(always)]
    fn columns(&self, len: usize) -> impl Fn(usize) -> [f64; D] {
        let mut columns: [&[f64]; D] = [&[]; D];
        for (column, data) in columns.iter_mut().zip(&self.data) {
            *column = &data[..len];
        }
        #[inline(always)]
        move |i| {
            let mut items = [0.0; D];
            for d in 0..D {
                items[d] = columns[d][i];
            }
            items
        }
    }
}

#[allow(clippy::needless_range_loop)]
impl<C: Cell<D>, const D: usize> Operation<1> for Density<C, D> {
    fn len(&self) -> usize {
        1
    }

    /// Each cell's term.
    fn scratch(&self) -> usize {
        self.data[0].len()
    }

    #[inline(always)]
    fn forward<T: Real>(&self, _: Part, [x]: [&[T]; 1], output: &mut [T]) {
        let (cell, data) = (self.cell, self.columns(x.len()));
        let terms = &mut output[1..][..x.len()];
        for i in 0..x.len() {
            terms[i] = cell.term(x[i], data(i));
            kernels::keep_loop_unless_packed::<T>();
        }
        output[0] = cell.total(terms);
    }

    #[inline(always)]
    fn reverse<T: Real>(&self, _: Part, [x]: [&[T]; 1], output: &[T], seed: &mut [T], [dx]: [&mut [T]; 1]) {
        let (cell, data, seed) = (self.cell, self.columns(x.len()), seed[0]);
        let (terms, dx) = (&output[1..][..x.len()], &mut dx[..x.len()]);
        for i in 0..x.len() {
            dx[i] += seed * cell.slope(x[i], terms[i], data(i));
            kernels::keep_loop_unless_packed::<T>();
        }
    }
}
