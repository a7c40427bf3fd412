//! The mathematics of the diagnostics that refit a stock: hindcasts, reweighting and self-tests.

use super::likelihood::Family;
use super::{DataFit, Population, Sample, Stock};
use crate::ad::Real;
use crate::analysis::Hindcast;
use crate::engine::{Stream, Values, WarmStart};

impl Stock {
    /// Forecasts each index a year past the end of a peel. The peel's estimates go into the model
    /// that is one year longer, whose F in that year is set to give its observed catch.
    pub(crate) fn hindcasts(&self, peel: &Stock, estimates: &[f64]) -> Vec<Hindcast> {
        let Ok(mut longer) = self.truncated(peel.years.last + 1) else { return Vec::new() };
        let year = longer.years.len() - 1;
        // The peel has no deviation for any year after its own last one.
        longer.recruitment = peel.recruitment.clone();
        if let Some(deviations) = &peel.recruitment.deviations {
            longer.parameters.shorten(deviations.parameter, deviations.years.len());
        }
        for (fill, _) in longer.recruitment.fills.iter_mut().filter(|(fill, _)| fill.years.end == year) {
            fill.years.end += 1;
        }
        let mut cells = WarmStart::from_cells(&peel.parameters, estimates).cells(&longer.parameters);
        let mut predicted = Vec::new();
        for _ in 0..40 {
            let values = Values::<f64>::new(&longer.parameters, &cells);
            predicted = Population::new(&longer, &values).predicted_series(&values);
            for (fleet, predicted) in longer.fleets.iter().zip(&predicted) {
                let Some(last) = fleet.catch.samples.iter().position(|sample| sample.first_year() == year)
                else {
                    continue;
                };
                let deviation = &mut cells[longer.parameters.cells(fleet.f_deviations).start + last];
                *deviation = (*deviation + Real::ln(fleet.catch.observed[last] / predicted[last])).min(20.0);
            }
        }
        let indices = longer.series().zip(predicted).skip(longer.fleets.len());
        let forecasts = indices.filter_map(|(series, predicted)| {
            let row = series.samples.iter().map(Sample::last_year).position(|last| last == year)?;
            let naive = series.observed[row.checked_sub(1)?];
            Some(Hindcast {
                path: series.path.clone(),
                year: series.samples[row].label,
                observed: series.observed[row],
                forecast: predicted[row],
                naive,
            })
        });
        forecasts.collect()
    }

    /// The weight of an index or composition, unless it is a Dirichlet-multinomial, whose theta
    /// does the weighting.
    pub(crate) fn weight_mut(&mut self, path: &str) -> Option<&mut f64> {
        let indices = self.indices.iter_mut().map(|index| (&index.series.path, &mut index.series.weight));
        let data = self.compositions.iter_mut().map(|composition| &mut composition.data);
        let compositions = data
            .filter(|data| !matches!(data.family, Family::DirichletMultinomial(_)))
            .map(|data| (&data.path, &mut data.weight));
        indices.chain(compositions).find(|(own, _)| *own == path).map(|(_, weight)| weight)
    }

    /// The same model with new data like its own, about the predictions at `cells`.
    pub(crate) fn simulated(&self, cells: &[f64], stream: &mut Stream) -> Stock {
        let values = Values::<f64>::new(&self.parameters, cells);
        let population = Population::new(self, &values);
        let (predicted, mut stock) = (population.predictions(&values), self.clone());
        let indices = stock
            .indices
            .iter_mut()
            .map(|index| &mut index.series)
            .filter(|series| !series.samples.is_empty());
        for (series, predicted) in
            stock.fleets.iter_mut().map(|fleet| &mut fleet.catch).chain(indices).zip(&predicted.series)
        {
            series.simulate(predicted, stream);
        }
        for (composition, predicted) in stock.compositions.iter_mut().zip(&predicted.compositions) {
            let theta = composition.data.theta(&population.curves);
            composition.data.simulate_like_observed(&predicted.cells, theta, stream);
        }
        stock
    }
}

impl DataFit {
    /// What to multiply the weight by for an SDNR of 1, if the fit stayed as it is. A weight
    /// divides an index's CV, and multiplies a composition's sample size (Francis 2011).
    pub(crate) fn weight_factor(&self) -> f64 {
        self.sdnr().powi(if self.predicted.is_empty() { -1 } else { -2 })
    }
}
