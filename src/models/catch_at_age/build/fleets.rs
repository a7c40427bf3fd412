//! Fleets: their gear by block of years, their catches and their fishing mortality.

use super::builder::Builder;
use crate::engine::{Parameter, ParameterId};
use crate::input::{At, Blocks, ByYear, Place, exactly_one, quoted};
use crate::models::catch_at_age::axes::Fill;
use crate::models::catch_at_age::keys::curves::CurveSpec;
use crate::models::catch_at_age::keys::deviations::DeviationsSpec;
use crate::models::catch_at_age::keys::fleets::{FillSpec, FleetSpec, WalkSpec};
use crate::models::catch_at_age::likelihood::{AtAge, Series};
use crate::models::catch_at_age::stock::Fleet;
use crate::models::catch_at_age::{Curve, CurveId, Gear};
use crate::words::suggestion;
use std::collections::HashMap;

/// One of the two parts of a gear.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Part {
    Selectivity,
    Weight,
}

/// A fleet (true) or an index, by name.
type Owner<'a> = (bool, &'a str);

/// Resolves mirrors, building each gear's curves once.
#[derive(Default)]
pub(crate) struct Mirrors<'a> {
    built: HashMap<(Owner<'a>, Part), Option<Vec<Option<CurveId>>>>,
    pending: Vec<Owner<'a>>,
    default_weight: Option<Option<Vec<Option<CurveId>>>>,
}

fn mirrored(spec: &CurveSpec) -> Option<&At<String>> {
    if let CurveSpec::Shape(shape) = spec { shape.mirror() } else { None }
}

