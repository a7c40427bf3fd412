//! The number type that writes a tape.
//!
//! Work on constants alone is done at once and leaves no node, so a replay recomputes nothing
//! that the inputs do not touch.

use super::call::Statement;
use super::real::{Sealed, plain_on_the_left};
use super::tape::{Gather, Guard, Placed, Run, Scalar, Step};
use super::{Call, Function, Operation, Real, Special, Tape, operation};
use std::cell::RefCell;
use std::cmp::Ordering;
use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Range, Sub, SubAssign};

/// A constant, or a place on the tape that this thread is recording.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Var {
    value: f64,
    slot: u32,
    /// Whether array operations on it are recorded as scalar steps, as those on what comes of it are.
    expands: bool,
}

const CONSTANT: u32 = u32::MAX;

thread_local! {
    /// The recordings under way, the innermost last.
    static RECORDING: RefCell<Vec<Tape>> = const { RefCell::new(Vec::new()) };
}

fn with_tape<R>(action: impl FnOnce(&mut Tape) -> R) -> R {
    RECORDING.with_borrow_mut(|tapes| action(tapes.last_mut().expect("variables exist only while recording")))
}

impl Tape {
    /// Runs `function` at `point`, and keeps what it did.
    pub(crate) fn record(point: &[f64], function: impl FnOnce(&[Var]) -> Vec<Var>) -> Tape {
        Tape::record_expanding(point, point.len(), function)
    }

    /// Records so that the inputs from `first` on reach no array node.
    pub(crate) fn record_expanding(
        point: &[f64],
        first: usize,
        function: impl FnOnce(&[Var]) -> Vec<Var>,
    ) -> Tape {
        let mut tape = Tape::run(point, first, None, function);
        tape.prune();
        tape
    }

    pub(super) fn run(
        point: &[f64],
        first: usize,
        calls: Option<Vec<(Call, Vec<u32>, u32)>>,
        function: impl FnOnce(&[Var]) -> Vec<Var>,
    ) -> Tape {
        /// Ends the recording, even if the function panics.
        struct Open(usize);
        impl Drop for Open {
            fn drop(&mut self) {
                RECORDING.with_borrow_mut(|tapes| tapes.truncate(self.0));
            }
        }
        let (outputs, steps, guards, constants) = Default::default();
        let tape = Tape {
            values: point.to_vec(),
            inputs: point.len(),
            outputs,
            steps,
            guards,
            peeked: false,
            constants,
            calls,
        };
        let _open = Open(RECORDING.with_borrow_mut(|tapes| {
            tapes.push(tape);
            tapes.len() - 1
        }));
        let inputs =
            point.iter().zip(0..).map(|(&value, slot)| Var { value, slot, expands: slot as usize >= first });
        let results = function(&inputs.collect::<Vec<_>>());
        let mut tape = RECORDING.with_borrow_mut(Vec::pop).expect("pushed above");
        tape.outputs = results.iter().map(|&result| tape.slot_of(result)).collect();
        tape
    }

    fn slot_of(&mut self, x: Var) -> u32 {
        if x.slot != CONSTANT {
            return x.slot;
        }
        self.values.push(x.value);
        self.values.len() as u32 - 1
    }

    /// The slots of recent arrays of just these constants: a loop reads the same few again and again.
    fn copies_of(&self, array: &[Var]) -> impl Iterator<Item = Range<usize>> {
        const RECENT: usize = 64;
        let is_same = |(x, value): (&Var, &f64)| x.slot == CONSTANT && x.value.to_bits() == value.to_bits();
        let is_copy = move |&slots: &&Range<usize>| {
            slots.len() == array.len() && array.iter().zip(&self.values[slots.clone()]).all(is_same)
        };
        self.constants.iter().rev().take(RECENT).filter(is_copy).cloned()
    }

