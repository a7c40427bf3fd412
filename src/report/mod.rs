//! Results as JSON, CSV, ADMB and R files, plots and one HTML page.

pub(crate) mod admb;
pub(crate) mod catch_at_age;
pub(crate) mod cpue;
pub(crate) mod fit;
mod folder;
pub(crate) mod page;
pub(crate) mod plot;
pub(crate) mod posterior;
pub(crate) mod production;
mod r_objects;
pub(crate) mod results;
mod table;
pub(crate) mod trial_files;

pub(crate) use folder::{Folder, Output, Record, Stamp, WriteError, write_atomically};
pub(crate) use table::{Cell, Row, Table, plain, row, significant};
