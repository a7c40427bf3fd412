//! The mathematics of the diagnostics that refit a stock: hindcasts, reweighting and self-tests.

use super::curves::Curves;
use super::likelihood::{Family, Series};
use super::predictions::Predictions;
use super::stock::{Index, Measure};
use super::{Composition, DataFit, Population, Sample, Source, Stock};
use crate::ad::Real;
use crate::analysis::Hindcast;
use crate::analysis::trial_keys::Data;
use crate::engine::{Model, Stream, Values, WarmStart};

impl Stock {
    /// Forecasts each index a year past the end of a peel. The peel's estimates go into the model
    /// that is one year longer, whose F in that year is set to give its observed catch.
    pub(crate) fn hindcasts(&self, peel: &Stock, estimates: &[f64]) -> Vec<Hindcast> {
        let Ok(mut longer) = self.truncated(peel.years.last + 1, false) else { return Vec::new() };
        let year = longer.years.len() - 1;
        // The peel has no deviation for any year after its own last one.
        longer.recruitment = peel.recruitment.clone();
        longer.recruitment.deviations.iter_mut().for_each(|own| own.shorten(&mut longer.parameters, year));
        for (fill, _) in longer.recruitment.fills.iter_mut().filter(|(fill, _)| fill.years.end == year) {
            fill.years.end += 1;
        }
        // A floating q must not see the observation that it is to forecast, and an F is not forecast at all.
        for Index { series, .. } in
            longer.indices.iter_mut().filter(|own| own.catchability.floating.is_some())
        {
            (series.cv, series.errors.are_sds) =
                (series.variances().map(|own| own.sqrt() * series.weight).collect(), true);
            series
                .samples
                .iter()
                .zip(&mut series.cv)
                .filter(|own| own.0.last_year() == year)
                .for_each(|own| *own.1 = 1e50);
        }
        longer
            .indices
            .iter_mut()
            .filter(|own| own.measures == Measure::F && own.fleet.is_some())
            .for_each(|own| own.series.retain(|sample| sample.last_year() < year));
        let mut cells = WarmStart::from_cells(&peel.parameters, estimates).cells(&longer.parameters);
        // The new year has no process error: a walk stays where it was, and the fish survive as predicted.
        for &(_, id) in longer.processes.iter().filter(|own| own.walk.is_some()).flat_map(|own| &own.series) {
            if let ([.., before, last], true) = (
                &mut cells[longer.parameters.cells(id)],
                longer.parameters.cells(id).len() > peel.parameters.cells(id).len(),
            ) {
                *last = *before;
            }
        }
        longer.start_effects(&mut cells, longer.parameters.last_phase());
        let mut predicted = Vec::new();
        for _ in 0..40 {
            let values = Values::<f64>::new(&longer.parameters, &cells);
            predicted = Population::new(&longer, &values).predicted_series(&values);
            for ((_, fleet), predicted) in longer.fleets_with_totals().zip(&predicted) {
                let Some((last, id)) = fleet
                    .catch
                    .samples
                    .iter()
                    .position(|sample| sample.first_year() == year)
                    .zip(fleet.f_deviations)
                else {
                    continue;
                };
                let deviation = &mut cells[longer.parameters.cells(id).start + last];
                *deviation = (*deviation + Real::ln(fleet.catch.observed[last] / predicted[last])).min(20.0);
            }
        }
        let indices = longer.series().zip(predicted).skip(longer.fleets_with_totals().count());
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

    /// The weight of an index or composition, unless an estimated spread does the weighting.
    pub(crate) fn weight_mut(&mut self, path: &str) -> Option<&mut f64> {
        let indices = self
            .indices
            .iter_mut()
            .filter(|index| index.series.sd.is_none())
            .map(|index| (&index.series.path, &mut index.series.weight));
        let data = self.compositions.iter_mut().map(|composition| &mut composition.data);
        let compositions = data
            .filter(|data| {
                matches!(data.family, Family::Multinomial | Family::RobustMultinomial) && data.weight > 0.0
            })
            .map(|data| (&data.path, &mut data.weight));
        indices.chain(compositions).find(|(own, _)| *own == path).map(|(_, weight)| weight)
    }

    /// The same model with new data like its own, about the predictions at `cells`.
    pub(crate) fn simulated(&self, cells: &[f64], stream: &mut Stream) -> Stock {
        let (fitted, mut stock) = (Fitted::at(self, cells), self.clone());
        for (k, series) in stock.series_mut().enumerate() {
            series.observed = fitted.series(series, k, stream);
        }
        for (Composition { data, .. }, predicted) in
            stock.compositions.iter_mut().zip(&fitted.predicted.compositions)
        {
            match data.dispersion(&fitted.curves) {
                Some(own) if data.is_continuous() => {
                    data.observed = data.simulated_shares(&predicted.cells, own, stream)
                }
                own if data.samples[0].scope.timing.is_some() => {
                    data.simulate_small(&predicted.cells, own.map(|own| own[0]), stream)
                }
                own => data.simulate_like_observed(&predicted.cells, own.map(|own| own[0]), stream),
            }
        }
        fitted.redraw_at_age(self, &mut stock, |_| true, stream);
        stock
    }

    /// Gives `trial` the bootstrap's data. Those whose spread is estimated are drawn about this stock's fitted states, since
    /// a second error on top of their own would be taken for a larger spread. So are compositions by sex or length class, whose rows may hold
    /// one fish, and in a stock that has those, all data but the catches. The others are drawn about themselves.
    pub(crate) fn resample(&self, trial: &mut Stock, fitted: &Fitted, kinds: &[Data], stream: &mut Stream) {
        let catches = self.fleets_with_totals().count();
        let is_parametric = self.compositions.iter().any(|own| own.data.samples[0].scope.timing.is_some());
        let kind = |is_catch: bool| kinds.contains(&if is_catch { Data::Catches } else { Data::Indices });
        for (k, (series, own)) in
            trial.series_mut().zip(self.series()).enumerate().filter(|(k, _)| kind(*k < catches))
        {
            match own.sd.is_some()
                || !fitted.predicted.spreads[k].is_empty()
                || (is_parametric && k >= catches)
            {
                true => series.observed = fitted.series(own, k, stream),
                false => series.resample(stream),
            }
        }
        let pairs = trial.compositions.iter_mut().zip(&self.compositions).zip(&fitted.predicted.compositions);
        for ((Composition { data, .. }, own), predicted) in
            pairs.filter(|_| kinds.contains(&Data::Compositions))
        {
            match own.data.dispersion(&fitted.curves) {
                Some(spread) if data.is_continuous() => {
                    data.observed = own.data.simulated_shares(&predicted.cells, spread, stream)
                }
                spread if data.samples[0].scope.timing.is_some() && data.fish.is_none() => {
                    data.simulate_small(&predicted.cells, spread.map(|own| own[0]), stream)
                }
                spread => data.resample(spread.map(|own| own[0]), stream),
            }
        }
        fitted.redraw_at_age(self, trial, |source| kind(matches!(source, Source::Fleet(_))), stream);
    }
}

/// What new data are drawn about.
pub(crate) struct Fitted {
    cells: Vec<f64>,
    curves: Curves<f64>,
    predicted: Predictions<f64>,
}

impl Fitted {
    pub(crate) fn at(stock: &Stock, cells: &[f64]) -> Fitted {
        let values = Values::<f64>::new(&stock.parameters, cells);
        let population = Population::new(stock, &values);
        Fitted { cells: cells.into(), predicted: population.predictions(&values), curves: population.curves }
    }

    /// New observations of the stock's k-th series.
    fn series(&self, series: &Series, k: usize, stream: &mut Stream) -> Vec<f64> {
        let mut own = series.with_sd_as_cv(&self.curves, &self.predicted.spreads[k]);
        own.simulate(&self.predicted.series[k], stream);
        own.observed
    }

    fn redraw_at_age(
        &self,
        stock: &Stock,
        other: &mut Stock,
        is_drawn: impl Fn(Source) -> bool,
        stream: &mut Stream,
    ) {
        let each = other.at_age.iter_mut().zip(&stock.at_age).zip(&self.predicted.at_age);
        for ((data, own), predicted) in each.filter(|((data, _), _)| is_drawn(data.source)) {
            data.log_observed =
                own.simulated(&self.curves, &Values::new(&stock.parameters, &self.cells), predicted, stream);
        }
    }
}

impl DataFit {
    /// What to multiply the weight by for an SDNR of 1, if the fit stayed as it is. A weight
    /// divides an index's CV, and multiplies a composition's sample size (Francis 2011).
    pub(crate) fn weight_factor(&self) -> f64 {
        self.sdnr().powi(if self.predicted.is_empty() { -1 } else { -2 })
    }
}
