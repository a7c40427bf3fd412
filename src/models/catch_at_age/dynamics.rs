//! Survival, catch and spawning: the equations that the fit, the benchmarks and the projections share.

use super::nodes::{Ageing, MeanNumbers, Survivorship};
use crate::ad::rules::Decay;
use crate::ad::{Array, Real, dot, map};
use std::borrow::Cow;

/// exp(-time Z): the share that is still alive after a fraction of the year.
pub(super) fn survival<N: Real>(z: &[N], time: f64) -> Array<N> {
    match time {
        0.0 => Array::filled(N::from(1.0), z.len()),
        _ => map(Decay(time), [z]),
    }
}

/// The mean numbers over the year. Times F at age, this is Baranov's catch.
pub(super) fn mean_numbers<N: Real>(numbers: &[N], survival: &[N], z: &[N]) -> Array<N> {
    map(MeanNumbers, [numbers, survival, z])
}

/// Equilibrium numbers per recruit on 1 January. The plus group sums a geometric series.
fn survivorship<N: Real>(survival: &[N]) -> Array<N> {
    Array(N::apply(Survivorship { ages: survival.len() }, [survival]))
}

/// When the fish spawn, and what becomes of the oldest.
#[derive(Clone, Debug)]
pub(crate) struct Calendar<N> {
    /// As a fraction of the year.
    pub spawning_time: f64,
    /// In place of that: the shares of F and of M that come before spawning, at each age.
    pub before_spawning: Option<[Array<N>; 2]>,
    /// Whether the last age keeps its own survivors.
    pub has_plus_group: bool,
}

impl<N: Real> Calendar<N> {
    pub(super) fn survival_to_spawning(&self, z: &[N], m: &[N]) -> Array<N> {
        match &self.before_spawning {
            None => survival(z, self.spawning_time),
            Some([of_f, of_m]) => survival(&((Array::from(z) - m) * of_f + of_m * m), 1.0),
        }
    }

    /// The survival that carries fish into the next year.
    fn carried<'a>(&self, survival: &'a [N]) -> Cow<'a, [N]> {
        if self.has_plus_group {
            survival.into()
        } else {
            [&survival[..survival.len() - 1], &[N::from(0.0)]].concat().into()
        }
    }

    pub(super) fn survivorship(&self, survival: &[N]) -> Array<N> {
        survivorship(&self.carried(survival))
    }

    pub(super) fn next_year(&self, numbers: &[N], survival: &[N], recruits: N) -> Array<N> {
        next_year(numbers, &self.carried(survival), recruits)
    }

    /// Unfished spawners per recruit, phi0.
    pub(super) fn unfished_per_recruit(&self, m: &[N], reproduction: &[N]) -> N {
        spawning_stock(&self.survivorship(&survival(m, 1.0)), &self.survival_to_spawning(m, m), reproduction)
    }
}

pub(super) fn spawning_stock<N: Real>(numbers: &[N], survival_to_spawning: &[N], reproduction: &[N]) -> N {
    dot([numbers, survival_to_spawning, reproduction])
}

/// Next year's numbers: the recruits, then N(a + 1) = N(a) exp(-Z(a)). The plus group keeps its
/// own survivors too.
fn next_year<N: Real>(numbers: &[N], survival: &[N], recruits: N) -> Array<N> {
    Array(N::apply(Ageing { ages: numbers.len() }, [numbers, survival, &[recruits]]))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ad::harness::check;

    #[test]
    fn adjoints() {
        check!(15, |x| mean_numbers(&x[..5], &x[5..10], &x[10..]));
        check!(6, |x| survivorship(&Array::from(x).scale(0.4)));
        check!(17, |x| next_year(&x[..8], &x[8..16], x[16]));
        check!(5, |x| next_year(&x[..2], &x[2..4], x[4]));
    }

    #[test]
    fn survivorship_is_unchanged_by_a_year() {
        let survival = survival(&[0.3, 0.5, 0.2, 0.4], 1.0);
        let alive = survivorship(&survival);
        for (before, after) in alive.iter().zip(next_year(&alive, &survival, 1.0).iter()) {
            assert!((before - after).abs() < 1e-15);
        }
    }
}
