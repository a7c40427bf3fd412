//! Recruitment deviations: their periods, the adjustment of their bias, and their term.

use crate::ad::{Array, Real, dot};
use crate::engine::{ParameterId, Parameters, Values};
use std::ops::Range;

#[derive(Clone)]
pub(crate) struct Deviations {
    /// Those of the main ones' years that are the model's.
    pub years: Range<usize>,
    /// How many main ones come before the model's first year.
    pub before: usize,
    pub parameter: ParameterId,
    /// Those that end as the main ones start.
    pub early: Option<ParameterId>,
    /// Those that start as the main ones end, with their weight.
    pub late: Option<(ParameterId, f64)>,
    pub adjustment: Option<BiasAdjustment>,
    pub with_log_sigma: bool,
    pub is_random: bool,
    /// Whether the parameter holds ln recruits, from which the deviations follow.
    pub are_states: bool,
    /// Whether they centre on -sigma^2 / 2, and not on 0.
    pub is_unbiased: bool,
    pub weight: f64,
    /// Further weights on the squared deviations of some years.
    pub penalties: Vec<(Range<usize>, f64)>,
}

/// b(y), the share of sigma^2 / 2 that is taken off a year's deviation (Methot and Taylor 2011). Years count from the model's first.
#[derive(Clone)]
pub(crate) struct BiasAdjustment {
    /// It rises from the first of these years to the second, and falls from the third to the fourth.
    pub ramp: Option<[f64; 4]>,
    pub most: f64,
    pub except: Vec<isize>,
    /// Years after the model's, which count in the sum of b.
    pub extra_years: f64,
}

impl BiasAdjustment {
    pub(crate) fn share(&self, year: isize) -> f64 {
        let y = year as f64;
        self.most
            * match self.ramp {
                _ if self.except.contains(&year) => 0.0,
                Some([start, ..]) if y <= start => 0.0,
                Some([start, full, ..]) if y <= full => (y - start) / (full - start),
                Some([.., last, end]) if y > last => {
                    if y <= end {
                        (end - y) / (end - last)
                    } else {
                        0.0
                    }
                }
                _ => 1.0,
            }
    }
}

/// Numbers for consecutive years, which may start before the model's.
pub(crate) struct Yearly<N> {
    first: isize,
    values: Array<N>,
}

impl<N: Real> Yearly<N> {
    pub(crate) fn years(&self) -> Range<isize> {
        self.first..self.first + self.values.len() as isize
    }

    pub(crate) fn get(&self, year: isize) -> Option<N> {
        self.values.get(usize::try_from(year - self.first).ok()?).copied()
    }

    pub(super) fn exp(&self) -> Self {
        Yearly { first: self.first, values: self.values.exp() }
    }

    /// Of some of the model's years, which must all have one.
    pub(super) fn within(&self, years: &Range<usize>) -> &[N] {
        &self.values[(years.start as isize - self.first) as usize..][..years.len()]
    }
}

impl Deviations {
    /// What their term leaves out of the normal density.
    pub(super) fn constant(&self) -> f64 {
        0.5 * self.weight * self.years.len() as f64 * Real::ln(std::f64::consts::TAU)
    }

    /// Whether they are more than one vector over some of the model's years.
    pub(crate) fn has_periods(&self) -> bool {
        self.before > 0 || self.early.is_some() || self.late.is_some() || self.adjustment.is_some()
    }

    /// The early, main and late ones, as they are estimated.
    pub(crate) fn all<N: Real>(&self, values: &Values<N>) -> Yearly<N> {
        let [early, main, late] = [self.early, Some(self.parameter), self.late.map(|own| own.0)]
            .map(|id| id.map_or(&[][..], |id| values.vector(id)));
        Yearly {
            first: self.years.start as isize - (self.before + early.len()) as isize,
            values: Array([early, main, late].concat()),
        }
    }

    /// The logarithm of what multiplies the curve's recruits: the deviation, less b(y) sigma^2 / 2.
    pub(crate) fn adjusted<N: Real>(&self, values: &Values<N>, sigma: N) -> Yearly<N> {
        let all = self.all(values);
        let Some(adjustment) = &self.adjustment else { return all };
        let shares = Array::from_iter(all.years().map(|year| N::from(adjustment.share(year))));
        Yearly { first: all.first, values: all.values - shares * (sigma.square() * 0.5) }
    }

    /// Of penalised ones: k ln sigma + sum (innovation + sigma^2 / 2)^2 / (2 sigma^2), with the sigma^2 / 2 only if they are
    /// unbiased. k is their count, or the sum of b(y). The late ones have their own weight on their squares.
    pub(super) fn term<N: Real>(&self, values: &Values<N>, sigma: N, rho: N) -> N {
        let all = self.all(values);
        let count = self.adjustment.as_ref().map_or(all.values.len() as f64, |own| {
            all.years().map(|year| own.share(year)).sum::<f64>() + own.extra_years
        });
        let residuals = innovations(&all.values, rho, false)
            + if self.is_unbiased { sigma.square() * 0.5 } else { N::from(0.0) };
        let (earlier, late) = residuals.split_at((self.years.end as isize - all.first) as usize);
        let squares = |own: &[N]| dot([own, own]) / (sigma.square() * 2.0);
        let term =
            (sigma.ln() * if self.with_log_sigma { count } else { 0.0 } + squares(earlier)) * self.weight;
        self.late.map_or(term, |(_, weight)| term + squares(late) * weight)
    }

    /// Cuts the parameters to these deviations' years, in a model of so many.
    pub(super) fn shorten(&mut self, parameters: &mut Parameters, years: usize) {
        parameters.shorten(self.parameter, self.before + self.years.len());
        self.late.inspect(|&(id, _)| parameters.shorten(id, years - self.years.end));
        self.late.take_if(|_| years == self.years.end);
    }
}

/// The steps of an AR(1), r(y) - rho r(y - 1). The first has no lag, and with a `stationary_start` it is
/// times sqrt(1 - rho^2), which gives it the variance of the others.
pub(super) fn innovations<N: Real>(r: &[N], rho: N, stationary_start: bool) -> Array<N> {
    if r.is_empty() {
        return Array(Vec::new());
    }
    let previous: Array<N> = [N::from(0.0)].iter().chain(r).take(r.len()).copied().collect();
    let mut steps = Array::from(r) - previous * rho;
    if stationary_start {
        steps[0] *= rho.square().complement().sqrt();
    }
    steps
}
