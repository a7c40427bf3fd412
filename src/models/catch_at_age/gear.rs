//! What a fleet or survey sees of the stock, and what becomes of it.

use super::CurveId;

/// In each year.
#[derive(Clone)]
pub(crate) struct Gear {
    /// At age. With a sorting, it counts the fish that die.
    pub selectivity: Vec<CurveId>,
    pub weight_at_age: Vec<CurveId>,
    pub sorting: Option<Box<Sorting>>,
}

/// A part of the fish that a gear selects.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Fate {
    Caught,
    Retained,
    /// Dead or alive.
    Discarded,
    /// The retained fish, and the discards that die.
    Dead,
}

/// A selectivity as a factor at age and one at length.
pub(crate) type Factors = (CurveId, Option<CurveId>);

/// Selection by length as well as age, and retention. Its arrays are by [`Fate`].
#[derive(Clone)]
pub(crate) struct Sorting {
    pub factors: [Factors; 4],
    pub weight: Size,
    /// At age in mid-year: the selectivity, and that times weight.
    pub totals: [[CurveId; 2]; 4],
    /// The curves as the model file gives them, by their keys.
    pub given: Vec<(&'static str, Size)>,
}

/// A curve that is either at length or at age.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Size {
    pub curve: CurveId,
    pub is_at_length: bool,
}

impl Gear {
    /// The curves at age whose product is the selectivity of a fate, times weight if that is asked for.
    pub(super) fn taken(&self, fate: Fate, by_weight: bool, year: usize) -> (CurveId, Option<CurveId>) {
        match &self.sorting {
            Some(own) => (own.totals[fate as usize][usize::from(by_weight)], None),
            None => (self.selectivity[year], by_weight.then(|| self.weight_at_age[year])),
        }
    }

    pub(super) fn factors(&self, fate: Fate, year: usize) -> Factors {
        self.sorting.as_ref().map_or((self.selectivity[year], None), |own| own.factors[fate as usize])
    }

    pub(super) fn weight(&self, year: usize) -> Size {
        self.sorting
            .as_ref()
            .map_or(Size { curve: self.weight_at_age[year], is_at_length: false }, |own| own.weight)
    }
}
