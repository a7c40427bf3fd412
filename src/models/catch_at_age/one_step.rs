//! Residuals that are independent and standard normal under the model: one step ahead for the observations, and
//! a draw of the standardised process errors.

use super::correlation::Conditional;
use super::likelihood::{Family, Proportions, Series};
use super::processes::WalkStart;
use super::stock::Catchability;
use super::{Population, Sample, Source, Stock};
use crate::ad::{Real, Var};
use crate::engine::api::{Distribution, math};
use crate::engine::one_step::{self, Prediction, Support};
use crate::engine::statistics::normal_quantile;
use crate::engine::{
    Fit, JointNormal, Model, Parameters, Purpose, Stop, Stream, Tally, Values, WarmStart, random,
};
use rand::RngExt;
use rayon::prelude::*;
use std::sync::Arc;

pub(super) struct Residual {
    pub path: String,
    pub year: i32,
    /// The age or the length.
    pub bin: Option<f64>,
    pub value: f64,
}

/// The standard deviation of the prior that makes a first state, or a missing value, predictable at all. It is SAM's.
const VAGUE: f64 = 10.0;

/// A missing logarithm, integrated out under its vague prior, is an observation of 0 with both variances.
fn under_vague_prior<N: Real>(error: Conditional<N>) -> Conditional<N> {
    let own = error.log_sd.exp();
    let both = (own.square() + VAGUE * VAGUE).sqrt();
    Conditional { z: error.z * own / both, log_sd: both.ln() }
}

/// One step of the predictions.
struct Turn {
    /// The year, the fleet or index, and the set of data, counted through the series, the data at age and the compositions.
    order: (usize, usize, usize),
    /// Its row or cell in that set.
    cell: usize,
    /// None for what is only conditioned on.
    residual: Option<Residual>,
}

impl Stock {
    /// The same stock, in which each estimated blank of an index is an observation whose logarithm is 0.
    fn with_blanks_observed(&self) -> Stock {
        let mut stock = self.clone();
        // A trend or a walk in q starts with the first observation, which must not move.
        let is_plain = |own: &Catchability| own.trend.is_none() && own.random_walk.is_none();
        for index in
            stock.indices.iter_mut().filter(|own| own.series.estimates_blanks && is_plain(&own.catchability))
        {
            let series = &mut index.series;
            let Some(&cv) = series.cv.first() else { continue };
            for &year in &series.blanks {
                let label = self.years.at(year);
                let row = series.samples.partition_point(|own| own.label < label);
                series
                    .samples
                    .insert(row, Sample { label, years: vec![(year, 1.0)], scope: series.samples[0].scope });
                series.observed.insert(row, 1.0 - series.epsilon);
                series.cv.insert(row, cv);
            }
        }
        stock
    }

    fn is_blank(&self, series: &Series, sample: &Sample) -> bool {
        series.estimates_blanks && series.blanks.iter().any(|&year| self.years.at(year) == sample.label)
    }

    /// Every observation, by year, then by fleet and index, then by age.
    fn turns(&self) -> Vec<Turn> {
        let rank = |source| match source {
            Source::Fleet(fleet) => fleet,
            Source::Index(index, _) => self.fleets.len() + index,
        };
        let residual = |path: &str, year, bin| Residual { path: path.into(), year, bin, value: f64::NAN };
        let indices = (0..self.indices.len())
            .filter(|&k| !self.indices[k].series.samples.is_empty())
            .map(|k| self.fleets.len() + k);
        let (mut turns, mut sets) = (Vec::new(), 0..);
        for ((series, rank), set) in self
            .series()
            .zip(
                self.fleets_with_totals()
                    .map(|own| own.0)
                    .chain(indices)
                    .chain(self.others.iter().map(|own| rank(own.source))),
            )
            .zip(&mut sets)
        {
            let each = series.samples.iter().enumerate();
            turns.extend(each.map(|(cell, own)| Turn {
                order: (own.last_year(), rank, set),
                cell,
                residual: (!self.is_blank(series, own)).then(|| residual(&series.path, own.label, None)),
            }));
        }
        for (data, set) in self.at_age.iter().zip(&mut sets) {
            for (cell, log) in data
                .log_observed
                .iter()
                .enumerate()
                .filter(|(_, log)| data.missing.is_some() || !log.is_nan())
            {
                let (year, age) = (
                    data.years[cell / data.ages.len()],
                    self.ages.at(data.ages.start + cell % data.ages.len()),
                );
                let residual =
                    (!log.is_nan()).then(|| residual(&data.path, self.years.at(year), Some(age.into())));
                turns.push(Turn { order: (year, rank(data.source), set), cell, residual });
            }
        }
        for (own, set) in self.compositions.iter().zip(&mut sets) {
            turns.extend(own.data.samples.iter().enumerate().map(|(cell, own)| Turn {
                order: (own.last_year(), usize::MAX, set),
                cell,
                residual: None,
            }));
        }
        turns.sort_by_key(|turn| turn.order);
        turns
    }

