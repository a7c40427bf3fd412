//! The ways in which a step can fail.

use crate::input::{Problem, Problems};

/// Why a step gave no results, or none to rely on.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Failure {
    /// The input is at fault. Each message has the file, the line and the cause.
    #[error("{}", .0.join("\n"))]
    Input(Vec<String>),
    /// A fit or a chain did not converge. Its results are kept, and say so.
    #[error("{0}")]
    NotConverged(String),
    /// The caller stopped the work. Nothing of the step is kept, but for the finished trials in a folder.
    #[error("the work was cancelled")]
    Cancelled,
    /// Anything else, such as a full disk.
    #[error("{0}")]
    Other(String),
}

pub(crate) type Outcome<T = ()> = Result<T, Failure>;

impl From<Problems> for Failure {
    fn from(problems: Problems) -> Self {
        let more = (problems.unlisted > 0).then(|| format!("and {} more", problems.unlisted));
        Failure::Input(problems.errors.iter().map(Problem::to_string).chain(more).collect())
    }
}

impl From<Problem> for Failure {
    fn from(problem: Problem) -> Self {
        Failure::Input(vec![problem.to_string()])
    }
}
