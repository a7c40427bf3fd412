//! Builds curves from formulas.

use super::builder::Builder;
use crate::input::formula::{self, Formula};
use crate::input::{Place, quoted};
use crate::models::catch_at_age::curves::{Function, Operator};
use crate::models::catch_at_age::{Curve, CurveId};
use crate::words::suggestion;

/// Each function, with the arguments that it takes.
const FUNCTIONS: [(&str, &str); 9] = [
    ("exp", "x"),
    ("log", "x"),
    ("sqrt", "x"),
    ("plogis", "x"),
    ("pnorm", "x"),
    ("tanh", "x"),
    ("max", "a, b, .."),
    ("min", "a, b, .."),
    ("ifelse", "test, yes, no"),
];

impl Builder<'_> {
    pub(super) fn formula(&mut self, text: &str, place: &Place) -> Option<CurveId> {
        let formula = self.problems.keep(formula::parse(text).map_err(|cause| place.problem(cause)))?;
        self.term(&formula, place)
    }

    pub(super) fn function(&mut self, function: Function, x: CurveId) -> CurveId {
        self.push(Curve::Function(function, x), self.varies[x.0])
    }

    pub(super) fn arithmetic(&mut self, operator: Operator, a: CurveId, b: CurveId) -> CurveId {
        self.push(Curve::Arithmetic(operator, a, b), self.varies[a.0] || self.varies[b.0])
    }

    /// With a number on the left.
    pub(super) fn with_number(&mut self, operator: Operator, number: f64, b: CurveId) -> CurveId {
        let a = self.constant(number);
        self.arithmetic(operator, a, b)
    }

    /// a + (b - a) share.
    pub(super) fn between(&mut self, a: CurveId, b: CurveId, share: CurveId) -> CurveId {
        let gap = self.arithmetic(Operator::Subtract, b, a);
        let part = self.arithmetic(Operator::Multiply, gap, share);
        self.arithmetic(Operator::Add, a, part)
    }

    fn term(&mut self, formula: &Formula, place: &Place) -> Option<CurveId> {
        let (name, arguments) = match formula {
            Formula::Number(number) => return Some(self.constant(*number)),
            Formula::Name(name) => return self.named_curve(name, place),
            Formula::Call(name, arguments) => (name.as_str(), arguments),
        };
        let curves: Vec<_> = arguments.iter().map(|argument| self.term(argument, place)).collect();
        let curves: Vec<_> = curves.into_iter().collect::<Option<_>>()?;
        let is_order = |sign: &str| matches!(sign, "<" | "<=" | ">" | ">=");
        if is_order(name) && matches!(&arguments[0], Formula::Call(inner, _) if is_order(inner)) {
            self.problems.warn(place, "a chain such as `2 < age < 5` compares the 1 or 0 of its first test with the last number; write `2 < age & age < 5`");
        }
        Some(match (name, &curves[..]) {
            ("+", &[a, b]) => self.arithmetic(Operator::Add, a, b),
            ("-", &[a, b]) => self.arithmetic(Operator::Subtract, a, b),
            ("*", &[a, b]) => self.arithmetic(Operator::Multiply, a, b),
            ("/", &[a, b]) => self.arithmetic(Operator::Divide, a, b),
            ("<", &[a, b]) | (">", &[b, a]) => self.arithmetic(Operator::Less, a, b),
            ("<=", &[a, b]) | (">=", &[b, a]) => self.arithmetic(Operator::AtMost, a, b),
            ("==", &[a, b]) => self.arithmetic(Operator::Equal, a, b),
            ("!=", &[a, b]) => self.arithmetic(Operator::Unequal, a, b),
            ("&", &[a, b]) => self.arithmetic(Operator::And, a, b),
            ("|", &[a, b]) => self.arithmetic(Operator::Or, a, b),
            ("!", &[x]) => self.with_number(Operator::Equal, 0.0, x),
            ("^", &[a, b]) => match arguments[1] {
                // By multiplication, so that the base may be negative.
                Formula::Number(power @ 1.0..=16.0) if power.fract() == 0.0 => {
                    self.function(Function::WholePower(power as u8), a)
                }
                _ => self.arithmetic(Operator::Power, a, b),
            },
            ("-", &[x]) => self.with_number(Operator::Multiply, -1.0, x),
            ("exp", &[x]) => self.function(Function::Exp, x),
            ("log", &[x]) => self.function(Function::Log, x),
            ("sqrt", &[x]) => self.function(Function::Sqrt, x),
            ("plogis", &[x]) => self.function(Function::InverseLogit, x),
            ("tanh", &[x]) => self.function(Function::Tanh, x),
            ("pnorm", &[x]) => self.function(Function::NormalCdf, x),
            ("max" | "min", &[first, ref others @ ..]) if !others.is_empty() => {
                let operator = if name == "max" { Operator::Larger } else { Operator::Smaller };
                others.iter().fold(first, |so_far, &other| self.arithmetic(operator, so_far, other))
            }
            ("ifelse", &[test, yes, no]) => {
                self.push(Curve::IfElse { test, yes, no }, curves.iter().any(|curve| self.varies[curve.0]))
            }
            _ => {
                let cause = match FUNCTIONS.iter().find(|(known, _)| *known == name) {
                    Some((_, arguments)) => format!("write it as {name}({arguments})"),
                    None => format!(
                        "there is no function {}{}",
                        quoted(name),
                        suggestion(name, FUNCTIONS.map(|(name, _)| name))
                    ),
                };
                return self.problems.error(place, cause);
            }
        })
    }
}
