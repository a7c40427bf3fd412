//! L D L', an entry at a time, over any number type. It is the quicker way when columns are short.

use super::columns::Columns;
use crate::ad::Real;

pub(super) struct Simplicial {
    /// Where each of the matrix's entries is in the factor.
    places: Vec<u32>,
    /// For each column, and each pair of its rows under the diagonal, the entry at which they meet.
    meetings: Vec<u32>,
}

impl Simplicial {
    pub(super) fn new(columns: &Columns) -> Simplicial {
        let (rows, mut meetings) = (&columns.rows, Vec::with_capacity(columns.work()));
        for j in 0..columns.places.len() {
            let below = &rows.get(j)[1..];
            for (a, &column) in below.iter().enumerate() {
                let mut place = rows.span(column as usize).start;
                for &row in &below[a..] {
                    while rows.items[place] != row {
                        place += 1;
                    }
                    meetings.push(place as u32);
                }
            }
        }
        let place = |&[i, j]: &[u32; 2]| {
            (rows.span(j as usize).start + rows.get(j as usize).partition_point(|&row| row < i)) as u32
        };
        Simplicial { places: columns.entries.iter().map(place).collect(), meetings }
    }

    /// Writes L under the diagonal of `factor`, and D in `pivots`.
    pub(super) fn factorise<T: Real>(
        &self,
        columns: &Columns,
        entries: &[T],
        factor: &mut [T],
        pivots: &mut [T],
    ) {
        factor.fill(T::from(0.0));
        self.places.iter().zip(entries).for_each(|(&place, &entry)| factor[place as usize] = entry);
        let mut meetings = self.meetings.iter();
        for (j, pivot) in pivots.iter_mut().enumerate() {
            let span = columns.rows.span(j);
            *pivot = factor[span.start];
            let inverse = pivot.inverse();
            for a in span.start + 1..span.end {
                let (entry, multiplier) = (factor[a], factor[a] * inverse);
                factor[*meetings.next().expect("each pair has one") as usize] -= entry * entry * inverse;
                for (b, &meeting) in (a + 1..span.end).zip(&mut meetings) {
                    let product = multiplier * factor[b];
                    factor[meeting as usize] -= product;
                }
                factor[a] = multiplier;
            }
        }
    }

    /// The inverse Z at the matrix's own entries, by Takahashi's recursion: Z_ij = delta_ij / D_j - sum(Z_ik L_kj).
    pub(super) fn invert<T: Real>(&self, columns: &Columns, factor: &[T], pivots: &[T], entries: &mut [T]) {
        let (mut z, mut rest) = (vec![T::from(0.0); factor.len()], &self.meetings[..]);
        for (j, pivot) in pivots.iter().enumerate().rev() {
            let (span, own) = (columns.rows.span(j), rest);
            rest = &own[..own.len() - span.len() * (span.len() - 1) / 2];
            let (mut meetings, mut diagonal) = (own[rest.len()..].iter(), pivot.inverse());
            for a in span.start + 1..span.end {
                let mut total = z[a] - z[*meetings.next().expect("each pair has one") as usize] * factor[a];
                for (b, &meeting) in (a + 1..span.end).zip(&mut meetings) {
                    let known = z[meeting as usize];
                    z[b] -= known * factor[a];
                    total -= known * factor[b];
                }
                z[a] = total;
                diagonal -= total * factor[a];
            }
            z[span.start] = diagonal;
        }
        self.places.iter().zip(entries).for_each(|(&place, entry)| *entry = z[place as usize]);
    }
}

/// x = L^-1 x.
pub(super) fn forward<T: Real>(columns: &Columns, factor: &[T], x: &mut [T]) {
    for j in 0..x.len() {
        let (span, own) = (columns.rows.span(j), x[j]);
        (span.start + 1..span.end).for_each(|a| x[columns.rows.items[a] as usize] -= factor[a] * own);
    }
}

/// x = L'^-1 x.
pub(super) fn backward<T: Real>(columns: &Columns, factor: &[T], x: &mut [T]) {
    for j in (0..x.len()).rev() {
        let span = columns.rows.span(j);
        x[j] = (span.start + 1..span.end)
            .rev()
            .fold(x[j], |total, a| total - factor[a] * x[columns.rows.items[a] as usize]);
    }
}
