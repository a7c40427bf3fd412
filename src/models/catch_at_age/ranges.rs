//! The range that its meaning gives each value. It must hold at the start, at the estimates and in each trial.

use super::curves::Curves;
use super::{CurveId, Span};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Allowed {
    Positive,
    NonNegative,
    /// Above 0 and at most 1.
    Share,
    /// Of a Beverton-Holt curve.
    Steepness,
    Sigma,
    Correlation,
    /// From 0 to 1.
    Fraction,
    /// 0 or more, but for what the joins of a double normal can overshoot by.
    Selectivity,
}

impl Allowed {
    pub(crate) fn holds(self, x: f64) -> bool {
        x.is_finite()
            && match self {
                Allowed::Positive => x > 0.0,
                Allowed::NonNegative => x >= 0.0,
                Allowed::Share => x > 0.0 && x <= 1.0,
                Allowed::Steepness => x > 0.2 && x <= 1.0,
                Allowed::Sigma => x > 0.0 && x < 10.0,
                Allowed::Correlation => x.abs() < 1.0,
                Allowed::Fraction => (0.0..=1.0).contains(&x),
                Allowed::Selectivity => x > -1e-3,
            }
    }

    fn in_words(self) -> &'static str {
        match self {
            Allowed::Positive => "above 0",
            Allowed::NonNegative | Allowed::Selectivity => "0 or more",
            Allowed::Share => "a share above 0 and at most 1",
            Allowed::Steepness => "above 0.2 and at most 1",
            Allowed::Sigma => "above 0 and under 10",
            Allowed::Correlation => "between -1 and 1",
            Allowed::Fraction => "from 0 to 1",
        }
    }

    /// The bounds of an estimate that starts here. They stop just short of an end that is not allowed.
    pub(crate) fn bounds(self, start: f64) -> [f64; 2] {
        let tiny = 1e-6 * start;
        let [lower, upper] = match self {
            Allowed::Positive => [tiny, f64::INFINITY],
            Allowed::NonNegative | Allowed::Selectivity => [0.0, f64::INFINITY],
            Allowed::Share => [tiny, 1.0],
            Allowed::Steepness => [0.2001, 1.0],
            Allowed::Sigma => [tiny, 9.999],
            Allowed::Correlation => [-0.9999, 0.9999],
            Allowed::Fraction => [0.0, 1.0],
        };
        [lower.min(start), upper.max(start)]
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Range {
    pub curve: CurveId,
    /// What the curve is, for a message.
    pub what: &'static str,
    pub allowed: Allowed,
}

impl Range {
    /// In words, the first value that is out of this range.
    pub(crate) fn breach(&self, years: Span, ages: Span, curves: &Curves<f64>) -> Option<String> {
        let (year, values, age) = curves.block_starts(self.curve).find_map(|year| {
            let values = curves.in_year(self.curve, year);
            values.iter().position(|&value| !self.allowed.holds(value)).map(|age| (year, values, age))
        })?;
        let varies = values.iter().any(|value| value.to_bits() != values[0].to_bits());
        let len = curves.of_sex(self.curve, year, 0).len().max(curves.of_sex(self.curve, year, 1).len());
        let at = match len {
            _ if !varies || len == 1 => String::new(),
            _ if len == ages.len() => format!(" at age {}", ages.at(age % len)),
            _ => format!(" in length class {}", age % len + 1),
        };
        let when =
            if curves.is_yearly(self.curve) { format!(" in {}", years.at(year)) } else { String::new() };
        Some(format!(
            "{} is {}{at}{when}, but must be {}",
            self.what,
            values[age] as f32,
            self.allowed.in_words()
        ))
    }
}
