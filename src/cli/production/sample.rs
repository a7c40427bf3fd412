//! `sample`: the posterior of a production model, with its status and residuals.

use super::Run;
use crate::cli::failure::Outcome;
use crate::cli::sampling::{Sampler, require_mixing};
use crate::engine::posterior::Draws;
use crate::input::production::Case;
use crate::production::posterior::Posterior;
use crate::report::production::status;
use crate::report::{Output, Table};
use serde_json::json;

impl Run {
    pub(super) fn sampler<'a>(&'a self, case: &'a Case) -> Sampler<'a> {
        Sampler {
            context: &self.context,
            sampling: &case.sampling,
            stamp: self.stamp("sample"),
            place: self.study.document.place(),
        }
    }

    /// The draws in the folder if their inputs are unchanged, or else new ones. They have converged.
    pub(super) fn draws(&self) -> Outcome<Draws> {
        let base = &self.study.base;
        let Some((draws, converged)) = self.sampler(base).saved(&base.model.parameters)? else {
            return self.new_draws();
        };
        require_mixing(converged)?;
        self.show(&status::yearly(&Posterior::new(&base.model, &draws)));
        Ok(draws)
    }

    pub(super) fn new_draws(&self) -> Outcome<Draws> {
        let (model, sampler) = (&self.study.base.model, self.sampler(&self.study.base));
        self.context.folder.record("sample")?;
        let draws = sampler.draw("Sampling", model, None)?;
        let posterior = Posterior::new(model, &draws);
        let (mut output, yearly, [fits, tests]) =
            (Output::default(), status::yearly(&posterior), status::index_fits(&posterior));
        let mut chains = status::chains(&posterior, &yearly);
        chains.implied_priors = model.implied_priors(self.seed);
        for (name, table) in [
            ("status", &yearly),
            ("status_draws", &status::cloud(&posterior)),
            ("index_fits", &fits),
            ("residual_tests", &tests),
        ] {
            output.table(name, table);
        }
        let ([mean_deviance, dic, dic_log_scale], units) = (posterior.deviances(), &model.stock.units);
        let summary = json!({
            "title": self.study.title,
            "status_year": model.stock.status_year,
            "units": {"biomass": units.biomass, "catch": units.catch},
            "mean_deviance": mean_deviance,
            "dic": dic,
            "dic_log_scale": dic_log_scale,
        });
        sampler.publish(&chains, output, summary)?;
        self.show(&yearly);
        Ok(draws)
    }

    fn show(&self, yearly: &Table) {
        let stock = &self.study.base.model.stock;
        let table = status::for_reading(yearly, stock.status_year).to_text();
        self.context.console.result(format!(
            "{}; biomass and MSY are in {}\n\n{table}",
            self.study.title, stock.units.biomass
        ));
    }
}
