//! The objective: every term of the negative log-likelihood.

use super::correlation::total;
use super::deviations::Deviations;
use super::likelihood::Series;
use super::methods::Method;
use super::population::Drive;
use super::states::{Errors, RECRUITMENT};
use super::{Bins, Population, Stock};
use crate::ad::rules::Larger;
use crate::ad::{Real, dot, map, sum};
use crate::engine::api::math;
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
        for ((series, predicted), spread) in self.series().zip(&predicted.series).zip(&predicted.spreads) {
            terms.add(&series.path, series.term([predicted, spread], curves));
        }
        for index in self.indices_with_series() {
            if let Some(prior) = index.catchability.floating.and_then(|own| own.prior) {
                terms.add(
                    format!("prior.indices.{}.floating_q", index.name),
                    prior.penalty(population.floating_log_q(index, values)),
                );
            }
        }
        for alike in self.priors.chunk_by(|a, b| a.0 == b.0) {
            terms.add(
                &alike[0].0,
                math::sum(
                    alike
                        .iter()
                        .flat_map(|&(_, id, prior)| values.vector(id).iter().map(move |&x| prior.penalty(x))),
                ),
            );
        }
        if self.constant != 0.0 {
            terms.add("constant", N::from(self.constant));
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
            let of_data = self.series().map(Series::constant).chain(
                self.compositions
                    .iter()
                    .filter(|own| !own.data.keeps_constants)
                    .map(|own| own.data.constant()),
            );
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
        for index in self.indices_with_series().filter(|own| own.catchability.floating.is_some()) {
            quantities.add(format!("indices.{}.log_q", index.name), population.floating_log_q(index, values));
        }
    }

    /// Unless numbers are states, each year's effects meet all later ones through the survivors. With few
    /// ages that is cheap enough for the compiled Hessian.
    fn effects_are_dense(&self) -> bool {
        let has_lengths = self.compositions.iter().any(|own| matches!(own.bins, Bins::Lengths(..)));
        self.survival.is_none() && (self.ages.len() > 12 || has_lengths || self.structure.is_some())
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
                terms.add(RECRUITMENT, deviations.term(values, sigma, rho));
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
        if let Some(Method::Pope(weight)) = self.solved_f.map(|own| own.method) {
            let excess = population.excess;
            terms.add("solved_f", ((excess * 1000.0 / (excess + 1000.0) + 1.0).square() - 1.0) * weight);
        }
        if let Some(penalty) = self.high_f {
            let excess = map(Larger, [&[N::from(0.0)], &(population.apical_f() - N::from(penalty.above))]);
            terms.add("high_f", sum(&(excess.exp() - N::from(1.0))) * penalty.weight);
        }
    }
}
