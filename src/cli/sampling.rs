//! `sample`, for any model: runs the chains or reuses their draws, judges them and writes them.

use super::context::Context;
use super::failure::{Failure, Outcome};
use crate::ad::Array;
use crate::engine::posterior::{self, Draws};
use crate::engine::{Estimable, Fit, Parameters, Tally, Values};
use crate::input::Place;
use crate::input::sampling::Sampling;
use crate::report::posterior::{Chains, Named};
use crate::report::{Output, Stamp};
use rayon::prelude::*;
use serde_json::{Value as Json, json};

/// Every cell of every draw, for later steps.
const SAVED_DRAWS: &str = "draws.state";

pub(super) struct Sampler<'a> {
    pub context: &'a Context,
    pub sampling: &'a Sampling,
    pub stamp: Stamp,
    /// What to blame if the model cannot be sampled.
    pub place: Place,
}

impl Sampler<'_> {
    /// The draws in the folder, if they are whole and of these inputs, and whether they converged.
    pub(super) fn saved(&self, parameters: &Parameters) -> Outcome<Option<(Draws, bool)>> {
        let folder = &self.context.folder;
        let record =
            self.context.current("sample", &self.stamp.input_hash)?.filter(|record| folder.is_whole(record));
        let saved = record.and_then(|record| {
            let draws: Draws = postcard::from_bytes(&folder.read(&record, SAVED_DRAWS)?).ok()?;
            let fits = draws.cells.len() == parameters.starts().len();
            fits.then(|| (draws, record.summary.get("converged") == Some(&Json::Bool(true))))
        });
        if saved.is_some() {
            self.context
                .console
                .note(format!("Reusing the draws in {}: their inputs are unchanged.", folder.path.display()));
        }
        Ok(saved)
    }

    pub(super) fn draw(&self, what: &str, model: &dyn Estimable, mode: Option<&[f64]>) -> Outcome<Draws> {
        let settings = &self.sampling.settings;
        let iterations = settings.chains * (settings.warmup + settings.draws * settings.thin);
        let bar = self.context.console.progress(&format!("{what}, iterations"), iterations);
        let draws = posterior::sample(model, settings, self.stamp.seed, mode, || bar.inc(100));
        Ok(draws.map_err(|cause| self.place.problem(cause))?)
    }

    /// Writes the step, with the model's own files and summary, and prints the verdict.
    pub(super) fn publish(&self, chains: &Chains, mut output: Output, mut summary: Json) -> Outcome {
        let console = self.context.console;
        chains.add_files(&mut output, self.sampling.save_vectors);
        output.file(SAVED_DRAWS, postcard::to_stdvec(chains.draws).expect("draws are plain data"));
        for (key, value) in chains.summary().as_object().into_iter().flatten() {
            summary[key] = value.clone();
        }
        summary["input_warnings"] = json!(self.context.input_warnings);
        self.context.folder.write("sample", &self.stamp, summary, output)?;
        if !chains.mixing.have_converged() {
            console.warn(chains.headline());
        }
        console.result(chains.headline());
        chains.warnings().into_iter().for_each(|warning| console.warn(warning));
        console.table(&chains.for_reading());
        require_mixing(chains.mixing.have_converged())
    }

    /// The whole step for a model that has been fitted, with its own scalar quantities.
    pub(super) fn run_from(&self, model: &dyn Estimable, fit: &Fit) -> Outcome<Draws> {
        if let Some((draws, converged)) = self.saved(model.unknowns())? {
            return require_mixing(converged).map(|()| draws);
        }
        self.run_anew(model, fit)
    }

    pub(super) fn run_anew(&self, model: &dyn Estimable, fit: &Fit) -> Outcome<Draws> {
        let draws = self.draw("Sampling", model, Some(&fit.optimum.cells))?;
        let chains = Chains::new(model.unknowns(), &draws, scalar_quantities(model, &draws, fit));
        self.publish(&chains, Output::default(), json!({})).map(|()| draws)
    }
}

pub(super) fn require_mixing(converged: bool) -> Outcome {
    let failure =
        || Failure::NotConverged("the chains did not converge; their results are written, and say so".into());
    converged.then_some(()).ok_or_else(failure)
}

/// Those of the fit, in each draw; NaN in a draw that lacks one.
fn scalar_quantities(model: &dyn Estimable, draws: &Draws, fit: &Fit) -> Named {
    let scalars = |cells: &[f64]| {
        let tally: Tally<f64> =
            crate::engine::model::quantities(model, &Values::new(model.unknowns(), cells));
        tally.entries.into_iter().filter(|entry| entry.label.is_none()).map(|entry| (entry.name, entry.value))
    };
    let names: Vec<String> = scalars(&fit.optimum.cells).map(|(name, _)| name).collect();
    let of_draw = |draw: usize| -> Vec<f64> {
        let found: std::collections::HashMap<String, f64> = scalars(&draws.row(draw)).collect();
        names.iter().map(|name| found.get(name).copied().unwrap_or(f64::NAN)).collect()
    };
    let rows: Vec<Vec<f64>> = (0..draws.len()).into_par_iter().map(of_draw).collect();
    names
        .into_iter()
        .enumerate()
        .map(|(k, name)| (name, rows.iter().map(|row| row[k]).collect::<Array<f64>>()))
        .collect()
}
