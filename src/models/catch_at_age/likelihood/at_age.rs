//! Catches or survey numbers at age, whose logarithms in one year are multivariate normal.

use crate::ad::{Matrix, Real};
use crate::engine::{ParameterId, Stream, Values, api};
use crate::models::catch_at_age::CurveId;
use crate::models::catch_at_age::axes::{Source, Unit};
use crate::models::catch_at_age::correlation::{Conditional, Whitening};
use crate::models::catch_at_age::curves::Curves;
use std::ops::Range;

#[derive(Clone)]
pub(crate) struct AtAge {
    /// Its path in the model file, and the name of its term.
    pub path: String,
    pub source: Source,
    pub unit: Unit,
    pub years: Vec<usize>,
    pub ages: Range<usize>,
    /// Whether its last age takes in the older ones.
    pub is_plus_group: bool,
    /// A row for each year, with NaN where there is none.
    pub log_observed: Vec<f64>,
    /// Those missing logarithms as random effects, unless they are left out.
    pub missing: Option<ParameterId>,
    /// Multiplies the prediction.
    pub scale: CurveId,
    pub sd: CurveId,
    /// Where this b is not 0, the variance is ln(1 + sd prediction^(b - 1)).
    pub variance_exponent: Option<CurveId>,
    pub correlation: Correlation,
}

#[derive(Clone, Copy)]
pub(crate) enum Correlation {
    /// That of each age with the next. Ages further apart have the product of those between them.
    Neighbours(CurveId),
    /// L L', where these numbers fill L by rows under a unit diagonal, and each row is scaled to length 1.
    Unstructured(ParameterId),
}

impl AtAge {
    /// Of the columns that are `present`.
    fn whitening<N: Real>(&self, curves: &Curves<N>, values: &Values<N>, present: &[usize]) -> Whitening<N> {
        match self.correlation {
            Correlation::Neighbours(rho) => {
                let rho = &curves.at_age(rho)[self.ages.clone()];
                Whitening::chain(present.len(), |k| {
                    rho[present[k - 1]..present[k]].iter().fold(N::from(1.0), |all, &own| all * own)
                })
            }
            Correlation::Unstructured(id) => {
                let row = |i: usize| {
                    values.vector(id)[i * i.saturating_sub(1) / 2..][..i]
                        .iter()
                        .copied()
                        .chain([N::from(1.0)])
                };
                let product = |i: usize, j: usize| {
                    api::math::sum(row(present[i]).zip(row(present[j])).map(|(a, b)| a * b))
                };
                Whitening::full(present.len(), |i, j| product(i, j) / (product(i, i) * product(j, j)).sqrt())
            }
        }
    }

    /// The standard deviation of each log observation, from the log predictions.
    pub(crate) fn sds<N: Real>(&self, curves: &Curves<N>, predicted: &Matrix<N>) -> Vec<N> {
        let of_year = |(&year, predicted): (&usize, &[N])| {
            let (sd, exponent) =
                (curves.in_year(self.sd, year), self.variance_exponent.map(|id| curves.in_year(id, year)));
            let of_age = |(age, &log_mean): (usize, &N)| match exponent
                .as_ref()
                .map(|own| own[age])
                .filter(|&b| b != N::from(0.0))
            {
                Some(b) => (sd[age] * ((b - 1.0) * log_mean).exp() + 1.0).ln().sqrt(),
                None => sd[age],
            };
            Vec::from_iter(self.ages.clone().zip(predicted).map(of_age))
        };
        self.years.iter().zip(predicted.rows()).flat_map(of_year).collect()
    }

    /// The error of each cell that has a density, given the younger ages of its year. `shift` is added to its logarithm.
    pub(in crate::models::catch_at_age) fn errors<N: Real>(
        &self,
        curves: &Curves<N>,
        values: &Values<N>,
        predicted: &Matrix<N>,
        shift: impl Fn(usize) -> N,
    ) -> Vec<(usize, Conditional<N>)> {
        let (width, sds, mut all) = (self.ages.len(), self.sds(curves, predicted), Vec::new());
        let (mut missing, mut known) =
            (self.missing.map_or(&[][..], |id| values.vector(id)).iter(), None::<(Vec<usize>, Whitening<N>)>);
        for first in (0..self.log_observed.len()).step_by(width) {
            let value = |column: usize| match self.log_observed[first + column] {
                log if log.is_nan() => missing.next().map(|&own| (column, own)),
                log => Some((column, N::from(log))),
            };
            let (present, logs): (Vec<usize>, Vec<N>) = (0..width).filter_map(value).unzip();
            let cells = Vec::from_iter(present.iter().map(|column| first + column));
            let gaps = Vec::from_iter(
                cells.iter().zip(logs).map(|(&cell, log)| log + shift(cell) - predicted.cells[cell]),
            );
            known.take_if(|known| known.0 != present);
            let (_, whitening) =
                known.get_or_insert_with(|| (present.clone(), self.whitening(curves, values, &present)));
            let errors = whitening.conditionals(&gaps, &Vec::from_iter(cells.iter().map(|&cell| sds[cell])));
            all.extend(cells.into_iter().zip(errors));
        }
        all
    }

    /// New log observations from the likelihood, in the cells that have one.
    pub(crate) fn simulated(
        &self,
        curves: &Curves<f64>,
        values: &Values<f64>,
        predicted: &Matrix<f64>,
        stream: &mut Stream,
    ) -> Vec<f64> {
        let whitening = self.whitening(curves, values, &Vec::from_iter(0..self.ages.len()));
        let errors =
            self.years.iter().flat_map(|_| whitening.draw(stream).0).zip(self.sds(curves, predicted));
        let logs = errors.zip(predicted.cells.iter()).map(|((error, sd), mean)| mean + sd * error);
        logs.zip(&self.log_observed).map(|(new, old)| if old.is_nan() { *old } else { new }).collect()
    }

    /// The years that have a value at some age.
    pub(crate) fn observed_years(&self) -> impl Iterator<Item = usize> {
        let rows = self.years.iter().zip(self.log_observed.chunks(self.ages.len()));
        rows.filter(|(_, logs)| logs.iter().any(|log| !log.is_nan())).map(|(&year, _)| year)
    }

    pub(crate) fn missing_count(&self) -> usize {
        self.log_observed.iter().filter(|log| log.is_nan()).count()
    }
}
