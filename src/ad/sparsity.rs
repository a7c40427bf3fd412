//! Which second derivatives of a tape can be other than zero.

use super::Tape;
use super::tape::{Function, Step};
use std::collections::{BTreeSet, HashSet};
use std::ops::Range;
use std::rc::Rc;

/// The inputs that a number depends on, in order.
type Sources = Rc<[u32]>;

fn union<'a>(sets: impl IntoIterator<Item = &'a Sources>) -> Sources {
    let mut sets: Vec<&Sources> = sets.into_iter().filter(|set| !set.is_empty()).collect();
    sets.dedup_by(|a, b| Rc::ptr_eq(a, b));
    if let [only] = sets[..] {
        return only.clone();
    }
    let mut all: Vec<u32> = sets.into_iter().flat_map(|set| set.iter().copied()).collect();
    all.sort_unstable();
    all.dedup();
    all.into()
}

impl Step {
    /// Calls `link` with each group of results and the ranges of slots that it is made from.
    fn links(&self, mut link: impl FnMut(Range<usize>, &[Range<usize>])) {
        let one = |slot: usize| slot..slot + 1;
        match self {
            Step::Scalar(scalar) => {
                link(one(scalar.output as usize), &scalar.inputs.map(|slot| one(slot as usize)))
            }
            Step::Array(node) => link(node.results(), node.inputs()),
            Step::Gather(gather) => {
                for (run, k) in gather.runs.iter().flat_map(|run| (0..run.len).map(move |k| (run, k))) {
                    link(
                        one(gather.output.start + run.to + k),
                        &[one(run.from + if run.repeats { 0 } else { k })],
                    );
                }
            }
        }
    }

    /// The pairs of slots between which it has curvature, given which slots vary. An array
    /// operation is taken to have it everywhere, and is not asked.
    fn curved_pairs(&self, varies: &[bool]) -> Vec<[usize; 2]> {
        let Step::Scalar(scalar) = self else { return Vec::new() };
        let [a, b] = scalar.inputs.map(|slot| slot as usize);
        let mut pairs = match scalar.function {
            Function::Add | Function::Subtract | Function::Larger => return Vec::new(),
            Function::Divide => vec![[a, b], [b, b]],
            _ => vec![[a, b]],
        };
        pairs.retain(|&[a, b]| varies[a] && varies[b]);
        pairs
    }
}

impl Tape {
    /// For each input from `first` on, those that it shares a second derivative with, itself
    /// included. All are counted from `first`.
    pub(crate) fn sparsity(&self, first: usize) -> Vec<Vec<usize>> {
        let any = |flags: &[bool], ranges: &[Range<usize>]| {
            ranges.iter().any(|range| flags[range.clone()].contains(&true))
        };
        let mut varies = vec![false; self.values.len()];
        varies[first..self.inputs].fill(true);
        for step in &self.steps {
            step.links(|results, inputs| {
                let any_varies = any(&varies, inputs);
                varies[results].fill(any_varies);
            });
        }
        // Only what feeds a curved step needs its sources. A running total does not, and listing
        // its sources would take quadratic time.
        let mut needed = vec![false; self.values.len()];
        for step in self.steps.iter().rev() {
            step.curved_pairs(&varies).into_iter().flatten().for_each(|slot| needed[slot] = true);
            step.links(|results, inputs| {
                if matches!(step, Step::Array(_)) || any(&needed, &[results]) {
                    inputs.iter().for_each(|range| needed[range.clone()].fill(true));
                }
            });
        }
        let count = self.inputs - first;
        let mut sources = vec![Sources::from([]); self.values.len()];
        (0..count).for_each(|k| sources[first + k] = [k as u32].into());
        let mut blocks: HashSet<[Sources; 2]> = HashSet::new();
        for step in &self.steps {
            blocks.extend(
                step.curved_pairs(&varies).into_iter().map(|pair| pair.map(|slot| sources[slot].clone())),
            );
            step.links(|results, inputs| {
                let is_array = matches!(step, Step::Array(_));
                if any(&varies, inputs) && (is_array || needed[results.start]) {
                    let all = union(inputs.iter().flat_map(|range| &sources[range.clone()]));
                    blocks.extend(is_array.then(|| [all.clone(), all.clone()]));
                    sources[results].fill(all);
                }
            });
        }
        let mut neighbours: Vec<BTreeSet<usize>> = (0..count).map(|k| [k].into()).collect();
        for (rows, columns) in blocks.iter().flat_map(|[a, b]| [(a, b), (b, a)]) {
            rows.iter().for_each(|&row| {
                neighbours[row as usize].extend(columns.iter().map(|&column| column as usize))
            });
        }
        neighbours.into_iter().map(Vec::from_iter).collect()
    }
}
