//! Surveys and catch-rate indices, and their catchability.

use super::builder::Builder;
use super::fleets::Mirrors;
use super::scopes::Scopes;
use super::series::Wanted;
use crate::engine::Parameter;
use crate::input::At;
use crate::input::{Place, quoted};
use crate::models::catch_at_age::axes::Unit;
use crate::models::catch_at_age::keys::curves::Value;
use crate::models::catch_at_age::keys::indices::{IndexSpec, MeasureName};
use crate::models::catch_at_age::likelihood::Series;
use crate::models::catch_at_age::stock::{Catchability, Index, Measure};
use crate::models::catch_at_age::stock::{Fleet, FloatingQ};
use crate::models::catch_at_age::{Curve, CurveId, Sample};
use crate::words::suggestion;

impl<'a> Builder<'a> {
    /// `also_needed` holds the years of the index's compositions.
    pub(super) fn index(
        &mut self,
        name: &'a str,
        spec: &At<IndexSpec>,
        fleets: &[Option<Fleet>],
        also_needed: Vec<usize>,
        mirrors: &mut Mirrors<'a>,
    ) -> Option<Index> {
        let has_q = spec.floating_q.is_some()
            || spec.log_q.is_some()
            || spec.random_walk.is_some()
            || spec.trend.is_some()
            || spec.density_dependence.is_some();
        let is_complete = spec.index.is_some()
            || spec.at_age.is_some()
            || !(has_q
                || spec.power.is_some()
                || (spec.ages.is_empty() && spec.lengths.is_empty() && spec.sizes.is_empty()));
        let of_series = spec.floating_q.is_some()
            || spec.timing.fraction().is_none()
            || spec.index.is_some()
            || spec.measures.is_some()
            || spec.random_walk.is_some()
            || spec.trend.is_some()
            || spec.density_dependence.is_some();
        let cause = "`at_age` takes a time of year, and no `index`, `measures`, `floating_q`, `random_walk`, `trend` or `density_dependence`; its `log_q` may change by year";
        self.problems.require(spec.at_age.is_none() || !of_series, &spec.place, cause)?;
        let has_gear = spec.selectivity.is_some() || spec.length_selectivity.is_some();
        self.problems.require(
            spec.of_fleet.is_none() || !(has_gear || spec.weight_at_age.is_some()),
            &spec.place,
            "`of_fleet` gives it that fleet's selectivity and weights, so it takes none of its own",
        )?;
        self.problems.require(
            spec.floating_q.is_none() || spec.log_q.is_none(),
            &spec.place,
            "give `floating_q` or `log_q`, not both",
        )?;
        let fleet =
            spec.of_fleet.as_ref().map_or(Some(None), |own| self.fleet_named(own, &own.place).map(Some))?;
        let selects = has_gear
            || fleet.is_some()
            || spec.at_age.is_some()
            || (spec.measures.is_some() && spec.ages.is_empty() && spec.lengths.is_empty());
        self.problems.require(
            selects,
            &spec.place,
            format_args!("`catch_at_age.{}` needs the key `selectivity`", spec.path()),
        )?;
        self.problems.require(
            is_complete,
            &spec.place,
            format_args!("`{}` needs the key `index`", spec.path()),
        )?;
        let is_scoped =
            spec.measures.is_none() && (self.structure.is_some() || spec.timing.fraction().is_none());
        let series = spec.index.as_ref().map_or(Some(Series::default()), |series| {
            let has_no_unit = series.unit.is_none()
                && matches!(
                    spec.measures,
                    Some(
                        MeasureName::Ssb
                            | MeasureName::Recruits
                            | MeasureName::RecruitmentDeviation
                            | MeasureName::F
                    )
                );
            let (unit, scopes) = (
                has_no_unit.then(|| Unit { factor: 1.0, ..Unit::default() }),
                Scopes { timing: is_scoped.then_some(spec.timing), ..Scopes::default() },
            );
            self.observed_series(
                series,
                name,
                Wanted { usual: &["index", "cpue", "value"], is_catch: false, unit, scopes },
            )
        });
        let observed = series
            .iter()
            .flat_map(|series| &series.samples)
            .flat_map(|sample| &sample.years)
            .map(|&(year, _)| year);
        let gear = match fleet {
            Some(fleet) => fleets[fleet]
                .as_ref()
                .filter(|own| {
                    self.problems
                        .require(
                            own.walk.is_none(),
                            &spec.place,
                            "a fleet whose F is a random walk has no selectivity to lend",
                        )
                        .is_some()
                })
                .map(|own| own.gear.clone()),
            None => self
                .gear((false, name), &spec.place, &observed.chain(also_needed).collect::<Vec<_>>(), mirrors)
                .and_then(|gear| {
                    self.sorted(
                        gear,
                        [&spec.length_selectivity, &None, &None],
                        spec.weight_at_age.is_some(),
                        &spec.place,
                    )
                }),
        };
        let series = series?;
        let catchability = self.catchability(spec, &series)?;
        let power = spec.power.as_ref().map_or(Some(None), |power| self.of_index(spec, power).map(Some))?;
        let measures = spec.measures.map_or(Measure::Selected, |name| match name {
            MeasureName::Ssb => Measure::Ssb,
            MeasureName::Recruits => Measure::Recruits,
            MeasureName::Landings => Measure::Landings,
            MeasureName::F => Measure::F,
            MeasureName::RecruitmentDeviation => Measure::RecruitmentDeviation,
            MeasureName::FishableBiomass => Measure::FishableBiomass,
        });
        Some(Index {
            name: name.into(),
            gear: gear?,
            timing: spec.timing.fraction().unwrap_or(0.5),
            fleet,
            added: spec.added.0,
            series,
            catchability,
            measures,
            power,
        })
    }

