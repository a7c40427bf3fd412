//! A model's objective, as a function of the minimiser's coordinates.

use super::{Estimable, Values, coordinates::Coordinates, laplace::Laplace, model, recorded::Recorded};
use crate::ad::Var;
use nalgebra::{DMatrix, DVector};

/// Gives a value, and writes the gradient.
pub(super) type Direct<'a> = &'a mut dyn FnMut(&[f64], &mut [f64]) -> f64;

enum Source<'a> {
    Plain(Recorded<'a>),
    /// With the random effects integrated out.
    Marginal(Recorded<'a>, Box<Laplace>),
    Direct(Direct<'a>),
}

pub(crate) struct Objective<'a> {
    pub(super) coordinates: Coordinates<'a>,
    source: Source<'a>,
    model: Option<&'a dyn Estimable>,
    /// How many gradients have been computed.
    pub(super) gradients: usize,
}

impl<'a> Objective<'a> {
    /// The whole objective in the last phase, and the point that these cells stand for.
    pub(crate) fn at(model: &'a dyn Estimable, cells: &[f64]) -> (Self, Vec<f64>) {
        let coordinates = Coordinates::new(model.unknowns(), cells, model.unknowns().last_phase());
        let x = coordinates.point(cells);
        (Objective::of(model, coordinates, &x), x)
    }

    pub(super) fn of(model: &'a dyn Estimable, coordinates: Coordinates<'a>, x: &[f64]) -> Self {
        Objective {
            model: Some(model),
            ..Objective::new(|values| model::terms(model, values).total(), coordinates, x)
        }
    }

    pub(super) fn new(
        function: impl Fn(&Values<Var>) -> Var + 'a,
        coordinates: Coordinates<'a>,
        x: &[f64],
    ) -> Self {
        let (own, point) = (coordinates.clone(), coordinates.with_random_starts(x));
        let recorded = Recorded::new(Box::new(move |point| vec![function(&own.values(point))]), &point);
        let laplace = (point.len() > x.len()).then(|| Laplace::new(&recorded, point, x.len()));
        let source = match laplace {
            Some(laplace) => Source::Marginal(recorded, Box::new(laplace)),
            None => Source::Plain(recorded),
        };
        Objective { coordinates, source, model: None, gradients: 0 }
    }

    /// A function that brings its own gradient.
    pub(super) fn direct(function: Direct<'a>, coordinates: Coordinates<'a>) -> Self {
        Objective { coordinates, source: Source::Direct(function), model: None, gradients: 0 }
    }

    pub(crate) fn value(&mut self, x: &[f64]) -> f64 {
        match &mut self.source {
            Source::Plain(recorded) => recorded.value(x),
            Source::Marginal(recorded, laplace) => laplace.value(recorded, x),
            Source::Direct(function) => function(x, &mut x.to_vec()),
        }
    }

    /// The value, with the gradient centred in each zero-sum block. NaN unless both are finite.
    pub(crate) fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> f64 {
        self.gradients += 1;
        if self.model.is_some_and(Estimable::is_cancelled) {
            return f64::NAN;
        }
        let value = if let Source::Direct(function) = &mut self.source {
            function(x, gradient)
        } else {
            self.value(x)
        };
        match &mut self.source {
            Source::Plain(recorded) => gradient.copy_from_slice(recorded.sweep.reverse(&recorded.tape, 0)),
            Source::Marginal(recorded, laplace) if value.is_finite() => laplace.gradient(recorded, gradient),
            _ => {}
        }
        self.coordinates.region.centre(gradient, |_| true);
        let finite = gradient.iter().fold(value.is_finite(), |finite, slope| finite & slope.is_finite());
        if finite { value } else { f64::NAN }
    }

    /// Exact on a plain tape. Otherwise it is central differences of the exact gradient, which stay
    /// within the bounds.
    pub(crate) fn hessian(&mut self, x: &[f64]) -> DMatrix<f64> {
        if let Source::Plain(recorded) = &mut self.source {
            recorded.value(x);
            return recorded.sweep.hessian(&recorded.tape, &self.coordinates.by_time());
        }
        let (mut hessian, zero_sums) =
            (DMatrix::zeros(x.len(), x.len()), std::mem::take(&mut self.coordinates.region.zero_sums));
        for j in 0..x.len() {
            let mut step = 1e-3 * self.coordinates.spreads[j] * x[j].abs().max(1.0);
            // Shorter steps follow while one spans more than a standard error.
            for _ in 0..3 {
                hessian.set_column(j, &self.gradient_difference(x, j, step));
                if hessian[(j, j)].abs() * step * step <= 1.0 {
                    break;
                }
                step *= 1e-3;
            }
        }
        self.coordinates.region.zero_sums = zero_sums;
        (&hessian + hessian.transpose()) * 0.5
    }

    /// The gradient's slope along one coordinate, from a step to either side.
    fn gradient_difference(&mut self, x: &[f64], j: usize, step: f64) -> DVector<f64> {
        let region = &self.coordinates.region;
        let ends = [(x[j] + step).min(region.upper[j]), (x[j] - step).max(region.lower[j])];
        let [up, down] = ends.map(|end| {
            let (mut moved, mut gradient) = (x.to_vec(), x.to_vec());
            moved[j] = end;
            let is_finite = self.gradient(&moved, &mut gradient).is_finite();
            DVector::from(gradient) * if is_finite { 1.0 } else { f64::NAN }
        });
        if ends[0] > ends[1] { (up - down) / (ends[0] - ends[1]) } else { up * 0.0 }
    }

    /// The coordinates, followed by the random effects that go with them.
    pub(super) fn with_random(&mut self, x: &[f64]) -> Vec<f64> {
        self.laplace_at(x).map_or(x.to_vec(), |(_, laplace)| laplace.point.clone())
    }

    pub(super) fn laplace_at(&mut self, x: &[f64]) -> Option<(&Recorded<'a>, &mut Laplace)> {
        let Source::Marginal(recorded, laplace) = &mut self.source else { return None };
        laplace.value(recorded, x);
        Some((recorded, laplace))
    }

    /// The tape's count of nodes, and of numbers in its arena.
    pub(crate) fn size(&self) -> (usize, usize) {
        match &self.source {
            Source::Plain(recorded) | Source::Marginal(recorded, _) => recorded.tape.size(),
            Source::Direct(_) => (0, 0),
        }
    }
}
