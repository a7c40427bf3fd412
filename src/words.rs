//! Counts and lists of years, as messages give them.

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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_and_runs() {
        assert_eq!([0, 1, 11].map(|n| count(n, "year")), ["0 years", "1 year", "11 years"]);
        assert_eq!(years([1995, 1991, 1990, 1992, 1991]), "1990-1992, 1995");
    }
}
