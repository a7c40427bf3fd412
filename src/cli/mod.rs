//! The commands: they parse, call a study, and print.

#[cfg(feature = "assessments")]
mod arguments;
#[cfg(feature = "assessments")]
mod command;
mod console;
#[cfg(feature = "assessments")]
mod init;
mod own_model;
mod shared;
#[cfg(feature = "assessments")]
mod slurm;

pub use own_model::run;
pub use shared::set_threads;
#[cfg(feature = "assessments")]
pub use {
    command::{main, main_as},
    init::example,
};
