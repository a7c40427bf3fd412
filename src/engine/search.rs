//! Searches for an optimum: from cold, phase by phase, or from an earlier fit.

use super::bfgs::InverseHessian;
use super::coordinates::Coordinates;
use super::descent::{self, Goal, Point};
use super::model::{self, Model, Values};
use super::objective::{Direct, Objective};
use super::random::{self, Stream};
use super::{Fit, Parameter, Parameters, newton};
use nalgebra::DMatrix;
use std::collections::HashMap;

/// The objective or its gradient is not a number where the search would start.
#[derive(Debug, thiserror::Error)]
#[error("{what} not finite at the starting values: {values}")]
pub(crate) struct NotFinite {
    what: String,
    values: String,
}

/// Where a search ended.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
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
        model: &'a impl Model,
        coordinates: Coordinates<'a>,
        cells: &[f64],
        improve: Option<u32>,
    ) -> Result<Self, NotFinite> {
        let x = coordinates.point(cells);
        let mut objective = Objective::of(model, coordinates, &x);
        let mut point = Point::new(&mut objective, x);
        if let Some(phase) = improve {
            let mut improved = cells.to_vec();
            model.improve_start(&mut improved, phase);
            if improved != cells && improved.iter().all(|cell| cell.is_finite()) {
                let x = objective.coordinates.point(&improved);
                let improved = Point::new(&mut objective, x);
                if improved.value < point.value || point.value.is_nan() {
                    point = improved;
                }
            }
        }
        match point.value.is_nan() {
            true => Err(not_finite(model, &objective.coordinates.values(&point.x))),
            false => Ok(Search { objective, point }),
        }
    }

    pub(super) fn descend(&mut self, guess: DMatrix<f64>, tolerance: f64, budget: usize) -> InverseHessian {
        descent::descend(&mut self.objective, &mut self.point, guess, Goal::Gradient(tolerance), budget)
    }

    /// Where it ends, with the help of the Hessian if its gradient is not yet under `tolerance`.
    pub(super) fn optimum_within(&mut self, tolerance: f64) -> Optimum {
        if self.point.max_gradient() >= tolerance {
            newton::rescue(self, tolerance);
        }
        self.optimum()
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

fn not_finite(model: &impl Model, values: &Values<f64>) -> NotFinite {
    let terms = model::terms(model, values).entries;
    let broken: Vec<_> =
        terms.iter().filter(|term| !term.value.is_finite()).map(|term| term.name.as_str()).collect();
    let what = match broken[..] {
        [] if model.parameters().has_random() => {
            "the random effects have no single best value, or the objective's gradient is".into()
        }
        [] => "the objective's gradient is".into(),
        [term] => format!("the objective's term {term} is"),
        _ => format!("the objective's terms {} are", broken.join(", ")),
    };
    let shown = model.parameters().iter().map(|(parameter, cells)| match &values.cells[cells] {
        [value] => format!("{} = {value}", parameter.name),
        vector => format!("{} = [{}, ..]", parameter.name, vector.first().unwrap_or(&0.0)),
    });
    NotFinite { what, values: shown.collect::<Vec<_>>().join(", ") }
}

/// A label, its value, and its row of the covariance if it has one.
type Element = (Option<i32>, f64, Option<usize>);

/// An earlier fit's estimates and covariance, to be matched by name to a changed model.
#[derive(Clone, Debug, Default)]
pub(crate) struct WarmStart {
    /// By parameter.
    known: HashMap<String, Vec<Element>>,
    covariance: DMatrix<f64>,
}

impl WarmStart {
    pub(crate) fn from_fit(parameters: &Parameters, fit: &Fit) -> Self {
        let mut start = WarmStart::from_cells(parameters, &fit.optimum.cells);
        let Some(covariance) = &fit.covariance else { return start };
        for (row, &cell) in covariance.cells.iter().enumerate() {
            let (parameter, index) = parameters.owner(cell);
            if let Some(elements) = start.known.get_mut(&parameter.name) {
                elements[index].2 = Some(row).filter(|&row| covariance.matrix[(row, row)] > 0.0);
            }
        }
        start.covariance = covariance.matrix.clone();
        start
    }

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

pub(crate) fn objective_at_start(model: &impl Model) -> Result<f64, NotFinite> {
    let (parameters, cells) = (model.parameters(), model.parameters().starts());
    Ok(Search::start(model, Coordinates::new(parameters, &cells, parameters.last_phase()), &cells, None)?
        .point
        .value)
}

/// Refits from `cells` with an earlier fit's curvature, in the last phase. It takes a Hessian only if it stalls.
pub(crate) fn refit(
    model: &impl Model,
    earlier: &WarmStart,
    cells: &[f64],
    tolerance: f64,
) -> Result<Optimum, NotFinite> {
    let phase = model.parameters().last_phase();
    let mut search =
        Search::start(model, Coordinates::new(model.parameters(), cells, phase), cells, Some(phase))?;
    search.descend(earlier.guess(&search.objective), tolerance, budget(search.point.x.len()));
    Ok(search.optimum_within(tolerance))
}
