//! A checked description of one stock: its structure, its data and its parameters.

use super::axes::{Fill, Unit};
use super::curves::{Curves, Growth, LengthBins};
use super::likelihood::{Proportions, Series};
use super::recruitment::Recruitment;
use super::{Curve, CurveId, Sample, Span, ranges};
use crate::engine::{ParameterId, Parameters};
use std::ops::Range;

#[derive(Clone)]
pub(crate) struct Stock {
    pub years: Span,
    /// The last is a plus group.
    pub ages: Span,
    pub parameters: Parameters,
    /// Each curve is built from earlier ones only.
    pub curves: Vec<Curve>,
    pub named_curves: Vec<(String, CurveId)>,
    /// Those of the named curves that are mean lengths.
    pub lengths: Vec<CurveId>,
    /// Those of them whose spread the model uses.
    pub growth: Vec<Growth>,
    /// The first that any composition has: for each true age, the chance of each age as read.
    pub ageing_error: Option<Vec<Vec<f64>>>,
    /// What the curves must stay within.
    pub ranges: Vec<ranges::Range>,
    pub natural_mortality: CurveId,
    pub weight_at_age: CurveId,
    /// Reproductive output per fish, psi.
    pub reproduction: CurveId,
    /// As a fraction of the year.
    pub spawning_time: f64,
    pub recruitment: Recruitment,
    pub initial: Initial,
    pub fleets: Vec<Fleet>,
    /// The years in which next to nothing was landed. They follow the data as given, not as resampled.
    pub closed_years: Vec<usize>,
    pub indices: Vec<Index>,
    pub compositions: Vec<Composition>,
    pub high_f: Option<HighF>,
    pub benchmarks: BenchmarkRules,
    pub units: Units,
}

#[derive(Clone)]
pub(crate) struct Units {
    /// The name of the unit of weight at age.
    pub weight: String,
    /// That unit in thousands of pounds.
    pub klb: f64,
    pub biomass: Unit,
    /// For MSY, projections and catch advice.
    pub landings: Unit,
    pub ssb: String,
    /// A label; empty if the model file gives none.
    pub length: String,
}

/// What a fleet or survey sees of the stock, in each year.
#[derive(Clone)]
pub(crate) struct Gear {
    pub selectivity: Vec<CurveId>,
    pub weight_at_age: Vec<CurveId>,
}

/// A source of landings, or of dead discards.
#[derive(Clone)]
pub(crate) struct Fleet {
    pub name: String,
    pub is_discards: bool,
    pub gear: Gear,
    /// The years with a catch above zero. Discards are the dead ones.
    pub catch: Series,
    pub mean_log_f: CurveId,
    /// One for each observation of the catch.
    pub f_deviations: ParameterId,
    pub f_fills: Vec<Fill>,
}

impl Fleet {
    pub(crate) fn fishes_in(&self, year: usize) -> bool {
        let has_catch = self.catch.samples.binary_search_by_key(&year, Sample::first_year).is_ok();
        has_catch || self.f_fills.iter().any(|fill| fill.years.contains(&year))
    }
}

/// A survey or catch-rate index. It may have compositions and no series.
#[derive(Clone)]
pub(crate) struct Index {
    pub name: String,
    pub gear: Gear,
    /// As a fraction of the year.
    pub timing: f64,
    pub series: Series,
    pub catchability: Catchability,
}

#[derive(Clone)]
pub(crate) struct Catchability {
    /// In the first year of the series.
    pub log_q: CurveId,
    /// The steps of ln q from each year to the next, and their variance.
    pub random_walk: Option<(ParameterId, f64)>,
    /// The yearly rise as a share of the first q, and the last year that rises.
    pub trend: Option<(CurveId, usize)>,
    /// The exponent beta, and the first age counted in biomass.
    pub density: Option<(CurveId, usize)>,
}

#[derive(Clone)]
pub(crate) struct Composition {
    pub source: Source,
    pub bins: Bins,
    pub data: Proportions,
}

#[derive(Clone, Copy)]
pub(crate) enum Source {
    /// A fleet's catch at age.
    Fleet(usize),
    /// An index's selected numbers, at a fraction of the year.
    Index(usize, f64),
}

