//! The results of a catch-at-age assessment.

pub(crate) mod advice;
pub(crate) mod bootstrap;
mod fit_tables;
pub(crate) mod status;

pub(crate) use fit_tables::add_fit_tables;
