//! What commands say about the fit of any model.

use super::console::Console;
use super::failure::{Failure, Outcome};
use crate::engine::{self, Estimable, Fit, NotFinite};
use crate::report;
use crate::words::significant;

/// The verdict comes before any number.
pub(super) fn announce(console: Console, fit: &Fit) {
    let headline = report::fit::headline(
        fit.verdict.converged,
        fit.optimum.max_gradient,
        &fit.verdict.steepest,
        fit.optimum.objective,
    );
    if !fit.verdict.converged {
        console.warn(&headline);
    }
    console.result(headline);
}

pub(super) fn require_convergence(fit: &Fit) -> Outcome {
    match fit.verdict.converged {
        true => Ok(()),
        false => {
            Err(Failure::NotConverged("the fit did not converge; its results are written, and say so".into()))
        }
    }
}

/// How one of many fits ended, for a table: "converged", or why not.
pub(super) fn ending(fit: &Result<Fit, String>) -> String {
    match fit {
        Ok(fit) if fit.verdict.converged => "converged".into(),
        Ok(fit) => {
            format!(
                "not converged: {}",
                report::fit::shortfall(fit.optimum.max_gradient, &fit.verdict.steepest)
            )
        }
        Err(reason) => format!("failed: {reason}"),
    }
}

/// [`NotFinite`] without its long list of values.
pub(super) fn briefly(error: NotFinite) -> String {
    error.to_string().split(':').next().unwrap_or_default().into()
}

/// Compares the gradient at the starting values with finite differences.
pub(super) fn check_gradients(console: Console, model: &dyn Estimable) -> Outcome {
    let (gap, name) = engine::gradient_error(model, &model.unknowns().starts());
    let message = format!(
        "The gradient differs from finite differences by at most {} of its size, for {name}.",
        significant(gap, 2)
    );
    if gap < 1e-4 {
        console.result(message);
        return Ok(());
    }
    Err(Failure::Other(format!("{message} The objective may have a kink at the starting values.")))
}
