//! Years in which the fishery was closed, and the years that stand in for them.

use super::Stock;
use super::stock::Fleet;
use crate::engine::Sorted;

/// A fleet has all but stopped when it lands under this share of its usual catch.
const ALL_BUT_CLOSED: f64 = 0.01;
/// Its usual catch is the median of so many earlier open years.
const USUAL_YEARS: usize = 5;

/// The years in which no fleet landed anything, or next to nothing beside what it did before.
pub(crate) fn closed_years(fleets: &[Fleet], years: usize) -> Vec<usize> {
    let mut closed = Vec::new();
    for year in 0..years {
        let is_open = |fleet: &Fleet| {
            let catches =
                fleet.catch.samples.iter().map(|sample| sample.first_year()).zip(&fleet.catch.observed);
            let Some((_, &catch)) = catches.clone().find(|(own, _)| *own == year) else {
                return fleet.fishes_in(year);
            };
            let earlier = catches.rev().filter(|(own, _)| *own < year && !closed.contains(own));
            let usual = Sorted::new(earlier.take(USUAL_YEARS).map(|(_, &catch)| catch));
            usual.values().is_empty() || catch >= ALL_BUT_CLOSED * usual.median()
        };
        if !fleets.iter().filter(|fleet| !fleet.is_discards).any(is_open) {
            closed.push(year);
        }
    }
    closed
}

impl Stock {
    /// The last years, whose F is the current F.
    pub(crate) fn current_years(&self) -> std::ops::Range<usize> {
        self.years.len() - self.benchmarks.current_years..self.years.len()
    }

    /// The current years in which the fishery was closed.
    pub(crate) fn current_closures(&self) -> Vec<usize> {
        self.current_years().filter(|year| self.closed_years.contains(year)).collect()
    }

    /// The years that give benchmarks their mix of fleets: the latest in which the fishery was open.
    pub(crate) fn mix_years(&self) -> Vec<usize> {
        let open = (0..self.years.len()).rev().filter(|year| !self.closed_years.contains(year));
        let mut years: Vec<usize> = open.take(self.benchmarks.current_years).collect();
        years.reverse();
        years
    }

    /// Whether no fleet landed in each of these years, so that every geometric mean over them is zero.
    pub(crate) fn fleets_take_turns(&self, years: &[usize]) -> bool {
        !self.fleets.iter().any(|fleet| !fleet.is_discards && years.iter().all(|&year| fleet.fishes_in(year)))
    }
}
