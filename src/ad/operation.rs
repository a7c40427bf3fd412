//! Operations on whole arrays: what the tape records as one node.

use super::Real;
use super::kernels::{self, Kernel};
use super::marks::{Mark, union};

/// The results that a replay needs. It never splits a row that `spread` marks as one, and so is all
/// of them for an operation without a `spread` of its own.
pub(crate) type Part = std::ops::Range<usize>;

/// A function of `K` arrays with a hand-written adjoint. Both directions are generic in the
/// element, so replaying them over jets gives second derivatives.
///
/// Mark both `#[inline(always)]`, so that they are compiled for each set of vector instructions.
pub(crate) trait Operation<const K: usize>: Send + Sync + 'static {
    /// Whether `reverse` takes an empty slice for an adjoint that nothing will read.
    const SKIPS_ADJOINTS: bool = false;

    /// The number of results.
    fn len(&self) -> usize;

    /// Working space after the results: in `output` for values that `reverse` needs, and in
    /// `seed`, zeroed, for its own use.
    fn scratch(&self) -> usize {
        0
    }

    /// Gives each result the union of the marks of the numbers that it is made from.
    fn spread(&self, inputs: [&[Mark]; K], results: &mut [Mark]) {
        results.fill(union(&inputs.map(union)));
    }

    /// Overwrites that part of `output`, and no other result.
    fn forward<T: Real>(&self, part: Part, inputs: [&[T]; K], output: &mut [T]);

    /// Adds the transposed Jacobian times that part of `seed` to `adjoints`.
    fn reverse<T: Real>(
        &self,
        part: Part,
        inputs: [&[T]; K],
        output: &[T],
        seed: &mut [T],
        adjoints: [&mut [T]; K],
    );
}

pub(super) struct Forward<'a, O, T, const K: usize> {
    pub operation: &'a O,
    pub part: Part,
    pub inputs: [&'a [T]; K],
    pub output: &'a mut [T],
}

impl<O: Operation<K>, T: Real, const K: usize> Kernel for Forward<'_, O, T, K> {
    type Output = ();
    #[inline(always)]
    fn run(self) {
        self.operation.forward(self.part, self.inputs, self.output);
    }
}

/// The results of an operation over any number type.
pub(super) fn evaluate<T: Real, O: Operation<K>, const K: usize>(operation: &O, inputs: [&[T]; K]) -> Vec<T> {
    let mut output = vec![T::from(0.0); operation.len() + operation.scratch()];
    operation.forward(0..operation.len(), inputs, &mut output);
    output.truncate(operation.len());
    output
}

/// The results of an operation over `f64`, followed by its working space.
pub(super) fn evaluate_vectorised<O: Operation<K>, const K: usize>(
    operation: &O,
    inputs: [&[f64]; K],
) -> Vec<f64> {
    let mut output = vec![0.0; operation.len() + operation.scratch()];
    kernels::run(Forward { operation, part: 0..operation.len(), inputs, output: &mut output });
    output
}
