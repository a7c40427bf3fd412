//! What made a result: the format, the inputs and the numerics. A change that can move a step's results raises its revision here.

use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// The format of the result folders that this version writes.
pub(crate) const FORMAT: u32 = 1;

/// The revision of a record that names none.
pub(super) const fn first() -> u32 {
    1
}

/// The revision of a step's numerics in this version. Kinds of model share their steps' names.
pub(crate) fn revision(step: &str) -> u32 {
    const REVISIONS: [(&str, u32); 13] = [
        ("fit", 4),
        ("mcb", 4),
        ("abc", 4),
        ("retro", 4),
        ("sensitivity", 4),
        ("profile", 4),
        ("jitter", 4),
        ("reweight", 4),
        ("selftest", 4),
        ("sample", 4),
        ("residuals", 2),
        ("risk", 3),
        ("cpue", 3),
    ];
    REVISIONS.iter().find(|(own, _)| *own == step).map_or(first(), |&(_, revision)| revision)
}

/// Steps, each with the revision that made its results, where that is not this version's.
pub(crate) type Revisions = BTreeMap<String, u32>;

impl Stamp {
    /// The step itself and those that it was built on, as far as other numerics made them.
    pub(crate) fn other_numerics(&self, step: &str) -> Revisions {
        let all = self.built_on.clone().into_iter().chain([(step.to_string(), self.numerics)]);
        all.filter(|(step, made_by)| *made_by != revision(step)).collect()
    }

    /// What a reader must know if other numerics made a step's results.
    pub(crate) fn numerics_note(&self, step: &str) -> Option<String> {
        let others = self.other_numerics(step);
        let (source, made_by) = others.get_key_value(step).or(others.first_key_value())?;
        let relation =
            if source == step { "are".into() } else { format!("rest on those of `{source}`, which are") };
        let age = if *made_by < revision(source) { "older" } else { "newer" };
        Some(format!(
            "The results of `{step}` {relation} from {age} numerics: revision {made_by}, where this version has {}. \
             This version may give other numbers; `otolith assess` computes them anew.",
            revision(source)
        ))
    }
}

/// What made a result.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Stamp {
    pub format: u32,
    pub version: String,
    pub seed: u64,
    /// A hash of the part of the model file that the step depends on, and of the tables.
    pub input_hash: String,
    /// The revision of the step's numerics.
    #[serde(default = "first")]
    pub numerics: u32,
    /// The earlier steps of other numerics whose results it used.
    #[serde(default, skip_serializing_if = "Revisions::is_empty")]
    pub built_on: Revisions,
}

impl Stamp {
    /// The stamp of a step that this version computes now, from the results of these other numerics.
    pub(crate) fn new(step: &str, seed: u64, input_hash: String, built_on: Revisions) -> Stamp {
        Stamp {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION").into(),
            seed,
            input_hash,
            numerics: revision(step),
            built_on,
        }
    }
}
