//! Searches for an optimum: from cold, phase by phase, or from an earlier fit.

use super::bfgs::InverseHessian;
use super::coordinates::Coordinates;
use super::descent::{self, Goal, Point};
use super::objective::Direct;
use super::{Estimable, Objective, Parameter, Parameters, Values, model};
use nalgebra::DMatrix;

/// The objective or its gradient is not a number where the search would start.
#[derive(Debug, thiserror::Error)]
#[error("{what} at the starting values: {values}")]
pub(crate) struct NotFinite {
    what: String,
    values: String,
}

/// Where a search ended.
#[derive(Clone, Debug)]
pub(crate) struct Optimum {
    pub cells: Vec<f64>,
    pub objective: f64,
    pub max_gradient: f64,
    pub gradients: usize,
    pub on_a_bound: bool,
}

/// A search under way in one phase.
pub(super) struct Search<'a> {
    pub objective: Objective<'a>,
    pub point: Point,
}

impl<'a> Search<'a> {
    /// Starts at these cells, or at the model's improvement of them if `improve` and it is lower.
    pub(super) fn start(
        model: &'a dyn Estimable,
        coordinates: Coordinates<'a>,
        cells: &[f64],
        improve: Option<u32>,
    ) -> Result<Self, NotFinite> {
        let x = coordinates.point(cells);
        let mut objective = Objective::of(model, coordinates, &x);
        let mut point = Point::new(&mut objective, x);
        if let Some(phase) = improve {
            let mut improved = cells.to_vec();
            model.move_start(&mut improved, phase);
            if improved != cells && improved.iter().all(|cell| cell.is_finite()) {
                let x = objective.coordinates.point(&improved);
                let improved = Point::new(&mut objective, x);
                if improved.value < point.value || point.value.is_nan() {
                    point = improved;
                }
            }
        }
        match point.value.is_nan() {
            true => Err(not_finite(model, &objective.coordinates.values(&point.x), objective.fault())),
            false => Ok(Search { objective, point }),
        }
    }

    pub(super) fn descend(&mut self, guess: DMatrix<f64>, tolerance: f64, budget: usize) -> InverseHessian {
        descent::descend(&mut self.objective, &mut self.point, guess, Goal::Gradient(tolerance), budget)
    }

    pub(super) fn cells(&mut self) -> Vec<f64> {
        let point = self.objective.with_random(&self.point.x);
        self.objective.coordinates.values(&point).cells
    }

    pub(super) fn optimum(&mut self) -> Optimum {
        let (cells, region) = (self.cells(), &self.objective.coordinates.region);
        Optimum {
            cells,
            objective: self.point.value,
            max_gradient: self.point.max_gradient(),
            gradients: self.objective.gradients,
            on_a_bound: (0..region.len()).any(|i| region.touches(&self.point.x, i)),
        }
    }
}

fn not_finite(model: &dyn Estimable, values: &Values<f64>, fault: Option<String>) -> NotFinite {
    let terms = model::terms(model, values).entries;
    let broken: Vec<_> =
        terms.iter().filter(|term| !term.value.is_finite()).map(|term| term.name.as_str()).collect();
    let what = match (&broken[..], fault.filter(|_| broken.is_empty() || model.remark().is_some())) {
        (_, Some(fault)) => format!("{fault}. That is so"),
        ([], _) => "the objective's gradient is not finite".into(),
        ([term], _) => format!("the objective's term {term} is not finite"),
        _ => format!("the objective's terms {} are not finite", broken.join(", ")),
    };
    let shown = model.unknowns().iter().map(|(parameter, cells)| match &values.cells[cells] {
        [value] => format!("{} = {value}", parameter.name),
        vector => format!("{} = [{}, ..]", parameter.name, vector.first().unwrap_or(&0.0)),
    });
    NotFinite { what, values: shown.collect::<Vec<_>>().join(", ") }
}

/// A label, its value, and its row of the covariance if it has one.
pub(super) type Element = (Option<i32>, f64, Option<usize>);

/// The most gradients that one descent may take.
pub(super) fn budget(coordinates: usize) -> usize {
    5000 + 10 * coordinates
}

/// Minimises a function that brings its own gradient, from `x` and a guess at the inverse Hessian.
/// Gives the value and the gradient where it ends. `x` must be near 1 in size.
pub(crate) fn minimise(
    function: Direct,
    x: &mut Vec<f64>,
    bounds: &[[f64; 2]],
    guess: DMatrix<f64>,
    most_gradients: usize,
) -> (f64, Vec<f64>) {
    let mut parameters = Parameters::default();
    for &[lower, upper] in bounds {
        parameters.add(Parameter { lower, upper, ..Parameter::scalar("", 1.0) });
    }
    let mut objective = Objective::direct(function, Coordinates::new(&parameters, x, 1));
    let mut point = Point::new(&mut objective, x.clone());
    if point.value.is_finite() {
        descent::descend(&mut objective, &mut point, guess, Goal::Gradient(1e-6), most_gradients);
    }
    *x = point.x;
    (point.value, point.projected)
}

pub(crate) fn objective_at_start(model: &dyn Estimable) -> Result<f64, NotFinite> {
    let (parameters, cells) = (model.unknowns(), model.unknowns().starts());
    Ok(Search::start(model, Coordinates::new(parameters, &cells, parameters.last_phase()), &cells, None)?
        .point
        .value)
}
