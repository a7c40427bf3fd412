//! The variables that formulas make of a table's columns: factors with their labels, and covariates.

use super::calls::{Intervals, Making, making};
use super::events::{Events, missing, number};
use super::terms::{text, within_factor};
use crate::engine::statistics::standard_deviation;
use crate::input::formula::Formula;
use crate::input::scalars::finite;
use crate::input::table::{Row, key, loosely};
use crate::input::{At, Place, Problem, quoted};
use crate::models::cpue::basis::{Form, Smooth};
use crate::models::cpue::terms::{Variable, extremes};
use std::collections::{BTreeMap, BTreeSet, HashMap};

/// The last words, apart by spaces, of the names of columns whose whole numbers are usually codes.
const CODE_NAMES: &str = "id code area subarea zone region division district rectangle square block grid cell \
    stratum strata station site port harbour harbor vessel boat ship fisher skipper captain licence license \
    permit gear metier fleet flag target mode wave month quarter season";

struct Level {
    label: String,
    /// The number that the label would be.
    number: Option<f64>,
}

/// Whether a label such as the ICES rectangle 37E5 only happens to spell a number. Programs write an
/// exponent after one digit or a decimal mark, or with a sign.
fn is_lettered_code(label: &str) -> bool {
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    label.split_once('E').is_some_and(|(first, last)| first.len() >= 2 && is_digits(first) && is_digits(last))
}

