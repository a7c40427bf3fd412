//! A checked description of one stock: its structure, its data and its parameters.

use super::Gear;
use super::axes::{Fill, Source, Unit};
use super::curves::{Curves, Growth, LengthBins};
use super::dynamics::Calendar;
use super::gear::Fate;
use super::lengths::LengthStructure;
use super::likelihood::{AtAge, Proportions, Series};
use super::methods::ReportedF;
use super::methods::{Binning, Sampled};
use super::methods::{Method, SolvedF};
use super::priors::Prior;
use super::processes::{Process, Survival};
use super::recruitment::Recruitment;
use super::{Curve, CurveId, Span, ranges};
use crate::ad::{Array, Real};
use crate::engine::{ParameterId, Parameters, Values};
use std::ops::Range;

#[derive(Clone)]
pub(crate) struct Stock {
    pub years: Span,
    pub ages: Span,
    /// Whether the last age keeps its own survivors.
    pub has_plus_group: bool,
    /// The females' share of the recruits, where there are two sexes.
    pub female_share: Option<CurveId>,
    pub structure: Option<LengthStructure>,
    pub solved_f: Option<SolvedF>,
    /// The series that are neither a fleet's catch nor an index.
    pub others: Vec<OtherSeries>,
    /// Each with the name of its term.
    pub priors: Vec<(String, ParameterId, Prior)>,
    /// Added to the objective.
    pub constant: f64,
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
    /// Year by year.
    pub biology: Schedule,
    /// That of benchmarks and projections, and that of the stock-recruit curve's unfished SSB per recruit.
    pub current: Schedule,
    pub unfished: Schedule,
    /// The years whose mean gives benchmarks a fleet's curves, if those change within a block.
    pub biology_years: Range<usize>,
    /// The ages whose mean F is the measure of fishing, in place of apical F.
    pub f_bar_ages: Option<Range<usize>>,
    pub processes: Vec<Process>,
    pub survival: Option<Survival>,
    pub at_age: Vec<AtAge>,
    /// Whether every term of the objective keeps its constants.
    pub keeps_constants: bool,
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

/// A stock's biology at age.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Schedule {
    pub natural_mortality: CurveId,
    pub weight_at_age: CurveId,
    /// Reproductive output per fish, psi.
    pub reproduction: CurveId,
    /// The shares of F and of M before spawning, if the spawning time does not give them.
    pub before_spawning: Option<[CurveId; 2]>,
}

#[derive(Clone)]
pub(crate) struct Units {
    /// The fish in one unit of the model's numbers.
    pub fish: f64,
    /// The name of that unit.
    pub numbers: String,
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

/// A source of landings, or of dead discards.
#[derive(Clone)]
pub(crate) struct Fleet {
    pub name: String,
    pub is_discards: bool,
    pub gear: Gear,
    /// The years with a catch above zero. Discards are the dead ones. It has no path if the catch is given only at age.
    pub catch: Series,
    pub mean_log_f: CurveId,
    /// The years in which its F is estimated.
    pub fished: Vec<usize>,
    /// One for each of those; none if its F at age is a random walk, which then stands as its selectivity.
    pub f_deviations: Option<ParameterId>,
    /// That walk, among the stock's processes.
    pub walk: Option<usize>,
    pub f_fills: Vec<Fill>,
    /// Whether its F is solved from its catch.
    pub is_solved: bool,
    /// With a sorting: how it fishes in benchmarks and projections.
    pub current: Option<CurrentCurves>,
}

#[derive(Clone)]
pub(crate) struct CurrentCurves {
    /// For the retained and for the dead fish: the selectivity at age, and that times weight.
    pub totals: [[CurveId; 2]; 2],
    /// Its F, if that does not scale with the other fleets'.
    pub steady_f: Option<SteadyF>,
}

#[derive(Clone)]
pub(crate) enum SteadyF {
    Given(f64),
    MeanOf(Range<usize>),
}

#[derive(Clone)]
pub(crate) struct OtherSeries {
    pub source: Source,
    pub observes: Observed,
    pub series: Series,
}

#[derive(Clone)]
pub(crate) enum Observed {
    /// All that a fleet throws back; or, `as_share`, that over all that it catches.
    Discards { as_share: bool },
    /// What it retained in the initial equilibrium.
    InitialCatch,
    /// The mean length, or else weight. With the chances of reading and the edges of the age bins, it is that at age.
    Size { of_length: bool, fate: Fate, at_age: Option<(CurveId, Vec<f64>)> },
}

impl Fleet {
    pub(crate) fn steady_f(&self) -> Option<&SteadyF> {
        self.current.as_ref()?.steady_f.as_ref()
    }

