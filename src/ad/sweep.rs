//! Replays a tape: values forward, adjoints in reverse. A replay allocates nothing, unless it must
//! [fall back](super::fallback) on other numbers.

use super::absorbing::all_finite;
use super::kernels::{self, Kernel, Path, each_lane};
use super::tape::{Gather, Run, Selection, Step};
use super::{Element, Real, Tape, Twinned};
use std::ops::Range;

/// The arena of one thread's replays of one tape.
#[derive(Clone)]
pub(crate) struct Sweep<T = f64> {
    pub(super) values: Vec<T>,
    /// Made by the first reverse sweep. A whole one leaves zeros at all the results of nodes.
    pub(super) adjoints: Vec<T>,
    /// What the last gradient needed, and the next is likely to.
    pub(super) care: Care,
}

impl<T: Element> Sweep<T> {
    /// At the recorded point.
    pub(crate) fn new(tape: &Tape) -> Self {
        Sweep::at(&tape.values)
    }

    pub(super) fn at(values: &[f64]) -> Self {
        Sweep {
            values: values.iter().map(|&value| T::from(value)).collect(),
            adjoints: Vec::new(),
            care: Care::default(),
        }
    }

    pub(crate) fn forward(&mut self, tape: &Tape, point: &[T]) {
        self.values[..tape.inputs].copy_from_slice(point);
        kernels::run(Forward(tape, &mut self.values));
    }

    pub(crate) fn output(&self, tape: &Tape, index: usize) -> T {
        self.values[tape.outputs[index] as usize]
    }

    /// Readies the adjoints for a reverse sweep from one output.
    pub(super) fn seed(&mut self, tape: &Tape, output: usize) {
        self.adjoints.resize(self.values.len(), T::from(0.0));
        self.adjoints[..tape.inputs].fill(T::from(0.0));
        self.adjoints[tape.outputs[output] as usize] = T::from(1.0);
    }
}

impl<T: Element + Twinned<Twin: Element>> Sweep<T> {
    /// The gradient of one output, at the point of the last forward sweep.
    pub(crate) fn reverse(&mut self, tape: &Tape, output: usize) -> &[T] {
        self.reverse_with(tape, output, self.care);
        if !all_finite(&self.adjoints[..tape.inputs]) && self.output(tape, output).value().is_finite() {
            self.reverse_again(tape, output);
        }
        &self.adjoints[..tape.inputs]
    }

    pub(super) fn reverse_with(&mut self, tape: &Tape, output: usize, care: Care) {
        self.seed(tape, output);
        kernels::run(Reverse(&tape.steps[care.steps..], &self.values, &mut self.adjoints));
        if care.steps > 0 {
            self.finish_reverse(tape, care);
        }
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
            step.forward(path, values, None);
        }
    }
}

struct Reverse<'a, T>(&'a [Step], &'a [T], &'a mut [T]);

impl<T: Element> Kernel for Reverse<'_, T> {
    type Output = ();
    #[inline(always)]
    fn run(self) {
        let (Reverse(steps, values, adjoints), path) = (self, Path::current());
        for step in steps.iter().rev() {
            step.reverse(path, values, adjoints, None);
        }
    }
}

/// Each direction is for all of the results, unless some are selected.
impl Step {
    #[inline(always)]
    pub(super) fn forward<T: Element>(&self, path: Path, values: &mut [T], slots: Option<Range<usize>>) {
        match self {
            Step::Scalar(scalar) => scalar.forward(values),
            Step::Gather(gather) => gather.forward(values, slots),
            Step::Array(node) => T::replay(&**node).forward(path, values, slots),
        }
    }

    #[inline(always)]
    pub(super) fn reverse<T: Element>(
        &self,
        path: Path,
        values: &[T],
        adjoints: &mut [T],
        selection: Option<&Selection>,
    ) {
        match self {
            Step::Scalar(scalar) => scalar.reverse(values, adjoints),
            Step::Gather(gather) => {
                gather.reverse(adjoints, selection.map(|selection| selection.results.clone()))
            }
            Step::Array(node) => T::replay(&**node).reverse(path, values, adjoints, selection),
        }
    }
}

impl Gather {
    #[inline(always)]
    fn runs_in(&self, slots: &Option<Range<usize>>) -> impl Iterator<Item = Run> {
        let first = self.output.start;
        self.runs.iter().filter_map(
            #[inline(always)]
            move |&run| match slots {
                None => Some(run),
                Some(slots) => run.within(slots.start - first..slots.end - first),
            },
        )
    }

    #[inline(always)]
    pub(super) fn forward<T: Copy>(&self, values: &mut [T], slots: Option<Range<usize>>) {
        let (earlier, output) = values.split_at_mut(self.output.start);
        for run in self.runs_in(&slots) {
            match (&earlier[run.source()], &mut output[run.to..][..run.len]) {
                ([only], [to]) => *to = *only,
                ([only], to) => to.fill(*only),
                (from, to) => to.copy_from_slice(from),
            }
        }
    }

    #[inline(always)]
    fn reverse<T: Real>(&self, adjoints: &mut [T], slots: Option<Range<usize>>) {
        let (earlier, seeds) = adjoints.split_at_mut(self.output.start);
        for run in self.runs_in(&slots) {
            let (from, seed) = (&mut earlier[run.source()], &seeds[run.to..][..run.len]);
            if run.repeats {
                from[0] += kernels::sum(seed);
            } else {
                each_lane!(seed.len(), [seed], [from], seed.add_to(from));
            }
        }
        adjoints[slots.unwrap_or(self.output.clone())].fill(T::from(0.0));
    }
}

/// How much of a reverse sweep runs over absorbing numbers.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Care {
    /// The count of steps, from the start of the tape.
    pub steps: usize,
    /// Whether to drop the infinite adjoint of a number that does not move. In sqrt(x - min(x, 1))
    /// for x < 1, such an adjoint would reach x by two ways, as infinity minus infinity.
    pub(super) drops_still: bool,
}
