//! Builds curves from their keys. A named curve is built when first used, so that one which
//! nothing uses brings in no parameters.

use super::builder::{Builder, phase_of};
use crate::engine::Parameter;
use crate::input::{At, FileSpec, Place, exactly_one, limits, quoted};
use crate::models::catch_at_age::curves::{Function, Growth, LengthBins, Operator};
use crate::models::catch_at_age::keys::curves::{
    BinsSpec, CurveSpec, GrowthSpec, ParameterSpec, ShapeSpec, Value,
};
use crate::models::catch_at_age::{Curve, CurveId};
use crate::words::suggestion;

/// The keys of the stock that formulas may name.
const OWN_CURVES: [&str; 3] = ["natural_mortality", "weight_at_age", "reproduction"];

impl Builder<'_> {
    pub(super) fn curve(&mut self, spec: &Value) -> Option<CurveId> {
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
        curve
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

    /// A curve that must not vary with age.
    pub(super) fn yearly_number(&mut self, spec: &Value) -> Option<CurveId> {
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
    fn each<const K: usize>(&mut self, specs: [&Value; K]) -> Option<[CurveId; K]> {
        let curves = specs.map(|spec| self.yearly_number(spec));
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
        } else if let Some(curve) = own.map(|(_, curve)| curve).or(spec.curves.get(name)) {
            self.curve(curve)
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
        if let Some(spec) = &spec.prior {
            let (distribution, [lowest, highest]) = spec.build(&spec.place, self.problems)?;
            (prior, lower, upper) = (Some(distribution), lower.max(lowest), upper.min(highest));
        }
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
            prior,
            is_random: spec.random,
            ..Parameter::scalar(at.path(), 0.0)
        });
        Some(self.push(Curve::Parameter(id), varies))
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
            return self.curve(formula);
        } else if let Some(inner) = spec.logit.as_ref().or(spec.log.as_ref()) {
            let inner = self.curve(inner)?;
            return Some(
                self.function(if spec.log.is_some() { Function::Exp } else { Function::InverseLogit }, inner),
            );
        } else if let Some(logistic) = &spec.logistic {
            return self.logistic(&logistic.a50, &logistic.slope);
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
                sigma: self.yearly_number(&dome.sigma)?,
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
            let (size, mean) = (self.curve(&lorenzen.size)?, self.yearly_number(&lorenzen.mean)?);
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
