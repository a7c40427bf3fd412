//! The ways that a command can end, and their exit statuses.

use super::console::Console;
use crate::input::{Problem, Problems};
use crate::report::WriteError;
use std::process::ExitCode;

pub(crate) enum Failure {
    /// Status 2.
    Input(Problems),
    /// Status 3. The results are written, and say so.
    NotConverged(String),
    /// Status 1.
    Other(String),
}

pub(super) type Outcome<T = ()> = Result<T, Failure>;

impl From<Problems> for Failure {
    fn from(problems: Problems) -> Self {
        Failure::Input(problems)
    }
}

impl From<Problem> for Failure {
    fn from(problem: Problem) -> Self {
        Failure::Input(problem.into())
    }
}

impl From<WriteError> for Failure {
    fn from(error: WriteError) -> Self {
        Failure::Other(error.to_string())
    }
}

pub(super) fn exit_code(outcome: Outcome, console: Console) -> ExitCode {
    let (status, messages) = match outcome {
        Ok(()) => (0, Vec::new()),
        Err(Failure::Other(message)) => (1, vec![message]),
        Err(Failure::Input(problems)) => {
            let more = (problems.unlisted > 0).then(|| format!("and {} more", problems.unlisted));
            (2, problems.errors.iter().map(Problem::to_string).chain(more).collect())
        }
        Err(Failure::NotConverged(message)) => (3, vec![message]),
    };
    let lost = console.lost_output();
    messages.iter().chain(lost).for_each(|message| console.error(message));
    ExitCode::from(if status == 0 && lost.is_some() { 1 } else { status })
}
