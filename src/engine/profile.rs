//! Likelihood profiles: over one cell, and for intervals of derived quantities.

use super::coordinates::Coordinates;
use super::descent::Point;
use super::fit::term_values;
use super::model::{self, Evaluated};
use super::search::{Search, budget};
use super::{
    CONVERGED, Estimable, Fit, NotFinite, Objective, Values, WarmStart, newton, quadratic_form, roots,
};
use crate::ad::{Real, Var};
use rayon::prelude::*;

/// The optimum with one value held.
#[derive(Clone)]
pub(crate) struct ProfilePoint {
    pub cells: Vec<f64>,
    pub objective: f64,
    pub max_gradient: f64,
    pub terms: Vec<(String, f64)>,
}

impl ProfilePoint {
    pub(crate) fn converged(&self) -> bool {
        self.max_gradient < CONVERGED
    }
}

/// Refits from `cells`, with one of them held at a value if `pin` says so. Its prior still counts.
pub(crate) fn profile_point(
    model: &dyn Estimable,
    base: &WarmStart,
    cells: &[f64],
    pin: Option<(usize, f64)>,
) -> Result<ProfilePoint, NotFinite> {
    let phase = model.unknowns().last_phase();
    let mut coordinates = Coordinates::new(model.unknowns(), cells, phase);
    if let Some((cell, value)) = pin {
        coordinates.pin(cell, value);
    }
    let mut search = Search::start(model, coordinates, cells, None)?;
    descend_from(base, &mut search, 0.1 * CONVERGED, budget(cells.len()));
    let optimum = search.optimum();
    let terms = term_values(model, &optimum);
    Ok(ProfilePoint {
        cells: optimum.cells,
        objective: optimum.objective,
        max_gradient: optimum.max_gradient,
        terms,
    })
}

/// Descends with the base fit's curvature. That also tells whether a small gradient is only the
/// effect of large standard errors, and the search must go on.
fn descend_from(base: &WarmStart, search: &mut Search, tolerance: f64, budget: usize) {
    let guess = base.guess(&search.objective);
    search.descend(guess.clone(), tolerance, budget);
    let (enough, point) = (tolerance.max(CONVERGED), &search.point);
    if point.max_gradient() >= enough || quadratic_form(&guess, &point.projected) > enough {
        newton::rescue(search, enough);
    }
}

/// One value of a profile: the value whose optimum it started from, and what came of it.
pub(crate) struct Step {
    pub value: f64,
    pub started_from: f64,
    pub result: Result<ProfilePoint, String>,
}

/// Walks outward from `centre`, both ways at once. Each point starts from the last one that
/// converged, and if that fails, again from the base fit. `values` must increase.
pub(crate) fn walk_outward(
    values: &[f64],
    centre: f64,
    solve: impl Fn(f64, Option<&[f64]>) -> Result<ProfilePoint, String> + Sync,
) -> Vec<Step> {
    let (below, above) = values.split_at(values.partition_point(|&value| value < centre));
    let walk = |side: Vec<f64>| {
        let mut last: Option<(f64, Vec<f64>)> = None;
        let step = |value: f64| {
            let is_good =
                |result: &Result<ProfilePoint, String>| result.as_ref().is_ok_and(ProfilePoint::converged);
            let from_last = last
                .as_ref()
                .map(|(from, cells)| (*from, solve(value, Some(cells))))
                .filter(|(_, result)| is_good(result));
            let (started_from, result) = from_last.unwrap_or_else(|| (centre, solve(value, None)));
            if let Some(point) = result.as_ref().ok().filter(|point| point.converged()) {
                last = Some((value, point.cells.clone()));
            }
            Step { value, started_from, result }
        };
        side.into_iter().map(step).collect::<Vec<_>>()
    };
    let (down, up) = rayon::join(|| walk(below.iter().rev().copied().collect()), || walk(above.to_vec()));
    down.into_iter().rev().chain(up).collect()
}

