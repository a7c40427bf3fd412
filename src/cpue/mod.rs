//! CPUE standardization: from fishing events to an index, by generalised linear mixed models.

pub(crate) mod aliasing;
mod covariates;
pub(crate) mod design;
pub(crate) mod directed;
pub(crate) mod family;
pub(crate) mod index;
mod laplace;
pub(crate) mod matrix;
mod normal_equations;
pub(crate) mod regression;
pub(crate) mod selection;
pub(crate) mod terms;
