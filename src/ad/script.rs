//! A recorded function that can be run again over any number type, on any thread.

use super::tape::{Scalar, Step};
use super::{Call, Function, Real, Tape, Var};
use std::ops::Range;

/// One thing that the function did, with the slots that it read and those that it filled.
pub(crate) enum Line<'a> {
    Scalar(Function, &'a [u32; 2], usize),
    Call(&'a Call, &'a [u32], usize),
}

impl Line<'_> {
    pub(crate) fn inputs(&self) -> &[u32] {
        match self {
            Line::Scalar(_, inputs, _) => *inputs,
            Line::Call(_, inputs, _) => inputs,
        }
    }

    /// Runs it, and gives the slots of its results. `density` evaluates the densities.
    pub(crate) fn run<N: Real>(
        &self,
        values: &mut [N],
        density: &mut dyn FnMut(&Line, &[N]) -> N,
    ) -> Range<usize> {
        match *self {
            Line::Scalar(function, &[a, b], output) => {
                values[output] = function.value(values[a as usize], values[b as usize]);
                output..output + 1
            }
            Line::Call(call, inputs, first) => {
                let inputs = Vec::from_iter(inputs.iter().map(|&slot| values[slot as usize]));
                let results = if let Call::Density(_) = call {
                    vec![density(self, &inputs)]
                } else {
                    N::call(call, &inputs)
                };
                values[first..][..results.len()].copy_from_slice(&results);
                first..first + results.len()
            }
        }
    }
}

/// A tape of scalar steps, and of the public API's calls.
pub(crate) struct Script(Tape);

impl Script {
    /// None if the function asks for a plain value, which no other point would give again.
    pub(crate) fn record(point: &[f64], function: impl FnOnce(&[Var]) -> Vec<Var>) -> Option<Script> {
        Some(Script(Tape::run(point, point.len(), Some(Vec::new()), function)))
            .filter(|script| !script.0.peeked)
    }

    pub(crate) fn lines(&self) -> impl Iterator<Item = Line<'_>> {
        let scalars = self
            .0
            .steps
            .iter()
            .filter_map(|step| if let Step::Scalar(scalar) = step { Some(scalar) } else { None });
        let (mut scalars, mut calls) = (scalars.peekable(), self.0.calls.iter().flatten().peekable());
        std::iter::from_fn(move || {
            match calls.next_if(|call| scalars.peek().is_none_or(|scalar| call.2 < scalar.output)) {
                Some((call, inputs, first)) => Some(Line::Call(call, inputs, *first as usize)),
                None => scalars.next().map(|Scalar { function, inputs, output }| {
                    Line::Scalar(*function, inputs, *output as usize)
                }),
            }
        })
    }

    /// Every slot, with these inputs and the constants. The others are as recorded.
    pub(crate) fn slots<N: Real>(&self, inputs: &[N]) -> Vec<N> {
        inputs
            .iter()
            .copied()
            .chain(self.0.values[inputs.len()..].iter().map(|&value| N::from(value)))
            .collect()
    }

    /// Whether each comparison comes out as it did.
    pub(crate) fn holds<N: Real>(&self, slots: &[N]) -> bool {
        self.0.guards.iter().all(|guard| {
            slots[guard.slots[0] as usize].partial_cmp(&slots[guard.slots[1] as usize]) == guard.ordering
        })
    }

    /// The function's results; none where it would have branched otherwise.
    pub(crate) fn run<N: Real>(
        &self,
        inputs: &[N],
        density: &mut dyn FnMut(&Line, &[N]) -> N,
    ) -> Option<Vec<N>> {
        let mut slots = self.slots(inputs);
        self.lines().for_each(|line| _ = line.run(&mut slots, density));
        self.holds(&slots).then(|| self.0.outputs.iter().map(|&slot| slots[slot as usize]).collect())
    }
}
