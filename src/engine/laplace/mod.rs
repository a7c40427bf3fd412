//! Laplace's approximation: integrates the random effects u out of an objective f(x, u), as
//! f + ln det H / 2 - n ln(2 pi) / 2 at the u that minimises f, where H is the Hessian in u.

mod cholesky;
mod pattern;
#[cfg(test)]
mod tests;

use super::recorded::Recorded;
use crate::ad::kernels::{dot, ln};
use crate::ad::{Element, FewTangents, Jet, Sweep, Tangents, Tape, Third, Twinned};
use cholesky::Cholesky;
use nalgebra::DMatrix;
use pattern::Pattern;

/// What depends on the shape of the tape.
struct Structure {
    recording: usize,
    pattern: Pattern,
    cholesky: Cholesky,
    second: Second,
    third: Sweep<Third>,
}

/// The sweep that gives products with the Hessian.
enum Second {
    Few(Sweep<FewTangents>),
    Many(Sweep<Tangents>),
}

/// The gradient of f in u, and its slope in each of `count` directions. Input i moves in
/// `direction(i)`, if there is one.
fn products<const K: usize>(
    sweep: &mut Sweep<Jet<f64, K>>,
    (tape, point, fixed): (&Tape, &[f64], usize),
    count: usize,
    direction: &dyn Fn(usize) -> Option<usize>,
) -> (Vec<f64>, Vec<Vec<f64>>)
where
    Jet<f64, K>: Element + Twinned<Twin: Element>,
{
    let (mut gradient, mut slopes) = (Vec::new(), Vec::new());
    for first in (0..count).step_by(K) {
        let jet = |(i, &x): (usize, &f64)| {
            let own = direction(i).and_then(|k| k.checked_sub(first)).filter(|&k| k < K);
            own.map_or(Jet::constant(x), |k| Jet::variable(x, k))
        };
        sweep.forward(tape, &point.iter().enumerate().map(jet).collect::<Vec<_>>());
        let jets = &sweep.reverse(tape, 0)[fixed..];
        gradient = jets.iter().map(|jet| jet.value).collect();
        slopes.extend((0..K.min(count - first)).map(|k| jets.iter().map(|jet| jet.slopes[k]).collect()));
    }
    (gradient, slopes)
}

pub(super) struct Laplace {
    /// x and then u, at the last evaluation.
    pub point: Vec<f64>,
    /// The value there.
    last: f64,
    fixed: usize,
    /// The lowest value so far, with its u, which each search for u starts from.
    best: (f64, Vec<f64>),
    structure: Structure,
}

impl Structure {
    fn new(function: &Recorded, fixed: usize) -> Structure {
        let (tape, pattern) = (&function.tape, Pattern::new(&function.tape.sparsity(fixed)));
        let cholesky = Cholesky::new(pattern.colours.len(), &pattern.entries);
        let is_few = pattern.count <= 3 && tape.is_scalar();
        Structure {
            recording: function.recordings,
            pattern,
            cholesky,
            second: if is_few { Second::Few(Sweep::new(tape)) } else { Second::Many(Sweep::new(tape)) },
            third: Sweep::new(tape),
        }
    }
}

impl Laplace {
    pub(super) fn new(function: &Recorded, point: Vec<f64>, fixed: usize) -> Laplace {
        Laplace {
            last: f64::NAN,
            best: (f64::INFINITY, point[fixed..].to_vec()),
            point,
            fixed,
            structure: Structure::new(function, fixed),
        }
    }

    /// [`products`] at the last point.
    fn curvature(
        &mut self,
        function: &Recorded,
        count: usize,
        direction: &dyn Fn(usize) -> Option<usize>,
    ) -> (Vec<f64>, Vec<Vec<f64>>) {
        let at = (&function.tape, &self.point[..], self.fixed);
        match &mut self.structure.second {
            Second::Few(sweep) => products(sweep, at, count, direction),
            Second::Many(sweep) => products(sweep, at, count, direction),
        }
    }

    /// The gradient in u, and the entries of H.
    fn derivatives(&mut self, function: &Recorded) -> (Vec<f64>, Vec<f64>) {
        if self.structure.recording != function.recordings {
            self.structure = Structure::new(function, self.fixed);
        }
        let (fixed, colours) = (self.fixed, self.structure.pattern.colours.clone());
        let count = self.structure.pattern.count;
        let (gradient, products) = self.curvature(function, count, &|i| Some(colours[i.checked_sub(fixed)?]));
        let entry = |&(row, column): &(usize, usize)| products[colours[column]][row];
        (gradient, self.structure.pattern.entries.iter().map(entry).collect())
    }

