//! Numbers, truths and stretches of years, from their text.

pub(crate) fn finite(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|x: &f64| x.is_finite())
}

/// A number, or an infinity as YAML or R writes it.
pub(crate) fn number(text: &str) -> Option<f64> {
    text.trim().to_lowercase().replace(".inf", "inf").parse().ok()
}

/// True or false, also in the words of YAML 1.1, which R's yaml package writes.
pub(crate) fn truth(text: &str) -> Option<bool> {
    match text.to_lowercase().as_str() {
        "true" | "yes" | "on" => Some(true),
        "false" | "no" | "off" => Some(false),
        _ => None,
    }
}

/// Years, ages and counts. "1990.0" is whole.
pub(crate) fn whole(x: f64) -> Option<i32> {
    (x.fract() == 0.0 && x.abs() <= 1e9).then_some(x as i32)
}

/// Years or ages: `[1990, 1999]`, `1990-1999`, `1990`, or with an open end `1990-` or `-1999`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stretch {
    pub first: Option<i32>,
    pub last: Option<i32>,
}

impl Stretch {
    pub(crate) fn parse(text: &str) -> Option<Stretch> {
        let end = |text: &str| {
            if text.trim().is_empty() { Some(None) } else { finite(text).and_then(whole).map(Some) }
        };
        let (first, last) = text.split_once(['-', '\u{2013}']).unwrap_or((text, text));
        let stretch = Stretch { first: end(first)?, last: end(last)? };
        stretch.first.or(stretch.last).map(|_| stretch)
    }
}
