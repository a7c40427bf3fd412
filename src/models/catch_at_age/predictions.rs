//! What the population predicts for each observation: catches, indices and compositions.

use super::curves::{Growth, LengthBins};
use super::dynamics::{mean_numbers, survival};
use super::fishing::Distinct;
use super::gear::Fate;
use super::likelihood::AtAge;
use super::population::from_age;
use super::stock::{Index, Measure};
use super::stock::{Observed, OtherSeries};
use super::{Bins, Composition, Gear, Population, Sample, Source};
use crate::ad::{Array, Matrix, Real, dot, sum};
use crate::engine::Values;

pub(crate) struct Predictions<N> {
    /// In the order of [`super::Stock::series`].
    pub series: Vec<Array<N>>,
    /// For each of those: the standard deviation of single fish, where it is of sizes at age.
    pub spreads: Vec<Array<N>>,
    /// A row per sample, in the order of the stock's compositions.
    pub compositions: Vec<Matrix<N>>,
    /// The logarithms of the data at age, with a row per year.
    pub at_age: Vec<Matrix<N>>,
}

/// What a length-at-age key is made of: the growth, the bins, and the blocks of years of its mean and its spread.
type LengthKey = (Growth, LengthBins, [usize; 2]);

/// Numbers at age with a row per year, from a first year.
struct Seen<N> {
    first_year: usize,
    numbers: Matrix<N>,
}

fn seen_at<N>(seen: &[(f64, Seen<N>)], time: f64) -> &Seen<N> {
    &seen.iter().find(|(timing, _)| *timing == time).expect("every timing is listed").1
}

fn years_of(samples: &[Sample]) -> Vec<usize> {
    samples.iter().flat_map(|sample| &sample.years).map(|&(year, _)| year).collect()
}

/// From a row for each of [`years_of`] to a row for each sample.
fn pooled<N: Real>(by_year: Matrix<N>, samples: &[Sample]) -> Matrix<N> {
    if by_year.height() == samples.len() {
        return by_year;
    }
    let parts = samples
        .iter()
        .enumerate()
        .flat_map(|(row, sample)| sample.years.iter().map(move |&(_, weight)| (row, weight)));
    let (links, weights): (Vec<_>, Vec<_>) =
        parts.enumerate().map(|(from, (to, weight))| ([to, from], N::from(weight))).unzip();
    by_year.blend(samples.len(), links, &weights)
}

