//! A whole fit: the phases, Newton steps, the covariance, and errors for derived quantities.

use super::bfgs::InverseHessian;
use super::coordinates::Coordinates;
use super::covariance::Inverse;
use super::descent::diagonal_guess;
use super::errors::{Derived, derive};
use super::newton::{self, Ending};
use super::search::{Search, budget};
use super::verdict::{self, FlatDirection};
use super::{
    Estimable, Estimate, NotFinite, Objective, Optimum, Parameters, Values, Verdict, WarmStart, lbfgs, model,
    ridge,
};
use crate::ad::kernels;
use nalgebra::DMatrix;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Optimiser {
    #[default]
    Bfgs,
    Lbfgs,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct FitOptions<'a> {
    pub optimiser: Optimiser,
    /// A limit on the gradients of the whole search. With 0, the starting values are reported.
    pub max_gradients: Option<usize>,
    /// Earlier estimates to start from, in the last phase.
    pub start: Option<&'a WarmStart>,
    /// Other starting values, to go through the phases from.
    pub cold_start: Option<&'a [f64]>,
    /// Leave out the Hessian, and so the Newton steps and all standard errors, if converged without.
    /// A model of few parameters has them even so.
    pub skip_errors: bool,
}

pub(crate) struct Fit {
    pub optimum: Optimum,
    /// The objective where the optimiser stopped, before the Newton steps.
    pub objective_before_newton: f64,
    pub terms: Vec<(String, f64)>,
    /// Each cell's standard error. Withheld if it is fixed, on a bound or without effect.
    pub errors: Vec<Option<f64>>,
    pub covariance: Option<Covariance>,
    pub quantities: Vec<Estimate>,
    pub verdict: Verdict,
}

/// The covariance of the estimated cells, with zeros where the error is withheld.
pub(crate) struct Covariance {
    pub cells: Vec<usize>,

    pub matrix: DMatrix<f64>,
    pub log_determinant_of_hessian: f64,
    /// The further rows of the lower triangle: one for each scalar quantity that has an error.
    pub derived: Vec<Vec<f64>>,
}

impl Fit {
    /// Whether it converged lower, or where the other stalled, and not by running into a further
    /// bound, where a penalised variance can fall without end.
    pub(crate) fn improves_on(&self, other: &Fit) -> bool {
        let margin = if other.verdict.converged { -SAME_OPTIMUM } else { SAME_OPTIMUM };
        self.verdict.converged
            && self.optimum.objective < other.optimum.objective + margin
            && self.newly_on_bounds(other).next().is_none()
    }

    pub(crate) fn newly_on_bounds<'a>(
        &'a self,
        other: &'a Fit,
    ) -> impl Iterator<Item = &'a verdict::OnBound> {
        self.verdict
            .on_bound
            .iter()
            .filter(|on| other.verdict.on_bound.iter().all(|known| known.name != on.name))
    }

    pub(crate) fn quantity(&self, name: &str) -> Option<&Estimate> {
        self.quantities.iter().find(|quantity| quantity.name == name && quantity.label.is_none())
    }

    pub(crate) fn series<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Estimate> {
        self.quantities.iter().filter(move |quantity| quantity.name == name && quantity.label.is_some())
    }
}

/// Phases before the last only need to get close.
const EARLY_TOLERANCE: f64 = 1.0;

/// Objectives closer than this are the same optimum.
pub(crate) const SAME_OPTIMUM: f64 = 1e-3;

/// A search from cold can strand a parameter where the objective is level, as a selectivity that
/// has become a step. Such parameters get further searches from their starts, while that helps.
/// A fit that still has no errors gets one search with all its phases at once.
pub(crate) fn fit(model: &dyn Estimable, options: FitOptions) -> Result<Fit, NotFinite> {
    let once = |options: FitOptions| {
        search_by_phase(model, options, 0.1 * verdict::CONVERGED)
            .map(|search| conclude(model, search, options))
    };
    let mut best = once(options)?;
    let is_free = options.start.is_none() && options.cold_start.is_none() && options.max_gradients.is_none();
    for _ in 0..if is_free { 3 } else { 0 } {
        let Some(cells) = unstranded(model.unknowns(), &best) else { break };
        let start = WarmStart::from_cells(model.unknowns(), &cells);
        let again = once(FitOptions { start: Some(&start), ..options });
        let Some(mut again) = again.ok().filter(|again| again.improves_on(&best)) else { break };
        again.optimum.gradients += best.optimum.gradients;
        best = again;
    }
    // An early phase, with the later parameters held at poor starts, can lead the rest astray.
    let is_sound = |fit: &Fit| fit.verdict.converged && fit.covariance.is_some();
    if is_free && !options.skip_errors && !is_sound(&best) && model.unknowns().phases().len() > 1 {
        let start = WarmStart::from_cells(model.unknowns(), &model.unknowns().starts());
        if let Ok(mut again) = once(FitOptions { start: Some(&start), ..options })
            && is_sound(&again)
            && again.optimum.objective < best.optimum.objective - SAME_OPTIMUM
            && again.newly_on_bounds(&best).count() <= best.newly_on_bounds(&again).count()
        {
            again.optimum.gradients += best.optimum.gradients;
            best = again;
        }
    }
    Ok(best)
}

