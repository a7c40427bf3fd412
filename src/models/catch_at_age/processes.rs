//! What drifts from year to year: a value's deviations, a fleet's F at age, and the survival of the fish.

use super::CurveId;
use super::correlation::Field;
use super::curves::Curves;
use crate::ad::{Array, Matrix, Real};
use crate::engine::{ParameterId, Values};

/// The curves that make a [`Field`].
#[derive(Clone, Copy)]
pub(crate) struct Spread {
    pub sigma: CurveId,
    pub year_correlation: CurveId,
    pub age_correlation: CurveId,
    pub is_exchangeable: bool,
    pub is_unbiased: bool,
}

impl Spread {
    pub(super) fn field<N: Real>(&self, curves: &Curves<N>, ages: impl Iterator<Item = usize>) -> Field<N> {
        let sigma = curves.at_age(self.sigma);
        Field {
            sds: ages.map(|age| sigma[age]).collect(),
            year_correlation: curves.number(self.year_correlation),
            age_correlation: curves.number(self.age_correlation),
            is_exchangeable: self.is_exchangeable,
            is_unbiased: self.is_unbiased,
        }
    }
}

/// Yearly values whose size, or whose steps, are normal.
#[derive(Clone)]
pub(crate) struct Process {
    pub path: String,
    pub first_year: usize,
    /// A vector by year for each group of ages, with the group's youngest age.
    pub series: Vec<(usize, ParameterId)>,
    /// The group of each age; a single entry if all ages are one.
    pub groups: Vec<Option<usize>>,
    pub walk: Option<WalkStart>,
    pub spread: Spread,
}

/// Where a random walk sets out from.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum WalkStart {
    Zero,
    /// Its first year is a level of its own, with no density.
    Free,
}

impl Process {
    /// The first year that has an error.
    pub(super) fn first_error(&self) -> usize {
        self.first_year + usize::from(self.walk == Some(WalkStart::Free))
    }

    pub(super) fn field<N: Real>(&self, curves: &Curves<N>) -> Field<N> {
        self.spread.field(curves, self.series.iter().map(|own| own.0))
    }

    /// The values themselves, or their steps.
    pub(super) fn errors<N: Real>(&self, values: &Values<N>) -> Matrix<N> {
        let rows = self.first_error() - self.first_year..values.vector(self.series[0].1).len();
        let error =
            |own: &[N], k: usize| if self.walk.is_some() && k > 0 { own[k] - own[k - 1] } else { own[k] };
        let row = |k| Array::from_iter(self.series.iter().map(|&(_, id)| error(values.vector(id), k)));
        Matrix::from_rows(self.series.len(), rows.map(row))
    }
}

/// Numbers at age as random states: ln N = ln (survivors of the year before) + error.
#[derive(Clone)]
pub(crate) struct Survival {
    /// For each age after the first, ln N in each year after the first.
    pub states: Vec<ParameterId>,
    pub spread: Spread,
    /// Whether the recruitment deviations are the first age of the same field.
    pub with_recruits: bool,
}
