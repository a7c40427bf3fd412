//! A stock's status over many fits, and where that is at odds with the base fit's.

use crate::engine::{Sorted, share};
use crate::results::Saved;
use crate::words::percent;
use serde_json::{Value as Json, json};

/// The two statuses: each one's ratio, and the event that it passes its limit.
pub(crate) const STATUSES: [[&str; 2]; 2] = [["ssb_status", "overfished"], ["f_status", "overfishing"]];

/// Whether a ratio of [`STATUSES`] is past its limit.
pub(crate) fn is_past_limit(status: usize, ratio: f64) -> bool {
    if status == 0 { ratio < 1.0 } else { ratio > 1.0 }
}

/// The status over trials or draws, in the order of [`STATUSES`].
pub(crate) struct Spread {
    /// What they are, in the plural.
    pub noun: &'static str,
    pub count: u64,
    pub chances: [f64; 2],
    /// The 5%, 50% and 95% quantiles of each ratio.
    pub quantiles: [[f64; 3]; 2],
}

/// The spread of these ratios, as `abc.json` holds it.
pub(crate) fn summary(ratios: [Vec<f64>; 2]) -> Json {
    let mut summary = json!({});
    for (status, ([ratio, event], values)) in STATUSES.into_iter().zip(ratios).enumerate() {
        summary[event] = json!(share(&values, |&value| is_past_limit(status, value)));
        let sorted = Sorted::new(values);
        summary[ratio] = json!([0.05, 0.5, 0.95].map(|probability| sorted.quantile(probability)));
    }
    summary
}

/// The spreads that there are. The first is the one that the advice rests on.
pub(crate) fn spreads(results: &Saved) -> Vec<Spread> {
    let count = |step: &str| results.value(step, "kept").as_u64().unwrap_or(0);
    let of_draws = |noun| {
        let (status, number) =
            (results.value("abc", "status"), |own: &Json| own.as_f64().unwrap_or(f64::NAN));
        let quantiles = STATUSES.map(|[ratio, _]| [0, 1, 2].map(|k| number(&status[ratio][k])));
        Spread {
            noun,
            count: count("abc"),
            chances: STATUSES.map(|[_, event]| number(&status[event])),
            quantiles,
        }
    };
    let drawn = match results.text("abc", "uncertainty") {
        "sample" => Some(of_draws("posterior draws")),
        "normal" => Some(of_draws("draws about the fit")),
        _ => None,
    };
    let of_trials = results.table("mcb_summary").map(|summary| {
        let find = |name: &str, statistic: &str| {
            summary
                .with("quantity", name)
                .find(|row| row.text("statistic") == statistic)
                .map_or(f64::NAN, |row| row.number("value"))
        };
        let quantiles =
            STATUSES.map(|[ratio, _]| ["q0.05", "q0.5", "q0.95"].map(|statistic| find(ratio, statistic)));
        Spread {
            noun: "trials",
            count: count("mcb"),
            chances: STATUSES.map(|[_, event]| find(event, "probability")),
            quantiles,
        }
    });
    drawn
        .into_iter()
        .chain(of_trials)
        .filter(|own| own.chances.iter().all(|chance| chance.is_finite()))
        .collect()
}

/// A sentence if a fit's ratio and most of the trials or draws lie on opposite sides of the limit.
pub(crate) fn disagreement(fit: &str, status: usize, ratio: f64, chance: f64, noun: &str) -> Option<String> {
    let is_past = is_past_limit(status, ratio);
    let (own, theirs) = match (status, is_past) {
        (0, false) => ("is not overfished", "are"),
        (0, true) => ("is overfished", "are not"),
        (_, false) => ("shows no overfishing", "do"),
        (_, true) => ("shows overfishing", "do not"),
    };
    let against = if is_past { 1.0 - chance } else { chance };
    (ratio.is_finite() && against > 0.5)
        .then(|| format!("{fit} {own}, but {} of {noun} {theirs}.", percent(against)))
}

/// Each way in which a converged base fit and its trials or draws disagree.
pub(crate) fn disagreements(results: &Saved) -> Vec<String> {
    let spreads = if results.value("fit", "converged") == true { spreads(results) } else { Vec::new() };
    let of_status = |spread: &Spread, status: usize| {
        let ratio = results.value("fit", "quantities")[STATUSES[status][0]]["value"].as_f64()?;
        disagreement("The base fit", status, ratio, spread.chances[status], spread.noun)
    };
    spreads.iter().flat_map(|spread| [0, 1].map(|status| of_status(spread, status))).flatten().collect()
}
