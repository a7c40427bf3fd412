//! Earlier estimates, and their curvature, to start a search from.

use super::coordinates::Coordinates;
use super::search::Element;
use super::{Objective, Parameters, Stream, descent, random};
use nalgebra::DMatrix;
use std::collections::HashMap;

/// An earlier fit's estimates and covariance, to be matched by name to a changed model.
#[derive(Clone, Debug, Default)]
pub(crate) struct WarmStart {
    /// By parameter.
    pub(super) known: HashMap<String, Vec<Element>>,
    pub(super) covariance: DMatrix<f64>,
}

impl WarmStart {
    pub(crate) fn from_cells(parameters: &Parameters, values: &[f64]) -> Self {
        let mut start = WarmStart::default();
        for (parameter, cells) in parameters.iter() {
            for (index, cell) in cells.enumerate() {
                start.insert(&parameter.name, parameter.labels.get(index).copied(), values[cell]);
            }
        }
        start
    }

    /// The same curvature about other values.
    pub(crate) fn moved_to(mut self, parameters: &Parameters, values: &[f64]) -> Self {
        for (name, moved) in WarmStart::from_cells(parameters, values).known {
            let earlier = self.known.remove(&name).unwrap_or_default();
            let row = |label| earlier.iter().find(|element| element.0 == label).and_then(|element| element.2);
            self.known.insert(
                name,
                moved.into_iter().map(|(label, value, _)| (label, value, row(label))).collect(),
            );
        }
        self
    }

    pub(crate) fn insert(&mut self, name: &str, label: Option<i32>, value: f64) {
        self.known.entry(name.into()).or_default().push((label, value, None));
    }

    /// For each estimated cell, its earlier value and row of the covariance, where known.
    fn matches(&self, parameters: &Parameters) -> Vec<Option<(f64, Option<usize>)>> {
        let mut found = Vec::new();
        for (parameter, cells) in parameters.iter() {
            let known = self.known.get(&parameter.name).filter(|_| parameter.is_estimated());
            found.extend((0..cells.len()).map(|index| {
                let (known, label) = (known?, parameter.labels.get(index).copied());
                let in_place = known.get(index).filter(|element| element.0 == label);
                let element = in_place.or_else(|| known.iter().find(|element| element.0 == label))?;
                Some((element.1, element.2))
            }));
        }
        found
    }

    /// The model's starting values, with the earlier estimates in place of those that have one.
    pub(crate) fn cells(&self, parameters: &Parameters) -> Vec<f64> {
        let pairs = parameters.starts().into_iter().zip(self.matches(parameters));
        pairs.map(|(start, found)| found.map_or(start, |(value, _)| value)).collect()
    }

    /// [`WarmStart::cells`], each moved by a normal draw of so many of its standard errors.
    pub(crate) fn jittered(&self, parameters: &Parameters, errors: f64, stream: &mut Stream) -> Vec<f64> {
        let mut cells = self.cells(parameters);
        for (cell, found) in cells.iter_mut().zip(self.matches(parameters)) {
            let error = found.map_or(0.0, |(value, row)| {
                row.map_or(0.05 * value.abs(), |row| self.covariance[(row, row)].sqrt())
            });
            *cell += errors * error * random::normal(stream);
        }
        cells
    }

    /// The names of the estimated cells that have no earlier value.
    pub(crate) fn missing(&self, parameters: &Parameters) -> Vec<String> {
        let found = self.matches(parameters);
        let unknown =
            (0..found.len()).filter(|&cell| found[cell].is_none() && parameters.owner(cell).0.is_estimated());
        unknown.map(|cell| parameters.cell_name(cell)).collect()
    }

    /// The inverse Hessian to start from.
    pub(super) fn guess(&self, objective: &Objective) -> DMatrix<f64> {
        let Coordinates { parameters, cells, scales, .. } = &objective.coordinates;
        let found = self.matches(parameters);
        let known: Vec<(usize, usize, f64)> =
            (0..cells.len()).filter_map(|i| Some((i, found[cells[i]]?.1?, 1.0 / scales[i]))).collect();
        let mut guess = descent::diagonal_guess(objective);
        for &(j, column, scale_j) in &known {
            let (from, mut to) = (self.covariance.column(column), guess.column_mut(j));
            for &(i, row, scale_i) in &known {
                to[i] = from[row] * scale_i * scale_j;
            }
        }
        guess
    }
}
