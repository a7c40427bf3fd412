//! Surveys and catch-rate indices, and their catchability.

use super::builder::Builder;
use super::fleets::Mirrors;
use crate::engine::Parameter;
use crate::input::At;
use crate::models::catch_at_age::keys::curves::Value;
use crate::models::catch_at_age::keys::indices::{IndexSpec, MeasureName};
use crate::models::catch_at_age::likelihood::Series;
use crate::models::catch_at_age::stock::{Catchability, Index, Measure};
use crate::models::catch_at_age::{Curve, CurveId, Sample};

impl<'a> Builder<'a> {
    /// `also_needed` holds the years of the index's compositions.
    pub(super) fn index(
        &mut self,
        name: &'a str,
        spec: &At<IndexSpec>,
        also_needed: Vec<usize>,
        mirrors: &mut Mirrors<'a>,
    ) -> Option<Index> {
        let has_q = spec.log_q.is_some()
            || spec.random_walk.is_some()
            || spec.trend.is_some()
            || spec.density_dependence.is_some();
        let is_complete = spec.index.is_some()
            || spec.at_age.is_some()
            || !(has_q || spec.power.is_some() || (spec.ages.is_empty() && spec.lengths.is_empty()));
        let of_series = spec.index.is_some()
            || spec.measures.is_some()
            || spec.random_walk.is_some()
            || spec.trend.is_some()
            || spec.density_dependence.is_some();
        let cause = "`at_age` takes no `index`, `measures`, `random_walk`, `trend` or `density_dependence`; its `log_q` may change by year";
        self.problems.require(spec.at_age.is_none() || !of_series, &spec.place, cause)?;
        let selects = spec.selectivity.is_some()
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
        let series =
            spec.index.as_ref().map_or(Some(Series::default()), |series| self.index_series(series, name));
        let observed = series
            .iter()
            .flat_map(|series| &series.samples)
            .flat_map(|sample| &sample.years)
            .map(|&(year, _)| year);
        let gear =
            self.gear((false, name), &spec.place, &observed.chain(also_needed).collect::<Vec<_>>(), mirrors);
        let series = series?;
        let catchability = self.catchability(spec, &series)?;
        let power = spec.power.as_ref().map_or(Some(None), |power| self.of_index(spec, power).map(Some))?;
        let measures = spec.measures.map_or(Measure::Selected, |name| match name {
            MeasureName::Ssb => Measure::Ssb,
            MeasureName::Recruits => Measure::Recruits,
            MeasureName::Landings => Measure::Landings,
            MeasureName::F => Measure::F,
            MeasureName::FishableBiomass => Measure::FishableBiomass,
        });
        Some(Index {
            name: name.into(),
            gear: gear?,
            timing: spec.timing.0,
            series,
            catchability,
            measures,
            power,
        })
    }

    /// A value that may vary with age only if the index is at age.
    fn of_index(&mut self, spec: &IndexSpec, value: &Value) -> Option<CurveId> {
        if spec.at_age.is_some() { self.curve(value) } else { self.yearly_number(value) }
    }

    fn catchability(&mut self, spec: &At<IndexSpec>, series: &Series) -> Option<Catchability> {
        let log_q = match &spec.log_q {
            Some(log_q) => self.of_index(spec, log_q)?,
            None if spec.index.is_none() && spec.at_age.is_none() => self.constant(0.0),
            None => {
                let id = self.parameters.add(Parameter::scalar(format!("{}.log_q", spec.path()), -10.0));
                self.push(Curve::Parameter(id), false)
            }
        };
        if series.sd.is_none() && !series.samples.is_empty() {
            self.hint_spread(log_q, series.variances().map(f64::recip).sum::<f64>().sqrt().recip());
        }
        let mut catchability = Catchability { log_q, random_walk: None, trend: None, density: None };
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