    /// The slots that hold `array`, apart from those `taken`. Scattered numbers are gathered.
    fn place(&mut self, array: &[Var], taken: &[Range<usize>]) -> Range<usize> {
        let first = array.first().map_or(0, |x| x.slot as usize);
        let own = first..first + array.len();
        let in_order = first != CONSTANT as usize
            && array.iter().zip(own.clone()).all(|(x, slot)| x.slot as usize == slot);
        let is_free =
            |own: &Range<usize>| taken.iter().all(|other| other.end <= own.start || own.end <= other.start);
        if in_order && is_free(&own) {
            return own;
        }
        if let Some(shared) = self.copies_of(array).find(is_free) {
            return shared;
        }
        let output = self.values.len()..self.values.len() + array.len();
        self.values.extend(array.iter().map(|x| x.value));
        let mut runs: Vec<Run> = Vec::new();
        for (to, x) in array.iter().enumerate().filter(|(_, x)| x.slot != CONSTANT) {
            let from = x.slot as usize;
            match runs.last_mut().filter(|run| run.to + run.len == to) {
                Some(run) if !run.repeats && run.from + run.len == from => run.len += 1,
                Some(run) if run.from == from && (run.repeats || run.len == 1) => {
                    run.repeats = true;
                    run.len += 1;
                }
                _ => runs.push(Run { from, to, len: 1, repeats: false }),
            }
        }
        if runs.is_empty() {
            self.constants.push(output.clone());
        } else {
            let output = output.clone();
            self.steps.push(Step::Gather(Box::new(Gather { runs, output })));
        }
        output
    }
}

fn variables(values: &[f64], first_slot: usize) -> Vec<Var> {
    let slots = first_slot as u32..(first_slot + values.len()) as u32;
    values.iter().zip(slots).map(|(&value, slot)| Var { value, slot, expands: false }).collect()
}

fn varies(array: &[Var]) -> bool {
    array.iter().any(|x| x.slot != CONSTANT)
}

fn keeps_calls(inputs: &[Var]) -> bool {
    varies(inputs) && with_tape(|tape| tape.calls.is_some())
}

fn keep(call: Call, inputs: &[Var], results: &[f64]) -> Vec<Var> {
    with_tape(|tape| {
        let (inputs, first) = (inputs.iter().map(|&x| tape.slot_of(x)).collect(), tape.values.len());
        tape.values.extend(results);
        tape.calls.get_or_insert_default().push((call, inputs, first as u32));
        variables(results, first)
    })
}

impl Var {
    fn is(self, constant: f64) -> bool {
        self.slot == CONSTANT && self.value == constant
    }

    #[inline(never)]
    fn node(self, function: Function, other: Var) -> Var {
        let value = function.value(self.value, other.value);
        if self.slot == CONSTANT && other.slot == CONSTANT {
            return Var::from(value);
        }
        match function {
            Function::Add | Function::Subtract if other.is(0.0) => return self,
            Function::Multiply | Function::Divide if other.is(1.0) => return self,
            Function::Add if self.is(0.0) => return other,
            Function::Multiply if self.is(1.0) => return other,
            _ => {}
        }
        with_tape(|tape| {
            let inputs = [tape.slot_of(self), tape.slot_of(other)];
            let output = tape.slot_of(Var::from(value));
            tape.steps.push(Step::Scalar(Scalar { function, inputs, output }));
            Var { value, slot: output, expands: self.expands | other.expands }
        })
    }
}

impl From<f64> for Var {
    fn from(value: f64) -> Var {
        Var { value, slot: CONSTANT, expands: false }
    }
}

impl PartialEq for Var {
    fn eq(&self, other: &Var) -> bool {
        self.partial_cmp(other) == Some(Ordering::Equal)
    }
}

impl PartialOrd for Var {
    /// Notes the outcome, so that a replay knows when the function would have branched otherwise.
    fn partial_cmp(&self, other: &Var) -> Option<Ordering> {
        let ordering = self.value.partial_cmp(&other.value);
        if self.slot != CONSTANT || other.slot != CONSTANT {
            with_tape(|tape| {
                let slots = [tape.slot_of(*self), tape.slot_of(*other)];
                tape.guards.push(Guard { slots, ordering });
            });
        }
        ordering
    }
}

