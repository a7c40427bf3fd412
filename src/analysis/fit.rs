//! What any model's fit writes and says: `fit.json`, the estimates, and the verdict in words.

use super::Host;
use crate::engine::{
    self, CONVERGED, Cancellable, Estimable, Fit, FitOptions, NotFinite, Parameters, Stop, Verdict,
};
use crate::results::{Event, Failure, Outcome, Output, State, Table, admb, row};
use crate::words::{listed, significant};
use serde_json::{Map, Value as Json, json};
use std::sync::{Arc, Mutex};
use std::time::Instant;

/// A fit that says how far it has come, every few seconds.
struct Watched<'a>(&'a dyn Host, Mutex<Instant>);

impl Stop for Watched<'_> {
    fn is_cancelled(&self) -> bool {
        self.0.is_cancelled()
    }

    fn tell_progress(&self, gradients: usize, objective: f64) {
        if let Some(mut told) =
            self.1.lock().ok().filter(|told| objective.is_finite() && told.elapsed().as_secs() >= 3)
        {
            *told = Instant::now();
            self.0.tell(Event::Note(format!(
                "Fitting: the objective is {objective:.4} after {gradients} gradients."
            )));
        }
    }
}

/// Fits a model, and gives the files that every fit has.
pub(crate) fn run(
    host: &dyn Host,
    title: &str,
    model: &dyn Estimable,
    options: FitOptions,
) -> Outcome<(Arc<Fit>, Output)> {
    let fit = Arc::new(
        engine::fit(&Cancellable(model, &Watched(host, Mutex::new(Instant::now()))), options)
            .map_err(|error| host.place().problem(error))?,
    );
    let mut output = Output::of(State::Fit(fit.clone()), fit.verdict.converged);
    output.summary = summary(title, model.unknowns(), &fit);
    add_files(&mut output, model.unknowns(), &fit);
    Ok((fit, output))
}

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
fn add_files(output: &mut Output, parameters: &Parameters, fit: &Fit) {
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
        Table::of(["term", "value"], fit.terms.iter().map(|(name, value)| row![name, *value])),
    );
    let quantities = fit
        .quantities
        .iter()
        .map(|quantity| row![&quantity.name, quantity.label, quantity.value, quantity.se]);
    output.table("quantities", Table::of(["name", "label", "value", "se"], quantities));
    admb::add_files(output, parameters, fit);
}

/// Whether the fit converged, in one sentence.
pub(crate) fn headline(fit: &Fit) -> String {
    let (max_gradient, objective, steepest) =
        (fit.optimum.max_gradient, fit.optimum.objective, &fit.verdict.steepest);
    let gradient = significant(max_gradient, 2);
    match fit.verdict.converged {
        true => format!("The fit converged: objective {objective:.4}, largest gradient {gradient}."),
        false => format!(
            "THE FIT DID NOT CONVERGE: {}. Its results (objective {objective:.4}) are not estimates.",
            shortfall(max_gradient, steepest)
        ),
    }
}

/// Why a fit has not converged, and the parameter at fault.
fn shortfall(max_gradient: f64, steepest: &str) -> String {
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
    let mut warnings = Vec::from_iter(
        verdict.fault.iter().map(|fault| format!("At some of the points that were tried, {fault}.")),
    );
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

/// How one of many fits ended, for a table: "converged", or why not.
pub(crate) fn ending(fit: Result<&Fit, &String>) -> String {
    match fit {
        Ok(fit) if fit.verdict.converged => "converged".into(),
        Ok(fit) => {
            format!("not converged: {}", shortfall(fit.optimum.max_gradient, &fit.verdict.steepest))
        }
        Err(reason) => format!("failed: {reason}"),
    }
}

/// [`NotFinite`] without its long list of values.
pub(crate) fn briefly(error: NotFinite) -> String {
    error.to_string().split(':').next().unwrap_or_default().into()
}

/// Says whether the fit converged. It goes before any estimate.
pub(crate) fn announcement(fit: &Fit) -> Output {
    let mut output = Output::default();
    output.warn((!fit.verdict.converged).then(|| headline(fit)));
    output.say(headline(fit));
    output
}

/// Compares the gradient at the starting values with finite differences.
pub(crate) fn check_gradients(model: &dyn Estimable, output: &mut Output) {
    let (gap, name) = engine::gradient_error(model, &model.unknowns().starts());
    let message = format!(
        "The gradient differs from finite differences by at most {} of its size, for {name}.",
        significant(gap, 2)
    );
    match gap < 1e-4 {
        true => output.say(message),
        false => {
            output.failure = Some(Failure::Other(format!(
                "{message} The objective may have a kink at the starting values."
            )))
        }
    }
}
