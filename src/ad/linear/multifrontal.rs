//! L D L' by dense fronts (Duff and Reid 1983), and the inverse on the matrix's own pattern.
//!
//! Small subtrees are tasks that may run on any thread. Every sum keeps one order, so threads change no bit.

use super::columns::{Columns, Lists};
use super::front::{Eliminate, Invert};
use crate::ad::kernels::{self, Kernel, axpy, dot};
use rayon::prelude::*;
use std::ops::Range;

/// Neighbouring columns that are stored as if they had the same rows.
struct Supernode {
    columns: Range<usize>,
    /// The count of its columns, and the side of its front, each filled up to a multiple of 4.
    width: usize,
    side: usize,
    parent: Option<usize>,
    is_leaf: bool,
    is_first_child: bool,
    /// The place in its parent's front of each row that it passes on.
    places: Vec<u32>,
    /// The task whose working space holds its front, and where. Task 0 is the top of the tree.
    task: usize,
    front: usize,
    /// Where its part of the factor starts: its pivots, and then its columns.
    stored: usize,
}

pub(super) struct Multifrontal {
    supernodes: Vec<Supernode>,
    /// The matrix's entries in each supernode, and the place of each entry in its front.
    entries: Lists,
    places: Vec<u32>,
    /// The supernodes of each task after the first.
    tasks: Vec<Range<usize>>,
    /// The working space that each task needs.
    pub spaces: Vec<usize>,
    pub stored: usize,
}

impl Supernode {
    fn front(&self) -> Range<usize> {
        self.front..self.front + self.side * self.side
    }

    fn stored(&self) -> Range<usize> {
        self.stored..self.stored + self.width * (1 + self.side)
    }

    fn passed_on<'a>(&self, columns: &'a Columns) -> &'a [u32] {
        &columns.rows.get(self.columns.end - 1)[1..]
    }
}

/// A column joins its last child's supernode unless that would store too many zeros.
fn partition(columns: &Columns) -> Vec<Range<usize>> {
    let (mut all, mut zeros) = (Vec::<Range<usize>>::new(), 0);
    for j in 0..columns.places.len() {
        let len = columns.rows.span(j).len();
        if let Some(last) = all.last_mut().filter(|_| columns.rows.get(j - 1).get(1) == Some(&(j as u32))) {
            let more = last.len() * (len + 1 - columns.rows.span(j - 1).len());
            if 4 * (zeros + more) <= (last.len() + 1).max(6) * (len + last.len() / 2) + 64 || more == 0 {
                (last.end, zeros) = (j + 1, zeros + more);
                continue;
            }
        }
        all.push(j..j + 1);
        zeros = 0;
    }
    all
}

/// A supernode's front and its parent's, from the top's working space and a task's.
fn fronts<'a>(
    node: &Supernode,
    parent: &Supernode,
    top: &'a mut [f64],
    others: &'a mut [Vec<f64>],
) -> [&'a mut [f64]; 2] {
    match node.task == parent.task {
        true => top.get_disjoint_mut([node.front(), parent.front()]).expect("a front follows its parent's"),
        false => [&mut others[node.task - 1][node.front()], &mut top[parent.front()]],
    }
}

