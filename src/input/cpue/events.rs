//! The table of fishing events: its filters, and the variables that formulas make of its columns.

use super::terms::{text, within_factor};
use crate::cpue::design::Variable;
use crate::input::formula::Formula;
use crate::input::problem::{Place, Problem, quoted};
use crate::input::read::{At, Either, section};
use crate::input::table::{Row, Table, loosely};
use crate::input::values::finite;
use std::collections::HashMap;

section! {
    /// A test of a column. A missing value fails it.
    struct Condition {
        /// The least value kept.
        from: Option<f64>,
        /// The largest value kept.
        to: Option<f64>,
        /// Keeps only values above this.
        above: Option<f64>,
        /// Keeps only values below this.
        below: Option<f64>,
        /// Values to drop.
        not: Vec<String> = Vec::new(),
    }
}

/// The values to keep, or a condition.
pub(super) type Filter = Either<Vec<String>, Condition>;

pub(super) struct Events<'a> {
    pub table: &'a Table,
    pub rows: Vec<Row<'a>>,
    /// How many events were left after each step.
    pub counts: Vec<(String, usize)>,
    pub warnings: Vec<Problem>,
}

impl<'a> Events<'a> {
    /// `place` is where the model file names it.
    pub(super) fn column(&self, name: &str, place: &Place) -> Result<usize, Problem> {
        self.table
            .column(name)
            .map_err(|problem| place.problem(format!("in {}, {}", problem.place.source, problem.cause)))
    }

    pub(super) fn keep(&mut self, step: String, passes: &[bool], place: &Place) -> Result<(), Problem> {
        self.rows =
            self.rows.iter().zip(passes).filter(|(_, passes)| **passes).map(|(&row, _)| row).collect();
        if self.rows.is_empty() {
            return Err(place.problem(format!("no events are left after {step}")));
        }
        self.counts.push((step, self.rows.len()));
        Ok(())
    }

    pub(super) fn filter(&mut self, name: &str, filter: &At<Filter>) -> Result<(), Problem> {
        let column = self.column(name, &filter.place)?;
        let (Either::Plain(listed) | Either::Map(Condition { not: listed, .. })) = &filter.value;
        for value in listed {
            if self.table.rows().all(|row| row.holds(column, &[value]) == Ok(false)) {
                self.warnings.push(filter.place.problem(format!(
                    "no event has {} in {}",
                    quoted(value),
                    quoted(name)
                )));
            }
        }
        let passes = |&row: &Row| match &filter.value {
            Either::Plain(values) => row.holds(column, values),
            Either::Map(test) if row.is_missing(column) || row.holds(column, &test.not)? => Ok(false),
            Either::Map(Condition { from: None, to: None, above: None, below: None, .. }) => Ok(true),
            Either::Map(Condition { from, to, above, below, .. }) => row.required(column).map(|x| {
                from.is_none_or(|end| x >= end)
                    && to.is_none_or(|end| x <= end)
                    && above.is_none_or(|end| x > end)
                    && below.is_none_or(|end| x < end)
            }),
        };
        self.keep(
            format!("the filter on {name}"),
            &self.rows.iter().map(passes).collect::<Result<Vec<_>, _>>()?,
            &filter.place,
        )
    }

    /// A column whose every value must pass a test.
    pub(super) fn numbers(
        &self,
        name: &At<String>,
        rule: &str,
        holds: fn(f64) -> bool,
    ) -> Result<Vec<f64>, Problem> {
        let column = self.column(name, &name.place)?;
        let checked = |&row: &Row| {
            number(row, column).and_then(|x| {
                if holds(x) { Ok(x) } else { Err(row.problem(column, format!("{x} must be {rule}"))) }
            })
        };
        self.rows.iter().map(checked).collect()
    }

