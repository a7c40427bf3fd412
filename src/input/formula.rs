//! Arithmetic as R writes it, such as `0.5 * maturity * weight^1.7`.

use super::{limits, quoted};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Formula {
    Number(f64),
    Name(String),
    /// A function, or an operator under its sign. A leading `-` or `!` has one argument. Among terms,
    /// `=` joins an argument's name to its value, and `"` holds a quoted word as a name.
    Call(String, Vec<Formula>),
}

pub(crate) fn parse(text: &str) -> Result<Formula, String> {
    read(text, false)
}

/// The terms of a regression, whose arguments may have names and be quoted words, as in `s(x, bs = "cc")`.
pub(crate) fn parse_terms(text: &str) -> Result<Formula, String> {
    read(text, true)
}

fn read(text: &str, has_names: bool) -> Result<Formula, String> {
    if text.len() > limits::FORMULA_CHARACTERS {
        return Err(format!("a formula is limited to {} characters", limits::FORMULA_CHARACTERS));
    }
    let mut parser = Parser { rest: text, has_names };
    let formula = parser.expression(0, 0).and_then(|formula| match parser.rest.trim() {
        "" => Ok(formula),
        _ => Err(parser.expected("an operator")),
    });
    formula.map_err(|cause| format!("in the formula {}: {cause}", quoted(text)))
}

struct Parser<'a> {
    rest: &'a str,
    has_names: bool,
}

/// Each operator as it is written, the sign that it stands for, and how tightly it binds. A sign
/// comes before any shorter one that it starts with.
const OPERATORS: [(&str, &str, u8); 17] = [
    ("||", "|", 0),
    ("|", "|", 0),
    ("&&", "&", 1),
    ("&", "&", 1),
    ("==", "==", COMPARISON),
    ("!=", "!=", COMPARISON),
    ("<=", "<=", COMPARISON),
    (">=", ">=", COMPARISON),
    ("<", "<", COMPARISON),
    (">", ">", COMPARISON),
    ("+", "+", 3),
    ("-", "-", 3),
    ("**", "^", 6),
    ("*", "*", 4),
    ("/", "/", 4),
    (":", ":", SIGN),
    ("^", "^", 6),
];
/// `!` takes in a whole comparison, and stops at `&` or `|`.
const COMPARISON: u8 = 2;
/// A sign in front binds tighter than `*`, and looser than `^`.
const SIGN: u8 = 5;

