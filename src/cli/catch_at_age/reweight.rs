//! `reweight`: iterates the weights of indices and compositions until each SDNR is 1.

use super::Run;
use crate::catch_at_age::residuals::data_fits;
use crate::cli::failure::{Failure, Outcome};
use crate::cli::fitting::briefly;
use crate::engine::{self, Fit, WarmStart};
use crate::report::{Output, Table, row};
use serde_json::json;

const ROUNDS: usize = 100;

impl Run {
    pub(super) fn reweight(&self, base: &Fit) -> Outcome {
        let (settings, console) = (&self.assessment.diagnostics.reweight, self.context.console);
        let (mut stock, mut cells) = (self.assessment.stock.clone(), base.optimum.cells.clone());
        let (start, paths) = (WarmStart::from_fit(&stock.parameters, base), stock.weighted_paths());
        let mut history = Table::new(["round", "series", "weight", "sdnr", "iterated"]);
        let bar = console.progress("Rounds of reweighting, at most", ROUNDS);
        let mut trouble = Some(format!("the SDNRs had not settled after {ROUNDS} rounds"));
        for round in 0..ROUNDS {
            let mut settled = true;
            for fit in data_fits(&stock, &cells).iter().filter(|fit| paths.contains(&fit.path)) {
                let Some(weight) = stock.weight_mut(&fit.path) else { continue };
                let is_iterated = !settings.hold.contains(&fit.path) && fit.sdnr() > 0.0;
                history.push(row![round, &fit.path, *weight, fit.sdnr(), is_iterated]);
                if is_iterated {
                    settled &= (fit.sdnr() - 1.0).abs() < settings.tolerance;
                    // Shorter steps in later rounds calm weights that chase each other.
                    *weight *=
                        libm::pow(fit.weight_factor().clamp(0.2, 5.0), if round < 15 { 1.0 } else { 0.5 });
                }
            }
            if settled {
                trouble = None;
                break;
            }
            match engine::refit(&stock, &start, &cells, 1e-5).map_err(briefly) {
                Ok(optimum) if optimum.max_gradient < 1e-4 => cells = optimum.cells,
                failed => {
                    trouble = Some(format!(
                        "the fit of round {} failed: {}",
                        round + 1,
                        failed.err().unwrap_or("it did not converge".into())
                    ));
                    break;
                }
            }
            bar.inc(1);
        }
        drop(bar);
        self.publish_weights(&history, trouble)
    }

    fn publish_weights(&self, history: &Table, trouble: Option<String>) -> Outcome {
        let rounds = history.iter().last().map_or(0.0, |line| line.number("round"));
        let round = |round: f64| history.iter().filter(move |line| line.number("round") == round);
        let rows = round(0.0).zip(round(rounds)).map(|(first, last)| {
            row![
                last.text("series"),
                first.number("weight"),
                first.number("sdnr"),
                last.number("weight"),
                last.number("sdnr"),
                last.text("iterated")
            ]
        });
        let table = Table::of(["series", "old_weight", "old_sdnr", "weight", "sdnr", "iterated"], rows);
        let state = trouble
            .as_ref()
            .map_or("Weights for an SDNR of 1.".into(), |trouble| format!("NOT CONVERGED: {trouble}."));
        let mut weights = format!(
            "# {state}\n# To use them, copy this file beside the model file and add to that: set: weights.yaml\n"
        );
        for line in table.with("iterated", "TRUE") {
            weights += &format!(
                "{}: {:.6e}\n",
                json!(format!("{}.weight", line.text("series"))),
                line.number("weight")
            );
        }
        let mut output = Output::default();
        output.file("weights.yaml", weights);
        output.table("reweight", &table);
        output.table("reweight_rounds", history);
        let warnings =
            Vec::from_iter(trouble.iter().map(|trouble| format!("Reweighting did not converge: {trouble}.")));
        let summary = json!({"fit_hash": self.fit_hash, "converged": trouble.is_none(), "rounds": rounds, "warnings": warnings});
        self.context.folder.write("reweight", &self.stamp("reweight"), summary, output)?;
        let note = "Dirichlet-multinomial compositions weight themselves, and are not listed.";
        self.context.console.result(format!(
            "Weights after {rounds} rounds, written to weights.yaml. {note}\n\n{}",
            table.to_text()
        ));
        trouble.map_or(Ok(()), |trouble| {
            Err(Failure::NotConverged(format!("reweighting did not converge: {trouble}")))
        })
    }
}
