//! Automatic differentiation: number types, the tape, array operations and special functions.
//!
//! A function written over [`Real`] runs on `f64`, on dual numbers and on the tape's [`Var`].
//! Running it once on `Var` records a [`Tape`], which a [`Sweep`] then replays at any point.

pub(crate) mod absorbing;
mod array;
mod columns;
mod density;
mod dual;
mod fallback;
#[cfg(test)]
pub(crate) mod harness;
mod jet;
pub(crate) mod kernels;
mod marks;
mod matrix;
mod operation;
mod plain;
mod product;
pub(crate) mod real;
mod record;
mod rows;
pub(crate) mod rules;
mod sparsity;
mod sweep;
mod tape;

pub(crate) use absorbing::Twinned;
pub(crate) use array::{Array, dot, map, sum};
pub(crate) use density::{Cell, density};
pub(crate) use jet::Jet;
pub(crate) use matrix::Matrix;
pub use real::Real;
pub(crate) use real::{Operation, Part};
pub(crate) use record::Var;
pub(crate) use rules::Rule;
pub(crate) use sweep::Sweep;
pub(crate) use tape::{Element, FewTangents, Tangents, Tape, Third};
