//! `reweight`: iterates the weights of indices and compositions until each SDNR is 1.

use super::{Fitted, Host, Weight, briefly};
use crate::engine::{self, Estimable, WarmStart};
use crate::input::{At, Positive, section};
use crate::results::{Failure, Outcome, Output, Table, row};
use serde_json::json;

const ROUNDS: usize = 100;

section! {
    /// Iterates the weights until each SDNR is 1.
    struct ReweightSpec {
        /// The paths of the indices and compositions whose weights stay as they are.
        hold: Vec<At<String>> = Vec::new(),
        /// How near to 1 is near enough; 0.005 by default.
        tolerance: Positive = Positive(0.005),
    }
}

pub(crate) fn run<S: Fitted>(subject: &S, host: &dyn Host, spec: &ReweightSpec) -> Outcome<Output> {
    let base = host.fit()?;
    let (mut model, mut cells) = (subject.model().clone(), base.optimum.cells.clone());
    let start = WarmStart::from_fit(model.unknowns(), &base);
    let mut history = Table::new(["round", "series", "weight", "sdnr", "iterated"]);
    let advance = host.progress("Rounds of reweighting, at most", ROUNDS);
    let mut trouble = Some(format!("the SDNRs had not settled after {ROUNDS} rounds"));
    for round in 0..ROUNDS {
        let mut settled = true;
        for Weight { path, value, sdnr, factor } in subject.weights(&model, &cells) {
            let is_iterated = spec.hold.iter().all(|held| held.value != path) && sdnr > 0.0;
            history.push(row![round, &path, value, sdnr, is_iterated]);
            if is_iterated {
                settled &= (sdnr - 1.0).abs() < spec.tolerance.0;
                // Shorter steps in later rounds calm weights that chase each other.
                let step = libm::pow(factor.clamp(0.2, 5.0), if round < 15 { 1.0 } else { 0.5 });
                subject.set_weight(&mut model, &path, value * step);
            }
        }
        if settled {
            trouble = None;
            break;
        }
        match engine::refit(&host.watch(&model), &start, &cells, 1e-5).map_err(briefly) {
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
        advance(1);
    }
    Ok(output(&history, trouble))
}

fn output(history: &Table, trouble: Option<String>) -> Output {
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
        weights +=
            &format!("{}: {:.6e}\n", json!(format!("{}.weight", line.text("series"))), line.number("weight"));
    }
    let mut output = Output::default();
    output.file("weights.yaml", weights);
    output.table("reweight", &table);
    output.table("reweight_rounds", history);
    let warnings =
        Vec::from_iter(trouble.iter().map(|trouble| format!("Reweighting did not converge: {trouble}.")));
    output.summary = json!({"converged": trouble.is_none(), "rounds": rounds, "warnings": warnings});
    output.say(match table.rows.is_empty() {
 true => "There is nothing to reweight: every index and composition estimates its own spread.".into(),
 false => format!("Weights after {rounds} rounds, written to weights.yaml. Data whose spread is estimated weight themselves, and are not listed.\n\n{}", table.to_text()),
});
    output.failure =
        trouble.map(|trouble| Failure::NotConverged(format!("reweighting did not converge: {trouble}")));
    output
}
