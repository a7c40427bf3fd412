//! A production model's data and priors, as the model file gives them.

use super::dynamics::{Growth, shape_of};
use crate::ad::{Array, Real};
use crate::engine::Distribution;

/// The name of the whole stock among its zones.
pub(crate) const WHOLE: &str = "all";

/// A number that is known, or has a prior within bounds.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Unknown {
    Fixed(f64),
    Prior(Distribution, [f64; 2]),
}

/// A quantity whose prior is on a function of it, as that of a variance is on its inverse.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Indirect {
    /// The model file's key for `unknown`.
    pub key: &'static str,
    pub unknown: Unknown,
    /// The quantity is factor x^power; without a power, factor exp(x).
    pub power: Option<f64>,
    pub factor: f64,
}

/// The shape of the production curve, by the number that is given or has the prior.
#[derive(Clone, Copy)]
pub(crate) enum Shape {
    Fox,
    /// M = m - 1, above 0.
    Power(Unknown),
    /// Pella and Tomlinson's m.
    Exponent(Unknown),
    /// B_MSY / K.
    Peak(Unknown),
}

/// What a prior on a year's status is of.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Measured {
    Depletion,
    BiomassRatio,
    HarvestRatio,
}

#[derive(Clone, Copy)]
pub(crate) struct StatusPrior {
    pub zone: usize,
    pub year: i32,
    pub of: Measured,
    pub distribution: Distribution,
}

#[derive(Clone)]
pub(crate) struct SoftBounds {
    pub depletion: Option<[f64; 2]>,
    pub k: Option<[f64; 2]>,
    pub process_sd: Option<[f64; 2]>,
    pub observation_sd: Option<[f64; 2]>,
}

#[derive(Clone)]
pub(crate) struct Stock {
    pub k: Unknown,
    pub r: Unknown,
    /// Whether `r` is Pella and Tomlinson's, and not the growth rate at low biomass.
    pub is_usual_r: bool,
    pub shape: Shape,
    /// The depletion under which production shrinks in proportion; 0 for none.
    pub hinge: f64,
    pub status_priors: Vec<StatusPrior>,
    pub soft_bounds: Option<SoftBounds>,
    /// Whether the true catch is never under the reported one.
    pub is_under_reported: bool,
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
    /// The median of the first state.
    pub initial_depletion: Unknown,
    pub process_variance: Indirect,
    /// The first year whose state has that variance.
    pub first_error_year: i32,
    /// The standard deviation of the process error in the quiet years, which are those before.
    pub quiet_sd: f64,
    /// From the first year to the last or the one before, in units of biomass.
    pub reported: Vec<f64>,
    pub unreported: Vec<f64>,
    /// The log SD of each reported catch; empty if they have no error.
    pub catch_sd: Vec<f64>,
}

#[derive(Clone)]
pub(crate) struct Index {
    pub name: String,
    pub zone: usize,
    pub observations: Vec<Observation>,
    pub catchability: Indirect,
    /// Indices with the same name here have one q.
    pub q_group: String,
    /// The variance of a year's step in ln q, if q walks.
    pub walk: Option<f64>,
    pub variance: Indirect,
    pub error_group: String,
    /// The share of the year that has passed at an observation.
    pub timing: f64,
}

#[derive(Clone, Copy)]
pub(crate) struct Observation {
    pub year: i32,
    pub value: f64,
    /// Multiplies the standard deviation of the index's error.
    pub relative_cv: f64,
    /// Adds to the variance of that error.
    pub known_variance: f64,
    /// Multiplies q.
    pub technology: f64,
}

impl Unknown {
    pub(crate) fn median(self) -> f64 {
        match self {
            Unknown::Fixed(value) => value,
            Unknown::Prior(prior, bounds) => prior.median(bounds),
        }
    }

    /// The unknown times a factor above 0; none for a beta prior.
    pub(crate) fn times(self, factor: f64) -> Option<Unknown> {
        match self {
            _ if factor <= 0.0 => None,
            Unknown::Fixed(value) => Some(Unknown::Fixed(value * factor)),
            Unknown::Prior(prior, bounds) => {
                Some(Unknown::Prior(prior.times(factor)?, bounds.map(|bound| bound * factor)))
            }
        }
    }

    pub(crate) fn range(self) -> [f64; 2] {
        match self {
            Unknown::Fixed(value) => [value; 2],
            Unknown::Prior(_, bounds) => bounds,
        }
    }
}

impl Indirect {
    pub(crate) const NO_ERROR: Indirect =
        Indirect { key: "variance", unknown: Unknown::Fixed(0.0), power: Some(1.0), factor: 1.0 };

    /// The logarithm of the quantity.
    pub(super) fn log<N: Real>(&self, x: &[N]) -> Array<N> {
        let x = Array::from(x);
        self.power.map_or(x.clone(), |power| x.ln().scale(power)) + N::from(Real::ln(self.factor))
    }

    pub(super) fn value<N: Real>(&self, x: &[N]) -> Array<N> {
        match self.power {
            Some(power) => x.iter().map(|x| x.powi(power as i32) * self.factor).collect(),
            None => self.log(x).exp(),
        }
    }
}

