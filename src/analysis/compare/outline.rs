//! What a comparison takes from a run, in the same shape for every kind of model.

use crate::ad::Real;
use crate::results::{CatchLimit, Row, Saved, Table};

#[derive(Default)]
pub(crate) struct Outline {
    pub kind: &'static str,
    pub title: String,
    /// Whether the base step did, and any that the advice rests on.
    pub converged: bool,
    /// The other steps that did not.
    pub unconverged: Vec<&'static str>,
    pub status_year: Option<i32>,
    /// The name of the F limit.
    pub limit: Option<String>,
    /// The units of `catch`, `biomass` and `SSB`, as far as it has those.
    pub units: Vec<(&'static str, String)>,
    pub values: Vec<Value>,
    pub series: Vec<Series>,
    pub advice: Option<Advice>,
    /// The warnings of its own steps.
    pub warnings: Vec<String>,
}

/// The table that a value is shown in.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Group {
    Status,
    Benchmark,
    /// A catch limit of the first year of advice, or of a later one.
    FirstLimit,
    LaterLimit,
    Likelihood,
    Parameter,
    Other,
}

impl Group {
    /// Those that a reader wants first.
    pub(super) const HEADLINE: [Group; 3] = [Group::Status, Group::Benchmark, Group::FirstLimit];
}

#[derive(Clone)]
pub(crate) struct Value {
    pub name: String,
    pub group: Group,
    pub value: f64,
    /// A standard error, a posterior's standard deviation, or a Monte Carlo error; NaN if there is none.
    pub se: f64,
    pub unit: String,
    /// What sort of number it is, such as `estimate` or `posterior median`.
    pub statistic: &'static str,
}

pub(crate) struct Series {
    pub name: String,
    /// What it measures. Only series of the same label and unit are drawn together.
    pub label: String,
    pub unit: String,
    /// The year, the value, and the ends of its 95% interval.
    pub points: Vec<[f64; 4]>,
}

pub(crate) struct Advice {
    /// The name of its limits, such as `abc`.
    pub name: &'static str,
    pub unit: String,
    pub limits: Vec<CatchLimit>,
    pub curves: Vec<RiskCurve>,
    /// Whether the curves are a guess at those that an older folder lacks.
    pub is_approximate: bool,
}

/// The probability that a run gives to each catch in one year.
pub(crate) struct RiskCurve {
    pub year: i32,
    /// The P* whose advice the earlier years follow; none if the curve serves every P*.
    pub path: Option<f64>,
    /// Catches and probabilities, neither of which falls.
    points: Vec<(f64, f64)>,
}

impl RiskCurve {
    /// From catches and probabilities in order. Where noise lets either fall, it stays level.
    pub(crate) fn new(year: i32, path: Option<f64>, points: impl Iterator<Item = (f64, f64)>) -> Self {
        let finite = points.filter(|point| point.0.is_finite() && point.1.is_finite());
        let rising = finite.scan((0.0f64, 0.0f64), |top, point| {
            *top = (top.0.max(point.0), top.1.max(point.1));
            Some(*top)
        });
        RiskCurve { year, path, points: rising.collect() }
    }

    /// The least and the greatest catch at which the risk is known. A curve that ends within 0.02 of 0 or 1 goes on level.
    pub(super) fn reach(&self) -> Option<[f64; 2]> {
        let (first, last) = (self.points.first()?, self.points.last()?);
        Some([
            if first.1 <= 0.02 { 0.0 } else { first.0 },
            if last.1 >= 0.98 { f64::INFINITY } else { last.0 },
        ])
    }

    pub(super) fn highest_catch(&self) -> f64 {
        self.points.last().map_or(0.0, |last| last.0)
    }

    /// The risk of a catch within its [`reach`](Self::reach).
    pub(super) fn risk(&self, catch: f64) -> f64 {
        let next = self.points.partition_point(|point| point.0 <= catch);
        let below = next.checked_sub(1).map_or((0.0, 0.0), |k| self.points[k]);
        self.points
            .get(next)
            .map_or(below.1, |above| below.1 + (above.1 - below.1) * (catch - below.0) / (above.0 - below.0))
    }
}

impl Value {
    pub(crate) fn new(
        name: impl Into<String>,
        group: Group,
        [value, se]: [f64; 2],
        statistic: &'static str,
    ) -> Value {
        Value { name: name.into(), group, value, se, unit: String::new(), statistic }
    }
}

impl Series {
    /// From a table by year. `values` gives a row's value and interval.
    pub(crate) fn new<'a>(
        [name, label, unit]: [&str; 3],
        rows: impl Iterator<Item = Row<'a>>,
        values: impl Fn(Row) -> [f64; 3],
    ) -> Series {
        let point = |row: Row| {
            let [value, low, high] = values(row);
            [row.number("year"), value, low, high]
        };
        Series {
            name: name.into(),
            label: label.into(),
            unit: unit.into(),
            points: rows.map(point).collect(),
        }
    }

    /// A positive value with the lognormal 95% interval of its standard error.
    pub(crate) fn lognormal(value: f64, se: f64) -> [f64; 3] {
        [value, value * Real::exp(-1.96 * se / value), value * Real::exp(1.96 * se / value)]
    }
}

