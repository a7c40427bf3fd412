//! The order of elimination, and the pattern of the factor in that order.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

/// Lists of numbers, one after another.
pub(super) struct Lists {
    starts: Vec<usize>,
    pub items: Vec<u32>,
}

impl Lists {
    /// From pairs of a list and an item. Each list keeps the order of its items.
    pub(super) fn new(count: usize, pairs: impl Iterator<Item = (u32, u32)> + Clone) -> Lists {
        let mut starts = vec![0; count + 2];
        pairs.clone().for_each(|(list, _)| starts[list as usize + 2] += 1);
        (0..=count).for_each(|k| starts[k + 1] += starts[k]);
        let mut items = vec![0; starts[count + 1]];
        for (list, item) in pairs {
            items[starts[list as usize + 1]] = item;
            starts[list as usize + 1] += 1;
        }
        starts.pop();
        Lists { starts, items }
    }

    #[inline(always)]
    pub(super) fn span(&self, list: usize) -> std::ops::Range<usize> {
        self.starts[list]..self.starts[list + 1]
    }

    #[inline(always)]
    pub(super) fn get(&self, list: usize) -> &[u32] {
        &self.items[self.span(list)]
    }
}

pub(super) struct Columns {
    /// Each variable's place in the order of elimination.
    pub places: Vec<u32>,
    /// The rows of each column of the factor, rising from its diagonal.
    pub rows: Lists,
    /// The row and the column of each of the matrix's entries in the factor.
    pub entries: Vec<[u32; 2]>,
}

fn permuted(entries: &[[u32; 2]], places: &[u32]) -> Vec<[u32; 2]> {
    entries.iter().map(|entry| entry.map(|k| places[k as usize])).map(|[i, j]| [i.max(j), i.min(j)]).collect()
}

/// Approximate minimum degree (Amestoy, Davis and Duff 1996).
fn minimum_degree(size: usize, entries: &[[u32; 2]]) -> Vec<u32> {
    let mut upper = Lists::new(size, entries.iter().map(|&[i, j]| (i.max(j), i.min(j))));
    (0..size).for_each(|k| upper.items[upper.starts[k]..upper.starts[k + 1]].sort_unstable());
    let starts = Vec::from_iter(upper.starts.iter().map(|&start| start as u32));
    let pattern = SymbolicSparseColMatRef::new_checked(size, size, &starts, None, &upper.items);
    let (mut memory, mut places) =
        (MemBuffer::new(amd::order_scratch::<u32>(size, entries.len())), vec![0; size]);
    amd::order(&mut vec![0; size], &mut places, pattern, Default::default(), MemStack::new(&mut memory))
        .expect("its indices fit");
    places
}

/// The parent of each column in the elimination tree (Liu 1986). A root has `size`.
fn parents(by_row: &Lists, size: usize) -> Vec<u32> {
    let (mut parents, mut ancestors) = (vec![size as u32; size], vec![size as u32; size]);
    for row in 0..size as u32 {
        for mut k in by_row.get(row as usize).iter().copied() {
            while k < row {
                let next = std::mem::replace(&mut ancestors[k as usize], row);
                parents[k as usize] = if next == size as u32 { row } else { parents[k as usize] };
                k = next;
            }
        }
    }
    parents
}

impl Columns {
    /// For these entries of one triangle, each given once. If `keeps_order`, the variables are eliminated as they stand.
    pub(super) fn new(size: usize, entries: &[[u32; 2]], keeps_order: bool) -> Columns {
        let by_row = |entries: &[[u32; 2]]| Lists::new(size, entries.iter().map(|&[i, j]| (i, j)));
        let mut places = Vec::from_iter(0..size as u32);
        if !keeps_order {
            // A postorder keeps the fill, and puts each subtree in one stretch.
            places = minimum_degree(size, entries);
            let parents = parents(&by_row(&permuted(entries, &places)), size);
            let (mut sizes, mut ends, mut moved) =
                (vec![1; size + 1], vec![size as u32; size + 1], vec![0; size]);
            (0..size).for_each(|k| sizes[parents[k] as usize] += sizes[k]);
            for k in (0..size).rev() {
                moved[k] = ends[parents[k] as usize] - 1;
                ends[k] = moved[k];
                ends[parents[k] as usize] -= sizes[k];
            }
            places.iter_mut().for_each(|place| *place = moved[*place as usize]);
        }
        let entries = permuted(entries, &places);
        let by_row = by_row(&entries);
        // A row of the factor is the part of the tree between the matrix's entries and its diagonal.
        let (parents, mut seen, mut filled) = (parents(&by_row, size), vec![u32::MAX; size], Vec::new());
        for row in 0..size as u32 {
            for mut k in [row].into_iter().chain(by_row.get(row as usize).iter().copied()) {
                while k <= row && std::mem::replace(&mut seen[k as usize], row) != row {
                    filled.push((k, row));
                    k = parents[k as usize];
                }
            }
        }
        Columns { places, rows: Lists::new(size, filled.iter().copied()), entries }
    }

    /// The multiplications of a factorisation.
    pub(super) fn work(&self) -> usize {
        (0..self.places.len()).map(|j| self.rows.span(j).len()).map(|len| len * (len - 1) / 2).sum()
    }
}
