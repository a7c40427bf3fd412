//! The `profile` section: what to profile over, and which quantities get an interval.

use super::Vocabulary;
use super::subject::known_names;
use crate::engine::Parameters;
use crate::input::{
    At, Change, Count, Either, Named, Place, Probability, Problems, limits, or_defaults, quoted, section,
};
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

impl Profile {
    /// The default profile over an estimated cell.
    pub(crate) fn of_cell(parameters: &Parameters, cell: usize, place: Place) -> Profile {
        Profile {
            path: parameters.cell_name(cell),
            place,
            cell: Some(cell),
            value_in_file: None,
            listed: None,
            range: [None; 2],
            points: 13,
        }
    }
}

pub(crate) struct ProfileSettings {
    pub over: Vec<Profile>,
    /// The quantities that get an interval.
    pub intervals: Vec<String>,
    pub level: f64,
}

pub(crate) fn settings(
    spec: Option<&ProfileSpec>,
    model: &Vocabulary,
    problems: &mut Problems,
) -> ProfileSettings {
    let spec = or_defaults(spec);
    let quantities = if spec.intervals.is_empty() { Vec::new() } else { (model.quantities)(false) };
    ProfileSettings {
        over: spec.over.0.iter().filter_map(|(path, spec)| over(path, spec, model, problems)).collect(),
        intervals: known_names(&spec.intervals, &quantities, "quantity", problems),
        level: spec.level.0,
    }
}

fn over(
    path: &str,
    spec: &At<Either<Vec<f64>, Steps>>,
    model: &Vocabulary,
    problems: &mut Problems,
) -> Option<Profile> {
    let path = model.document.within_section(path);
    let cell = model
        .parameters
        .cell_names()
        .position(|name| name == path)
        .filter(|&cell| model.parameters.owner(cell).0.is_estimated());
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
            let (parameter, _) = model.parameters.owner(cell);
            let inside = range.iter().flatten().all(|end| (parameter.lower..=parameter.upper).contains(end));
            problems.require(
                inside,
                &spec.place,
                format_args!("this profile leaves the bounds [{}, {}]", parameter.lower, parameter.upper),
            )?;
        }
        (None, [Some(from), Some(to)]) => {
            drop((model.check)(&[Change::number(path, 0.5 * (from + to), &spec.place)], problems)?)
        }
        (None, _) => {
            let estimated = model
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
        value_in_file: model.document.number_at(path),
        listed,
        range,
        points,
    })
}
