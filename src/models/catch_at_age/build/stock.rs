//! The `catch_at_age` section as a whole.

use super::builder::Builder;
use super::fleets::Mirrors;
use super::others::Sampler;
use crate::input::units::POUNDS;
use crate::input::{At, Document, Either, Problems, Stretch, limits};
use crate::models::catch_at_age::CurveId;
use crate::models::catch_at_age::axes::Timing;
use crate::models::catch_at_age::keys::compositions::CompositionSpec;
use crate::models::catch_at_age::keys::samples::TimingSpec;
use crate::models::catch_at_age::keys::stock::StockSpec;
use crate::models::catch_at_age::keys::stock::{SexesSpec, SolvedFSpec, SolverName};
use crate::models::catch_at_age::methods::{Method, SolvedF};
use crate::models::catch_at_age::ranges::Allowed;
use crate::models::catch_at_age::stock::Fleet;
use crate::models::catch_at_age::stock::{HighF, Schedule, Units};
use crate::models::catch_at_age::{Composition, Source, Span, Stock, closures};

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
pub(crate) fn build(
    spec: &At<StockSpec>,
    document: &Document,
    problems: &mut Problems,
    advise: bool,
) -> Option<(Stock, Vec<String>)> {
    let (years, ages) = (
        span(&spec.years, "years", limits::YEARS, problems),
        span(&spec.ages, "ages", limits::AGES, problems)?,
    );
    problems.require(
        (0..limits::AGES as i32).contains(&ages.first),
        &spec.ages.place,
        format_args!("the first age must be from 0 to the limit of {}", limits::AGES),
    )?;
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
        yearly: Vec::new(),
        traits: Vec::new(),
        structure: None,
        priors: Vec::new(),
        processes: Vec::new(),
        ranges: Vec::new(),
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
        spec.length_structure.as_ref().map_or(Some(()), |own| self.add_length_structure(own))?;
        let mut others = Vec::new();
        let [natural_mortality, weight_at_age, reproduction] =
            ["natural_mortality", "weight_at_age", "reproduction"]
                .map(|name| self.named_curve(name, &spec.place));
        let recruitment = self.recruitment(&spec.recruitment);
        let (mut mirrors, mut compositions) = (Mirrors::default(), Vec::new());
        let (mut fleets, mut indices, mut at_age) = (Vec::new(), Vec::new(), Vec::new());
        for (position, (name, fleet)) in spec.fleets.0.iter().enumerate() {
            let sampler = Sampler {
                name,
                source: Source::Fleet(position),
                timing: TimingSpec::All(Timing::Throughout),
                retains: fleet.retention.is_some(),
            };
            let years = self.compositions([&fleet.ages, &fleet.lengths], sampler, &mut compositions);
            others.extend(fleet.sizes.iter().map(|own| self.sizes(own, sampler)));
            let own = fleet.at_age.as_ref().map(|own| self.at_age(own, name, Source::Fleet(position)));
            fleets.push(if let Some(None) = own {
                None
            } else {
                self.fleet(name, fleet, own.as_ref().and_then(Option::as_ref), years, &mut mirrors)
            });
            at_age.extend(own);
        }
        for (position, (name, index)) in spec.indices.0.iter().enumerate() {
            let source = Source::Index(position, index.timing.fraction().unwrap_or(0.5));
            let retains = index
                .of_fleet
                .as_ref()
                .and_then(|own| spec.fleets.get(own))
                .is_some_and(|own| own.retention.is_some());
            let sampler = Sampler { name, source, timing: index.timing, retains };
            let mut years = self.compositions([&index.ages, &index.lengths], sampler, &mut compositions);
            others.extend(index.sizes.iter().map(|own| self.sizes(own, sampler)));
            let own = index.at_age.as_ref().map(|own| self.at_age(own, name, source));
            years.extend(own.iter().flatten().flat_map(|own| &own.years));
            at_age.extend(own);
            indices.push(self.index(name, index, &fleets, years, &mut mirrors));
        }
        let benchmarks = self.benchmarks(spec.benchmarks.as_ref());
        let biomass = self.weight_unit(spec.units.biomass.as_ref());
        let mut fleets: Vec<_> = fleets.into_iter().collect::<Option<_>>()?;
        let closed_years = closures::closed_years(&fleets, self.years.len());
        let initial = self.initial(spec.initial.as_ref(), &fleets, &closed_years);
        let first_in_weight = fleets.iter().find(|fleet| !fleet.is_discards && fleet.catch.unit.is_weight);
        let landings = match (&spec.units.landings, first_in_weight) {
            (None, Some(fleet)) => fleet.catch.unit.clone(),
            (unit, _) => self.weight_unit(unit.as_ref())?,
        };
        let (spawning_time, before_spawning) = match &spec.spawning_time {
            Either::Plain(time) => (time.0, None),
            Either::Map(shares) => {
                let [fishing, natural] = [&shares.fishing, &shares.natural].map(|share| {
                    self.curve(share).inspect(|&own| {
                        self.note_range(own, &share.place, "a share before spawning", Allowed::Fraction)
                    })
                });
                (0.0, Some([fishing?, natural?]))
            }
        };
        let biology = Schedule {
            natural_mortality: natural_mortality?,
            weight_at_age: weight_at_age?,
            reproduction: reproduction?,
            before_spawning,
        };
        let (benchmarks, recruitment, end) = (benchmarks?, recruitment?, self.years.len());
        let stated = spec.benchmarks.as_ref().and_then(|own| own.biology.as_ref());
        let (current, biology_years) = self.schedule(stated, biology, end - benchmarks.current_years..end)?;
        let unfished = self.schedule(spec.recruitment.unfished.as_ref(), biology, 0..1)?.0;
        let survival =
            spec.survival.as_ref().map_or(Some(None), |own| self.survival(own, &recruitment).map(Some))?;
        let f_bar_ages = spec.f_bar_ages.as_ref().map_or(Some(None), |own| {
            self.age_axis().positions(own.value, &own.place, self.problems).map(Some)
        })?;
        let stated = spec.benchmarks.as_ref().and_then(|own| own.selectivity_years.as_ref());
        let selectivity_years =
            stated.map_or(Some(end - benchmarks.current_years..end), |own| self.year_range(own))?;
        for (position, (fleet, (_, keys))) in fleets.iter_mut().zip(&spec.fleets.0).enumerate() {
            self.add_current(fleet, keys, &selectivity_years)?;
            others.extend(self.others_of(keys, fleet, Source::Fleet(position))?.into_iter().map(Some));
        }
        let is_directed = |own: &Fleet| !own.is_discards && own.steady_f().is_none();
        self.problems.require(
            fleets.iter().any(is_directed) || fleets.iter().all(|own| own.current.is_none()),
            &spec.place,
            "some fleet must be in the yield, and have no `benchmark_f`",
        )?;
        let female_share = spec.sexes.as_ref().map_or(Some(None), |own| self.female_share(own).map(Some))?;
        let is_spawned_first = self.ages.first > 0 || (spawning_time == 0.0 && before_spawning.is_none());
        let solved_f = spec
            .solved_f
            .as_ref()
            .map_or(Some(None), |own| self.solved_f(own, &fleets, is_spawned_first).map(Some))?;
        self.priors.sort_by_key(|own| own.0 == "soft_bounds");
        let named = spec.growth.names().chain(spec.curves.names());
        Some(Stock {
            years: self.years,
            ages: self.ages,
            has_plus_group: spec.plus_group,
            female_share,
            solved_f,
            structure: self.structure.clone(),
            others: others.into_iter().collect::<Option<_>>()?,
            priors: std::mem::take(&mut self.priors),
            constant: spec.constant,
            biology,
            current,
            unfished,
            biology_years,
            f_bar_ages,
            survival,
            processes: std::mem::take(&mut self.processes),
            at_age: at_age.into_iter().collect::<Option<_>>()?,
            keeps_constants: spec.constants,
            spawning_time,
            recruitment,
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
            benchmarks,
            units: Units {
                weight: spec.units.weight.value.clone(),
                klb: self.kilograms_in(&spec.units.weight)? * self.fish()? * POUNDS / 1e3,
                fish: self.fish()?,
                numbers: spec.units.numbers.as_ref().map_or("fish".into(), |unit| unit.value.clone()),
                biomass: biomass?,
                landings,
                ssb: spec.units.ssb.clone(),
                length: spec.units.length.clone(),
            },
            named_curves: named
                .filter_map(|name| Some((name.to_string(), (*self.named.get(name)?)?)))
                .filter(|(_, id)| !self.traits[id.0].by_length)
                .collect(),
            lengths: spec.growth.names().filter_map(|name| *self.named.get(name)?).collect(),
            growth: spec.growth.names().filter_map(|name| *self.growth.get(name)?).collect(),
            ageing_error: self.first_ageing_error.take(),
            parameters: std::mem::take(&mut self.parameters),
            curves: std::mem::take(&mut self.curves),
        })
    }

    fn female_share(&mut self, spec: &At<SexesSpec>) -> Option<CurveId> {
        let stock = self.spec;
        let has_walk =
            stock.fleets.0.iter().any(|(_, own)| {
                own.f.as_ref().is_some_and(|f| f.random_walk.is_some()) || own.at_age.is_some()
            });
        let has_states = stock.survival.is_some()
            || stock.recruitment.random_walk.is_some()
            || stock.initial.as_ref().is_some_and(|own| own.log_numbers.is_some());
        let cause = "two sexes take no `survival`, `f.random_walk`, `at_age` or `initial.log_numbers`: those have one number for each age";
        self.problems.require(
            !has_walk && !has_states && stock.indices.0.iter().all(|(_, own)| own.at_age.is_none()),
            &spec.place,
            cause,
        )?;
        self.number_or(&spec.female_share, 0.5)
            .inspect(|&own| self.note_range(own, &spec.place, "`female_share`", Allowed::Share))
    }

    fn solved_f(
        &mut self,
        spec: &At<SolvedFSpec>,
        fleets: &[Fleet],
        is_spawned_first: bool,
    ) -> Option<SolvedF> {
        let is_pope = spec.method == SolverName::Pope;
        let max_f = spec.max_f.map_or(if is_pope { 0.9 } else { 4.0 }, |own| own.0);
        let needs = [
            (
                is_spawned_first,
                "recruits of age 0 would depend on their own year's F, so `solved_f` needs a `spawning_time` of 0",
            ),
            (
                fleets.iter().any(|own| own.is_solved),
                "every fleet has a key `f` or no total catch, so there is no F to solve for",
            ),
            (
                if is_pope { spec.passes.is_none() } else { spec.weight.is_none() },
                "`passes` is for `hybrid`, and `weight` for `pope`",
            ),
            (!is_pope || max_f < 1.0, "under `pope`, F is a share, so `max_f` must be under 1"),
            (
                !is_pope
                    || (fleets.iter().all(|own| own.is_solved)
                        && self.spec.fleets.0.iter().all(|own| own.1.initial.is_none())),
                "under `pope`, F is a share, so no fleet can have an `f` or an `initial` of its own",
            ),
        ];
        needs.into_iter().try_for_each(|(holds, cause)| self.problems.require(holds, &spec.place, cause))?;
        let method = if is_pope {
            Method::Pope(spec.weight.map_or(1.0, |own| own.0))
        } else {
            Method::Hybrid(spec.passes.map_or(4, |own| own.0))
        };
        Some(SolvedF { method, max_f })
    }

    /// Adds a fleet's or an index's ages and lengths to `all`, and gives the years that they cover.
    fn compositions(
        &mut self,
        specs: [&[At<CompositionSpec>]; 2],
        sampler: Sampler,
        all: &mut Vec<Option<Composition>>,
    ) -> Vec<usize> {
        let first = all.len();
        for (spec, of_ages) in specs.into_iter().zip([true, false]) {
            all.extend(spec.iter().map(|spec| self.composition(spec, sampler, of_ages)));
        }
        let samples = all[first..].iter().flatten().flat_map(|composition| &composition.data.samples);
        samples.flat_map(|sample| &sample.years).map(|&(year, _)| year).collect()
    }
}
