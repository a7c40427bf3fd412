//! The one step of a CPUE standardization.

use super::build::{Part, Standardization};
use super::family::Family;
use super::keys::CpueFile;
use super::matrix::Design;
use super::regression::Regression;
use super::results::{self, Fitted, cv_warnings, effects, warnings};
use super::terms::YEAR;
use super::{selection, stepwise};
use crate::analysis::{Entry, Given, Host, Kind, Role, Step};
use crate::input::{Problem, hash_of};
use crate::results::{Event, Failure, Outcome, Output, Page, Saved, State, Table, row};
use crate::words::count;
use rayon::prelude::*;
use serde_json::json;

pub(crate) const KIND: Entry = Entry {
    file: CpueFile::kind("cpue"),
    open: |document, problems| Some(Box::new(Standardization::new(&document, problems)?)),
};

impl Kind for Standardization {
    fn steps(&self, given: Given) -> Vec<Step<'_>> {
        let with_seed = self.uncertainty.resamples.map(|_| hash_of(&[&self.inputs, &given.seed.to_string()]));
        vec![Step::new("cpue", Role::Base, with_seed.as_ref().unwrap_or(&self.inputs), |host| {
            standardize(self, host)
        })]
    }

    fn check(&self, _: bool) -> Outcome<Output> {
        let (study, mut output) = (self, Output::default());
        study.accounts.iter().for_each(|account| output.say(account));
        output.say(counts(study));
        let kinds = study.variables.iter().map(|variable| match variable.levels.len() {
            0 if variable.form.is_some() => format!("{} is a curve.", variable.name),
            0 => format!("{} is a covariate.", variable.name),
            levels => format!("{} is a factor of {}.", variable.name, count(levels, "level")),
        });
        output.say(kinds.collect::<Vec<_>>().join("\n"));
        let mut doubts = Vec::from_iter(warnings::of_years(study).chain(cv_warnings::of_clusters(study)));
        for part in &study.parts {
            let design =
                Design::new(&study.variables, &part.terms, &part.response.events).map_err(blame(part))?;
            let (fixed, events) = (design.fixed(), part.response.events.len());
            output.say(format!(
                "The {} model has {events} events, {} fixed and {} random effects{}.",
                part.name,
                fixed.len(),
                design.smoothed().start,
                match design.smoothed().len() {
                    0 => String::new(),
                    size => format!(", and {} of smooths", count(size, "penalised coefficient")),
                }
            ));
            doubts.extend(warnings::of_design(study, part, &part.terms, &design));
        }
        output.warn(doubts);
        Ok(output)
    }

    fn page(&self, _: &State, saved: &Saved) -> Page {
        results::page::page(&self.title, saved)
    }
}

fn counts(study: &Standardization) -> Table {
    Table::of(["after", "events"], study.counts.iter().map(|(step, count)| row![step, *count]))
}

fn blame(part: &Part) -> impl Fn(String) -> Problem {
    |cause| part.place.problem(format!("the {} model cannot be fitted: {cause}", part.name))
}

fn fit_part(study: &Standardization, part: &Part) -> Result<Fitted, String> {
    let (terms, path) = match &study.candidates {
        Some(candidates) => selection::forward(&study.variables, &part.terms, candidates, &part.response)?,
        None => (part.terms.clone(), Vec::new()),
    };
    let regression = Regression::settled(&study.variables, &terms, &part.response, study.reml)?;
    if part.response.family == Family::Bernoulli && regression.log_likelihood > -0.01 {
        let mut sizes: Vec<_> = regression.design.fixed().skip(1).collect();
        sizes.sort_by(|&a, &b| regression.coefficients[b].abs().total_cmp(&regression.coefficients[a].abs()));
        let name = &regression.design.names[sizes.first().copied().unwrap_or(0)];
        return Err(format!(
            "there is complete separation: its terms, above all `{name}`, tell exactly which events have a catch"
        ));
    }
    Ok(Fitted { name: part.name, regression, path })
}

fn standardize(study: &Standardization, host: &dyn Host) -> Outcome<Output> {
    host.tell(Event::Note(format!("Fitting {} events.", study.rates.len())));
    let parts: Vec<_> =
        study.parts.par_iter().map(|part| fit_part(study, part).map_err(blame(part))).collect();
    let parts: Vec<Fitted> = parts.into_iter().collect::<Result<_, _>>()?;
    let regressions: Vec<&Regression> = parts.iter().map(|part| &part.regression).collect();
    let index = study.years(&regressions, host)?;
    let stages = stepwise::stages(study, &regressions, index.iter().map(|year| year.index).collect(), host)?;
    let steps_note = match (&stages, study.steps) {
        (None, None) => {
            "This model is large, so it was not fitted again for the step plot; `steps: true` does that."
        }
        (Some(stages), _) if stages.iter().any(|stage| stage.1.is_none()) => {
            "A step without a line could not be fitted."
        }
        _ => "",
    };
    let warnings =
        [warnings::of_fit(study, &parts, &index), cv_warnings::of_fit(study, &parts, &index)].concat();
    let (smooths, cv_note) = (effects::smooths(&study.variables, &parts), cv_warnings::which_cv(study));
    let (index, models) = (
        results::index(&study.variables[YEAR], &study.rates, &index, &study.empty_years),
        results::models(&study.variables, &parts),
    );
    let mut output = Output::default();
    results::add_files(&mut output, &study.variables, &parts, host.seed());
    effects::add_files(&mut output, study, &parts, &stages.unwrap_or_default());
    effects::add_predictions(&mut output, study, study.predictor(&regressions));
    [("index", &index), ("models", &models), ("smooths", &smooths), ("events", &counts(study))]
        .into_iter()
        .for_each(|(name, table)| output.table(name, table));
    let converged = regressions.iter().all(|fit| fit.converged);
    let headline = if converged { "The model converged." } else { "THE MODEL DID NOT CONVERGE." };
    output.summary = json!({
        "title": study.title,
        "converged": converged,
        "headline": headline,
        "method": if study.reml { "reml" } else { "ml" },
        "cv_note": cv_note,
        "steps_note": steps_note,
        "warnings": warnings,
        "input_warnings": host.input_warnings(),
    });
    output.say(format!("{headline}\n\n{models}"));
    if !smooths.rows.is_empty() {
        output.say(smooths);
    }
    output.warn(warnings);
    output.say(format!("{cv_note}\n\n{index}"));
    let failure = (!converged).then(|| {
        Failure::NotConverged("the model did not converge; its results are written, and say so".into())
    });
    Ok(Output { failure, ..output })
}
