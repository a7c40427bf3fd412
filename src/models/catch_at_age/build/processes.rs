//! Yearly deviations, random walks in F, and random survival.

use super::builder::{Builder, phase_of};
use crate::engine::Parameter;
use crate::input::{At, Place, Stretch};
use crate::models::catch_at_age::curves::{Function, Operator};
use crate::models::catch_at_age::keys::curves::{ProcessName, ProcessSpec, Value};
use crate::models::catch_at_age::keys::fleets::WalkSpec;
use crate::models::catch_at_age::keys::recruitment::SurvivalSpec;
use crate::models::catch_at_age::processes::{Process, Spread, Survival, WalkStart};
use crate::models::catch_at_age::ranges::Allowed;
use crate::models::catch_at_age::recruitment::Recruitment;
use crate::models::catch_at_age::{Curve, CurveId};
use std::ops::Range;

impl Builder<'_> {
    /// From sigma, and the correlations over years and over ages.
    fn spread(&mut self, sigma: &Value, correlations: [&Option<Value>; 2]) -> Option<Spread> {
        let own = self.curve(sigma).and_then(|own| self.steady(own, Some(sigma)))?;
        self.note_range(own, &sigma.place, "sigma", Allowed::Sigma);
        let [year_correlation, age_correlation] = correlations.map(|spec| {
            let own = self.number_or(spec, 0.0)?;
            spec.iter()
                .for_each(|spec| self.note_range(own, &spec.place, "a correlation", Allowed::Correlation));
            Some(own)
        });
        Some(Spread {
            sigma: own,
            year_correlation: year_correlation?,
            age_correlation: age_correlation?,
            is_exchangeable: false,
            is_unbiased: false,
        })
    }

    /// Groups of ages, which must rise and not overlap.
    fn age_groups(&mut self, groups: &[At<Stretch>], place: &Place) -> Option<Vec<Range<usize>>> {
        let all: Vec<_> = groups
            .iter()
            .map(|own| self.age_axis().positions(own.value, &own.place, self.problems))
            .collect::<Option<_>>()?;
        let is_in_order = !all.is_empty() && all.windows(2).all(|pair| pair[0].end <= pair[1].start);
        self.problems
            .require(
                is_in_order,
                place,
                "`ages` must list ages or groups of them from young to old, as [1, 2, 3-5]",
            )
            .map(|()| all)
    }

    /// Adds a process with a copy of `template` for each group of ages, and gives its values as a curve.
    fn process(
        &mut self,
        template: Parameter,
        groups: Option<Vec<Range<usize>>>,
        walk: Option<WalkStart>,
        spread: Spread,
    ) -> CurveId {
        let series: Vec<_> = match &groups {
            None => vec![(0, self.parameters.add(template.clone()))],
            Some(groups) => groups
                .iter()
                .map(|own| {
                    let name = format!("{}.age_{}", template.name, self.age_axis().part(own));
                    (own.start, self.parameters.add(Parameter { name, ..template.clone() }))
                })
                .collect(),
        };
        let of_age = |groups: Vec<Range<usize>>| {
            (0..self.ages.len()).map(|age| groups.iter().position(|own| own.contains(&age))).collect()
        };
        let (groups, first_year): (Vec<_>, _) =
            (groups.map_or(vec![Some(0)], of_age), self.years.position(template.labels[0]));
        let values = Curve::Yearly {
            first_year,
            series: groups.iter().map(|group| group.map(|k| series[k].1)).collect(),
            holds: walk.is_some(),
        };
        let curve = self.push(values, groups.len() > 1);
        self.processes.push(Process { path: template.name, first_year, series, groups, walk, spread });
        curve
    }

    /// A curve with its yearly deviations, if it has any.
    pub(super) fn deviating(&mut self, curve: CurveId, spec: Option<&At<ProcessSpec>>) -> Option<CurveId> {
        let Some(spec) = spec else { return Some(curve) };
        let is_paired = (spec.process == ProcessName::Ar1) == spec.correlation.is_some();
        self.problems.require(is_paired, &spec.place, "`process: ar1` and `correlation` go together")?;
        let years = spec.years.as_ref().map_or(Some(0..self.years.len()), |years| self.year_range(years))?;
        let groups =
            spec.ages.as_ref().map_or(Some(None), |ages| self.age_groups(ages, &spec.place).map(Some))?;
        let spread = self.spread(&spec.sigma, [&spec.correlation, &spec.age_correlation])?;
        let is_by_age = self.varies[spread.sigma.0] || spec.age_correlation.is_some();
        self.problems.require(
            groups.is_some() || !is_by_age,
            &spec.place,
            "a sigma at age or an `age_correlation` needs the key `ages`",
        )?;
        let template = Parameter {
            is_random: spec.random,
            phase: phase_of(spec.phase, &spec.place, self.problems)?,
            spread: Some(0.1),
            ..Parameter::vector(spec.path(), self.year_axis().part(&years).iter().collect(), 0.0)
        };
        let deviations = self.process(
            template,
            groups,
            (spec.process == ProcessName::RandomWalk).then_some(WalkStart::Zero),
            spread,
        );
        Some(self.arithmetic(Operator::Add, curve, deviations))
    }

    /// F at age, whose logarithm is a random walk. Ages in no group are not fished.
    pub(super) fn walk_in_f(&mut self, spec: &At<WalkSpec>) -> Option<CurveId> {
        let each_age = (0..self.ages.len()).map(|age| age..age + 1).collect();
        let groups = spec.ages.as_ref().map_or(Some(each_age), |ages| self.age_groups(ages, &spec.place))?;
        let spread = Spread {
            is_exchangeable: spec.exchangeable,
            ..self.spread(&spec.sigma, [&None, &spec.age_correlation])?
        };
        let is_fished =
            (0..self.ages.len()).map(|age| f64::from(groups.iter().any(|own| own.contains(&age)))).collect();
        let template = Parameter {
            is_random: true,
            ..Parameter::vector(spec.path(), self.years.iter().collect(), crate::ad::Real::ln(spec.start.0))
        };
        let log_f = self.process(template, Some(groups), Some(WalkStart::Free), spread);
        let (f, is_fished) = (self.function(Function::Exp, log_f), self.push(Curve::Fixed(is_fished), true));
        Some(self.arithmetic(Operator::Multiply, f, is_fished))
    }

    pub(super) fn survival(
        &mut self,
        spec: &At<SurvivalSpec>,
        recruitment: &Recruitment,
    ) -> Option<Survival> {
        let mut spread = Spread {
            is_unbiased: spec.unbiased,
            ..self.spread(&spec.sigma, [&spec.year_correlation, &spec.age_correlation])?
        };
        let phase = phase_of(spec.phase, &spec.place, self.problems)?;
        if spec.with_recruits {
            let is_alike = recruitment.deviations.as_ref().is_some_and(|own| {
                own.is_random
                    && own.years == (1..self.years.len())
                    && own.is_unbiased == spec.unbiased
                    && own.weight == 1.0
                    && self.parameters.get(own.parameter).phase == phase
            });
            let cause = "`with_recruits` needs random recruitment deviations in every year after the first, with no weight, and with the same `unbiased` and `phase`";
            self.problems.require(is_alike, &spec.place, cause)?;
            self.problems.require(
                spec.year_correlation.is_none(),
                &spec.place,
                "`with_recruits` takes its `year_correlation` from the recruits' `autocorrelation`",
            )?;
            spread.year_correlation = recruitment.autocorrelation;
        }
        let state = |age: i32| {
            let own = Parameter::vector(
                format!("survival.log_numbers.age_{age}"),
                self.years.iter().skip(1).collect(),
                0.0,
            );
            self.parameters.add(Parameter { is_random: true, phase, ..own })
        };
        Some(Survival {
            states: self.ages.iter().skip(1).map(state).collect(),
            spread,
            with_recruits: spec.with_recruits,
        })
    }
}
