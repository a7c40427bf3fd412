//! The joint objective f(x, u), with the derivatives that Laplace's approximation needs.

use crate::ad::linear::{Analysis, Factor};
use crate::ad::{Compiled, Curved, DIRECTIONS, Jet, Stage, Sweep, Tape, Var};
use std::sync::Arc;

/// A function of x and then u.
pub(crate) type Function<'a> = Arc<dyn Fn(&[Var]) -> Vec<Var> + Send + Sync + 'a>;

#[derive(Clone)]
pub(super) enum Joint {
    /// The effects reach only scalar steps, from which their Hessian's own program is made.
    Sparse(Compiled),
    /// A few effects that all meet. Sweeps over the array nodes are then quicker.
    Dense(Arc<Tape>, Sweep, Option<Sweep<Curved>>),
}

impl Joint {
    pub(super) fn record(function: &Function, point: &[f64], fixed: usize, is_dense: bool) -> Joint {
        let tape = Tape::record_expanding(point, if is_dense { point.len() } else { fixed }, &**function);
        match is_dense {
            true => {
                let sweep = Sweep::new(&tape);
                Joint::Dense(tape.into(), sweep, None)
            }
            false => Joint::Sparse(Compiled::new(tape, fixed)),
        }
    }

    pub(super) fn pattern(&self, effects: usize) -> Arc<Analysis> {
        if let Joint::Sparse(own) = self {
            Analysis::new(effects, own.pattern().into())
        } else {
            Analysis::dense(effects)
        }
    }

    pub(super) fn is_quadratic(&self) -> bool {
        matches!(self, Joint::Sparse(own) if own.is_quadratic())
    }

    /// How many steps with an old factor take as long as a new Hessian and its factor.
    pub(super) fn price_of_hessian(&self, analysis: &Analysis) -> f64 {
        let ([factor, solution], Joint::Sparse(own)) = (analysis.costs(), self) else {
            return analysis.size as f64;
        };
        (own.cost(Stage::Hessian) + analysis.entries.len() + factor) as f64
            / (own.cost(Stage::Value) + own.cost(Stage::Gradient) + solution + 1) as f64
    }

    /// The value, unless the function would branch otherwise here. `has_moved` says whether x has changed.
    pub(super) fn value(&mut self, point: &[f64], has_moved: bool) -> Option<f64> {
        match self {
            Joint::Sparse(own) => {
                if has_moved {
                    own.run(Stage::Fixed, point);
                }
                own.run(Stage::Value, point);
                own.results(Stage::Value).next().filter(|_| own.holds())
            }
            Joint::Dense(tape, sweep, _) => {
                sweep.forward(tape, point);
                sweep.holds(tape).then(|| sweep.output(tape, 0))
            }
        }
    }

    /// The value at the recorded point, where a tie can make the program's comparisons differ from the tape's.
    pub(super) fn recorded_value(&self) -> Option<f64> {
        if let Joint::Sparse(own) = self { own.results(Stage::Value).next() } else { None }
    }

    /// From here on, takes zero times an infinity as zero. False if it did so already.
    pub(super) fn take_care(&mut self) -> bool {
        if let Joint::Sparse(own) = self { !std::mem::replace(&mut own.absorbs, true) } else { false }
    }

    /// The gradient in u, after the value.
    pub(super) fn gradient(&mut self, fixed: usize) -> Vec<f64> {
        match self {
            Joint::Sparse(own) => {
                own.run(Stage::Gradient, &[]);
                own.results(Stage::Gradient).collect()
            }
            Joint::Dense(tape, sweep, _) => sweep.reverse(tape, 0)[fixed..].into(),
        }
    }

    /// The gradient in x and u, after the value.
    pub(super) fn whole_gradient(&mut self, inputs: usize) -> Vec<f64> {
        let Joint::Sparse(own) = self else { return self.gradient(0) };
        own.seed(Stage::Value, [1.0]);
        own.reverse(Stage::Value, Stage::Fixed);
        own.take(0..inputs)
    }

    /// The entries of H, after the gradient.
    pub(super) fn hessian(&mut self, fixed: usize, analysis: &Analysis) -> Vec<f64> {
        match self {
            Joint::Sparse(own) => {
                own.run(Stage::Hessian, &[]);
                own.results(Stage::Hessian).collect()
            }
            Joint::Dense(tape, sweep, _) => {
                let hessian = sweep.hessian(tape, &Vec::from_iter(fixed..fixed + analysis.size));
                analysis.entries.iter().map(|&[i, j]| hessian[(i as usize, j as usize)]).collect()
            }
        }
    }

    /// The gradient of f + ln det H / 2 in x, as u follows x; after the Hessian, whose factor this is.
    ///
    /// With Z the inverse of H, ln det H changes by the sum of Z_ij dH_ij. That gives a gradient r in u too, and u
    /// moves by -Z d2f/du dx, so x gains -(Z r)' d2f/du dx.
    pub(super) fn marginal_gradient(&mut self, point: &[f64], fixed: usize, factor: &mut Factor) -> Vec<f64> {
        let is_quadratic = self.is_quadratic();
        match self {
            Joint::Sparse(own) => {
                let mut inverse = vec![0.0; factor.analysis.entries.len()];
                factor.invert(&mut inverse);
                own.seed(
                    Stage::Hessian,
                    inverse
                        .iter()
                        .zip(&factor.analysis.entries)
                        .map(|(z, [i, j])| if i == j { 0.5 * z } else { *z }),
                );
                own.seed(Stage::Value, [1.0]);
                own.reverse(if is_quadratic { Stage::Value } else { Stage::Hessian }, Stage::Value);
                let mut along = own.take(fixed..point.len());
                factor.solve(&mut along);
                own.seed(Stage::Gradient, along.iter().map(|along| -along));
                own.reverse(Stage::Gradient, Stage::Fixed);
                own.take(0..point.len())[..fixed].into()
            }
            Joint::Dense(tape, _, curved) => {
                let (curved, effects) = (curved.get_or_insert_with(|| Sweep::new(tape)), point.len() - fixed);
                let mut sweep = |jets: &[Curved]| {
                    curved.forward(tape, jets);
                    curved.reverse(tape, 0).to_vec()
                };
                let (plain, mut total) =
                    (Vec::from_iter(point.iter().map(|&x| Curved::from(x))), vec![0.0; point.len()]);
                for first in (0..effects).step_by(DIRECTIONS) {
                    let mut jets = plain.clone();
                    for k in first..effects.min(first + DIRECTIONS) {
                        let mut root = Vec::from_iter((0..effects).map(|i| f64::from(i == k)));
                        factor.colour(&mut root);
                        jets[fixed..]
                            .iter_mut()
                            .zip(root)
                            .for_each(|(own, slope)| own.jet.slopes[k - first] = slope);
                    }
                    for (total, Curved { jet: Jet { value, .. }, curvature }) in
                        total.iter_mut().zip(sweep(&jets))
                    {
                        *total += curvature + if first == 0 { value } else { 0.0 };
                    }
                }
                factor.solve(&mut total[fixed..]);
                let mut jets = plain;
                jets[fixed..].iter_mut().zip(&total[fixed..]).for_each(|(own, along)| own.curvature = *along);
                total[..fixed].iter().zip(sweep(&jets)).map(|(total, own)| total - own.curvature).collect()
            }
        }
    }
}