/// The estimates, with the scalars that moved to where they have next to no curvature back at their starts.
fn unstranded(parameters: &Parameters, fit: &Fit) -> Option<Vec<f64>> {
    let flat = fit.verdict.flat_directions.iter().flat_map(|direction| &direction.loadings);
    let named: Vec<&String> = flat.map(|(name, _)| name).chain(&fit.verdict.no_effect).collect();
    let mut cells = fit.optimum.cells.clone();
    for (parameter, own) in parameters.iter().filter(|(own, _)| own.is_estimated() && own.labels.is_empty()) {
        let (cell, start) = (own.start, parameter.start[0]);
        let is_vague =
            fit.errors[cell].is_some_and(|se| se > 10.0 * cells[cell].abs().max(start.abs()).max(1.0));
        if is_vague || named.contains(&&parameter.name) {
            cells[cell] = start;
        }
    }
    (cells != fit.optimum.cells).then_some(cells)
}

/// Searches from the model's own starting values. It takes a Hessian only if it stalls.
pub(crate) fn cold_search(model: &dyn Estimable, tolerance: f64) -> Result<Optimum, NotFinite> {
    Ok(search_by_phase(model, FitOptions::default(), tolerance)?.optimum_within(tolerance))
}

fn search_by_phase<'a>(
    model: &'a dyn Estimable,
    options: FitOptions,
    last_tolerance: f64,
) -> Result<Search<'a>, NotFinite> {
    let parameters = model.unknowns();
    let last_phase = parameters.last_phase();
    let limit = options.max_gradients.unwrap_or(usize::MAX);
    let mut cells = match (options.start, options.cold_start) {
        (Some(start), _) => start.cells(parameters),
        (None, cells) => cells.map_or_else(|| parameters.starts(), <[f64]>::to_vec),
    };
    let phases = if options.start.is_some() || limit == 0 { vec![last_phase] } else { parameters.phases() };
    let (mut spent, mut learnt) = (0, None);
    for phase in phases {
        let coordinates = Coordinates::new(parameters, &cells, phase);
        let mut search = Search::start(model, coordinates, &cells, Some(phase).filter(|_| limit > 0))?;
        search.objective.gradients += spent;
        let tolerance = if phase < last_phase { EARLY_TOLERANCE } else { last_tolerance };
        let allowed = budget(search.point.x.len()).min(limit.saturating_sub(search.objective.gradients));
        match (options.optimiser, options.start) {
            (Optimiser::Lbfgs, _) => lbfgs::descend(&mut search, 0.01 * tolerance, allowed),
            (_, Some(start)) => drop(search.descend(start.guess(&search.objective), tolerance, allowed)),
            (_, None) => {
                let carried = carried_guess(&search.objective, learnt.take());
                let guess = search
                    .objective
                    .marginal_guess(&search.point.x, &search.point.gradient)
                    .unwrap_or(carried);
                learnt = Some((
                    search.objective.coordinates.cells.clone(),
                    search.descend(guess, tolerance, allowed),
                ));
            }
        }
        if phase == last_phase {
            return Ok(search);
        }
        (cells, spent) = (search.cells(), search.objective.gradients);
    }
    unreachable!("the phases end with the last")
}

/// The inverse Hessian that the phase before learnt for its cells, and a diagonal for the new ones.
fn carried_guess(objective: &Objective, learnt: Option<(Vec<usize>, InverseHessian)>) -> DMatrix<f64> {
    let mut guess = diagonal_guess(objective);
    if let Some((cells, inverse)) = learnt {
        let place = |cell: &usize| objective.coordinates.cells.partition_point(|own| own < cell);
        let places: Vec<usize> = cells.iter().map(place).collect();
        for (b, &j) in places.iter().enumerate() {
            places.iter().enumerate().for_each(|(a, &i)| guess[(i, j)] = inverse.entry(a, b));
        }
    }
    guess
}

