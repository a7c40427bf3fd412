//! From a YAML model file and its tables to typed keys and columns, for any kind of model. Every message about a user's file
//! starts here, and names the file, the line and the cause.

mod data_file;
pub(crate) mod distribution;
pub(crate) mod document;
pub(crate) mod estimates;
mod files;
pub(crate) mod formula;
pub(crate) mod limits;
pub(crate) mod path;
pub(crate) mod plausibility;
pub(crate) mod problem;

pub(crate) mod read;

pub(crate) mod scalars;
pub(crate) mod schema;
pub(crate) mod snapshot;
pub(crate) mod table;
pub(crate) mod text;
pub(crate) mod units;
pub(crate) mod values;
pub(crate) mod variants;
pub(crate) mod yaml;

pub(crate) use data_file::DataFile;
pub use data_file::{Data, Error};
pub(crate) use document::{Document, hash_of};
pub(crate) use files::{Files, digest};
pub(crate) use path::Change;
pub(crate) use problem::{Place, Problem, Problems};

pub(crate) use distribution::exactly_one;
pub(crate) use plausibility::{Measure, doubts};
pub(crate) use problem::quoted;
pub(crate) use read::{At, Either, Named, choice, model_file, or_defaults, section};
pub(crate) use scalars::Stretch;
pub(crate) use schema::FileKind;
pub(crate) use table::Account;
pub(crate) use table::FileSpec;
pub(crate) use values::{Blocks, Bounds, ByYear, Count, Fraction, NonNegative, Positive, Probability};
pub(crate) use variants::Variant;
pub(crate) use yaml::Node;
