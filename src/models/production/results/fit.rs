//! What is reported of a fit by maximum likelihood.

use super::status;
use crate::ad::Array;
use crate::analysis;
use crate::analysis::compare::Series;
use crate::engine::{Estimate, Fit};
use crate::models::production::Production;
use crate::models::production::posterior::Posterior;
use crate::models::production::unknowns::Method;
use crate::results::{Cell, Table, row};
use crate::words::{listed, years};

pub(crate) fn method(model: &Production) -> String {
    let priors = if model.method == (Method::Likelihood { priors: true }) {
        "the priors as penalties"
    } else {
        "no priors"
    };
    let states = if model.parameters.has_random() { "the states integrated out, and " } else { "" };
    format!("Maximum likelihood, with {states}{priors}.")
}

/// The estimate, its error, and a 95% interval that is symmetric in the logarithm.
fn with_interval(estimate: Option<&Estimate>) -> Vec<Cell> {
    let (value, se) = (estimate.map(|own| own.value), estimate.and_then(|own| own.se));
    let ends = value.zip(se).map(|(value, se)| Series::lognormal(value, se));
    row![value, se, ends.map(|own| own[1]), ends.map(|own| own[2])]
}

/// `fit_estimates.csv`.
pub(crate) fn estimates(fit: &Fit) -> Table {
    let scalars = fit.quantities.iter().filter(|own| own.label.is_none());
    Table::of(
        ["name", "estimate", "se", "low", "high"],
        scalars.map(|own| [row![&own.name], with_interval(Some(own))].concat()),
    )
}

pub(crate) fn for_reading(estimates: &Table) -> Table {
    Table::of(["Quantity", "Estimate", "SE", "2.5%", "97.5%"], estimates.rows.clone())
}

/// `fit_status.csv`.
pub(crate) fn yearly(fit: &Fit) -> Table {
    let series = ["yearly_biomass", "b_ratio", "h_ratio"].map(|name| Vec::from_iter(fit.series(name)));
    let columns = ["biomass", "b_ratio", "h_ratio"]
        .into_iter()
        .flat_map(|name| ["", "_se", "_low", "_high"].map(|part| format!("{name}{part}")));
    let rows = series[0].iter().enumerate().map(|(t, first)| {
        [first.label.into()]
            .into_iter()
            .chain(series.iter().flat_map(|own| with_interval(own.get(t).copied())))
            .collect()
    });
    Table::of(["year".to_string()].into_iter().chain(columns), rows)
}

pub(crate) fn warnings(model: &Production, fit: &Fit) -> Vec<String> {
    let (stock, cells) = (&model.stock, Vec::from_iter(fit.optimum.cells.iter().map(|&x| Array(vec![x]))));
    let estimates = Posterior::of_cells(model, &cells);
    let mut warnings =
        [analysis::fit::warnings(&fit.verdict), status::warnings(&estimates, &status::yearly(&estimates))]
            .concat();
    if !fit.verdict.converged && model.shape.is_some_and(|id| model.parameters.get(id).is_estimated()) {
        warnings.push("Where the shape is estimated, a search can reach curves too steep for the states to be integrated out. Fix the shape, or rely on the posterior.".into());
    }
    let held = model.parameters.iter().filter(|(own, _)| !own.labels.is_empty() && !own.is_estimated());
    let held = Vec::from_iter(held.map(|(own, _)| own.name.clone()));
    if !held.is_empty() {
        warnings.push(format!("Bounded errors cannot be integrated out, so the fit holds these at their means: {}. The posterior has their uncertainty.", listed(held.into_iter())));
    }
    if let Some([lower, upper]) = stock.soft_bounds.as_ref().and_then(|soft| soft.depletion) {
        let all = stock
            .zones
            .iter()
            .zip(&estimates.states)
            .flat_map(|(zone, states)| (zone.first_year..).zip(states));
        let outside = std::collections::BTreeSet::from_iter(
            all.filter(|(_, state)| !(lower..=upper).contains(&state.exp()[0])).map(|(year, _)| year),
        );
        if !outside.is_empty() {
            warnings.push(format!(
                "The soft bounds on depletion are no part of this fit, and its estimates pass them in {}.",
                years(outside)
            ));
        }
    }
    warnings
}
