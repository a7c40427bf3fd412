//! The `catch_at_age` section as a whole.

use super::benchmarks::BenchmarksSpec;
use super::builder::Builder;
use super::compositions::{AgeingErrorSpec, CompositionSpec};
use super::curve_keys::{BinsSpec, CurveSpec, GrowthSpec, Value};
use super::fleets::{FleetSpec, Mirrors};
use super::indices::IndexSpec;
use super::recruitment::{InitialSpec, RecruitmentSpec};
use super::units::UnitsSpec;
use crate::catch_at_age::axes::Span;
use crate::catch_at_age::stock::{Composition, HighF, Source, Units};
use crate::catch_at_age::{Stock, closures};
use crate::input::read::{At, Named, section};
use crate::input::scalars::Stretch;
use crate::input::units::POUNDS;
use crate::input::values::{ByYear, Fraction, NonNegative, Positive};
use crate::input::{Document, Problems, limits};

section! {
    /// A stock, its data and its parameters.
    struct StockSpec {
        /// The first and last year.
        years: At<Stretch>,
        /// The first age, 0 or 1, and the plus group.
        ages: At<Stretch>,
        /// The units of weights and of results.
        units: UnitsSpec,
        /// Curves of length at age, by name.
        growth: Named<GrowthSpec>,
        /// Values and curves that formulas and selectivities use, by name.
        curves: Named<CurveSpec>,
        /// M at age, per year.
        natural_mortality: Value,
        /// The weight of a fish in the stock, in `units.weight`.
        weight_at_age: Value,
        /// The weight of a fish in every fleet's catch, by block of years if need be; by default `weight_at_age`.
        catch_weight_at_age: Option<ByYear<CurveSpec>>,
        /// The reproductive output of a fish of either sex. Summed over the stock, it is SSB.
        reproduction: Value,
        /// The time of spawning, as a fraction of the year.
        spawning_time: Fraction,
        /// The bins of length compositions.
        length_bins: Option<At<BinsSpec>>,
        /// The ageing error of all age compositions; none by default.
        ageing_error: Option<AgeingErrorSpec>,
        /// Recruitment.
        recruitment: At<RecruitmentSpec>,
        /// The first year; an unfished equilibrium by default.
        initial: Option<At<InitialSpec>>,
        /// The sources of landings and of dead discards, by name.
        fleets: Named<FleetSpec>,
        /// Surveys and catch-rate indices, by name.
        indices: Named<IndexSpec>,
        /// The likelihoods' small constants.
        epsilon: Option<EpsilonSpec>,
        /// A penalty on high F; none by default.
        high_f_penalty: Option<HighFSpec>,
        /// Reference points and status.
        benchmarks: Option<BenchmarksSpec>,
    }
}

section! {
    /// The constant that keeps each likelihood away from the logarithm of zero.
    struct EpsilonSpec {
        /// For landings, discards and indices; 1e-5 by default.
        series: NonNegative = NonNegative(1e-5),
        /// For compositions; 1e-5 by default.
        compositions: NonNegative = NonNegative(1e-5),
    }
}

section! {
    /// weight x the sum of exp(apical F - above) - 1 over the years above.
    struct HighFSpec {
        /// 1 by default.
        weight: NonNegative = NonNegative(1.0),
        /// The F where the penalty starts; 3 by default.
        above: Positive = Positive(3.0),
    }
}

fn span(stretch: &At<Stretch>, noun: &str, most: usize, problems: &mut Problems) -> Option<Span> {
    let span = stretch.first.zip(stretch.last).map(|(first, last)| Span { first, last });
    let span = span.filter(|span| (2..=most).contains(&span.len()));
    span.or_else(|| {
        problems.error(
            &stretch.place,
            format!("a model has [first, last] {noun}, from 2 to the limit of {most} of them"),
        )
    })
}

/// The stock, and a hash of each table that it read. `advise` also looks for likely slips.
pub(super) fn build(
    spec: &At<StockSpec>,
    document: &Document,
    problems: &mut Problems,
    advise: bool,
) -> Option<(Stock, Vec<String>)> {
    let (years, ages) = (
        span(&spec.years, "years", limits::YEARS, problems),
        span(&spec.ages, "ages", limits::AGES, problems)?,
    );
    problems.require(matches!(ages.first, 0 | 1), &spec.ages.place, "the first age must be 0 or 1")?;
    let gears = spec.fleets.0.len() + spec.indices.0.len();
    problems.require(
        gears <= limits::FLEETS,
        &spec.place,
        format_args!("{gears} fleets and indices are more than the limit of {}", limits::FLEETS),
    )?;
    problems.require(
        !spec.fleets.0.is_empty(),
        &spec.place,
        "the stock needs the key `fleets`, with at least one",
    )?;
    let mut builder = Builder {
        spec,
        problems,
        document,
        years: years?,
        ages,
        parameters: Default::default(),
        curves: Vec::new(),
        varies: Vec::new(),
        named: Default::default(),
        growth: Default::default(),
        first_ageing_error: None,
        pending: Vec::new(),
        depth: 0,
        usage: Default::default(),
        lists_last_year: false,
        advise,
    };
    let mut stock = builder.stock(spec)?;
    let count = stock.parameters.counts().0;
    builder.problems.require(
        count <= limits::PARAMETERS,
        &spec.place,
        format_args!("{count} parameters are more than the limit of {}", limits::PARAMETERS),
    )?;
    builder.check_values(&mut stock)?;
    builder.check_unused();
    if advise && builder.problems.errors.is_empty() {
        builder.look_for_slips(&stock);
    }
    Some((stock, builder.usage.tables.iter().map(|(table, _)| table.digest.clone()).collect()))
}

