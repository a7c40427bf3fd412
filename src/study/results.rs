//! What a study gives back of a step.

use crate::engine::Parameters;
use crate::engine::api::Fit;
use crate::results::{CatchLimit, Content, Output, Table};
use serde_json::Value as Json;
use std::sync::Arc;

/// The results of one step.
#[derive(Clone)]
pub struct Results {
    pub(super) output: Arc<Output>,
    pub(super) parameters: Parameters,
}

impl Results {
    /// The fit, if this step made one.
    pub fn fit(&self) -> Option<Fit> {
        self.output.state.fit().map(|fit| Fit::of(&self.parameters, fit))
    }

    /// The posterior draws of a parameter or an element, such as `k`, one chain after another.
    pub fn draws(&self, name: &str) -> Option<&[f64]> {
        Some(&self.output.state.draws()?.cells[self.parameters.cell_names().position(|own| own == name)?])
    }

    /// The catch advice, if this step has just given any.
    pub fn catch_limits(&self) -> &[CatchLimit] {
        &self.output.catch_limits
    }

    /// Each table with its name. A result folder holds it as `NAME.csv`.
    pub fn tables(&self) -> impl Iterator<Item = (&str, &Table)> {
        self.output.tables()
    }

    /// The table of this name, such as `status`.
    pub fn table(&self, name: &str) -> Option<&Table> {
        self.tables().find(|(own, _)| *own == name).map(|(_, table)| table)
    }

    /// One of the other files that this step has just made, such as `model.par` or `report.html`.
    pub fn file(&self, name: &str) -> Option<&[u8]> {
        self.output.files.iter().find_map(|(own, content)| match content {
            Content::Bytes(bytes) if own == name => Some(&bytes[..]),
            _ => None,
        })
    }

    /// A number of the step's summary, by its keys in `STEP.json`, such as `["mohn_rho", "ssb"]`.
    pub fn number(&self, keys: &[&str]) -> Option<f64> {
        keys.iter().fold(&self.output.summary, |json, key| &json[key]).as_f64()
    }

    /// The reasons to doubt these results.
    pub fn warnings(&self) -> Vec<&str> {
        self.output.summary["warnings"].as_array().into_iter().flatten().filter_map(Json::as_str).collect()
    }
}
