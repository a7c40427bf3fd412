//! Builds curves from their keys. A named curve is built when first used, so that one which
//! nothing uses brings in no parameters.

use super::builder::{Builder, phase_of};
use crate::engine::Parameter;
use crate::input::Bounds;
use crate::input::distribution::DistributionSpec;
use crate::input::{At, FileSpec, Place, exactly_one, limits, quoted};
use crate::models::catch_at_age::curves::{Function, Growth, LengthBins, Operator};
use crate::models::catch_at_age::keys::curves::Logistic;
use crate::models::catch_at_age::keys::curves::{
    BinsSpec, CurveSpec, GrowthSpec, ParameterSpec, ShapeSpec, Value,
};
use crate::models::catch_at_age::priors::Prior;
use crate::models::catch_at_age::{Curve, CurveId};
use crate::words::suggestion;

/// The keys of the stock that formulas may name.
const OWN_CURVES: [&str; 3] = ["natural_mortality", "weight_at_age", "reproduction"];

impl Builder<'_> {
    /// At age, or one number.
    pub(super) fn curve(&mut self, spec: &Value) -> Option<CurveId> {
        let curve = self.any_curve(spec)?;
        let cause = format_args!(
            "`{}` is a curve at length, but must be one at age; `over_lengths` takes its mean at each age",
            spec.path()
        );
        self.problems.require(!self.traits[curve.0].by_length, &spec.place, cause).map(|()| curve)
    }

    /// At length, even if it is given as one number.
    pub(super) fn length_curve(&mut self, spec: &Value) -> Option<CurveId> {
        let (classes, curve) = (self.structure(&spec.place)?.edges.len(), self.any_curve(spec)?);
        self.problems.require(
            !self.traits[curve.0].by_age,
            &spec.place,
            format_args!("`{}` is a curve at age, but must be one at length", spec.path()),
        )?;
        let ones = (!self.traits[curve.0].by_length)
            .then(|| self.push(Curve::AtLength(vec![1.0; classes].into()), true));
        Some(ones.map_or(curve, |ones| self.arithmetic(Operator::Multiply, curve, ones)))
    }

    /// At age or at length.
    pub(super) fn any_curve(&mut self, spec: &Value) -> Option<CurveId> {
        let nested =
            format_args!("curves are built on each other deeper than the limit of {}", limits::NESTING);
        self.problems.require(self.depth < limits::NESTING, &spec.place, nested)?;
        self.depth += 1;
        let curve = match &spec.value {
            CurveSpec::Numbers(values) => self
                .one_or_each_age(values.len(), &spec.place)
                .map(|varies| self.push(Curve::Fixed(values.clone()), varies)),
            CurveSpec::Formula(text) => self.formula(text, &spec.place),
            CurveSpec::Parameter(own) => {
                self.parameter(own, spec).and_then(|curve| self.deviating(curve, own.deviations.as_ref()))
            }
            CurveSpec::Blocks(blocks) => self.blocks_of_years(blocks, &spec.place),
            CurveSpec::Shape(shape) => {
                self.shape(shape, &spec.place).and_then(|curve| self.adjusted(curve, shape))
            }
        };
        self.depth -= 1;
        let cause = format_args!("`{}` mixes values at age with values at length", spec.path());
        self.problems.require(!self.traits[curve?.0].is_mixed(), &spec.place, cause).and(curve)
    }

    pub(super) fn curve_or(&mut self, spec: &Option<Value>, default: f64) -> Option<CurveId> {
        match spec {
            Some(spec) => self.curve(spec),
            None => Some(self.constant(default)),
        }
    }

    /// A curve that varies neither with age nor by year.
    pub(super) fn number(&mut self, spec: &Value) -> Option<CurveId> {
        self.yearly_number(spec).and_then(|curve| self.steady(curve, Some(spec)))
    }

    /// A curve that must vary neither with age nor by sex.
    pub(super) fn yearly_number(&mut self, spec: &Value) -> Option<CurveId> {
        self.number_of_shape(spec).and_then(|curve| self.unisex(curve, spec))
    }

    /// A curve that must not vary with age.
    fn number_of_shape(&mut self, spec: &Value) -> Option<CurveId> {
        let curve = self.curve(spec)?;
        self.problems.require(
            !self.varies[curve.0],
            &spec.place,
            format_args!("`{}` must be one number, not a value at each age", spec.path()),
        )?;
        Some(curve)
    }

    pub(super) fn number_or(&mut self, spec: &Option<Value>, default: f64) -> Option<CurveId> {
        match spec {
            Some(spec) => self.number(spec),
            None => Some(self.constant(default)),
        }
    }

    /// Builds them all, so that each has its errors noted.
    pub(super) fn each<const K: usize>(&mut self, specs: [&Value; K]) -> Option<[CurveId; K]> {
        let curves = specs.map(|spec| self.number_of_shape(spec));
        curves.iter().all(Option::is_some).then(|| curves.map(|curve| curve.unwrap_or(CurveId(0))))
    }

    /// The curve with this name: `age`, `year`, a growth curve, one of `curves`, or one of the stock's own.
    pub(super) fn named_curve(&mut self, name: &str, place: &Place) -> Option<CurveId> {
        if let Some(&known) = self.named.get(name) {
            return known;
        }
        if let Some(first) = self.pending.iter().position(|pending| pending == name) {
            return self.problems.error(
                place,
                format!("these curves form a cycle: {} -> {name}", self.pending[first..].join(" -> ")),
            );
        }
        let spec = self.spec;
        let own = OWN_CURVES
            .iter()
            .zip([&spec.natural_mortality, &spec.weight_at_age, &spec.reproduction])
            .find(|(own, _)| **own == name);
        self.pending.push(name.into());
        let curve = if name == "age" {
            Some(self.push(Curve::Fixed(self.ages.iter().map(f64::from).collect()), true))
        } else if let Some((_, own)) = own {
            self.curve(own)
                .map(|curve| if name == "reproduction" { self.of_spawners(curve, own) } else { curve })
        } else if let Some(curve) = spec.curves.get(name) {
            self.any_curve(curve)
        } else if let Some(growth) = spec.growth.get(name) {
            self.mean_length(growth)
        } else if name == "year" {
            Some(self.push(Curve::Table(self.years.iter().map(|year| vec![year.into()]).collect()), false))
        } else {
            self.pending.pop();
            let hint = match spec.fleets.get(name).is_some() || spec.indices.get(name).is_some() {
                true => format!("; to mirror that fleet or index, write {{same_as: {name}}}"),
                false => suggestion(
                    name,
                    spec.curves.names().chain(spec.growth.names()).chain(OWN_CURVES).chain(["age", "year"]),
                ),
            };
            return self.problems.error(place, format!("there is no curve {}{hint}", quoted(name)));
        };
        self.pending.pop();
        self.named.insert(name.into(), curve);
        curve
    }

    /// Refuses a name that is taken or that no formula could use.
    pub(super) fn check_names(&mut self) {
        let curves = self
            .spec
            .curves
            .0
            .iter()
            .map(|(name, curve)| (name, &curve.place, self.spec.growth.get(name).is_some()));
        for (name, place, is_twice) in
            curves.chain(self.spec.growth.0.iter().map(|(name, growth)| (name, &growth.place, false)))
        {
            let is_word = name.starts_with(char::is_alphabetic)
                && name.chars().all(|c| c.is_alphanumeric() || c == '_');
            self.problems.require(
                is_word,
                place,
                format_args!("the name {} must be a letter and then letters, digits or _", quoted(name)),
            );
            let taken = is_twice || name == "age" || OWN_CURVES.contains(&name.as_str());
            self.problems.require(!taken, place, format_args!("the name {} is already taken", quoted(name)));
        }
    }

    /// Whether so many values vary with age.
    fn one_or_each_age(&mut self, count: usize, place: &Place) -> Option<bool> {
        let cause = format_args!("there are {count} values for the {} ages {}", self.ages.len(), self.ages);
        self.problems.require(count == 1 || count == self.ages.len(), place, cause).map(|()| count > 1)
    }

    fn parameter(&mut self, spec: &ParameterSpec, at: &Value) -> Option<CurveId> {
        let given =
            exactly_one([spec.start.clone(), spec.value.map(|value| vec![value])], "`start` and `value`");
        let start = self.problems.keep(given.map_err(|cause| at.place.problem(cause)))?;
        let varies = self.one_or_each_age(start.len(), &at.place)?;
        let [mut lower, mut upper] = spec.bounds.0;
        let mut prior = None;
        if let Some(own) = &spec.prior {
            let (own, [lowest, highest]) = self.prior(own, spec.prior_range, spec.prior_weight.0)?;
            (prior, lower, upper) = (Some(own), lower.max(lowest), upper.min(highest));
        }
        let (is_plain, is_closed) = (
            spec.prior_range.is_none() && spec.prior_weight.0 == 1.0,
            spec.bounds.0.iter().all(|bound| bound.is_finite()),
        );
        self.problems.require(
            is_plain || prior.is_some(),
            &at.place,
            "`prior_range` and `prior_weight` need a `prior`",
        )?;
        self.problems.require(
            is_closed || spec.soft_bounds.is_none(),
            &at.place,
            "`soft_bounds` needs both `bounds`",
        )?;
        for start in &start {
            let cause =
                format_args!("the start {start} of `{}` is outside its bounds [{lower}, {upper}]", at.path());
            self.problems.require((lower..=upper).contains(start) && lower < upper, &at.place, cause)?;
        }
        let phase = phase_of(spec.phase, &at.place, self.problems)?.filter(|_| spec.start.is_some());
        self.problems.require(
            !spec.random || (lower.is_infinite() && upper.is_infinite()),
            &at.place,
            "a random value can have no bounds",
        )?;
        let labels = if varies { self.ages.iter().collect() } else { Vec::new() };
        let id = self.parameters.add(Parameter {
            start,
            labels,
            lower,
            upper,
            phase,
            prior: prior.filter(|_| is_plain).map(|own| own.distribution),
            is_random: spec.random,
            ..Parameter::scalar(at.path(), 0.0)
        });
        self.priors.extend(prior.filter(|_| !is_plain).map(|own| (format!("prior.{}", at.path()), id, own)));
        self.priors.extend(
            spec.soft_bounds
                .map(|strength| ("soft_bounds".into(), id, Prior::soft_bounds(spec.bounds.0, strength.0))),
        );
        Some(self.push(Curve::Parameter(id), varies))
    }

    /// A prior, and the range that it leaves.
    pub(super) fn prior(
        &mut self,
        spec: &At<DistributionSpec>,
        range: Option<Bounds>,
        weight: f64,
    ) -> Option<(Prior, [f64; 2])> {
        let ((distribution, ends), between) =
            (spec.build(&spec.place, self.problems)?, range.map_or([0.0, 1.0], |own| own.0));
        self.problems.require(
            (between[1] - between[0]).is_finite(),
            &spec.place,
            "`prior_range` needs both of its ends",
        )?;
        Some((
            Prior { distribution, between, weight },
            ends.map(|end| between[0] + end * (between[1] - between[0])),
        ))
    }

    fn shape(&mut self, spec: &ShapeSpec, place: &Place) -> Option<CurveId> {
        self.problems.require(
            spec.shapes() <= 1,
            place,
            "a curve has one shape; combine several in a formula",
        )?;
        self.problems.require(
            spec.file.is_some() == spec.column.is_some(),
            place,
            "`file` and `column` go together",
        )?;
        self.problems.require(
            spec.same_as.is_none(),
            place,
            "`same_as` stands alone, as a selectivity or a weight at age",
        )?;
        let curve = if let Some((file, column)) = spec.file.as_ref().zip(spec.column.as_ref()) {
            Curve::Fixed(self.column_at_age(file, column)?)
        } else if let Some(table) = &spec.by_year {
            return self.table_by_year(table);
        } else if let Some(formula) = &spec.formula {
            return self.any_curve(formula);
        } else if spec.female.is_some() || spec.male.is_some() {
            self.problems.require(
                self.spec.sexes.is_some(),
                place,
                "`female` and `male` need the stock's `sexes`",
            )?;
            let [female, male] = [&spec.female, &spec.male].map(|own| {
                own.as_ref()
                    .or_else(|| self.problems.error(place, "`female` and `male` go together"))
                    .and_then(|own| self.any_curve(own))
            });
            return Some(
                self.push(Curve::BySex([female?, male?]), self.varies[female?.0] || self.varies[male?.0]),
            );
        } else if let Some(values) = &spec.at_length {
            let classes = self.structure(place)?.edges.len();
            self.problems.require(
                values.len() == classes,
                place,
                format_args!("there are {} values for the {classes} length classes", values.len()),
            )?;
            Curve::AtLength(values[..].into())
        } else if let Some(own) = &spec.over_lengths {
            Curve::OverLengths {
                key: self.structure(place)?.key_at(own.timing.0).by_class,
                of: self.length_curve(&own.of)?,
            }
        } else if let Some(own) = &spec.double_normal {
            self.double_normal(own)?
        } else if let Some(inner) = spec.logit.as_ref().or(spec.log.as_ref()) {
            let inner = self.any_curve(inner)?;
            return Some(
                self.function(if spec.log.is_some() { Function::Exp } else { Function::InverseLogit }, inner),
            );
        } else if let Some(logistic) = &spec.logistic {
            return self.logistic_shape(logistic);
        } else if let Some(dome) = &spec.double_logistic {
            let [a50, slope, offset, slope2] =
                self.each([&dome.a50, &dome.slope, &dome.offset, &dome.slope2])?;
            Curve::DoubleLogistic { a50, slope, offset, slope2 }
        } else if let Some(dome) = &spec.logistic_exponential {
            let rise = match (&dome.a50, &dome.slope, &dome.below) {
                (Some(a50), Some(slope), None) => self.logistic(a50, slope),
                (None, None, Some(below)) => self.curve(below),
                _ => self.problems.error(&dome.place, "give `a50` and `slope`, or `below`"),
            };
            Curve::LogisticExponential {
                sigma: self.number_of_shape(&dome.sigma)?,
                rise: rise?,
                joint_age: dome.joint_age,
            }
        } else if let Some(dome) = &spec.joint_logistic {
            let rise = self.logistic(&dome.a50, &dome.slope);
            let [a50_2, slope2, floor] = self.each([&dome.a50_2, &dome.slope2, &dome.floor])?;
            Curve::JointLogistic { rise: rise?, joint_age: dome.joint_age, a50_2, slope2, floor }
        } else if let Some(lorenzen) = &spec.lorenzen {
            let over = match &lorenzen.ages {
                Some(ages) => self.age_axis().positions(ages.value, &ages.place, self.problems)?,
                None => 0..self.ages.len(),
            };
            let (size, mean) = (self.curve(&lorenzen.size)?, self.number_of_shape(&lorenzen.mean)?);
            Curve::Lorenzen { size, mean, exponent: self.number_or(&lorenzen.exponent, -1.0)?, over }
        } else if let Some(below) = &spec.below_length {
            Curve::BelowLength {
                growth: self.length_at_age(below.growth.as_ref(), place)?,
                limit: self.yearly_number(&below.limit)?,
            }
        } else if let Some(growth) = &spec.binned_length {
            Curve::BinnedLength(self.length_at_age(Some(growth), place)?, self.length_bins(None, place)?)
        } else if spec.deviations.is_some() && spec.at_age.0.is_empty() {
            return Some(self.constant(0.0));
        } else {
            let blocks = self.age_axis().blocks(&spec.at_age, self.problems)?;
            if let Some(age) =
                (0..self.ages.len()).find(|age| !blocks.iter().any(|(ages, _)| ages.contains(age)))
            {
                return self.problems.error(
                    place,
                    format!(
                        "this curve has no shape, and `at_age` gives no value at age {}",
                        self.ages.at(age)
                    ),
                );
            }
            Curve::Fixed(vec![0.0; self.ages.len()])
        };
        Some(self.push(curve, true))
    }

    fn logistic(&mut self, a50: &Value, slope: &Value) -> Option<CurveId> {
        let [a50, slope] = self.each([a50, slope])?;
        Some(self.push(Curve::Logistic { a50, slope }, true))
    }

    fn logistic_shape(&mut self, spec: &At<Logistic>) -> Option<CurveId> {
        let middle = exactly_one([spec.a50.as_ref(), spec.l50.as_ref()], "`a50` and `l50`");
        let given = middle.and_then(|middle| {
            Ok([middle, exactly_one([spec.slope.as_ref(), spec.width.as_ref()], "`slope` and `width`")?])
        });
        let given = self.problems.keep(given.map_err(|cause| spec.place.problem(cause)))?;
        let [middle, mut slope] = self.each(given)?;
        if spec.width.is_some() {
            slope = self.with_number(Operator::Divide, crate::ad::Real::ln(19.0), slope);
        }
        if spec.a50.is_some() {
            return Some(self.push(Curve::Logistic { a50: middle, slope }, true));
        }
        let length = self.structure(&spec.place)?.length;
        let distance = self.arithmetic(Operator::Subtract, length, middle);
        let logit = self.arithmetic(Operator::Multiply, distance, slope);
        Some(self.function(Function::InverseLogit, logit))
    }

    fn adjusted(&mut self, mut curve: CurveId, spec: &ShapeSpec) -> Option<CurveId> {
        for (ages, value) in self.age_axis().blocks(&spec.at_age, self.problems)? {
            let with = self.curve(value)?;
            curve = self.push(Curve::Patched { curve, ages, with, at_age: None }, true);
        }
        curve = self.deviating(curve, spec.deviations.as_ref())?;
        if let Some(years) = &spec.mean_of {
            let years = self.year_range(years)?;
            curve = self.mean_of_years(curve, years);
        }
        if spec.cumulative {
            curve = self.push(Curve::Cumulative(curve), true);
        }
        if spec.rescale {
            curve = self.push(Curve::Rescaled(curve), true);
        }
        if let Some(age) = &spec.hold_from {
            let held = self.age_axis().position(age, self.problems)?;
            curve = self.push(
                Curve::Patched { curve, ages: held..self.ages.len(), with: curve, at_age: Some(held) },
                true,
            );
        }
        if spec.flat_top {
            curve = self.push(Curve::FlatTopped(curve), true);
        }
        Some(curve)
    }

    /// A column's value at each of the model's ages. Rows for other ages are ignored.
    pub(super) fn column_at_age(&mut self, file: &FileSpec, name: &str) -> Option<Vec<f64>> {
        let table = self.table(file, "age")?;
        let (age_column, column) =
            self.problems.keep(table.column("age").and_then(|age| Ok((age, table.column(name)?))))?;
        let mut values = vec![None; self.ages.len()];
        for row in table.rows() {
            let age = self.problems.keep(row.whole(age_column))?;
            if !self.ages.contains(age) {
                row.left_out("its age is not one of the model's");
            } else {
                row.used();
                let earlier =
                    values[self.ages.position(age)].replace(self.problems.keep(row.required(column))?);
                self.problems.require(
                    earlier.is_none(),
                    &row.place(),
                    format_args!("the age {age} is repeated"),
                )?;
            }
        }
        match values.iter().position(Option::is_none) {
            Some(age) => {
                self.problems.error(&table.place, format!("there is no row for age {}", self.ages.at(age)))
            }
            None => values.into_iter().collect(),
        }
    }

    fn mean_length(&mut self, spec: &At<GrowthSpec>) -> Option<CurveId> {
        match (&spec.linf, &spec.k, &spec.t0, &spec.mean) {
            (Some(linf), Some(k), Some(t0), None) => {
                let [linf, k, t0] = self.each([linf, k, t0])?;
                Some(self.push(Curve::VonBertalanffy { linf, k, t0, timing: spec.timing.0 }, true))
            }
            (None, None, None, Some(mean)) => self.curve(mean),
            _ => self.problems.error(&spec.place, "a growth curve needs `linf`, `k` and `t0`, or `mean`"),
        }
    }

    /// The distribution of length at age with this name, or else the only one that has a spread.
    pub(super) fn length_at_age(&mut self, name: Option<&At<String>>, place: &Place) -> Option<Growth> {
        let all = &self.spec.growth;
        let with_spread =
            all.0.iter().map(|(name, growth)| growth.cv.as_ref().or(growth.sd.as_ref()).map(|_| name));
        let (name, place) = match (name, exactly_one(with_spread, "")) {
            (Some(name), _) => (&name.value, &name.place),
            (None, Ok(only)) => (only, place),
            (None, Err(_)) => {
                return self
                    .problems
                    .error(place, "this needs the key `growth`, naming a growth curve that has a `cv`");
            }
        };
        let Some(spec) = all.get(name) else {
            return self.problems.error(
                place,
                format!("there is no growth curve {}{}", quoted(name), suggestion(name, all.names())),
            );
        };
        if let Some(&known) = self.growth.get(name) {
            return known;
        }
        let growth = self.named_curve(name, place).and_then(|mean| {
            let sd = match (&spec.cv, &spec.sd) {
                (Some(cv), None) => self.curve(cv).map(|cv| self.arithmetic(Operator::Multiply, cv, mean)),
                (None, Some(sd)) => self.curve(sd),
                _ => self
                    .problems
                    .error(&spec.place, format!("the growth curve `{name}` needs one of `cv` and `sd`")),
            };
            Some(Growth { mean, sd: sd? })
        });
        self.growth.insert(name.clone(), growth);
        growth
    }

    /// These bins, or else the stock's.
    pub(super) fn length_bins(&mut self, own: Option<&At<BinsSpec>>, place: &Place) -> Option<LengthBins> {
        let Some(spec) = own.or(self.spec.length_bins.as_ref()) else {
            return self
                .problems
                .error(place, "this needs `length_bins: {first: .., last: .., width: ..}` in the stock");
        };
        let (first, width) = (spec.first.0, spec.width.0);
        let steps = (spec.last.0 - first) / width;
        let fits = (steps - steps.round()).abs() < 1e-6 && steps > 0.5 && steps < limits::BINS as f64;
        let cause = format_args!(
            "`last` must be a whole number of widths above `first`, for 2 bins up to the limit of {}",
            limits::BINS
        );
        self.problems.require(fits, &spec.place, cause)?;
        Some(LengthBins { first, width, count: steps.round() as usize + 1 })
    }
}
