//! Other programs' files, as a model file and its tables. An importer takes in that program's codes, positions and
//! defaults, and lists all that it cannot carry over.

pub(crate) mod asap;
mod draft;
pub(crate) mod sam;
pub(crate) mod ss3;
mod text;

pub(crate) use draft::Draft;
pub(crate) use text::{Source, Text};
