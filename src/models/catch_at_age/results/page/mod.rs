//! The report of a catch-at-age assessment. It opens with what a manager needs.

mod by_age;
mod by_length;
mod data;
mod diagnostics;
mod opening;
mod rows;
mod stock;
mod uncertainty;

use super::{advice, status};
use crate::engine::Fit;
use crate::models::catch_at_age::Stock;
use crate::results::{Page, Saved, Table, Tone, row};

/// What every part of the page is made from.
struct Sources<'a> {
    stock: &'a Stock,
    fit: &'a Fit,
    results: &'a Saved,
    /// The F and SSB benchmarks of the limit, for reading.
    limits: [String; 2],
}

impl Sources<'_> {
    /// The column of `status.csv` that measures fishing, and its axis.
    fn f_column(&self) -> &'static str {
        if self.stock.f_bar_ages.is_some() { "f_bar" } else { "apical_f" }
    }

    fn f_axis(&self) -> String {
        format!("{} (per year)", self.stock.f_label())
    }

    fn value(&self, name: &str) -> f64 {
        self.fit.quantity(name).map_or(f64::NAN, |quantity| quantity.value)
    }
}

pub(crate) fn build(title: &str, stock: &Stock, fit: &Fit, results: &Saved) -> Page {
    let (sources, mut page) =
        (Sources { stock, fit, results, limits: status::limit_labels(stock) }, Page::new(title));
    sources.opening(&mut page);
    sources.status_and_advice(&mut page);
    sources.data_and_biology(&mut page);
    sources.biology_by_year(&mut page);
    sources.curves_at_length(&mut page);
    sources.fits_to_data(&mut page);
    sources.fits_at_age(&mut page);
    sources.growth(&mut page);
    sources.standard_residuals(&mut page);
    sources.stock_history(&mut page);
    sources.bias_adjustment(&mut page);
    sources.processes(&mut page);
    sources.uncertainty(&mut page);
    crate::analysis::sources::add_to_page(&mut page, results);
    page.section("The posterior");
    crate::analysis::chains::add_to_page(&mut page, results);
    sources.projections(&mut page);
    sources.diagnostics(&mut page);
    sources.estimates(&mut page);
    page
}

impl Sources<'_> {
    fn status_and_advice(&self, page: &mut Page) {
        let Sources { stock, fit, results, .. } = *self;
        page.section("Status and advice");
        let hessian = if fit.verdict.converged && fit.covariance.is_some() {
            " Its Hessian is positive definite."
        } else {
            ""
        };
        page.text(Tone::Plain, crate::analysis::fit::headline(fit) + hessian);
        page.table("Stock status from the base fit, with standard errors (SE).", &status::status(stock, fit));
        if let Some(summary) = results.table("mcb_summary") {
            let caption = format!(
                "The probability of each status, with its Monte Carlo (MC) error. {}",
                results.text("mcb", "headline")
            );
            page.table(caption, &crate::analysis::ensemble::for_reading(summary, &self.limits)[1]);
        }
        if let Some(abc) = results.table("abc") {
            let terms = "The overfishing limit (OFL) is what the F limit would land from that year's stock. The buffer is 1 - ABC / OFL.";
            page.table(format!("{}\n{terms}", results.text("abc", "caption")), &advice::for_reading(abc));
            page.text(Tone::Plain, results.texts("abc", "rebuilding").collect::<Vec<_>>().join(" "));
        }
        page.table("Benchmarks from the base fit.", &status::benchmarks(stock, fit));
        page.text(Tone::Plain, status::biology(stock).unwrap_or_default());
    }

    fn estimates(&self, page: &mut Page) {
        let (parameters, fit) = (&self.stock.parameters, self.fit);
        page.section("Estimates");
        let scalars = parameters
            .iter()
            .filter(|(parameter, _)| parameter.labels.is_empty() && parameter.is_estimated());
        let rows = scalars.map(|(parameter, cells)| {
            let bound =
                |bound: f64| Some(bound).filter(|bound| bound.is_finite()).map(|bound| bound.to_string());
            row![
                &parameter.name,
                fit.optimum.cells[cells.start],
                fit.errors[cells.start],
                bound(parameter.lower),
                bound(parameter.upper)
            ]
        });
        let caption = format!(
            "The scalar estimates. All {}, with the deviations, are in parameters.csv.",
            parameters.counts().0
        );
        page.table(caption, &Table::of(["Parameter", "Estimate", "SE", "Lower bound", "Upper bound"], rows));
        let terms = fit
            .terms
            .iter()
            .map(|(name, value)| (name.as_str(), value))
            .chain([("total", &fit.optimum.objective)]);
        page.table(
            "The terms of the objective, as negative log-likelihoods.",
            &Table::of(["Term", "Value"], terms.map(|(name, value)| row![name, format!("{value:.3}")])),
        );
        page.table("What made these results.", &self.results.provenance);
    }
}
