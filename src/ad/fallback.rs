//! What a sweep falls back on when a finite result gets a derivative that is not finite: the same
//! steps over [absorbing](super::absorbing) numbers. A derivative that truly is infinite stays so.

use super::absorbing::all_finite;
use super::kernels::Path;
use super::sweep::Care;
use super::tape::{AbsorbingTangents, Step};
use super::{DIRECTIONS, Element, Sweep, Tangents, Tape, Twinned};

/// The forward sweep of some first steps, from an arena that holds their inputs and constants.
fn forward<T: Element>(steps: &[Step], values: &mut [T]) {
    steps.iter().for_each(|step| step.forward(Path::current(), values, None));
}

/// Whether each slot has no slope along a direction in which every input moves at its own rate.
fn still_slots<T: Element>(inputs: usize, steps: &[Step], values: &[T]) -> Vec<bool> {
    let mut jets: Vec<AbsorbingTangents> = values.iter().map(|x| x.value().into()).collect();
    for (k, jet) in jets[..inputs].iter_mut().enumerate() {
        jet.slopes[0] = (k as f64 + std::f64::consts::PI).sqrt().into();
    }
    forward(steps, &mut jets);
    jets.iter().map(|jet| jet.slopes[0] == 0.0.into()).collect()
}

impl<T: Element + Twinned<Twin: Element>> Sweep<T> {
    /// Repeats a reverse sweep with more and more care, until the gradient is finite.
    #[cold]
    pub(super) fn reverse_again(&mut self, tape: &Tape, output: usize) {
        let (all, failed) = (tape.steps.len(), self.care);
        // Formulas come first on a tape, so a few steps often do. A jet's forward sweep may be at
        // fault too, and is repeated whole.
        let first = if T::PACKS { all.min(32) } else { all };
        let counts = std::iter::successors(Some(first), |&steps| (steps < all).then(|| all.min(2 * steps)));
        let cares = counts.flat_map(|steps| [false, true].map(|drops_still| Care { steps, drops_still }));
        let found = cares.filter(|&care| care != failed).find(|&care| {
            self.reverse_with(tape, output, care);
            all_finite(&self.adjoints[..tape.inputs])
        });
        // What costs little is kept for the next point.
        self.care = found.filter(|care| care.steps <= all / 2).unwrap_or_default();
    }

    /// Finishes a reverse sweep that has come as far as the steps that need care.
    #[cold]
    pub(super) fn finish_reverse(&mut self, tape: &Tape, care: Care) {
        let steps = &tape.steps[..care.steps];
        let end = steps.last().map_or(tape.inputs, |last| last.results().end.max(last.scratch().end));
        let [mut values, mut adjoints] = [&self.values, &self.adjoints]
            .map(|own| own[..end].iter().map(|x| x.to_twin()).collect::<Vec<_>>());
        if !T::PACKS {
            forward(steps, &mut values);
        }
        let still = care.drops_still.then(|| still_slots(tape.inputs, steps, &values));
        for step in steps.iter().rev() {
            if let Some(still) = &still {
                for slot in step.results().filter(|&slot| still[slot]) {
                    if !T::from_twin(adjoints[slot]).is_all_finite() {
                        adjoints[slot] = 0.0.into();
                    }
                }
            }
            step.reverse(Path::current(), &values, &mut adjoints, None);
        }
        self.adjoints.iter_mut().zip(adjoints).for_each(|(own, twin)| *own = T::from_twin(twin));
    }
}

impl Sweep<Tangents> {
    /// The slopes of each output, after a forward sweep.
    pub(super) fn output_slopes(&self, tape: &Tape) -> Vec<[f64; DIRECTIONS]> {
        let outputs = || tape.outputs.iter().map(|&slot| slot as usize);
        let is_sound = |jet: Tangents| all_finite(&jet.slopes) || !jet.value.is_finite();
        if outputs().all(|slot| is_sound(self.values[slot])) {
            return outputs().map(|slot| self.values[slot].slopes).collect();
        }
        let mut values: Vec<_> = self.values.iter().map(|jet| jet.to_twin()).collect();
        forward(&tape.steps, &mut values);
        outputs().map(|slot| Tangents::from_twin(values[slot]).slopes).collect()
    }
}
