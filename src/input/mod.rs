//! From a YAML model file and its tables to a checked model. Every message about a user's file
//! starts here, and names the file, the line and the cause.

pub(crate) mod catch_at_age;
pub(crate) mod cpue;
mod data_file;
mod distribution;
mod document;
pub(crate) mod estimates;
mod formula;
#[cfg(any(fuzzing, test))]
pub(crate) mod fuzz;
pub(crate) mod limits;
mod path;
mod plausibility;
mod problem;
pub(crate) mod production;
mod read;
pub(crate) mod sampling;
mod scalars;
mod schema;
mod table;
mod text;
mod units;
mod values;
mod variants;
mod yaml;

pub(crate) use data_file::DataFile;
pub use data_file::{Data, Error};
pub(crate) use document::{Document, FORMAT, digest};
pub(crate) use path::Change;
pub(crate) use problem::{Place, Problem, Problems};
pub(crate) use schema::json_schema;
pub(crate) use table::Account;
pub(crate) use variants::Variant;
