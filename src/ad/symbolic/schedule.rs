//! From a graph to batches of like operations, none of which needs another of its own batch.
//!
//! Sums and products that are used once are folded into the sum that uses them. Nearly all the work is then
//! one operation: a sum of monomials.

use super::graph::{ArrayNode, Graph, Operator, Term, Unary};
use crate::ad::{Function, Special};
use std::ops::Range;

/// The parts of a program, in order. Each may use the results of those before it.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Stage {
    /// All that no random input reaches.
    Fixed,
    Value,
    Gradient,
    Hessian,
}

/// `scale` times the numbers in two slots. Slot 0 holds 1.
#[derive(Clone, Copy)]
pub(super) struct Monomial {
    pub scale: f64,
    pub slots: [u32; 2],
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Work {
    /// Sums of so many monomials each, up to [`SHORT`].
    Short(usize),
    /// Sums of any length.
    Long,
    Unary(Unary),
    Larger,
    Array(u32),
}

const SHORT: usize = 4;

pub(super) struct Batch {
    pub work: Work,
    pub results: Range<usize>,
    pub monomials: Range<usize>,
    /// The length of each sum, if they are long.
    pub lengths: Vec<u32>,
}

pub(super) struct Schedule {
    pub stages: [Vec<Batch>; 4],
    pub monomials: Vec<Monomial>,
    pub arrays: Vec<ArrayNode>,
    /// The results of the last three stages, as terms of slots.
    pub outputs: [Vec<Term>; 3],
    pub slots: usize,
    /// The slots before this one are of the inputs and the first stage.
    pub first_random: usize,
}

/// What scheduling knows of a node.
#[derive(Clone, Copy)]
struct Plan {
    /// The first stage that needs it; 4 if none does.
    stage: u8,
    /// Counted up to 2. A use by anything but a sum of its own stage counts as 2.
    uses: u8,
    is_folded: bool,
    /// How many batches of its stage must come before its result can be used.
    level: u32,
    monomials: u32,
    slot: u32,
}

impl Graph {
    fn each_operand(&self, id: usize, mut visit: impl FnMut(usize)) {
        match self.nodes[id].operator {
            Operator::Array(k) => {
                self.arrays[k as usize].inputs.iter().for_each(|term| visit(term.node as usize))
            }
            _ => self.nodes[id].operands().into_iter().for_each(|term| visit(term.node as usize)),
        }
    }

    /// Finds what is needed, by which stage, and what can be folded.
    fn plan(&self, outputs: &[Vec<Term>; 3], inputs: usize) -> Vec<Plan> {
        let mut plans = vec![
            Plan { stage: 4, uses: 0, is_folded: false, level: 0, monomials: 1, slot: 0 };
            self.nodes.len()
        ];
        for (stage, terms) in outputs.iter().enumerate().rev() {
            terms.iter().for_each(|term| {
                (plans[term.node as usize].stage, plans[term.node as usize].uses) = (stage as u8 + 1, 2)
            });
        }
        for id in (inputs + 1..plans.len()).rev() {
            let (node, plan) = (&self.nodes[id], &mut plans[id]);
            if plan.stage == 4 {
                continue;
            }
            plan.stage *= u8::from(node.is_random);
            plan.is_folded = plan.uses == 1 && matches!(node.operator, Operator::Sum | Operator::Product);
            let stage = plan.stage;
            self.each_operand(id, |operand| {
                let may_fold =
                    node.operator == Operator::Sum && self.nodes[operand].is_random == node.is_random;
                let plan = &mut plans[operand];
                (plan.stage, plan.uses) =
                    (plan.stage.min(stage), if may_fold && plan.uses == 0 { 1 } else { 2 });
            });
        }
        for id in inputs + 1..plans.len() {
            let (Plan { stage, is_folded, .. }, mut level, mut monomials) = (plans[id], 0, 0);
            if stage < 4 {
                self.each_operand(id, |operand| {
                    let own = plans[operand];
                    level = if own.stage == stage { level.max(own.level) } else { level };
                    monomials += if own.is_folded { own.monomials } else { 1 };
                });
                let operator = self.nodes[id].operator;
                plans[id].level = level + u32::from(!is_folded && operator != Operator::Result);
                plans[id].monomials = if operator == Operator::Sum { monomials } else { 1 };
            }
        }
        plans
    }

    fn work(&self, id: usize, plan: Plan) -> Option<Work> {
        match self.nodes[id].operator {
            _ if plan.stage == 4 || plan.is_folded => None,
            Operator::Input | Operator::Result => None,
            Operator::Sum | Operator::Product if plan.monomials as usize <= SHORT => {
                Some(Work::Short(plan.monomials as usize))
            }
            Operator::Sum | Operator::Product => Some(Work::Long),
            Operator::Unary(function) => Some(Work::Unary(function)),
            Operator::Larger => Some(Work::Larger),
            Operator::Array(k) => Some(Work::Array(k)),
        }
    }

