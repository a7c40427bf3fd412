//! The keys that choose the CVs of an index.

use super::events::Events;
use crate::input::formula::Formula;
use crate::input::{At, Problem, quoted};
use crate::models::cpue::clusters::Clusters;
use crate::models::cpue::index::Recipe;
use crate::models::cpue::keys::{CpueSpec, CvName};
use std::collections::BTreeMap;

/// Fewer resamples give no CV worth having.
const LEAST_RESAMPLES: usize = 20;

pub(crate) struct Uncertainty {
    /// The CV in the column `cv`.
    pub shown: CvName,
    pub clusters: Option<Clusters>,
    pub resamples: Option<usize>,
}

/// A cluster for each combination of the labels in these columns.
fn clusters(columns: &[At<String>], events: &mut Events) -> Result<Option<Clusters>, Problem> {
    let Some(first) = columns.first() else { return Ok(None) };
    let factor =
        |name: &At<String>| events.variable(&Formula::Name(name.value.clone()), true, None, &name.place);
    let factors = columns.iter().map(factor).collect::<Result<Vec<_>, _>>()?;
    let mut members = BTreeMap::<Vec<u32>, Vec<usize>>::new();
    for event in 0..events.rows.len() {
        members
            .entry(factors.iter().map(|factor| factor.values[event] as u32).collect())
            .or_default()
            .push(event);
    }
    let name = Vec::from_iter(columns.iter().map(|name| name.as_str())).join(":");
    if members.len() < 2 {
        return Err(first.place.problem(format!(
            "all events have the same {}, and one cluster gives no variance",
            quoted(&name)
        )));
    }
    let mut of_events = vec![0; events.rows.len()];
    members.values().enumerate().for_each(|(k, own)| own.iter().for_each(|&event| of_events[event] = k));
    Ok(Some(Clusters { name, of_events, count: members.len() }))
}

impl Uncertainty {
    pub(super) fn new(spec: &CpueSpec, recipe: Recipe, events: &mut Events) -> Result<Uncertainty, Problem> {
        let of_standard = [
            ("grid", spec.grid.as_ref().map(|own| &own.place)),
            ("cv", spec.cv.as_ref().map(|own| &own.place)),
            ("cluster", spec.cluster.first().map(|own| &own.place)),
            ("bootstrap", spec.bootstrap.as_ref().map(|own| &own.place)),
        ];
        if recipe != Recipe::Standard
            && let Some((name, place)) =
                of_standard.into_iter().find_map(|(name, place)| Some((name, place?)))
        {
            return Err(place.problem(format!(
                "`{name}` is for `index: standard`; the other recipes are those of their reports, CVs and all"
            )));
        }
        if let Some(few) = spec.bootstrap.as_ref().filter(|count| count.0 < LEAST_RESAMPLES) {
            return Err(few
                .place
                .problem(format!("a bootstrap needs at least {LEAST_RESAMPLES} resamples; 1000 is usual")));
        }
        let clusters = clusters(&spec.cluster, events)?;
        let usual = if clusters.is_some() { CvName::Larger } else { CvName::Pearson };
        let shown = spec.cv.as_ref().map_or(usual, |name| name.value);
        let resamples =
            spec.bootstrap.as_ref().map(|count| count.0).or((shown == CvName::Bootstrap).then_some(1000));
        Ok(Uncertainty { shown, clusters, resamples })
    }
}
