//! Laplace's approximation: integrates the random effects u out of an objective f(x, u), as
//! f + ln det H / 2 - n ln(2 pi) / 2 at the u that minimises f, where H is the Hessian in u.

mod joint;
#[cfg(test)]
mod tests;

use super::line_search::noise;
use crate::ad::kernels::{dot, ln};
use crate::ad::linear::Factor;
pub(crate) use joint::Function;
use joint::Joint;
use nalgebra::DMatrix;
use std::sync::Arc;

/// Why the effects have no mode, with those most at fault.
#[derive(Clone)]
pub(crate) enum Fault {
    NotFinite(Vec<usize>),
    Singular(Vec<usize>),
    Unsettled(Vec<usize>),
}

impl Fault {
    pub(crate) fn describe(&self, name: impl Fn(usize) -> String) -> String {
        let (effects, before, after) = match self {
            Fault::NotFinite(effects) if effects.is_empty() => {
                return "the joint objective is not finite".into();
            }
            Fault::NotFinite(effects) => (effects, "the derivatives in the random effects", "are not finite"),
            Fault::Singular(effects) => (
                effects,
                "the random effects",
                "have no single best value: the objective is flat or curves downward along them. Give each a density, or fix it",
            ),
            Fault::Unsettled(effects) => (effects, "the search for the random effects", "did not converge"),
        };
        format!("{before} {} {after}", Vec::from_iter(effects.iter().map(|&k| name(k))).join(", "))
    }
}

/// The places of the few numbers that are largest in size, or not finite.
fn largest(numbers: &[f64]) -> Vec<usize> {
    let size = |k: usize| if numbers[k].is_nan() { f64::INFINITY } else { numbers[k].abs() };
    let mut order = Vec::from_iter(0..numbers.len());
    order.sort_by(|&a, &b| size(b).total_cmp(&size(a)));
    order.iter().copied().take(6).filter(|&k| size(k) >= 0.1 * size(order[0])).collect()
}

#[derive(Clone)]
pub(crate) struct Laplace<'a> {
    function: Function<'a>,
    joint: Joint,
    fixed: usize,
    /// x and then u, at the last evaluation.
    pub point: Vec<f64>,
    /// The approximation there, and f.
    pub last: [f64; 2],
    /// The lowest value so far, and the u of the latest one that was near it. Each search starts from that u.
    start: (f64, Vec<f64>),
    factor: Factor,
    /// Whether the factor is of the Hessian at that u.
    is_factor_of_start: bool,
    /// Why the latest search that failed did so.
    pub fault: Option<Fault>,
}

impl<'a> Laplace<'a> {
    /// `is_dense` says that there are few effects, and that they all meet.
    pub(crate) fn new(function: Function<'a>, point: Vec<f64>, fixed: usize, is_dense: bool) -> Self {
        let joint = Joint::record(&function, &point, fixed, is_dense);
        let (factor, start) =
            (Factor::new(joint.pattern(point.len() - fixed)), (f64::INFINITY, point[fixed..].to_vec()));
        Laplace {
            function,
            joint,
            fixed,
            point,
            last: [f64::NAN; 2],
            start,
            factor,
            is_factor_of_start: false,
            fault: None,
        }
    }

    /// Has the next search start as another's would, whatever this one did before.
    pub(super) fn start_as(&mut self, other: &Laplace) {
        if self.factor.analysis.entries != other.factor.analysis.entries {
            self.joint = other.joint.clone();
        }
        (self.last, self.start, self.factor, self.is_factor_of_start) =
            ([f64::NAN; 2], other.start.clone(), other.factor.clone(), other.is_factor_of_start);
    }

    /// Has the next search start from the last mode, whatever its value.
    pub(crate) fn stay(&mut self) {
        self.start.0 = f64::INFINITY;
    }

    /// f at the point, which is recorded anew if it must be.
    fn joint_value(&mut self, has_moved: bool) -> f64 {
        self.joint.value(&self.point, has_moved).unwrap_or_else(|| {
            let (is_dense, was_careful) = (matches!(self.joint, Joint::Dense(..)), !self.joint.take_care());
            self.joint = Joint::record(&self.function, &self.point, self.fixed, is_dense);
            if was_careful {
                self.joint.take_care();
            }
            let pattern = self.joint.pattern(self.point.len() - self.fixed);
            if pattern.entries != self.factor.analysis.entries {
                (self.factor, self.is_factor_of_start) = (Factor::new(pattern), false);
            }
            self.joint.value(&self.point, true).or_else(|| self.joint.recorded_value()).unwrap_or(f64::NAN)
        })
    }