impl Parser<'_> {
    fn eat(&mut self, token: &str) -> bool {
        self.rest.trim_start().strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn expected(&self, what: &str) -> String {
        match self.rest.trim() {
            "" => format!("{what} is missing at the end"),
            rest if rest.starts_with('=') => format!(
                "{what} is missing before {}; equality is tested by `==`{}",
                quoted(rest),
                if self.has_names { "" } else { ", and arguments have no names" }
            ),
            rest => format!("{what} is missing before {}", quoted(rest)),
        }
    }

    /// Precedence climbing, over the operators that bind at least as tightly as `weakest`.
    fn expression(&mut self, weakest: u8, mut depth: usize) -> Result<Formula, String> {
        let mut left = self.operand(depth)?;
        loop {
            let next = OPERATORS.iter().find(|(written, ..)| self.rest.trim_start().starts_with(written));
            let Some(&(written, sign, strength)) = next.filter(|(.., strength)| *strength >= weakest) else {
                return Ok(left);
            };
            self.eat(written);
            depth += 1;
            let right = self.expression(if sign == "^" { SIGN } else { strength + 1 }, depth)?;
            left = Formula::Call(sign.into(), vec![left, right]);
        }
    }

    fn operand(&mut self, depth: usize) -> Result<Formula, String> {
        if depth > limits::NESTING {
            return Err(format!("it nests deeper than the limit of {} operations", limits::NESTING));
        }
        if self.eat("-") {
            return Ok(Formula::Call("-".into(), vec![self.expression(SIGN, depth + 1)?]));
        }
        if self.eat("!") {
            return Ok(Formula::Call("!".into(), vec![self.expression(COMPARISON, depth + 1)?]));
        }
        if self.eat("+") {
            return self.expression(SIGN, depth + 1);
        }
        if self.eat("(") {
            let inner = self.expression(0, depth + 1)?;
            return if self.eat(")") { Ok(inner) } else { Err(self.expected("`)`")) };
        }
        if let Some(mark) = ["\"", "'"].into_iter().find(|mark| self.has_names && self.eat(mark)) {
            let (word, rest) = self.rest.split_once(mark).ok_or("a quotation mark is not closed")?;
            self.rest = rest;
            return Ok(Formula::Call("\"".into(), vec![Formula::Name(word.into())]));
        }
        let word = self.word()?;
        if word.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            return super::scalars::finite(&word)
                .map(Formula::Number)
                .ok_or_else(|| format!("{} is not a number", quoted(&word)));
        }
        if !self.eat("(") {
            return Ok(Formula::Name(word));
        }
        let mut arguments = vec![self.argument(depth + 1)?];
        while self.eat(",") {
            arguments.push(self.argument(depth + if self.has_names { 1 } else { arguments.len() })?);
        }
        if self.eat(")") { Ok(Formula::Call(word, arguments)) } else { Err(self.expected("`,` or `)`")) }
    }

    fn argument(&mut self, depth: usize) -> Result<Formula, String> {
        match self.expression(0, depth)? {
            name @ Formula::Name(_) if self.has_names && self.eat("=") => {
                Ok(Formula::Call("=".into(), vec![name, self.expression(0, depth + 1)?]))
            }
            value => Ok(value),
        }
    }

    /// A name or a number, with the sign of a number's exponent.
    fn word(&mut self) -> Result<String, String> {
        let text = self.rest.trim_start();
        let numeric = text.starts_with(|c: char| c.is_ascii_digit() || c == '.');
        let ends = |&(at, c): &(usize, char)| {
            let exponent_sign = numeric && (c == '-' || c == '+') && text[..at].ends_with(['e', 'E']);
            !(c.is_alphanumeric() || c == '_' || c == '.' || exponent_sign)
        };
        let (word, rest) = text.split_at(text.char_indices().find(ends).map_or(text.len(), |(at, _)| at));
        if word.is_empty() {
            return Err(self.expected("a number or a name"));
        }
        self.rest = rest;
        Ok(word.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn precedence_is_that_of_r() {
        let same = [
            ("1 + 2 * a ^ b ^ 2", "1 + (2 * (a ^ (b ^ 2)))"),
            ("-a^2 * b", "(-(a^2)) * b"),
            ("a - b - c / d / e", "(a - b) - ((c / d) / e)"),
            ("a^-1 * 2", "(a^(-1)) * 2"),
            ("f(a<=1e-3-b, 2)", "f(a <= (0.001 - b), 2.0)"),
            ("a | b & c == d + 1", "a | (b & (c == (d + 1)))"),
            ("!a != b && !c || d", "((!(a != b)) & (!c)) | d"),
            ("-a ** -b * c", "(-(a ^ (-b))) * c"),
            ("1 | a:b / c", "1 | ((a:b) / c)"),
        ];
        for (plain, bracketed) in same {
            assert_eq!(parse(plain).unwrap(), parse(bracketed).unwrap());
        }
    }

    #[test]
    fn a_slip_is_pointed_at() {
        assert!(parse("2 weight").unwrap_err().ends_with("an operator is missing before `weight`"));
        assert!(parse("ifelse(age = 1, 0, 1)").unwrap_err().contains("equality is tested by `==`"));
        assert!(parse("exp(1").unwrap_err().ends_with("`,` or `)` is missing at the end"));
        assert!(parse(&"(".repeat(500)).unwrap_err().contains("limit"));
    }
}
