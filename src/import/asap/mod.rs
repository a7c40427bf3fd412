//! An ASAP 3 data file, as WHAM takes it.

mod file;
mod model;

use super::{Draft, Text};
use crate::input::Problems;

pub(crate) fn import(text: &Text, problems: &mut Problems) -> Option<Draft> {
    let file = file::read(text, problems);
    problems.keep(file).map(|file| model::write(&file))
}
