//! From a YAML model file and its tables to a checked model. Every message about a user's file
//! starts here, and names the file, the line and the cause.

pub(crate) mod catch_at_age;
mod distribution;
mod document;
pub(crate) mod estimates;
mod formula;
pub(crate) mod limits;
mod path;
mod problem;
pub(crate) mod production;
mod read;
pub(crate) mod sampling;
mod schema;
mod table;
mod text;
mod units;
mod values;
mod variants;
mod yaml;

pub(crate) use document::{Document, FORMAT};
pub(crate) use path::Change;
pub(crate) use problem::{Place, Problem, Problems};
pub(crate) use schema::json_schema;
pub(crate) use variants::Variant;
