//! The arguments of a function in a formula, matched to their names as R matches them.

use crate::input::formula::Formula;
use crate::input::quoted;
use crate::words::all_of;
use std::ops::RangeInclusive;

/// The numbers of a `seq`.
const MOST_NUMBERS: f64 = 1000.0;

pub(super) struct Arguments<'a> {
    pub unnamed: Vec<&'a Formula>,
    pub named: Vec<(&'a str, &'a Formula)>,
}

/// The name and the arguments of a call; no name for anything else.
pub(super) fn call(formula: &Formula) -> (&str, &[Formula]) {
    if let Formula::Call(name, operands) = formula { (name, operands) } else { ("", &[]) }
}

/// A number, or several in `c(..)` or `seq(from, to, by)`.
pub(super) fn numbers(formula: &Formula) -> Option<Vec<f64>> {
    match (formula, call(formula)) {
        (Formula::Number(x), _) => Some(vec![*x]),
        (Formula::Name(name), _) if name == "Inf" => Some(vec![f64::INFINITY]),
        (_, ("-", [operand])) => Some(numbers(operand)?.iter().map(|x| -x).collect()),
        (_, ("c", operands)) => Some(operands.iter().map(numbers).collect::<Option<Vec<_>>>()?.concat()),
        (_, ("seq", operands)) => {
            let arguments = Arguments::of(operands).matched(0, &["from", "to", "by"]).ok()?;
            let one = |name| numbers(arguments.get(name)?).filter(|all| all.len() == 1).map(|all| all[0]);
            let (from, to, by) = (one("from")?, one("to")?, one("by")?);
            let steps = Some((to - from) / by + 1e-10).filter(|steps| (0.0..MOST_NUMBERS).contains(steps))?;
            Some((0..=steps as u32).map(|k| from + by * f64::from(k)).collect())
        }
        _ => None,
    }
}

fn words(formula: &Formula) -> Option<Vec<&str>> {
    match (formula, call(formula)) {
        (Formula::Name(word), _) | (_, ("\"", [Formula::Name(word)])) => Some(vec![word]),
        (_, ("c", operands)) => Some(operands.iter().map(words).collect::<Option<Vec<_>>>()?.concat()),
        _ => None,
    }
}

impl<'a> Arguments<'a> {
    pub(super) fn of(operands: &'a [Formula]) -> Self {
        let mut arguments = Arguments { unnamed: Vec::new(), named: Vec::new() };
        for operand in operands {
            match call(operand) {
                ("=", [Formula::Name(name), value]) => arguments.named.push((name, value)),
                _ => arguments.unnamed.push(operand),
            }
        }
        arguments
    }

    /// Leaves so many covariates unnamed, and gives the other unnamed arguments the first names that are free.
    pub(super) fn matched(mut self, covariates: usize, names: &[&'a str]) -> Result<Self, String> {
        let known = || all_of(names.iter().map(|name| format!("`{name}`")));
        for (k, (name, _)) in self.named.iter().enumerate() {
            if !names.contains(name) {
                return Err(format!("the argument {} is not known; there are {}", quoted(name), known()));
            } else if self.named[..k].iter().any(|earlier| earlier.0 == *name) {
                return Err(format!("`{name}` is given twice"));
            }
        }
        if self.unnamed.len() < covariates {
            return Err("the covariate comes first, without a name".into());
        }
        for value in self.unnamed.split_off(covariates) {
            let free = names.iter().find(|name| self.get(name).is_none());
            self.named.push((free.ok_or_else(|| format!("the only arguments are {}", known()))?, value));
        }
        Ok(self)
    }

    pub(super) fn get(&self, name: &str) -> Option<&'a Formula> {
        self.named.iter().find(|own| own.0 == name).map(|own| own.1)
    }

    /// Whole numbers within a range; none if the argument is not given.
    pub(super) fn counts(&self, name: &str, range: RangeInclusive<usize>) -> Result<Vec<usize>, String> {
        let count = |x: f64| Some(x as usize).filter(|count| *count as f64 == x && range.contains(count));
        let counts =
            self.get(name).map_or(Some(Vec::new()), |given| numbers(given)?.into_iter().map(count).collect());
        counts.ok_or_else(|| {
            format!("`{name}` must be a whole number from {} to {}", range.start(), range.end())
        })
    }

    pub(super) fn count(&self, name: &str, range: RangeInclusive<usize>) -> Result<Option<usize>, String> {
        match self.counts(name, range)?[..] {
            [_, _, ..] => Err(format!("`{name}` must be one number")),
            ref counts => Ok(counts.first().copied()),
        }
    }

    pub(super) fn words(&self, name: &str) -> Result<Vec<&'a str>, String> {
        self.get(name).map_or(Some(Vec::new()), words).ok_or_else(|| format!("`{name}` must be a word"))
    }

    pub(super) fn truth(&self, name: &str, default: bool) -> Result<bool, String> {
        match self.words(name).as_deref() {
            Ok([]) => Ok(default),
            Ok(["TRUE" | "T" | "true"]) => Ok(true),
            Ok(["FALSE" | "F" | "false"]) => Ok(false),
            _ => Err(format!("`{name}` must be TRUE or FALSE")),
        }
    }
}