    /// For each set of data and each of its cells: its standardised error and minus its log density, with `shift` added to its logarithm.
    fn densities<N: Real>(
        &self,
        population: &Population<N>,
        values: &Values<N>,
        shift: impl Fn(usize, usize) -> N,
    ) -> Vec<Vec<[N; 2]>> {
        let (curves, predicted, mut all) = (&population.curves, population.predictions(values), Vec::new());
        for ((series, predicted), spread) in self.series().zip(&predicted.series).zip(&predicted.spreads) {
            all.push(
                series
                    .errors([predicted, spread], curves, |cell| shift(all.len(), cell))
                    .into_iter()
                    .zip(&series.samples)
                    .map(
                        |(own, sample)| {
                            if self.is_blank(series, sample) { under_vague_prior(own) } else { own }
                        },
                    )
                    .map(|own| [own.z, own.term()])
                    .collect(),
            );
        }
        for (data, predicted) in self.at_age.iter().zip(&predicted.at_age) {
            let mut cells = vec![[N::from(0.0); 2]; data.log_observed.len()];
            data.errors(curves, values, predicted, |cell| shift(all.len(), cell))
                .into_iter()
                .for_each(|(cell, own)| cells[cell] = [own.z, own.term()]);
            all.push(cells);
        }
        for (data, predicted) in self.compositions.iter().map(|own| &own.data).zip(&predicted.compositions) {
            let row = |(row, predicted): (usize, &[N])| {
                [N::from(0.0), data.row(row).term(predicted, data.dispersion(curves))]
            };
            all.push(predicted.rows().enumerate().map(row).collect());
        }
        all
    }

    /// The priors of the random effects that have no process.
    fn vague_priors<N: Real>(&self, values: &Values<N>) -> N {
        let states = self
            .survival
            .iter()
            .flat_map(|own| own.states.iter().copied())
            .chain(self.recruitment.deviations.iter().map(|own| own.parameter));
        let known =
            Vec::from_iter(states.chain(self.processes.iter().flat_map(|own| &own.series).map(|own| own.1)));
        let vague = |x: N| (x / VAGUE).square() * 0.5;
        let others =
            self.parameters.ids().filter(|id| self.parameters.get(*id).is_random && !known.contains(id));
        let others = others.flat_map(|id| {
            values.vector(id).iter().map(move |&x| {
                self.parameters.get(id).prior.map_or_else(|| vague(x), |prior| prior.penalty(x))
            })
        });
        let firsts =
            self.processes.iter().filter(|own| own.walk == Some(WalkStart::Free)).flat_map(|own| &own.series);
        math::sum(others.chain(firsts.map(|own| vague(values[own.1]))))
    }

    /// The error of each observation at these cells, in turn.
    fn errors_in_turn(&self, cells: &[f64]) -> Vec<f64> {
        let values = Values::<f64>::new(&self.parameters, cells);
        let densities = self.densities(&Population::new(self, &values), &values, |_, _| 0.0);
        self.turns().iter().map(|turn| densities[turn.order.2][turn.cell][0]).collect()
    }

    /// Later years have no bearing on a prediction, but their states would all have to be searched for. So each stretch of
    /// years is predicted by the model that ends with it, where that gives the same errors as this one.
    fn predicted_by_stretch(&self, cells: &[f64], seed: u64, stop: &dyn Stop) -> Vec<Residual> {
        const STRETCH: usize = 4;
        let (errors, start) = (self.errors_in_turn(cells), WarmStart::from_cells(&self.parameters, cells));
        let shorter = |end: usize| {
            let stock = self.truncated(self.years.at(end - 1), false).ok()?;
            let cells = start.cells(&stock.parameters);
            let agrees = stock
                .errors_in_turn(&cells)
                .iter()
                .zip(&errors)
                .all(|(own, whole)| (own - whole).abs() < 1e-9);
            agrees.then_some((stock, cells))
        };
        let ends = (STRETCH..if self.has_states() { self.years.len() } else { 0 })
            .step_by(STRETCH.max(self.years.len() / 25));
        let models = Vec::from_iter(ends.filter_map(shorter).chain([(self.clone(), cells.to_vec())]));
        let predicted = |k: usize| {
            models[k].0.predicted_in_turn(
                &models[k].1,
                k.checked_sub(1).map_or(0, |before| models[before].0.years.len()),
                seed,
                stop,
            )
        };
        (0..models.len()).into_par_iter().flat_map_iter(predicted).collect()
    }

