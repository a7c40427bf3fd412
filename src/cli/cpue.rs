//! The commands on a CPUE standardization.

use super::arguments::Step;
use super::context::Context;
use super::failure::{Failure, Outcome};
use crate::cpue::design::Design;
use crate::cpue::family::Family;
use crate::cpue::index::{self, Recipe, YEAR};
use crate::cpue::regression::Regression;
use crate::cpue::selection;
use crate::input::cpue::{Part, Standardization};
use crate::input::{Document, Problem};
use crate::report::cpue::{self, Fitted};
use crate::report::fit::listed;
use crate::report::{Output, Stamp, Table, row};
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
    context.console.table(&counts(study));
    let kinds = study.variables.iter().map(|variable| match variable.levels.len() {
        0 => format!("{} is a covariate.", variable.name),
        count => format!("{} is a factor of {count} levels.", variable.name),
    });
    context.console.result(kinds.collect::<Vec<_>>().join("\n"));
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
    }
    Ok(())
}

fn fit_part(study: &Standardization, part: &Part) -> Result<Fitted, String> {
    let (terms, path) = match &study.candidates {
        Some((candidates, threshold)) => {
            selection::forward(&study.variables, &part.terms, candidates, &part.response, *threshold)?
        }
        None => (part.terms.clone(), Vec::new()),
    };
    let mut regression = Regression::new(&study.variables, &terms, part.response.clone(), study.reml)?;
    if part.response.family == Family::Bernoulli && regression.log_likelihood > -0.01 {
        let mut sizes: Vec<_> = regression.design.fixed().skip(1).collect();
        sizes.sort_by(|&a, &b| regression.coefficients[b].abs().total_cmp(&regression.coefficients[a].abs()));
        let name = &regression.design.names[sizes.first().copied().unwrap_or(0)];
        return Err(format!(
            "there is complete separation: its terms, above all `{name}`, tell exactly which events have a catch"
        ));
    }
    let overdispersion = study.is_quasi.then(|| regression.allow_overdispersion());
    Ok(Fitted { name: part.name, regression, path, overdispersion })
}

fn warnings(study: &Standardization, parts: &[Fitted]) -> Vec<String> {
    let mut warnings = Vec::from_iter(study.empty_years.iter().map(|year| {
        format!("The year {year} has no positive catch, so it has no index, and its events are left out.")
    }));
    for Fitted { name, regression: fit, .. } in parts {
        let aliased = &fit.design.aliased;
        if !aliased.is_empty() {
            warnings.push(format!(
                "The {name} model drops {} columns that are empty or aliased: {}.",
                aliased.len(),
                listed(aliased.iter().cloned())
            ));
        }
        let has_year_interaction = fit
            .terms
            .iter()
            .any(|term| !term.is_random && term.variables.len() > 1 && term.variables.contains(&YEAR));
        if has_year_interaction && !aliased.is_empty() && study.recipe == Recipe::Standard {
            warnings.push(format!("The {name} model has an interaction of the year with empty cells, which the index fills from the reference levels. A random interaction avoids that."));
        }
        let unbounded = fit.unbounded();
        if !unbounded.is_empty() {
            let levels = fit.separated_levels(&study.variables);
            let names = listed(if levels.is_empty() { unbounded } else { levels }.into_iter());
            warnings.push(format!("In the {name} model there is separation at {names}: every event there has a catch, or none has. Those coefficients are not finite, though the predictions hold."));
        }
        for ((term, _), _) in fit.design.random.iter().zip(&fit.sds).filter(|(_, sd)| **sd < 1e-3) {
            warnings.push(format!(
                "In the {name} model the variance of {} is next to zero.",
                term.name(&study.variables)
            ));
        }
    }
    warnings
}

fn standardize(study: &Standardization, context: &Context, stamp: &Stamp) -> Outcome {
    context.folder.record("cpue")?;
    context.console.note(format!("Fitting {} events.", study.rates.len()));
    let parts: Vec<_> =
        study.parts.par_iter().map(|part| fit_part(study, part).map_err(blame(part))).collect();
    let parts: Vec<Fitted> = parts.into_iter().collect::<Result<_, _>>()?;
    let regressions: Vec<&Regression> = parts.iter().map(|part| &part.regression).collect();
    let index = index::index(
        study.recipe,
        &study.variables,
        &(0..study.rates.len()).collect::<Vec<_>>(),
        &regressions,
    );
    let (index, models) = (
        cpue::index(&study.variables[YEAR], &study.rates, &index, &study.empty_years),
        cpue::models(&study.variables, &parts),
    );
    let mut output = Output::default();
    cpue::add_files(&mut output, &study.variables, &parts, stamp.seed);
    [("index", &index), ("models", &models), ("events", &counts(study))]
        .into_iter()
        .for_each(|(name, table)| output.table(name, table));
    let (converged, warnings) = (regressions.iter().all(|fit| fit.converged), warnings(study, &parts));
    let headline = if converged { "The model converged." } else { "THE MODEL DID NOT CONVERGE." };
    let summary = json!({"title": study.title, "converged": converged, "headline": headline, "method": if study.reml { "reml" } else { "ml" }, "warnings": warnings});
    context.folder.write("cpue", stamp, summary, output)?;
    context.console.result(format!("{headline}\n\n{}", models.to_text()));
    warnings.into_iter().for_each(|warning| context.console.warn(warning));
    context.console.table(&index);
    converged.then_some(()).ok_or_else(|| {
        Failure::NotConverged("the model did not converge; its results are written, and say so".into())
    })
}