    pub(super) fn fleet_named(&mut self, name: &str, place: &Place) -> Option<usize> {
        let found = self.spec.fleets.names().position(|own| own == name);
        found.or_else(|| {
            self.problems.error(
                place,
                format!("there is no fleet {}{}", quoted(name), suggestion(name, self.spec.fleets.names())),
            )
        })
    }

    /// A value that may vary with age only if the index is at age.
    fn of_index(&mut self, spec: &IndexSpec, value: &Value) -> Option<CurveId> {
        if spec.at_age.is_some() { self.curve(value) } else { self.yearly_number(value) }
    }

    fn catchability(&mut self, spec: &At<IndexSpec>, series: &Series) -> Option<Catchability> {
        let log_q = match &spec.log_q {
            Some(log_q) => self.of_index(spec, log_q)?,
            None if spec.floating_q.is_some() || (spec.index.is_none() && spec.at_age.is_none()) => {
                self.constant(0.0)
            }
            None => {
                let id = self.parameters.add(Parameter::scalar(format!("{}.log_q", spec.path()), -10.0));
                self.push(Curve::Parameter(id), false)
            }
        };
        if series.sd.is_none() && !series.errors.are_additive && !series.samples.is_empty() {
            self.hint_spread(log_q, series.variances().map(f64::recip).sum::<f64>().sqrt().recip());
        }
        let mut catchability =
            Catchability { log_q, random_walk: None, trend: None, density: None, floating: None };
        if let Some(own) = &spec.floating_q {
            self.problems.require(
                !series.errors.are_additive,
                &spec.place,
                "`floating_q` needs lognormal errors",
            )?;
            let prior = own.prior.as_ref().map_or(Some(None), |prior| {
                self.prior(prior, own.prior_range, own.prior_weight.0).map(|own| Some(own.0))
            })?;
            catchability.floating = Some(FloatingQ { is_unbiased: own.unbiased, prior });
        }
        if let Some(walk) = &spec.random_walk {
            let first = series.samples.iter().map(Sample::first_year).min()?;
            let last = series.samples.iter().map(Sample::last_year).max()?;
            let steps = Parameter::vector(
                format!("{}.steps", walk.path()),
                (first..last).map(|year| self.years.at(year)).collect(),
                0.0,
            );
            let template = Parameter { phase: Some(3), spread: Some(0.3 * walk.variance.0.sqrt()), ..steps };
            catchability.random_walk =
                Some((self.deviations(&walk.steps, &walk.place, template)?, walk.variance.0));
        }
        if let Some(trend) = &spec.trend {
            let until = trend
                .until
                .as_ref()
                .map_or(Some(self.years.len()), |year| self.year_axis().position(year, self.problems))?;
            catchability.trend = Some((self.number(&trend.rate)?, until));
        }
        if let Some(density) = &spec.density_dependence {
            let first_age = density
                .from_age
                .as_ref()
                .map_or(Some(0), |age| self.age_axis().position(age, self.problems))?;
            catchability.density = Some((self.number(&density.beta)?, first_age));
        }
        Some(catchability)
    }
}
