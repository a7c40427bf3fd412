//! The results of production models.

pub(super) mod checks;
pub(super) mod fit;
pub(super) mod kobe;
pub(crate) mod outline;
pub(crate) mod page;
pub(crate) mod risk;
pub(crate) mod status;
