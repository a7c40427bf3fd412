//! A model's objective on a tape, as a function of the minimiser's coordinates.

use super::coordinates::Coordinates;
use super::model::{self, Model, Values};
use crate::ad::{Sweep, Tape, Var};
use nalgebra::DMatrix;

type Function<'a> = Box<dyn Fn(&Values<Var>) -> Var + 'a>;

pub(crate) struct Objective<'a> {
    pub(super) coordinates: Coordinates<'a>,
    function: Function<'a>,
    tape: Tape,
    sweep: Sweep,
    /// How many gradients have been computed.
    pub(super) gradients: usize,
}

impl<'a> Objective<'a> {
    /// The whole objective in the last phase, and the point that these cells stand for.
    pub(crate) fn at(model: &'a impl Model, cells: &[f64]) -> (Self, Vec<f64>) {
        let coordinates = Coordinates::new(model.parameters(), cells, model.parameters().last_phase());
        let x = coordinates.point(cells);
        (Objective::of(model, coordinates, &x), x)
    }

    pub(super) fn of(model: &'a impl Model, coordinates: Coordinates<'a>, x: &[f64]) -> Self {
        Objective::new(Box::new(|values| model::terms(model, values).total()), coordinates, x)
    }

    pub(super) fn new(function: Function<'a>, coordinates: Coordinates<'a>, x: &[f64]) -> Self {
        let (tape, sweep) = record(&function, &coordinates, x);
        Objective { coordinates, function, tape, sweep, gradients: 0 }
    }

    /// Replays the tape, or records it anew if the model would branch otherwise at `x`.
    pub(crate) fn value(&mut self, x: &[f64]) -> f64 {
        self.sweep.forward(&self.tape, x);
        if !self.sweep.holds(&self.tape) {
            (self.tape, self.sweep) = record(&self.function, &self.coordinates, x);
        }
        self.sweep.output(&self.tape, 0)
    }

    /// The value, with the gradient centred in each zero-sum block. NaN unless both are finite.
    pub(crate) fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> f64 {
        self.gradients += 1;
        let value = self.value(x);
        gradient.copy_from_slice(self.sweep.reverse(&self.tape, 0));
        self.coordinates.region.centre(gradient, |_| true);
        let finite = gradient.iter().fold(value.is_finite(), |finite, slope| finite & slope.is_finite());
        if finite { value } else { f64::NAN }
    }

    pub(crate) fn hessian(&mut self, x: &[f64]) -> DMatrix<f64> {
        self.value(x);
        self.tape.hessian(x)
    }

    /// The tape's count of nodes, and of numbers in its arena.
    pub(crate) fn size(&self) -> (usize, usize) {
        self.tape.size()
    }
}

fn record(function: &Function, coordinates: &Coordinates, x: &[f64]) -> (Tape, Sweep) {
    let tape = Tape::record(x, |x| vec![function(&coordinates.values(x))]);
    let sweep = Sweep::new(&tape);
    (tape, sweep)
}
