//! Changed models to run beside the base one: peels, named runs, and grids of changes.

use super::{At, Change, Count, Named, Node, Problems, limits, section};

section! {
    /// The retrospective analysis.
    struct RetroSpec {
        /// How many years to peel off, one at a time; 5 by default.
        peels: Count<{ limits::YEARS }> = Count(5),
/// For catch at age: each index and table at age loses its own last years, as in SAM; false by default.
each_series: bool = false,
        /// For a production model: a peel keeps every catch and forecasts the next year's indices; false by default. Catch-at-age peels always forecast.
        hindcast: bool = false,
    }
}

section! {
    /// Changed models to compare with the base one.
    struct SensitivitySpec {
        /// Runs by name, each a map of paths to new values.
        runs: Named<Named<Node>>,
        /// A list of values for each path; every combination is a run.
        grid: Named<Vec<Node>>,
        /// Also leaves out each index, and each composition, in turn; false by default.
        leave_out: bool = false,
    }
}

#[derive(Clone)]
pub(crate) struct Variant {
    pub name: String,
    pub changes: Vec<Change>,
}

impl Variant {
    pub(crate) fn description(&self) -> String {
        self.changes
            .iter()
            .map(|change| format!("{}={}", change.path, change.value_text()))
            .collect::<Vec<_>>()
            .join(", ")
    }
}

pub(crate) fn changes(paths: &Named<Node>) -> Vec<Change> {
    paths.0.iter().map(|(path, value)| Change { path: path.clone(), value: value.value.clone() }).collect()
}

/// The named runs, and then a run for every combination of the grid's values.
pub(crate) fn variants(
    runs: &Named<Named<Node>>,
    grid: &Named<Vec<Node>>,
    problems: &mut Problems,
) -> Vec<Variant> {
    let mut variants: Vec<_> =
        runs.0.iter().map(|(name, paths)| Variant { name: name.clone(), changes: changes(paths) }).collect();
    let mut combinations = vec![Vec::new()];
    for (path, At { value: values, place, .. }) in &grid.0 {
        let within = !values.is_empty() && combinations.len() * values.len() <= limits::RUNS;
        if problems
            .require(within, place, format_args!("a grid must have from 1 to {} runs", limits::RUNS))
            .is_none()
        {
            return variants;
        }
        let extend = |earlier: &Vec<Change>, value: &Node| {
            [earlier.clone(), vec![Change { path: path.clone(), value: value.clone() }]].concat()
        };
        combinations = combinations
            .iter()
            .flat_map(|earlier| values.iter().map(|value| extend(earlier, value)))
            .collect();
    }
    for changes in combinations.into_iter().filter(|changes| !changes.is_empty()) {
        let variant = Variant { name: String::new(), changes };
        variants.push(Variant { name: variant.description(), ..variant });
    }
    variants
}
