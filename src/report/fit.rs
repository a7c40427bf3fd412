//! What any model's fit writes and says: `fit.json`, the estimates, and the verdict in words.

use super::{Output, Table, admb, row};
use crate::engine::{CONVERGED, Fit, Parameters, Verdict};
use crate::words::{listed, significant};
use serde_json::{Map, Value as Json, json};

/// The content of `fit.json`. Series are in CSV files.
pub(crate) fn summary(title: &str, parameters: &Parameters, fit: &Fit) -> Json {
    let estimates = parameters.cell_names().enumerate().map(|(cell, name)| {
        let estimated = parameters.owner(cell).0.is_estimated();
        (name, json!({"value": fit.optimum.cells[cell], "se": fit.errors[cell], "estimated": estimated}))
    });
    let scalars = fit.quantities.iter().filter(|quantity| quantity.label.is_none());
    let (estimated, free) = parameters.counts();
    json!({
        "title": title,
        "converged": fit.verdict.converged,
        "objective": fit.optimum.objective,
        "max_gradient": fit.optimum.max_gradient,
        "warnings": warnings(&fit.verdict),
        "verdict": fit.verdict,
        "objective_before_newton_steps": fit.objective_before_newton,
        "gradient_evaluations": fit.optimum.gradients,
        "estimated_parameters": estimated,
        "free_parameters": free,
        "likelihood": fit.terms.iter().map(|(name, value)| (name.clone(), json!(value))).collect::<Map<_, _>>(),
        "quantities": scalars.map(|q| (q.name.clone(), json!({"value": q.value, "se": q.se}))).collect::<Map<_, _>>(),
        "parameters": estimates.collect::<Map<_, _>>(),
    })
}

/// `parameters.csv`, `likelihood.csv`, `quantities.csv` and ADMB's files.
pub(crate) fn add_files(output: &mut Output, parameters: &Parameters, fit: &Fit) {
    let mut estimates = Table::new(["name", "label", "value", "se", "start", "lower", "upper", "phase"]);
    for (parameter, cells) in parameters.iter() {
        for (index, cell) in cells.enumerate() {
            let phase = parameter.phase.filter(|_| parameter.is_estimated()).map(|phase| phase as usize);
            let (label, start) = (parameter.labels.get(index).copied(), parameter.start[index]);
            estimates.push(row![
                &parameter.name,
                label,
                fit.optimum.cells[cell],
                fit.errors[cell],
                start,
                parameter.lower,
                parameter.upper,
                phase
            ]);
        }
    }
    output.table("parameters", &estimates);
    output.table(
        "likelihood",
        &Table::of(["term", "value"], fit.terms.iter().map(|(name, value)| row![name, *value])),
    );
    let quantities = fit
        .quantities
        .iter()
        .map(|quantity| row![&quantity.name, quantity.label, quantity.value, quantity.se]);
    output.table("quantities", &Table::of(["name", "label", "value", "se"], quantities));
    admb::add_files(output, parameters, fit);
}

/// Whether the fit converged, in one sentence.
pub(crate) fn headline(converged: bool, max_gradient: f64, steepest: &str, objective: f64) -> String {
    let gradient = significant(max_gradient, 2);
    match converged {
        true => format!("The fit converged: objective {objective:.4}, largest gradient {gradient}."),
        false => format!(
            "THE FIT DID NOT CONVERGE: {}. Its results (objective {objective:.4}) are not estimates.",
            shortfall(max_gradient, steepest)
        ),
    }
}

/// Why a fit has not converged, and the parameter at fault.
pub(crate) fn shortfall(max_gradient: f64, steepest: &str) -> String {
    let gradient = significant(max_gradient, 2);
    match max_gradient < CONVERGED {
        true => format!(
            "its largest gradient is only {gradient}, but the search found no minimum along {steepest}"
        ),
        false => format!(
            "its largest gradient is {gradient} and must be under 1e-4; {steepest} is furthest from an optimum"
        ),
    }
}

/// What limits trust in a fit, with a remedy for each.
pub(crate) fn warnings(verdict: &Verdict) -> Vec<String> {
    let mut warnings = Vec::new();
    for (k, direction) in verdict.flat_directions.iter().take(5).enumerate() {
        let opening = if k == 0 {
            "The Hessian is not positive definite, so there are no standard errors. "
        } else {
            ""
        };
        let loadings =
            listed(direction.loadings.iter().map(|(name, loading)| format!("{name} ({loading:+.2})")));
        let (shape, remedy) = match direction.eigenvalue {
            Some(..-1e-6) => ("curves downward", "This is no minimum: try other starting values"),
            Some(_) => (
                "is flat",
                "If these ran far from sensible values, give them bounds or other starts. If not, the data cannot tell them apart: fix one, or give it a prior",
            ),
            None => ("has no finite curvature", "Bound these away from where the model breaks down"),
        };
        warnings.push(format!("{opening}The objective {shape} along: {loadings}. {remedy}."));
    }
    if !verdict.on_bound.is_empty() {
        let names = listed(verdict.on_bound.iter().map(|on| match on.bound.abs() {
            0.0 | 1e-6..1e12 => format!("{} ({} bound {})", on.name, on.side, on.bound),
            _ => format!("{} ({} bound {:e})", on.name, on.side, on.bound),
        }));
        warnings.push(format!(
            "On a bound, so without a standard error: {names}. The other errors treat these as known. If a bound is arbitrary, widen it; if not, fix the parameter or give it a prior."
        ));
    }
    if !verdict.no_effect.is_empty() {
        warnings.push(format!(
            "No effect on the objective, so not estimated: {}. If these ran far from sensible values, give them bounds or other starts; if not, fix or remove them.",
            listed(verdict.no_effect.iter().cloned())
        ));
    }
    if !verdict.prior_only.is_empty() {
        warnings.push(format!(
            "No effect on the fit to the data, so set by a prior alone: {}.",
            listed(verdict.prior_only.iter().cloned())
        ));
    }
    if !verdict.on_a_ridge.is_empty() {
        warnings.push(format!(
            "The objective is almost level along a ridge, so the data hardly limit: {}. The estimates and errors of these, and of those correlated with them, mean little. Fix them, or give them nearer bounds or priors.",
            listed(verdict.on_a_ridge.iter().cloned())
        ));
    }
    if !verdict.correlated.is_empty() {
        let pairs = verdict
            .correlated
            .iter()
            .map(|pair| format!("{} with {} ({:.3})", pair.names[0], pair.names[1], pair.correlation));
        warnings.push(format!("Correlated above 0.95: {}.", listed(pairs)));
    }
    warnings
}