fn conclude(model: &dyn Estimable, mut search: Search, options: FitOptions) -> Fit {
    let objective_before_newton = search.point.value;
    let needs_hessian = !options.skip_errors
        || search.point.max_gradient() >= verdict::CONVERGED
        || search.point.x.len() <= newton::FEW_COORDINATES;
    let ending =
        needs_hessian.then(|| newton::finish(&mut search, options.max_gradients.unwrap_or(usize::MAX)));
    let (optimum, coordinates) = (search.optimum(), &search.objective.coordinates.clone());
    let mut verdict = Verdict::new(coordinates, &search.point);
    let mut inverse = None;
    if let Some(Ending { examination, is_at_rest }) = ending {
        let names = |list: &[usize]| list.iter().map(|&i| coordinates.name(i)).collect();
        (verdict.no_effect, verdict.prior_only) =
            (names(&examination.no_effect), names(&examination.prior_only));
        verdict.converged &= is_at_rest;
        if let Some(i) = examination.culprit(&search.point).filter(|_| !verdict.converged) {
            verdict.steepest = coordinates.name(i);
        }
        if examination.inverse.is_none() {
            let directions = examination.curvature.flat_directions();
            verdict.flat_directions = directions.iter().map(|d| FlatDirection::new(coordinates, d)).collect();
        }
        inverse = examination.inverse;
        if let Some(inverse) = &inverse {
            verdict.on_a_ridge = ridge::runners(coordinates, &search.point.x, &inverse.matrix);
        }
    }
    verdict.fault =
        search.objective.fault().filter(|_| !verdict.converged || !verdict.flat_directions.is_empty());
    let Derived { quantities, of_random, covariances } = derive(
        model,
        &mut search.objective,
        &search.point.x,
        inverse.as_ref().map(|inverse| &inverse.matrix),
    );
    let covariance = inverse.map(|inverse| natural_covariance(coordinates, inverse, covariances));
    let mut errors = vec![None; optimum.cells.len()];
    coordinates.random.iter().zip(of_random).for_each(|(&cell, se)| errors[cell] = se);
    if let Some(covariance) = &covariance {
        for (i, &cell) in covariance.cells.iter().enumerate() {
            errors[cell] = Some(covariance.matrix[(i, i)].sqrt()).filter(|&se| se > 0.0);
        }
        verdict.correlated = verdict::correlated_pairs(coordinates, &covariance.matrix);
    }
    let terms = term_values(model, &optimum);
    Fit { optimum, objective_before_newton, terms, errors, covariance, quantities, verdict }
}

fn natural_covariance(coordinates: &Coordinates, inverse: Inverse, mut derived: Vec<Vec<f64>>) -> Covariance {
    let Inverse { mut matrix, mut log_determinant_of_hessian } = inverse;
    for (i, &scale) in coordinates.scales.iter().enumerate().filter(|(_, scale)| **scale != 1.0) {
        matrix.row_mut(i).scale_mut(scale);
        matrix.column_mut(i).scale_mut(scale);
        derived.iter_mut().for_each(|row| row[i] *= scale);
        if matrix[(i, i)] > 0.0 {
            log_determinant_of_hessian -= 2.0 * kernels::ln(scale);
        }
    }
    Covariance { cells: coordinates.cells.clone(), matrix, log_determinant_of_hessian, derived }
}

/// The largest gap between the tape's gradient and central differences of the objective over
/// plain numbers, relative to the largest gradient (or 1), with the parameter where it lies.
pub(crate) fn gradient_error(model: &dyn Estimable, cells: &[f64]) -> (f64, String) {
    let (mut objective, x) = Objective::at(model, cells);
    let mut exact = x.clone();
    objective.gradient(&x, &mut exact);
    let coordinates = objective.coordinates.clone();
    let marginal = std::cell::RefCell::new(objective);
    let size = exact.iter().fold(1.0, |size: f64, slope| size.max(slope.abs()));
    // A wide step loses fewer digits, and a narrow one meets less curvature. A wrong gradient agrees with neither.
    let [wide, narrow] = [100.0, 1.0].map(|stretch: f64| {
        let value = |shift: &Vec<f64>| {
            let moved: Vec<f64> = x.iter().zip(shift).map(|(x, shift)| x + stretch * shift).collect();
            Ok(match coordinates.random.is_empty() {
                true => model::terms(model, &coordinates.values(&moved)).total(),
                false => marginal.borrow_mut().value(&moved),
            } / stretch)
        };
        let mut differenced =
            finitediff::vec::central_diff(&value)(&vec![0.0; x.len()]).expect("the closure cannot fail");
        coordinates.region.centre(&mut differenced, |_| true);
        Vec::from_iter(exact.iter().zip(differenced).map(|(a, b)| (a - b).abs() / size))
    });
    let gaps = wide.into_iter().zip(narrow).map(|(wide, narrow)| wide.min(narrow)).enumerate();
    gaps.max_by(|a, b| a.1.total_cmp(&b.1))
        .map_or((0.0, String::new()), |(i, gap)| (gap, coordinates.name(i)))
}

/// The terms at an optimum, by name, and what integrating out random effects adds to them.
pub(super) fn term_values(model: &dyn Estimable, optimum: &Optimum) -> Vec<(String, f64)> {
    let mut terms = model::terms(model, &Values::new(model.unknowns(), &optimum.cells));
    if model.unknowns().has_random() {
        terms.add("laplace", optimum.objective - terms.total());
    }
    terms.entries.into_iter().map(|term| (term.name, term.value)).collect()
}

/// Refits from `cells` with an earlier fit's curvature, in the last phase. It takes a Hessian only if it stalls.
pub(crate) fn refit(
    model: &dyn Estimable,
    earlier: &WarmStart,
    cells: &[f64],
    tolerance: f64,
) -> Result<Optimum, NotFinite> {
    let phase = model.unknowns().last_phase();
    let mut search =
        Search::start(model, Coordinates::new(model.unknowns(), cells, phase), cells, Some(phase))?;
    search.descend(earlier.guess(&search.objective), tolerance, budget(search.point.x.len()));
    Ok(search.optimum_within(tolerance))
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
}
