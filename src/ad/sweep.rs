//! Replays a tape: values forward, adjoints in reverse. A replay allocates nothing.

use super::Real;
use super::kernels::{self, Kernel, Path, each_lane};
use super::tape::{DIRECTIONS, Element, Gather, Step, Tangents, Tape};
use nalgebra::DMatrix;
use rayon::prelude::*;

/// The arena of one thread's replays of one tape.
pub(crate) struct Sweep<T = f64> {
    values: Vec<T>,
    /// Made by the first reverse sweep. Zero between sweeps, except at constants, whose adjoints nothing reads.
    adjoints: Vec<T>,
}

#[allow(private_bounds)]
impl<T: Element> Sweep<T> {
    pub(crate) fn new(tape: &Tape) -> Self {
        Sweep { values: tape.values.iter().map(|&value| T::from(value)).collect(), adjoints: Vec::new() }
    }

    pub(crate) fn forward(&mut self, tape: &Tape, point: &[T]) {
        self.values[..tape.inputs].copy_from_slice(point);
        kernels::run(Forward(tape, &mut self.values));
    }

    pub(crate) fn output(&self, tape: &Tape, index: usize) -> T {
        self.values[tape.outputs[index] as usize]
    }

    /// The gradient of one output, at the point of the last forward sweep.
    pub(crate) fn reverse(&mut self, tape: &Tape, output: usize) -> &[T] {
        self.adjoints.resize(self.values.len(), T::from(0.0));
        self.adjoints[..tape.inputs].fill(T::from(0.0));
        self.adjoints[tape.outputs[output] as usize] = T::from(1.0);
        kernels::run(Reverse(tape, &self.values, &mut self.adjoints));
        &self.adjoints[..tape.inputs]
    }
}

impl Sweep {
    /// Whether the function takes the recorded branches at the point of the last forward sweep.
    /// If not, the sweep's results are wrong and the function must be recorded there.
    pub(crate) fn holds(&self, tape: &Tape) -> bool {
        let moved = || self.values[..tape.inputs] != tape.values[..tape.inputs];
        !(tape.peeked && moved())
            && tape.guards.iter().all(|guard| {
                let [a, b] = guard.slots.map(|slot| self.values[slot as usize]);
                a.partial_cmp(&b) == guard.ordering
            })
    }
}

struct Forward<'a, T>(&'a Tape, &'a mut [T]);

impl<T: Element> Kernel for Forward<'_, T> {
    type Output = ();
    #[inline(always)]
    fn run(self) {
        let (Forward(tape, values), path) = (self, Path::current());
        for step in &tape.steps {
            match step {
                Step::Scalar(scalar) => scalar.forward(values),
                Step::Gather(gather) => gather.forward(values),
                Step::Array(node) => T::replay(&**node).forward(path, values),
            }
        }
    }
}

struct Reverse<'a, T>(&'a Tape, &'a [T], &'a mut [T]);

impl<T: Element> Kernel for Reverse<'_, T> {
    type Output = ();
    #[inline(always)]
    fn run(self) {
        let (Reverse(tape, values, adjoints), path) = (self, Path::current());
        for step in tape.steps.iter().rev() {
            match step {
                Step::Scalar(scalar) => scalar.reverse(values, adjoints),
                Step::Gather(gather) => gather.reverse(adjoints),
                Step::Array(node) => T::replay(&**node).reverse(path, values, adjoints),
            }
        }
    }
}

impl Gather {
    #[inline(always)]
    fn forward<T: Real>(&self, values: &mut [T]) {
        let (earlier, output) = values.split_at_mut(self.output.start);
        for run in &self.runs {
            let (from, to) = (&earlier[run.source()], &mut output[run.to..][..run.len]);
            if run.repeats {
                to.fill(from[0]);
            } else {
                each_lane!(from.len(), [from], [to], from.store(to));
            }
        }
    }

    #[inline(always)]
    fn reverse<T: Real>(&self, adjoints: &mut [T]) {
        let (earlier, seeds) = adjoints[..self.output.end].split_at_mut(self.output.start);
        for run in &self.runs {
            let (from, seed) = (&mut earlier[run.source()], &seeds[run.to..][..run.len]);
            if run.repeats {
                from[0] += kernels::sum(seed);
            } else {
                each_lane!(seed.len(), [seed], [from], seed.add_to(from));
            }
        }
        seeds.fill(T::from(0.0));
    }
}

impl Tape {
    /// The exact Hessian of the first output, at a point where the tape holds: the reverse sweep
    /// over jets.
    pub(crate) fn hessian(&self, point: &[f64]) -> DMatrix<f64> {
        let hessian = self.columns(point, self.inputs, |sweep, column| {
            column.extend_from_slice(sweep.reverse(self, 0));
        });
        (&hessian + hessian.transpose()) * 0.5
    }

    /// The derivatives of every output (a row each) at a point where the tape holds.
    pub(crate) fn jacobian(&self, point: &[f64]) -> DMatrix<f64> {
        self.columns(point, self.outputs.len(), |sweep, column| {
            column.extend((0..self.outputs.len()).map(|output| sweep.output(self, output)));
        })
    }

    /// A matrix with a column per input: the slopes of what `read` takes from a sweep over jets.
    /// Each thread keeps one arena, and takes every so-manyth group of columns.
    fn columns(
        &self,
        point: &[f64],
        rows: usize,
        read: impl Fn(&mut Sweep<Tangents>, &mut Vec<Tangents>) + Sync,
    ) -> DMatrix<f64> {
        let mut matrix = DMatrix::zeros(rows, self.inputs);
        let mut shares: Vec<Vec<_>> = (0..rayon::current_num_threads()).map(|_| Vec::new()).collect();
        let threads = shares.len();
        for (group, columns) in matrix.as_mut_slice().chunks_mut(rows.max(1) * DIRECTIONS).enumerate() {
            shares[group % threads].push((group * DIRECTIONS, columns));
        }
        shares.into_par_iter().filter(|share| !share.is_empty()).for_each(|share| {
            let (mut sweep, mut jets) = (Sweep::new(self), Vec::new());
            for (first, columns) in share {
                jets.clear();
                jets.extend(point.iter().enumerate().map(|(i, &x)| match i.wrapping_sub(first) {
                    direction @ ..DIRECTIONS => Tangents::variable(x, direction),
                    _ => Tangents::constant(x),
                }));
                sweep.forward(self, &jets);
                jets.clear();
                read(&mut sweep, &mut jets);
                for (direction, column) in columns.chunks_mut(rows).enumerate() {
                    for (entry, jet) in column.iter_mut().zip(&jets) {
                        *entry = jet.slopes[direction];
                    }
                }
            }
        });
        matrix
    }
}
