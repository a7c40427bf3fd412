//! The objective: every term of the negative log-likelihood.

use super::correlation::total;
use super::likelihood::Series;
use super::population::Drive;
use super::recruitment::{Deviations, deviation_term};
use super::states::{Errors, RECRUITMENT};
use super::{Bins, Population, Stock};
use crate::ad::rules::Larger;
use crate::ad::{Real, dot, map, sum};
use crate::engine::{Model, Parameters, Tally, Values};

fn sum_of_squares<N: Real>(x: &[N]) -> N {
    dot([x, x])
}

impl Model for Stock {
    fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    fn objective<N: Real>(&self, values: &Values<N>, terms: &mut Tally<N>) {
        let population = Population::new(self, values);
        let (curves, predicted) = (&population.curves, population.predictions(values));
        for (series, predicted) in self.series().zip(&predicted.series) {
            terms.add(&series.path, series.term(predicted, curves));
        }
        for (composition, predicted) in self.compositions.iter().zip(&predicted.compositions) {
            let data = &composition.data;
            terms.add(&data.path, data.term(&predicted.cells, data.dispersion(curves)));
        }
        for (data, predicted) in self.at_age.iter().zip(&predicted.at_age) {
            terms.add(
                &data.path,
                total(data.errors(curves, values, predicted, |_| N::from(0.0)).into_iter().map(|own| own.1)),
            );
        }
        self.process_terms(&population, values, terms);
        if self.keeps_constants {
            let of_data = self
                .series()
                .map(Series::constant)
                .chain(self.compositions.iter().map(|own| own.data.constant()));
            terms.add(
                "constants",
                N::from(
                    of_data
                        .chain(
                            self.recruitment
                                .deviations
                                .iter()
                                .filter(|_| !self.survival.as_ref().is_some_and(|own| own.with_recruits))
                                .map(Deviations::constant),
                        )
                        .sum::<f64>(),
                ),
            );
        }
    }

    fn quantities<N: Real>(&self, values: &Values<N>, quantities: &mut Tally<N>) {
        let population = Population::new(self, values);
        let benchmarks = population.benchmarks();
        population.report(&benchmarks, quantities);
        population.report_curves(&benchmarks, quantities);
    }

    /// Unless numbers are states, each year's effects meet all later ones through the survivors. With few
    /// ages that is cheap enough for the compiled Hessian.
    fn effects_are_dense(&self) -> bool {
        let has_lengths = self.compositions.iter().any(|own| matches!(own.bins, Bins::Lengths(..)));
        self.survival.is_none() && (self.ages.len() > 12 || has_lengths)
    }

    fn start_effects(&self, cells: &mut [f64], phase: u32) {
        if self.has_states() {
            self.set_states(cells, phase, Drive::Start);
        }
        super::start::fill_the_missing(self, cells, phase);
    }

    fn improve_start(&self, cells: &mut [f64], phase: u32) {
        if self.has_states()
            && self.survival.iter().all(|own| self.parameters.get(own.states[0]).is_estimated_in(phase))
        {
            return;
        }
        super::start::match_sigma(self, cells, phase);
        super::start::lift_off_the_floor(self, cells, phase);
        super::start::match_the_catches(self, cells, phase);
    }
}

impl Stock {
    /// The terms that hold no observation.
    pub(super) fn process_terms<N: Real>(
        &self,
        population: &Population<N>,
        values: &Values<N>,
        terms: &mut Tally<N>,
    ) {
        for Errors { path, field, errors, .. } in population.process_errors(values) {
            let term = total(field.conditionals(&errors));
            match self.recruitment.deviations.as_ref().filter(|_| path == RECRUITMENT) {
                Some(own) => terms.add(path, term * own.weight - own.constant()),
                None => terms.add(path, term),
            }
        }
        if let Some(deviations) = &self.recruitment.deviations {
            let r = &population.deviations;
            if !deviations.is_random {
                let [sigma, rho] = [self.recruitment.sigma, self.recruitment.autocorrelation]
                    .map(|id| population.curves.number(id));
                terms.add(
                    RECRUITMENT,
                    deviation_term(r, sigma, rho, deviations.is_unbiased) * deviations.weight,
                );
            }
            for (years, weight) in &deviations.penalties {
                let (first, last) = (self.years.at(years.start), self.years.at(years.end - 1));
                let penalised = &r[years.start - deviations.years.start..][..years.len()];
                terms.add(format!("recruitment.penalty.{first}-{last}"), sum_of_squares(penalised) * *weight);
            }
        }
        if let Some((deviations, weight)) = self.initial.deviations {
            terms.add("initial.deviations", sum_of_squares(values.vector(deviations)) * weight);
        }
        for index in &self.indices {
            if let Some((steps, variance)) = index.catchability.random_walk {
                terms.add(
                    format!("indices.{}.random_walk", index.name),
                    sum_of_squares(values.vector(steps)) / (2.0 * variance),
                );
            }
        }
        if let Some(penalty) = self.high_f {
            let excess = map(Larger, [&[N::from(0.0)], &(population.apical_f() - N::from(penalty.above))]);
            terms.add("high_f", sum(&(excess.exp() - N::from(1.0))) * penalty.weight);
        }
    }
}
