//! Automatic differentiation for fitting statistical models, and fish stock assessments built on it.

mod ad;
mod catch_at_age;
mod cli;
mod engine;
mod input;
#[doc(hidden)]
pub mod measure;
mod production;
mod report;

pub use cli::main;
