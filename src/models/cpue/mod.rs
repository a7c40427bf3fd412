//! CPUE standardization: from fishing events to an index, by generalised linear mixed models.

pub(crate) mod aliasing;
mod basis;
mod bootstrap;
mod build;
mod clusters;
mod covariates;
mod delta_method;
pub(crate) mod design;
pub(crate) mod directed;
mod effects;
pub(crate) mod family;
pub(crate) mod index;
mod information;
mod keys;
mod laplace;
pub(crate) mod matrix;
mod normal_equations;
mod outer;
mod pieces;
mod prediction;
pub(crate) mod regression;
mod results;
pub(crate) mod selection;
mod steps;
mod stepwise;
pub(crate) mod terms;
mod tweedie;
mod yearly;

pub(super) use steps::KIND;
