//! What a study gives back of a step.

use crate::engine::Parameters;
use crate::engine::api::Fit;
use crate::input::{Place, quoted};
use crate::results::{CatchLimit, Content, Failure, Output, Table};
use crate::store::Folder;
use serde_json::Value as Json;
use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

/// The results of one step.
#[derive(Clone)]
pub struct Results {
    pub(super) output: Arc<Output>,
    pub(super) parameters: Parameters,
}

impl Results {
    /// Reads a step's results from a folder, without the model. It cannot tell whether they are stale, and
    /// [`Results::fit`] and [`Results::draws`] give none. Files that were changed are refused.
    pub fn open(folder: impl AsRef<Path>, step: &str) -> Result<Results, Failure> {
        let (place, folder) =
            (Place::whole(folder.as_ref().display()), Folder { path: folder.as_ref().into() });
        let fault = |cause: &str| place.problem(format!("the results of {} {cause}", quoted(step)));
        let record = folder.record(step)?.ok_or_else(|| fault("are not there"))?;
        let mut output = folder.output(&record).ok_or_else(|| fault("were changed or removed"))?;
        if let Some(note) = record.stamp.numerics_note(step) {
            let warnings = output.summary["warnings"].as_array().into_iter().flatten().cloned();
            output.summary["warnings"] = warnings.chain([note.into()]).collect();
        }
        Ok(Results { output: Arc::new(output), parameters: Parameters::default() })
    }

    /// The step's own keys of `STEP.json`, as JSON.
    pub fn summary(&self) -> String {
        self.output.summary.to_string()
    }

    /// The rows of the table `parameters` that are estimated, and their covariance by rows.
    pub fn covariance(&self) -> Option<(&[usize], &[f64])> {
        self.output.state.fit()?.covariance.as_ref().map(|own| (&own.cells[..], own.matrix.as_slice()))
    }

    /// The columns of `draws.csv`; and then the other estimated elements of vectors, where the model is known.
    pub fn all_draws(&self) -> Option<Vec<(String, Vec<f64>)>> {
        let table = Table::from_csv(self.file("draws.csv")?).ok()?;
        let column = |k: usize| {
            table.rows.iter().map(|row| row[k].for_reading().parse().unwrap_or(f64::NAN)).collect()
        };
        let mut all =
            Vec::from_iter(table.columns.iter().enumerate().map(|(k, name)| (name.clone(), column(k))));
        let (known, draws) = (HashSet::<&String>::from_iter(&table.columns), self.output.state.draws()?);
        let vectors = self.parameters.iter().filter(|(own, _)| own.is_estimated() && !own.labels.is_empty());
        let named = vectors.flat_map(|(_, cells)| cells).map(|cell| (self.parameters.cell_name(cell), cell));
        all.extend(
            named
                .filter(|(name, _)| !known.contains(name))
                .map(|(name, cell)| (name, draws.cells[cell].to_vec())),
        );
        Some(all)
    }

    /// The fit, if this step made one.
    pub fn fit(&self) -> Option<Fit> {
        self.output
            .state
            .fit()
            .filter(|_| self.parameters.iter().next().is_some())
            .map(|fit| Fit::of(&self.parameters, fit))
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

    /// Each of the step's other files, with its name.
    pub fn files(&self) -> impl Iterator<Item = (&str, &[u8])> {
        self.output.files.iter().filter_map(|(name, content)| match content {
            Content::Bytes(bytes) => Some((name.as_str(), &bytes[..])),
            Content::Table(_) => None,
        })
    }

    /// One of those, such as `model.par` or `report.html`.
    pub fn file(&self, name: &str) -> Option<&[u8]> {
        self.files().find(|(own, _)| *own == name).map(|(_, bytes)| bytes)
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