    /// Those of the catches and indices from a year on, given the earlier data.
    fn predicted_in_turn(&self, cells: &[f64], from: usize, seed: u64, stop: &dyn Stop) -> Vec<Residual> {
        let turns = self.turns();
        let first = turns.partition_point(|turn| turn.order.0 < from);
        let effects = Vec::from_iter(
            self.parameters
                .iter()
                .filter(|(own, _)| own.is_random && own.is_estimated())
                .flat_map(|own| own.1),
        );
        let places: std::collections::HashMap<_, _> =
            turns.iter().enumerate().map(|(k, turn)| ((turn.order.2, turn.cell), k)).collect();
        let joint = |inputs: &[Var]| {
            let (mut values, mut terms) = (Values::<Var>::new(&self.parameters, cells), Tally::new());
            effects
                .iter()
                .zip(&inputs[2 * turns.len()..])
                .for_each(|(&cell, &effect)| values.set(cell, effect));
            let population = Population::new(self, &values);
            self.process_terms(&population, &values, &mut terms);
            let densities = self.densities(&population, &values, |set, cell| inputs[places[&(set, cell)]]);
            let kept = turns
                .iter()
                .zip(&inputs[turns.len()..])
                .map(|(turn, &weight)| densities[turn.order.2][turn.cell][1] * weight);
            vec![terms.total() + self.vague_priors(&values) + math::sum(kept)]
        };
        let found = if effects.is_empty() {
            self.errors_in_turn(cells).split_off(first)
        } else {
            let modes = Vec::from_iter(effects.iter().map(|&cell| cells[cell]));
            one_step::residuals(
                Arc::new(joint),
                &modes,
                &vec![(0.0, Support::Real); turns.len()],
                first,
                Prediction::Normal,
                seed,
                stop,
            )
        };
        turns
            .into_iter()
            .skip(first)
            .zip(found)
            .filter_map(|(turn, value)| Some(Residual { value, ..turn.residual? }))
            .collect()
    }

    /// Those of the catches and indices, given the earlier data; then those of the compositions, given the fitted stock.
    pub(super) fn one_step_residuals(&self, cells: &[f64], seed: u64, stop: &dyn Stop) -> Vec<Residual> {
        let mut all = self.with_blanks_observed().predicted_by_stretch(cells, seed, stop);
        let values = Values::<f64>::new(&self.parameters, cells);
        let population = Population::new(self, &values);
        for (k, (own, predicted)) in
            self.compositions.iter().zip(population.predictions(&values).compositions).enumerate()
        {
            let (data, bins, stream) = (
                &own.data,
                self.bin_values(&own.bins),
                &mut random::stream(seed, Purpose::Residuals, u64::MAX - k as u64),
            );
            for (sample, row) in data.samples.iter().zip(of_composition(
                data,
                &predicted.cells,
                data.dispersion(&population.curves),
                stream,
            )) {
                all.extend(row.into_iter().map(|(bin, value)| Residual {
                    path: data.path.clone(),
                    year: sample.label,
                    bin: Some(bins[bin]),
                    value,
                }));
            }
        }
        all
    }

    /// Each standardised process error in one draw from the fit's normal approximation, with its mean and standard
    /// deviation there. The modes themselves are shrunk toward zero. None if the fit has no covariance.
    pub(super) fn process_residuals(
        &self,
        fit: &Fit,
        seed: u64,
    ) -> Option<Vec<(Residual, f64, Option<f64>)>> {
        let model = Standardised(self);
        let mut normal = JointNormal::new(&model, fit)?;
        let drawn = normal.draws([random::stream(seed, Purpose::JointNormal, 0)].into_iter()).remove(0);
        // The errors are linearised about the fit. A draw of sigma does not rescale the states that are drawn with it,
        // so at the draw itself they would be too widely spread.
        const STEP: f64 = 1e-5;
        let near =
            Vec::from_iter(fit.optimum.cells.iter().zip(drawn).map(|(mode, far)| mode + STEP * (far - mode)));
        let [at_mode, at_near] = [&fit.optimum.cells[..], &near].map(|cells| self.standardised_errors(cells));
        let all = at_mode
            .into_iter()
            .zip(at_near)
            .map(|(mode, near)| Residual { value: mode.value + (near.value - mode.value) / STEP, ..mode });
        Some(all.zip(normal.quantities()).map(|(own, estimate)| (own, estimate.value, estimate.se)).collect())
    }

