//! Labels: when two spellings of a number are one label, and when `NA` is a name.

use super::record::{Cell, Record};
use crate::input::scalars::truth;
use std::collections::{BTreeSet, HashMap};

/// The words in the name of a column of countries.
const COUNTRIES: [&str; 9] =
    ["country", "flag", "nation", "nationality", "iso", "iso2", "iso2c", "pays", "pais"];

/// A label without regard to case or a final stop.
pub(crate) fn loosely(label: &str) -> String {
    label.trim_end_matches('.').to_lowercase()
}

/// A label without a fraction of zeros: programs that keep whole numbers as decimals write 1 as `1.0`.
pub(crate) fn without_zero_fraction(label: &str) -> &str {
    let is_whole = |whole: &str| whole.trim_start_matches('-').bytes().all(|byte| byte.is_ascii_digit());
    match label.split_once(['.', ',']) {
        Some((whole, "0" | "00")) if !whole.is_empty() && is_whole(whole) => whole,
        _ => label,
    }
}

/// The ways in which a column writes each of its numbers, and true and false.
pub(crate) struct Spellings {
    by_number: HashMap<u64, BTreeSet<Box<str>>>,
    pub truths: BTreeSet<Box<str>>,
    /// All numbers have one count of digits or of decimals, as a fixed format writes them.
    pub is_formatted: bool,
}

impl Spellings {
    pub(crate) fn new(records: &[Record], column: usize) -> Spellings {
        let mut by_number = HashMap::<u64, BTreeSet<Box<str>>>::new();
        for cell in records.iter().map(|record| &record.cells[column]) {
            if let Some(own) =
                cell.number.map(|number| by_number.entry((number + 0.0).to_bits()).or_default())
                && !own.contains(&cell.text)
            {
                own.insert(cell.text.clone());
            }
        }
        let format = |text: &str| match text.rsplit_once(['.', ',']) {
            _ if text.contains(['e', 'E']) => None,
            Some((_, decimals)) => Some((true, decimals.len())),
            None => Some((false, text.len())),
        };
        let formats: BTreeSet<_> = by_number.values().flatten().map(|text| format(text)).collect();
        let texts = records.iter().map(|record| &record.cells[column].text);
        let truths = texts.filter(|text| truth(text).is_some()).cloned().collect();
        Spellings { by_number, truths, is_formatted: formats.len() == 1 && !formats.contains(&None) }
    }

    pub(crate) fn of(&self, number: f64) -> impl Iterator<Item = &str> {
        self.by_number.get(&(number + 0.0).to_bits()).into_iter().flatten().map(|text| &**text)
    }
}

/// What `NA` means in a column.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Na {
    Missing,
    /// A label where it is in quotes, which is how R tells the text from a missing value.
    LabelIfQuoted,
    /// Namibia, among two-letter codes in a column named for countries.
    Country,
}

impl Na {
    pub(crate) fn in_column(records: &[Record], column: usize, key: &str) -> Na {
        let cells = || records.iter().map(|record| &record.cells[column]);
        let labels = || cells().filter(|cell| !cell.is_blank());
        let is_code =
            |cell: &Cell| cell.text.len() == 2 && cell.text.bytes().all(|byte| byte.is_ascii_uppercase());
        // A program that quotes every cell says nothing by quoting NA.
        let quotes_tell = || {
            let mut all = records.iter().flat_map(|record| &record.cells);
            all.any(|cell| cell.number.is_some() && !cell.is_quoted)
        };
        match () {
            () if !cells().any(|cell| &*cell.text == "NA") || labels().next().is_none() => Na::Missing,
            () if labels().all(|cell| cell.is_quoted && cell.number.is_none()) && quotes_tell() => {
                Na::LabelIfQuoted
            }
            () if key.split('_').any(|word| COUNTRIES.contains(&word)) && labels().all(is_code) => {
                Na::Country
            }
            () => Na::Missing,
        }
    }

    pub(crate) fn is_label(self, cell: &Cell) -> bool {
        (self == Na::Country || (self == Na::LabelIfQuoted && cell.is_quoted)) && &*cell.text == "NA"
    }
}
