//! A bootstrap of events or of clusters. A resample weights the events, and its coefficients are found from those
//! of the fit, whose terms, knots and variances it keeps. Its index is over the original population.

use super::clusters::Clusters;
use super::family::Family;
use super::laplace::{Problem, Resample};
use super::prediction::{Estimates, Predictor};
use super::regression::Regression;
use super::terms::YEAR;
use crate::ad::kernels::{dot, ln};
use crate::analysis::Host;
use crate::engine::statistics::standard_deviation;
use crate::engine::{Purpose, Sorted, Stream, mean, random};
use crate::results::{Failure, Outcome};
use rand::RngExt;
use rayon::prelude::*;

/// The resamples whose coefficients are held at once.
const BATCH: usize = 250;
/// Keeps at its estimate a fixed effect that a resample has no events for.
const ANCHOR: f64 = 1e-6;

/// What the resamples give for one year.
#[derive(Clone, Copy)]
pub(crate) struct Spread {
    pub sd: f64,
    /// The 2.5% and 97.5% points.
    pub interval: [f64; 2],
    /// The resamples that have events in the year and could be fitted.
    pub count: usize,
}

/// The events or the clusters, in the sets within which they are drawn. No order of the table's rows changes them.
fn strata(predictor: Predictor, rates: &[f64], clusters: Option<&Clusters>) -> Vec<Vec<usize>> {
    let (years, mut strata) = (&predictor.variables[YEAR].values, vec![Vec::new(); predictor.years()]);
    if let Some(clusters) = clusters {
        // Trips lie within a year, but for a few. Vessels do not, and are drawn from all.
        let spans = clusters.years(years);
        let is_by_year = 10 * spans.iter().filter(|own| own.len() > 1).count() <= clusters.count;
        for (cluster, own) in spans.iter().enumerate() {
            strata[own.first().filter(|_| is_by_year).copied().unwrap_or(0)].push(cluster);
        }
        return strata;
    }
    let mut by_name = Vec::from_iter(predictor.variables);
    by_name.sort_by_key(|variable| &variable.name);
    let columns = Vec::from_iter([rates].into_iter().chain(by_name.iter().flat_map(|own| own.arguments())));
    let mut events = Vec::from_iter(0..rates.len());
    let key = |event: usize| columns.iter().map(move |values| values[event].to_bits());
    events.sort_by(|&a, &b| key(a).cmp(key(b)));
    events.into_iter().for_each(|event| strata[years[event] as usize].push(event));
    strata
}

/// One part, ready to be fitted again.
struct Refit<'a> {
    part: &'a Regression,
    /// The joint mode of all coefficients. With random terms it is not quite the estimate, so a resample's
    /// estimate is the fit's, moved as far as this mode moves.
    mode: Vec<f64>,
    homes: Vec<Option<usize>>,
}

impl Refit<'_> {
    /// `drawn` counts the draws of each unit, and `counts` those of each event.
    fn estimates(&self, drawn: &[f64], counts: &[f64], stream: &mut Stream) -> Option<Estimates> {
        let Regression { design, response, spreads, information, .. } = self.part;
        let (mut precisions, mut centres) = (information.precisions.clone(), self.mode.clone());
        precisions[design.fixed()].fill(ANCHOR);
        centres[..design.fixed().start].fill(0.0);
        for (k, home) in self.homes.iter().enumerate() {
            match *home {
                // Each copy of a cluster brings a copy of its random effect.
                Some(home) => precisions[k] *= drawn[home].max(1.0),
                // Resampling cannot vary any other random effect, so the mean of its distribution is drawn.
                None => centres[k] = random::normal(stream) / precisions[k].sqrt(),
            }
        }
        let counts = response.events.iter().map(|&event| counts[event]).collect();
        let (resample, mut mode) = (Resample { counts, precisions, centres }, self.mode.clone());
        let problem = Problem { resample: Some(&resample), ..response.problem(design) };
        problem.mode(&mut mode, self.mode.len(), spreads)?;
        let mut log_dispersion = self.part.log_dispersion();
        if response.family == Family::Normal {
            // The lognormal's index has the residual variance in it. Random effects would overfit repeated events.
            let squares = |etas: &[f64]| {
                Vec::from_iter(etas.iter().zip(&response.values).map(|(eta, y)| (eta - y).powi(2)))
            };
            let before = squares(&self.part.etas);
            let after = if design.random.is_empty() { squares(&problem.etas(&mode)) } else { before.clone() };
            let variance = dot([&resample.counts, &after]) / resample.counts.iter().sum::<f64>();
            log_dispersion += 0.5 * ln(variance / mean(&before));
        }
        let coefficients =
            (0..mode.len()).map(|k| self.part.coefficients[k] + (mode[k] - self.mode[k])).collect();
        Some(Estimates { coefficients, log_dispersion })
    }
}

