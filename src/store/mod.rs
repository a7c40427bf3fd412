//! The result folder: records of what made each step, atomic writes, and the frozen layout of each format.

mod folder;
pub(crate) mod format_1;
pub(crate) mod new_files;
mod outlook_options;
mod stamp;
mod transaction;
pub(crate) mod trial_files;

pub(crate) use folder::{Folder, Record};
pub(crate) use stamp::{Revisions, Stamp};
pub(crate) use transaction::replace_files;