impl<N: Real> Population<'_, N> {
    pub(crate) fn predictions(&self, values: &Values<N>) -> Predictions<N> {
        let (stock, seen) = (self.stock, self.survey_numbers());
        let mut series = self.series_from(&seen, values);
        let mut spreads = vec![Array(Vec::new()); series.len()];
        for [mean, spread] in stock.others.iter().map(|own| self.predicted_other(own)) {
            series.push(mean);
            spreads.push(spread);
        }
        let mut keys = Vec::new();
        let compositions = stock.compositions.iter().map(|composition| match composition.source {
            Source::Index(_, time) if !matches!(composition.bins, Bins::Sampled(_)) => {
                let Seen { first_year, numbers } = seen_at(&seen, time);
                self.predicted_composition(composition, numbers, *first_year, &mut keys)
            }
            _ => self.predicted_composition(composition, &self.mean_numbers, 0, &mut keys),
        });
        Predictions {
            series,
            spreads,
            compositions: compositions.collect(),
            at_age: stock.at_age.iter().map(|data| self.predicted_at_age(data)).collect(),
        }
    }

    /// The catches and indices alone.
    pub(crate) fn predicted_series(&self, values: &Values<N>) -> Vec<Array<N>> {
        self.series_from(&self.survey_numbers(), values)
    }

    fn series_from(&self, seen: &[(f64, Seen<N>)], values: &Values<N>) -> Vec<Array<N>> {
        let catches = self.stock.fleets_with_totals().map(|(fleet, _)| self.predicted_catch(fleet));
        let indices = self.stock.indices_with_series();
        catches.chain(indices.map(|index| self.predicted_index(index, seen, values).0)).collect()
    }

    /// Numbers at each time of year that an index samples, over the years that it does.
    fn survey_numbers(&self) -> Vec<(f64, Seen<N>)> {
        let indices = self.stock.indices.iter().map(|index| (index.timing, &index.series.samples));
        let compositions =
            self.stock.compositions.iter().filter_map(|composition| match composition.source {
                Source::Index(_, time) => Some((time, &composition.data.samples)),
                Source::Fleet(_) => None,
            });
        let (mut times, mut ranges) = (Distinct::default(), Vec::new());
        for (time, sample) in indices
            .chain(compositions)
            .flat_map(|(time, samples)| samples.iter().map(move |s| (time, s)))
            .filter(|(_, sample)| sample.scope.timing.is_none())
        {
            let k = times.position(time);
            ranges.resize(times.0.len(), (usize::MAX, 0));
            ranges[k] = (ranges[k].0.min(sample.first_year()), ranges[k].1.max(sample.last_year()));
        }
        let seen = |(time, (first_year, last)): (f64, (usize, usize))| {
            (time, Seen { first_year, numbers: self.numbers_at(time, first_year..last + 1) })
        };
        times.0.into_iter().zip(ranges).map(seen).collect()
    }

    /// A table of selectivity (times weight, if `by_weight`) from `first_age` on, and for each of
    /// `years` the pair of rows to combine: that year's, counted from `first_year`, and the table's.
    fn selected(
        &self,
        gear: &Gear,
        fate: Fate,
        by_weight: bool,
        first_age: usize,
        years: &[usize],
        first_year: usize,
    ) -> (Matrix<N>, Vec<[usize; 2]>) {
        let (mut blocks, mut rows, curves) = (Distinct::default(), Vec::new(), &self.curves);
        let pair = |&year: &usize| {
            let (selectivity, weight) = gear.taken(fate, by_weight, year);
            let row = blocks
                .position([Some(selectivity), weight].map(|own| own.map(|id| (id, curves.block(id, year)))));
            if row == rows.len() {
                rows.push(from_age(
                    &curves.product((selectivity, weight), year),
                    first_age,
                    self.stock.ages.len(),
                ));
            }
            [year - first_year, row]
        };
        let pairs = years.iter().map(pair).collect();
        (Matrix::from_rows(self.numbers.width, rows), pairs)
    }

    /// A fleet's catch of the ages from `first_age` on, in fish or in the unit of weight at age:
    /// F(y) sum_a mean numbers(y, a) selectivity(y, a) weight(y, a).
    pub(crate) fn catch(
        &self,
        fleet: usize,
        fate: Fate,
        by_weight: bool,
        first_age: usize,
        years: &[usize],
    ) -> Array<N> {
        let (table, pairs) =
            self.selected(&self.stock.fleets[fleet].gear, fate, by_weight, first_age, years, 0);
        let f: Array<N> =
            years.iter().map(|&year| self.fleet_f[fleet][year].unwrap_or(N::from(0.0))).collect();
        self.mean_numbers.row_dots(&table, pairs) * f
    }

    /// That of all fleets, with their dead discards.
    pub(super) fn dead_catch(&self, by_weight: bool, first_age: usize, years: &[usize]) -> Array<N> {
        let catches = (0..self.stock.fleets.len())
            .map(|fleet| self.catch(fleet, Fate::Dead, by_weight, first_age, years));
        catches.fold(Array(vec![N::from(0.0)]), |total, catch| total + catch)
    }

    /// The predictions, and the spreads of sizes at age.
    fn predicted_other(&self, own: &OtherSeries) -> [Array<N>; 2] {
        let (series, gear, years) =
            (&own.series, self.stock.sampler(own.source).1, years_of(&own.series.samples));
        let (Source::Fleet(fleet) | Source::Index(fleet, _), by_weight) = (own.source, series.unit.is_weight);
        let catch = |fate| self.catch(fleet, fate, by_weight, 0, &years);
        let predicted = match &own.observes {
            Observed::Discards { as_share: true } => {
                catch(Fate::Discarded) / (catch(Fate::Caught) + N::from(1e-7))
            }
            Observed::Discards { .. } => catch(Fate::Discarded),
            Observed::InitialCatch => {
                let f = self
                    .stock
                    .initial
                    .own_f
                    .iter()
                    .find(|own| own.0 == fleet)
                    .map_or(N::from(0.0), |own| self.curves.number(own.1));
                let numbers =
                    mean_numbers(&self.initial_numbers, &survival(&self.initial_z, 1.0), &self.initial_z);
                Array(vec![
                    dot([&numbers, &self.curves.product(gear.taken(Fate::Retained, by_weight, 0), 0)]) * f,
                ])
            }
            Observed::Size { of_length, fate, at_age: Some((reading, _)) } => {
                return self.sampled_sizes(gear, *fate, *of_length, Some(*reading), &series.samples);
            }
            Observed::Size { of_length, fate, .. } => {
                self.sampled_sizes(gear, *fate, *of_length, None, &series.samples)[0].clone()
            }
        };
        [
            pooled(Matrix::new(1, predicted.scale(series.unit.factor)), &series.samples).cells,
            Array(Vec::new()),
        ]
    }

    /// The logarithm of an index's floating q.
    pub(super) fn floating_log_q(&self, index: &Index, values: &Values<N>) -> N {
        self.predicted_index(index, &self.survey_numbers(), values).1
    }

    /// A fleet's catch in fish, by year and age.
    pub(crate) fn catch_at_age(&self, fleet: usize) -> Matrix<N> {
        let gear = &self.stock.fleets[fleet].gear;
        let f = self.fleet_f[fleet]
            .iter()
            .zip(&gear.selectivity)
            .enumerate()
            .map(|(year, (f, &curve))| self.curves.in_year(curve, year) * f.unwrap_or(N::from(0.0)));
        Matrix::new(
            self.numbers.width,
            Matrix::from_rows(self.numbers.width, f).cells * &self.mean_numbers.cells,
        )
    }

    pub(super) fn predicted_catch(&self, fleet: usize) -> Array<N> {
        let series = &self.stock.fleets[fleet].catch;
        self.catch(fleet, Fate::Retained, series.unit.is_weight, 0, &years_of(&series.samples))
            .scale(series.unit.factor)
    }

    /// The weight of all landings in each of `years`, in the unit of weight at age.
    pub(crate) fn landings(&self, years: &[usize]) -> Array<N> {
        let landing = (0..self.stock.fleets.len()).filter(|&fleet| !self.stock.fleets[fleet].is_discards);
        landing.fold(Array::filled(N::from(0.0), years.len()), |total, fleet| {
            total + self.catch(fleet, Fate::Retained, true, 0, years)
        })
    }

    /// q(y) X(y)^power, where X is sum_a numbers(y, a) selectivity(y, a) weight(y, a) unless the index measures something else.
    /// It comes with ln q if that floats.
    fn predicted_index(&self, index: &Index, seen: &[(f64, Seen<N>)], values: &Values<N>) -> (Array<N>, N) {
        let (series, years) = (&index.series, years_of(&index.series.samples));
        let in_years = |all: &[N]| years.iter().map(|&year| all[year]).collect::<Array<N>>();
        let measured = match index.measures {
            Measure::Selected if series.samples[0].scope.timing.is_some() => {
                self.sampled_total(&index.gear, series.unit.is_weight, &series.samples)
            }
            Measure::Selected => {
                let seen = seen_at(seen, index.timing);
                let (table, pairs) = self.selected(
                    &index.gear,
                    Fate::Retained,
                    series.unit.is_weight,
                    0,
                    &years,
                    seen.first_year,
                );
                seen.numbers.row_dots(&table, pairs)
            }
            Measure::Ssb => in_years(&self.ssb),
            Measure::Recruits => in_years(&self.recruits),
            Measure::Landings => self.landings(&years),
            Measure::F => index.fleet.map_or_else(
                || in_years(&self.f()),
                |fleet| years.iter().map(|&year| self.fully_selected_f(fleet, year)).collect(),
            ),
            Measure::RecruitmentDeviation => {
                let all = self.stock.recruitment.deviations.as_ref().map(|own| own.all(values));
                years
                    .iter()
                    .map(|&year| all.as_ref().and_then(|own| own.get(year as isize)).unwrap_or(N::from(0.0)))
                    .collect::<Array<N>>()
                    .exp()
            }
            Measure::FishableBiomass => {
                let (f, seen) = (self.f_at_age(), seen_at(seen, index.timing));
                let weight = |year: usize| self.curves.in_year(index.gear.weight_at_age[year], year);
                years
                    .iter()
                    .map(|&year| {
                        dot([seen.numbers.row(year - seen.first_year), f.row(year), &weight(year)])
                            / sum(f.row(year))
                    })
                    .collect()
            }
        };
        let measured = if index.added > 0.0 { measured + N::from(index.added) } else { measured };
        let (q, factor) = (self.catchability(index, values, &years), series.unit.factor);
        let predicted = match index.power {
            Some(power) => {
                (measured.scale(factor).ln()
                    * years.iter().map(|&year| self.curves.number_in(power, year)).collect::<Array<N>>())
                .exp()
                    * q
            }
            None => measured * q.scale(factor),
        };
        let predicted = pooled(Matrix::new(1, predicted), &series.samples).cells;
        let Some(floating) = index.catchability.floating else { return (predicted, N::from(0.0)) };
        let log_q = series.mean_log_ratio(&predicted, &self.curves, floating.is_unbiased);
        (predicted * log_q.exp(), log_q)
    }

    /// ln(scale C) for a fleet, and ln scale + ln q + power ln(selected numbers) for an index.
    pub(super) fn predicted_at_age(&self, data: &AtAge) -> Matrix<N> {
        let (stock, curves) = (self.stock, &self.curves);
        let row = |&year: &usize| {
            let (numbers, index) = match data.source {
                Source::Fleet(fleet) => (
                    Array::from(self.mean_numbers.row(year))
                        * self.fleet_f[fleet][year].unwrap_or(N::from(0.0)),
                    None,
                ),
                Source::Index(index, time) => {
                    (self.numbers_at(time, year..year + 1).cells, Some(&stock.indices[index]))
                }
            };
            let (seen, ages) =
                (numbers * curves.in_year(stock.sampler(data.source).1.selectivity[year], year), &data.ages);
            let fish = |age: usize| {
                if data.is_plus_group && age + 1 == ages.end { sum(&seen[age..]) } else { seen[age] }
            };
            let at_age = |id| Array::from(&curves.in_year(id, year)[ages.clone()]);
            let mut logs = ages.clone().map(fish).collect::<Array<N>>().scale(data.unit.factor).ln();
            if let Some(index) = index {
                logs = index.power.map_or(logs.clone(), |power| logs * at_age(power))
                    + at_age(index.catchability.log_q);
            }
            logs + at_age(data.scale).ln()
        };
        Matrix::from_rows(data.ages.len(), data.years.iter().map(row))
    }

    /// q in each of `years`, or one q for all. A walk or trend starts in the series' first year.
    pub(crate) fn catchability(&self, index: &Index, values: &Values<N>, years: &[usize]) -> Array<N> {
        let rules = &index.catchability;
        let first = index.series.samples.iter().map(Sample::first_year).min().unwrap_or(0);
        let is_yearly = self.curves.is_yearly(rules.log_q);
        let mut log_q = Array(vec![if is_yearly { N::from(0.0) } else { self.curves.number(rules.log_q) }]);
        if let Some((steps, _)) = rules.random_walk {
            for &step in values.vector(steps) {
                log_q.0.push(log_q[log_q.len() - 1] + step);
            }
            log_q =
                years.iter().map(|&year| log_q[year.saturating_sub(first).min(log_q.len() - 1)]).collect();
        }
        if is_yearly {
            log_q = log_q
                + years.iter().map(|&year| self.curves.number_in(rules.log_q, year)).collect::<Array<N>>();
        }
        let mut q = log_q.exp();
        if let Some((rate, until)) = rules.trend {
            let elapsed: Array<N> =
                years.iter().map(|&year| N::from(year.min(until).saturating_sub(first) as f64)).collect();
            q = q * (elapsed * self.curves.number(rate) + N::from(1.0));
        }
        if let Some((beta, first_age)) = rules.density {
            let biomass = self.biomass(first_age);
            let depletion = years.iter().map(|&year| biomass[year]).collect::<Array<N>>()
                / self.unfished_biomass(first_age);
            q = q * (depletion.ln() * -self.curves.number(beta)).exp();
        }
        q
    }

    /// Selected numbers as proportions at age, then as read or as measured.
    /// `keys` keeps the length-at-age keys that compositions share.
    fn predicted_composition(
        &self,
        composition: &Composition,
        numbers: &Matrix<N>,
        first_year: usize,
        keys: &mut Vec<(LengthKey, Matrix<N>)>,
    ) -> Matrix<N> {
        let (samples, (_, gear)) = (&composition.data.samples, self.stock.sampler(composition.source));
        if let Bins::Sampled(bins) = &composition.bins {
            return pooled(self.sampled_shares(gear, bins, samples), samples);
        }
        let (table, pairs) =
            self.selected(gear, Fate::Caught, composition.by_weight, 0, &years_of(samples), first_year);
        let by_year = numbers.row_shares(&table, pairs);
        let as_read =
            |at_age: Matrix<N>, count, reading| at_age.times(&Matrix::new(count, Array::constants(reading)));
        match composition.bins {
            Bins::Ages { reading: None, .. } | Bins::Sampled(_) => pooled(by_year, samples),
            Bins::Ages { count, reading: Some(ref reading), among_kept: false } => {
                as_read(pooled(by_year, samples), count, reading)
            }
            Bins::Ages { count, reading: Some(ref reading), among_kept: true } => {
                let (kept, ones) = (
                    as_read(by_year, count, reading),
                    Matrix::new(count, Array::filled(N::from(1.0), count)),
                );
                pooled(kept.row_shares(&ones, (0..kept.height()).map(|row| [row, 0]).collect()), samples)
            }
            Bins::Lengths(growth, bins) => {
                let mut at_length = |at_age: Matrix<N>, year: usize| {
                    let own = (growth, bins, [growth.mean, growth.sd].map(|id| self.curves.block(id, year)));
                    let known = keys.iter().position(|(key, _)| *key == own).unwrap_or_else(|| {
                        keys.push((own, self.curves.length_at_age(growth, bins, year, 0)));
                        keys.len() - 1
                    });
                    at_age.times(&keys[known].1)
                };
                if !self.curves.is_yearly(growth.mean) && !self.curves.is_yearly(growth.sd) {
                    return at_length(pooled(by_year, samples), 0);
                }
                let rows = by_year
                    .rows()
                    .zip(years_of(samples))
                    .map(|(row, year)| at_length(Matrix::new(row.len(), row.into()), year).cells);
                pooled(Matrix::from_rows(bins.count, rows), samples)
            }
        }
    }
}
