//! The objective: every term of the negative log-likelihood.

use super::recruitment::deviation_term;
use super::{Population, Stock};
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
            terms.add(&series.path, series.term(predicted));
        }
        for (composition, predicted) in self.compositions.iter().zip(&predicted.compositions) {
            let data = &composition.data;
            terms.add(&data.path, data.term(&predicted.cells, data.theta(curves)));
        }
        if let Some(deviations) = &self.recruitment.deviations {
            let r = values.vector(deviations.parameter);
            let (sigma, rho) =
                (curves.number(self.recruitment.sigma), curves.number(self.recruitment.autocorrelation));
            terms.add(
                "recruitment.deviations",
                deviation_term(r, sigma, rho, deviations.is_random) * deviations.weight,
            );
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

    fn quantities<N: Real>(&self, values: &Values<N>, quantities: &mut Tally<N>) {
        let population = Population::new(self, values);
        let benchmarks = population.benchmarks();
        population.report(&benchmarks, quantities);
        population.report_curves(&benchmarks, quantities);
    }

    /// Each year's recruits meet all others, through the spawners.
    fn effects_are_dense(&self) -> bool {
        true
    }

    fn improve_start(&self, cells: &mut [f64], phase: u32) {
        super::start::match_sigma(self, cells, phase);
        super::start::lift_off_the_floor(self, cells, phase);
        super::start::match_the_catches(self, cells, phase);
    }
}
