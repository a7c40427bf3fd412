//! The constant F or catch that rebuilds the stock in time, and the time that it takes unfished.

use super::ensemble::{Ensemble, Year};
use super::{Harvest, Rebuild};
use crate::engine::roots::bisect_to;
use crate::engine::{Sorted, share};

/// The highest constant harvest that meets the target.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Highest {
    /// Not even a closure does.
    None,
    Level(f64),
    /// Even the top of the searched range does.
    Any,
}

/// The share of futures whose SSB is at their own benchmark or above.
pub(super) fn rebuilt(years: &[Year]) -> f64 {
    share(years, |year| year.outcome.ssb >= year.outlook.ssb_reference)
}

impl Rebuild {
    fn margin(self, start: &Ensemble, harvest: Harvest) -> f64 {
        let mut ensemble = start.clone();
        let last = (start.year()..=self.year).map(|_| ensemble.advance(harvest)).last();
        last.map_or(0.0, |years| rebuilt(&years)) - self.probability
    }

    /// The highest level of a harvest that meets the target. At `most`, F is the plan's highest.
    fn highest(self, start: &Ensemble, harvest: fn(f64) -> Harvest, most: f64) -> Highest {
        let meets_it = |f: f64| self.margin(start, Harvest::F(f, None)) >= 0.0;
        if !meets_it(0.0) {
            Highest::None
        } else if meets_it(start.plan.max_f) {
            Highest::Any
        } else {
            Highest::Level(bisect_to(|level| self.margin(start, harvest(level)), [0.0, most], 18))
        }
    }

    pub(super) fn constant_f(self, start: &Ensemble) -> Highest {
        self.highest(start, |f| Harvest::F(f, None), start.plan.max_f)
    }

    pub(super) fn constant_landings(self, start: &Ensemble) -> Highest {
        let most =
            Sorted::new(start.clone().landings_under(Harvest::F(start.plan.max_f, None))).quantile(1.0);
        self.highest(start, Harvest::Landings, most)
    }

    /// The first projected year in which the target's probability is reached without fishing.
    pub(super) fn year_without_fishing(self, start: &Ensemble) -> Option<i32> {
        let mut ensemble = start.clone();
        start.years_left().find(|_| rebuilt(&ensemble.advance(Harvest::F(0.0, None))) >= self.probability)
    }
}
