//! All that one step gives.

use super::{Failure, Outcome, Table};
use crate::engine::{Draws, Fit};
use serde_json::Value as Json;
use std::sync::Arc;

/// Something that a study has to tell while it works.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Event {
    /// A paragraph or a table of results, laid out for a terminal.
    Text(String),
    /// What is being done.
    Note(String),
    /// A reason to doubt the input or the results.
    Warning(String),
    /// How far a task has come. It starts with `done` at 0.
    #[non_exhaustive]
    Progress {
        /// What is being counted.
        task: String,
        /// How many are finished.
        done: usize,
        /// How many there are, at most.
        total: usize,
    },
}

/// The catch that has a given probability of overfishing in one year.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct CatchLimit {
    /// The probability of overfishing, P*.
    pub probability: f64,
    /// The year of the catch.
    pub year: i32,
    /// The catch, in the unit of the advice: the ABC.
    pub catch: f64,
    /// The Monte Carlo standard error of the catch, if the method gives one.
    pub mc_se: Option<f64>,
    /// The overfishing limit, if the method gives one.
    pub ofl: Option<f64>,
}

#[derive(Clone)]
pub(crate) enum Content {
    Table(Table),
    Bytes(Vec<u8>),
}

/// What later steps build on.
#[derive(Clone, Default)]
pub(crate) enum State {
    #[default]
    None,
    Fit(Arc<Fit>),
    Draws(Arc<Draws>),
}

impl State {
    pub(crate) fn fit(&self) -> Option<&Arc<Fit>> {
        if let State::Fit(fit) = self { Some(fit) } else { None }
    }

    pub(crate) fn draws(&self) -> Option<&Arc<Draws>> {
        if let State::Draws(draws) = self { Some(draws) } else { None }
    }
}

#[derive(Clone, Default)]
pub(crate) struct Output {
    /// The step's own keys in `STEP.json`.
    pub summary: Json,
    pub files: Vec<(String, Content)>,
    /// What to tell once the files are safe.
    pub messages: Vec<Event>,
    /// Why the results may not be relied on.
    pub failure: Option<Failure>,
    /// The seed that made it, where that is not the run's.
    pub seed: Option<u64>,
    pub state: State,
    pub catch_limits: Vec<CatchLimit>,
}

impl Output {
    /// The output of a fit or of chains, before it has any files.
    pub(crate) fn of(state: State, converged: bool) -> Output {
        let cause = match state {
            State::Draws(_) => "the chains did not converge; their results are written, and say so",
            _ => "the fit did not converge; its results are written, and say so",
        };
        Output {
            state,
            failure: (!converged).then(|| Failure::NotConverged(cause.into())),
            ..Output::default()
        }
    }

    pub(crate) fn file(&mut self, name: impl Into<String>, content: impl Into<Vec<u8>>) {
        self.files.push((name.into(), Content::Bytes(content.into())));
    }

    /// Adds a table, which a result folder holds as `NAME.csv`.
    pub(crate) fn table(&mut self, name: &str, table: impl Into<Table>) {
        self.files.push((format!("{name}.csv"), Content::Table(table.into())));
    }

    pub(crate) fn tables(&self) -> impl Iterator<Item = (&str, &Table)> {
        self.files.iter().filter_map(|(name, content)| match content {
            Content::Table(table) => Some((name.strip_suffix(".csv")?, table)),
            Content::Bytes(_) => None,
        })
    }

    pub(crate) fn say(&mut self, text: impl ToString) {
        self.messages.push(Event::Text(text.to_string()));
    }

    pub(crate) fn note(&mut self, text: impl Into<String>) {
        self.messages.push(Event::Note(text.into()));
    }

    pub(crate) fn warn(&mut self, warnings: impl IntoIterator<Item = String>) {
        self.messages.extend(warnings.into_iter().map(Event::Warning));
    }

    /// Adds a step's warnings to its summary, and to what is told.
    pub(crate) fn conclude(mut self, warnings: Vec<String>) -> Outcome<Output> {
        self.summary["warnings"] = warnings.clone().into();
        self.warn(warnings);
        Ok(self)
    }

    pub(crate) fn outcome(&self) -> Outcome {
        self.failure.clone().map_or(Ok(()), Err)
    }
}
