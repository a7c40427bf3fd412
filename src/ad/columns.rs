//! Hessians and Jacobians, a group of columns to each sweep over jets. A sweep runs only the parts
//! of the nodes that its group moves.
//!
//! The `order` of the inputs changes finite derivatives only by rounding. It is quickest to take
//! first those that move everything, and then the rest by time: each sweep then has less to do.

use super::absorbing::all_finite;
use super::kernels::{self, Kernel, Path};
use super::marks::Marks;
use super::real::Mark;
use super::tape::Selection;
use super::{DIRECTIONS, Sweep, Tangents, Tape};
use nalgebra::DMatrix;
use rayon::prelude::*;
use std::ops::Range;

/// How many outputs a Jacobian keeps side by side.
pub(crate) const BLOCK: usize = 8;

/// For a block of outputs, the slopes along each input that moves any of them.
type Gradients = Vec<(usize, [f64; BLOCK])>;

impl Sweep {
    /// The exact Hessian of the first output, at the point of the last forward sweep: the reverse
    /// sweep over jets. Symmetry gives each group's rows for the groups before it. `order` holds a stretch of the inputs.
    pub(crate) fn hessian(&self, tape: &Tape, order: &[usize]) -> DMatrix<f64> {
        let groups: Vec<Vec<_>> = self.by_group(tape, order, |jets, marks, group| {
            jets.seed(tape, 0);
            kernels::run(Backward(tape, jets, marks, marks.from(group)));
            let rows = |gradient: &[Tangents]| -> Vec<_> {
                order[group * DIRECTIONS..].iter().map(|&input| gradient[input].slopes).collect()
            };
            let found = rows(&jets.adjoints);
            if all_finite(found.as_flattened()) {
                return found;
            }
            // A whole reverse sweep can fall back on absorbing numbers, but needs clean adjoints.
            let mut whole = Sweep { values: jets.values.clone(), adjoints: Vec::new(), care: jets.care };
            rows(whole.reverse(tape, 0))
        });
        let first = order.iter().copied().min().unwrap_or(0);
        let mut hessian = DMatrix::zeros(order.len(), order.len());
        for (place, &j) in order.iter().enumerate() {
            let (slopes, direction) = (&groups[place / DIRECTIONS], place % DIRECTIONS);
            for (&i, slopes) in order[place..].iter().zip(&slopes[direction..]) {
                (hessian[(i - first, j - first)], hessian[(j - first, i - first)]) =
                    (slopes[direction], slopes[direction]);
            }
        }
        hessian
    }

    /// The derivatives of every output, by blocks, at the point of the last forward sweep.
    pub(crate) fn jacobian(&self, tape: &Tape, order: &[usize]) -> impl Iterator<Item = Gradients> + use<> {
        let groups = self.by_group(tape, order, |jets, _, group| {
            let of_block = |outputs: &[[f64; DIRECTIONS]]| -> Gradients {
                let mut tile = [[0.0; BLOCK]; DIRECTIONS];
                for (k, slopes) in outputs.iter().enumerate() {
                    tile.iter_mut().zip(slopes).for_each(|(row, slope)| row[k] = *slope);
                }
                let inputs = order[group * DIRECTIONS..].iter().copied();
                inputs.zip(tile).filter(|(_, slopes)| *slopes != [0.0; BLOCK]).collect()
            };
            jets.output_slopes(tape).chunks(BLOCK).map(of_block).collect::<Vec<_>>()
        });
        (0..tape.outputs.len().div_ceil(BLOCK))
            .map(move |block| groups.iter().flat_map(|group| &group[block]).copied().collect())
    }

    /// What `read` takes from the forward sweep of each group. Each thread keeps one arena, and
    /// takes every so-manyth group in order.
    fn by_group<R: Send>(
        &self,
        tape: &Tape,
        order: &[usize],
        read: impl Fn(&mut Sweep<Tangents>, &Marks, usize) -> R + Sync,
    ) -> Vec<R> {
        let groups: Vec<&[usize]> = order.chunks(DIRECTIONS).collect();
        let (marks, threads) = (Marks::new(tape, &groups), rayon::current_num_threads().min(groups.len()));
        let share = |thread: usize| {
            let (mut jets, mut sloped) = (Sweep::<Tangents>::at(&self.values), vec![0..0; tape.steps.len()]);
            let of_group = |group: usize| {
                for (direction, &input) in groups[group].iter().enumerate() {
                    jets.values[input].slopes[direction] = 1.0;
                }
                let (plain, values, mark) = (&self.values[..], &mut jets.values[..], marks.of(group));
                kernels::run(Onward { tape, plain, values, sloped: &mut sloped, marks: &marks, mark });
                let taken = read(&mut jets, &marks, group);
                groups[group].iter().for_each(|&input| jets.values[input] = self.values[input].into());
                taken
            };
            (thread..groups.len()).step_by(threads).map(of_group).collect::<Vec<_>>().into_iter()
        };
        let mut shares: Vec<_> = (0..threads).into_par_iter().map(share).collect();
        (0..groups.len()).filter_map(|group| shares[group % threads].next()).collect()
    }
}

/// The forward sweep of one group. What it does not move is put back to its plain value, so the
/// results depend neither on the sweeps before it nor on the count of threads.
struct Onward<'a> {
    tape: &'a Tape,
    plain: &'a [f64],
    values: &'a mut [Tangents],
    /// The slots of each step that the last sweep moved.
    sloped: &'a mut [Range<usize>],
    marks: &'a Marks,
    mark: Mark,
}

impl Kernel for Onward<'_> {
    type Output = ();
    #[inline(always)]
    fn run(self) {
        let (Onward { tape, plain, values, sloped, marks, mark }, path) = (self, Path::current());
        for (k, (step, before)) in tape.steps.iter().zip(sloped).enumerate() {
            let moved = marks.results(k, step, mark);
            if moved != *before {
                let stale =
                    [before.start..before.end.min(moved.start), before.start.max(moved.end)..before.end];
                for slot in stale.into_iter().chain([step.scratch()]).flatten() {
                    values[slot] = plain[slot].into();
                }
                *before = moved.clone();
            }
            if !moved.is_empty() {
                step.forward(path, values, Some(moved));
            }
        }
    }
}

/// The reverse sweep through what depends on the marked groups. It leaves the other adjoints
/// unfinished, so an arena must take its groups in rising order.
struct Backward<'a>(&'a Tape, &'a mut Sweep<Tangents>, &'a Marks, Mark);

impl Kernel for Backward<'_> {
    type Output = ();
    #[inline(always)]
    fn run(self) {
        let (Backward(tape, Sweep { values, adjoints, .. }, marks, mark), path) = (self, Path::current());
        for (k, step) in tape.steps.iter().enumerate().rev() {
            let results = marks.results(k, step, mark);
            if !results.is_empty() {
                step.reverse(path, values, adjoints, Some(&Selection { results, marks: &marks.slots, mark }));
            }
        }
    }
}
