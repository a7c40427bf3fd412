//! `sample`: the posterior of a production model, with its status and residuals.

use crate::analysis::Host;
use crate::models::production::assessment::{Assessment, Case};
use crate::models::production::posterior::Posterior;
use crate::models::production::results::checks::{self, Predictive};
use crate::models::production::results::status;
use crate::results::{Outcome, Output};
use serde_json::json;

impl Assessment {
    pub(super) fn sample(&self, host: &dyn Host) -> Outcome<Output> {
        let Case { model, sampling, .. } = &self.base;
        let draws = sampling.base_draws(host, model, None)?;
        let posterior = Posterior::new(model, &draws);
        let (mut output, yearly, [fits, tests]) =
            (Output::default(), status::yearly(&posterior), status::index_fits(&posterior));
        let mut chains = status::chains(&posterior, &draws, &yearly);
        let thinned = draws.thinned(checks::DRAWS);
        let some = Posterior::new(model, &thinned);
        let predictive = Predictive::new(&some, host.seed());
        chains.model_warnings.extend(predictive.warnings());
        chains.implied_priors = model.implied_priors(host.seed());
        for (name, table) in [
            ("status", &yearly),
            ("status_draws", &status::cloud(&posterior)),
            ("index_fits", &fits),
            ("residual_tests", &tests),
            ("process_deviations", &checks::process_deviations(&some)),
            ("predictive_depletion", &predictive.depletion),
            ("predictive_indices", &predictive.observations),
            ("predictive_tests", &predictive.tests),
        ] {
            output.table(name, table);
        }
        let ([mean_deviance, dic, dic_log_scale], units) = (posterior.deviances(), &model.stock.units);
        output.summary = json!({
            "title": self.title,
            "status_year": model.stock.status_year,
            "units": {"biomass": units.biomass, "catch": units.catch},
            "mean_deviance": mean_deviance,
            "dic": dic,
            "dic_log_scale": dic_log_scale,
        "prior_feasible": predictive.feasible, "kobe_quadrants": status::quadrants(&posterior),
        });
        Ok(sampling.output(host, &draws, &chains, output))
    }
}
