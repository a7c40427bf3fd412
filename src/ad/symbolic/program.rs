//! Runs a schedule: values forward, and adjoints in reverse.

use super::graph::{Graph, Term, Unary};
use super::schedule::{Batch, Monomial, Schedule, Work};
use crate::ad::kernels::{self, Kernel, Path};
use crate::ad::tape::Step;
use crate::ad::{Function, Real, Special, Stage, Tape, Twinned, absorbing};
use std::sync::Arc;

struct Program {
    tape: Tape,
    schedule: Schedule,
    fixed: usize,
    pattern: Vec<[u32; 2]>,
}

/// A tape with its derivatives in the random inputs, and the numbers of one thread's runs.
#[derive(Clone)]
pub(crate) struct Compiled {
    program: Arc<Program>,
    /// Their count is a power of two, so that a mask can stand in for each check of an index.
    values: Vec<f64>,
    adjoints: Vec<f64>,
    /// The tape's own arena and adjoints, where its array nodes run, and the inputs that each last had.
    arena: [Vec<f64>; 2],
    array_inputs: Vec<Vec<f64>>,
    /// Whether zero times an infinity is taken as zero, which is slower.
    pub absorbs: bool,
}

impl Compiled {
    /// The tape's inputs from `fixed` on are random, and reach no array node.
    pub(crate) fn new(tape: Tape, fixed: usize) -> Compiled {
        let (mut graph, terms) = Graph::of(&tape, fixed);
        let total = terms[tape.outputs[0] as usize];
        let compared = tape.guards.iter().flat_map(|guard| guard.slots.map(|slot| terms[slot as usize]));
        let values = [total].into_iter().chain(compared).collect();
        drop(terms);
        let (gradient, hessian) = graph.differentiate(total, fixed as u32 + 1..tape.inputs as u32 + 1);
        let (pattern, hessian) = hessian.into_iter().unzip();
        let schedule = graph.schedule([values, gradient, hessian], tape.inputs);
        let [mut values, adjoints] = [(); 2].map(|()| vec![0.0; schedule.slots.next_power_of_two()]);
        values[0] = 1.0;
        let recorded = |array: &super::graph::ArrayNode| {
            array_node(&tape, array.step)
                .inputs()
                .iter()
                .flat_map(|slots| &tape.values[slots.clone()])
                .copied()
                .collect()
        };
        let array_inputs: Vec<Vec<f64>> = schedule.arrays.iter().map(recorded).collect();
        let arena = if array_inputs.is_empty() {
            Default::default()
        } else {
            [tape.values.clone(), vec![0.0; tape.values.len()]]
        };
        Compiled {
            program: Arc::new(Program { tape, schedule, fixed, pattern }),
            values,
            adjoints,
            arena,
            array_inputs,
            absorbs: false,
        }
    }

    pub(crate) fn tape(&self) -> &Tape {
        &self.program.tape
    }

    /// The row and the column of each entry of the Hessian's lower triangle.
    pub(crate) fn pattern(&self) -> &[[u32; 2]] {
        &self.program.pattern
    }

    /// The count of monomials that a stage takes.
    pub(crate) fn cost(&self, stage: Stage) -> usize {
        self.program.schedule.stages[stage as usize].iter().map(|batch| batch.monomials.len()).sum()
    }

    /// Whether the Hessian is the same at all values of the random inputs.
    pub(crate) fn is_quadratic(&self) -> bool {
        let Program { tape, schedule, fixed, .. } = &*self.program;
        let is_fixed =
            |slot: usize| slot <= *fixed || (tape.inputs + 1..schedule.first_random).contains(&slot);
        !tape.peeked
            && schedule.outputs[2]
                .iter()
                .chain(&schedule.outputs[0][1..])
                .all(|term| is_fixed(term.node as usize))
    }

    /// Runs a stage at a point. The earlier ones must have been run there.
    pub(crate) fn run(&mut self, stage: Stage, point: &[f64]) {
        if let Stage::Fixed | Stage::Value = stage {
            self.values[1..=point.len()].copy_from_slice(point);
        }
        if self.absorbs {
            Forward::<true>(self, stage).run()
        } else {
            kernels::run(Forward::<false>(self, stage))
        }
    }

    /// The results of a stage that has been run: the value and what was compared, the gradient, or the Hessian.
    pub(crate) fn results(&self, stage: Stage) -> impl Iterator<Item = f64> {
        self.program.schedule.outputs[stage as usize - 1]
            .iter()
            .map(|term| term.scale * self.values[term.node as usize])
    }

    /// Whether the function takes the recorded branches at the point of the last value.
    pub(crate) fn holds(&self) -> bool {
        let (tape, mut compared) = (self.tape(), self.results(Stage::Value).skip(1));
        !(tape.peeked && self.values[1..=tape.inputs] != tape.values[..tape.inputs])
            && tape.guards.iter().all(|guard| compared.next().partial_cmp(&compared.next()) == guard.ordering)
    }

    /// Adds to the adjoints of a stage's first results.
    pub(crate) fn seed(&mut self, stage: Stage, seeds: impl IntoIterator<Item = f64>) {
        for (Term { node, scale }, seed) in
            self.program.schedule.outputs[stage as usize - 1].iter().zip(seeds)
        {
            self.adjoints[*node as usize] += scale * seed;
        }
    }

