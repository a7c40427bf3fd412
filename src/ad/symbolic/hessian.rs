//! The gradient and the Hessian of a graph's node in the random inputs, by edge pushing (Gower and Mello 2012).
//!
//! One reverse pass keeps an adjoint for each node, and a weight for each pair of nodes that share a second
//! derivative. It moves both down to the operands. Only entries that are there cost anything.

use super::graph::{Graph, Operator, Term, Unary};
use crate::ad::{Function, Special};

/// A node's derivatives in its operands.
struct Partials {
    /// Each operand with the first derivative, which is zero unless the operand is random.
    first: [(u32, Term); 2],
    /// The one pair of operands that has a second derivative, with that.
    second: (u32, u32, Term),
}

/// The weights of pairs, as a linked list for the later node of each pair.
struct Pairs {
    heads: Vec<u32>,
    /// The earlier node, the next link, and the weight. Link 0 ends a list.
    links: Vec<(u32, u32, Term)>,
    /// The first link that may be used again.
    free: u32,
    /// Where each node stands in the row that is being merged, from 1.
    places: Vec<u32>,
}

impl Pairs {
    fn add(&mut self, a: u32, b: u32, weight: Term) {
        if weight.is_zero() {
            return;
        }
        let head = &mut self.heads[a.max(b) as usize];
        let link = (a.min(b), *head, weight);
        if self.free == 0 {
            *head = self.links.len() as u32;
            self.links.push(link);
        } else {
            *head = self.free;
            self.free = std::mem::replace(&mut self.links[*head as usize], link).1;
        }
    }

    /// Takes a node's pairs into `row`, with those of one partner added up.
    fn take(&mut self, node: u32, graph: &mut Graph, row: &mut Vec<(u32, Term)>) {
        row.clear();
        let mut link = self.heads[node as usize];
        while link != 0 {
            let (other, next, weight) = self.links[link as usize];
            match self.places[other as usize] {
                0 => {
                    row.push((other, weight));
                    self.places[other as usize] = row.len() as u32;
                }
                place => graph.add_to(&mut row[place as usize - 1].1, weight),
            }
            (self.links[link as usize].1, self.free, link) = (self.free, link, next);
        }
        row.iter().for_each(|&(other, _)| self.places[other as usize] = 0);
    }
}

impl Graph {
    fn partials(&mut self, id: u32) -> Partials {
        let (node, y, none) = (self.nodes[id as usize], Term::of(id), (0, 0, Term::ZERO));
        let [a, b] = node.operands();
        let (mut first, second) = match node.operator {
            Operator::Product if a.node == b.node => {
                ([a.times(2.0), Term::ZERO], (a.node, a.node, Term::constant(2.0)))
            }
            Operator::Product if self.is_random(a) && self.is_random(b) => {
                ([b, a], (a.node, b.node, Term::ONE))
            }
            Operator::Product => ([b, a], none),
            Operator::Unary(function) => {
                let [slope, curvature] = self.derivatives(function, a, y);
                ([slope.times(a.scale), Term::ZERO], (a.node, a.node, curvature.times(a.scale * a.scale)))
            }
            Operator::Larger => {
                let lead = self.sum(b, a.times(-1.0));
                let takes_b = self.unary(Unary::Other(Function::Special(Special::Step), 0), lead);
                ([self.sum(Term::ONE, takes_b.times(-1.0)).times(a.scale), takes_b.times(b.scale)], none)
            }
            _ => ([Term::constant(a.scale), Term::constant(b.scale)], none),
        };
        if a.node == b.node {
            first = [self.sum(first[0], first[1]), Term::ZERO];
        }
        let of = |operand: Term, slope: Term| {
            (operand.node, if self.is_random(operand) { slope } else { Term::ZERO })
        };
        Partials { first: [of(a, first[0]), of(b, first[1])], second }
    }

    /// A function's first two derivatives at x, where its value is y.
    fn derivatives(&mut self, function: Unary, x: Term, y: Term) -> [Term; 2] {
        match function {
            Unary::Exp => [y, y],
            Unary::Ln => {
                let inverse = self.unary(Unary::Inverse, x);
                [inverse, self.product(inverse, inverse).times(-1.0)]
            }
            Unary::Sqrt => {
                let slope = self.unary(Unary::Inverse, y).times(0.5);
                let square = self.product(slope, slope);
                [slope, self.product(square, slope).times(-2.0)]
            }
            Unary::Inverse => {
                let square = self.product(y, y);
                [square.times(-1.0), self.product(square, y).times(2.0)]
            }
            Unary::Other(function, order) => {
                [1, 2].map(|more| self.unary(Unary::Other(function, order + more), x))
            }
        }
    }

    /// The gradient of `total` in the random inputs, which are these nodes, and its Hessian's lower triangle by
    /// rows. The diagonal is always there.
    pub(super) fn differentiate(
        &mut self,
        total: Term,
        random: std::ops::Range<u32>,
    ) -> (Vec<Term>, Vec<([u32; 2], Term)>) {
        let count = self.nodes.len();
        let (mut adjoints, mut row) = (vec![Term::ZERO; count], Vec::new());
        let mut pairs =
            Pairs { heads: vec![0; count], links: vec![(0, 0, Term::ZERO)], free: 0, places: vec![0; count] };
        adjoints[total.node as usize] = Term::constant(total.scale);
        for id in (random.end..count as u32).rev() {
            let adjoint = adjoints[id as usize];
            if !self.nodes[id as usize].is_random || (adjoint.is_zero() && pairs.heads[id as usize] == 0) {
                continue;
            }
            let Partials { first, second: (i, j, curvature) } = self.partials(id);
            pairs.take(id, self, &mut row);
            for &(other, weight) in &row {
                for (k, &(operand, slope)) in
                    first.iter().enumerate().filter(|(_, (_, slope))| !slope.is_zero())
                {
                    let pushed = self.product(slope, weight);
                    if other != id {
                        pairs.add(operand, other, pushed.times(if operand == other { 2.0 } else { 1.0 }));
                    } else {
                        first[k..].iter().for_each(|&(partner, slope)| {
                            pairs.add(operand, partner, self.product(slope, pushed))
                        });
                    }
                }
            }
            pairs.add(i, j, self.product(adjoint, curvature));
            for (operand, slope) in first {
                let pushed = self.product(adjoint, slope);
                self.add_to(&mut adjoints[operand as usize], pushed);
            }
        }
        let mut hessian = Vec::new();
        for id in random.clone() {
            pairs.take(id, self, &mut row);
            row.sort_unstable_by_key(|entry| entry.0);
            row.extend(row.last().is_none_or(|last| last.0 != id).then_some((id, Term::ZERO)));
            hessian.extend(
                row.iter().map(|&(other, weight)| ([id - random.start, other - random.start], weight)),
            );
        }
        (adjoints[random.start as usize..random.end as usize].to_vec(), hessian)
    }
}
