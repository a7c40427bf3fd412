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
use crate::models::catch_at_age::{Assessment, Curve, DataFit, Population, Stock, data_fits};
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
        self.stock.truncated(last_year)
    }

    fn leave_out(&self, path: &str) -> Result<Stock, String> {
        Ok(self.stock.without(path))
    }

    fn simulate(&self, base: &Fit, stream: &mut Stream) -> Result<Stock, String> {
        Ok(self.stock.simulated(&base.optimum.cells, stream))
    }
}

impl Fitted for Assessment {
    const COMPARED: &[&str] =
        &["f_msy", "msy", "f_status", "ssb_status", "ssb_msy", "f_limit", "ssb_reference"];
    const SERIES: &[(&str, &str)] = &[("ssb", "SSB"), ("apical_f", "F"), ("recruits", "Recruits")];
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

    fn limit_labels(&self) -> [String; 2] {
        status::limit_labels(&self.stock)
    }

    fn caveats(&self, stock: &Stock, fit: &Fit) -> Vec<String> {
        status::caveats(stock, fit)
    }

    fn indices(&self) -> Vec<&str> {
        self.stock.series().skip(self.stock.fleets.len()).map(|index| &*index.path).collect()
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
    /// The base fit's theta for each composition that has one.
    type Noise = Vec<Option<f64>>;

    fn noise(&self, base: &Fit) -> Self::Noise {
        let population =
            Population::new(&self.stock, &Values::<f64>::new(&self.stock.parameters, &base.optimum.cells));
        self.stock.compositions.iter().map(|composition| composition.data.theta(&population.curves)).collect()
    }

    fn resample(&self, stock: &mut Stock, thetas: &Self::Noise, kinds: &[Data], stream: &mut Stream) {
        for fleet in stock.fleets.iter_mut().filter(|_| kinds.contains(&Data::Catches)) {
            fleet.catch.resample(stream);
        }
        for index in stock.indices.iter_mut().filter(|_| kinds.contains(&Data::Indices)) {
            index.series.resample(stream);
        }
        for (composition, &theta) in
            stock.compositions.iter_mut().zip(thetas).filter(|_| kinds.contains(&Data::Compositions))
        {
            composition.data.resample(theta, stream);
        }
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
            outlook: Arc::new(Outlook::new(&population, benchmarks, &values)),
            quantities,
        }
    }

    fn fit_in_full(&self, host: &dyn Host, stock: &Stock, options: FitOptions) -> Outcome<Output> {
        let (fit, output) = self.fit(host, stock, options)?;
        Ok(Output { messages: self.shown(stock, &fit), ..output })
    }
}