    /// Moves the adjoints of a stage, and of those before it down to `last`, to what they were made from.
    pub(crate) fn reverse(&mut self, stage: Stage, last: Stage) {
        for &stage in [Stage::Fixed, Stage::Value, Stage::Gradient, Stage::Hessian]
            [last as usize..=stage as usize]
            .iter()
            .rev()
        {
            if self.absorbs {
                Reverse::<true>(self, stage).run()
            } else {
                kernels::run(Reverse::<false>(self, stage))
            }
        }
    }

    /// Gives the adjoints of some inputs, and leaves zeros in their place.
    pub(crate) fn take(&mut self, inputs: std::ops::Range<usize>) -> Vec<f64> {
        self.adjoints[1..][inputs].iter_mut().map(std::mem::take).collect()
    }

    /// An array node runs again only if its inputs have changed.
    #[inline(never)]
    fn array_forward(&mut self, k: usize, batch: &Batch) {
        let Program { tape, schedule, .. } = &*self.program;
        let (node, arena) = (array_node(tape, schedule.arrays[k].step), &mut self.arena[0]);
        let (slots, mut has_changed) = (node.inputs().iter().cloned().flatten(), false);
        for ((slot, known), own) in
            slots.zip(&mut self.array_inputs[k]).zip(&schedule.monomials[batch.monomials.clone()])
        {
            arena[slot] = own.scale * self.values[own.slots[0] as usize];
            has_changed |= std::mem::replace(known, arena[slot]) != arena[slot];
        }
        if has_changed {
            tape.steps[schedule.arrays[k].step].forward(Path::current(), arena, None);
        }
        self.values[batch.results.clone()].copy_from_slice(&arena[node.results()]);
    }

    #[inline(never)]
    fn array_reverse(&mut self, k: usize, batch: &Batch) {
        let (Program { tape, schedule, .. }, [arena, adjoints]) = (&*self.program, &mut self.arena);
        let node = array_node(tape, schedule.arrays[k].step);
        if self.adjoints[batch.results.clone()].iter().all(|&seed| seed == 0.0) {
            return;
        }
        adjoints[node.results()].swap_with_slice(&mut self.adjoints[batch.results.clone()]);
        let step = &tape.steps[schedule.arrays[k].step];
        if self.absorbs {
            let end = step.results().end.max(step.scratch().end);
            let [values, mut twins] =
                [&*arena, &*adjoints].map(|own| Vec::from_iter(own[..end].iter().map(|x| x.to_twin())));
            step.reverse(Path::current(), &values, &mut twins, None);
            adjoints.iter_mut().zip(twins).for_each(|(own, twin)| *own = f64::from_twin(twin));
        } else {
            step.reverse(Path::current(), arena, adjoints, None);
        }
        for (slot, own) in
            node.inputs().iter().cloned().flatten().zip(&schedule.monomials[batch.monomials.clone()])
        {
            self.adjoints[own.slots[0] as usize] += own.scale * std::mem::take(&mut adjoints[slot]);
        }
    }
}

fn array_node(tape: &Tape, step: usize) -> &dyn crate::ad::tape::Node {
    let Step::Array(node) = &tape.steps[step] else { unreachable!("the graph took it from an array step") };
    &**node
}

#[inline(always)]
fn times<const ABSORBS: bool>(a: f64, b: f64) -> f64 {
    if ABSORBS { absorbing::product(a, b) } else { a * b }
}

#[inline(always)]
fn at(numbers: &[f64], slot: u32) -> f64 {
    numbers[slot as usize & (numbers.len() - 1)]
}

#[inline(always)]
fn add(numbers: &mut [f64], slot: u32, more: f64) {
    numbers[slot as usize & (numbers.len() - 1)] += more;
}

#[inline(always)]
fn total<const ABSORBS: bool, const K: usize>(values: &[f64], monomials: &[Monomial; K]) -> f64 {
    let mut total = -0.0;
    for Monomial { scale, slots: [a, b] } in monomials {
        total += times::<ABSORBS>(at(values, *a), at(values, *b)) * scale;
    }
    total
}

struct Forward<'a, const ABSORBS: bool>(&'a mut Compiled, Stage);

