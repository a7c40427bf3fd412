//! What the analyses may do with a stock.

use crate::analysis::bootstrap::{Judgement, Resampled};
use crate::analysis::trial_keys::Data;
use crate::analysis::{Fitted, Hindcast, Host, Subject, Weight, comparison};
use crate::engine::{Fit, FitOptions, Stream, Tally, Values, WarmStart};
use crate::input::{Change, Problems};
use crate::models::catch_at_age::assessment::stock_with;
use crate::models::catch_at_age::projection::Outlook;
use crate::models::catch_at_age::results::status;
use crate::models::catch_at_age::stock::InitialF;
use crate::models::catch_at_age::{Assessment, Curve, DataFit, Population, Stock, data_fits, diagnostics};
use crate::results::{Outcome, Output};
use std::sync::Arc;

impl Subject for Assessment {
    type Model = Stock;
    type Base = Fit;
    type Estimates = Fit;

    fn estimate(&self, host: &dyn Host, stock: &Stock, base: &Fit) -> Result<Fit, String> {
        comparison::refit(
            &host.watch(stock),
            self.options(None),
            &WarmStart::from_fit(&self.stock.parameters, base),
        )
    }

    fn change(&self, changes: &[Change]) -> Result<Stock, Problems> {
        stock_with(&self.document, changes).map(|(stock, _)| stock)
    }

    fn truncate(&self, last_year: i32) -> Result<Stock, String> {
        self.stock.truncated(last_year, self.file.retro.as_ref().is_some_and(|retro| retro.each_series))
    }

    fn leave_out(&self, path: &str) -> Result<Stock, String> {
        Ok(self.stock.without(path))
    }

    fn simulate(&self, base: &Fit, stream: &mut Stream) -> Result<(Stock, Option<Vec<f64>>), String> {
        let cells = self
            .stock
            .parameters
            .has_random()
            .then(|| self.stock.with_new_effects(&base.optimum.cells, stream));
        Ok((self.stock.simulated(cells.as_ref().unwrap_or(&base.optimum.cells), stream), cells))
    }
}

impl Fitted for Assessment {
    const COMPARED: &[&str] =
        &["f_msy", "msy", "f_status", "ssb_status", "ssb_msy", "f_limit", "ssb_reference"];

    const MORE_SERIES: &[&str] = &["f_over_limit", "ssb_over_msst"];
    const TESTED: &[&str] = &[
        "f_msy",
        "msy",
        "ssb_msy",
        "f_limit",
        "ssb_reference",
        "f_current",
        "ssb_last",
        "f_status",
        "ssb_status",
        "r0",
    ];

    fn model(&self) -> &Stock {
        &self.stock
    }

    fn series(&self) -> &[(&str, &str)] {
        const ALL: &[(&str, &str)] =
            &[("ssb", "SSB"), ("apical_f", "F"), ("recruits", "Recruits"), ("f_bar", "Fbar")];
        &ALL[..3 + usize::from(self.stock.f_bar_ages.is_some())]
    }

    fn limit_labels(&self) -> [String; 2] {
        status::limit_labels(&self.stock)
    }

    fn caveats(&self, stock: &Stock, fit: &Fit) -> Vec<String> {
        status::caveats(stock, fit)
    }

    fn indices(&self) -> Vec<&str> {
        self.stock.indices_with_series().map(|index| &*index.series.path).collect()
    }

    fn hindcasts(&self, peel: &Stock, cells: &[f64]) -> Vec<Hindcast> {
        self.stock.hindcasts(peel, cells)
    }

    fn lost_by(&self, last_year: i32) -> Vec<&str> {
        self.stock.pools_lost_by(last_year)
    }

    fn weights(&self, stock: &Stock, cells: &[f64]) -> Vec<Weight> {
        let (paths, mut weighted) = (stock.weighted_paths(), stock.clone());
        let weight = |fit: DataFit| {
            let value = *weighted.weight_mut(&fit.path).filter(|_| paths.contains(&fit.path))?;
            Some(Weight { value, sdnr: fit.sdnr(), factor: fit.weight_factor(), path: fit.path })
        };
        data_fits(stock, cells).into_iter().filter_map(weight).collect()
    }

    fn set_weight(&self, stock: &mut Stock, path: &str, weight: f64) {
        stock.weight_mut(path).into_iter().for_each(|own| *own = weight);
    }
}

/// The quantities that every trial keeps.
const QUANTITIES: [&str; 15] = [
    "f_msy",
    "msy",
    "f_status",
    "ssb_status",
    "ssb_msy",
    "b_msy",
    "msst",
    "f_limit",
    "ssb_reference",
    "f_current",
    "ssb_last",
    "ssb_over_reference",
    "r0",
    "bias_correction",
    "f_msy_at_range_end",
];

impl Resampled for Assessment {
    type Noise = diagnostics::Fitted;

    fn noise(&self, base: &Fit) -> Self::Noise {
        diagnostics::Fitted::at(&self.stock, &base.optimum.cells)
    }

    fn resample(&self, stock: &mut Stock, fitted: &Self::Noise, kinds: &[Data], stream: &mut Stream) {
        self.stock.resample(stock, fitted, kinds, stream);
    }

    fn columns(&self) -> Vec<String> {
        let limit = self.stock.benchmarks.proxy.map(|_| self.stock.limit_name());
        let of_proxy =
            limit.into_iter().flat_map(|limit| [format!("yield_{limit}"), format!("f_{limit}_at_range_end")]);
        QUANTITIES.map(String::from).into_iter().chain(of_proxy).collect()
    }

    /// Whether a fixed initial F is more than the stock can bear. A search could then only end with R0
    /// far beyond the data.
    fn cannot_start(&self, stock: &Stock, cells: &[f64]) -> bool {
        let InitialF::Total(f) = stock.initial.level else { return false };
        let is_estimated =
            matches!(stock.curves[f.0], Curve::Parameter(id) if stock.parameters.get(id).is_estimated());
        !is_estimated
            && Population::new(stock, &Values::<f64>::new(&stock.parameters, cells)).starts_collapsed()
    }

    fn judge(&self, stock: &Stock, cells: &[f64]) -> Judgement {
        let values = Values::new(&stock.parameters, cells);
        let population = Population::new(stock, &values);
        let (benchmarks, mut quantities) = (population.benchmarks(), Tally::<f64>::new());
        population.report(&benchmarks, &mut quantities);
        let mut kept = quantities.entries.iter().filter(|entry| QUANTITIES.contains(&&*entry.name));
        Judgement {
            has_benchmarks: kept.all(|entry| entry.value.is_finite()) && benchmarks.msst > 0.0,
            starts_collapsed: population.starts_collapsed(),
            is_out_of_range: !stock.breaches(&population.curves).is_empty(),
            outlook: Arc::new(Outlook::new(&population, benchmarks)),
            quantities,
        }
    }

    fn fit_in_full(&self, host: &dyn Host, stock: &Stock, options: FitOptions) -> Outcome<Output> {
        let (fit, output) = self.fit(host, stock, options)?;
        Ok(Output { messages: self.shown(stock, &fit), ..output })
    }
}
