//! A recorded function: a list of nodes over one flat arena of numbers.
//!
//! A node's results follow all of its inputs in the arena, and no two of its inputs overlap.

use super::absorbing::Absorbing;
use super::kernels::{Kernel, Path};
use super::operation::Forward;
use super::real::{Mark, union};
use super::{Call, Curved, DIRECTIONS, Jet, Operation, Part, Real, Rule, Special, rules};
use std::cmp::Ordering;
use std::ops::Range;

pub(crate) struct Tape {
    /// The arena as recorded. It starts with the inputs, and holds the constants.
    pub(super) values: Vec<f64>,
    pub(super) inputs: usize,
    pub(super) outputs: Vec<u32>,
    pub(super) steps: Vec<Step>,
    /// The comparisons that the function branched on.
    pub(super) guards: Vec<Guard>,
    /// The function read a variable's plain value, so the tape holds at the recorded point only.
    pub(super) peeked: bool,
    /// The slots of each array that holds only constants. Nodes may share one.
    pub(super) constants: Vec<Range<usize>>,
    /// If the tape is to be run again over any number type: each call, its inputs, and the slot of its first result.
    pub(super) calls: Option<Vec<(Call, Vec<u32>, u32)>>,
}

pub(super) struct Guard {
    pub slots: [u32; 2],
    pub ordering: Option<Ordering>,
}

/// With a tag of its own, which is quicker to read than one hidden in a field.
#[repr(u8)]
pub(super) enum Step {
    Scalar(Scalar),
    Gather(Box<Gather>),
    Array(Box<dyn Node>),
}

impl Step {
    #[inline(always)]
    pub(super) fn results(&self) -> Range<usize> {
        match self {
            Step::Scalar(scalar) => scalar.output as usize..scalar.output as usize + 1,
            Step::Gather(gather) => gather.output.clone(),
            Step::Array(node) => node.results(),
        }
    }