    /// Factorises H, with a growing ridge while it is not positive definite. Gives the log determinant, or
    /// else an effect at which H itself fails.
    fn factorise(&mut self) -> Result<Result<f64, usize>, Fault> {
        let analysis = self.factor.analysis.clone();
        let entries = self.joint.hessian(self.fixed, &analysis);

        let plain = self.factor.factorise(&entries).and_then(|log_determinant| {
            // A pivot that is lost in the rounding of its diagonal entry is zero.
            let diagonal = entries.iter().zip(&analysis.entries).filter(|(_, [i, j])| i == j);
            diagonal
                .zip(self.factor.pivots())
                .position(|((entry, _), pivot)| pivot < 1e-14 * entry)
                .map_or(Ok(log_determinant), Err)
        });
        let Err(effect) = plain else { return Ok(plain) };
        if let Some(k) = entries.iter().position(|entry| !entry.is_finite()) {
            return Err(Fault::NotFinite(vec![analysis.entries[k][0] as usize]));
        }
        let ridged = |ridge: f64| {
            Vec::from_iter(
                entries
                    .iter()
                    .zip(&analysis.entries)
                    .map(|(&h, [i, j])| if i == j { h + ridge * (h.abs() + 1e-3) } else { h }),
            )
        };
        let ridge = [1e-3, 0.03, 0.5, 2.0, 30.0, 1e3, 1e6]
            .into_iter()
            .find(|&ridge| self.factor.factorise(&ridged(ridge)).is_ok());
        ridge.map(|_| plain).ok_or(Fault::Singular(vec![effect]))
    }

    /// Newton's step, and its decrement.
    fn step(&self, gradient: &[f64]) -> (Vec<f64>, f64) {
        let step = self.solve(gradient);
        let decrement = dot([&step, gradient]);
        (step, decrement)
    }

    /// Newton's method for u. An old factor serves for as long as its steps are the quicker way, and the first
    /// such step is the first-order prediction of the mode. It leaves H factorised at the minimum.
    fn minimise(&mut self) -> Result<[f64; 2], Fault> {
        /// A decrement at which u is at its mode, and the one that steps aim for.
        const SETTLED: f64 = 1e-19;
        const AIM: f64 = 1e-22;
        let mut value = Some(self.joint_value(true))
            .filter(|value| value.is_finite())
            .ok_or(Fault::NotFinite(Vec::new()))?;
        let (price, is_quadratic) =
            (self.joint.price_of_hessian(&self.factor.analysis), self.joint.is_quadratic());
        let (mut may_reuse, mut exact) = (self.is_factor_of_start && !is_quadratic, None);
        let (mut last, mut moved) = (f64::INFINITY, Vec::new());
        for _ in 0..400 {
            let gradient = self.joint.gradient(self.fixed);
            let remaining = |decrement: f64| {
                if last.is_finite() { ln(AIM / decrement) / ln(decrement / last).min(-0.0) } else { 0.0 }
            };
            let old = may_reuse
                .then(|| self.step(&gradient))
                .filter(|&(_, decrement)| decrement > AIM && remaining(decrement) < price + 1.5);
            if old.is_none() && (exact.is_none() || !is_quadratic) {
                exact = Some(self.factorise()?);
            }
            let (is_fresh, (step, decrement)) = (old.is_none(), old.unwrap_or_else(|| self.step(&gradient)));
            if !decrement.is_finite() {
                return Err(Fault::NotFinite(largest(&gradient)));
            }
            // Rounding sets a floor, at which the decrement stops falling.
            if let Some(exact) = exact.filter(|_| {
                is_fresh && (decrement < SETTLED || (decrement < 1e-11 && decrement > 0.25 * last))
            }) {
                let constant = step.len() as f64 * ln(std::f64::consts::TAU);
                return exact
                    .map(|log_determinant| [value + 0.5 * (log_determinant - constant), value])
                    .map_err(|effect| {
                        Fault::Singular(largest(
                            &self.solve(&Vec::from_iter((0..step.len()).map(|k| f64::from(k == effect)))),
                        ))
                    });
            }
            let (from, analysis) = (self.point[self.fixed..].to_vec(), self.factor.analysis.clone());
            let mut value_after = |length: f64| {
                self.point[self.fixed..]
                    .iter_mut()
                    .zip(&from)
                    .zip(&step)
                    .for_each(|((u, from), step)| *u = from - step * length);
                self.joint_value(false)
            };
            let lengths = (0..if is_fresh { 40 } else { 1 }).map(|halvings| 0.5f64.powi(halvings));
            let found = lengths
                .map(|length| (length, value_after(length)))
                .find(|&(_, after)| after <= value + noise(value) && after.is_finite());
            let (length, after) = match found {
                None if is_fresh => return Err(Fault::Unsettled(largest(&step))),
                None => (0.0, {
                    self.point[self.fixed..].copy_from_slice(&from);
                    self.joint_value(false)
                }),
                Some(found) => found,
            };
            let is_same = Arc::ptr_eq(&analysis, &self.factor.analysis);
            // The next decrement falls as this one did, or as its square after a step of Newton's own.
            let next = decrement
                * if is_fresh {
                    decrement
                } else if last.is_finite() {
                    decrement / last
                } else {
                    1.0
                };
            may_reuse =
                is_same && length == 1.0 && !is_quadratic && next > AIM && !matches!(exact, Some(Err(_)));
            exact = exact.filter(|_| is_same && self.joint.is_quadratic());
            (value, last, moved) = (after, if length > 0.0 { decrement } else { f64::INFINITY }, step);
        }
        Err(Fault::Unsettled(largest(&moved)))
    }