/// `rates` has each event's catch rate.
pub(super) fn bootstrap(
    predictor: Predictor,
    rates: &[f64],
    clusters: Option<&Clusters>,
    resamples: usize,
    host: &dyn Host,
) -> Outcome<Vec<Spread>> {
    let refit = |k: usize| {
        let part = predictor.parts[k];
        let Regression { design, response, spreads, coefficients, .. } = part;
        let mut mode = coefficients.clone();
        let found = response.problem(design).mode(&mut mode, coefficients.len(), spreads);
        let mode = found.map_or_else(|| coefficients.clone(), |_| mode);
        Refit { part, mode, homes: Clusters::homes(clusters, part, predictor.population) }
    };
    let (refits, strata): (Vec<Refit>, _) =
        ((0..predictor.parts.len()).map(refit).collect(), strata(predictor, rates, clusters));
    let (seed, advance) = (host.seed(), host.progress("resamples", resamples));
    let resample = |number: usize| {
        let stream = &mut random::stream(seed, Purpose::TrialData, number as u64);
        let mut drawn = vec![0.0; clusters.map_or(rates.len(), |clusters| clusters.count)];
        for units in &strata {
            (0..units.len())
                .for_each(|_| drawn[units[stream.random_range(0..units.len() as u32) as usize]] += 1.0);
        }
        let counts =
            clusters.map_or_else(|| drawn.clone(), |own| own.of_events.iter().map(|&k| drawn[k]).collect());
        let mut has_events = vec![false; predictor.years()];
        for (count, &year) in counts.iter().zip(&predictor.variables[YEAR].values) {
            has_events[year as usize] |= *count > 0.0;
        }
        let estimates =
            refits.iter().map(|refit| refit.estimates(&drawn, &counts, stream)).collect::<Option<Vec<_>>>();
        advance(1);
        Some((estimates?, has_events))
    };
    let mut by_year = vec![Vec::new(); predictor.years()];
    for first in (0..resamples).step_by(BATCH) {
        let numbers = (first..resamples.min(first + BATCH)).into_par_iter();
        let batch: Vec<_> =
            numbers.map(|number| if host.is_cancelled() { None } else { resample(number) }).collect();
        if host.is_cancelled() {
            return Err(Failure::Cancelled);
        }
        let (sets, have_events): (Vec<_>, Vec<_>) = batch.into_iter().flatten().unzip();
        for (index, has_events) in predictor.indices(&sets).into_iter().zip(have_events) {
            let years = (0..index.len()).filter(|&year| has_events[year] && index[year].is_finite());
            years.for_each(|year| by_year[year].push(index[year]));
        }
    }
    let spread = |values: Vec<f64>| {
        let (sd, count, sorted) = (standard_deviation(&values), values.len(), Sorted::new(values));
        Spread {
            sd: if count > 1 { sd } else { f64::NAN },
            interval: [0.025, 0.975].map(|p| sorted.quantile(p)),
            count,
        }
    };
    Ok(by_year.into_iter().map(spread).collect())
}