/// The ends of a quantity's profile-likelihood interval: where the objective has risen by half the
/// chi-square quantile. Each is the reason why not, if it cannot be found.
///
/// Minimising f + w (g - target)^2 gives a point on the profile of g whatever w is, so a mild
/// penalty serves, and the target is moved until the rise is right.
pub(crate) fn profile_interval(
    model: &dyn Estimable,
    fit: &Fit,
    name: &str,
    level: f64,
) -> [Result<f64, String>; 2] {
    let Some((estimate, se)) = fit.quantity(name).and_then(|quantity| Some((quantity.value, quantity.se?)))
    else {
        return [0, 1].map(|_| Err("it has no standard error to size the steps by".into()));
    };
    let z = roots::bisect(|z| 0.5 + 0.5 * level - z.normal_cdf(), [0.0, 10.0]);
    let side = |sign: f64| {
        let mut cells = fit.optimum.cells.clone();
        // Each is a target in standard errors, and the root of twice the rise that it gave.
        let (mut short, mut long, mut target) = ((0.0, 0.0), None, z);
        for _ in 0..25 {
            let (reached, objective) =
                pulled_towards(model, fit, &mut cells, name, estimate + sign * target * se, se)?;
            let rise = objective - fit.optimum.objective;
            if rise < -1e-3 {
                return Err(format!("the search found an objective {:.3} lower than the base fit's", -rise));
            }
            let root = (2.0 * rise.max(0.0)).sqrt();
            if (root - z).abs() < 2e-3 {
                return Ok(estimate + (reached - estimate) * z / root);
            }
            if root < z {
                short = (target, root)
            } else {
                long = Some((target, root))
            }
            target = match long {
                Some((far, high)) => {
                    short.0 + (far - short.0) * ((z - short.1) / (high - short.1)).clamp(0.02, 0.98)
                }
                None if target > 200.0 => return Err("the profile is too flat on this side".into()),
                None => target * (z / root).min(2.0),
            };
        }
        Err("the profile jumps between optima on this side".into())
    };
    let ends: Vec<_> = [-1.0, 1.0].into_par_iter().map(side).collect();
    [ends[0].clone(), ends[1].clone()]
}

/// Moves `cells` to the optimum under a pull on the quantity; gives it, and the objective, there.
fn pulled_towards(
    model: &dyn Estimable,
    fit: &Fit,
    cells: &mut Vec<f64>,
    name: &str,
    target: f64,
    se: f64,
) -> Result<(f64, f64), String> {
    fn quantity<N: Evaluated>(model: &dyn Estimable, values: &Values<N>, name: &str) -> N {
        let tally = model::quantities(model, values);
        tally.entries.iter().find(|entry| entry.name == name).map_or(N::from(f64::NAN), |entry| entry.value)
    }
    let parameters = model.unknowns();
    let coordinates = Coordinates::new(parameters, cells, parameters.last_phase());
    let x = coordinates.point(cells);
    let pulled = |values: &Values<Var>| {
        model::terms(model, values).total() + ((quantity(model, values, name) - target) / se).square() * 2.0
    };
    let mut objective = Objective::new(model, pulled, coordinates, &x);
    let mut search = Search { point: Point::new(&mut objective, x), objective };
    if search.point.value.is_finite() {
        descend_from(&WarmStart::from_fit(parameters, fit), &mut search, 1e-2, 1000);
    }
    if search.point.value.is_nan() || search.point.max_gradient() >= 1e-2 {
        return Err("a fit along the profile did not converge".into());
    }
    *cells = search.cells();
    let values = Values::<f64>::new(parameters, cells);
    // With random effects, the approximation's own correction at these parameters is added to the joint objective.
    let correction = parameters.has_random().then(|| {
        let (mut plain, x) = Objective::at(model, cells);
        plain.laplace_at(&x).map_or(0.0, |laplace| laplace.last[0] - laplace.last[1])
    });
    Ok((quantity(model, &values, name), model::terms(model, &values).total() + correction.unwrap_or(0.0)))
}
