//! Years without a catch that may not be years without fishing. F is 0 in them, so each gets a warning.

use super::builder::Builder;
use super::series::Listing;
use crate::engine::Sorted;
use crate::input::{Place, quoted};
use crate::models::catch_at_age::stock::Fleet;
use crate::words;
use std::ops::Range;

/// A series that ends within so many years of the model's last may only be out of date.
const RECENT_YEARS: usize = 5;

impl Builder<'_> {
    /// Looks at the years before a fleet's first listed catch and after its last. `sampled` are the
    /// years of its compositions.
    pub(super) fn look_at_gaps(
        &mut self,
        fleet: &Fleet,
        listing: &Listing,
        sampled: &[usize],
        place: &Place,
    ) {
        let (catches, end) = (&fleet.catch.observed, self.years.len());
        let listed =
            fleet.catch.samples.iter().map(|sample| sample.first_year()).chain(listing.zeros.iter().copied());
        let (Some(first), Some(last)) = (listed.clone().min(), listed.max()) else { return };
        // A fishery that was under way, and not one that starts small or has dwindled away.
        let usual = Sorted::new(catches.iter().copied()).median();
        let is_under_way = |year: usize, catch: f64| !listing.zeros.contains(&year) && catch >= 0.25 * usual;
        let sides: [(Range<usize>, bool); 2] = [
            (0..first, is_under_way(first, catches[0])),
            (last + 1..end, is_under_way(last, catches[catches.len() - 1])),
        ];
        for (side, is_abrupt) in sides {
            let unknown: Vec<usize> = side.clone().filter(|&year| !fleet.fishes_in(year)).collect();
            let blanks: Vec<_> =
                listing.blanks.iter().filter(|blank| unknown.contains(&blank.year)).collect();
            let with_samples: Vec<usize> =
                unknown.iter().copied().filter(|year| sampled.contains(year)).collect();
            let is_recent = side.end == end && side.len() <= RECENT_YEARS;
            let (years, sign) = if blanks.iter().any(|blank| blank.has_cv) {
                (blanks.iter().map(|blank| blank.year).collect(), "it has a CV there")
            } else if !with_samples.is_empty() && (!blanks.is_empty() || side.end == end) {
                (
                    unknown.into_iter().filter(|year| side.end == end || sampled.contains(year)).collect(),
                    "it has compositions there",
                )
            } else if is_recent && !unknown.is_empty() && (is_abrupt || !blanks.is_empty()) {
                (unknown, "it fished until then")
            } else if is_abrupt && !blanks.is_empty() {
                (
                    blanks.iter().map(|blank| blank.year).collect::<Vec<_>>(),
                    "its catch beside them is not small",
                )
            } else {
                continue;
            };
            let state = if blanks.is_empty() { "is not listed for" } else { "is blank in" };
            let cause = format!(
                "the catch of {} {state} {}, though {sign}. Its F is taken as 0 in those years. Write 0 if it took \
                 nothing; if its catch is unknown, give it an F with `f.fill`",
                quoted(&fleet.name),
                words::years(years.into_iter().map(|year| self.years.at(year))),
            );
            self.problems.warn(blanks.first().map_or(place, |blank| &blank.place), cause);
        }
    }
}
