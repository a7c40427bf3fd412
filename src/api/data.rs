//! A model's data: from the table on the command line, or simulated.

use crate::engine::random::{self, Purpose, Stream};
use crate::input::{DataFile, Problem};
use rand::RngExt;

/// The table that the command line names, in any form that Otolith reads.
///
/// ```
/// use otolith::{Data, Error};
///
/// fn read(table: &Data) -> Result<(Vec<f64>, Vec<usize>), Error> {
///     Ok((table.numbers("length")?, table.groups("site")?))
/// }
/// ```
pub struct Data(pub(crate) DataFile);

impl Data {
    /// A column of numbers, none of them missing.
    pub fn numbers(&self, column: &str) -> Result<Vec<f64>, Error> {
        self.0.numbers(column).map_err(Error::of)
    }

    /// A column of labels, each as its number from 0 in the order of first appearance. A label is
    /// its text, so `007` and `7` are two groups.
    pub fn groups(&self, column: &str) -> Result<Vec<usize>, Error> {
        self.0.groups(column).map_err(Error::of)
    }
}

/// Why a model cannot be made from its data. The command prints it, and exits with status 2.
///
/// ```
/// assert_eq!(otolith::Error::from("give a data file").to_string(), "give a data file");
/// ```
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl Error {
    fn of(problem: Problem) -> Error {
        Error(problem.to_string())
    }
}

impl From<&str> for Error {
    fn from(cause: &str) -> Error {
        Error(cause.into())
    }
}

impl From<String> for Error {
    fn from(cause: String) -> Error {
        Error(cause)
    }
}

/// Seeded random numbers for simulating data, the same on every machine.
///
/// ```
/// let (mut first, mut second) = (otolith::Random::new(1), otolith::Random::new(1));
/// assert_eq!(first.normal(10.0, 2.0), second.normal(10.0, 2.0));
/// assert!((0.0..1.0).contains(&first.uniform()));
/// ```
pub struct Random(Stream);

impl Random {
    /// The stream of this seed.
    pub fn new(seed: u64) -> Random {
        Random(random::stream(seed, Purpose::UserData, 0))
    }

    /// A normal draw.
    pub fn normal(&mut self, mean: f64, sd: f64) -> f64 {
        mean + sd * random::normal(&mut self.0)
    }

    /// A uniform draw from 0 to 1.
    pub fn uniform(&mut self) -> f64 {
        self.0.random()
    }
}