    /// The slots of its working space.
    #[inline(always)]
    pub(super) fn scratch(&self) -> Range<usize> {
        if let Step::Array(node) = self { node.scratch() } else { 0..0 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Function {
    Add,
    Subtract,
    Multiply,
    Divide,
    Larger,
    Exp,
    Ln,
    Sqrt,
    NormalCdf,
    LnGamma(u8),
    Special(Special),
}

/// A function of one or two numbers. One of one has the same slot twice.
#[derive(Clone, Copy)]
pub(super) struct Scalar {
    pub function: Function,
    pub inputs: [u32; 2],
    pub output: u32,
}

/// Expands to a `match` that calls `$unary!` or `$binary!` with the function's rule.
macro_rules! with_rule {
    ($function:expr, $unary:ident, $binary:ident) => {
        match $function {
            Function::Add => $binary!(rules::Add),
            Function::Subtract => $binary!(rules::Subtract),
            Function::Multiply => $binary!(rules::Multiply),
            Function::Divide => $binary!(rules::Divide),
            Function::Larger => $binary!(rules::Larger),
            Function::Exp => $unary!(rules::Exp),
            Function::Ln => $unary!(rules::Ln),
            Function::Sqrt => $unary!(rules::Sqrt),
            Function::NormalCdf => $unary!(rules::NormalCdf),
            Function::LnGamma(order) => $unary!(rules::LnGamma(order)),
            Function::Special(function) => $unary!(function),
        }
    };
}

impl Function {
    #[inline(always)]
    pub(super) fn value<T: Real>(self, a: T, b: T) -> T {
        macro_rules! unary {
            ($rule:expr) => {
                $rule.value([a])
            };
        }
        macro_rules! binary {
            ($rule:expr) => {
                $rule.value([a, b])
            };
        }
        with_rule!(self, unary, binary)
    }
}

impl Scalar {
    #[inline(always)]
    pub(super) fn forward<T: Real>(self, values: &mut [T]) {
        let [a, b] = self.inputs;
        values[self.output as usize] = self.function.value(values[a as usize], values[b as usize]);
    }

    #[inline(always)]
    pub(super) fn reverse<T: Real>(self, values: &[T], adjoints: &mut [T]) {
        let (a, b, output) = (self.inputs[0] as usize, self.inputs[1] as usize, self.output as usize);
        let seed = std::mem::replace(&mut adjoints[output], T::from(0.0));
        macro_rules! unary {
            ($rule:expr) => {
                adjoints[a] += $rule.pull([values[a]], values[output], seed)[0]
            };
        }
        macro_rules! binary {
            ($rule:expr) => {{
                let [da, db] = $rule.pull([values[a], values[b]], values[output], seed);
                adjoints[a] += da;
                adjoints[b] += db;
            }};
        }
        with_rule!(self.function, unary, binary)
    }
}

/// Copies scattered numbers into one array, whose constants are already in place.
pub(super) struct Gather {
    pub runs: Vec<Run>,
    pub output: Range<usize>,
}

/// `len` numbers from consecutive slots or, if `repeats`, from one slot.
#[derive(Clone, Copy)]
pub(super) struct Run {
    pub from: usize,
    /// An offset into the gathered array.
    pub to: usize,
    pub len: usize,
    pub repeats: bool,
}

impl Run {
    /// What of it falls in these offsets.
    #[inline(always)]
    pub(super) fn within(self, offsets: Range<usize>) -> Option<Run> {
        let (to, end) = (self.to.max(offsets.start), (self.to + self.len).min(offsets.end));
        let from = self.from + if self.repeats { 0 } else { to - self.to };
        (to < end).then(|| Run { from, to, len: end - to, ..self })
    }

    pub(super) fn source(&self) -> Range<usize> {
        self.from..self.from + if self.repeats { 1 } else { self.len }
    }
}

/// An array operation with its place in the arena, replayable over each kind of element.
pub(crate) trait Node:
    Send
    + Sync
    + Replay<f64>
    + Replay<Tangents>
    + Replay<Curved>
    + Replay<Absorbing>
    + Replay<AbsorbingTangents>
    + Replay<Curved<Absorbing>>
{
    fn inputs(&self) -> &[Range<usize>];
    fn results(&self) -> Range<usize>;
    fn scratch(&self) -> Range<usize>;
    /// Propagates dependencies: a result depends on each group of inputs that its own inputs do.
    fn propagate(&self, marks: &mut [Mark]);
}

/// Each direction is for all of the results, unless some are selected.
pub(crate) trait Replay<T> {
    fn forward(&self, path: Path, values: &mut [T], slots: Option<Range<usize>>);
    /// Moves the adjoint of those results to the inputs, and leaves zeros in its place.
    fn reverse(&self, path: Path, values: &[T], adjoints: &mut [T], selection: Option<&Selection>);
}

pub(crate) type Tangents = Jet<f64, DIRECTIONS>;

pub(super) type AbsorbingTangents = Jet<Absorbing, DIRECTIONS>;

/// A number type that tapes can be replayed over.
pub(crate) trait Element: Real {
    fn replay(node: &dyn Node) -> &dyn Replay<Self>;
}

macro_rules! elements {
    ($($type:ty),*) => {$(
        impl Element for $type {
            #[inline(always)]
            fn replay(node: &dyn Node) -> &dyn Replay<Self> {
                node
            }
        }
    )*};
}

elements!(f64, Tangents, Curved, Absorbing, AbsorbingTangents, Curved<Absorbing>);

pub(super) struct Placed<O, const K: usize> {
    pub operation: O,
    pub inputs: [Range<usize>; K],
    /// Whether each input holds a variable.
    pub varies: [bool; K],
    /// The results and the working space.
    pub output: Range<usize>,
}

impl<O: Operation<K>, const K: usize> Node for Placed<O, K> {
    fn inputs(&self) -> &[Range<usize>] {
        &self.inputs
    }

    fn results(&self) -> Range<usize> {
        self.output.start..self.output.start + self.operation.len()
    }

    fn scratch(&self) -> Range<usize> {
        self.results().end..self.output.end
    }

    fn propagate(&self, marks: &mut [Mark]) {
        let (earlier, results) = marks[..self.results().end].split_at_mut(self.output.start);
        self.operation.propagate(self.read(earlier), results);
    }
}

impl<O: Operation<K>, const K: usize> Placed<O, K> {
    #[inline(always)]
    fn part(&self, slots: Option<Range<usize>>) -> Part {
        let first = self.output.start;
        slots.map_or(0..self.operation.len(), |slots| slots.start - first..slots.end - first)
    }

    #[inline(always)]
    fn read<'a, T>(&self, values: &'a [T]) -> [&'a [T]; K] {
        let mut inputs = [values; K];
        for (input, range) in inputs.iter_mut().zip(&self.inputs) {
            *input = &values[range.clone()];
        }
        inputs
    }
}

impl<O: Operation<K>, T: Real, const K: usize> Replay<T> for Placed<O, K> {
    fn forward(&self, path: Path, values: &mut [T], slots: Option<Range<usize>>) {
        let (earlier, output) = values[..self.output.end].split_at_mut(self.output.start);
        run::<T, O, K>(
            path,
            Forward {
                operation: &self.operation,
                part: self.part(slots),
                inputs: self.read(earlier),
                output,
            },
        );
    }

    fn reverse(&self, path: Path, values: &[T], adjoints: &mut [T], selection: Option<&Selection>) {
        run::<T, O, K>(path, Reverse(self, values, adjoints, selection));
    }
}

#[inline(always)]
fn run<T: Real, O: Operation<K>, const K: usize>(path: Path, kernel: impl Kernel<Output = ()>) {
    if const { T::IS_RARE || O::IS_LARGE } { kernel.run() } else { path.run(kernel) }
}

struct Reverse<'a, O, T, const K: usize>(&'a Placed<O, K>, &'a [T], &'a mut [T], Option<&'a Selection<'a>>);

impl<O: Operation<K>, T: Real, const K: usize> Kernel for Reverse<'_, O, T, K> {
    type Output = ();
    #[inline(always)]
    fn run(self) {
        let Reverse(node, values, adjoints, selection) = self;
        let (earlier, seed) = adjoints[..node.output.end].split_at_mut(node.output.start);
        let mut targets =
            earlier.get_disjoint_mut(node.inputs.clone()).expect("recording keeps a node's inputs apart");
        let is_needed =
            |k: usize| selection.map_or(node.varies[k], |selection| selection.needs(node.inputs[k].clone()));
        for (k, target) in targets.iter_mut().enumerate() {
            if O::SKIPS_ADJOINTS && !is_needed(k) {
                *target = &mut [];
            }
        }
        let part = node.part(selection.map(|selection| selection.results.clone()));
        node.operation.reverse(part.clone(), node.read(values), &values[node.output.clone()], seed, targets);
        // To the end, for the working space.
        seed[part.start..].fill(T::from(0.0));
    }
}

