//! Replays a tape: values forward, adjoints in reverse. A replay allocates nothing.

use super::Real;
use super::kernels::{self, Kernel, Path, each_lane};
use super::tape::{Element, Gather, Step, Tape};

/// The arena of one thread's replays of one tape.
pub(crate) struct Sweep<T = f64> {
    pub(super) values: Vec<T>,
    /// Made by the first reverse sweep. Zero between sweeps, except at constants, whose adjoints nothing reads.
    adjoints: Vec<T>,
}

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
        self.reverse_from(tape, output, 0)
    }

    /// The gradient in the inputs from `first` on. No later sweep may ask for earlier ones.
    pub(super) fn reverse_from(&mut self, tape: &Tape, output: usize, first: usize) -> &[T] {
        self.adjoints.resize(self.values.len(), T::from(0.0));
        self.adjoints[..tape.inputs].fill(T::from(0.0));
        self.adjoints[tape.outputs[output] as usize] = T::from(1.0);
        kernels::run(Reverse(tape, &self.values, &mut self.adjoints, first as u32));
        &self.adjoints[first..tape.inputs]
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

struct Reverse<'a, T>(&'a Tape, &'a [T], &'a mut [T], u32);

impl<T: Element> Kernel for Reverse<'_, T> {
    type Output = ();
    #[inline(always)]
    fn run(self) {
        let (Reverse(tape, values, adjoints, first), path) = (self, Path::current());
        for step in tape.steps.iter().rev() {
            match step {
                Step::Scalar(scalar) => scalar.reverse(values, adjoints),
                Step::Gather(gather) => gather.reverse(adjoints),
                Step::Array(node) => T::replay(&**node).reverse(path, values, adjoints, first),
            }
        }
    }
}

impl Gather {
    #[inline(always)]
    pub(super) fn forward<T: Real>(&self, values: &mut [T]) {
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
