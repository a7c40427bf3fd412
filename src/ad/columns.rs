//! Hessians and Jacobians, a few columns to each sweep over jets. A sweep passes over the nodes
//! that its columns do not move.

use super::kernels::{self, Kernel, Path};
use super::tape::{DIRECTIONS, Element, Step, Tangents, Tape};
use super::{Real, Sweep};
use nalgebra::DMatrix;
use rayon::prelude::*;
use std::ops::Range;

impl Tape {
    /// The exact Hessian of the first output, at a point where the tape holds: the reverse sweep
    /// over jets. Symmetry gives what is above the diagonal.
    pub(crate) fn hessian(&self, point: &[f64]) -> DMatrix<f64> {
        let mut hessian = self.columns(point, self.inputs, false, |sweep, first, write| {
            (first..).zip(sweep.reverse_from(self, 0, first)).for_each(|(row, jet)| write(row, jet));
        });
        hessian.fill_upper_triangle_with_lower_triangle();
        hessian
    }

    /// The derivatives of every output (a row each) at a point where the tape holds.
    pub(crate) fn jacobian(&self, point: &[f64]) -> DMatrix<f64> {
        self.columns(point, self.outputs.len(), true, |sweep, _, write| {
            (0..self.outputs.len()).for_each(|row| write(row, &sweep.output(self, row)));
        })
    }

    /// A matrix with a column per input: the slopes of what `read` takes from a sweep, given its
    /// first column. Each thread keeps one arena, and takes every so-manyth group of columns in order.
    fn columns(
        &self,
        point: &[f64],
        rows: usize,
        by_element: bool,
        read: impl Fn(&mut Sweep<Tangents>, usize, &mut dyn FnMut(usize, &Tangents)) + Sync,
    ) -> DMatrix<f64> {
        let mut matrix = DMatrix::zeros(rows, self.inputs);
        let mut shares: Vec<Vec<_>> = (0..rayon::current_num_threads()).map(|_| Vec::new()).collect();
        let threads = shares.len();
        for (group, columns) in matrix.as_mut_slice().chunks_mut(rows.max(1) * DIRECTIONS).enumerate() {
            shares[group % threads].push((group * DIRECTIONS, columns));
        }
        shares.into_par_iter().filter(|share| !share.is_empty()).for_each(|share| {
            let (mut sweep, mut moves) = (Sweep::new(self), vec![false; self.values.len()]);
            for (turn, (first, columns)) in share.into_iter().enumerate() {
                for (i, &x) in point.iter().enumerate() {
                    (sweep.values[i], moves[i]) = match i.wrapping_sub(first) {
                        direction @ ..DIRECTIONS => (Tangents::variable(x, direction), true),
                        _ => (Tangents::constant(x), false),
                    };
                }
                kernels::run(Moving {
                    tape: self,
                    values: &mut sweep.values,
                    moves: &mut moves,
                    by_element,
                    is_first: turn == 0,
                });
                read(&mut sweep, first, &mut |row, jet| {
                    let entries = columns[row..].iter_mut().step_by(rows);
                    entries.zip(&jet.slopes).for_each(|(entry, &slope)| *entry = slope);
                });
            }
        });
        matrix
    }
}

/// In blocks, which the compiler vectorises.
#[inline(always)]
fn any(flags: &[bool]) -> bool {
    let (blocks, rest) = flags.as_chunks::<16>();
    blocks.iter().any(|block| *block != [false; 16]) || rest.iter().fold(false, |any, flag| any | flag)
}

/// A forward sweep that, after the first at its point, runs only the nodes whose inputs have slopes.
/// Its results do not depend on the sweeps before it, and so not on the count of threads.
struct Moving<'a> {
    tape: &'a Tape,
    values: &'a mut [Tangents],
    /// Whether each number may have a slope.
    moves: &'a mut [bool],
    /// Whether to look at each result of a node that moves. That pays where many small nodes each
    /// read a part of an array.
    by_element: bool,
    is_first: bool,
}

impl Kernel for Moving<'_> {
    type Output = ();
    #[inline(always)]
    fn run(self) {
        let (Moving { tape, values, moves, by_element, is_first }, path) = (self, Path::current());
        for step in &tape.steps {
            let any = |slots: Range<usize>| any(&moves[slots]);
            let (results, is_moved) = match step {
                Step::Scalar(scalar) => {
                    let ([a, b], output) = (scalar.inputs, scalar.output as usize);
                    (output..output + 1, moves[a as usize] | moves[b as usize])
                }
                Step::Gather(gather) => {
                    (gather.output.clone(), gather.runs.iter().any(|run| any(run.source())))
                }
                Step::Array(node) => (node.output(), node.inputs().iter().cloned().any(any)),
            };
            if !is_moved && !is_first && !any(results.clone()) {
                continue;
            }
            match step {
                _ if !is_moved && !is_first => {}
                Step::Scalar(scalar) => scalar.forward(values),
                Step::Gather(gather) => gather.forward(values),
                Step::Array(node) => Tangents::replay(&**node).forward(path, values),
            }
            if !is_moved {
                values[results.clone()].iter_mut().for_each(|jet| jet.slopes = [0.0; DIRECTIONS]);
            }
            if is_moved && by_element {
                for (moves, jet) in moves[results.clone()].iter_mut().zip(&values[results]) {
                    *moves = !jet.is_plain();
                    kernels::keep_loop();
                }
            } else {
                moves[results].fill(is_moved);
            }
        }
    }
}