    /// Writes a node's operands as monomials, with the folded ones spelt out.
    fn spell(&self, id: usize, plans: &[Plan], pending: &mut Vec<Term>, monomials: &mut Vec<Monomial>) {
        let slot = |term: Term| plans[term.node as usize].slot;
        let linear = |term: Term| Monomial { scale: term.scale, slots: [slot(term), 0] };
        let [a, b] = self.nodes[id].operands();
        match self.nodes[id].operator {
            Operator::Unary(_) => monomials.push(linear(a)),
            Operator::Larger => monomials.extend([a, b].map(linear)),
            Operator::Array(k) => {
                monomials.extend(self.arrays[k as usize].inputs.iter().copied().map(linear))
            }
            _ => pending.push(Term::of(id as u32)),
        }
        while let Some(term) = pending.pop() {
            let node = &self.nodes[term.node as usize];
            match node.operator {
                _ if term.node as usize != id && !plans[term.node as usize].is_folded => {
                    monomials.push(linear(term))
                }
                Operator::Sum => {
                    pending.extend(node.operands().map(|own| Term { scale: own.scale * term.scale, ..own }))
                }
                _ => monomials.push(Monomial { scale: term.scale, slots: node.operands().map(slot) }),
            }
        }
    }

    pub(super) fn schedule(self, mut outputs: [Vec<Term>; 3], inputs: usize) -> Schedule {
        let mut plans = self.plan(&outputs, inputs);
        (0..=inputs).for_each(|id| plans[id].slot = id as u32);
        let key = |(id, &plan): (usize, &Plan)| {
            Some((u32::from(plan.stage) << 30 | plan.level << 4 | self.work(id, plan)?.rank(), id as u32))
        };
        let order = sorted(plans.iter().enumerate().filter_map(key).collect());
        let (mut stages, mut monomials, mut pending) =
            (<[Vec<Batch>; 4]>::default(), Vec::with_capacity(self.nodes.len()), Vec::new());
        let (mut slots, mut first_random, mut last_key) = (inputs + 1, inputs + 1, u32::MAX);
        let mut places = vec![0; self.nodes.len()];
        for (key, id) in order {
            let (id, plan, start) = (id as usize, plans[id as usize], monomials.len());
            let work = self.work(id, plan).expect("only nodes with work were kept");
            let batches = &mut stages[usize::from(plan.stage)];
            if std::mem::replace(&mut last_key, key) != key
                || batches.last().is_none_or(|last| last.work != work)
            {
                batches.push(Batch {
                    work,
                    results: slots..slots,
                    monomials: start..start,
                    lengths: Vec::new(),
                });
            }
            self.spell(id, &plans, &mut pending, &mut monomials);
            let batch = batches.last_mut().expect("there is one now");
            if work == Work::Long {
                merge_repeats(&mut monomials, start, &mut places);
                batch.lengths.push((monomials.len() - start) as u32);
            }
            let results = if let Work::Array(k) = work {
                id + 1..id + 1 + self.arrays[k as usize].results
            } else {
                id..id + 1
            };
            for plan in &mut plans[results] {
                (plan.slot, slots) = (slots as u32, slots + 1);
            }
            (batch.results.end, batch.monomials.end) = (slots, monomials.len());
            first_random = if plan.stage == 0 { slots } else { first_random };
        }
        outputs.iter_mut().flatten().for_each(|term| term.node = plans[term.node as usize].slot);
        Schedule { stages, monomials, arrays: self.arrays, outputs, slots, first_random }
    }
}

impl Work {
    /// Its turn within a level, under 16.
    fn rank(self) -> u32 {
        match self {
            Work::Short(count) => count as u32,
            Work::Long => 5,
            Work::Unary(Unary::Exp) => 6,
            Work::Unary(Unary::Ln) => 7,
            Work::Unary(Unary::Sqrt) => 8,
            Work::Unary(Unary::Inverse) => 9,
            Work::Unary(Unary::Other(Function::Special(Special::Step), _)) => 10,
            Work::Unary(Unary::Other(_, order)) => 11 + u32::from(order),
            Work::Larger => 14,
            Work::Array(_) => 15,
        }
    }
}

/// A stable sort by key, a byte at a time.
fn sorted(mut items: Vec<(u32, u32)>) -> Vec<(u32, u32)> {
    let (mut other, used) = (items.clone(), items.iter().fold(0, |bits, item| bits | item.0));
    for shift in [0, 8, 16, 24].into_iter().filter(|shift| used >> shift & 255 != 0) {
        let (mut starts, digit) = ([0; 257], |key: u32| (key >> shift & 255) as usize);
        items.iter().for_each(|item| starts[digit(item.0) + 1] += 1);
        (0..256).for_each(|k| starts[k + 1] += starts[k]);
        for &item in &items {
            other[starts[digit(item.0)]] = item;
            starts[digit(item.0)] += 1;
        }
        std::mem::swap(&mut items, &mut other);
    }
    items
}

/// Adds up the linear monomials of one slot in the last sum, such as the ln sd of each of a thousand densities.
fn merge_repeats(monomials: &mut Vec<Monomial>, start: usize, places: &mut [u32]) {
    let mut end = start;
    for k in start..monomials.len() {
        let own = monomials[k];
        match &mut places[own.slots[0] as usize] {
            place if own.slots[1] == 0 && *place as usize > start => {
                monomials[*place as usize - 1].scale += own.scale
            }
            place => {
                (monomials[end], end) = (own, end + 1);
                *place = if own.slots[1] == 0 { end as u32 } else { *place };
            }
        }
    }
    monomials.truncate(end);
}
