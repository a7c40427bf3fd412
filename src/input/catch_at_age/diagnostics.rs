//! The sections that ask for diagnostics.

use super::{CatchAtAgeFile, check_changes};
use crate::catch_at_age::Stock;
use crate::catch_at_age::bootstrap::quantity_names;
use crate::input::problem::quoted;
use crate::input::read::{At, Either, Named, section};
use crate::input::values::{Count, Positive, Probability};
use crate::input::variants::variants;
use crate::input::{Change, Document, Place, Problems, Variant, limits};
use crate::words::suggestion;

section! {
    /// Likelihood profiles; with neither key, over `log_r0` and for the F limit.
    struct ProfileSpec {
        /// For each parameter or fixed value, by path: a list of values, or {from, to, points}.
        over: Named<Either<Vec<f64>, Steps>>,
        /// The quantities that get a profile-likelihood interval, such as f_msy.
        intervals: Vec<At<String>> = Vec::new(),
        /// The level of those intervals; 0.95 by default.
        level: Probability = Probability(0.95),
    }
}

section! {
    /// Evenly spaced values.
    struct Steps {
        /// The lowest; for an estimated parameter, by default 3 standard errors under the estimate.
        from: Option<f64>,
        /// The highest; for an estimated parameter, by default 3 standard errors over the estimate.
        to: Option<f64>,
        /// How many; 13 by default.
        points: Count<{ limits::RUNS }> = Count(13),
    }
}

section! {
    /// Fits from jittered starts.
    struct JitterSpec {
        /// How many; 20 by default.
        runs: Count<{ limits::RUNS }> = Count(20),
        /// The standard deviation of each start's move, as a share of its bounds' range, up to 10 times its size; 0.1 by default.
        spread: Positive = Positive(0.1),
    }
}

section! {
    /// Iterates the weights until each SDNR is 1.
    struct ReweightSpec {
        /// The paths of the indices and compositions whose weights stay as they are.
        hold: Vec<At<String>> = Vec::new(),
        /// How near to 1 is near enough; 0.005 by default.
        tolerance: Positive = Positive(0.005),
    }
}

section! {
    /// Fits to data simulated from the base fit.
    struct SelftestSpec {
        /// How many; 100 by default.
        runs: Count<{ limits::RUNS }> = Count(100),
    }
}

/// Each diagnostic's settings, with its defaults where the file does not ask for it.
pub(crate) struct Diagnostics {
    pub peels: usize,
    pub variants: Vec<Variant>,
    /// The hashes of the tables that the variants read.
    pub variant_tables: String,
    pub leave_out: bool,
    pub profiles: Vec<Profile>,
    pub intervals: Vec<String>,
    pub level: f64,
    pub jitter: Jitter,
    pub reweight: Reweight,
    pub selftests: usize,
}

pub(crate) struct Profile {
    pub path: String,
    pub place: Place,
    /// The cell, if it is an estimated parameter or an element of one.
    pub cell: Option<usize>,
    /// The number at that path, if the file has one there.
    pub value_in_file: Option<f64>,
    /// The values, if they are listed.
    pub listed: Option<Vec<f64>>,
    pub range: [Option<f64>; 2],
    pub points: usize,
}

#[derive(Clone, Copy)]
pub(crate) struct Jitter {
    pub runs: usize,
    pub spread: f64,
}

pub(crate) struct Reweight {
    pub hold: Vec<String>,
    pub tolerance: f64,
}

