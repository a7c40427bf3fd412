//! A tape's gradient and sparse Hessian in its random inputs, as a program of their own.
//!
//! The tape becomes a `graph` in which equal expressions are one. `hessian` adds the derivatives to that graph,
//! `schedule` sorts it into batches of like operations, and `program` runs those, forward and in reverse.

mod graph;
mod hessian;
mod program;
mod schedule;

pub(crate) use program::Compiled;
pub(crate) use schedule::Stage;
