//! Automatic differentiation: number types, the tape, array operations and special functions.
//!
//! A function written over [`Real`] runs on `f64`, on dual numbers and on the tape's [`Var`].
//! Running it once on `Var` records a [`Tape`], which a [`Sweep`] then replays at any point.

pub(crate) mod absorbing;
mod array;
mod call;
mod columns;
mod curved;
mod density;
pub(crate) mod dual;
mod execute;
mod fallback;
#[cfg(test)]
pub(crate) mod harness;
mod jet;
pub(crate) mod kernels;
pub(crate) mod linear;
mod marks;
mod matern;
mod matrix;
mod operation;
mod plain;
mod product;
pub(crate) mod real;
mod record;
mod rows;
pub(crate) mod rules;
mod script;
mod special;
mod sweep;
mod symbolic;
mod tape;

pub(crate) use absorbing::Twinned;
pub(crate) use array::{Array, dot, map, sum};
pub(crate) use call::{Call, Special};
pub(crate) use columns::BLOCK;
pub(crate) use curved::Curved;
pub(crate) use density::{Cell, density};
pub(crate) use dual::{Dual64, HyperDual64};
pub(crate) use jet::{DIRECTIONS, Jet};
pub(crate) use matrix::Matrix;
pub use real::Real;
pub(crate) use real::{Operation, Part};
pub(crate) use record::Var;
pub(crate) use rules::Rule;
pub(crate) use script::{Line, Script};
pub(crate) use sweep::Sweep;
pub(crate) use symbolic::{Compiled, Stage};
pub(crate) use tape::{Element, Function, Tangents, Tape};