    /// Newton's method for u, with a growing ridge while H is not positive definite. Gives the
    /// approximation, and leaves H factorised at the minimum.
    fn minimise(&mut self, function: &mut Recorded) -> Option<f64> {
        let mut value = function.value(&self.point);
        let mut last_decrement = f64::INFINITY;
        for _ in 0..200 {
            let (gradient, hessian) = self.derivatives(function);
            let Structure { pattern, cholesky, .. } = &mut self.structure;
            let with_ridge = |ridge: f64| {
                let entries = hessian.iter().zip(&pattern.entries);
                let ridged = entries
                    .map(|(&h, (row, column))| if row == column { h + ridge * (h.abs() + 1e-3) } else { h });
                Some((ridge, cholesky.factorise(ridged)?))
            };
            let (ridge, log_determinant) =
                [0.0, 1e-3, 0.03, 0.5, 2.0, 30.0, 1e3, 1e6].into_iter().find_map(with_ridge)?;
            let step = cholesky.solve(&gradient);
            let decrement = Some(dot([&step, &gradient])).filter(|decrement| decrement.is_finite())?;
            // Rounding sets a floor, at which the decrement stops falling.
            if decrement < 1e-19 || (decrement < 1e-11 && decrement > 0.25 * last_decrement) {
                return (ridge == 0.0).then(|| {
                    value + 0.5 * (log_determinant - step.len() as f64 * ln(std::f64::consts::TAU))
                });
            }
            let (from, allowed) =
                (self.point[self.fixed..].to_vec(), value + super::line_search::noise(value));
            let value_after = |halvings: i32| {
                let moved = from.iter().zip(&step).map(|(u, step)| u - step * 0.5f64.powi(halvings));
                self.point[self.fixed..].iter_mut().zip(moved).for_each(|(u, moved)| *u = moved);
                function.value(&self.point)
            };
            (value, last_decrement) = ((0..40).map(value_after).find(|&after| after <= allowed)?, decrement);
        }
        None
    }

    /// The approximation at x; NaN if u has no minimum there.
    pub(super) fn value(&mut self, function: &mut Recorded, x: &[f64]) -> f64 {
        if self.last.is_finite() && self.point[..self.fixed] == *x {
            return self.last;
        }
        self.point = [x, &self.best.1].concat();
        let value = self.minimise(function).unwrap_or(f64::NAN);
        self.last = value;
        if value < self.best.0 {
            self.best = (value, self.point[self.fixed..].to_vec());
        }
        value
    }

    /// The gradient of f over jets of jets, which move u along `inner` and along `outer`.
    fn third(&mut self, function: &Recorded, inner: &[f64], outer: impl Fn(usize) -> f64) -> &[Third] {
        let jet = |(i, &value): (usize, &f64)| {
            let (inner, outer) = i.checked_sub(self.fixed).map_or((0.0, 0.0), |k| (inner[k], outer(k)));
            Jet { value: Jet { value, slopes: [inner] }, slopes: [Jet::constant(outer)] }
        };
        let jets: Vec<Third> = self.point.iter().enumerate().map(jet).collect();
        self.structure.third.forward(&function.tape, &jets);
        self.structure.third.reverse(&function.tape, 0)
    }

    /// The exact gradient, after [`Laplace::value`]. With Z the inverse of H, ln det H changes by
    /// the sum of Z_ij dH_ij: third derivatives, one sweep for each colour. Then u moves with x.
    pub(super) fn gradient(&mut self, function: &Recorded, gradient: &mut [f64]) {
        let Structure { pattern, cholesky, .. } = &self.structure;
        let (colours, mut weights) =
            (pattern.colours.clone(), vec![vec![0.0; pattern.colours.len()]; pattern.count]);
        for (&(row, column), z) in pattern.entries.iter().zip(cholesky.inverse_at(&pattern.entries)) {
            weights[colours[column]][row] += if row == column { 0.5 * z } else { z };
        }
        let mut partial = vec![0.0; self.point.len()];
        for (colour, weights) in weights.iter().enumerate() {
            for (total, jet) in
                partial.iter_mut().zip(self.third(function, weights, |k| f64::from(colours[k] == colour)))
            {
                *total += jet.slopes[0].slopes[0] + if colour == 0 { jet.value.value } else { 0.0 };
            }
        }
        let along = self.structure.cholesky.solve(&partial[self.fixed..]);
        for ((slope, partial), jet) in
            gradient.iter_mut().zip(partial).zip(self.third(function, &along, |_| 0.0))
        {
            *slope = partial - jet.value.slopes[0];
        }
    }

    /// du/dx = -Z d2f/du dx, with a column for each x. After [`Laplace::value`].
    pub(super) fn sensitivity(&mut self, function: &Recorded) -> DMatrix<f64> {
        let (fixed, mut matrix) = (self.fixed, DMatrix::zeros(self.point.len() - self.fixed, self.fixed));
        for (j, cross) in self.curvature(function, fixed, &|i| (i < fixed).then_some(i)).1.iter().enumerate()
        {
            matrix.column_mut(j).copy_from_slice(&self.structure.cholesky.solve(cross));
        }
        -matrix
    }

    /// Z times a vector.
    pub(super) fn solve(&self, vector: &[f64]) -> Vec<f64> {
        self.structure.cholesky.solve(vector)
    }

    /// g'Zg: the variance, given x, of what has this gradient in u.
    pub(super) fn variance_of(&self, gradient: &[f64]) -> f64 {
        dot([gradient, &self.solve(gradient)])
    }

    /// The variance of each u, given x.
    pub(super) fn variances(&self) -> Vec<f64> {
        self.structure
            .cholesky
            .inverse_at(&(0..self.point.len() - self.fixed).map(|k| (k, k)).collect::<Vec<_>>())
    }
}
