//! Limits on input, far above real use, so that a slip gets a quick refusal and not an endless run.

pub(crate) const MODEL_FILE_BYTES: u64 = 4 << 20;
pub(crate) const TABLE_BYTES: u64 = 64 << 20;
/// The contents of a workbook, once unpacked.
pub(crate) const UNPACKED_BYTES: u64 = 4 * TABLE_BYTES;
pub(crate) const TABLE_CELLS: usize = 10_000_000;
pub(crate) const YAML_DEPTH: usize = 48;
/// After aliases are expanded.
pub(crate) const YAML_NODES: usize = 200_000;
pub(crate) const FORMULA_CHARACTERS: usize = 2000;
/// Of brackets in a formula, and of curves built on curves.
pub(crate) const NESTING: usize = 60;
pub(crate) const YEARS: usize = 1000;
pub(crate) const AGES: usize = 200;
pub(crate) const BINS: usize = 500;
/// Fleets and indices together.
pub(crate) const FLEETS: usize = 200;
pub(crate) const PARAMETERS: usize = 10_000;
pub(crate) const TRIALS: usize = 1_000_000;
pub(crate) const REPLICATES: usize = 1_000_000;
pub(crate) const PROJECTED_YEARS: usize = 200;
/// Replicates times projected years.
pub(crate) const REPLICATE_YEARS: usize = 50_000_000;
pub(crate) const CHAINS: usize = 64;
/// Of one chain.
pub(crate) const DRAWS: usize = 1_000_000;
/// Chains times draws times the values of a draw.
pub(crate) const DRAWN_VALUES: usize = 200_000_000;
pub(crate) const TRAJECTORIES: usize = 5_000_000;
/// The catches of a risk curve.
pub(crate) const CATCHES: usize = 10_000;
/// Sensitivity runs, jittered starts, self-tests, profile points or starts of a trial.
pub(crate) const RUNS: usize = 10_000;
/// How many problems one run lists.
pub(crate) const PROBLEMS: usize = 50;
/// How far down a table's header may be.
pub(crate) const HEADER_LINES: usize = 1000;

/// The largest table whose cells a result folder keeps a copy of.
pub(crate) const COPIED_CELLS: usize = 200_000;
/// The result folders of a comparison, and each file that it reads from them.
pub(crate) const COMPARED_RUNS: usize = 200;
pub(crate) const RESULT_BYTES: u64 = 1 << 30;
