//! Results as JSON, CSV, ADMB and R files, plots and one HTML page.

pub(crate) mod admb;
pub(crate) mod catch_at_age;
pub(crate) mod fit;
mod folder;
mod table;
pub(crate) mod trial_files;

pub(crate) use folder::{Folder, Output, Record, Stamp, WriteError, write_atomically};
pub(crate) use table::{Cell, Row, Table, plain, row, significant};
