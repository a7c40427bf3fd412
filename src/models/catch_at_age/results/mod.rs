//! The results of a catch-at-age assessment.

pub(crate) mod advice;

mod by_age;
mod by_length;
mod fit_tables;
pub(super) mod outline;
pub(crate) mod page;
mod rdat;
pub(crate) mod status;

pub(crate) use fit_tables::{add_data_tables, add_fit_tables};