macro_rules! operator {
    ($trait:ident $method:ident $function:ident $(, $assign:ident $assign_method:ident)?) => {
        impl<R: Into<Var>> $trait<R> for Var {
            type Output = Var;
            fn $method(self, other: R) -> Var {
                self.node(Function::$function, other.into())
            }
        }
        $(impl $assign for Var {
            fn $assign_method(&mut self, other: Var) {
                *self = self.$method(other);
            }
        })?
    };
}

operator!(Add add Add, AddAssign add_assign);
operator!(Sub sub Subtract, SubAssign sub_assign);
operator!(Mul mul Multiply, MulAssign mul_assign);
operator!(Div div Divide);

impl Neg for Var {
    type Output = Var;
    fn neg(self) -> Var {
        self * -1.0
    }
}

impl Real for Var {
    fn value(self) -> f64 {
        if self.slot != CONSTANT {
            with_tape(|tape| tape.peeked = true);
        }
        self.value
    }

    fn is_plain(self) -> bool {
        self.slot == CONSTANT
    }

    fn exp(self) -> Var {
        self.node(Function::Exp, self)
    }

    fn ln(self) -> Var {
        self.node(Function::Ln, self)
    }

    fn sqrt(self) -> Var {
        self.node(Function::Sqrt, self)
    }

    fn normal_cdf(self) -> Var {
        self.node(Function::NormalCdf, self)
    }

    fn ln_gamma_derivative(self, order: u8) -> Var {
        self.node(Function::LnGamma(order), self)
    }

    fn special(self, function: Special) -> Var {
        self.node(Function::Special(function), self)
    }

    fn call(call: &Call, inputs: &[Var]) -> Vec<Var> {
        let plain = || f64::call(call, &Vec::from_iter(inputs.iter().map(|x| x.value)));
        if keeps_calls(inputs) {
            keep(call.clone(), inputs, &plain())
        } else {
            super::execute::execute(call, inputs)
        }
    }

    fn density(inputs: &[Var], describe: &dyn Fn() -> Statement, evaluate: &dyn Fn(&[Var]) -> Var) -> Var {
        let plain = || evaluate(&Vec::from_iter(inputs.iter().map(|x| Var::from(x.value)))).value;
        if keeps_calls(inputs) {
            keep(Call::Density(describe()), inputs, &[plain()])[0]
        } else {
            evaluate(inputs)
        }
    }

    fn max(self, other: Var) -> Var {
        self.node(Function::Larger, other)
    }

    fn pack(numbers: Vec<Var>) -> Vec<Var> {
        if !varies(&numbers) || numbers.iter().any(|x| x.expands) {
            return numbers;
        }
        with_tape(|tape| {
            let place = tape.place(&numbers, &[]);
            variables(&tape.values[place.clone()], place.start)
        })
    }

    fn apply<O: Operation<K>, const K: usize>(operation: O, inputs: [&[Var]; K]) -> Vec<Var> {
        let (len, varies) = (operation.len(), inputs.map(varies));
        if !varies.contains(&true) {
            let plain = inputs.map(|input| input.iter().map(|x| x.value).collect::<Vec<_>>());
            let results = f64::apply(operation, plain.each_ref().map(Vec::as_slice));
            return results.into_iter().map(Var::from).collect();
        }
        if inputs.iter().any(|input| input.iter().any(|x| x.expands)) {
            return super::real::evaluate(&operation, inputs);
        }
        with_tape(|tape| {
            let mut places = [const { 0..0 }; K];
            for k in 0..K {
                places[k] = tape.place(inputs[k], &places[..k]);
            }
            let plain = places.clone().map(|place| &tape.values[place]);
            let results = operation::evaluate_vectorised(&operation, plain);
            let start = tape.values.len();
            tape.values.extend(&results);
            tape.steps.push(Step::Array(Box::new(Placed {
                operation,
                inputs: places,
                varies,
                output: start..tape.values.len(),
            })));
            variables(&results[..len], start)
        })
    }
}

plain_on_the_left!([] Var);
