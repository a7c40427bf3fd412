//! How well the fit follows each series and composition.

use super::axes::Scope;
use super::likelihood::{Proportions, Series, effective_size};
use super::{Population, Stock};
use crate::engine::Values;
use crate::engine::statistics::{runs_test, standard_deviation};

/// One observation, or one row of a composition by its mean age or length.
pub(crate) struct Residual {
    pub year: i32,
    pub scope: Scope,
    pub observed: f64,
    pub predicted: f64,
    /// The standard deviation that the likelihood assumes: in logs for a series.
    pub sd: f64,
    pub standardised: f64,
    /// For a composition: the sample size that the likelihood assumes, and the effective one.
    pub sizes: Option<[f64; 2]>,
}

pub(crate) struct DataFit {
    pub path: String,
    pub residuals: Vec<Residual>,
    /// For a composition, the predicted proportions, with a row per sample.
    pub predicted: Vec<f64>,
}

impl DataFit {
    fn standardised(&self) -> Vec<f64> {
        self.residuals.iter().map(|residual| residual.standardised).collect()
    }

    /// The standard deviation of the normalised residuals; for a composition, Francis's (2011)
    /// method TA1.8. NaN for a single observation.
    pub(crate) fn sdnr(&self) -> f64 {
        standard_deviation(&self.standardised())
    }

    /// The count of runs of one sign, and the chance of so few.
    pub(crate) fn runs(&self) -> Option<(usize, f64)> {
        runs_test(&self.standardised())
    }

    /// The harmonic mean of a composition's effective sample sizes.
    pub(crate) fn effective_size(&self) -> Option<f64> {
        let inverses: Option<f64> =
            self.residuals.iter().map(|residual| Some(1.0 / residual.sizes?[1])).sum();
        Some(self.residuals.len() as f64 / inverses?)
    }
}

/// The fit to each series, in the order of [`Stock::series`], and then to each composition.
pub(crate) fn data_fits(stock: &Stock, cells: &[f64]) -> Vec<DataFit> {
    let values = Values::new(&stock.parameters, cells);
    let population = Population::new(stock, &values);
    let predicted = population.predictions(&values);
    let series =
        stock.series().zip(&predicted.series).zip(&predicted.spreads).map(|((series, predicted), spread)| {
            series_fit(&series.with_sd_as_cv(&population.curves, spread), predicted)
        });
    let compositions =
        stock.compositions.iter().zip(&predicted.compositions).map(|(composition, predicted)| {
            let data = &composition.data;
            composition_fit(
                data,
                &predicted.cells,
                &stock.bin_values(&composition.bins),
                data.dispersion(&population.curves),
            )
        });
    series.chain(compositions).collect()
}

fn series_fit(series: &Series, predicted: &[f64]) -> DataFit {
    let rows = series.residuals(predicted).into_iter().zip(series.variances()).enumerate();
    let residuals = rows.map(|(row, (standardised, variance))| Residual {
        year: series.samples[row].label,
        scope: series.samples[row].scope,
        observed: series.observed[row],
        predicted: predicted[row],
        sd: variance.sqrt(),
        standardised,
        sizes: None,
    });
    DataFit { path: series.path.clone(), residuals: residuals.collect(), predicted: Vec::new() }
}

fn composition_fit(
    data: &Proportions,
    predicted: &[f64],
    bins: &[f64],
    dispersion: Option<[f64; 2]>,
) -> DataFit {
    let rows = data.observed.chunks(data.width).zip(predicted.chunks(data.width)).enumerate();
    let residuals = rows.map(|(row, (o, p))| {
        let moment = |shares: &[f64], power: i32| {
            shares.iter().zip(bins).map(|(share, bin)| share * bin.powi(power)).sum::<f64>()
        };
        let (observed, predicted) = (moment(o, 1), moment(p, 1));
        let variance = moment(p, 2) - predicted * predicted;
        let assumed = data.precision(row, dispersion, (p, variance), bins);
        let sd = (variance / assumed).sqrt();
        let effective = if dispersion.is_some() { assumed } else { effective_size(o, p) };
        let (year, standardised) = (data.samples[row].label, (observed - predicted) / sd);
        Residual {
            year,
            scope: data.samples[row].scope,
            observed,
            predicted,
            sd,
            standardised,
            sizes: Some([assumed, effective]),
        }
    });
    DataFit { path: data.path.clone(), residuals: residuals.collect(), predicted: predicted.to_vec() }
}
