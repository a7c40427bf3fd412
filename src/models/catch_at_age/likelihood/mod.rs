//! The likelihood of each kind of data, with the simulator that draws from it.

mod at_age;
mod proportions;
mod series;
mod shares;
mod tails;

pub(crate) use at_age::{AtAge, Correlation};
pub(crate) use proportions::{Family, Proportions, effective_size};
pub(crate) use series::{Errors, Series};
pub(crate) use tails::Tails;
