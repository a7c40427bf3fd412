//! A Stock Synthesis file, as a stream of words whose line breaks mean nothing.

use crate::import::Text;
use crate::import::text::whole;
use crate::input::scalars::finite;
use crate::input::{Place, Problem, Problems, quoted};
use std::fmt::Display;
use std::ops::RangeInclusive;

pub(super) type Found<T> = Result<T, Problem>;

/// Any year, and any code or count.
pub(super) const ANY: RangeInclusive<i32> = -100_000..=100_000;

pub(super) struct Words<'a> {
    text: &'a Text,
    /// Each with its line.
    words: Vec<(usize, &'a str)>,
    next: usize,
    pub problems: &'a mut Problems,
}

/// Some numbers that belong together, with the line that they start on.
#[derive(Clone)]
pub(super) struct Row {
    pub place: Place,
    pub cells: Vec<f64>,
}

impl Row {
    pub(super) fn whole(&self, cell: usize, range: RangeInclusive<i32>, what: &str) -> Found<i32> {
        whole(self.cells[cell], range, &self.place, what)
    }

    /// The position of one of so many fleets.
    pub(super) fn fleet(&self, cell: usize, count: usize) -> Found<usize> {
        Ok(self.whole(cell, 1..=count as i32, "the fleet")? as usize - 1)
    }
}

pub(super) fn refuse(problems: &mut Problems, place: &Place, what: impl Display) {
    problems.error::<()>(place, format!("not supported: {what}"));
}

impl<'a> Words<'a> {
    pub(super) fn new(text: &'a Text, problems: &'a mut Problems) -> Self {
        Words {
            text,
            words: text
                .lines()
                .flat_map(|line| line.words().map(move |word| (line.place.line, word)))
                .collect(),
            next: 0,
            problems,
        }
    }

    /// An option that is not supported can change the layout of what follows, so a later fault may only be its echo.
    pub(super) fn read<T>(
        text: Found<Text>,
        problems: &mut Problems,
        read: impl FnOnce(&mut Words) -> Found<T>,
    ) -> Option<T> {
        let text = problems.keep(text)?;
        match read(&mut Words::new(&text, problems)) {
            Err(problem) if !problems.errors.is_empty() => problems.error(
                &problem.place,
                format!("reading stops here, perhaps because of what is not supported: {}", problem.cause),
            ),
            found => problems.keep(found),
        }
    }

    /// That of the last word read.
    pub(super) fn place(&self) -> Place {
        self.text.place.line(self.words.get(self.next.saturating_sub(1)).map_or(0, |word| word.0))
    }

    pub(super) fn left(&self) -> usize {
        self.words.len() - self.next
    }

    pub(super) fn word(&mut self, what: &str) -> Found<&'a str> {
        let word = self.words.get(self.next).ok_or_else(|| self.text.lacks(what))?.1;
        self.next += 1;
        Ok(word)
    }

    pub(super) fn number(&mut self, what: &str) -> Found<f64> {
        let word = self.word(what)?;
        finite(word).ok_or_else(|| {
            self.place().problem(format!("{} is not a number; this should be {what}", quoted(word)))
        })
    }

    pub(super) fn whole(&mut self, range: RangeInclusive<i32>, what: &str) -> Found<i32> {
        whole(self.number(what)?, range, &self.place(), what)
    }

    pub(super) fn count(&mut self, most: usize, what: &str) -> Found<usize> {
        Ok(self.whole(0..=most as i32, what)? as usize)
    }

    pub(super) fn flag(&mut self, what: &str) -> Found<bool> {
        Ok(self.whole(ANY, what)? > 0)
    }

    pub(super) fn row(&mut self, width: usize, what: &str) -> Found<Row> {
        let place = self.text.place.line(self.words.get(self.next).map_or(0, |word| word.0));
        Ok(Row { place, cells: (0..width).map(|_| self.number(what)).collect::<Found<_>>()? })
    }

    pub(super) fn skip(&mut self, count: usize, what: &str) -> Found<()> {
        self.row(count, what).map(drop)
    }

    /// Rows up to one of the same width that starts with -9999.
    pub(super) fn list(&mut self, width: usize, what: &str) -> Found<Vec<Row>> {
        let mut rows = Vec::new();
        loop {
            match self.row(width, what)? {
                row if row.cells[0] == -9999.0 => return Ok(rows),
                row => rows.push(row),
            }
        }
    }

    /// A code, which is refused unless it is one of these. Reading goes on.
    pub(super) fn only(&mut self, allowed: &[i32], what: &str) -> Found<i32> {
        let code = self.whole(ANY, what)?;
        self.check(&self.place(), code.into(), allowed, what);
        Ok(code)
    }

    pub(super) fn check(&mut self, place: &Place, code: f64, allowed: &[i32], what: impl Display) {
        if allowed.iter().all(|&own| f64::from(own) != code) {
            let allowed = Vec::from_iter(allowed.iter().map(i32::to_string)).join(", ");
            refuse(self.problems, place, format_args!("{what} is {code}; supported: {allowed}"));
        }
    }

    pub(super) fn require(&mut self, holds: bool, place: &Place, refused: impl Display) {
        if !holds {
            refuse(self.problems, place, refused);
        }
    }

    /// A setting of the forecast alone, at the last word read.
    pub(super) fn drop_if(&mut self, is_set: bool, what: &str) {
        if is_set {
            self.problems.warn(&self.place(), format!("the advice does not carry over {what}"));
        }
    }
}