    fn standardised_errors(&self, cells: &[f64]) -> Vec<Residual> {
        let (values, mut all) = (Values::<f64>::new(&self.parameters, cells), Vec::new());
        for own in Population::new(self, &values).process_errors(&values) {
            all.extend(own.field.conditionals(&own.errors).into_iter().enumerate().map(|(k, error)| {
                Residual {
                    path: own.path.clone(),
                    year: self.years.at(own.first_year + k / own.ages.len()),
                    bin: Some(self.ages.at(own.ages[k % own.ages.len()]).into()),
                    value: error.z,
                }
            }));
        }
        all
    }
}

/// A stock whose quantities are its standardised process errors.
struct Standardised<'a>(&'a Stock);

impl Model for Standardised<'_> {
    fn parameters(&self) -> &Parameters {
        &self.0.parameters
    }

    fn objective<N: Real>(&self, values: &Values<N>, terms: &mut Tally<N>) {
        self.0.objective(values, terms);
    }

    fn effects_are_dense(&self) -> bool {
        self.0.effects_are_dense()
    }

    fn quantities<N: Real>(&self, values: &Values<N>, quantities: &mut Tally<N>) {
        for own in Population::new(self.0, values).process_errors(values) {
            quantities.add_series(
                "",
                0,
                &Vec::from_iter(own.field.conditionals(&own.errors).iter().map(|error| error.z)),
            );
        }
    }
}

/// For each row, each bin's residual given the bins before it (Trijoulet and others 2023). The last follows from the others.
fn of_composition(
    data: &Proportions,
    predicted: &[f64],
    dispersion: Option<[f64; 2]>,
    stream: &mut Stream,
) -> Vec<Vec<(usize, f64)>> {
    let quantile = |probability: f64| normal_quantile(probability.clamp(1e-15, 1.0 - 1e-15));
    let from = |numbers: &[f64], k: usize| numbers[k..].iter().sum::<f64>();
    if let Some([theta, rho]) = dispersion.filter(|_| data.is_continuous()) {
        let rows = data.shares(predicted).into_iter().map(|(own, root)| {
            let beta = |k: usize| {
                let share = own.observed[k] / from(&own.observed, k);
                let below = statrs::function::beta::checked_beta_reg(
                    theta * own.predicted[k],
                    theta * from(&own.predicted, k + 1),
                    share,
                );
                // The platform's exp and ln are behind it, so its last bits are dropped.
                f64::from(quantile(below.unwrap_or(f64::NAN)) as f32)
            };
            let values: Vec<f64> = match data.family {
                Family::Dirichlet(_) => (0..own.bins.len() - 1).map(beta).collect(),
                _ => own.log_ratios(theta / root, rho).iter().map(|error| error.z).collect(),
            };
            own.bins.iter().copied().zip(values).collect()
        });
        return rows.collect();
    }
    let row = |((observed, p), &n): ((&[f64], &[f64]), &f64)| {
        let (size, concentration) =
            dispersion.map_or((data.weight * n, None), |[theta, _]| (n, Some(theta * data.per_theta(n))));
        let counts = Vec::from_iter(observed.iter().map(|o| (o * size.min(1e6)).round()));
        let bin = |k: usize| {
            let (left, own, later) = (from(&counts, k), p[k].max(1e-300), from(p, k + 1).max(1e-300));
            let count = concentration.map_or(Distribution::binomial(left, own / (own + later)), |c| {
                Distribution::beta_binomial(left, c * own, c * later)
            });
            let chance = |x: f64| Real::exp(count.ln_density(x));
            (
                k,
                quantile(
                    (0..counts[k] as u32).map(|x| chance(x.into())).sum::<f64>()
                        + stream.random::<f64>() * chance(counts[k]),
                ),
            )
        };
        (0..data.width - 1).map(bin).collect()
    };
    data.observed
        .chunks(data.width)
        .zip(predicted.chunks(data.width))
        .zip(&data.sample_sizes)
        .map(row)
        .collect()
}
