//! The parameters, benchmarks and likelihood terms of an `.rdat`.

use super::*;

impl Rdat<'_> {
    pub(super) fn recruitment_names(&self) -> (&'static str, &'static str) {
        match self.population.law.shape {
            Shape::BevertonHolt => ("BH-steep", "BH"),
            Shape::Ricker => ("Ricker-steep", "Ricker"),
            Shape::Mean => ("Mean", "Mean"),
        }
    }

    pub(super) fn parms(&self) -> Vec<(String, f64)> {
        let (stock, law, curves, of) =
            (self.stock(), self.population.law, &self.population.curves, |name: &str| self.value(name));
        let deviations = stock.recruitment.deviations.as_ref();
        let r = deviations.map_or(&[][..], |deviations| {
            &self.fit.optimum.cells[stock.parameters.cells(deviations.parameter)]
        });
        let mut parms = named([
            ("styr", stock.years.first.into()),
            ("endyr", stock.years.last.into()),
            ("styrR", stock.years.at(deviations.map_or(0, |deviations| deviations.years.start)).into()),
            ("spawn.time", stock.spawning_time),
            ("rec.lag", stock.ages.first.into()),
            ("B0", of("b0")),
            ("SSB0", law.r0 * law.phi0),
            ("R0", law.r0),
            ("R.virgin.bc", law.equilibrium(law.phi0, law.bias_correction)),
            ("R.sigma.par", curves.number(stock.recruitment.sigma)),
            ("R.sigma.logdevs", crate::engine::statistics::standard_deviation(r)),
            ("R.autocorr", curves.number(stock.recruitment.autocorrelation)),
            ("Fmsy", of("f_msy")),
            ("SSBmsy", of("ssb_msy")),
            ("Bmsy", of("b_msy")),
            ("Rmsy", of("r_msy")),
            ("msst", of("msst")),
            ("msy.klb", of("msy") * self.landed_klb()),
            ("msy.knum", of("msy_numbers")),
            ("sprmsy", of("spr_msy") * law.phi0),
            ("Fend.mean", of("f_current")),
            ("Fend.Fmsy", of("f_last") / of("f_msy")),
            ("Fend.Fmsy.mean", of("f_current") / of("f_msy")),
            ("SSBend.SSBmsy", of("ssb_last") / of("ssb_msy")),
            ("SSBend.MSST", of("ssb_status")),
        ]);
        let curve =
            [("R0", law.r0), ("steep", law.steepness), ("Phi0", law.phi0), ("biascorr", law.bias_correction)];
        parms.extend(curve.map(|(name, value)| (format!("{}.{name}", self.recruitment_names().1), value)));
        parms.extend(
            stock
                .indices
                .iter()
                .map(|index| (format!("q.{}", index.name), curves.number(index.catchability.log_q).exp())),
        );
        let current: Vec<f64> =
            self.population.benchmarks().fleets.iter().map(|fleet| fleet.f.unwrap_or(0.0)).collect();
        parms.extend(
            stock
                .fleets
                .iter()
                .zip(&current)
                .map(|(fleet, f)| (format!("F.prop.{}", codes(fleet).1), f / current.iter().sum::<f64>())),
        );
        parms
    }

    pub(super) fn spr_benchmarks(&self) -> Vec<(String, f64)> {
        let each = (0..self.stock().benchmarks.spr_targets.len()).flat_map(|proxy| {
            let name = self.stock().proxy_name(proxy);
            let (f, of) =
                (name.replace("spr", "F"), |pattern: &str| self.value(&pattern.replace('*', &name)));
            let entries = [
                ("*", of("f_*")),
                ("SSB.*", of("ssb_*")),
                ("B.*", of("b_*")),
                ("R.*", of("r_*")),
                ("L.*.klb", of("yield_*") * self.landed_klb()),
                ("L.*.knum", of("yield_*_numbers")),
                ("Fend.*.mean", of("f_current") / of("f_*")),
                ("SSBend.SSB*", of("ssb_last") / of("ssb_*")),
            ];
            entries.map(|(pattern, value)| (pattern.replace('*', &f), value))
        });
        each.collect()
    }

    pub(super) fn likelihood(&self) -> Vec<(String, f64)> {
        let total = |prefix: &str| {
            self.fit
                .terms
                .iter()
                .filter(|(name, _)| name.starts_with(prefix))
                .fold(0.0, |total, (_, value)| total + value)
        };
        let data: Vec<_> = self
            .codes()
            .into_iter()
            .zip(&self.fit.terms)
            .map(|(code, (_, value))| (format!("lk.{code}"), *value))
            .collect();
        let whole = named([
            ("lk.total", self.fit.optimum.objective),
            ("lk.unwgt.data", data.iter().map(|(_, value)| value).sum()),
            ("lk.SRfit", total("recruitment.deviations")),
            ("lk.Nage.init", total("initial.")),
            ("lk.fullF", total("high_f")),
            ("lk.priors", total("prior.")),
            ("gradient.max", self.fit.optimum.max_gradient),
        ]);
        [whole, data].concat()
    }

    pub(super) fn parameters(&self) -> Vec<(String, R)> {
        let (stock, estimates) = (self.stock(), &self.fit.optimum.cells);
        let limits = |parameter: &Parameter| {
            vec![parameter.lower, parameter.upper, parameter.phase.map_or(-1.0, f64::from)]
        };
        let scalars = stock
            .parameters
            .iter()
            .filter(|(parameter, _)| parameter.labels.is_empty() && parameter.start.len() == 1)
            .map(|(parameter, cells)| {
                let prior = match parameter.prior {
                    Some(Distribution::Lognormal { median, log_sd }) => [median, log_sd * log_sd, 2.0],
                    Some(Distribution::Normal { mean, sd }) => [mean, sd * sd, 3.0],
                    Some(Distribution::Beta { alpha: a, beta: b }) => {
                        [a / (a + b), a * b / ((a + b).powi(2) * (a + b + 1.0)), 4.0]
                    }
                    Some(_) => [f64::NAN; 3],
                    None => [f64::NAN, f64::NAN, 1.0],
                };
                (
                    parameter.name.clone(),
                    [&parameter.start[..], &limits(parameter), &prior, &estimates[cells]].concat(),
                )
            });
        let mut elements = named([("parm.cons", R::Frame(scalars.collect(), labels(1..=8)))]);
        for (name, axis, span) in [("parm.tvec", "year", stock.years), ("parm.avec", "age", stock.ages)] {
            let is_by_year = |parameter: &Parameter| {
                parameter.name.ends_with(".steps")
                    || (parameter.sums_to_zero || parameter.name == "recruitment.deviations")
            };
            let vectors = || {
                stock.parameters.iter().filter(|(parameter, _)| {
                    !parameter.labels.is_empty() && is_by_year(parameter) == (axis == "year")
                })
            };
            let columns = vectors().map(|(parameter, cells)| {
                let at = |label: i32| {
                    parameter
                        .labels
                        .iter()
                        .position(|&own| own == label)
                        .map_or(f64::NAN, |index| estimates[cells.start + index])
                };
                (parameter.name.clone(), span.iter().map(at).collect())
            });
            let first = (axis.to_string(), span.iter().map(f64::from).collect());
            elements.push((
                name.into(),
                R::Frame([first].into_iter().chain(columns).collect(), labels(span.iter())),
            ));
            elements.push((
                format!("{name}.cons"),
                R::Frame(
                    vectors().map(|(parameter, _)| (parameter.name.clone(), limits(parameter))).collect(),
                    labels(1..=3),
                ),
            ));
        }
        elements
    }
}