    pub(crate) fn fishes_in(&self, year: usize) -> bool {
        self.fished.binary_search(&year).is_ok() || self.f_fills.iter().any(|fill| fill.years.contains(&year))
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
    pub measures: Measure,
    /// The power of what it measures.
    pub power: Option<CurveId>,
    /// The fleet whose gear it has, and whose F it may measure.
    pub fleet: Option<usize>,
    /// Added to what it measures.
    pub added: f64,
}

/// What an index is in proportion to.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Measure {
    Selected,
    Ssb,
    Recruits,
    /// The weight of all landings.
    Landings,
    F,
    /// The catch weight of the fish at mid-year, with each age counted by its share of the summed F.
    FishableBiomass,
    /// The exponential of the recruitment deviation.
    RecruitmentDeviation,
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
    pub floating: Option<FloatingQ>,
}

/// A q that is not estimated, but is the weighted mean ratio of the index to what it measures.
#[derive(Clone, Copy)]
pub(crate) struct FloatingQ {
    pub is_unbiased: bool,
    /// On its logarithm.
    pub prior: Option<Prior>,
}

#[derive(Clone)]
pub(crate) struct Composition {
    pub source: Source,
    pub bins: Bins,
    /// Whether its shares are of weight.
    pub by_weight: bool,
    pub data: Proportions,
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
    Sampled(Sampled),
}

impl Bins {
    /// "ages" or "lengths".
    pub(crate) fn noun(&self) -> &'static str {
        if matches!(self, Bins::Ages { .. } | Bins::Sampled(Sampled { binning: Binning::Ages(_), .. })) {
            "ages"
        } else {
            "lengths"
        }
    }
}

/// The fishing that the first year is in equilibrium with.
#[derive(Clone)]
pub(crate) struct Initial {
    /// In place of an equilibrium: ln N at each age.
    pub log_numbers: Option<CurveId>,
    pub level: InitialF,
    /// The fleets whose first selectivity is mixed, by their geometric mean F over `years`.
    pub fleets: Vec<usize>,
    /// The first years, without those of a closure.
    pub years: Vec<usize>,
    /// Log deviations of the ages after the first, and the weight of their squares.
    pub deviations: Option<(ParameterId, f64)>,
    /// The fleets that have an initial F of their own.
    pub own_f: Vec<(usize, CurveId)>,
    /// Whether the equilibrium ends as the first year starts, which then has its own Z and its own recruits.
    pub is_before_first_year: bool,
    /// Whether its recruits are the unfished ones, whatever its F.
    pub has_unfished_recruits: bool,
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
    pub(crate) fn sexes(&self) -> usize {
        1 + usize::from(self.female_share.is_some())
    }

    /// The count of ages, times that of sexes.
    pub(crate) fn cells(&self) -> usize {
        self.sexes() * self.ages.len()
    }

    pub(crate) fn curves_at<N: Real>(&self, values: &Values<N>) -> Curves<N> {
        Curves::new(&self.curves, self.ages, self.sexes(), self.years.len(), values)
    }

    pub(super) fn calendar<N: Real>(
        &self,
        curves: &Curves<N>,
        schedule: &Schedule,
        year: usize,
    ) -> Calendar<N> {
        let before_spawning =
            schedule.before_spawning.map(|shares| shares.map(|id| curves.in_year(id, year)));
        Calendar {
            spawning_time: self.spawning_time,
            before_spawning,
            has_plus_group: self.has_plus_group,
            female_share: self.female_share.map(|id| curves.number(id)),
            is_pulse: self.solved_f.is_some_and(|own| matches!(own.method, Method::Pope(_))),
        }
    }

    /// From Z in every year.
    pub(super) fn survival_to_spawning<N: Real>(&self, curves: &Curves<N>, z: &[N]) -> Array<N> {
        let by_year = |id| curves.by_year(id, self.years.len());
        let before_spawning = self.biology.before_spawning.map(|shares| shares.map(by_year));
        let m = before_spawning
            .as_ref()
            .map(|_| by_year(self.biology.natural_mortality))
            .unwrap_or(Array(Vec::new()));
        Calendar { before_spawning, ..self.calendar(curves, &self.biology, 0) }.survival_to_spawning(z, &m)
    }

    pub(super) fn unfished_per_recruit<N: Real>(&self, curves: &Curves<N>, schedule: &Schedule) -> N {
        self.calendar(curves, schedule, 0).unfished_per_recruit(
            &curves.at_age(schedule.natural_mortality),
            &curves.at_age(schedule.reproduction),
        )
    }

