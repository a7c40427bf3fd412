//! The series that are neither a fleet's catch nor an index: discards within a fleet, the initial catch, and mean sizes.

use super::builder::Builder;
use super::scopes::{Scopes, fate};
use super::series::Wanted;
use crate::input::{At, Place};
use crate::models::catch_at_age::axes::Unit;
use crate::models::catch_at_age::keys::fleets::FleetSpec;
use crate::models::catch_at_age::keys::samples::{PartName, SexName, SizeName, SizesSpec, TimingSpec};
use crate::models::catch_at_age::likelihood::{Errors, Series};
use crate::models::catch_at_age::stock::{Fleet, Observed, OtherSeries};
use crate::models::catch_at_age::{Sample, Source};

/// Whose samples they are.
#[derive(Clone, Copy)]
pub(super) struct Sampler<'a> {
    pub name: &'a str,
    pub source: Source,
    /// That of its samples, unless they have their own.
    pub timing: TimingSpec,
    pub retains: bool,
}

impl Builder<'_> {
    pub(super) fn check_part(&mut self, part: PartName, sampler: Sampler, place: &Place) -> Option<()> {
        self.problems.require(
            part != PartName::Discarded || sampler.retains,
            place,
            "without a `retention`, no fish are discarded",
        )
    }

    pub(super) fn sizes(&mut self, spec: &At<SizesSpec>, sampler: Sampler) -> Option<OtherSeries> {
        let of_length = spec.of == SizeName::Length;
        self.check_part(spec.part, sampler, &spec.place)?;
        self.problems.require(
            spec.means.unit.is_none(),
            &spec.means.place,
            "mean sizes are in the model's own units, and take no `unit`",
        )?;
        self.problems.require(
            spec.age_bins.is_some() || spec.ageing_error.is_none(),
            &spec.place,
            "`ageing_error` needs `age_bins`",
        )?;
        if of_length || spec.age_bins.is_some() {
            self.structure(&spec.place)?;
        }
        let error = spec.ageing_error.as_deref().or(self.spec.ageing_error.as_ref());
        let at_age = spec.age_bins.as_ref().map_or(Some(None), |bins| {
            Some(Some((self.reading(error, bins, &bins.place)?, bins.value.clone())))
        })?;
        let has_sex =
            self.spec.sexes.is_some() && self.table(&spec.means.file, "year")?.find("sex").is_some();
        let scopes = Scopes {
            timing: spec.timing.or(Some(sampler.timing)),
            sex: has_sex.then_some(SexName::ByRow),
            age_bins: at_age.as_ref().map(|own| own.1.clone()),
            ..Scopes::default()
        };
        let (name, usual): (_, &[_]) = if of_length {
            (&self.spec.units.length, &["length", "value"])
        } else {
            (&self.spec.units.weight.value, &["weight", "value"])
        };
        let unit = Some(Unit { name: name.clone(), is_weight: !of_length, factor: 1.0 });
        let series = self.observed_series(
            &spec.means,
            sampler.name,
            Wanted { usual, unit, scopes, ..Wanted::default() },
        )?;
        Some(OtherSeries {
            source: sampler.source,
            observes: Observed::Size { of_length, fate: fate(spec.part), at_age },
            series,
        })
    }

    /// A fleet's discards, where it has a retention, and its initial catch.
    pub(super) fn others_of(
        &mut self,
        spec: &At<FleetSpec>,
        fleet: &Fleet,
        source: Source,
    ) -> Option<Vec<OtherSeries>> {
        let mut all = Vec::new();
        if let Some(discards) = spec.discards.as_ref().filter(|_| spec.retention.is_some()) {
            let is_weight = discards
                .unit
                .as_ref()
                .and_then(|unit| ["share of fish", "share of weight"].iter().position(|own| **unit == *own));
            let unit = is_weight.map(|kind| Unit {
                name: "share of the catch".into(),
                is_weight: kind == 1,
                factor: 1.0,
            });
            let series = self.observed_series(
                discards,
                &fleet.name,
                Wanted { usual: &["discards", "releases", "value"], unit, ..Wanted::default() },
            )?;
            let is_share = |own: &f64| *own <= 1.0 || is_weight.is_none();
            self.problems.require(
                series.observed.iter().all(is_share),
                &discards.place,
                "a share of the catch cannot be above 1; is it a percentage?",
            )?;
            all.push(OtherSeries {
                source,
                observes: Observed::Discards { as_share: is_weight.is_some() },
                series,
            });
        }
        if let Some((own, catch)) = spec.initial.as_ref().and_then(|own| Some((own, own.catch?))) {
            self.problems.require(
                !fleet.catch.path.is_empty(),
                &own.place,
                "an initial `catch` is in the unit of the fleet's `landings`, so it needs those",
            )?;
            let series = Series {
                path: own.path().into(),
                samples: vec![Sample {
                    label: self.years.first,
                    years: vec![(0, 1.0)],
                    scope: Default::default(),
                }],
                observed: vec![catch.0],
                cv: vec![own.se.0],
                sd: None,
                weight: 1.0,
                multiplier: own.multiplier.0,
                errors: Errors {
                    are_sds: true,
                    relative_epsilon: fleet.catch.errors.relative_epsilon,
                    ..Errors::default()
                },
                ..fleet.catch.clone()
            };
            all.push(OtherSeries { source, observes: Observed::InitialCatch, series });
        }
        Some(all)
    }
}
