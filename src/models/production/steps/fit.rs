//! `fit` by maximum likelihood, with the states integrated out, and the diagnostics that rest on it.

use crate::analysis::{self, Given, Host, Role, Step, jitter, profile, selftest};
use crate::engine::{Fit, FitOptions};
use crate::input::{Problems, hash_of};
use crate::models::production::Production;
use crate::models::production::assessment::{Assessment, Case};
use crate::models::production::results::fit as results;
use crate::results::{Event, Outcome, Output};
use serde_json::json;

/// The quantities of a jittered fit, and those whose bias a self-test gives.
const SHOWN: [&str; 7] = ["k", "pella_tomlinson_r", "msy", "b_msy", "h_msy", "b_status", "h_status"];

impl Assessment {
    pub(super) fn likelihood_steps(&self, given: Given) -> Vec<Step<'_>> {
        let (document, own) = (&self.document, &self.likelihood);
        let fit = &hash_of(&[&own.inputs, given.start.unwrap_or_default()]);
        let diagnostic = |name, run: fn(&Assessment, &dyn Host) -> Outcome<Output>| {
            Step::diagnostic(name, document, fit, move |host| run(self, host))
        };
        vec![
            Step::new("fit", Role::Base, fit, |host| self.fit(host)).asked(own.is_asked),
            diagnostic("profile", |own, host| {
                profile::run(host, &own.likelihood.model, &own.likelihood.profiles, &|change| {
                    let mut problems = Problems::default();
                    let case = Case::changed(&own.document, &[change], &mut problems)
                        .ok_or_else(|| problems.to_string())?;
                    Ok(Box::new(Production::new(case.model.stock, own.likelihood.model.method)))
                })
            }),
            diagnostic("jitter", |own, host| {
                jitter::run(host, &own.likelihood.model, &own.likelihood.jitter, &SHOWN)
            }),
            diagnostic("selftest", |own, host| {
                let model = &own.likelihood.model;
                selftest::run(host, model, &own.likelihood.selftest, &SHOWN, &|fit, stream| {
                    model
                        .simulate(&fit.optimum.cells, stream)
                        .map(|(model, cells)| (Box::new(model) as _, Some(cells)))
                })
            }),
        ]
    }

    fn fit(&self, host: &dyn Host) -> Outcome<Output> {
        let (model, units) = (&self.likelihood.model, &self.base.model.stock.units);
        let options = FitOptions { start: host.start(), ..FitOptions::default() };
        let (fit, mut output) = analysis::fit::run(host, &self.title, model, options)?;
        let summary = &mut output.summary;
        summary["headline"] = json!(analysis::fit::headline(&fit));
        summary["method"] = json!(results::method(model));
        summary["warnings"] = json!(results::warnings(model, &fit));
        summary["input_warnings"] = json!(host.input_warnings());
        summary["status_year"] = json!(model.stock.status_year);
        summary["units"] = json!({"biomass": units.biomass, "catch": units.catch});
        output.table("fit_estimates", results::estimates(&fit));
        output.table("fit_status", results::yearly(&fit));
        Ok(output)
    }

    pub(super) fn shown(&self, fit: &Fit) -> Vec<Event> {
        let (model, mut output) = (&self.likelihood.model, analysis::fit::announcement(fit));
        output.warn(results::warnings(model, fit));
        let (stock, table) = (&model.stock, results::for_reading(&results::estimates(fit)));
        output.say(format!(
            "{} Biomass and MSY are in {}, and status is for {}.

{table}",
            results::method(model),
            stock.units.biomass,
            stock.status_year
        ));
        output.messages
    }
}
