//! What a step gives, as plain data: tables, files, messages and the parts of a page.

pub(crate) mod admb;
mod failure;
mod output;
pub(crate) mod page;
pub(crate) mod plot;
pub(crate) mod r_objects;
mod saved;
mod table;

pub use failure::Failure;
pub(crate) use failure::Outcome;
pub use output::{CatchLimit, Event};
pub(crate) use output::{Content, Output, State};
pub(crate) use page::{Page, Tone};
pub(crate) use plot::{
    Colour, Figure, Layer, Panel, Point, Shape, kobe, overlay, with_end_points, with_unit,
};
pub(crate) use saved::Saved;
pub use table::{Cell, Table};
pub(crate) use table::{Row, row};
