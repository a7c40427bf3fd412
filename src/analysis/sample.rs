//! `sample`, for any model: its keys, its chains, and what is kept of them.

use super::Host;
use super::chains::{Chains, Named};
use crate::ad::Array;
use crate::engine::posterior::{self, SampleSettings};
use crate::engine::{Draws, Estimable, Fit, Tally, Values};
use crate::input::{At, Count, Probability, Problems, limits, section};
use crate::results::{Outcome, Output, State};
use rayon::prelude::*;
use serde_json::json;
use std::sync::Arc;

section! {
    /// How to sample the posterior.
    struct SampleSpec {
        /// The number of chains; 4 by default.
        chains: Count<{ limits::CHAINS }> = Count(DEFAULTS.chains),
        /// The iterations that tune each chain and are then dropped; 600 by default.
        warmup: Count<{ limits::DRAWS }> = Count(DEFAULTS.warmup),
        /// The draws kept from each chain; 2500 by default.
        draws: Count<{ limits::DRAWS }> = Count(DEFAULTS.draws),
        /// Keeps one iteration in so many; 1 by default.
        thin: Count<1000> = Count(DEFAULTS.thin),
        /// Higher values give smaller steps and fewer divergences; 0.9 by default.
        target_acceptance: Probability = Probability(DEFAULTS.target_acceptance),
        /// A draw takes at most 2 to this power of steps; 10 by default.
        max_depth: Count<15> = Count(DEFAULTS.max_depth as usize),
        /// Whether draws.csv also holds every element of every vector; false by default.
        save_vectors: bool = false,
    }
}

pub(crate) const DEFAULTS: SampleSettings =
    SampleSettings { chains: 4, warmup: 600, draws: 2500, thin: 1, target_acceptance: 0.9, max_depth: 10 };

#[derive(Clone)]
pub(crate) struct Sampling {
    pub settings: SampleSettings,
    pub save_vectors: bool,
}

impl Sampling {
    /// Why these settings cannot be run for a model of so many cells, if they cannot.
    pub(crate) fn fault(&self, cells: usize) -> Option<String> {
        let SampleSettings { chains, warmup, draws, target_acceptance, .. } = self.settings;
        if warmup < 50 || draws < 20 {
            return Some("a chain needs at least 50 iterations of warm-up and 20 draws".into());
        }
        if !(0.0 < target_acceptance && target_acceptance < 1.0) {
            return Some("the target acceptance must be between 0 and 1".into());
        }
        let most = limits::DRAWN_VALUES;
        (chains * draws * cells > most).then(|| format!("chains times draws times the model's {cells} values are more than the limit of {most}; use `thin`"))
    }
}

pub(crate) fn settings(
    spec: Option<&At<SampleSpec>>,
    cells: usize,
    problems: &mut Problems,
) -> Option<Sampling> {
    let Some(spec) = spec else { return Some(Sampling { settings: DEFAULTS, save_vectors: false }) };
    let settings = SampleSettings {
        chains: spec.chains.0,
        warmup: spec.warmup.0,
        draws: spec.draws.0,
        thin: spec.thin.0,
        target_acceptance: spec.target_acceptance.0,
        max_depth: spec.max_depth.0 as u32,
    };
    let sampling = Sampling { settings, save_vectors: spec.save_vectors };
    sampling.fault(cells).map_or(Some(sampling), |cause| problems.error(&spec.place, cause))
}

impl Sampling {
    /// Runs the chains, and counts their iterations as the `task` if one is named.
    pub(crate) fn draw(
        &self,
        host: &dyn Host,
        task: Option<&str>,
        model: &dyn Estimable,
        mode: Option<&[f64]>,
    ) -> Result<Draws, String> {
        let settings = &self.settings;
        let advance = task.map(|task| {
            host.progress(task, settings.chains * (settings.warmup + settings.draws * settings.thin))
        });
        posterior::sample(&host.watch(model), settings, host.seed(), mode, &|| {
            advance.iter().for_each(|advance| advance(100))
        })
    }

    pub(crate) fn base_draws(
        &self,
        host: &dyn Host,
        model: &dyn Estimable,
        mode: Option<&[f64]>,
    ) -> Outcome<Arc<Draws>> {
        Ok(self
            .draw(host, Some("Sampling, iterations"), model, mode)
            .map_err(|cause| host.place().problem(cause))?
            .into())
    }

    /// The step's results, after the files and the summary that are the model's `own`.
    pub(crate) fn output(&self, host: &dyn Host, draws: &Arc<Draws>, chains: &Chains, own: Output) -> Output {
        let converged = chains.mixing.have_converged();
        let mut output = Output {
            summary: own.summary,
            files: own.files,
            ..Output::of(State::Draws(draws.clone()), converged)
        };
        chains.add_files(&mut output, self.save_vectors);
        for (key, value) in chains.summary().as_object().into_iter().flatten() {
            output.summary[key] = value.clone();
        }
        output.summary["input_warnings"] = json!(host.input_warnings());
        output.warn((!converged).then(|| chains.headline()));
        output.say(chains.headline());
        output.warn(chains.warnings());
        output.say(chains.for_reading());
        output
    }

    /// The whole step for a model that has been fitted, with its own scalar quantities.
    pub(crate) fn around(&self, host: &dyn Host, model: &dyn Estimable, fit: &Fit) -> Outcome<Output> {
        let draws = self.base_draws(host, model, Some(&fit.optimum.cells))?;
        let chains = Chains::new(model.unknowns(), &draws, scalar_quantities(model, &draws, fit));
        Ok(self.output(host, &draws, &chains, Output::default()))
    }
}

/// The scalar quantities of the fit, in each draw; NaN in a draw that lacks one.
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
