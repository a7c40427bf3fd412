//! Linear algebra: factors of sparse and dense symmetric matrices, and the tape's nodes for them.
//!
//! A library's dense kernels round differently on each processor, so all the arithmetic is ours. Only the order of
//! elimination is faer's.

mod columns;
mod factor;
mod front;
mod multifrontal;
pub(super) mod nodes;
mod simplicial;

pub(crate) use factor::{Analysis, Factor};