impl Shape {
    pub(super) fn unknown(self) -> Option<Unknown> {
        match self {
            Shape::Fox => None,
            Shape::Power(own) | Shape::Exponent(own) | Shape::Peak(own) => Some(own),
        }
    }

    pub(super) fn key(self) -> &'static str {
        match self {
            Shape::Fox | Shape::Power(_) => "shape",
            Shape::Exponent(_) => "m",
            Shape::Peak(_) => "p_msy",
        }
    }

    /// Whether M is always above 0.
    pub(super) fn is_above_fox(self) -> bool {
        let is_above = |own: Unknown, fox: f64| own.range()[0] >= fox && own.range()[1] > fox;
        match self {
            Shape::Fox => false,
            Shape::Power(_) => true,
            Shape::Exponent(m) => is_above(m, 1.0),
            Shape::Peak(peak) => is_above(peak, Real::exp(-1.0)),
        }
    }
}

impl Measured {
    pub(super) fn key(self) -> &'static str {
        ["depletion", "b_status", "h_status"][self as usize]
    }
}

impl Observation {
    /// ln(I / c), which ln(q K P) predicts.
    pub(super) fn log_index(&self) -> f64 {
        Real::ln(self.value / self.technology)
    }

    /// The variance of ln I, from that of the index's error.
    pub(super) fn variance(&self, estimated: &Array<f64>) -> Array<f64> {
        estimated.scale(self.relative_cv.square()) + self.known_variance
    }
}

impl Index {
    /// The ln P that it sees, between those at the start of its year and so many years `later`.
    pub(super) fn seen<N: Real>(&self, log_p: impl Fn(i32) -> Array<N>) -> Array<N> {
        if self.timing > 0.0 {
            log_p(0).scale(1.0 - self.timing) + log_p(1).scale(self.timing)
        } else {
            log_p(0)
        }
    }
}

impl Zone {
    /// Its name in a table.
    pub(crate) fn label(&self) -> &str {
        if self.name.is_empty() { WHOLE } else { &self.name }
    }

    pub(crate) fn largest_catch(&self) -> f64 {
        self.reported.iter().copied().fold(0.0, f64::max)
    }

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
    pub(crate) fn first_year(&self) -> i32 {
        self.zones.iter().map(|zone| zone.first_year).fold(self.last_year, i32::min)
    }

    /// The first year that every zone has.
    pub(crate) fn first_common_year(&self) -> i32 {
        self.zones.iter().map(|zone| zone.first_year).fold(i32::MIN, i32::max)
    }

    pub(crate) fn last_common_catch_year(&self) -> i32 {
        self.zones.iter().map(Zone::last_catch_year).fold(self.last_year, i32::min)
    }

    /// How many of a zone's first states follow by recursion, with little or no process error.
    pub(super) fn quiet_years(&self, zone: &Zone) -> usize {
        zone.position(zone.first_error_year.clamp(zone.first_year, self.last_year + 1))
    }

    pub(super) fn r_key(&self) -> &'static str {
        if self.is_usual_r { "pella_tomlinson_r" } else { "r" }
    }

    /// The curve, from the values of its two unknowns. Pella and Tomlinson's r is M times the rate at low biomass.
    pub(super) fn growth<N: Real>(&self, r: &[N], shape: Option<&[N]>) -> Growth<N> {
        let given = Array::from(shape.unwrap_or(&[N::from(0.0)]));
        let shape = match self.shape {
            Shape::Fox | Shape::Power(_) => given,
            Shape::Exponent(_) => given - N::from(1.0),
            Shape::Peak(_) => given.iter().copied().map(shape_of).collect(),
        };
        let r = if self.is_usual_r || matches!(self.shape, Shape::Fox) { Array::from(r) } else { &shape * r };
        Growth { r, shape, hinge: self.hinge }
    }

    /// Adds the state after the last year, if an index lies between the two.
    pub(super) fn reaching_its_indices(self) -> Stock {
        let timed =
            self.indices.iter().filter(|index| index.timing > 0.0).flat_map(|index| &index.observations);
        Stock { last_year: timed.map(|point| point.year + 1).fold(self.last_year, i32::max), ..self }
    }

    /// The stock with all its years and catches, but no index after a year.
    pub(crate) fn without_indices_after(&self, year: i32) -> Stock {
        let mut stock = Stock { status_year: year, ..self.clone() };
        stock.indices.iter_mut().for_each(|index| index.observations.retain(|point| point.year <= year));
        stock.indices.retain(|index| !index.observations.is_empty());
        stock
    }

    /// The stock as it was known at the end of a year, which no zone may start after.
    pub(crate) fn truncated(&self, year: i32) -> Stock {
        let mut stock = Stock { last_year: year, ..self.without_indices_after(year) };
        for zone in &mut stock.zones {
            let len = zone.position(year) + 1;
            zone.reported.truncate(len);
            zone.unreported.truncate(len);
            zone.catch_sd.truncate(len);
        }
        stock.status_priors.retain(|prior| prior.year <= year);
        stock.reaching_its_indices()
    }
}