impl Tape {
    /// The function's results at the recorded point.
    pub(crate) fn recorded_outputs(&self) -> impl Iterator<Item = f64> {
        self.outputs.iter().map(|&slot| self.values[slot as usize])
    }

    /// The count of nodes, and of numbers in the arena.
    pub(crate) fn size(&self) -> (usize, usize) {
        (self.steps.len(), self.values.len())
    }

    /// Drops the nodes that no output and no comparison depends on.
    pub(super) fn prune(&mut self) {
        let mut live = vec![false; self.values.len()];
        let compared = self.guards.iter().flat_map(|guard| &guard.slots);
        for &slot in self.outputs.iter().chain(compared) {
            live[slot as usize] = true;
        }
        self.steps.reverse();
        self.steps.retain(|step| {
            let needed = live[step.results()].contains(&true);
            let mut need = |slots: Range<usize>| live[slots].fill(true);
            match step {
                _ if !needed => {}
                Step::Scalar(scalar) => scalar.inputs.iter().for_each(|&i| need(i as usize..i as usize + 1)),
                Step::Gather(gather) => gather.runs.iter().map(Run::source).for_each(need),
                Step::Array(node) => node.inputs().iter().cloned().for_each(need),
            }
            needed
        });
        self.steps.reverse();
    }
}

/// The slots of a node's results that a reverse sweep must pass through, for the sake of some groups.
pub(crate) struct Selection<'a> {
    pub(super) results: Range<usize>,
    pub(super) marks: &'a [Mark],
    pub(super) mark: Mark,
}

impl Selection<'_> {
    pub(super) fn needs(&self, input: Range<usize>) -> bool {
        union(&self.marks[input]) & self.mark != 0
    }
}