impl<'a> Builder<'a> {
    fn part_spec(&self, (is_fleet, name): Owner, part: Part) -> Option<&'a ByYear<CurveSpec>> {
        let (selectivity, weight) = match is_fleet {
            true => self.spec.fleets.get(name).map(|fleet| (&fleet.selectivity, &fleet.weight_at_age))?,
            false => self.spec.indices.get(name).map(|index| (&index.selectivity, &index.weight_at_age))?,
        };
        if part == Part::Selectivity { selectivity } else { weight }.as_ref()
    }

    fn walk_of(&self, (is_fleet, name): Owner) -> Option<&'a At<WalkSpec>> {
        self.spec.fleets.get(name).filter(|_| is_fleet)?.f.as_ref()?.random_walk.as_ref()
    }

    /// An owner's curve in each year that has one.
    fn part(
        &mut self,
        owner: Owner<'a>,
        part: Part,
        place: &Place,
        mirrors: &mut Mirrors<'a>,
    ) -> Option<Vec<Option<CurveId>>> {
        if let Some(built) = mirrors.built.get(&(owner, part)) {
            return built.clone();
        }
        if let Some(first) = mirrors.pending.iter().position(|&pending| pending == owner) {
            let names: Vec<_> =
                mirrors.pending[first..].iter().chain([&owner]).map(|(_, name)| *name).collect();
            return self.problems.error(place, format!("these mirrors form a cycle: {}", names.join(" -> ")));
        }
        mirrors.pending.push(owner);
        let curves = match (self.part_spec(owner, part), &self.spec.catch_weight_at_age) {
            (Some(spec), _) => self.by_year(spec, part, mirrors),
            (None, _) if part == Part::Selectivity => match self.walk_of(owner) {
                Some(walk) => self.walk_in_f(walk),
                None => Some(self.constant(1.0)),
            }
            .map(|curve| vec![Some(curve); self.years.len()]),
            (None, Some(spec)) if owner.0 => {
                if mirrors.default_weight.is_none() {
                    mirrors.default_weight = Some(self.by_year(spec, part, mirrors));
                }
                mirrors.default_weight.clone().flatten()
            }
            (None, _) => {
                self.named_curve("weight_at_age", place).map(|weight| vec![Some(weight); self.years.len()])
            }
        };
        mirrors.pending.pop();
        mirrors.built.insert((owner, part), curves.clone());
        curves
    }

    fn by_year(
        &mut self,
        spec: &'a ByYear<CurveSpec>,
        part: Part,
        mirrors: &mut Mirrors<'a>,
    ) -> Option<Vec<Option<CurveId>>> {
        let blocks = match spec {
            ByYear::Always(value) => vec![(0..self.years.len(), value)],
            ByYear::Blocks(blocks) => self.year_axis().unbroken_blocks(blocks, self.problems)?,
        };
        let (mut curves, mut complete) = (vec![None; self.years.len()], true);
        for (years, value) in blocks {
            let block = match mirrored(value) {
                Some(name) => self.mirrored_owner(name).and_then(|owner| {
                    let is_walk = part == Part::Selectivity && self.walk_of(owner).is_some();
                    self.problems.require(
                        !is_walk,
                        &name.place,
                        "a fleet whose F is a random walk has no selectivity to mirror",
                    )?;
                    let at_length = if owner.0 { self.spec.fleets.get(owner.1).map(|own| &own.length_selectivity) } else { self.spec.indices.get(owner.1).map(|own| &own.length_selectivity) };
let cause = "`same_as` would leave out that gear's `length_selectivity`; name both curves under `curves`, or give an index `of_fleet`";
self.problems.require(part == Part::Weight || at_length.is_none_or(Option::is_none), &name.place, cause)?;
self.part(owner, part, &name.place, mirrors)
                }),
                None => self.curve(value).map(|curve| vec![Some(curve); self.years.len()]),
            };
            complete &= block.map(|block| curves[years.clone()].copy_from_slice(&block[years])).is_some();
        }
        complete.then_some(curves)
    }

    /// The fleet with this name, or else the index. `indices.NAME` insists on the index.
    fn mirrored_owner(&mut self, name: &'a At<String>) -> Option<Owner<'a>> {
        let (fleets, indices) = (&self.spec.fleets, &self.spec.indices);
        let (as_fleet, as_index) =
            (name.strip_prefix("fleets.").unwrap_or(name), name.strip_prefix("indices.").unwrap_or(name));
        let found = fleets
            .get(as_fleet)
            .map(|_| (true, as_fleet))
            .or(indices.get(as_index).map(|_| (false, as_index)));
        let hint = || suggestion(name, fleets.names().chain(indices.names()));
        found.or_else(|| {
            self.problems.error(&name.place, format!("there is no fleet or index {}{}", quoted(name), hint()))
        })
    }

    /// An owner's gear, which must have its curves in every year that is `needed`.
    pub(super) fn gear(
        &mut self,
        owner: Owner<'a>,
        place: &Place,
        needed: &[usize],
        mirrors: &mut Mirrors<'a>,
    ) -> Option<Gear> {
        let [selectivity, weight_at_age] =
            [(Part::Selectivity, "selectivity"), (Part::Weight, "weight at age")].map(|(part, what)| {
                let curves = self.part(owner, part, place, mirrors)?;
                if let Some(&year) = needed.iter().filter(|&&year| curves[year].is_none()).min() {
                    let spec = self.part_spec(owner, part).or(self.spec.catch_weight_at_age.as_ref());
                    let cause = format!(
                        "the blocks leave a gap: {} needs a {what} in {}",
                        quoted(owner.1),
                        self.years.at(year)
                    );
                    return self.problems.error(spec.map_or(place, ByYear::place), cause);
                }
                // Outside its blocks a gear is not in use, so the nearest block serves.
                let mut nearest =
                    curves.iter().flatten().next().copied().unwrap_or_else(|| self.constant(0.0));
                let filled = curves.into_iter().map(|curve| {
                    nearest = curve.unwrap_or(nearest);
                    nearest
                });
                Some(filled.collect())
            });
        Some(Gear { selectivity: selectivity?, weight_at_age: weight_at_age?, sorting: None })
    }

    /// `also_needed` holds the years of the fleet's compositions.
    pub(super) fn fleet(
        &mut self,
        name: &'a str,
        spec: &At<FleetSpec>,
        at_age: Option<&AtAge>,
        also_needed: Vec<usize>,
        mirrors: &mut Mirrors<'a>,
    ) -> Option<Fleet> {
        let (fishing, walk, is_discards) = (
            spec.f.as_ref(),
            self.walk_of((true, name)),
            spec.discards.is_some() && spec.retention.is_none(),
        );
        let (is_bycatch, is_solved) = (
            spec.retention.is_some() && spec.landings.is_none(),
            self.spec.solved_f.is_some() && spec.f.is_none() && (spec.landings.is_some() || is_discards),
        );
        let stated_years = fishing.and_then(|f| f.years.as_ref());
        self.problems.require(
            is_bycatch == stated_years.is_some(),
            &spec.place,
            "`f.years` is for a fleet with a `retention` and no `landings`, and such a fleet needs it",
        )?;
        self.problems.require(
            spec.retention.is_none() || spec.at_age.is_none(),
            &spec.place,
            "a fleet with a `retention` takes its `ages` as compositions, and no `at_age`",
        )?;
        self.problems.require(
            !is_discards || spec.in_yield != Some(true),
            &spec.place,
            "a fleet of discards alone is in no yield; give it `retention: 0` to make it a bycatch fleet",
        )?;
        let stated_years: Vec<_> =
            stated_years.into_iter().flatten().map(|own| self.year_range(own)).collect::<Option<_>>()?;
        let has_others = spec.selectivity.is_some()
            || fishing.is_some_and(|f| {
                f.log_mean.is_some()
                    || !f.fill.0.is_empty()
                    || f.deviations.phase.is_some()
                    || f.deviations.start.is_some()
            });
        self.problems.require(
            walk.is_none() || !has_others,
            &spec.place,
            "with `f.random_walk`, a fleet takes no `selectivity` and no other key of `f`",
        )?;
        self.problems.require(
            walk.is_some() || spec.selectivity.is_some() || spec.length_selectivity.is_some(),
            &spec.place,
            format_args!("`catch_at_age.{}` needs the key `selectivity`", spec.path()),
        )?;
        let series = exactly_one(
            [spec.landings.as_ref(), spec.discards.as_ref().filter(|_| is_discards)],
            "`landings` and `discards`",
        );
        let (catch, place) = match series {
            Ok(series) => (self.catches(series, name, is_discards), &series.place),
            Err(_) if is_bycatch || (spec.at_age.is_some() && !is_discards) => {
                (Some(Default::default()), &spec.place)
            }
            Err(cause) => {
                return self.problems.error(
                    &spec.place,
                    format!("{cause}; discards are a fleet of their own, unless the fleet has a `retention`"),
                );
            }
        };
        let f_fills = catch.as_ref().and_then(|(catch, listing)| {
            let years: Vec<usize> = match at_age {
                _ if walk.is_some() => (0..self.years.len()).collect(),
                _ if is_bycatch => (0..self.years.len())
                    .filter(|year| stated_years.iter().any(|own| own.contains(year)))
                    .collect(),
                Some(data) if catch.samples.is_empty() => data.observed_years().collect(),
                _ => catch.samples.iter().map(|sample| sample.first_year()).collect(),
            };
            let between =
                Vec::from_iter((0..self.years.len()).filter(|year| is_bycatch && !years.contains(year)));
            self.fills(
                fishing.map(|f| &f.fill),
                &years,
                if is_bycatch { &between } else { &listing.zeros },
                name,
                place,
            )
            .map(|fills| (years, fills))
        });
        let fished = f_fills.iter().flat_map(|(years, fills)| {
            years.iter().copied().chain(fills.iter().flat_map(|fill| fill.years.clone()))
        });
        let needed: Vec<usize> = fished.chain(also_needed.iter().copied()).collect();
        let has_own_weight = spec.weight_at_age.is_some() || self.spec.catch_weight_at_age.is_some();
        let gear = self.gear((true, name), &spec.place, &needed, mirrors).and_then(|gear| {
            self.sorted(
                gear,
                [&spec.length_selectivity, &spec.retention, &spec.discard_mortality],
                has_own_weight,
                &spec.place,
            )
        });
        let ((catch, listing), (fished, f_fills)) = (catch?, f_fills?);
        let ends = fished
            .iter()
            .chain(&listing.zeros)
            .map(|year| year + 1)
            .chain(f_fills.iter().map(|fill| fill.years.end));
        self.lists_last_year |= !is_discards && ends.max() == Some(self.years.len());
        let (mean_log_f, f_deviations) = match walk {
            _ if walk.is_some() || is_solved => (self.constant(0.0), None),
            _ => self.yearly_f(spec, &catch, &fished).map(|(mean, deviations)| (mean, Some(deviations)))?,
        };
        let walk = walk.and_then(|walk| self.processes.iter().position(|own| own.path == walk.path()));
        let fleet = Fleet {
            name: name.into(),
            is_discards: !spec.in_yield.unwrap_or(!is_discards && !is_bycatch),
            is_solved,
            current: None,
            gear: gear?,
            catch,
            mean_log_f,
            fished,
            f_deviations,
            walk,
            f_fills,
        };
        if let Some(data) = at_age {
            let idle = data
                .years
                .iter()
                .find(|&&year| !fleet.fishes_in(year))
                .map(|&year| format!("in {}", self.years.at(year)));
            let spared = walk
                .and_then(|walk| data.ages.clone().find(|&age| self.processes[walk].groups[age].is_none()));
            if let Some(cell) = idle.or(spared.map(|age| format!("at age {}", self.ages.at(age)))) {
                return self.problems.error(
                    &spec.place,
                    format!("{} has no F {cell}, so its table at age cannot have that", quoted(name)),
                );
            }
        }
        if self.advise && walk.is_none() && !is_bycatch {
            self.look_at_gaps(&fleet, &listing, &also_needed, place);
        }
        Some(fleet)
    }

    /// The mean of ln F, and its deviations in the `fished` years.
    fn yearly_f(
        &mut self,
        spec: &At<FleetSpec>,
        catch: &Series,
        fished: &[usize],
    ) -> Option<(CurveId, ParameterId)> {
        let (fishing, precision) =
            (spec.f.as_ref(), catch.variances().map(|variance| catch.multiplier / variance).sum::<f64>());
        let precision = if precision.is_normal() { precision } else { 100.0 * fished.len() as f64 };
        let mean_log_f = match fishing.and_then(|f| f.log_mean.as_ref()) {
            Some(mean) => self.number(mean)?,
            None => {
                let id = self.parameters.add(Parameter::scalar(format!("{}.f.log_mean", spec.path()), -3.0));
                self.push(Curve::Parameter(id), false)
            }
        };
        self.hint_spread(mean_log_f, precision.sqrt().recip());
        let template = Parameter {
            sums_to_zero: true,
            phase: Some(2),
            spread: Some((fished.len() as f64 / precision).sqrt().min(1.0)),
            ..Parameter::vector(
                format!("{}.f.deviations", spec.path()),
                fished.iter().map(|&year| self.years.at(year)).collect(),
                0.0,
            )
        };
        let (deviations, place) =
            fishing.map_or((&DeviationsSpec::DEFAULT, &spec.place), |f| (&f.deviations, &f.place));
        Some((mean_log_f, self.deviations(deviations, place, template)?))
    }

    /// The fills of a fleet that has a catch in the `fished` years and a zero in the `idle` ones.
    /// Between the first and the last of those, every year must be accounted for.
    fn fills(
        &mut self,
        spec: Option<&Blocks<FillSpec>>,
        fished: &[usize],
        idle: &[usize],
        name: &str,
        place: &Place,
    ) -> Option<Vec<Fill>> {
        let mut fills = Vec::new();
        let listed = |year: &usize| fished.binary_search(year).is_ok() || idle.binary_search(year).is_ok();
        for (years, fill) in
            spec.map_or(Some(Vec::new()), |spec| self.year_axis().blocks(spec, self.problems))?
        {
            let mean_of = self.year_range(&fill.mean_of)?;
            if let Some(year) = years.clone().find(listed) {
                return self.problems.error(
                    &fill.place,
                    format!("{} has data of its own in {}", quoted(name), self.years.at(year)),
                );
            }
            if let Some(year) = mean_of.clone().find(|year| fished.binary_search(year).is_err()) {
                return self.problems.error(
                    &fill.place,
                    format!("{} has no catch in {} to take a mean of", quoted(name), self.years.at(year)),
                );
            }
            fills.push(Fill { years, mean_of });
        }
        let all = || fished.iter().chain(idle).copied();
        let mut span = all().min().unwrap_or(0)..all().max().unwrap_or(0);
        match span.find(|year| !listed(year) && !fills.iter().any(|fill| fill.years.contains(year))) {
            Some(year) => {
                let cause = format!(
                    "{} has no catch for {}; write 0 if it took nothing, or give that year an F with `f.fill`",
                    quoted(name),
                    self.years.at(year)
                );
                self.problems.error(place, cause)
            }
            None => Some(fills),
        }
    }

    /// Tells the minimiser roughly how well a value is known, if it is a parameter.
    pub(super) fn hint_spread(&mut self, curve: CurveId, spread: f64) {
        if let Curve::Parameter(id) = self.curves[curve.0] {
            self.parameters.set_spread(id, spread.min(0.2));
        }
    }
}
