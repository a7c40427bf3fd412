//! Counts, lists, numbers and names, as messages give them.

use std::fmt::Display;

/// "1 year" or "3 years". The noun must take a plain s.
pub(crate) fn count(count: impl Display, noun: &str) -> String {
    let count = count.to_string();
    format!("{count} {noun}{}", if count == "1" { "" } else { "s" })
}

/// Years or ages in order, with runs as ranges: "1990-1992, 1995".
pub(crate) fn years(years: impl IntoIterator<Item = i32>) -> String {
    let years = Vec::from_iter(std::collections::BTreeSet::from_iter(years));
    let runs = years.chunk_by(|a, b| a + 1 == *b).map(|run| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    });
    runs.collect::<Vec<_>>().join(", ")
}

/// A sentence as it goes on from an opening phrase. A name in capitals stays as it is.
pub(crate) fn within_sentence(sentence: &str) -> String {
    let mut letters = sentence.chars();
    match (letters.next(), letters.clone().next()) {
        (Some(first), Some(second)) if !second.is_uppercase() => {
            first.to_lowercase().chain(letters).collect()
        }
        _ => sentence.into(),
    }
}

/// The end of a message about an unknown name: the nearest known one, or the few that there are.
pub(crate) fn suggestion<S: AsRef<str>>(unknown: &str, known: impl IntoIterator<Item = S>) -> String {
    let known: Vec<String> = known.into_iter().map(|name| name.as_ref().to_string()).collect();
    let unknown: String = unknown.to_lowercase().chars().take(100).collect();
    let likeness = |name: &String| {
        strsim::jaro_winkler(&unknown, &name.to_lowercase().chars().take(100).collect::<String>())
    };
    let Some(nearest) = known.iter().rev().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) else {
        return "; there are none".into();
    };
    match likeness(nearest) {
        0.8.. => format!("; did you mean `{nearest}`?"),
        _ if known.len() <= 20 => format!("; the nearest is `{nearest}`, of: {}", known.join(", ")),
        _ => format!("; the nearest is `{nearest}`"),
    }
}

/// A number for reading: so many significant digits, or all of its whole part.
pub(crate) fn significant(x: f64, digits: usize) -> String {
    match x.abs() {
        _ if x.is_nan() => "-".into(),
        0.0 => "0".into(),
        1e-4..1e10 => {
            // From the rounded number, so that 9.9996 gives 10.00.
            let exponent: i32 =
                format!("{x:.*e}", digits - 1).rsplit('e').next().and_then(|e| e.parse().ok()).unwrap_or(0);
            format!("{x:.*}", (digits as i32 - 1 - exponent).max(0) as usize)
        }
        _ => format!("{x:.*e}", digits - 1),
    }
}

/// Text without the control characters that a terminal would act on.
pub(crate) fn plain(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n', " ")
}

/// Up to a dozen items, and a count of the rest.
pub(crate) fn listed(items: impl ExactSizeIterator<Item = String>) -> String {
    let rest = items.len().saturating_sub(12);
    let shown = items.take(12).collect::<Vec<_>>().join(", ");
    if rest > 0 { format!("{shown} and {rest} more (see fit.json)") } else { shown }
}

/// The text as one word of a POSIX shell, whatever it holds.
pub(crate) fn shell_word(text: &str) -> String {
    let is_safe =
        !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || "_-./=:,+@%".contains(c));
    if is_safe { text.into() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

/// `a`, `a and b`, or `a, b and c`.
pub(crate) fn all_of(items: impl IntoIterator<Item = impl Display>) -> String {
    let mut items = Vec::from_iter(items.into_iter().map(|item| item.to_string()));
    let last = items.pop().unwrap_or_default();
    if items.is_empty() { last } else { format!("{} and {last}", items.join(", ")) }
}

/// A share in whole percent. One that only rounds to none, a half or all is told apart from those.
pub(crate) fn percent(share: f64) -> String {
    match (100.0 * share).round() {
        0.0 if share > 0.0 => "under 1%".into(),
        100.0 if share < 1.0 => "over 99%".into(),
        50.0 if share > 0.5 => "just over 50%".into(),
        50.0 if share < 0.5 => "just under 50%".into(),
        whole => format!("{whole}%"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_and_runs() {
        assert_eq!([0, 1, 11].map(|n| count(n, "year")), ["0 years", "1 year", "11 years"]);
        assert_eq!(years([1995, 1991, 1990, 1992, 1991]), "1990-1992, 1995");
    }
}
