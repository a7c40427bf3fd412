//! One of the runs that are compared.

use super::outline::Outline;
use crate::analysis::comparison::gathered;
use crate::input::snapshot::Snapshot;
use crate::words::all_of;

/// The name under which tables give the weighted runs together.
pub(crate) const ENSEMBLE: &str = "ensemble";

/// One result folder.
pub(crate) struct Run {
    pub name: String,
    pub outline: Outline,
    pub snapshot: Option<Snapshot>,
    /// The hash of the base step's inputs.
    pub input_hash: String,
    /// The settings that the command line may have given, such as the seed.
    pub options: Vec<(&'static str, String)>,
    /// What could not be read or verified.
    pub notes: Vec<String>,
}

/// Each of the runs' values of a trait with the runs that have it, if they have several.
pub(super) fn variety<'a>(
    runs: impl IntoIterator<Item = &'a Run>,
    of: &dyn Fn(&Outline) -> Option<String>,
) -> Option<String> {
    let groups = gathered(runs.into_iter().filter_map(|run| Some((&*run.name, of(&run.outline)?))));
    let each = groups.iter().map(|(names, value)| format!("{value} in {}", all_of(names)));
    (groups.len() > 1).then(|| Vec::from_iter(each).join("; "))
}
