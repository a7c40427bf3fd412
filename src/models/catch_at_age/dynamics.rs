//! Survival, catch and spawning: the equations that the fit, the benchmarks and the projections share.

use super::nodes::{Ageing, MeanNumbers, Survivorship};
use crate::ad::rules::Decay;
use crate::ad::rules::Larger;
use crate::ad::{Array, Real, dot, map};
use std::borrow::Cow;
use std::ops::Range;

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
    /// The females' share of the recruits, where there are two sexes.
    pub female_share: Option<N>,
    /// Whether all fishing is at mid-year, so that F is the share taken.
    pub is_pulse: bool,
}

impl<N: Real> Calendar<N> {
    /// Whether they spawn on 1 January, before any of the year's deaths.
    pub(super) fn spawns_at_once(&self) -> bool {
        self.spawning_time == 0.0 && self.before_spawning.is_none()
    }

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

    /// Joins what `of` gives for each sex, from its cells among so many and its share of the recruits.
    fn each_sex(&self, cells: usize, of: impl Fn(Range<usize>, N) -> Array<N>) -> Array<N> {
        let Some(share) = self.female_share else { return of(0..cells, N::from(1.0)) };
        Array(N::pack([of(0..cells / 2, share).0, of(cells / 2..cells, share.complement()).0].concat()))
    }

    pub(super) fn survivorship(&self, survival: &[N]) -> Array<N> {
        self.each_sex(survival.len(), |own, share| {
            let alive = survivorship(&self.carried(&survival[own]));
            if self.female_share.is_some() { alive * share } else { alive }
        })
    }

    pub(super) fn next_year(&self, numbers: &[N], survival: &[N], recruits: N) -> Array<N> {
        self.each_sex(numbers.len(), |own, share| {
            next_year(&numbers[own.clone()], &self.carried(&survival[own]), recruits * share)
        })
    }

    /// Of both sexes.
    pub(super) fn recruits(&self, numbers: &[N]) -> N {
        self.female_share.map_or(numbers[0], |_| numbers[0] + numbers[numbers.len() / 2])
    }

    pub(super) fn set_recruits(&self, numbers: &mut [N], recruits: N) {
        numbers[0] = self.female_share.map_or(recruits, |share| recruits * share);
        self.female_share.inspect(|share| numbers[numbers.len() / 2] = recruits * share.complement());
    }

    /// Z, the share that survives the year, and the share that is there to be caught, under F and M at age.
    pub(super) fn fished(&self, f: Array<N>, m: &[N]) -> [Array<N>; 3] {
        let left = || map(Larger, [&(f.scale(-1.0) + N::from(1.0)), &[N::from(1e-6)]]);
        let z = if self.is_pulse { Array::from(m) - left().ln() } else { &f + m };
        let annual = survival(&z, 1.0);
        let exposure =
            if self.is_pulse { survival(m, 0.5) } else { mean_numbers(&[N::from(1.0)], &annual, &z) };
        [z, annual, exposure]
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
