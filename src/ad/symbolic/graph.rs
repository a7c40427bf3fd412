//! Expressions without repeats. A constant factor is no node: it rides on the reference to one.

use crate::ad::tape::Step;
use crate::ad::{Function, Jet, Real, Special, Tape};

/// `scale` times a node. Node 0 is the number 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Term {
    pub node: u32,
    pub scale: f64,
}

impl Term {
    pub(super) const ZERO: Term = Term::constant(0.0);
    pub(super) const ONE: Term = Term::constant(1.0);

    pub(super) const fn constant(scale: f64) -> Term {
        Term { node: 0, scale }
    }

    pub(super) fn of(node: u32) -> Term {
        Term { node, scale: 1.0 }
    }

    /// Zero times anything is zero.
    pub(super) fn times(self, factor: f64) -> Term {
        if factor == 0.0 || self.scale == 0.0 {
            Term::ZERO
        } else {
            Term { scale: self.scale * factor, ..self }
        }
    }

    pub(super) fn is_zero(self) -> bool {
        self.scale == 0.0
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Unary {
    Exp,
    Ln,
    Sqrt,
    Inverse,
    /// The derivative of this order of any other function.
    Other(Function, u8),
}

impl Unary {
    #[inline(always)]
    pub(super) fn of(self, x: f64) -> f64 {
        match self {
            Unary::Exp => Real::exp(x),
            Unary::Ln => Real::ln(x),
            Unary::Sqrt => x.sqrt(),
            Unary::Inverse => 1.0 / x,
            Unary::Other(function, order) => derivative(function, order, x),
        }
    }

    /// Its derivative at x, where its value is y.
    #[inline(always)]
    pub(super) fn slope(self, x: f64, y: f64) -> f64 {
        match self {
            Unary::Exp => y,
            Unary::Ln => 1.0 / x,
            Unary::Sqrt => 0.5 / y,
            Unary::Inverse => -(y * y),
            Unary::Other(function, order) => derivative(function, order + 1, x),
        }
    }
}

/// A function's derivative of order 0 to 3, by its own rule over jets.
#[inline(never)]
fn derivative(function: Function, order: u8, x: f64) -> f64 {
    match (function, order) {
        (Function::LnGamma(own), _) => x.ln_gamma_derivative(own + order),
        (_, 0) => function.value(x, x),
        _ => {
            let x = Jet::<_, 1>::variable(Jet::<_, 1>::variable(Jet::<f64, 1>::variable(x, 0), 0), 0);
            let slope = function.value(x, x).slopes[0];
            [slope.value.value, slope.value.slopes[0], slope.slopes[0].slopes[0]][usize::from(order) - 1]
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Operator {
    /// The number 1, or one of the tape's inputs.
    Input,
    Sum,
    /// Of two nodes, with no scales.
    Product,
    Unary(Unary),
    Larger,
    /// One of the graph's array nodes. Its results follow it.
    Array(u32),
    /// A result of the array node that is its operand.
    Result,
}

#[derive(Clone, Copy)]
pub(super) struct Node {
    pub operator: Operator,
    /// Whether it depends on a random input.
    pub is_random: bool,
    operands: [u32; 2],
    scales: [f64; 2],
}

impl Node {
    pub(super) fn operands(&self) -> [Term; 2] {
        [0, 1].map(|k| Term { node: self.operands[k], scale: self.scales[k] })
    }

    fn hash(&self) -> usize {
        let operator = match self.operator {
            Operator::Unary(Unary::Other(_, order)) => 8 + u64::from(order),
            Operator::Unary(Unary::Exp) => 1,
            Operator::Product => 2,
            _ => 0,
        };
        let words = [
            u64::from(self.operands[0]) << 32 | u64::from(self.operands[1]),
            self.scales[0].to_bits(),
            self.scales[1].to_bits(),
        ];
        words.iter().fold(operator, |hash, word| {
            (hash ^ word ^ word >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(32)
        }) as usize
    }
}

/// An array node of the tape, which no random input reaches.
#[derive(Clone)]
pub(super) struct ArrayNode {
    pub step: usize,
    pub inputs: Vec<Term>,
    pub results: usize,
}

pub(super) struct Graph {
    pub nodes: Vec<Node>,
    pub arrays: Vec<ArrayNode>,
    /// The nodes that may be met again, by open addressing. An empty place holds 0.
    table: Vec<u32>,
    filled: usize,
}

impl Graph {
    /// The graph of a tape whose inputs from `fixed` on are random, and the term of each slot.
    pub(super) fn of(tape: &Tape, fixed: usize) -> (Graph, Vec<Term>) {
        let table = vec![0; (2 * tape.steps.len()).next_power_of_two().max(64)];
        let mut graph =
            Graph { nodes: Vec::with_capacity(2 * tape.values.len()), arrays: Vec::new(), table, filled: 0 };
        let input =
            |k| Node { operator: Operator::Input, is_random: k > fixed, operands: [0; 2], scales: [0.0; 2] };
        graph.nodes.extend((0..=tape.inputs).map(input));
        let mut terms = Vec::from_iter(tape.values.iter().map(|&value| Term::constant(value)));
        (0..tape.inputs).for_each(|k| terms[k] = Term::of(k as u32 + 1));
        for (step, own) in tape.steps.iter().enumerate() {
            match own {
                Step::Scalar(scalar) => {
                    terms[scalar.output as usize] =
                        graph.apply(scalar.function, scalar.inputs.map(|slot| terms[slot as usize]))
                }
                Step::Gather(gather) => gather.forward(&mut terms, None),
                Step::Array(node) => {
                    let inputs =
                        Vec::from_iter(node.inputs().iter().flat_map(|slots| &terms[slots.clone()]).copied());
                    let head = graph.push(Operator::Array(graph.arrays.len() as u32), Term::ZERO, Term::ZERO);
                    graph.arrays.push(ArrayNode { step, inputs, results: node.results().len() });
                    node.results()
                        .for_each(|slot| terms[slot] = graph.push(Operator::Result, head, Term::ZERO));
                }
            }
        }
        (graph, terms)
    }

    fn apply(&mut self, function: Function, [a, b]: [Term; 2]) -> Term {
        match function {
            Function::Add => self.sum(a, b),
            Function::Subtract => self.sum(a, b.times(-1.0)),
            Function::Multiply => self.product(a, b),
            Function::Divide if b.node == 0 && !a.is_zero() => Term { scale: a.scale / b.scale, ..a },
            Function::Divide => {
                let inverse = self.unary(Unary::Inverse, b);
                self.product(a, inverse)
            }
            Function::Larger => self.shared(Operator::Larger, a, b),
            Function::Exp => self.unary(Unary::Exp, a),
            Function::Ln => self.unary(Unary::Ln, a),
            Function::Sqrt => self.unary(Unary::Sqrt, a),
            _ => self.unary(Unary::Other(function, 0), a),
        }
    }

    pub(super) fn is_random(&self, term: Term) -> bool {
        self.nodes[term.node as usize].is_random
    }

    fn node(&self, operator: Operator, a: Term, b: Term) -> Node {
        Node {
            operator,
            is_random: self.is_random(a) | self.is_random(b),
            operands: [a.node, b.node],
            scales: [a.scale, b.scale],
        }
    }

    fn push(&mut self, operator: Operator, a: Term, b: Term) -> Term {
        self.nodes.push(self.node(operator, a, b));
        Term::of(self.nodes.len() as u32 - 1)
    }

    /// The node of this expression, which is added unless it is there.
    fn shared(&mut self, operator: Operator, a: Term, b: Term) -> Term {
        let node = self.node(operator, a, b);
        let place = self.place(&node);
        if self.table[place] != 0 {
            return Term::of(self.table[place]);
        }
        (self.table[place], self.filled) = (self.nodes.len() as u32, self.filled + 1);
        self.nodes.push(node);
        if 2 * self.filled > self.table.len() {
            let larger = vec![0; 4 * self.table.len()];
            for known in std::mem::replace(&mut self.table, larger).into_iter().filter(|&known| known != 0) {
                let place = self.place(&self.nodes[known as usize]);
                self.table[place] = known;
            }
        }
        Term::of(self.nodes.len() as u32 - 1)
    }

    #[inline]
    fn place(&self, node: &Node) -> usize {
        let mask = self.table.len() - 1;
        let mut place = node.hash() & mask;
        while let known @ 1.. = self.table[place] {
            let known = &self.nodes[known as usize];
            if known.operands == node.operands
                && known.scales.map(f64::to_bits) == node.scales.map(f64::to_bits)
                && known.operator == node.operator
            {
                break;
            }
            place = (place + 1) & mask;
        }
        place
    }

    fn simple_sum(a: Term, b: Term) -> Option<Term> {
        match () {
            () if a.is_zero() => Some(b),
            () if b.is_zero() => Some(a),
            () => (a.node == b.node).then(|| Term::of(a.node).times(a.scale + b.scale)),
        }
    }

    pub(super) fn sum(&mut self, a: Term, b: Term) -> Term {
        Graph::simple_sum(a, b).unwrap_or_else(|| self.shared(Operator::Sum, a, b))
    }

    /// Adds to a total that no other expression is likely to equal.
    pub(super) fn add_to(&mut self, total: &mut Term, term: Term) {
        *total = Graph::simple_sum(*total, term).unwrap_or_else(|| self.push(Operator::Sum, *total, term));
    }

    pub(super) fn product(&mut self, a: Term, b: Term) -> Term {
        match (a.node, b.node) {
            (0, _) => b.times(a.scale),
            (_, 0) => a.times(b.scale),
            (i, j) => self
                .shared(Operator::Product, Term::of(i.min(j)), Term::of(i.max(j)))
                .times(a.scale * b.scale),
        }
    }

    /// A term as exp(exponent) times the rest, if one of its nearest factors is an exponential.
    fn without_exp(&mut self, x: Term, depth: u8) -> Option<[Term; 2]> {
        let node = self.nodes[x.node as usize];
        match node.operator {
            Operator::Unary(Unary::Exp) => Some([node.operands()[0], Term::constant(x.scale)]),
            Operator::Product if depth > 0 => {
                let split = node.operands().map(|own| self.without_exp(own, depth - 1));
                let [a, b] = [0, 1].map(|k| split[k].unwrap_or([Term::ZERO, node.operands()[k]]));
                (split != [None; 2]).then(|| [self.sum(a[0], b[0]), self.product(a[1], b[1]).times(x.scale)])
            }
            _ => None,
        }
    }

    pub(super) fn unary(&mut self, function: Unary, x: Term) -> Term {
        let inner = self.nodes[x.node as usize];
        let exponent = (inner.operator == Operator::Unary(Unary::Exp)).then(|| inner.operands()[0]);
        if function == Unary::Ln
            && x.scale > 0.0
            && let Some([exponent, rest]) = self.without_exp(x, 4)
        {
            let logarithm = self.unary(Unary::Ln, rest);
            return self.sum(exponent, logarithm);
        }
        match (function, exponent) {
            _ if x.node == 0 => Term::constant(function.of(x.scale)),

            (Unary::Inverse, Some(exponent)) => {
                self.unary(Unary::Exp, exponent.times(-1.0)).times(1.0 / x.scale)
            }
            (Unary::Inverse, None) => {
                self.shared(Operator::Unary(function), Term::of(x.node), Term::ZERO).times(1.0 / x.scale)
            }
            (Unary::Other(Function::Special(Special::Floor | Special::Step), 1..), _) => Term::ZERO,
            _ => self.shared(Operator::Unary(function), x, Term::ZERO),
        }
    }
}
