//! The parameters, benchmarks and likelihood terms of an `.rdat`.

use super::*;

impl Rdat<'_> {
    pub(super) fn recruitment_names(&self) -> (&'static str, &'static str) {
        match self.population.stock_recruit.shape {
            Shape::BevertonHolt => ("BH-steep", "BH"),
            Shape::Ricker => ("Ricker-steep", "Ricker"),
            Shape::Mean => ("Mean", "Mean"),
        }
    }

    pub(super) fn parms(&self) -> Vec<(String, f64)> {
        let (stock, stock_recruit, curves, of) =
            (self.stock(), self.population.stock_recruit, &self.population.curves, |name: &str| {
                self.value(name)
            });
        let deviations = stock.recruitment.deviations.as_ref();
        let r = &self.population.deviations;
        let discards = |name: &str| if stock.has_discards() { of(name) } else { 0.0 };
        let mut parms = named([
            ("styr", stock.years.first.into()),
            ("endyr", stock.years.last.into()),
            ("styrR", stock.years.at(deviations.map_or(0, |deviations| deviations.years.start)).into()),
            ("spawn.time", stock.spawning_time),
            ("rec.lag", stock.ages.first.into()),
            ("B0", of("b0")),
            ("SSB0", stock_recruit.r0 * stock_recruit.phi0),
            ("R0", stock_recruit.r0),
            ("R.virgin.bc", stock_recruit.equilibrium(stock_recruit.phi0, stock_recruit.bias_correction)),
            ("R.sigma.par", curves.number(stock.recruitment.sigma)),
            ("R.sigma.logdevs", crate::engine::statistics::standard_deviation(r)),
            ("R.autocorr", curves.number(stock.recruitment.autocorrelation)),
            ("Fmsy", of("f_msy")),
            ("SSBmsy", of("ssb_msy")),
            ("Bmsy", of("b_msy")),
            ("Rmsy", of("r_msy")),
            ("msst", self.msst_of(of("ssb_msy"))),
            ("msy.klb", of("msy") * self.landed_klb()),
            ("msy.knum", of("msy_numbers")),
            ("Dmsy.klb", discards("discards_msy") * self.landed_klb()),
            ("Dmsy.knum", discards("discards_msy_numbers")),
            ("sprmsy", of("spr_msy") * stock_recruit.phi0),
            ("Fend.mean", of("f_current")),
            ("Fend.Fmsy", of("f_last") / of("f_msy")),
            ("Fend.Fmsy.mean", of("f_current") / of("f_msy")),
            ("SSBend.SSBmsy", of("ssb_last") / of("ssb_msy")),
            ("SSBend.MSST", of("ssb_last") / self.msst_of(of("ssb_msy"))),
        ]);
        let curve = [
            ("R0", stock_recruit.r0),
            ("steep", stock_recruit.steepness),
            ("Phi0", stock_recruit.phi0),
            ("biascorr", stock_recruit.bias_correction),
        ];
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

    /// The MSST that goes with an SSB benchmark.
    pub(super) fn msst_of(&self, ssb: f64) -> f64 {
        self.population.curves.number(self.stock().benchmarks.msst) * ssb
    }

    /// The benchmarks at each SPR target, and at 30%, which FishGraph asks for. One that sets the limit
    /// is given again as `Fproxy`.
    pub(super) fn spr_benchmarks(&self) -> Vec<(String, f64)> {
        let (stock, mut rules) = (self.stock(), self.stock().benchmarks.clone());
        let mut names: Vec<_> =
            (0..rules.targets.len()).map(|k| (stock.proxy_name(k).replace("spr", "F"), k)).collect();
        if names.iter().all(|(name, _)| name != "F30") {
            names.push(("F30".into(), names.len()));
            rules.targets.push(Target::Spr(0.3));
        }
        names.extend(rules.proxy.map(|proxy| ("Fproxy".into(), proxy)));
        let (fishery, ssb) = (self.population.benchmarks().fishery, self.value("ssb_last"));
        let each = names.into_iter().flat_map(|(name, proxy)| {
            let at = rules.reference(Some(proxy), &fishery, &self.population.recruits).equilibrium;
            let entries = [
                ("*", at.f),
                ("SSB.*", at.ssb),
                ("msst.*", self.msst_of(at.ssb)),
                ("B.*", at.biomass),
                ("R.*", at.recruits),
                ("L.*.klb", at.landings * self.landed_klb()),
                ("L.*.knum", at.landed_fish * THOUSAND_FISH),
                ("D.*.klb", at.discards * self.landed_klb()),
                ("D.*.knum", at.discarded_fish * THOUSAND_FISH),
                ("Fend.*.mean", self.value("f_current") / at.f),
                ("SSBend.SSB*", ssb / at.ssb),
                ("SSBend.MSST*", ssb / self.msst_of(at.ssb)),
            ];
            entries.map(|(pattern, value)| (pattern.replace('*', &name), value))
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
        let walks = self.stock().indices.iter();
        let whole = named([
            ("lk.total", self.fit.optimum.objective),
            ("lk.unwgt.data", data.iter().map(|(_, value)| value).sum()),
            ("lk.SRfit", total("recruitment.deviations")),
            ("lk.SRpenalty", total("recruitment.penalty.")),
            (
                "lk.q.RW",
                walks
                    .map(|index| total(&format!("indices.{}.random_walk", index.name)))
                    .fold(0.0, |a, b| a + b),
            ),
            ("lk.laplace", total("laplace")),
            ("lk.Nage.init", total("initial.")),
            ("lk.fullF", total("high_f")),
            ("lk.priors", total("prior.")),
            ("gradient.max", self.fit.optimum.max_gradient),
        ]);
        [whole, data].concat()
    }

    /// A parameter's bounds and phase. R's packages plot the bounds, so an open side is put far from
    /// every value that the parameter took.
    fn limits(parameter: &Parameter, estimates: &[f64]) -> Vec<f64> {
        let size = parameter.start.iter().chain(estimates).fold(1.0, |size: f64, x| size.max(x.abs()));
        let finite = |bound: f64| if bound.is_finite() { bound } else { 10.0 * size * bound.signum() };
        vec![finite(parameter.lower), finite(parameter.upper), parameter.phase.map_or(-1.0, f64::from)]
    }

    /// A column of `parm.cons`.
    fn constraints(parameter: &Parameter, estimate: f64) -> Vec<f64> {
        let prior = match parameter.prior {
            Some(Distribution::Lognormal { median, log_sd }) => [median, log_sd * log_sd, 2.0],
            Some(Distribution::Normal { mean, sd }) => [mean, sd * sd, 3.0],
            Some(Distribution::Beta { alpha: a, beta: b }) => {
                [a / (a + b), a * b / ((a + b).powi(2) * (a + b + 1.0)), 4.0]
            }
            Some(_) => [f64::NAN; 3],
            None => [f64::NAN, f64::NAN, 1.0],
        };
        [&parameter.start[..], &Self::limits(parameter, &[estimate]), &prior, &[estimate]].concat()
    }

    /// The columns that bamExtras looks up by BAM's names. What is no parameter is given as a fixed one.
    fn named_constraints(&self) -> Columns {
        let (stock, curves) = (self.stock(), &self.population.curves);
        let column = |curve: Option<CurveId>, value: f64| match curve.map(|curve| &stock.curves[curve.0]) {
            Some(&Curve::Parameter(id)) if stock.parameters.get(id).labels.is_empty() => {
                Self::constraints(stock.parameters.get(id), value)
            }
            _ => Self::constraints(&Parameter { phase: None, ..Parameter::scalar("", value) }, value),
        };
        let (recruitment, number) = (&stock.recruitment, |id: CurveId| column(Some(id), curves.number(id)));
        let log_r0 = match stock.curves[recruitment.r0.0] {
            Curve::Function(Function::Exp, log_r0) => number(log_r0),
            _ => column(None, crate::ad::Real::ln(self.population.stock_recruit.r0)),
        };
        let length_cv = |growth: &Growth| match stock.curves[growth.sd.0] {
            Curve::Arithmetic(Operator::Multiply, cv, mean) if mean == growth.mean => {
                column(Some(cv), self.curve(cv)[stock.ages.len() - 1])
            }
            _ => column(None, (self.curve(growth.sd) / self.curve(growth.mean))[stock.ages.len() - 1]),
        };
        named([
            ("log.R0", log_r0),
            ("steep", number(recruitment.steepness)),
            ("rec.sigma", number(recruitment.sigma)),
            ("R.autocorr", number(recruitment.autocorrelation)),
            ("len.cv", stock.growth.first().map_or_else(|| column(None, 0.0), length_cv)),
        ])
    }

    pub(super) fn parameters(&self) -> Vec<(String, R)> {
        let (stock, estimates) = (self.stock(), &self.fit.optimum.cells);
        let scalars =
            stock.parameters.iter().filter(|(own, _)| own.labels.is_empty() && own.start.len() == 1);
        let scalars =
            scalars.map(|(own, cells)| (own.name.clone(), Self::constraints(own, estimates[cells.start])));
        let scalars = scalars.chain(self.named_constraints());
        let mut elements = named([("parm.cons", R::Frame(scalars.collect(), labels(1..=8)))]);
        for (name, axis, span) in [("parm.tvec", "year", stock.years), ("parm.avec", "age", stock.ages)] {
            let is_by_year = |parameter: &Parameter| {
                parameter.name.ends_with(".steps")
                    || (parameter.sums_to_zero
                        || parameter.labels.iter().all(|&label| stock.years.contains(label)))
            };
            let vectors = || {
                stock.parameters.iter().filter(|(parameter, _)| {
                    !parameter.labels.is_empty() && is_by_year(parameter) == (axis == "year")
                })
            };
            if vectors().next().is_none() {
                continue;
            }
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
                    vectors()
                        .map(|(own, cells)| (own.name.clone(), Self::limits(own, &estimates[cells])))
                        .collect(),
                    labels(1..=3),
                ),
            ));
        }
        elements
    }
}
