//! A model's objective, as a function of the minimiser's coordinates.

use super::coordinates::Coordinates;
use super::laplace::Laplace;
use super::recorded::Recorded;
use super::{Estimable, Values, model};
use crate::ad::Var;
use nalgebra::DMatrix;
use std::sync::Arc;

/// Gives a value, and writes the gradient.
pub(super) type Direct<'a> = &'a mut dyn FnMut(&[f64], &mut [f64]) -> f64;

#[expect(clippy::large_enum_variant, reason = "there is one to a search, and the large one is the hot one")]
enum Source<'a> {
    Plain(Recorded<'a>),
    /// With the random effects integrated out.
    Marginal(Box<Laplace<'a>>),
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
        Objective::new(model, |values| model::terms(model, values).total(), coordinates, x)
    }

    /// Any function of a model's values.
    pub(super) fn new(
        model: &'a dyn Estimable,
        function: impl Fn(&Values<Var>) -> Var + Send + Sync + 'a,
        coordinates: Coordinates<'a>,
        x: &[f64],
    ) -> Self {
        let (own, point) = (coordinates.clone(), coordinates.with_random_starts(model, x));
        let function = move |point: &[Var]| vec![function(&own.values(point))];
        let source = match point.len() > x.len() {
            true => Source::Marginal(
                Laplace::new(Arc::new(function), point, x.len(), model.has_dense_effects()).into(),
            ),
            false => Source::Plain(Recorded::new(Box::new(function), &point)),
        };
        Objective { coordinates, source, model: Some(model), gradients: 0 }
    }

    /// A function that brings its own gradient.
    pub(super) fn direct(function: Direct<'a>, coordinates: Coordinates<'a>) -> Self {
        Objective { coordinates, source: Source::Direct(function), model: None, gradients: 0 }
    }

    pub(crate) fn value(&mut self, x: &[f64]) -> f64 {
        match &mut self.source {
            Source::Plain(recorded) => recorded.value(x),
            Source::Marginal(laplace) => laplace.value(x),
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
            Source::Marginal(laplace) if value.is_finite() => gradient.copy_from_slice(&laplace.gradient()),
            _ => {}
        }

        self.model.inspect(|model| model.tell_progress(self.gradients, value));
        self.coordinates.region.centre(gradient, |_| true);
        let finite = gradient.iter().fold(value.is_finite(), |finite, slope| finite & slope.is_finite());
        if finite { value } else { f64::NAN }
    }

    /// Exact on a plain tape. With random effects it is differences of the exact gradient.
    pub(crate) fn hessian(&mut self, x: &[f64]) -> DMatrix<f64> {
        match &mut self.source {
            Source::Plain(recorded) => {
                recorded.value(x);
                recorded.sweep.hessian(&recorded.tape, &self.coordinates.by_time())
            }
            Source::Marginal(laplace) => {
                let model = self.model;
                let (hessian, gradients) =
                    laplace.hessian(x, &self.coordinates, &|| model.is_some_and(Estimable::is_cancelled));
                self.gradients += gradients;
                hessian
            }
            Source::Direct(_) => unreachable!("a function with its own gradient is only descended"),
        }
    }

    pub(super) fn is_marginal(&self) -> bool {
        matches!(self.source, Source::Marginal(_))
    }

    /// With random effects, a guess at the inverse Hessian that costs about one gradient.
    pub(super) fn marginal_guess(&mut self, x: &[f64], gradient: &[f64]) -> Option<DMatrix<f64>> {
        let Source::Marginal(laplace) = &mut self.source else { return None };
        (laplace.value(x).is_finite() && !x.is_empty())
            .then(|| laplace.guess(x, gradient, &self.coordinates))
            .flatten()
    }

    /// What has gone wrong within the model, beyond a value that is not a number.
    pub(crate) fn fault(&self) -> Option<String> {
        let inner = if let Source::Marginal(laplace) = &self.source { laplace.fault.as_ref() } else { None };
        self.model.and_then(Estimable::remark).or_else(|| self.coordinates.describe(inner))
    }

    /// The coordinates, followed by the random effects that go with them.
    pub(crate) fn with_random(&mut self, x: &[f64]) -> Vec<f64> {
        self.laplace_at(x).map_or(x.to_vec(), |laplace| laplace.point.clone())
    }

    pub(super) fn laplace_at(&mut self, x: &[f64]) -> Option<&mut Laplace<'a>> {
        let Source::Marginal(laplace) = &mut self.source else { return None };
        laplace.value(x);
        Some(laplace)
    }

    /// The tape's count of nodes, and of numbers in its arena.
    pub(crate) fn size(&self) -> (usize, usize) {
        match &self.source {
            Source::Plain(recorded) => recorded.tape.size(),
            _ => (0, 0),
        }
    }
}
