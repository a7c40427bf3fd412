//! A model's objective, for another optimiser.

use super::Adapter;
use crate::engine::coordinates::Coordinates;
use crate::engine::{self, Estimable};

/// The objective as a function of the estimated parameters, with any random effects integrated out.
///
/// A point has a number for each of [`Objective::names`], on the parameters' own scale. Bounds and sums to zero
/// are the optimiser's to keep. Where there is no value, the error says why.
pub struct Objective<'a> {
    own: engine::Objective<'a>,
    /// The lower and the upper bound of each.
    bounds: [Vec<f64>; 2],
}

impl<'a> Objective<'a> {
    pub(crate) fn at(model: &'a Adapter, cells: &[f64]) -> Self {
        let parameters = model.unknowns();
        let mut coordinates = Coordinates::new(parameters, cells, parameters.last_phase());
        let region = &mut coordinates.region;
        let bounds = [&region.lower, &region.upper]
            .map(|side| side.iter().zip(&coordinates.scales).map(|(bound, scale)| bound * scale).collect());
        region.zero_sums.clear();
        let x = coordinates.point(cells);
        Objective { own: engine::Objective::of(model, coordinates, &x), bounds }
    }

    /// The name of each number of a point, such as `b[2]`.
    pub fn names(&self) -> Vec<String> {
        (0..self.bounds[0].len()).map(|k| self.own.coordinates.name(k)).collect()
    }

    /// The starting point.
    pub fn start(&self) -> Vec<f64> {
        let starts = self.own.coordinates.parameters.starts();
        self.own.coordinates.cells.iter().map(|&cell| starts[cell]).collect()
    }

    /// The lower bounds, and the upper ones.
    pub fn bounds(&self) -> &[Vec<f64>; 2] {
        &self.bounds
    }

    fn checked(
        &mut self,
        point: &[f64],
        compute: impl FnOnce(&mut engine::Objective, &[f64]) -> Vec<f64>,
    ) -> Result<Vec<f64>, String> {
        if point.len() != self.bounds[0].len() {
            return Err(format!("a point has {} numbers, not {}", self.bounds[0].len(), point.len()));
        }
        let x = self.unscaled(point);
        let found = Some(compute(&mut self.own, &x)).filter(|found| found.iter().all(|own| own.is_finite()));
        found.ok_or_else(|| {
            self.own.fault().unwrap_or("the objective or its derivative is not finite at this point".into())
        })
    }

    fn unscaled(&self, numbers: &[f64]) -> Vec<f64> {
        numbers.iter().zip(&self.own.coordinates.scales).map(|(own, scale)| own / scale).collect()
    }

    /// The value at a point.
    pub fn value(&mut self, point: &[f64]) -> Result<f64, String> {
        Ok(self.checked(point, |own, x| vec![own.value(x)])?[0])
    }

    /// The exact gradient at a point.
    pub fn gradient(&mut self, point: &[f64]) -> Result<Vec<f64>, String> {
        let gradient = self.checked(point, |own, x| {
            let mut gradient = x.to_vec();
            if own.gradient(x, &mut gradient).is_finite() { gradient } else { vec![f64::NAN] }
        });
        Ok(self.unscaled(&gradient?))
    }

    /// The Hessian at a point, by rows. With random effects it is differences of the exact gradient.
    pub fn hessian(&mut self, point: &[f64]) -> Result<Vec<f64>, String> {
        let hessian = self.checked(point, |own, x| own.hessian(x).data.into())?;
        let rows = hessian.chunks(point.len().max(1)).zip(&self.own.coordinates.scales);
        Ok(rows
            .flat_map(|(row, scale)| self.unscaled(row).into_iter().map(move |entry| entry / scale))
            .collect())
    }

    /// The modes of the random effects at a point.
    pub fn effects(&mut self, point: &[f64]) -> Result<Vec<f64>, String> {
        self.value(point)?;
        self.checked(point, |own, x| own.with_random(x).split_off(x.len()))
    }
}
