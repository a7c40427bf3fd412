//! R's notation for a model's terms, such as `year + area * quarter + log(depth) + (1 | fisher)`.

use super::arguments::{Arguments, call};
use super::calls::making;
use crate::input::formula::{self, Formula};
use crate::input::quoted;
use crate::input::table::key;
use crate::models::cpue::terms::Term;
use std::collections::BTreeSet;

/// Reads formulas, and numbers each distinct variable that they use.
pub(crate) struct Terms {
    pub variables: Vec<Formula>,
}

const MOST_TERMS: usize = 500;

/// As R prints it.
pub(crate) fn text(formula: &Formula) -> String {
    match formula {
        Formula::Number(x) => x.to_string(),
        Formula::Name(name) => name.clone(),
        Formula::Call(name, arguments) if name.starts_with(char::is_alphabetic) => {
            format!("{name}({})", arguments.iter().map(text).collect::<Vec<_>>().join(", "))
        }
        Formula::Call(sign, arguments) if sign == "=" => {
            Vec::from_iter(arguments.iter().map(text)).join(" = ")
        }
        Formula::Call(sign, arguments) if sign == "\"" => format!("\"{}\"", text(&arguments[0])),
        Formula::Call(sign, arguments) => {
            let operand = |own: &Formula| {
                if matches!(own, Formula::Call(name, _) if !name.starts_with(char::is_alphabetic)) {
                    format!("({})", text(own))
                } else {
                    text(own)
                }
            };
            let operands: Vec<String> = arguments.iter().map(operand).collect();
            if operands.len() == 1 { format!("{sign}{}", operands[0]) } else { operands.join(sign) }
        }
    }
}

/// Names are those of columns, and so are alike in any case.
fn is_same(a: &Formula, b: &Formula) -> bool {
    match (a, b) {
        (Formula::Name(a), Formula::Name(b)) => key(a) == key(b),
        _ => a == b,
    }
}

/// The keys of the columns that a variable is made of, without those of its settings.
pub(crate) fn sources(formula: &Formula) -> Vec<String> {
    if let Formula::Name(name) = formula {
        return vec![key(name)];
    }
    let operands =
        making(formula).ok().flatten().map_or_else(|| call(formula).1.iter().collect(), |own| own.0);
    let (mut all, mut seen) = (Vec::from_iter(operands.into_iter().flat_map(sources)), BTreeSet::new());
    all.retain(|name| seen.insert(name.clone()));
    all
}

/// What a call of `factor` holds.
pub(crate) fn within_factor(formula: &Formula) -> Option<&Formula> {
    match formula {
        Formula::Call(name, inner)
            if ["factor", "as.factor"].contains(&name.as_str()) && inner.len() == 1 =>
        {
            inner.first()
        }
        _ => None,
    }
}

/// The covariate of a call of `cut`.
pub(crate) fn within_cut(formula: &Formula) -> Option<&Formula> {
    if let ("cut", [covariate, ..]) = call(formula) { Some(covariate) } else { None }
}

fn has_smooth(formula: &Formula) -> bool {
    let (name, operands) = call(formula);
    ["s", "te"].contains(&name) || operands.iter().any(has_smooth)
}

fn crossed(left: &[Term], right: &[Term]) -> Result<Vec<Term>, String> {
    if left.iter().chain(right).any(|term| term.is_random) || left.len() * right.len() > MOST_TERMS {
        return Err(format!(
            "a random term cannot be part of an interaction, and the limit is {MOST_TERMS} terms"
        ));
    }
    let join = |a: &Term, b: &Term| {
        let variables: BTreeSet<usize> = a.variables.iter().chain(&b.variables).copied().collect();
        Term { variables: variables.into_iter().collect(), is_random: false }
    };
    Ok(left.iter().flat_map(|a| right.iter().map(move |b| join(a, b))).collect())
}

impl Terms {
    /// The terms, with the intercept as one without variables. A response before `~` is not read.
    pub(crate) fn parse(&mut self, text: &str) -> Result<Vec<Term>, String> {
        let (response, right) = text.split_once('~').unwrap_or(("", text));
        if !response.trim().chars().all(|c| c.is_alphanumeric() || "_.".contains(c)) {
            return Err(format!(
                "the response comes from the keys `catch`, `effort` and `model`; leave out {}",
                quoted(response.trim())
            ));
        }
        let mut terms = vec![Term { variables: Vec::new(), is_random: false }];
        self.add(&formula::parse_terms(right)?, true, &mut terms).map(|()| terms)
    }

