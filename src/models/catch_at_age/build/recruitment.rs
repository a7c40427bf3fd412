//! Recruitment, and the first year.

use super::builder::Axis;
use super::builder::Builder;
use crate::engine::Parameter;
use crate::input::Stretch;
use crate::input::{At, Bounds, exactly_one, quoted};
use crate::models::catch_at_age::Curve;
use crate::models::catch_at_age::Span;
use crate::models::catch_at_age::axes::Fill;
use crate::models::catch_at_age::curves::Function;
use crate::models::catch_at_age::deviations::{BiasAdjustment, Deviations};
use crate::models::catch_at_age::keys::deviations::DeviationsSpec;
use crate::models::catch_at_age::keys::recruitment::{BiasAdjustmentSpec, InitialRecruits, PeriodSpec};
use crate::models::catch_at_age::keys::recruitment::{InitialSpec, RecruitDeviations, RecruitmentSpec};
use crate::models::catch_at_age::ranges::Allowed;
use crate::models::catch_at_age::recruitment::{MeanOf, Recruitment, Shape};
use crate::models::catch_at_age::stock::{Fleet, Initial, InitialF};
use crate::words::{self, suggestion};

impl Builder<'_> {
    pub(super) fn recruitment(&mut self, spec: &At<RecruitmentSpec>) -> Option<Recruitment> {
        let shapes = [
            spec.beverton_holt.as_ref().map(|curve| (Shape::BevertonHolt, Some(curve))),
            spec.ricker.as_ref().map(|curve| (Shape::Ricker, Some(curve))),
            spec.mean.as_ref().map(|_| (Shape::Mean, None)),
            spec.random_walk.as_ref().map(|_| (Shape::Mean, None)),
        ];
        let shape = exactly_one(shapes, "`beverton_holt`, `ricker`, `mean` and `random_walk`");
        let ((shape, curve), is_walk) = (
            self.problems.keep(shape.map_err(|cause| spec.place.problem(cause)))?,
            spec.random_walk.is_some(),
        );
        let (steepness, log_alpha_beta) =
            match curve.map(|own| (&own.steepness, &own.log_alpha, &own.log_beta)) {
                None => (None, None),
                Some((Some(steepness), None, None)) => (Some(steepness), None),
                Some((None, Some(alpha), Some(beta))) => {
                    (None, Some([self.yearly_number(alpha)?, self.yearly_number(beta)?]))
                }
                Some(_) => {
                    return self.problems.error(
                        &spec.place,
                        "a stock-recruit curve needs the key `steepness`, or else `log_alpha` and `log_beta`",
                    );
                }
            };
        let log_r0 = match (&spec.log_r0, is_walk || log_alpha_beta.is_some()) {
            (Some(log_r0), false) => self.yearly_number(log_r0)?,
            (None, true) => self.constant(0.0),
            (None, false) => {
                return self.problems.error(&spec.place, "`catch_at_age.recruitment` needs the key `log_r0`");
            }
            (Some(log_r0), true) => {
                return self
                    .problems
                    .error(&log_r0.place, "a random walk, or a curve with `log_alpha`, takes no `log_r0`");
            }
        };
        let has_numbers = self.spec.initial.as_ref().is_some_and(|initial| initial.log_numbers.is_some());
        self.problems.require(
            has_numbers || !is_walk,
            &spec.place,
            "a random walk has no equilibrium to start from, so it needs `initial.log_numbers`",
        )?;
        self.problems.require(
            spec.early_multiplier.is_none() || spec.deviations.is_some(),
            &spec.place,
            "`early_multiplier` is for the years before the `deviations`",
        )?;
        self.hint_spread(log_r0, 0.05);
        let of_deviations = spec.deviations.as_ref();
        let mut recruitment = Recruitment {
            shape,
            is_walk,
            log_alpha_beta,
            added_ssb: spec.added_ssb.0,
            early_multiplier: spec
                .early_multiplier
                .as_ref()
                .map_or(Some(None), |own| self.number(own).map(Some))?,
            r0: self.function(Function::Exp, log_r0),
            log_r0: if let Curve::Parameter(id) = self.curves[log_r0.0] { Some(id) } else { None },
            steepness: match steepness {
                Some(steepness) => self.yearly_number(steepness)?,
                None => self.constant(1.0),
            },
            sigma: self.number_or(&of_deviations.map(|deviations| deviations.sigma.clone()), 0.0)?,
            autocorrelation: self
                .number_or(&of_deviations.and_then(|deviations| deviations.autocorrelation.clone()), 0.0)?,
            bias_correction: spec
                .bias_correction
                .as_ref()
                .map_or(Some(None), |b| self.number(b).map(Some))?,
            deviations: of_deviations.map_or(Some(None), |spec| self.recruit_deviations(spec).map(Some))?,
            fills: Vec::new(),
        };
        let deviating = recruitment.deviations.as_ref().map_or(0..0, |own| {
            own.years.start..if own.late.is_some() { self.years.len() } else { own.years.end }
        });
        for (years, fill) in self.year_axis().blocks(&spec.fill, self.problems)? {
            let kinds = [
                fill.mean_of.as_ref().map(|of| (of, MeanOf::Recruits)),
                fill.mean_deviation_of.as_ref().map(|of| (of, MeanOf::Deviations)),
            ];
            let kind = exactly_one(kinds, "`mean_of` and `mean_deviation_of`");
            let (of, kind) = self.problems.keep(kind.map_err(|cause| fill.place.problem(cause)))?;
            let mean_of = self.year_range(of)?;
            self.problems.require(
                years.start >= deviating.end.max(mean_of.end),
                &fill.place,
                "these years must come after the deviations, and after the years of their mean",
            )?;
            let has_deviations = kind == MeanOf::Recruits
                || (mean_of.start >= deviating.start && mean_of.end <= deviating.end);
            self.problems.require(has_deviations, &of.place, "not all of these years have a deviation")?;
            recruitment.fills.push((Fill { years, mean_of }, kind));
        }
        Some(recruitment)
    }

    fn recruit_deviations(&mut self, spec: &At<RecruitDeviations>) -> Option<Deviations> {
        // Recruits of up to so many earlier years are among the first year's ages.
        let reach = Axis {
            span: Span { first: self.years.first - self.ages.len() as i32 + 1, ..self.years },
            noun: "year",
        };
        let stated = Stretch { first: spec.years.first.or(Some(self.years.first)), ..spec.years.value };
        let is_earlier = stated.first < Some(self.years.first)
            && self.spec.initial.as_ref().is_some_and(|own| own.before_first_year);

        let years = self.year_axis().positions(
            if is_earlier { Stretch { first: None, ..stated } } else { stated },
            &spec.years.place,
            self.problems,
        )?;
        let all = if is_earlier {
            reach.part(&reach.positions(stated, &spec.years.place, self.problems)?)
        } else {
            self.year_axis().part(&years)
        };
        let has_periods =
            is_earlier || spec.early.is_some() || spec.late.is_some() || spec.bias_adjustment.is_some();
        let cause = "random deviations take no `early`, `late`, `bias_adjustment`, `sum_to_zero` or years before the first: they need none to be unbiased";
        self.problems.require(
            !spec.random || !(has_periods || spec.sum_to_zero == Some(true) || !spec.with_log_sigma),
            &spec.place,
            cause,
        )?;
        self.problems.require(
            spec.bias_adjustment.is_none() || spec.unbiased != Some(true),
            &spec.place,
            "give `bias_adjustment` or `unbiased`, not both",
        )?;
        let own = Axis { span: self.year_axis().part(&years), noun: "deviation year" };
        let (stock, keys) = (self.spec, &self.spec.recruitment);
        let has_numbers = stock.initial.as_ref().is_some_and(|initial| initial.log_numbers.is_some());
        self.problems.require(
            years.start > 0 || !has_numbers,
            &spec.years.place,
            "`initial.log_numbers` gives the first year's recruits, so the deviations must start later",
        )?;
        // As states, recruits meet only their own spawners and survivors, which keeps the Hessian sparse.
        let are_states = spec.random
            && (stock.survival.is_some() || keys.random_walk.is_some())
            && years.start > 0
            && keys.fill.0.is_empty()
            && spec.start.is_none();
        let name = if are_states { "recruitment.log_recruits" } else { spec.path() };
        let template = Parameter {
            sums_to_zero: spec.sum_to_zero.unwrap_or(!spec.random),
            is_random: spec.random,
            phase: Some(3),
            spread: Some(0.15),
            ..Parameter::vector(name, all.iter().collect(), 0.0)
        };
        if self.advise && spec.random && spec.bounds.0.iter().any(|bound| bound.is_finite()) {
            let cause = "random deviations have no bounds, so `bounds` is not used; remove it, or set `random: false`";
            self.problems.warn(&spec.place, cause);
        }
        let estimation = DeviationsSpec {
            bounds: if spec.random { Bounds::OPEN } else { spec.bounds },
            phase: spec.phase,
            start: spec.start.clone(),
        };
        let penalties = own.blocks(&spec.penalties, self.problems)?.into_iter();
        let penalties = penalties
            .map(|(part, weight)| (part.start + years.start..part.end + years.start, weight.0))
            .collect();
        let first_year = self.years.first;
        let mut period = |own: &At<PeriodSpec>, years: Span, is_valid: bool, cause: &str| {
            self.problems.require(is_valid && years.len() > 0, &own.place, cause)?;
            let template =
                Parameter { spread: Some(0.3), ..Parameter::vector(own.path(), years.iter().collect(), 0.0) };
            self.deviations(
                &DeviationsSpec { bounds: spec.bounds, phase: Some(own.phase), start: own.start.clone() },
                &own.place,
                template,
            )
        };
        let earliest = if has_numbers { first_year + 1 } else { reach.span.first };
        let cause = format!(
            "early deviations need `from`, a year from {earliest} and before the main ones, and take no `weight`"
        );
        let early = spec.early.as_ref().map_or(Some(None), |own| {
            period(
                own,
                Span { first: own.from.unwrap_or(all.first), last: all.first - 1 },
                own.from >= Some(earliest) && own.weight.is_none(),
                &cause,
            )
            .map(Some)
        })?;
        let late = spec.late.as_ref().map_or(Some(None), |own| {
            let cause = "late deviations need years after the main ones, and take no `from`";
            Some(Some((
                period(own, Span { first: all.last + 1, ..reach.span }, own.from.is_none(), cause)?,
                own.weight.map_or(1.0, |own| own.0),
            )))
        })?;
        Some(Deviations {
            before: all.len() - years.len(),
            early,
            late,
            with_log_sigma: spec.with_log_sigma,
            adjustment: spec
                .bias_adjustment
                .as_ref()
                .map_or(Some(None), |own| self.bias_adjustment(own, reach).map(Some))?,
            parameter: self.deviations(&estimation, &spec.place, template)?,
            is_random: spec.random,
            are_states,
            is_unbiased: spec.unbiased.unwrap_or(!spec.random && spec.bias_adjustment.is_none()),
            weight: spec.weight.0,
            years,
            penalties,
        })
    }

    fn bias_adjustment(&mut self, spec: &At<BiasAdjustmentSpec>, reach: Axis) -> Option<BiasAdjustment> {
        let ramp = spec.ramp.as_ref().map(|years| {
            <[f64; 4]>::try_from(&years[..]).map(|years| years.map(|year| year - f64::from(self.years.first)))
        });
        let ramp =
            self.problems.keep(ramp.transpose().map_err(|_| spec.place.problem("a `ramp` is four years")))?;
        let except: Vec<_> = spec
            .except
            .iter()
            .map(|own| reach.positions(own.value, &own.place, self.problems))
            .collect::<Option<_>>()?;
        let except = except
            .into_iter()
            .flatten()
            .map(|place| (reach.span.at(place) - self.years.first) as isize)
            .collect();
        Some(BiasAdjustment { ramp, most: spec.max.0, except, extra_years: spec.extra_years.0 })
    }

    pub(super) fn initial(
        &mut self,
        spec: Option<&At<InitialSpec>>,
        fleets: &[Fleet],
        closed_years: &[usize],
    ) -> Option<Initial> {
        let log_numbers = spec.and_then(|spec| spec.log_numbers.as_ref());
        let of_fleets = self
            .spec
            .fleets
            .0
            .iter()
            .enumerate()
            .filter_map(|(k, (_, fleet))| Some((k, fleet.initial.as_ref()?)));
        let own_f = of_fleets.map(|(k, own)| {
            self.problems.require(
                log_numbers.is_none(),
                &own.place,
                "`initial.log_numbers` stands in place of the equilibrium, so no fleet has an `initial`",
            )?;
            self.number(&own.f)
                .inspect(|&f| self.note_range(f, &own.place, "the initial F", Allowed::NonNegative))
                .map(|f| (k, f))
        });
        let own_f = own_f.collect::<Option<_>>()?;
        let (is_before_first_year, has_unfished_recruits) = spec
            .map_or((false, false), |own| (own.before_first_year, own.recruits == InitialRecruits::Unfished));
        if let Some(spec) = spec.filter(|_| log_numbers.is_some()) {
            let has_others = is_before_first_year
                || has_unfished_recruits
                || spec.f.is_some()
                || spec.f_multiplier.is_some()
                || spec.fleets.is_some()
                || spec.deviations.is_some();
            self.problems.require(
                !has_others,
                &spec.place,
                "`log_numbers` stands in place of the equilibrium, so it takes no other key",
            )?;
        }
        let Some(spec) = spec.filter(|_| log_numbers.is_none()) else {
            let log_numbers = log_numbers.map_or(Some(None), |own| {
                self.curve(own).and_then(|curve| self.steady(curve, Some(own))).map(Some)
            })?;
            return Some(Initial {
                log_numbers,
                level: InitialF::Multiple(self.constant(0.0)),
                fleets: Vec::new(),
                years: vec![0],
                deviations: None,
                own_f,
                is_before_first_year,
                has_unfished_recruits,
            });
        };
        let level = match (&spec.f, &spec.f_multiplier) {
            (Some(f), None) => InitialF::Total(self.number(f)?),
            (None, multiple) => InitialF::Multiple(self.number_or(multiple, 0.0)?),
            (Some(_), Some(_)) => {
                return self.problems.error(&spec.place, "give `f` or `f_multiplier`, not both");
            }
        };
        let first_years = 0..spec.years.0.min(self.years.len());
        let mut years: Vec<usize> = first_years.clone().filter(|year| !closed_years.contains(year)).collect();
        if years.is_empty() {
            years.extend(first_years);
        }
        let fishes_early = |fleet: &Fleet| years.iter().all(|&year| fleet.fishes_in(year));
        let early = words::years(years.iter().map(|&year| self.years.at(year)));
        let mut chosen = Vec::new();
        for name in spec.fleets.iter().flatten() {
            let Some(fleet) = fleets.iter().position(|fleet| fleet.name == name.value) else {
                let hint = suggestion(name, fleets.iter().map(|fleet| &fleet.name));
                return self.problems.error(&name.place, format!("there is no fleet {}{hint}", quoted(name)));
            };
            // A fleet alone takes all of a given F, whatever its own.
            let is_alone = spec.f.is_some() && spec.fleets.iter().flatten().count() == 1;
            let cause = format_args!(
                "{} has no F in each of the first years, {early}; give it one with `f.fill`",
                quoted(name)
            );
            self.problems.require(is_alone || fishes_early(&fleets[fleet]), &name.place, cause)?;
            self.problems.require(
                !chosen.contains(&fleet),
                &name.place,
                format_args!("{} is listed twice", quoted(name)),
            )?;
            chosen.push(fleet);
        }
        let is_fished = spec.f.is_some() || spec.f_multiplier.is_some();
        if spec.fleets.is_none() && is_fished {
            chosen.extend(
                (0..fleets.len()).filter(|&fleet| !fleets[fleet].is_discards && fishes_early(&fleets[fleet])),
            );
        }
        self.problems.require(
            is_fished != chosen.is_empty(),
            &spec.place,
            "a fished first year needs `f` or `f_multiplier`, and `fleets` that fished it",
        )?;
        let is_unknown =
            chosen.iter().any(|&k| fleets[k].is_solved) && (spec.f.is_none() || chosen.len() > 1);
        self.problems.require(
            !is_unknown,
            &spec.place,
            "an F that is solved for cannot set the initial one; give each fleet its own `initial: {f: ..}`",
        )?;
        let mut deviations = None;
        if let Some(estimation) = &spec.deviations {
            let older = Parameter::vector(estimation.path(), self.ages.iter().skip(1).collect(), 0.0);
            let template = Parameter { phase: Some(3), spread: Some(0.3), ..older };
            deviations = Some((self.deviations(estimation, &estimation.place, template)?, spec.weight.0));
        }
        Some(Initial {
            log_numbers: None,
            level,
            fleets: chosen,
            years,
            deviations,
            own_f,
            is_before_first_year,
            has_unfished_recruits,
        })
    }
}
