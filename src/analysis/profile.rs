//! `profile`, for any model: the objective and its terms along a value, and likelihood intervals.

use super::profile_keys::{Profile, ProfileSettings};
use super::{Host, briefly};
use crate::engine::profile::{Step as Point, profile_interval, profile_point, walk_outward};
use crate::engine::{Estimable, Fit, Sorted, WarmStart};
use crate::input::Change;
use crate::results::{Outcome, Output, Table, row};
use crate::words::{count, significant};

/// So many values from one end to the other.
fn evenly([from, to]: [f64; 2], points: usize) -> Vec<f64> {
    let exact = (0..points).map(|k| from + (to - from) * k as f64 / (points - 1) as f64);
    exact.map(|value| format!("{value:.11e}").parse::<f64>().unwrap_or(value).clamp(from, to)).collect()
}

/// The ends of a profile over an estimated cell: as given, or 3 standard errors to either side.
fn range_about(model: &dyn Estimable, base: &Fit, cell: usize, given: [Option<f64>; 2]) -> [f64; 2] {
    let (estimate, (parameter, _)) = (base.optimum.cells[cell], model.unknowns().owner(cell));
    let reach = base.errors[cell].map_or(0.3 * estimate.abs().max(1.0), |se| 3.0 * se);
    let ends = [given[0].unwrap_or(estimate - reach), given[1].unwrap_or(estimate + reach)]
        .map(|end| end.clamp(parameter.lower, parameter.upper));
    [ends[0].min(ends[1]), ends[0].max(ends[1])]
}

/// Builds the model with one value changed.
type Changed<'a> = &'a (dyn Fn(Change) -> Result<Box<dyn Estimable>, String> + Sync);

/// An estimated value is held at each point. Any other is changed by its path.
fn walk(
    host: &dyn Host,
    model: &dyn Estimable,
    base: &Fit,
    profile: &Profile,
    changed: Changed,
) -> Vec<Point> {
    let range = profile.cell.map_or(profile.range.map(Option::unwrap_or_default), |cell| {
        range_about(model, base, cell, profile.range)
    });
    let values = Sorted::new(profile.listed.clone().unwrap_or_else(|| evenly(range, profile.points)));
    let start = WarmStart::from_fit(model.unknowns(), base);
    let centre = profile
        .cell
        .map(|cell| base.optimum.cells[cell])
        .or(profile.value_in_file)
        .unwrap_or(values.median());
    walk_outward(values.values(), centre, |value, last| match profile.cell {
        Some(cell) => profile_point(model, &start, last.unwrap_or(&base.optimum.cells), Some((cell, value)))
            .map_err(briefly),
        None => {
            let changed = changed(Change::number(&profile.path, value, &profile.place))?;
            profile_point(
                &host.watch(&*changed),
                &start,
                last.unwrap_or(&start.cells(changed.unknowns())),
                None,
            )
            .map_err(briefly)
        }
    })
}

pub(crate) fn run(
    host: &dyn Host,
    model: &dyn Estimable,
    settings: &ProfileSettings,
    changed: Changed,
) -> Outcome<Output> {
    let (base, model) = (&*host.fit()?, &host.watch(model));
    let walks = host.each("Profiles", &settings.over, |profile| {
        (profile.path.clone(), walk(host, model, base, profile, changed))
    })?;
    let mut points = Table::new([
        "parameter",
        "value",
        "status",
        "objective",
        "difference",
        "max_gradient",
        "started_from",
    ]);
    let mut terms = Table::new(["parameter", "value", "term", "objective", "difference"]);
    for (name, Point { value, started_from, result }) in
        walks.iter().flat_map(|(name, steps)| steps.iter().map(move |step| (name, step)))
    {
        let status = match result {
            Ok(point) => if point.converged() { "converged" } else { "not converged" }.into(),
            Err(reason) => format!("failed: {reason}"),
        };
        let (objective, gradient) =
            result.as_ref().ok().map(|point| (point.objective, point.max_gradient)).unzip();
        points.push(row![
            name,
            *value,
            status,
            objective,
            objective.map(|objective| objective - base.optimum.objective),
            gradient,
            *started_from
        ]);
        for (term, part) in result.iter().filter(|point| point.converged()).flat_map(|point| &point.terms) {
            let at_base = base.terms.iter().find(|(own, _)| own == term).map(|(_, at_base)| part - at_base);
            terms.push(row![name, *value, term, *part, at_base]);
        }
    }
    let ends = host.each("Profile intervals", &settings.intervals, |name| {
        profile_interval(model, base, name, settings.level)
    })?;
    let rows = settings.intervals.iter().zip(&ends).map(|(name, ends)| {
        let (estimate, se) = base.quantity(name).map(|quantity| (quantity.value, quantity.se)).unzip();
        let reasons = ends
            .iter()
            .zip(["lower", "upper"])
            .filter_map(|(end, side)| Some(format!("{side}: {}", end.as_ref().err()?)));
        let note = reasons.collect::<Vec<_>>().join("; ");
        row![
            name,
            estimate,
            se.flatten(),
            settings.level,
            ends[0].as_ref().ok().copied(),
            ends[1].as_ref().ok().copied(),
            note
        ]
    });
    let intervals = Table::of(["quantity", "estimate", "se", "level", "lower", "upper", "note"], rows);

    let mut warnings = Vec::new();
    let failed = points.iter().filter(|point| point.text("status") != "converged").count();
    warnings.extend((failed > 0).then(|| {
        format!("{} failed or did not converge; profile.csv says why.", count(failed, "profile point"))
    }));
    let is_estimated = |name: &str| {
        model.unknowns().cell_names().zip(&base.errors).any(|(own, se)| own == name && se.is_some())
    };
    if let Some(lower) = points
        .iter()
        .find(|point| point.number("difference") < -1e-3 && is_estimated(point.text("parameter")))
    {
        let (name, value) = (lower.text("parameter"), significant(lower.number("value"), 4));
        warnings.push(format!(
            "THE PROFILE BEAT THE BASE FIT at {name} = {value}: the base fit is not the best optimum."
        ));
    }
    let mut output = Output::default();
    output.table("profile", &points);
    output.table("profile_terms", &terms);
    output.table("profile_intervals", &intervals);

    for (name, _) in &walks {
        let rows = points.with("parameter", name).map(|point| {
            row![
                significant(point.number("value"), 5),
                format!("{:.3}", point.number("difference")),
                point.text("status")
            ]
        });
        output.say(Table::of([name.as_str(), "Rise in the objective", "Status"], rows));
    }
    if !intervals.rows.is_empty() {
        output.say(format!("Profile-likelihood intervals:\n{}", intervals.to_text()));
    }
    output.conclude(warnings)
}
