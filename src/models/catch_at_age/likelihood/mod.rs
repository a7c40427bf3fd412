//! The likelihood of each kind of data, with the simulator that draws from it.

mod proportions;
mod series;

pub(crate) use proportions::{Family, Proportions, effective_size};
pub(crate) use series::Series;