impl<const ABSORBS: bool> Kernel for Forward<'_, ABSORBS> {
    type Output = ();

    #[inline(always)]
    fn run(self) {
        let Forward(own, stage) = self;
        let program = own.program.clone();
        for batch in &program.schedule.stages[stage as usize] {
            let (values, monomials) =
                (&mut own.values[..], &program.schedule.monomials[batch.monomials.clone()]);
            assert!(!values.is_empty() && batch.results.end <= values.len());
            macro_rules! each {
                ($count:literal, |$row:ident| $value:expr) => {
                    for ($row, slot) in monomials.as_chunks::<$count>().0.iter().zip(batch.results.clone()) {
                        values[slot] = $value;
                        kernels::keep_loop();
                    }
                };
            }
            match batch.work {
                Work::Short(1) => each!(1, |row| total::<ABSORBS, 1>(values, row)),
                Work::Short(2) => each!(2, |row| total::<ABSORBS, 2>(values, row)),
                Work::Short(3) => each!(3, |row| total::<ABSORBS, 3>(values, row)),
                Work::Short(_) => each!(4, |row| total::<ABSORBS, 4>(values, row)),
                Work::Long => {
                    let mut rest = monomials;
                    for (&length, slot) in batch.lengths.iter().zip(batch.results.clone()) {
                        let row;
                        (row, rest) = rest.split_at(length as usize);
                        let ((fours, others), mut sum) = (row.as_chunks::<4>(), 0.0);
                        for four in fours {
                            sum += total::<ABSORBS, 4>(values, four);
                            kernels::keep_loop();
                        }
                        for other in others.as_chunks::<1>().0 {
                            sum += total::<ABSORBS, 1>(values, other);
                        }
                        values[slot] = sum;
                    }
                }
                Work::Larger => each!(2, |row| Real::max(
                    row[0].scale * at(values, row[0].slots[0]),
                    row[1].scale * at(values, row[1].slots[0])
                )),
                Work::Unary(function) => {
                    each!(1, |row| row[0].scale * at(values, row[0].slots[0]));
                    let results = &mut values[batch.results.clone()];
                    macro_rules! in_place {
                        (|$x:ident| $y:expr) => {
                            for $x in results {
                                *$x = $y;
                            }
                        };
                    }
                    match function {
                        Unary::Exp if results.len() > 8 => kernels::exp_all(results),
                        Unary::Ln => in_place!(|x| Unary::Ln.of(*x)),
                        Unary::Inverse => in_place!(|x| Unary::Inverse.of(*x)),
                        Unary::Other(Function::Special(Special::Step), _) => {
                            in_place!(|x| f64::from(*x > 0.0))
                        }
                        _ => in_place!(|x| function.of(*x)),
                    }
                }
                Work::Array(k) => own.array_forward(k as usize, batch),
            }
        }
    }
}

#[inline(always)]
fn pull<const ABSORBS: bool>(values: &[f64], adjoints: &mut [f64], row: &[Monomial], seed: f64) {
    for &Monomial { scale, slots: [a, b] } in row {
        let seed = seed * scale;
        add(adjoints, a, times::<ABSORBS>(seed, at(values, b)));
        if b != 0 {
            add(adjoints, b, times::<ABSORBS>(seed, at(values, a)));
        }
    }
}

struct Reverse<'a, const ABSORBS: bool>(&'a mut Compiled, Stage);

impl<const ABSORBS: bool> Kernel for Reverse<'_, ABSORBS> {
    type Output = ();

    #[inline(always)]
    fn run(self) {
        let Reverse(own, stage) = self;
        let program = own.program.clone();
        for batch in program.schedule.stages[stage as usize].iter().rev() {
            let (values, monomials) = (&own.values[..], &program.schedule.monomials[batch.monomials.clone()]);
            let adjoints = &mut own.adjoints[..values.len()];
            assert!(!values.is_empty() && batch.results.end <= values.len());
            macro_rules! each {
                ($count:literal, |$row:ident, $slot:ident, $seed:ident| $body:expr) => {
                    for ($row, $slot) in monomials.as_chunks::<$count>().0.iter().zip(batch.results.clone()) {
                        let $seed = std::mem::take(&mut adjoints[$slot]);
                        $body;
                    }
                };
            }
            match batch.work {
                Work::Short(1) => each!(1, |row, slot, seed| pull::<ABSORBS>(values, adjoints, row, seed)),
                Work::Short(2) => each!(2, |row, slot, seed| pull::<ABSORBS>(values, adjoints, row, seed)),
                Work::Short(3) => each!(3, |row, slot, seed| pull::<ABSORBS>(values, adjoints, row, seed)),
                Work::Short(_) => each!(4, |row, slot, seed| pull::<ABSORBS>(values, adjoints, row, seed)),
                Work::Long => {
                    let mut start = 0;
                    for (&length, slot) in batch.lengths.iter().zip(batch.results.clone()) {
                        let seed = std::mem::take(&mut adjoints[slot]);
                        pull::<ABSORBS>(values, adjoints, &monomials[start..][..length as usize], seed);
                        start += length as usize;
                    }
                }
                Work::Larger => each!(2, |row, slot, seed| {
                    let taken = row[usize::from(row[0].scale * at(values, row[0].slots[0]) < values[slot])];
                    add(adjoints, taken.slots[0], seed * taken.scale)
                }),
                Work::Unary(Unary::Other(Function::Special(Special::Step | Special::Floor), _)) => {
                    adjoints[batch.results.clone()].fill(0.0)
                }
                Work::Unary(function) => each!(1, |row, slot, seed| if seed != 0.0 {
                    let Monomial { scale, slots: [x, _] } = row[0];
                    add(
                        adjoints,
                        x,
                        times::<ABSORBS>(seed * scale, function.slope(scale * at(values, x), values[slot])),
                    )
                }),
                Work::Array(k) => own.array_reverse(k as usize, batch),
            }
        }
    }
}