    /// A factor if it is asked to be one, or is a column of words; otherwise a covariate.
    pub(super) fn variable(
        &self,
        formula: &Formula,
        is_factor: bool,
        reference: Option<&At<String>>,
        place: &Place,
    ) -> Result<Variable, Problem> {
        let (name, (inner, is_factor)) =
            (text(formula), within_factor(formula).map_or((formula, is_factor), |inner| (inner, true)));
        let labels: Vec<String> = match inner {
            // A column that is mostly numbers is one of numbers, in which a word is a slip.
            Formula::Name(own) if is_factor || self.is_mostly_words(self.column(own, place)?) => {
                let column = self.column(own, place)?;
                let label = |row: &Row| match row.number(column) {
                    Ok(None) => Err(missing(*row, column)),
                    Ok(Some(x)) => Ok(x.to_string()),
                    Err(_) => Ok(row.text(column).into()),
                };
                let (labels, mut first) =
                    (self.rows.iter().map(label).collect::<Result<Vec<String>, _>>()?, HashMap::new());
                for (row, label) in self.rows.iter().zip(&labels) {
                    let spelling = *first.entry(loosely(label)).or_insert(label);
                    if spelling != label {
                        return Err(row.near_miss(column, spelling));
                    }
                }
                labels
            }
            _ => {
                let values = self.evaluate(inner, place)?;
                if let Some(k) = values.iter().position(|value| !value.is_finite()) {
                    return Err(self.rows[k]
                        .place()
                        .problem(format!("{} is not a finite number here", quoted(&name))));
                }
                if !is_factor {
                    return Ok(Variable { name, levels: Vec::new(), values });
                }
                values.iter().map(f64::to_string).collect()
            }
        };
        let mut levels: Vec<String> =
            labels.iter().collect::<std::collections::BTreeSet<_>>().into_iter().cloned().collect();
        let size = |level: &String| finite(level).unwrap_or(f64::INFINITY);
        levels.sort_by(|a, b| {
            size(a).total_cmp(&size(b)).then_with(|| a.to_lowercase().cmp(&b.to_lowercase()))
        });
        if let Some(first) = reference {
            let at = levels.iter().position(|level| *level == first.value).ok_or_else(|| {
                first.place.problem(format!("{} has no level {}", quoted(&name), quoted(first)))
            })?;
            levels[..=at].rotate_right(1);
        }
        let numbers: HashMap<&String, f64> =
            levels.iter().zip(0..).map(|(level, k)| (level, f64::from(k))).collect();
        Ok(Variable { name, values: labels.iter().map(|label| numbers[label]).collect(), levels })
    }

    fn is_mostly_words(&self, column: usize) -> bool {
        let sample = || self.rows.iter().step_by(self.rows.len().div_ceil(1000));
        2 * sample()
            .filter(|row| row.number(column).is_err() && finite(&row.text(column).replace(',', "")).is_none())
            .count()
            > sample().count()
    }

    fn evaluate(&self, formula: &Formula, place: &Place) -> Result<Vec<f64>, Problem> {
        let (name, operands) = match formula {
            Formula::Number(x) => return Ok(vec![*x; self.rows.len()]),
            Formula::Name(name) => {
                return self
                    .column(name, place)
                    .and_then(|column| self.rows.iter().map(|&row| number(row, column)).collect());
            }
            Formula::Call(name, operands) => (name.as_str(), operands),
        };
        let function: fn(f64, f64) -> f64 =
            match (name, operands.len()) {
                ("I", 1) => |x, _| x,
                ("-", 1) => |x, _| -x,
                ("log", 1) => |x, _| libm::log(x),
                ("log1p", 1) => |x, _| libm::log1p(x),
                ("exp", 1) => |x, _| libm::exp(x),
                ("sqrt", 1) => |x, _| x.sqrt(),
                ("+", 2) => |a, b| a + b,
                ("-", 2) => |a, b| a - b,
                ("*", 2) => |a, b| a * b,
                ("/", 2) => |a, b| a / b,
                ("^", 2) => libm::pow,
                (">", 2) => |a, b| f64::from(a > b),
                ("<", 2) => |a, b| f64::from(a < b),
                (">=", 2) => |a, b| f64::from(a >= b),
                ("<=", 2) => |a, b| f64::from(a <= b),
                _ => return Err(place.problem(format!(
                    "{} is not known; the functions are I, factor, log, log1p, exp and sqrt, of one argument",
                    quoted(&text(formula))
                ))),
            };
        let operands: Vec<Vec<f64>> =
            operands.iter().map(|operand| self.evaluate(operand, place)).collect::<Result<_, _>>()?;
        Ok(operands[0].iter().zip(&operands[operands.len() - 1]).map(|(&a, &b)| function(a, b)).collect())
    }
}

fn missing(row: Row, column: usize) -> Problem {
    row.problem(
        column,
        "the value is missing; write 0 if it is zero, or to drop such events, name the column under `keep` with the test `{}`",
    )
}

fn number(row: Row, column: usize) -> Result<f64, Problem> {
    row.number(column)?.ok_or_else(|| missing(row, column))
}
