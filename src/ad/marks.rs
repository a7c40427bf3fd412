//! Which groups of a tape's inputs each of its numbers depends on.

use super::Tape;
use super::real::{Mark, union};
use super::tape::Step;
use std::ops::Range;

pub(super) struct Marks {
    groups: usize,
    pub(super) slots: Vec<Mark>,
    /// The union over each step's results, and what they all share.
    steps: Vec<[Mark; 2]>,
}

impl Marks {
    pub(super) fn new(tape: &Tape, groups: &[&[usize]]) -> Marks {
        let mut marks = Marks { groups: groups.len(), slots: vec![0; tape.values.len()], steps: Vec::new() };
        for (group, inputs) in groups.iter().enumerate() {
            let mark = marks.of(group);
            inputs.iter().for_each(|&input| marks.slots[input] = mark);
        }
        let slots = &mut marks.slots;
        let propagate = |step: &Step| {
            match step {
                Step::Scalar(scalar) => {
                    slots[scalar.output as usize] = union(&scalar.inputs.map(|slot| slots[slot as usize]))
                }
                Step::Gather(gather) => gather.forward(slots, None),
                Step::Array(node) => node.propagate(slots),
            }
            slots[step.results()].iter().fold([0, Mark::MAX], |[any, all], mark| [any | mark, all & mark])
        };
        marks.steps = tape.steps.iter().map(propagate).collect();
        marks
    }

    pub(super) fn of(&self, group: usize) -> Mark {
        1 << (group * Mark::BITS as usize / self.groups)
    }

    /// That group and all after it.
    pub(super) fn from(&self, group: usize) -> Mark {
        self.of(group).wrapping_neg()
    }

    /// The slots from the first to the last of the `k`-th step's results that bear any of a mark.
    #[inline(always)]
    pub(super) fn results(&self, k: usize, step: &Step, mark: Mark) -> Range<usize> {
        let [any, all] = self.steps[k];
        if any & mark == 0 {
            return 0..0;
        }
        let Range { mut start, mut end } = step.results();
        if all & mark == 0 {
            // By blocks first, which the compiler vectorises.
            for stride in [16, 1] {
                while end - start > stride && union(&self.slots[start..][..stride]) & mark == 0 {
                    start += stride;
                }
                while end - start > stride && union(&self.slots[end - stride..][..stride]) & mark == 0 {
                    end -= stride;
                }
            }
        }
        start..end
    }
}