    /// The approximation at x; NaN if u has no minimum there.
    pub(crate) fn value(&mut self, x: &[f64]) -> f64 {
        if self.last[0].is_finite() && self.point[..self.fixed] == *x {
            return self.last[0];
        }
        self.point = [x, &self.start.1].concat();
        let mut found = self.minimise();
        if matches!(&found, Err(Fault::NotFinite(effects)) if !effects.is_empty()) && self.joint.take_care() {
            (self.point, self.is_factor_of_start) = ([x, &self.start.1].concat(), false);
            found = self.minimise();
        }
        self.last = found.map_err(|fault| self.fault = Some(fault)).unwrap_or([f64::NAN; 2]);
        self.is_factor_of_start = self.last[0] < self.start.0 + 1.0;
        if self.is_factor_of_start {
            self.start = (self.last[0].min(self.start.0), self.point[self.fixed..].to_vec());
        }
        self.last[0]
    }

    /// The exact gradient, after [`Laplace::value`].
    pub(crate) fn gradient(&mut self) -> Vec<f64> {
        let gradient = self.joint.marginal_gradient(&self.point, self.fixed, &mut self.factor);
        if gradient.iter().all(|slope| slope.is_finite()) || !self.joint.take_care() {
            gradient
        } else {
            self.gradient()
        }
    }

    /// The gradient of f in x and u, after [`Laplace::value`].
    pub(super) fn joint_gradient(&mut self) -> Vec<f64> {
        self.joint.whole_gradient(self.point.len())
    }

    /// The columns for x of f's Hessian in x and u, by differences of its gradient. Central ones take twice as long.
    /// After [`Laplace::value`].
    pub(super) fn joint_columns(&self, steps: &[f64], is_central: bool) -> DMatrix<f64> {
        let (mut own, inputs) = (self.clone(), self.point.len());
        let mut gradient = |j: usize, step: f64| {
            own.point.clone_from(&self.point);
            own.point[j] += step;
            own.joint_value(true);
            let found = own.joint.whole_gradient(inputs);
            let is_sound = found.iter().all(|slope| slope.is_finite()) || !own.joint.take_care();
            nalgebra::DVector::from(if is_sound { found } else { own.joint.whole_gradient(inputs) })
        };
        let (centre, mut columns) = (gradient(0, 0.0), DMatrix::zeros(inputs, steps.len()));
        for (j, &step) in steps.iter().enumerate() {
            // At the edge of what the model allows, only one side is a number.
            let sides = [step, -step]
                .into_iter()
                .map(|step| (gradient(j, step) - &centre) / step)
                .filter(|side| side.iter().all(|x| x.is_finite()));
            let sides = Vec::from_iter(sides.take(1 + usize::from(is_central)));
            columns.set_column(
                j,
                &(sides.iter().fold(&centre * 0.0, |total, side| total + side) / sides.len() as f64),
            );
        }
        columns
    }

    /// Z times a vector.
    pub(crate) fn solve(&self, vector: &[f64]) -> Vec<f64> {
        let mut solution = vector.to_vec();
        self.factor.solve(&mut solution);
        solution
    }

    /// Turns standard normals into a draw of u about its mode, given x.
    pub(super) fn colour(&self, normals: &mut [f64]) {
        self.factor.colour(normals);
    }

    /// The variance of each u, given x.
    pub(super) fn variances(&mut self) -> Vec<f64> {
        let mut inverse = vec![0.0; self.factor.analysis.entries.len()];
        self.factor.invert(&mut inverse);
        inverse
            .into_iter()
            .zip(&self.factor.analysis.entries)
            .filter(|(_, [i, j])| i == j)
            .map(|(z, _)| z)
            .collect()
    }
}
