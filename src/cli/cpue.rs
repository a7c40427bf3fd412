//! The commands on a CPUE standardization.

use super::arguments::Step;
use super::context::Context;
use super::failure::{Failure, Outcome};
use crate::cpue::family::Family;
use crate::cpue::matrix::Design;
use crate::cpue::regression::Regression;
use crate::cpue::terms::YEAR;
use crate::cpue::{index, selection};
use crate::input::cpue::{Part, Standardization};
use crate::input::{Document, Problem};
use crate::report::cpue::{self, Fitted, warnings};
use crate::report::{Output, Stamp, Table, row};
use crate::words::count;
use rayon::prelude::*;
use serde_json::json;

pub(super) fn run(step: &Step, document: Document, mut context: Context) -> Outcome {
    let study = Standardization::new(&document)?;
    context.heed(&study.warnings);
    context.refuse_start()?;
    let stamp = Stamp::new(context.seed.unwrap_or(study.seed), study.inputs.clone());
    let outcome = match step {
        Step::Check { .. } => return check(&study, &context),
        Step::Report(_) if context.current("cpue", &stamp.input_hash)?.is_some() => Ok(()),
        Step::Cpue(_) | Step::Report(_) | Step::Assess { trials: None, .. } => {
            standardize(&study, &context, &stamp)
        }
        _ => return Err(context.does_not_apply("cpue", "cpue, check and report")),
    };
    if let Ok(()) | Err(Failure::NotConverged(_)) = outcome {
        context.write_page(&["cpue"], &[], &stamp, |results| cpue::page(&study.title, results))?;
    }
    outcome
}

fn counts(study: &Standardization) -> Table {
    Table::of(["after", "events"], study.counts.iter().map(|(step, count)| row![step, *count]))
}

fn blame(part: &Part) -> impl Fn(String) -> Problem {
    |cause| part.place.problem(format!("the {} model cannot be fitted: {cause}", part.name))
}

fn check(study: &Standardization, context: &Context) -> Outcome {
    study.accounts.iter().for_each(|account| context.console.result(account));
    context.console.table(&counts(study));
    let kinds = study.variables.iter().map(|variable| match variable.levels.len() {
        0 => format!("{} is a covariate.", variable.name),
        levels => format!("{} is a factor of {}.", variable.name, count(levels, "level")),
    });
    context.console.result(kinds.collect::<Vec<_>>().join("\n"));
    let mut doubts = Vec::from_iter(warnings::of_years(study));
    for part in &study.parts {
        let design =
            Design::new(&study.variables, &part.terms, &part.response.events).map_err(blame(part))?;
        let (fixed, events) = (design.fixed(), part.response.events.len());
        context.console.result(format!(
            "The {} model has {events} events, {} fixed and {} random effects.",
            part.name,
            fixed.len(),
            fixed.start
        ));
        doubts.extend(warnings::of_design(study, part, &part.terms, &design));
    }
    doubts.into_iter().for_each(|doubt| context.console.warn(doubt));
    Ok(())
}

fn fit_part(study: &Standardization, part: &Part) -> Result<Fitted, String> {
    let (terms, path) = match &study.candidates {
        Some(candidates) => selection::forward(&study.variables, &part.terms, candidates, &part.response)?,
        None => (part.terms.clone(), Vec::new()),
    };
    let (regression, overdispersion) = if study.is_quasi {
        let (regression, dispersion) =
            Regression::quasi_poisson(&study.variables, &terms, part.response.clone())?;
        (regression, Some(dispersion))
    } else {
        (Regression::new(&study.variables, &terms, part.response.clone(), study.reml)?, None)
    };
    if part.response.family == Family::Bernoulli && regression.log_likelihood > -0.01 {
        let mut sizes: Vec<_> = regression.design.fixed().skip(1).collect();
        sizes.sort_by(|&a, &b| regression.coefficients[b].abs().total_cmp(&regression.coefficients[a].abs()));
        let name = &regression.design.names[sizes.first().copied().unwrap_or(0)];
        return Err(format!(
            "there is complete separation: its terms, above all `{name}`, tell exactly which events have a catch"
        ));
    }
    Ok(Fitted { name: part.name, regression, path, overdispersion })
}

fn standardize(study: &Standardization, context: &Context, stamp: &Stamp) -> Outcome {
    context.folder.record("cpue")?;
    context.console.note(format!("Fitting {} events.", study.rates.len()));
    let parts: Vec<_> =
        study.parts.par_iter().map(|part| fit_part(study, part).map_err(blame(part))).collect();
    let parts: Vec<Fitted> = parts.into_iter().collect::<Result<_, _>>()?;
    let regressions: Vec<&Regression> = parts.iter().map(|part| &part.regression).collect();
    let index = index::index(study.recipe, &study.variables, &regressions);
    let warnings = warnings::of_fit(study, &parts, &index);
    let (index, models) = (
        cpue::index(&study.variables[YEAR], &study.rates, &index, &study.empty_years),
        cpue::models(&study.variables, &parts),
    );
    let mut output = Output::default();
    cpue::add_files(&mut output, &study.variables, &parts, stamp.seed);
    [("index", &index), ("models", &models), ("events", &counts(study))]
        .into_iter()
        .for_each(|(name, table)| output.table(name, table));
    let converged = regressions.iter().all(|fit| fit.converged);
    let headline = if converged { "The model converged." } else { "THE MODEL DID NOT CONVERGE." };
    let summary = json!({
        "title": study.title,
        "converged": converged,
        "headline": headline,
        "method": if study.reml { "reml" } else { "ml" },
        "warnings": warnings,
        "input_warnings": context.input_warnings,
    });
    context.folder.write("cpue", stamp, summary, output)?;
    context.console.result(format!("{headline}\n\n{}", models.to_text()));
    warnings.into_iter().for_each(|warning| context.console.warn(warning));
    context.console.table(&index);
    converged.then_some(()).ok_or_else(|| {
        Failure::NotConverged("the model did not converge; its results are written, and say so".into())
    })
}
