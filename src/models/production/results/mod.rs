//! The results of production models.

pub(crate) mod page;
pub(crate) mod risk;
pub(crate) mod status;
