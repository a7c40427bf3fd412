//! Prepares a composition's rows for its likelihood: folds their thin tails, and adds a constant to each bin.

use crate::ad::{Array, Matrix, Real};

#[derive(Clone, Copy)]
pub(crate) struct Tails {
    /// A bin at either end is folded into the next while its observed share is at most this.
    pub threshold: Option<f64>,
    /// So many of the last bins are folded down first.
    pub pooled: usize,
    /// The bins of one sex.
    pub bins: usize,
    /// In so many first bins, the males count with the females.
    pub combined: usize,
    pub added: f64,
}

/// The bins that are left, of all rows together.
pub(super) struct Folded {
    /// Where each cell of the table went.
    targets: Vec<u32>,
    /// The row of each bin.
    pub rows: Vec<u32>,
    pub added: f64,
    /// Of the table.
    width: usize,
}

impl Tails {
    /// The observations alone decide what is folded.
    pub(super) fn fold(&self, observed: &[f64], width: usize) -> Folded {
        let (mut targets, mut rows) = (Vec::<u32>::with_capacity(observed.len()), Vec::new());
        for (row, shares) in (0..).zip(observed.chunks(width)) {
            let (mut shares, first) = (shares.to_vec(), targets.len());
            let combined = if width > self.bins { self.combined } else { 0 };
            (0..combined).for_each(|bin| shares[bin] += shares[self.bins + bin]);
            for (sex, own) in shares.chunks(self.bins).enumerate() {
                targets.extend_from_within(first..first + sex * combined);
                let own = &own[sex * combined..];
                let Some([low, high]) = self.ends(own) else { continue };
                targets.extend((0..own.len()).map(|bin| (rows.len() + bin.clamp(low, high) - low) as u32));
                rows.extend((low..=high).map(|_| row));
            }
        }
        Folded { targets, rows, added: self.added, width }
    }

    /// The first and last bin that stay.
    fn ends(&self, shares: &[f64]) -> Option<[usize; 2]> {
        let last = shares.len().checked_sub(1)?;
        if shares.iter().filter(|&&share| share > 0.0).count() < 2 {
            return Some([0, last]);
        }
        let is_thin = |tail: &[f64]| self.threshold.is_some_and(|most| tail.iter().sum::<f64>() <= most);
        let low = (0..last).find(|&bin| !is_thin(&shares[..=bin])).unwrap_or(last);
        let high = (low + 1..=last.saturating_sub(self.pooled))
            .rfind(|&bin| !is_thin(&shares[bin..]))
            .unwrap_or(low);
        Some([low, high])
    }
}

impl Folded {
    /// The sums in the bins that are left.
    pub(super) fn regrouped<N: Real>(&self, cells: &[N]) -> Array<N> {
        if self.targets.iter().copied().eq(0..cells.len() as u32) {
            cells.into()
        } else {
            Array::from(cells).regrouped(self.rows.len(), self.targets.clone())
        }
    }

    /// Each row's total, with the constant in each of those bins.
    pub(super) fn totals<N: Real>(&self, cells: &[N]) -> Array<N> {
        let (table, ones) = (
            Matrix::new(self.width, cells.into()),
            Matrix::new(self.width, Array::filled(N::from(1.0), self.width)),
        );
        let added = Array::from_iter(
            self.rows.chunk_by(|a, b| a == b).map(|row| N::from(self.added * row.len() as f64)),
        );
        table.row_dots(&ones, (0..table.height()).map(|row| [row, 0]).collect()) + added
    }

    /// The shares in those bins, with the constant, and scaled to sum to 1 again.
    pub(super) fn shares<N: Real>(&self, cells: &[N]) -> Array<N> {
        let scales = Array(vec![N::from(1.0)]) / self.totals(cells);
        (self.regrouped(cells) + N::from(self.added))
            * self.rows.iter().map(|&row| scales[row as usize]).collect::<Array<N>>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn empty_tails_fold_and_small_males_join_the_females() {
        let tails = Tails { threshold: Some(0.0), pooled: 0, bins: 4, combined: 1, added: 0.0 };
        let folded = tails.fold(&[0.0, 0.25, 0.25, 0.0, 0.125, 0.0, 0.25, 0.125], 8);
        let shares = folded.shares(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 4.0]);
        assert_eq!(*shares.scale(32.0), [6.0, 2.0, 7.0, 13.0, 4.0]);
    }
}
