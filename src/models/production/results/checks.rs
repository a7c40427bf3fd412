//! Process errors, and what the priors and the posterior predict of the data.

use crate::ad::Array;
use crate::engine::statistics::quantiles;
use crate::engine::{Purpose, mean, random, share};
use crate::models::production::posterior::{Posterior, Sample, average};
use crate::models::production::simulation::{normals, roots};
use crate::results::{Cell, Table, row};
use crate::words::listed;

/// The draws that a check takes from the posterior, and makes from the priors.
pub(crate) const DRAWS: usize = 2000;

/// The median and the ends of the 95% interval.
fn interval(mut sample: Sample) -> Vec<Cell> {
    let [low, median, high] = quantiles(&mut sample, [0.025, 0.5, 0.975]);
    row![median, low, high]
}

/// The process error into each year that has the estimated one.
pub(crate) fn process_deviations(posterior: &Posterior) -> Table {
    let stock = &posterior.model.stock;
    let rows = stock.zones.iter().enumerate().flat_map(|(z, zone)| {
        let years = zone.first_year + stock.quiet_years(zone) as i32..=stock.last_year;
        years.map(move |year| [row![zone.label(), year], interval(posterior.deviation(z, year))].concat())
    });
    Table::of(["zone", "year", "median", "low", "high"], rows)
}

/// The least-squares slope of some logarithms over their years, in each draw.
fn trend(years: &[f64], logs: impl Iterator<Item = Sample>) -> Sample {
    let centred = Array::from(years) - mean(years);
    let weights = &centred / mean(&(&centred * &centred));
    average(Vec::from_iter(logs.zip(weights.iter()).map(|(log, &weight)| log.scale(weight))).into_iter())
}

pub(crate) struct Predictive {
    /// Each observation, among new ones from the posterior.
    pub observations: Table,
    /// Each year's depletion, from the priors and from the posterior.
    pub depletion: Table,
    /// Each index's p-values.
    pub tests: Table,
    /// The share of the draws from the priors that could have yielded the catches.
    pub feasible: f64,
}

impl Predictive {
    pub(crate) fn new(posterior: &Posterior, seed: u64) -> Predictive {
        let (model, stream) = (posterior.model, &mut random::stream(seed, Purpose::Prior, 1));
        let cells = model.prior_draws(DRAWS, stream);
        let prior = Posterior::of_cells(model, &cells);
        let survivors = prior.survivors();
        let living = |sample: &Sample| -> Sample {
            sample.iter().zip(&survivors).filter(|(_, lives)| **lives).map(|(&x, _)| x).collect()
        };
        let ends = ["prior", "posterior"]
            .into_iter()
            .flat_map(|name| ["median", "low", "high"].map(|part| format!("{name}_{part}")));
        let mut depletion = Table::new(["zone", "year"].map(String::from).into_iter().chain(ends));
        for (z, zone) in model.stock.zones.iter().enumerate() {
            for year in zone.first_year..=model.stock.last_year {
                let [before, after] = [&prior, posterior].map(|own| own.log_depletion(z, year).exp());
                depletion
                    .push([row![zone.label(), year], interval(living(&before)), interval(after)].concat());
            }
        }
        let mut observations = Table::new(["index", "year", "observed", "median", "low", "high", "p_below"]);
        let mut tests = Table::new(["index", "n", "p_prior_trend", "p_posterior_misfit"]);
        for (i, index) in model.stock.indices.iter().enumerate() {
            let (estimated, points, mut excess) =
                (posterior.observation_variance(i), &index.observations, Array(vec![0.0]));
            let mut from_prior = Vec::new();
            for point in points {
                let (sd, predicted) =
                    (roots(&point.variance(&estimated)), posterior.log_predicted(i, point.year));
                let (new, seen) = (normals(sd.len(), stream), (&predicted - point.log_index()) / &sd);
                excess = excess + &new * &new - &seen * &seen;
                let replicates = (predicted + new * &sd).exp().scale(point.technology);
                let below = share(replicates.iter(), |&value| value < point.value);
                observations.push(
                    [row![&index.name, point.year, point.value], interval(replicates), row![below]].concat(),
                );
                // The prior of an error may be too vague to draw from, so the fitted one stands in. q cancels from a trend.
                let seen =
                    living(&index.seen(|later| prior.log_depletion(index.zone, point.year + later).clone()));
                from_prior.push(normals(seen.len(), stream).scale(mean(&sd)) + seen);
            }
            let years = Vec::from_iter(points.iter().map(|point| f64::from(point.year)));
            let observed = trend(&years, points.iter().map(|point| Array(vec![point.log_index()])))[0];
            let is_told = points.len() > 2 && index.walk.is_none() && from_prior[0].len() >= 100;
            let p_trend = is_told
                .then(|| share(trend(&years, from_prior.into_iter()).iter(), |&slope| slope < observed));
            tests.push(row![
                &index.name,
                points.len(),
                p_trend,
                share(excess.iter(), |&excess| excess > 0.0)
            ]);
        }
        Predictive { observations, depletion, tests, feasible: share(survivors, |lives| lives) }
    }

    pub(crate) fn warnings(&self) -> Vec<String> {
        let named = |column: &str, is_odd: fn(f64) -> bool| {
            let odd = Vec::from_iter(
                self.tests
                    .iter()
                    .filter(|row| is_odd(row.number(column)))
                    .map(|row| row.text("index").to_string()),
            );
            (!odd.is_empty()).then(|| listed(odd.into_iter()))
        };
        let misfit = named("p_posterior_misfit", |p| p < 0.01).map(|names| {
            format!("The posterior predictive check fails for {names}: the residuals are larger than the model's errors allow. Estimate an `error`, or look for indices that conflict.")
        });
        let trend = named("p_prior_trend", |p| (p - 0.5).abs() > 0.499).map(|names| {
            format!("The prior predictive check fails for {names}: next to no history from the priors has the trend that is seen. Check the priors, the catches and the index.")
        });
        misfit.into_iter().chain(trend).collect()
    }
}