impl Outline {
    /// One with no values yet, from the summary of its base step.
    pub(crate) fn new(kind: &'static str, results: &Saved, base: &str) -> Outline {
        let failed =
            results.summaries.iter().filter(|(_, summary)| summary["converged"] == false).map(|own| own.0);
        let (decisive, unconverged): (Vec<_>, _) = failed.partition(|step| [base, "risk"].contains(step));
        Outline {
            kind,
            title: results.text(base, "title").into(),
            converged: decisive.is_empty(),
            unconverged,
            warnings: results.warnings().map(String::from).collect(),
            ..Outline::default()
        }
    }

    /// Adds a fit's scalar quantities, its objective with its terms, and its scalar estimates.
    pub(crate) fn add_fit(&mut self, results: &Saved) {
        let rows = |table: &str| results.table(table).into_iter().flat_map(Table::iter);
        let scalars = |table: &str| rows(table).filter(|row| row.number("label").is_nan());
        let of = |prefix: &str, group: Group, row: Row| {
            Value::new(
                format!("{prefix}{}", row.text("name")),
                group,
                ["value", "se"].map(|column| row.number(column)),
                "estimate",
            )
        };
        self.values.extend(scalars("quantities").map(|row| of("", Group::Other, row)));
        let term = |name: String, value: f64| {
            Value::new(name, Group::Likelihood, [value, f64::NAN], "negative log-likelihood")
        };
        self.values
            .extend(results.value("fit", "objective").as_f64().map(|value| term("objective".into(), value)));
        self.values.extend(
            rows("likelihood")
                .map(|row| term(format!("likelihood.{}", row.text("term")), row.number("value"))),
        );
        let count = results.value("fit", "free_parameters").as_f64();
        self.values.extend(
            count.map(|count| Value::new("free_parameters", Group::Likelihood, [count, f64::NAN], "count")),
        );
        let estimated = scalars("parameters").filter(|row| row.number("phase").is_finite());
        self.values.extend(estimated.map(|row| of("parameter.", Group::Parameter, row)));
    }

    /// Adds the posterior's medians, with this in front of their names.
    pub(crate) fn add_posterior(&mut self, results: &Saved, prefix: &str) {
        let of = |row: Row| {
            let figures = ["median", "sd"].map(|column| row.number(column));
            Value::new(format!("{prefix}{}", row.text("name")), Group::Other, figures, "posterior median")
        };
        self.values.extend(results.table("posterior").into_iter().flat_map(Table::iter).map(of));
    }

    /// Adds the probabilities of being overfished and of overfishing, each with its Monte Carlo error.
    pub(crate) fn add_chances(&mut self, chances: [[f64; 2]; 2]) {
        let named = ["p_overfished", "p_overfishing"].into_iter().zip(chances);
        self.values
            .extend(named.map(|(name, figures)| Value::new(name, Group::Status, figures, "probability")));
    }

    /// Moves the values of these names, from a fit or a posterior, to a group, in this order.
    pub(crate) fn feature(&mut self, group: Group, names: &[&str]) {
        for name in names {
            let is_named =
                |own: &mut Value| own.name.strip_prefix("posterior.").unwrap_or(&own.name) == *name;
            let found =
                Vec::from_iter(self.values.extract_if(.., is_named).map(|own| Value { group, ..own }));
            self.values.extend(found);
        }
    }

    /// Gives each value the unit that goes with its quantity's name.
    pub(crate) fn set_units(&mut self, unit_of: &dyn Fn(&str) -> String) {
        for own in self.values.iter_mut().filter(|own| own.group == Group::Other) {
            own.unit = unit_of(own.name.strip_prefix("posterior.").unwrap_or(&own.name));
        }
    }

    pub(crate) fn set_advice(&mut self, advice: Advice) {
        self.values.extend(values_of_limits(advice.name, &advice.unit, &advice.limits));
        self.advice = Some(advice).filter(|own| !own.limits.is_empty());
    }

    pub(super) fn value(&self, name: &str) -> Option<f64> {
        self.values.iter().find(|own| own.name == name).map(|own| own.value)
    }
}

/// Limits as values with names such as `abc_0.35[2017]`. A long list of probabilities shows only its round ones first.
pub(super) fn values_of_limits(name: &str, unit: &str, limits: &[CatchLimit]) -> Vec<Value> {
    let first = crate::analysis::opening::first_limits(limits);
    let of_limit = |limit: &CatchLimit| {
        let is_first = first.iter().any(|own| (own.year, own.probability) == (limit.year, limit.probability));
        let value = |name: &str, group: Group, figures: [f64; 2]| Value {
            unit: unit.into(),
            ..Value::new(
                format!("{name}_{}[{}]", limit.probability, limit.year),
                group,
                figures,
                "catch limit",
            )
        };
        let catch = value(
            name,
            if is_first { Group::FirstLimit } else { Group::LaterLimit },
            [limit.catch, limit.mc_se.unwrap_or(f64::NAN)],
        );
        [catch].into_iter().chain(limit.ofl.map(|ofl| value("ofl", Group::LaterLimit, [ofl, f64::NAN])))
    };
    limits.iter().flat_map(of_limit).collect()
}
