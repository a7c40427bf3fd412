//! Which reference points to compute, and which one sets the limit.

use super::builder::Builder;
use crate::input::{Either, Probability, exactly_one};
use crate::models::catch_at_age::keys::benchmarks::{BenchmarksSpec, ProxyWord};
use crate::models::catch_at_age::keys::benchmarks::{Counted, FMeasure, ReportedFSpec};
use crate::models::catch_at_age::keys::stock::SolverName;
use crate::models::catch_at_age::methods::ReportedF;
use crate::models::catch_at_age::stock::FleetMix;
use crate::models::catch_at_age::stock::{BenchmarkRules, ProxyRecruits, Target};
use crate::words;

fn fractions(given: Option<&Vec<Probability>>, default: &[f64]) -> Vec<f64> {
    let mut fractions =
        given.map_or(default.to_vec(), |given| given.iter().map(|fraction| fraction.0).collect());
    fractions.sort_by(f64::total_cmp);
    fractions.dedup();
    fractions
}

impl Builder<'_> {
    fn fleet_mix(&mut self, spec: &BenchmarksSpec) -> Option<Option<FleetMix>> {
        let Some(given) = &spec.f_shares else {
            return spec
                .f_years
                .as_ref()
                .map_or(Some(None), |own| Some(Some(FleetMix::MeanOf(self.year_range(own)?))));
        };
        let mut shares = vec![0.0; self.spec.fleets.0.len()];
        for (name, share) in &given.0 {
            shares[self.fleet_named(name, &share.place)?] = share.0;
        }
        self.problems.require(
            spec.f_years.is_none() && shares.iter().any(|&own| own > 0.0),
            &given.place,
            "`f_shares` needs a share above 0, and no `f_years`",
        )?;
        Some(Some(FleetMix::Shares(shares)))
    }

    fn reported_f(&mut self, spec: &ReportedFSpec) -> Option<ReportedF> {
        let ages = spec.ages.as_ref().map_or(Some(0..self.ages.len()), |own| {
            self.age_axis().positions(own.value, &own.place, self.problems)
        })?;
        Some(match spec.measure {
            FMeasure::Weight | FMeasure::Numbers => {
                ReportedF::Exploitation { by_weight: spec.measure == FMeasure::Weight, from_age: ages.start }
            }
            FMeasure::Sum => ReportedF::Summed,
            FMeasure::Weighted | FMeasure::Mean => {
                ReportedF::Survivors { ages, by_age: spec.measure == FMeasure::Mean }
            }
        })
    }

    pub(super) fn benchmarks(&mut self, spec: Option<&BenchmarksSpec>) -> Option<BenchmarkRules> {
        let mut targets = Vec::from_iter(
            fractions(spec.and_then(|spec| spec.spr.as_ref()), &[0.3, 0.4]).into_iter().map(Target::Spr),
        );
        targets.extend(
            fractions(spec.and_then(|spec| spec.depletion.as_ref()), &[]).into_iter().map(Target::Depletion),
        );
        let mut proxy = None;
        if let Some(Either::Map(limit)) = spec.and_then(|spec| spec.limit.as_ref()) {
            let given = exactly_one(
                [
                    limit.spr.map(|spr| Target::Spr(spr.0)),
                    limit.depletion.map(|own| Target::Depletion(own.0)),
                    limit.f.map(|f| Target::F(f.0)),
                ],
                "`spr`, `depletion` and `f`",
            );
            let target = self.problems.keep(given.map_err(|cause| limit.place.problem(cause)))?;
            targets.retain(|other| *other != target);
            let position = targets.partition_point(|other| *other < target);
            targets.insert(position, target);
            proxy = Some(position);
        }
        let mut current_years = self.years.len().min(3);
        if let Some(count) = spec.and_then(|spec| spec.current_years.as_ref()) {
            current_years = count.0;
            self.problems.require(
                count.0 <= self.years.len(),
                &count.place,
                format_args!("the model has only {}", words::count(self.years.len(), "year")),
            )?;
        }
        let proxy_recruits = match spec.and_then(|spec| spec.proxy_recruits.as_ref()) {
            None => ProxyRecruits::MeanOf(0..self.years.len()),
            Some(Either::Map(years)) => ProxyRecruits::MeanOf(self.year_range(&years.mean_of)?),
            Some(Either::Plain(ProxyWord::Expected)) => ProxyRecruits::Expected,
            Some(Either::Plain(ProxyWord::Curve)) => ProxyRecruits::Curve,
        };
        let first_age = spec.and_then(|spec| spec.exploitation_from_age.as_ref());
        Some(BenchmarkRules {
            current_years,
            max_f: spec.and_then(|spec| spec.max_f).map_or(
                if self.spec.solved_f.as_ref().is_some_and(|own| own.method == SolverName::Pope) {
                    0.99
                } else {
                    3.0
                },
                |f| f.0,
            ),
            counts_dead: spec.is_some_and(|own| own.catch == Counted::Dead),
            mix: spec.map_or(Some(None), |own| self.fleet_mix(own))?,
            reported_f: spec
                .and_then(|own| own.reported_f.as_ref())
                .map_or(Some(None), |own| self.reported_f(own).map(Some))?,
            targets,
            proxy,
            proxy_recruits,
            msst: self.number_or(&spec.and_then(|spec| spec.msst.clone()), 0.75)?,
            fractions_of_f_msy: fractions(
                spec.and_then(|spec| spec.fractions_of_f_msy.as_ref()),
                &[0.65, 0.75, 0.85],
            ),
            exploitation_age: first_age
                .map_or(Some(0), |age| self.age_axis().position(age, self.problems))?,
        })
    }
}
