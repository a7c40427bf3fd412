//! A production model's data and priors, as the model file gives them.

use crate::engine::Distribution;

/// A number that is known, or has a prior within bounds.
#[derive(Clone, Copy)]
pub(crate) enum Unknown {
    Fixed(f64),
    Prior(Distribution, [f64; 2]),
}

/// A quantity whose prior is on a function of it, as that of a variance is on its inverse.
#[derive(Clone, Copy)]
pub(crate) struct Indirect {
    /// The model file's key for `unknown`.
    pub key: &'static str,
    pub unknown: Unknown,
    /// The quantity is factor x^power; without a power, factor exp(x).
    pub power: Option<f64>,
    pub factor: f64,
}

#[derive(Clone)]
pub(crate) struct Stock {
    pub k: Unknown,
    pub r: Unknown,
    /// M in r P (1 - P^M); none for Fox's -r P ln P.
    pub shape: Option<Unknown>,
    /// The variance of ln r among years, if r varies. `r` is then their median.
    pub yearly_r: Option<f64>,
    /// The least expected depletion.
    pub floor: f64,
    pub zones: Vec<Zone>,
    pub indices: Vec<Index>,
    pub last_year: i32,
    pub status_year: i32,
    /// The stock is overfished under this share of B_MSY.
    pub overfished: f64,
    /// Unreported over reported catch, for MSY and projections.
    pub unreported_ratio: f64,
    /// The unreported catch lies between these multiples of its estimate.
    pub unreported_range: [f64; 2],
    pub units: Units,
}

#[derive(Clone)]
pub(crate) struct Units {
    pub biomass: String,
    pub catch: String,
    /// One unit of catch, in units of biomass.
    pub catch_in_biomass: f64,
}

#[derive(Clone)]
pub(crate) struct Zone {
    /// Empty if the stock is not divided.
    pub name: String,
    pub first_year: i32,
    /// Its carrying capacity over K.
    pub k_share: f64,
    /// Its weight in the status of the whole.
    pub weight: f64,
    /// A fixed value is the median, around which the first state has the process error.
    pub initial_depletion: Unknown,
    pub process_variance: Indirect,
    /// From the first year to the last or the one before, in units of biomass.
    pub reported: Vec<f64>,
    pub unreported: Vec<f64>,
}

#[derive(Clone)]
pub(crate) struct Index {
    pub name: String,
    pub zone: usize,
    pub observations: Vec<Observation>,
    pub catchability: Indirect,
    /// The variance of a year's step in ln q, if q walks.
    pub walk: Option<f64>,
    pub variance: Indirect,
}

#[derive(Clone, Copy)]
pub(crate) struct Observation {
    pub year: i32,
    pub value: f64,
    /// Multiplies the standard deviation.
    pub relative_cv: f64,
    /// Multiplies q.
    pub technology: f64,
}

impl Zone {
    /// A quantity's name in this zone.
    pub(crate) fn named(&self, name: &str) -> String {
        if self.name.is_empty() { name.into() } else { format!("{name}.{}", self.name) }
    }

    pub(crate) fn position(&self, year: i32) -> usize {
        (year - self.first_year) as usize
    }

    pub(crate) fn last_catch_year(&self) -> i32 {
        self.first_year + self.reported.len() as i32 - 1
    }
}

impl Stock {
    /// The stock as it was known at the end of a year, which no zone may start after.
    pub(crate) fn truncated(&self, year: i32) -> Stock {
        let mut stock = Stock { last_year: year, status_year: year, ..self.clone() };
        for zone in &mut stock.zones {
            let len = zone.position(year) + 1;
            zone.reported.truncate(len);
            zone.unreported.truncate(len);
        }
        stock.indices.iter_mut().for_each(|index| index.observations.retain(|point| point.year <= year));
        stock.indices.retain(|index| !index.observations.is_empty());
        stock
    }
}
