//! CPUE standardization: from fishing events to an index, by generalised linear mixed models.

pub(crate) mod aliasing;
mod basis;
mod build;
mod covariates;
pub(crate) mod design;
pub(crate) mod directed;
pub(crate) mod family;
pub(crate) mod index;
mod information;
mod keys;
mod laplace;
pub(crate) mod matrix;
mod normal_equations;
mod pieces;
pub(crate) mod regression;
mod results;
pub(crate) mod selection;
mod steps;
pub(crate) mod terms;
mod tweedie;

pub(super) use steps::KIND;