pub(super) fn build(
    file: &CatchAtAgeFile,
    document: &Document,
    stock: &Stock,
    problems: &mut Problems,
) -> Option<Diagnostics> {
    let (profile, reweight) = (file.profile.as_ref(), file.reweight.as_ref());
    let runs =
        file.sensitivity.as_ref().map(|spec| variants(&spec.runs, &spec.grid, problems)).unwrap_or_default();
    // A run that makes no valid model fails alone, when its turn comes.
    let mut variant_tables = String::new();
    for run in &runs {
        let mut own = Problems::default();
        variant_tables.extend(check_changes(document, &run.changes, &mut own).unwrap_or_default());
        own.errors.iter().for_each(|error| {
            problems.warn(
                &error.place,
                format!("the sensitivity run {} will fail: {}", quoted(&run.name), error.cause),
            )
        });
    }
    let intervals = profile.map_or(&[][..], |profile| &profile.intervals);
    let quantities = if intervals.is_empty() { Vec::new() } else { quantity_names(stock, false) };
    let hold = reweight.map_or(&[][..], |reweight| &reweight.hold);
    let mut diagnostics = Diagnostics {
        peels: file.retro.as_ref().map_or(5, |retro| retro.peels.0),
        variants: runs,
        variant_tables,
        leave_out: file.sensitivity.as_ref().is_none_or(|spec| spec.leave_out),
        profiles: profile
            .iter()
            .flat_map(|profile| &profile.over.0)
            .filter_map(|(path, spec)| over(path, spec, document, stock, problems))
            .collect(),
        intervals: known_names(intervals, &quantities, "quantity", problems),
        level: profile.map_or(0.95, |profile| profile.level.0),
        jitter: file.jitter.as_ref().map_or(Jitter { runs: 20, spread: 0.1 }, |jitter| Jitter {
            runs: jitter.runs.0,
            spread: jitter.spread.0,
        }),
        reweight: Reweight {
            hold: known_names(hold, &stock.weighted_paths(), "index or composition", problems),
            tolerance: reweight.map_or(0.005, |reweight| reweight.tolerance.0),
        },
        selftests: file.selftest.as_ref().map_or(100, |selftest| selftest.runs.0),
    };
    if diagnostics.profiles.is_empty() && diagnostics.intervals.is_empty() {
        let r0 = stock.recruitment.log_r0.filter(|&id| stock.parameters.get(id).is_estimated()).map(|id| {
            Profile {
                path: stock.parameters.get(id).name.clone(),
                place: document.place(),
                cell: Some(stock.parameters.cells(id).start),
                value_in_file: None,
                listed: None,
                range: [None; 2],
                points: 13,
            }
        });
        (diagnostics.profiles, diagnostics.intervals) =
            (Vec::from_iter(r0), vec![format!("f_{}", stock.limit_name())]);
    }
    Some(diagnostics)
}

fn known_names(names: &[At<String>], known: &[String], noun: &str, problems: &mut Problems) -> Vec<String> {
    let check = |name: &At<String>| match known.contains(name) {
        true => Some(name.value.clone()),
        false => problems
            .error(&name.place, format!("there is no {noun} {}{}", quoted(name), suggestion(name, known))),
    };
    names.iter().filter_map(check).collect()
}

fn over(
    path: &str,
    spec: &At<Either<Vec<f64>, Steps>>,
    document: &Document,
    stock: &Stock,
    problems: &mut Problems,
) -> Option<Profile> {
    let path = path.strip_prefix("catch_at_age.").unwrap_or(path);
    let cell = stock
        .parameters
        .cell_names()
        .position(|name| name == path)
        .filter(|&cell| stock.parameters.owner(cell).0.is_estimated());
    let (listed, range, points) = match &spec.value {
        Either::Plain(values) => (
            Some(values.clone()),
            [values.iter().copied().reduce(f64::min), values.iter().copied().reduce(f64::max)],
            values.len(),
        ),
        Either::Map(steps) => (None, [steps.from, steps.to], steps.points.0),
    };
    problems.require(
        (2..=limits::RUNS).contains(&points),
        &spec.place,
        format_args!("a profile has from 2 to {} points", limits::RUNS),
    )?;
    match (cell, range) {
        (_, [Some(from), Some(to)]) if from >= to => {
            return problems.error(&spec.place, "a profile must run from a lower value to a higher one");
        }
        (Some(cell), _) => {
            let (parameter, _) = stock.parameters.owner(cell);
            let inside = range.iter().flatten().all(|end| (parameter.lower..=parameter.upper).contains(end));
            problems.require(
                inside,
                &spec.place,
                format_args!("this profile leaves the bounds [{}, {}]", parameter.lower, parameter.upper),
            )?;
        }
        (None, [Some(from), Some(to)]) => {
            drop(check_changes(document, &[Change::number(path, 0.5 * (from + to), &spec.place)], problems)?)
        }
        (None, _) => {
            let estimated = stock
                .parameters
                .iter()
                .filter(|(parameter, _)| parameter.is_estimated())
                .map(|(parameter, _)| parameter.element_name(0));
            return problems.error(
                &spec.place,
                format!(
                    "{} is no estimated parameter. A fixed value needs its whole path, `from` and `to`; of the estimated ones{}",
                    quoted(path),
                    suggestion(path, estimated).replacen(';', ",", 1)
                ),
            );
        }
    }
    Some(Profile {
        path: path.into(),
        place: spec.place.clone(),
        cell,
        value_in_file: document.number_at(path),
        listed,
        range,
        points,
    })
}
