//! Operations on whole arrays: what the tape records as one node.

use super::kernels::{self, Kernel};
use super::{Operation, Part, Real};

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

/// The results of an operation over `f64`, followed by its working space.
pub(super) fn evaluate_vectorised<O: Operation<K>, const K: usize>(
    operation: &O,
    inputs: [&[f64]; K],
) -> Vec<f64> {
    let mut output = vec![0.0; operation.len() + operation.scratch()];
    kernels::run(Forward { operation, part: 0..operation.len(), inputs, output: &mut output });
    output
}
