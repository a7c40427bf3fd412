//! Survival, catch and spawning: the equations that the fit, the benchmarks and the projections share.

use crate::ad::kernels::each_lane;
use crate::ad::rules::{Decay, rule};
use crate::ad::{Array, Operation, Part, Real, dot, map};

/// exp(-time Z): the share that is still alive after a fraction of the year.
pub(super) fn survival<N: Real>(z: &[N], time: f64) -> Array<N> {
    match time {
        0.0 => Array::filled(N::from(1.0), z.len()),
        _ => map(Decay(time), [z]),
    }
}

rule!(
    /// N (1 - exp(-Z)) / Z, from N, exp(-Z) and Z.
    MeanNumbers, 3,
    |[n, survival, z]| n * survival.complement() / z,
    |y, seed| {
        let per_z = seed / z;
        [per_z * survival.complement(), -(per_z * n), -(per_z * y)]
    }
);

/// The mean numbers over the year. Times F at age, this is Baranov's catch.
pub(super) fn mean_numbers<N: Real>(numbers: &[N], survival: &[N], z: &[N]) -> Array<N> {
    map(MeanNumbers, [numbers, survival, z])
}

/// Equilibrium numbers per recruit on 1 January. The plus group sums a geometric series.
pub(super) fn survivorship<N: Real>(survival: &[N]) -> Array<N> {
    Array(N::apply(Survivorship { ages: survival.len() }, [survival]))
}

struct Survivorship {
    ages: usize,
}

impl Operation<1> for Survivorship {
    fn len(&self) -> usize {
        self.ages
    }

    #[inline(always)]
    fn forward<T: Real>(&self, _: Part, [survival]: [&[T]; 1], alive: &mut [T]) {
        let (plus, mut left) = (self.ages - 1, T::from(1.0));
        for (alive, &survival) in alive[..plus].iter_mut().zip(survival) {
            (*alive, left) = (left, left * survival);
        }
        alive[plus] = left / survival[plus].complement();
    }

    #[inline(always)]
    fn reverse<T: Real>(
        &self,
        _: Part,
        [survival]: [&[T]; 1],
        alive: &[T],
        seed: &mut [T],
        [d_survival]: [&mut [T]; 1],
    ) {
        let plus = self.ages - 1;
        let mut d_left = seed[plus] / survival[plus].complement();
        d_survival[plus] += d_left * alive[plus];
        for age in (0..plus).rev() {
            d_survival[age] += d_left * alive[age];
            d_left = seed[age] + d_left * survival[age];
        }
    }
}

/// Spawners per recruit, phi(Z).
pub(super) fn spawners_per_recruit<N: Real>(z: &[N], spawning_time: f64, reproduction: &[N]) -> N {
    spawning_stock(&survivorship(&survival(z, 1.0)), &survival(z, spawning_time), reproduction)
}

pub(super) fn spawning_stock<N: Real>(numbers: &[N], survival_to_spawning: &[N], reproduction: &[N]) -> N {
    dot([numbers, survival_to_spawning, reproduction])
}

/// Next year's numbers: the recruits, then N(a + 1) = N(a) exp(-Z(a)). The plus group keeps its
/// own survivors too.
pub(super) fn next_year<N: Real>(numbers: &[N], survival: &[N], recruits: N) -> Array<N> {
    Array(N::apply(Birthday { ages: numbers.len() }, [numbers, survival, &[recruits]]))
}

struct Birthday {
    ages: usize,
}

impl Operation<3> for Birthday {
    fn len(&self) -> usize {
        self.ages
    }

    #[inline(always)]
    fn forward<T: Real>(&self, _: Part, [n, survival, recruits]: [&[T]; 3], next: &mut [T]) {
        let plus = self.ages - 1;
        next[0] = recruits[0];
        let older = &mut next[1..];
        each_lane!(plus, [n, survival], [older], (n * survival).store(older));
        older[plus - 1] += n[plus] * survival[plus];
    }

    #[inline(always)]
    fn reverse<T: Real>(
        &self,
        _: Part,
        [n, survival, _]: [&[T]; 3],
        _: &[T],
        seed: &mut [T],
        [dn, d_survival, d_recruits]: [&mut [T]; 3],
    ) {
        let plus = self.ages - 1;
        d_recruits[0] += seed[0];
        dn[plus] += seed[plus] * survival[plus];
        d_survival[plus] += seed[plus] * n[plus];
        let older = &seed[1..];
        each_lane!(plus, [n, survival, older], [dn, d_survival], {
            (older * survival).add_to(dn);
            (older * n).add_to(d_survival);
        });
    }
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
