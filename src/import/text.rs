//! A file of another program, as lines of words.

use crate::input::scalars::finite;
use crate::input::{Place, Problem, limits, quoted, text};
use std::path::Path;

pub(crate) struct Text {
    pub place: Place,
    text: String,
}

/// Gives the file of a name, if there is one.
pub(crate) type Source<'a> = &'a dyn Fn(&str) -> Option<Result<Text, Problem>>;

/// A line that is not blank.
#[derive(Clone)]
pub(super) struct Line<'a> {
    pub place: Place,
    pub text: &'a str,
}

impl Text {
    pub(crate) fn new(bytes: &[u8], place: Place) -> Result<Text, Problem> {
        Ok(Text { text: text::decode(bytes, &place)?, place })
    }

    pub(crate) fn open(path: &Path) -> Result<Text, Problem> {
        let place = Place::whole(path.display());
        Text::new(
            &text::bytes(path, limits::TABLE_BYTES)
                .map_err(|cause| place.problem(format!("it cannot be read: {cause}")))?,
            place,
        )
    }

    /// The file of this name in a folder, whatever the case of its letters.
    pub(crate) fn find(folder: &Path, name: &str) -> Option<Result<Text, Problem>> {
        let alike = || {
            folder
                .read_dir()
                .ok()?
                .flatten()
                .find(|entry| entry.file_name().eq_ignore_ascii_case(name))
                .map(|entry| entry.path())
        };
        Some(folder.join(name)).filter(|path| path.exists()).or_else(alike).map(|path| Text::open(&path))
    }

    pub(super) fn lines(&self) -> impl Iterator<Item = Line<'_>> + Clone {
        self.text
            .lines()
            .zip(1..)
            .map(|(text, line)| Line { place: self.place.line(line), text: text.trim() })
            .filter(|line| !line.text.is_empty())
    }

    /// Says that the file ends too soon.
    pub(super) fn lacks(&self, what: &str) -> Problem {
        self.place.line(self.text.lines().count()).problem(format!("the file ends before {what}"))
    }
}

impl<'a> Line<'a> {
    /// The words before any `#`.
    pub(super) fn words(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.text.split('#').next().unwrap_or_default().split_whitespace()
    }

    /// NaN for `NA`.
    pub(super) fn number(&self, word: &str, what: &str) -> Result<f64, Problem> {
        let found = if matches!(word, "NA" | "NaN") { Some(f64::NAN) } else { finite(word) };
        found.ok_or_else(|| {
            self.place.problem(format!("{} is not a number; this should be {what}", quoted(word)))
        })
    }

    /// Its first `count` numbers.
    pub(super) fn numbers(&self, count: usize, what: &str) -> Result<Vec<f64>, Problem> {
        let found: Vec<f64> =
            self.words().take(count).map(|word| self.number(word, what)).collect::<Result<_, _>>()?;
        let short = || {
            self.place.problem(format!(
                "this line should hold {what}, which is {count} numbers, but has {}",
                found.len()
            ))
        };
        if found.len() == count { Ok(found) } else { Err(short()) }
    }
}

/// A whole number within a range.
pub(super) fn whole(
    value: f64,
    range: std::ops::RangeInclusive<i32>,
    place: &Place,
    what: &str,
) -> Result<i32, Problem> {
    let fits = value.fract() == 0.0 && (f64::from(*range.start())..=f64::from(*range.end())).contains(&value);
    if fits {
        Ok(value as i32)
    } else {
        Err(place.problem(format!(
            "{what} must be a whole number from {} to {}, not {value}",
            range.start(),
            range.end()
        )))
    }
}
