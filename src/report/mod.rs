//! Results as JSON, CSV, ADMB and R files, plots and one HTML page.

pub(crate) mod admb;
pub(crate) mod catch_at_age;
pub(crate) mod cpue;
pub(crate) mod fit;
mod folder;
mod numerics;
pub(crate) mod page;
pub(crate) mod plot;
pub(crate) mod posterior;
pub(crate) mod production;
mod r_objects;
pub(crate) mod results;
mod table;
mod transaction;
pub(crate) mod trial_files;

pub(crate) use folder::{Folder, Output, Record, Stamp};
pub(crate) use table::{Cell, Row, Table, row};
pub(crate) use transaction::{WriteError, replace_files};