fn has_leading_zero(label: &str) -> bool {
    label.len() > 1 && label.starts_with('0') && label.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether a cell is no number under any decimal mark.
fn is_word(row: Row, column: usize) -> bool {
    row.number(column).is_err() && finite(&row.text(column).replace(',', "")).is_none()
}

impl Level {
    /// The whole number that a label such as `1.0` stands for.
    fn whole_part(&self) -> Option<&str> {
        let (whole, _) = self.label.split_once(['.', ','])?;
        (self.number?.to_string() == whole).then_some(whole)
    }

    /// Numbers come first, by size, and then words.
    fn size(&self) -> f64 {
        self.number.filter(|_| !is_lettered_code(&self.label)).unwrap_or(f64::INFINITY)
    }
}

/// `codes` gives each event's place in `levels`, which are sorted here. The reference goes first.
fn factor(
    name: String,
    levels: &[Level],
    codes: &[usize],
    reference: Option<&At<String>>,
) -> Result<Variable, Problem> {
    let mut order = Vec::from_iter(BTreeSet::from_iter(codes.iter().copied()));
    let spelling = |k: usize| (levels[k].label.to_lowercase(), &levels[k].label);
    order.sort_by(|&a, &b| {
        levels[a].size().total_cmp(&levels[b].size()).then_with(|| spelling(a).cmp(&spelling(b)))
    });
    if let Some(first) = reference {
        let is_equal = |at: &usize| finite(first).is_some_and(|x| levels[order[*at]].number == Some(x));
        let equal: Vec<usize> = (0..order.len()).filter(is_equal).collect();
        let as_written = order.iter().position(|&k| levels[k].label == first.value);
        let at = as_written.or(equal.first().copied().filter(|_| equal.len() == 1)).ok_or_else(|| {
            first.place.problem(format!("{} has no level {}", quoted(&name), quoted(first)))
        })?;
        order[..=at].rotate_right(1);
    }
    let mut ranks = vec![0.0; levels.len()];
    order.iter().enumerate().for_each(|(rank, &k)| ranks[k] = rank as f64);
    Ok(Variable {
        name,
        values: codes.iter().map(|&code| ranks[code]).collect(),
        levels: order.iter().map(|&k| levels[k].label.clone()).collect(),
        ..Variable::default()
    })
}

/// A factor whose levels are numbers and not labels, as the year's are.
pub(crate) fn factor_of_numbers(
    name: String,
    values: &[f64],
    reference: Option<&At<String>>,
) -> Result<Variable, Problem> {
    let (mut levels, mut known) = (Vec::new(), HashMap::new());
    let code = |value: &f64| {
        // Adding 0 makes -0 into 0.
        let value = value + 0.0;
        *known.entry(value.to_bits()).or_insert_with(|| {
            levels.push(Level { label: value.to_string(), number: Some(value) });
            levels.len() - 1
        })
    };
    let codes: Vec<usize> = values.iter().map(code).collect();
    factor(name, &levels, &codes, reference)
}

impl Events<'_> {
    /// A factor if it is asked to be one, or is a column of words or codes; otherwise a covariate.
    pub(crate) fn variable(
        &mut self,
        formula: &Formula,
        is_factor: bool,
        reference: Option<&At<String>>,
        place: &Place,
    ) -> Result<Variable, Problem> {
        let (name, (inner, is_factor)) =
            (text(formula), within_factor(formula).map_or((formula, is_factor), |inner| (inner, true)));
        match making(inner).map_err(|cause| place.problem(cause))? {
            Some((covariates, Making::Intervals(intervals))) => {
                let values = self.finite(covariates[0], place)?;
                let intervals = intervals.placed(&values);
                let level = |k: usize| Level { label: intervals.label(k), number: Some(intervals.breaks[k]) };
                let levels = Vec::from_iter((0..intervals.breaks.len() - 1).map(level));
                return factor(name, &levels, &self.cut(&intervals, &values, inner)?, reference);
            }
            Some(_) if is_factor => {
                return Err(place.problem(format!("{} cannot be a factor or a group", quoted(&text(inner)))));
            }
            Some((covariates, Making::Basis(form))) => {
                let values = self.finite(covariates[0], place)?;
                let second = covariates.get(1).map(|own| self.finite(own, place)).transpose()?;
                let variable = Variable { name, values, second, form: Some(form), ..Variable::default() };
                self.warnings.extend(doubt_smooth(&variable).map(|cause| place.problem(cause)));
                return Ok(variable);
            }
            None => {}
        }
        if let Formula::Name(own) = inner {
            let column = self.column(own, place)?;
            if is_factor || self.is_factor(column) {
                let (levels, codes) = self.labels(column)?;
                return factor(name, &levels, &codes, reference);
            }
            if let Some(row) = self.rows.iter().find(|&&row| is_word(row, column)) {
                let Problem { place, cause } = number(*row, column).expect_err("a word is no number");
                return Err(
                    place.problem(format!("{cause}. If the column holds codes, list it under `factors`"))
                );
            }
            self.doubt_covariate(column);
        }
        let values = self.finite(inner, place)?;
        if is_factor {
            factor_of_numbers(name, &values, reference)
        } else {
            Ok(Variable { name, values, ..Variable::default() })
        }
    }

    /// A formula's value at each row, which must be finite.
    pub(super) fn finite(&mut self, formula: &Formula, place: &Place) -> Result<Vec<f64>, Problem> {
        let values = self.evaluate(formula, place)?;
        let Some(k) = values.iter().position(|value| !value.is_finite()) else { return Ok(values) };
        Err(self.rows[k].place().problem(format!("{} is not a finite number here", quoted(&text(formula)))))
    }

    /// The interval of each row's value, for a call of `cut`.
    pub(super) fn cut(
        &self,
        intervals: &Intervals,
        values: &[f64],
        call: &Formula,
    ) -> Result<Vec<usize>, Problem> {
        let find = |(row, &x): (&Row, &f64)| {
            intervals.find(x).ok_or_else(|| {
                row.place().problem(format!(
                    "{x} is in no interval of {}, which run from {} to {}; widen the breaks, if need be to `Inf`",
                    quoted(&text(call)),
                    intervals.label(0),
                    intervals.label(intervals.breaks.len() - 2)
                ))
            })
        };
        self.rows.iter().zip(values).map(find).collect()
    }

    /// A column's distinct labels as written, and each event's place among them.
    fn labels(&mut self, column: usize) -> Result<(Vec<Level>, Vec<usize>), Problem> {
        let (mut levels, mut first_rows, mut known) = (Vec::new(), Vec::new(), HashMap::new());
        let (mut codes, mut words) = (Vec::new(), HashMap::new());
        for &row in &self.rows {
            let label = row.text(column);
            if row.is_missing(column) {
                return Err(missing(row, column));
            }
            let code = *known.entry(label).or_insert(levels.len());
            codes.push(code);
            if code == levels.len() {
                let number = row.number(column).ok().flatten();
                if let Some(other) = words.insert(loosely(label), label).filter(|_| number.is_none()) {
                    return Err(row.near_miss(column, other));
                }
                levels.push(Level { label: label.into(), number });
                first_rows.push(row);
            }
        }
        let (mut merged, mut by_number) = (Vec::from_iter(0..levels.len()), HashMap::new());
        let (mut alike, mut apart) = (None, None);
        for (k, level) in levels.iter().enumerate() {
            if let Some(&whole) = level.whole_part().and_then(|whole| known.get(whole)) {
                (merged[k], alike) = (whole, alike.or(Some((k, whole))));
            } else if let Some(other) = level.number.and_then(|x| by_number.insert(x.to_bits(), k)) {
                let are_codes = is_lettered_code(&level.label) && is_lettered_code(&levels[other].label);
                apart = apart.or((!are_codes).then_some((k, other)));
            }
        }
        let outcomes = [
            (alike, "one level; if they are two, give them other labels"),
            (apart, "two levels; if they are one, spell them alike"),
        ];
        for ((k, other), outcome) in outcomes.into_iter().filter_map(|(pair, outcome)| Some((pair?, outcome)))
        {
            let [own, other] = [k, other].map(|k| quoted(&levels[k].label));
            let cause = format!("{own} and {other} spell the same number, and are taken as {outcome}");
            self.warnings.push(first_rows[k].problem(column, cause));
        }
        Ok((levels, codes.into_iter().map(|code| merged[code]).collect()))
    }

    /// Whether most of a column is words or codes. In any other column, a word is a slip.
    fn is_factor(&mut self, column: usize) -> bool {
        let mut distinct = BTreeMap::<&str, (Row, usize)>::new();
        self.rows.iter().for_each(|&row| distinct.entry(row.text(column)).or_insert((row, 0)).1 += 1);
        let (labels, numbers): (Vec<_>, Vec<_>) = distinct
            .into_values()
            .partition(|&(row, _)| is_word(row, column) || is_lettered_code(row.text(column)));
        if 2 * labels.iter().map(|(_, count)| count).sum::<usize>() <= self.rows.len() {
            return false;
        }
        let label = |k: usize| labels[k].0.text(column);
        let unit = label(0).trim_start_matches(|c: char| c.is_ascii_digit() || "-.,".contains(c));
        let has_unit =
            |k: usize| label(k).strip_suffix(unit).is_some_and(|x| finite(&x.replace(',', ".")).is_some());
        let (row, doubt) = match numbers.iter().find(|(row, _)| !row.is_missing(column)) {
            Some(&(row, _)) => (row, format!("is a number among words such as {}", quoted(label(0)))),
            None if (0..labels.len()).all(|k| is_lettered_code(label(k))) => {
                (labels[0].0, "is read as a code and not as a number".into())
            }
            None if labels.len() >= 5 && (0..labels.len()).all(has_unit) => {
                (labels[0].0, "looks like a number with its unit".into())
            }
            None => return true,
        };
        let cause = format!(
            "{} {doubt}, so the column is a factor. If that is meant, list it under `factors`; a covariate needs \
             plain numbers",
            quoted(row.text(column))
        );
        self.warnings.push(row.problem(column, cause));
        true
    }

    /// Warns of a column of numbers that look like codes.
    fn doubt_covariate(&mut self, column: usize) {
        let name = &self.table.header[column];
        let looks_coded = |row: &&Row| {
            let label = row.text(column);
            has_leading_zero(label) || (label.contains(['e', 'E']) && is_lettered_code(&label.to_uppercase()))
        };
        let has_code_name = || {
            let name = key(name);
            let last = name.rsplit('_').next().unwrap_or_default();
            CODE_NAMES
                .split(' ')
                .any(|word| matches!(last.strip_prefix(word), Some("" | "id" | "code" | "no")))
        };
        let are_whole_numbers = || {
            let values =
                self.rows.iter().map(|row| row.number(column).ok().flatten().filter(|x| x.fract() == 0.0));
            // With two values, a covariate and a factor are the same model.
            values
                .map(|x| x.map(f64::to_bits))
                .collect::<Option<BTreeSet<_>>>()
                .is_some_and(|all| all.len() > 2)
        };
        let by_name = || self.rows.first().filter(|_| has_code_name() && are_whole_numbers());
        if let Some(row) = self.rows.iter().find(looks_coded).or_else(by_name) {
            let cause = format!(
                "{} may be a code, but the column is fitted as a covariate, with one slope. List it under `factors`, \
                 or if a slope is meant, write {} in the formula",
                quoted(row.text(column)),
                quoted(&format!("I({})", key(name)))
            );
            self.warnings.push(row.problem(column, cause));
        }
    }

    fn evaluate(&mut self, formula: &Formula, place: &Place) -> Result<Vec<f64>, Problem> {
        let (name, operands) = match formula {
            Formula::Number(x) => return Ok(vec![*x; self.rows.len()]),
            Formula::Name(name) => {
                let column = self.column(name, place)?;
                self.covariates.insert(column);
                return self.rows.iter().map(|&row| number(row, column)).collect();
            }
            Formula::Call(name, operands) => (name.as_str(), operands),
        };
        let function = function(name, operands.len()).ok_or_else(|| {
            let hint = match name {
                "=" => "equality is tested by `==`",
                _ => "the functions are I, factor, log, log1p, exp and sqrt, of one argument, and around those poly, ns, cut, s and te",
            };
            place.problem(format!("{} is not known; {hint}", quoted(&text(formula))))
        })?;
        let operands: Vec<Vec<f64>> =
            operands.iter().map(|operand| self.evaluate(operand, place)).collect::<Result<_, _>>()?;
        // A comparison must not turn what is not a number into a 0.
        let apply = |(&a, &b): (&f64, &f64)| if a.is_nan() || b.is_nan() { f64::NAN } else { function(a, b) };
        Ok(operands[0].iter().zip(&operands[operands.len() - 1]).map(apply).collect())
    }
}

