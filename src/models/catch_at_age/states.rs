//! The stock's process errors: their densities, their starting values and their simulation.

use super::correlation::Field;
use super::population::Drive;
use super::{Population, Stock};
use crate::ad::{Array, Matrix, Real};
use crate::engine::{Stream, Values};

/// The errors of one process, with a row for each year and a column for each of some ages.
pub(super) struct Errors<N> {
    pub path: String,
    pub first_year: usize,
    pub ages: Vec<usize>,
    pub field: Field<N>,
    pub errors: Matrix<N>,
}

pub(super) const RECRUITMENT: &str = "recruitment.deviations";

impl<N: Real> Population<'_, N> {
    /// Random recruitment deviations alone. Their sigma is that of a step, and a field's is that of the whole.
    fn recruitment_field(&self) -> Field<N> {
        let rules = &self.stock.recruitment;
        let rho = self.curves.number(rules.autocorrelation);
        Field {
            sds: vec![self.curves.number(rules.sigma) / rho.square().complement().sqrt()],
            year_correlation: rho,
            age_correlation: N::from(0.0),
            is_exchangeable: false,
            is_unbiased: rules.deviations.as_ref().is_some_and(|own| own.is_unbiased),
        }
    }

    /// The processes that this phase estimates: those of the curves, then random recruitment, then survival.
    pub(super) fn process_errors(&self, values: &Values<N>) -> Vec<Errors<N>> {
        let (stock, curves) = (self.stock, &self.curves);
        let mut all = Vec::from_iter(
            stock.processes.iter().filter(|own| values.is_estimated(own.series[0].1)).map(|own| Errors {
                path: own.path.clone(),
                first_year: own.first_error(),
                ages: own.series.iter().map(|series| series.0).collect(),
                field: own.field(curves),
                errors: own.errors(values),
            }),
        );
        let survival = stock.survival.as_ref().filter(|own| values.is_estimated(own.states[0]));
        let is_joint = survival.is_some_and(|own| own.with_recruits);
        let deviations = stock
            .recruitment
            .deviations
            .as_ref()
            .filter(|own| own.is_random && !is_joint && values.is_estimated(own.parameter));
        all.extend(deviations.map(|own| Errors {
            path: RECRUITMENT.into(),
            first_year: own.years.start,
            ages: vec![0],
            field: self.recruitment_field(),
            errors: Matrix::new(1, self.deviations.clone()),
        }));
        all.extend(survival.map(|own| {
            let (mut field, mut errors) =
                (own.spread.field(curves, 1..stock.ages.len()), self.survival_errors.clone());
            if is_joint {
                field.sds.insert(0, self.recruitment_field().sds[0]);
                errors = Matrix::from_rows(
                    stock.ages.len(),
                    self.deviations
                        .iter()
                        .zip(errors.rows())
                        .map(|(&first, older)| [&[first], older].concat()),
                );
            }
            Errors {
                path: "survival".into(),
                first_year: 1,
                ages: (usize::from(!is_joint)..stock.ages.len()).collect(),
                field,
                errors,
            }
        }));
        all
    }
}

impl Stock {
    /// Whether numbers at age are parameters of their own.
    pub(super) fn has_states(&self) -> bool {
        self.survival.is_some() || self.recruitment.deviations.as_ref().is_some_and(|own| own.are_states)
    }

    /// Gives the states that are estimated the numbers that `drive` leads to.
    pub(super) fn set_states(&self, cells: &mut [f64], phase: u32, drive: Drive) {
        let mut values = Values::<f64>::new(&self.parameters, cells);
        values.phase = phase;
        let numbers = Population::driven(self, &values, drive).numbers;
        let recruits = self
            .recruitment
            .deviations
            .iter()
            .filter(|own| own.are_states)
            .map(|own| (own.parameter, own.years.start, 0));
        let older =
            self.survival.iter().flat_map(|own| own.states.iter().zip(1..).map(|(&id, age)| (id, 1, age)));
        for (id, first_year, age) in recruits.chain(older).filter(|own| values.is_estimated(own.0)) {
            for (cell, year) in self.parameters.cells(id).zip(first_year..) {
                if cells[cell] == 0.0 || matches!(drive, Drive::Errors(..)) {
                    cells[cell] = Real::ln(numbers.row(year)[age]);
                }
            }
        }
    }

    /// The same cells with new random effects, drawn from their densities. A walk keeps its first level.
    pub(super) fn with_new_effects(&self, cells: &[f64], stream: &mut Stream) -> Vec<f64> {
        let (values, mut cells) = (Values::<f64>::new(&self.parameters, cells), cells.to_vec());
        let population = Population::new(self, &values);
        let (mut deviations, mut survival) =
            (population.deviations.clone(), population.survival_errors.clone());
        for Errors { path, ages, field, errors, .. } in population.process_errors(&values) {
            let process = self.processes.iter().find(|own| own.path == path);
            if process.is_some_and(|own| !self.parameters.get(own.series[0].1).is_random) {
                continue;
            }
            let drawn = field.sampler()(errors.height(), &[], stream);
            if let Some(process) = process {
                for (column, &(_, id)) in process.series.iter().enumerate() {
                    let own = &mut cells[self.parameters.cells(id)];
                    for (k, row) in (process.first_error() - process.first_year..).zip(drawn.rows()) {
                        own[k] = row[column] + if process.walk.is_some() && k > 0 { own[k - 1] } else { 0.0 };
                    }
                }
                continue;
            }
            if ages[0] == 0 {
                deviations = Array::from_iter(drawn.rows().map(|row| row[0]));
            }
            if path != RECRUITMENT {
                survival = Matrix::from_rows(
                    survival.width,
                    drawn.rows().map(|row| &row[row.len() - survival.width..]),
                );
            }
        }
        for own in self.recruitment.deviations.iter().filter(|own| !own.are_states) {
            cells[self.parameters.cells(own.parameter)].copy_from_slice(&deviations);
        }
        self.set_states(&mut cells, values.phase, Drive::Errors(&deviations, &survival));
        cells
    }
}