    /// The fleets whose catch is given as a total, each with its position.
    pub(crate) fn fleets_with_totals(&self) -> impl Iterator<Item = (usize, &Fleet)> {
        self.fleets.iter().enumerate().filter(|(_, fleet)| !fleet.catch.path.is_empty())
    }

    pub(crate) fn indices_with_series(&self) -> impl Iterator<Item = &Index> {
        self.indices.iter().filter(|index| !index.series.samples.is_empty())
    }

    /// Each fleet's total catch, then each index that has observations, and then the other series.
    pub(crate) fn series(&self) -> impl Iterator<Item = &Series> {
        self.fleets_with_totals()
            .map(|(_, fleet)| &fleet.catch)
            .chain(self.indices_with_series().map(|index| &index.series))
            .chain(self.others.iter().map(|own| &own.series))
    }

    pub(super) fn series_mut(&mut self) -> impl Iterator<Item = &mut Series> {
        let catches =
            self.fleets.iter_mut().map(|fleet| &mut fleet.catch).filter(|series| !series.path.is_empty());
        catches
            .chain(
                self.indices
                    .iter_mut()
                    .map(|index| &mut index.series)
                    .filter(|series| !series.samples.is_empty()),
            )
            .chain(self.others.iter_mut().map(|own| &mut own.series))
    }

    /// The paths of the data that can be reweighted or left out: the indices and the compositions.
    pub(crate) fn weighted_paths(&self) -> Vec<String> {
        let surveys =
            self.at_age.iter().filter(|data| matches!(data.source, Source::Index(..))).map(|data| &data.path);
        let indices = self.indices_with_series().map(|index| &index.series.path).chain(surveys);
        let others = self
            .others
            .iter()
            .filter(|own| !matches!(own.observes, Observed::InitialCatch))
            .map(|own| &own.series.path);
        indices
            .chain(others)
            .chain(self.compositions.iter().map(|composition| &composition.data.path))
            .cloned()
            .collect()
    }

    /// Whether projections start in the last year, since F at age walks on into it and its catch is not yet known.
    pub(crate) fn ends_before_its_catch(&self) -> bool {
        let last = self.years.len() - 1;

        self.fleets.iter().all(|fleet| {
            fleet.walk.is_some() && fleet.catch.samples.iter().all(|sample| sample.last_year() < last)
        }) && !self.at_age.iter().any(|data| {
            matches!(data.source, Source::Fleet(_)) && data.observed_years().any(|year| year == last)
        })
    }

    /// The measure of fishing, for reading.
    pub(crate) fn f_label(&self) -> String {
        self.f_bar_ages.as_ref().map_or("Apical F".into(), |ages| {
            format!("Fbar {}-{}", self.ages.at(ages.start), self.ages.at(ages.end - 1))
        })
    }

    pub(crate) fn has_discards(&self) -> bool {
        let retains =
            |fleet: &Fleet| fleet.gear.factors(Fate::Retained, 0) != fleet.gear.factors(Fate::Dead, 0);
        self.fleets.iter().any(|fleet| fleet.is_discards || (retains(fleet) && !self.benchmarks.counts_dead))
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
            Bins::Sampled(own) => own.edges.repeat(1 + usize::from(own.is_by_sex)),
        }
    }
}

#[derive(Clone)]
pub(crate) struct BenchmarkRules {
    /// How many last years make "current".
    pub current_years: usize,
    /// The end of the range of F that is searched.
    pub max_f: f64,
    pub targets: Vec<Target>,
    /// The target that sets the limit, by its place in the list; otherwise MSY does.
    pub proxy: Option<usize>,
    pub proxy_recruits: ProxyRecruits,
    /// MSST over the SSB benchmark.
    pub msst: CurveId,
    pub fractions_of_f_msy: Vec<f64>,
    /// The first age of the exploitation rate.
    pub exploitation_age: usize,
    /// Whether yield and advice count the fleets' dead discards too.
    pub counts_dead: bool,
    /// How the fleets share F, if not as in the current years.
    pub mix: Option<FleetMix>,
    pub reported_f: Option<ReportedF>,
}

#[derive(Clone)]
pub(crate) enum FleetMix {
    /// As their arithmetic mean F over these years.
    MeanOf(Range<usize>),
    Shares(Vec<f64>),
}

/// What sets a reference point other than MSY.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum Target {
    Spr(f64),
    /// SSB as a share of the unfished one.
    Depletion(f64),
    /// An F that is given.
    F(f64),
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
        self.ranges.iter().filter_map(|range| range.breach(self.years, self.ages, curves)).collect()
    }
}