impl Multifrontal {
    pub(super) fn new(columns: &Columns) -> Multifrontal {
        let (ranges, mut stored) = (partition(columns), 0);
        let owners =
            Vec::from_iter(ranges.iter().enumerate().flat_map(|(k, own)| own.clone().map(move |_| k)));
        let supernode = |own: Range<usize>| {
            let (rows, width) = (&columns.rows.get(own.end - 1)[1..], own.len().next_multiple_of(4));
            let (side, parent, start) = (
                width + rows.len().next_multiple_of(4),
                rows.first().map(|&row| owners[row as usize]),
                stored,
            );
            stored += width * (1 + side);
            Supernode {
                columns: own,
                width,
                side,
                parent,
                is_leaf: true,
                is_first_child: false,
                places: Vec::new(),
                task: 0,
                front: 0,
                stored: start,
            }
        };
        let mut nodes = Vec::from_iter(ranges.into_iter().map(supernode));
        let place = |node: &Supernode, row: u32| match (row as usize) < node.columns.end {
            true => row - node.columns.start as u32,
            false => (node.width + node.passed_on(columns).partition_point(|&own| own < row)) as u32,
        };
        // The first supernode of each subtree, and its work.
        let mut subtrees = Vec::from_iter(
            nodes.iter().enumerate().map(|(k, node)| (k, (node.width + 8) * node.side * node.side)),
        );
        let total: usize = subtrees.iter().map(|own| own.1).sum();
        for k in 0..nodes.len() {
            let Some(parent) = nodes[k].parent else { continue };
            nodes[k].places =
                nodes[k].passed_on(columns).iter().map(|&row| place(&nodes[parent], row)).collect();
            nodes[k].is_first_child = std::mem::take(&mut nodes[parent].is_leaf);
            subtrees[parent] = (subtrees[parent].0.min(subtrees[k].0), subtrees[parent].1 + subtrees[k].1);
        }
        let (mut tasks, mut spaces) = (Vec::new(), vec![0]);
        for k in (0..nodes.len()).rev() {
            (nodes[k].task, nodes[k].front) =
                nodes[k].parent.map_or((0, 0), |parent| (nodes[parent].task, nodes[parent].front().end));
            if nodes[k].task == 0 && total > 2_000_000 && (total / 100..total / 5).contains(&subtrees[k].1) {
                (nodes[k].task, nodes[k].front) = (spaces.len(), 0);
                tasks.push(subtrees[k].0..k + 1);
                spaces.push(0);
            }
            spaces[nodes[k].task] = spaces[nodes[k].task].max(nodes[k].front().end);
        }
        let owner = |j: u32| &nodes[owners[j as usize]];
        let places = columns
            .entries
            .iter()
            .map(|&[i, j]| place(owner(j), j) * owner(j).side as u32 + place(owner(j), i))
            .collect();
        let entries = Lists::new(
            nodes.len(),
            columns.entries.iter().zip(0..).map(|(entry, k)| (owners[entry[1] as usize] as u32, k)),
        );
        Multifrontal { supernodes: nodes, entries, places, tasks, spaces, stored }
    }

    /// Whether the top of the tree deals with a supernode: one of its own, or the root of a task.
    fn meets_top(&self, node: &Supernode) -> bool {
        node.task == 0 || node.parent.is_none_or(|parent| self.supernodes[parent].task == 0)
    }

    /// Adds the matrix's entries to what a front's children passed on, and eliminates its columns.
    fn eliminate(&self, k: usize, entries: &[f64], space: &mut [f64], stored: &mut [f64]) {
        let node = &self.supernodes[k];
        let (front, (pivots, factor)) = (&mut space[node.front()], stored.split_at_mut(node.width));
        if node.is_leaf {
            front.fill(0.0);
        }
        self.entries
            .get(k)
            .iter()
            .for_each(|&entry| front[self.places[entry as usize] as usize] += entries[entry as usize]);
        (node.columns.len()..node.width).for_each(|filler| front[filler * (node.side + 1)] = 1.0);
        kernels::run(Eliminate { front, side: node.side, pivots });
        factor.copy_from_slice(&front[..factor.len()]);
    }

    fn pass_on(&self, node: &Supernode, space: &mut [f64], others: &mut [Vec<f64>]) {
        let Some(parent) = node.parent.map(|parent| &self.supernodes[parent]) else { return };
        let [own, target] = fronts(node, parent, space, others);
        if node.is_first_child {
            target.fill(0.0);
        }
        for (a, &column) in node.places.iter().enumerate() {
            let target = &mut target[column as usize * parent.side..][..parent.side];
            node.places[a..]
                .iter()
                .zip(&own[(node.width + a) * (node.side + 1)..])
                .for_each(|(&row, entry)| target[row as usize] += entry);
        }
    }

    pub(super) fn factorise(
        &self,
        entries: &[f64],
        factor: &mut [f64],
        pivots: &mut [f64],
        spaces: &mut [Vec<f64>],
    ) {
        let (top, others) = spaces.split_first_mut().expect("the top has a space");
        // Tasks were found from the last supernode down.
        let mut rest = &mut *factor;
        let parts = Vec::from_iter(self.tasks.iter().map(|task| {
            let part;
            (rest, part) = std::mem::take(&mut rest).split_at_mut(self.supernodes[task.start].stored);
            part
        }));
        self.tasks.par_iter().zip(parts).zip(&mut *others).for_each(|((task, part), space)| {
            for (k, node) in task.clone().zip(&self.supernodes[task.clone()]) {
                self.eliminate(
                    k,
                    entries,
                    space,
                    &mut part[node.stored - self.supernodes[task.start].stored..][..node.stored().len()],
                );
                if k + 1 < task.end {
                    self.pass_on(node, space, &mut []);
                }
            }
        });
        for (k, node) in self.supernodes.iter().enumerate() {
            if node.task == 0 {
                self.eliminate(k, entries, top, &mut factor[node.stored()]);
            }
            if self.meets_top(node) {
                self.pass_on(node, top, others);
            }
            pivots[node.columns.clone()].copy_from_slice(&factor[node.stored..][..node.columns.len()]);
        }
    }