    /// Adds a formula's terms, or takes them out.
    fn add(&mut self, formula: &Formula, adding: bool, terms: &mut Vec<Term>) -> Result<(), String> {
        let (own, adding) = match formula {
            Formula::Call(sign, operands) if sign == "+" || sign == "-" => {
                let (last, earlier) = operands.split_last().expect("an operator has an operand");
                earlier.iter().try_for_each(|operand| self.add(operand, adding, terms))?;
                return self.add(last, adding == (sign == "+"), terms);
            }
            &Formula::Number(x @ (0.0 | 1.0)) => {
                (vec![Term { variables: Vec::new(), is_random: false }], adding == (x == 1.0))
            }
            _ => (self.expand(formula)?, adding),
        };
        for term in own {
            if !adding {
                terms.retain(|other| *other != term);
            } else if !terms.contains(&term) {
                terms.push(term);
            }
        }
        if terms.len() > MOST_TERMS { Err(format!("the limit is {MOST_TERMS} terms")) } else { Ok(()) }
    }

    fn all(&mut self, formula: &Formula) -> Result<Vec<Term>, String> {
        let mut terms = Vec::new();
        self.add(formula, true, &mut terms).map(|()| terms)
    }

    fn expand(&mut self, formula: &Formula) -> Result<Vec<Term>, String> {
        let (name, operands) = call(formula);
        if [":", "*", "/", "^", "|"].contains(&name) && operands.iter().any(has_smooth) {
            return Err(format!(
                "in {}, a smooth cannot be part of an interaction or a group; write `s(x, by = factor)` or `te(x, y)`",
                quoted(&text(formula))
            ));
        }
        match (name, operands, formula) {
            ("s" | "te", ..) => self.smooth(formula),
            (":", [a, b], _) => crossed(&self.all(a)?, &self.all(b)?),
            ("*", [a, b], _) => {
                let (a, b) = (self.all(a)?, self.all(b)?);
                Ok([crossed(&a, &b)?, b, a].into_iter().rev().flatten().collect())
            }
            ("/", [a, b], _) => {
                let outer = self.all(a)?;
                let whole = outer
                    .iter()
                    .try_fold(vec![Term { variables: Vec::new(), is_random: false }], |whole, term| {
                        crossed(&whole, std::slice::from_ref(term))
                    })?;
                Ok([outer, crossed(&whole, &self.all(b)?)?].concat())
            }
            ("|", [Formula::Number(1.0), groups], _) => {
                Ok(self.all(groups)?.into_iter().map(|term| Term { is_random: true, ..term }).collect())
            }
            ("|", ..) => Err(
                "only random intercepts are known, written as `(1 | group)`; for \"or\", write `I(a | b)`"
                    .into(),
            ),
            ("^", [base, power], _) => {
                let own = self.all(base)?;
                let order = match *power {
                    _ if own.len() < 2 => {
                        return Err(format!("write a power of a covariate as `I({})`", text(formula)));
                    }
                    Formula::Number(x) if x >= 1.0 && x.fract() == 0.0 => own.len().min(x as usize),
                    _ => {
                        return Err(format!(
                            "in {}, the power is the highest order of the interactions, and must be a whole number",
                            quoted(&text(formula))
                        ));
                    }
                };
                (1..order).try_fold(own.clone(), |lower, _| {
                    let mut terms = lower.clone();
                    for term in &own {
                        for joined in crossed(std::slice::from_ref(term), &lower)? {
                            terms.extend((!terms.contains(&joined)).then_some(joined));
                        }
                    }
                    Ok(terms)
                })
            }
            ("offset", ..) => Err("the offset comes from the key `effort`".into()),
            (.., Formula::Number(x)) => Err(format!("the number {x} is not a term")),
            _ => Ok(vec![Term { variables: vec![self.variable(formula)?], is_random: false }]),
        }
    }

    /// A smooth, which `by` multiplies by a variable. With `bs = "re"` it is a random intercept.
    fn smooth(&mut self, formula: &Formula) -> Result<Vec<Term>, String> {
        let arguments = Arguments::of(call(formula).1);
        let is_random = arguments.words("bs").is_ok_and(|kinds| kinds == ["re"]);
        if is_random && (arguments.named.len() > 1 || arguments.unnamed.is_empty()) {
            return Err(format!("write {} as a random intercept, `(1 | group)`", quoted(&text(formula))));
        }
        let parts = if is_random {
            arguments.unnamed
        } else {
            arguments.get("by").into_iter().chain([formula]).collect()
        };
        let variables =
            parts.into_iter().map(|part| self.variable(part)).collect::<Result<BTreeSet<_>, _>>()?;
        Ok(vec![Term { variables: variables.into_iter().collect(), is_random }])
    }

    /// The number of a variable, which is added if it is new.
    fn variable(&mut self, formula: &Formula) -> Result<usize, String> {
        making(formula).map_err(|cause| format!("in {}, {cause}", quoted(&text(formula))))?;
        // The year is a factor in any case.
        if within_factor(formula).is_some_and(|inner| is_same(inner, &self.variables[0])) {
            return Ok(0);
        } else if let Some(known) = self.variables.iter().position(|known| is_same(known, formula)) {
            return Ok(known);
        } else if sources(formula).contains(&key(&text(&self.variables[0]))) {
            return Err(format!(
                "the index can follow the year only as a factor, not within {}",
                quoted(&text(formula))
            ));
        }
        self.variables.push(formula.clone());
        Ok(self.variables.len() - 1)
    }
}
