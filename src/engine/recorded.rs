//! A function on a tape.

use crate::ad::{Sweep, Tape, Var};

pub(super) type Function<'a> = Box<dyn Fn(&[Var]) -> Vec<Var> + 'a>;

/// A function on a tape, which is recorded anew wherever the function would branch otherwise.
pub(super) struct Recorded<'a> {
    function: Function<'a>,
    pub tape: Tape,
    pub sweep: Sweep,
}

impl<'a> Recorded<'a> {
    pub(super) fn new(function: Function<'a>, point: &[f64]) -> Self {
        let tape = Tape::record(point, &function);
        Recorded { function, sweep: Sweep::new(&tape), tape }
    }

    /// Its first result.
    pub(super) fn value(&mut self, point: &[f64]) -> f64 {
        self.sweep.forward(&self.tape, point);
        if !self.sweep.holds(&self.tape) {
            self.tape = Tape::record(point, &self.function);
            self.sweep = Sweep::new(&self.tape);
        }
        self.sweep.output(&self.tape, 0)
    }
}
