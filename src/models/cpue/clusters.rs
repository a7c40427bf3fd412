//! Events that may be correlated, such as those of one trip or one vessel.

use super::prediction::Population;
use super::regression::Regression;
use std::collections::BTreeSet;

pub(crate) struct Clusters {
    /// The columns that define them.
    pub name: String,
    /// The number of each event's cluster.
    pub of_events: Vec<usize>,
    pub count: usize,
}

impl Clusters {
    /// For each random effect of a part, the cluster that has all its events, and so takes it along. An effect
    /// that the index uses belongs to no cluster.
    pub(super) fn homes(
        clusters: Option<&Clusters>,
        part: &Regression,
        population: &Population,
    ) -> Vec<Option<usize>> {
        let mut homes = vec![None; part.design.smoothed().start];
        let Some(clusters) = clusters else { return homes };
        let mut is_seen = vec![false; homes.len()];
        for (row, &event) in part.design.rows.iter().zip(&part.response.events) {
            let own = Some(clusters.of_events[event]);
            for (&(k, _), _) in
                row.iter().zip(&part.design.random).filter(|(_, (term, _))| !population.uses(term))
            {
                homes[k] = own.filter(|_| !is_seen[k] || homes[k] == own);
                is_seen[k] = true;
            }
        }
        homes
    }

    /// The levels of the year in which each cluster has events.
    pub(crate) fn years(&self, year_of_events: &[f64]) -> Vec<BTreeSet<usize>> {
        let mut years = vec![BTreeSet::new(); self.count];
        for (&cluster, &year) in self.of_events.iter().zip(year_of_events) {
            years[cluster].insert(year as usize);
        }
        years
    }
}
