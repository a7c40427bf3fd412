//! What is wrong with a user's input, and where.

use super::limits;
use std::fmt::{self, Display};
use std::sync::Arc;

/// A line of a file, or an option of the command.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Place {
    pub source: Arc<str>,
    /// From 1; 0 for the source as a whole.
    pub line: usize,
}

impl Place {
    pub(crate) fn whole(source: impl Display) -> Place {
        Place { source: source.to_string().into(), line: 0 }
    }

    pub(crate) fn line(&self, line: usize) -> Place {
        Place { source: self.source.clone(), line }
    }

    pub(crate) fn problem(&self, cause: impl Display) -> Problem {
        Problem { place: self.clone(), cause: cause.to_string() }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Problem {
    pub place: Place,
    pub cause: String,
}

impl Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.place.line {
            0 => write!(f, "{}: {}", self.place.source, self.cause),
            line => write!(f, "{}:{line}: {}", self.place.source, self.cause),
        }
    }
}

/// Everything found so far, so that one run can list it all.
#[derive(Debug, Default)]
pub(crate) struct Problems {
    pub errors: Vec<Problem>,
    pub warnings: Vec<Problem>,
    /// Errors past the limit of those listed.
    pub unlisted: usize,
}

impl Problems {
    /// Notes an error. The `None` is for the caller to return.
    pub(crate) fn error<T>(&mut self, place: &Place, cause: impl Display) -> Option<T> {
        self.keep(Err(place.problem(cause)))
    }

    pub(crate) fn keep<T>(&mut self, result: Result<T, Problem>) -> Option<T> {
        let problem = match result {
            Ok(value) => return Some(value),
            Err(problem) => problem,
        };
        if self.errors.len() >= limits::PROBLEMS {
            self.unlisted += 1;
        } else if !self.errors.contains(&problem) {
            self.errors.push(problem);
        }
        None
    }

    /// Notes an error unless the condition holds.
    pub(crate) fn require(&mut self, holds: bool, place: &Place, cause: impl Display) -> Option<()> {
        if holds { Some(()) } else { self.error(place, cause) }
    }

    pub(crate) fn warn(&mut self, place: &Place, cause: impl Display) {
        let problem = place.problem(cause);
        if self.warnings.len() < limits::PROBLEMS && !self.warnings.contains(&problem) {
            self.warnings.push(problem);
        }
    }

    /// The value and the warnings, unless there was an error.
    pub(crate) fn finish<T>(self, value: Option<T>) -> Result<(T, Vec<Problem>), Problems> {
        match value {
            Some(value) if self.errors.is_empty() => Ok((value, self.warnings)),
            _ => Err(self),
        }
    }
}

impl From<Problem> for Problems {
    fn from(problem: Problem) -> Self {
        Problems { errors: vec![problem], ..Problems::default() }
    }
}

impl Display for Problems {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let lines: Vec<String> = self.errors.iter().map(Problem::to_string).collect();
        f.write_str(&lines.join("; "))
    }
}

/// A user's text in a message: quoted, on one line, and cut short if long.
pub(crate) fn quoted(text: &str) -> String {
    let shown: String = text.chars().take(80).map(|c| if c.is_control() { ' ' } else { c }).collect();
    format!("`{shown}{}`", if text.chars().nth(80).is_some() { ".." } else { "" })
}