impl<'a> Builder<'a> {
    /// Builds every part before giving up on any, so that all their problems are listed.
    fn stock(&mut self, spec: &'a At<StockSpec>) -> Option<Stock> {
        self.check_names();
        let [natural_mortality, weight_at_age, reproduction] =
            ["natural_mortality", "weight_at_age", "reproduction"]
                .map(|name| self.named_curve(name, &spec.place));
        let recruitment = self.recruitment(&spec.recruitment);
        let (mut mirrors, mut compositions) = (Mirrors::default(), Vec::new());
        let (mut fleets, mut indices) = (Vec::new(), Vec::new());
        for (position, (name, fleet)) in spec.fleets.0.iter().enumerate() {
            let years = self.compositions(
                [&fleet.ages, &fleet.lengths],
                name,
                Source::Fleet(position),
                &mut compositions,
            );
            fleets.push(self.fleet(name, fleet, years, &mut mirrors));
        }
        for (position, (name, index)) in spec.indices.0.iter().enumerate() {
            let years = self.compositions(
                [&index.ages, &index.lengths],
                name,
                Source::Index(position, index.timing.0),
                &mut compositions,
            );
            indices.push(self.index(name, index, years, &mut mirrors));
        }
        let benchmarks = self.benchmarks(spec.benchmarks.as_ref());
        let biomass = self.weight_unit(spec.units.biomass.as_ref());
        let fleets: Vec<_> = fleets.into_iter().collect::<Option<_>>()?;
        let closed_years = closures::closed_years(&fleets, self.years.len());
        let initial = self.initial(spec.initial.as_ref(), &fleets, &closed_years);
        let first_in_weight = fleets.iter().find(|fleet| !fleet.is_discards && fleet.catch.unit.is_weight);
        let landings = match (&spec.units.landings, first_in_weight) {
            (None, Some(fleet)) => fleet.catch.unit.clone(),
            (unit, _) => self.weight_unit(unit.as_ref())?,
        };
        let named = spec.growth.names().chain(spec.curves.names());
        Some(Stock {
            years: self.years,
            ages: self.ages,
            natural_mortality: natural_mortality?,
            weight_at_age: weight_at_age?,
            reproduction: reproduction?,
            spawning_time: spec.spawning_time.0,
            recruitment: recruitment?,
            initial: initial?,
            fleets,
            closed_years,
            ranges: Vec::new(),
            indices: indices.into_iter().collect::<Option<_>>()?,
            compositions: compositions.into_iter().collect::<Option<_>>()?,
            high_f: spec
                .high_f_penalty
                .as_ref()
                .map(|penalty| HighF { weight: penalty.weight.0, above: penalty.above.0 }),
            benchmarks: benchmarks?,
            units: Units {
                weight: spec.units.weight.value.clone(),
                klb: self.kilograms_in(&spec.units.weight)? * POUNDS / 1e3,
                biomass: biomass?,
                landings,
                ssb: spec.units.ssb.clone(),
                length: spec.units.length.clone(),
            },
            named_curves: named
                .filter_map(|name| Some((name.to_string(), (*self.named.get(name)?)?)))
                .collect(),
            lengths: spec.growth.names().filter_map(|name| *self.named.get(name)?).collect(),
            growth: spec.growth.names().filter_map(|name| *self.growth.get(name)?).collect(),
            ageing_error: self.first_ageing_error.take(),
            parameters: std::mem::take(&mut self.parameters),
            curves: std::mem::take(&mut self.curves),
        })
    }

    /// Adds a fleet's or an index's ages and lengths to `all`, and gives the years that they cover.
    fn compositions(
        &mut self,
        specs: [&Option<At<CompositionSpec>>; 2],
        name: &str,
        source: Source,
        all: &mut Vec<Option<Composition>>,
    ) -> Vec<usize> {
        let first = all.len();
        for (spec, of_ages) in specs.into_iter().zip([true, false]) {
            all.extend(spec.as_ref().map(|spec| self.composition(spec, name, source, of_ages)));
        }
        let samples = all[first..].iter().flatten().flat_map(|composition| &composition.data.samples);
        samples.flat_map(|sample| &sample.years).map(|&(year, _)| year).collect()
    }
}
