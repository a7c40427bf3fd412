//! `fit`: the base fit, a trial in full, or the model at its starting values.

use crate::analysis::{self, Host};
use crate::engine::{Fit, FitOptions};
use crate::models::catch_at_age::projection::{Outlook, advise};
use crate::models::catch_at_age::results::{add_fit_tables, advice, status};
use crate::models::catch_at_age::{Assessment, Stock};
use crate::results::{Event, Outcome, Output, Table};
use crate::words::significant;
use serde_json::json;
use std::sync::Arc;

impl Assessment {
    pub(super) fn fit(
        &self,
        host: &dyn Host,
        stock: &Stock,
        options: FitOptions,
    ) -> Outcome<(Arc<Fit>, Output)> {
        let (fit, mut output) = analysis::fit::run(host, self.title(), stock, options)?;
        let (summary, units) = (&mut output.summary, &stock.units);
        summary["warnings"] = json!(warnings(stock, &fit));
        summary["input_warnings"] = json!(host.input_warnings());
        summary["limit"] = json!(format!("f_{}", stock.limit_name()));
        summary["units"] = json!({"landings": units.landings.name, "biomass": units.biomass.name, "ssb": units.ssb, "weight_at_age": units.weight});
        status::biology(stock).into_iter().for_each(|note| summary["benchmark_biology"] = json!(note));
        add_fit_tables(&mut output, self.title(), stock, &fit);
        Ok((fit, output))
    }

    /// The verdict, the benchmarks and the status, for a terminal.
    pub(super) fn shown(&self, stock: &Stock, fit: &Fit) -> Vec<Event> {
        let mut output = analysis::fit::announcement(fit);
        self.show_tables(&mut output, stock, fit, warnings(stock, fit), &status::status(stock, fit));
        output.messages
    }

    fn show_tables(
        &self,
        output: &mut Output,
        stock: &Stock,
        fit: &Fit,
        warnings: Vec<String>,
        status: &Table,
    ) {
        output.warn(warnings);
        output.say(format!("{}\n\n{}", self.title(), status::benchmarks(stock, fit)));
        output.say(status);
        status::biology(stock).into_iter().for_each(|note| output.say(note));
    }

    /// The model at its starting values, with its projections, since no later step can build on it.
    pub(super) fn evaluate(&self, host: &dyn Host) -> Outcome<Output> {
        let stock = &self.stock;
        let (fit, mut output) =
            self.fit(host, stock, FitOptions { max_gradients: Some(0), ..self.options(host.start()) })?;
        if let Some(plan) = &self.plan {
            let projected = advise(&Outlook::at(stock, &fit.optimum.cells), &[], plan, host.seed());
            output.table("projections_of_fit", advice::projections(stock, &projected));
        }
        output.say(format!(
            "Nothing was estimated. At the starting values the objective is {:.4}, and the largest gradient {}.",
            fit.optimum.objective,
            significant(fit.optimum.max_gradient, 2)
        ));
        let status = status::status(stock, &fit).only(&["Status", "Estimate", "SE"]);
        self.show_tables(&mut output, stock, &fit, status::warnings(stock, &fit), &status);
        Ok(Output { failure: None, ..output })
    }
}

fn warnings(stock: &Stock, fit: &Fit) -> Vec<String> {
    [analysis::fit::warnings(&fit.verdict), status::warnings(stock, fit)].concat()
}