    /// Gives a front the inverse on the rows that it passed on.
    fn take_back(&self, node: &Supernode, space: &mut [f64], others: &mut [Vec<f64>]) {
        let Some(parent) = node.parent.map(|parent| &self.supernodes[parent]) else { return };
        let [own, source] = fronts(node, parent, space, others);
        let mut columns = own.chunks_exact_mut(node.side).skip(node.width);
        for (&column, own) in node.places.iter().zip(&mut columns) {
            let (source, (own, filler)) = (
                &source[column as usize * parent.side..][..parent.side],
                own[node.width..].split_at_mut(node.places.len()),
            );
            node.places.iter().zip(own).for_each(|(&row, entry)| *entry = source[row as usize]);
            filler.iter_mut().for_each(|entry| *entry = 0.0);
        }
        columns.for_each(|filler| filler.fill(0.0));
    }

    fn invert_front(&self, k: usize, factor: &[f64], space: &mut [f64], found: &mut Vec<(u32, f64)>) {
        let node = &self.supernodes[k];
        let (front, (pivots, factor)) =
            (&mut space[node.front()], factor[node.stored()].split_at(node.width));
        kernels::run(Invert { front, side: node.side, factor, pivots });
        found.extend(
            self.entries.get(k).iter().map(|&entry| (entry, front[self.places[entry as usize] as usize])),
        );
    }

    pub(super) fn invert(&self, factor: &[f64], entries: &mut [f64], spaces: &mut [Vec<f64>]) {
        let ((top, others), mut found) = (spaces.split_first_mut().expect("the top has a space"), Vec::new());
        for (k, node) in self.supernodes.iter().enumerate().rev().filter(|(_, node)| self.meets_top(node)) {
            self.take_back(node, top, others);
            if node.task == 0 {
                self.invert_front(k, factor, top, &mut found);
            }
        }
        let of_task = |(task, space): (&Range<usize>, &mut Vec<f64>)| {
            let mut found = Vec::new();
            for k in task.clone().rev() {
                if k + 1 < task.end {
                    self.take_back(&self.supernodes[k], space, &mut []);
                }
                self.invert_front(k, factor, space, &mut found);
            }
            found
        };
        let of_tasks: Vec<_> = self.tasks.par_iter().zip(others).map(of_task).collect();
        of_tasks.iter().chain([&found]).flatten().for_each(|&(entry, value)| entries[entry as usize] = value);
    }
}

/// x = L^-1 x, or x = L'^-1 x if `is_transposed`.
pub(super) struct Substitute<'a> {
    pub plan: &'a Multifrontal,
    pub columns: &'a Columns,
    pub factor: &'a [f64],
    pub x: &'a mut [f64],
    pub is_transposed: bool,
}

impl Kernel for Substitute<'_> {
    type Output = ();

    #[inline(always)]
    fn run(self) {
        let (Substitute { plan, columns, factor, x, is_transposed }, mut own) = (self, Vec::new());
        for k in 0..plan.supernodes.len() {
            let node = &plan.supernodes[if is_transposed { plan.supernodes.len() - 1 - k } else { k }];
            let (factor, rows, count, side) =
                (&factor[node.stored + node.width..], node.passed_on(columns), node.columns.len(), node.side);
            own.clear();
            own.resize(side, 0.0);
            own[..count].copy_from_slice(&x[node.columns.clone()]);
            rows.iter().zip(&mut own[node.width..]).for_each(|(&row, own)| *own = x[row as usize]);
            if is_transposed {
                for c in (0..count).rev() {
                    own[c] -= dot([&factor[c * side..][c & !3..side], &own[c & !3..]]);
                }
            } else {
                for c in 0..count {
                    axpy(-own[c], &factor[c * side..][c & !3..side], &mut own[c & !3..]);
                }
                rows.iter().zip(&own[node.width..]).for_each(|(&row, own)| x[row as usize] = *own);
            }
            x[node.columns.clone()].copy_from_slice(&own[..count]);
        }
    }
}