#[derive(Clone)]
pub(crate) enum Bins {
    /// So many ages from the first. `reading` holds a row per true age with its chance of being
    /// counted in each bin; none if every age is read without error into a bin of its own.
    Ages {
        count: usize,
        reading: Option<Vec<f64>>,
        /// Whether proportions are among the fish counted in some bin, and not among all.
        among_kept: bool,
    },
    Lengths(Growth, LengthBins),
}

/// The fishing that the first year is in equilibrium with.
#[derive(Clone)]
pub(crate) struct Initial {
    pub level: InitialF,
    /// The fleets whose first selectivity is mixed, by their geometric mean F over `years`.
    pub fleets: Vec<usize>,
    /// The first years, without those of a closure.
    pub years: Vec<usize>,
    /// Log deviations of the ages after the first, and the weight of their squares.
    pub deviations: Option<(ParameterId, f64)>,
}

#[derive(Clone, Copy)]
pub(crate) enum InitialF {
    /// This F, shared among the fleets.
    Total(CurveId),
    /// This multiple of each fleet's own early F.
    Multiple(CurveId),
}

impl InitialF {
    pub(crate) fn curve(self) -> CurveId {
        let (InitialF::Total(curve) | InitialF::Multiple(curve)) = self;
        curve
    }
}

/// A penalty on apical F above a threshold.
#[derive(Clone, Copy)]
pub(crate) struct HighF {
    pub weight: f64,
    pub above: f64,
}

impl Stock {
    /// The lognormal series: each fleet's catch, then each index that has observations.
    pub(crate) fn series(&self) -> impl Iterator<Item = &Series> {
        let indices =
            self.indices.iter().map(|index| &index.series).filter(|series| !series.samples.is_empty());
        self.fleets.iter().map(|fleet| &fleet.catch).chain(indices)
    }

    /// The paths of the data that can be reweighted or left out: the indices and the compositions.
    pub(crate) fn weighted_paths(&self) -> Vec<String> {
        let indices = self.series().skip(self.fleets.len()).map(|series| series.path.clone());
        indices.chain(self.compositions.iter().map(|composition| composition.data.path.clone())).collect()
    }

    pub(crate) fn has_discards(&self) -> bool {
        self.fleets.iter().any(|fleet| fleet.is_discards)
    }

    /// The name and gear of a composition's fleet or index.
    pub(crate) fn sampler(&self, source: Source) -> (&str, &Gear) {
        match source {
            Source::Fleet(fleet) => (&self.fleets[fleet].name, &self.fleets[fleet].gear),
            Source::Index(index, _) => (&self.indices[index].name, &self.indices[index].gear),
        }
    }

    /// The age or length of each of a composition's bins.
    pub(crate) fn bin_values(&self, bins: &Bins) -> Vec<f64> {
        match bins {
            Bins::Ages { count, .. } => self.ages.iter().take(*count).map(f64::from).collect(),
            Bins::Lengths(_, bins) => bins.midpoints(),
        }
    }
}

#[derive(Clone)]
pub(crate) struct BenchmarkRules {
    /// How many last years make "current".
    pub current_years: usize,
    /// The end of the range of F that is searched.
    pub max_f: f64,
    pub spr_targets: Vec<f64>,
    /// The SPR target that sets the limit, by its place in the list; otherwise MSY does.
    pub proxy: Option<usize>,
    pub proxy_recruits: ProxyRecruits,
    /// MSST over the SSB benchmark.
    pub msst: CurveId,
    pub fractions_of_f_msy: Vec<f64>,
    /// The first age of the exploitation rate.
    pub exploitation_age: usize,
}

/// The recruits behind the biomass and yield at an SPR target.
#[derive(Clone)]
pub(crate) enum ProxyRecruits {
    MeanOf(Range<usize>),
    /// b R0.
    Expected,
    /// The stock-recruit curve's equilibrium.
    Curve,
}

impl Stock {
    /// In words, each value that is out of its range.
    pub(crate) fn breaches(&self, curves: &Curves<f64>) -> Vec<String> {
        self.ranges.iter().filter_map(|range| range.breach(self.ages, curves)).collect()
    }
}