/// Why a smooth is probably not the one that was meant.
fn doubt_smooth(variable: &Variable) -> Option<String> {
    let (Some(Form::Smooth { smooth, .. }), name) = (&variable.form, quoted(&variable.name)) else {
        return None;
    };
    let Smooth::Cubic(margins) = smooth else {
        let ratio = standard_deviation(&variable.values) / standard_deviation(variable.second.as_ref()?);
        return (!(0.1..=10.0).contains(&ratio)).then(|| {
            format!("{name} is equally smooth in both covariates, but one spreads over 10 times as far as the other; unless they have one unit, use `te`")
        });
    };
    let mut cycles =
        margins.iter().zip(variable.arguments()).filter(|(own, _)| own.is_cyclic && own.knots.is_empty());
    let (_, values) = cycles.find(|(_, values)| values.iter().all(|x| x.fract() == 0.0))?;
    let [first, last] = extremes(values.iter().copied());
    Some(format!(
        "{name} takes {first} and {last} as the same point of the cycle; if they are not, give its ends, as in `knots = c({}, {})`",
        first - 0.5,
        last + 0.5
    ))
}

/// A function or an operator of so many operands. True is 1 and false is 0.
fn function(name: &str, operands: usize) -> Option<fn(f64, f64) -> f64> {
    Some(match (name, operands) {
        ("I", 1) => |x, _| x,
        ("-", 1) => |x, _| -x,
        ("!", 1) => |x, _| f64::from(x == 0.0),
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
        ("==", 2) => |a, b| f64::from(a == b),
        ("!=", 2) => |a, b| f64::from(a != b),
        ("&", 2) => |a, b| f64::from(a != 0.0 && b != 0.0),
        ("|", 2) => |a, b| f64::from(a != 0.0 || b != 0.0),
        _ => return None,
    })
}
