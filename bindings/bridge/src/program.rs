//! A recorded model: operations that each fill the next slots.

use crate::operation::{Operation, Term};
use otolith::{Model, Parameter, Real, Report, Values};
use std::ops::Range;
use std::sync::Arc;

pub enum Source {
    /// A parameter, or data, by name.
    Input(String),
    Operation(Operation),
}

pub type Line = (Source, Range<usize>);

/// Some results of the lines, with the slots that those rest on.
pub struct Outputs {
    named: Vec<(String, Vec<Term>)>,
    is_needed: Vec<bool>,
}

impl Outputs {
    pub fn new(named: Vec<(String, Vec<Term>)>, lines: &[Line]) -> Outputs {
        let mut is_needed = vec![false; lines.last().map_or(0, |(_, slots)| slots.end)];
        let need = |is_needed: &mut [bool], term: Term| {
            if let Term::Slot(slot) = term {
                is_needed[slot as usize] = true;
            }
        };
        named.iter().flat_map(|(_, terms)| terms).for_each(|&term| need(&mut is_needed, term));
        for (source, slots) in lines.iter().rev() {
            let Source::Operation(operation) = source else { continue };
            let needed = Vec::from_iter(slots.clone().filter(|&slot| is_needed[slot]));
            if operation.is_by_element() {
                let terms = needed.iter().flat_map(|slot| operation.terms_of(slot - slots.start));
                terms.for_each(|term| need(&mut is_needed, term));
            } else if !needed.is_empty() {
                operation.terms().for_each(|term| need(&mut is_needed, term));
            }
        }
        Outputs { named, is_needed }
    }

    fn run<N: Real>(&self, lines: &[Line], p: &Values<N>) -> impl Iterator<Item = (&str, Vec<N>)> {
        let (mut slots, mut latest) = (vec![N::from(0.0); self.is_needed.len()], None);
        for (source, own) in lines.iter().filter(|(_, own)| self.is_needed[own.clone()].contains(&true)) {
            let results = match source {
                Source::Input(name) => p.vector(name).to_vec(),
                Source::Operation(operation) => {
                    operation.run(&slots, &|k| self.is_needed[own.start + k], &mut latest)
                }
            };
            slots[own.clone()].copy_from_slice(&results);
        }
        self.named
            .iter()
            .map(move |(name, terms)| (&**name, terms.iter().map(|term| term.of(&slots)).collect()))
    }
}

#[derive(Clone)]
pub struct Program {
    pub declared: Vec<Parameter>,
    pub lines: Arc<[Line]>,
    pub objective: Arc<Outputs>,
    pub reported: Arc<Outputs>,
}

impl Model for Program {
    fn parameters(&self) -> Vec<Parameter> {
        self.declared.clone()
    }

    fn objective<N: Real>(&self, p: &Values<N>) -> N {
        self.objective.run(&self.lines, p).next().expect("it is the one output").1[0]
    }

    fn report<N: Real>(&self, p: &Values<N>, report: &mut Report<N>) {
        for (name, values) in self.reported.run(&self.lines, p) {
            match values[..] {
                [value] => report.value(name, value),
                _ => report.series(name, 1, &values),
            }
        }
    }
}
