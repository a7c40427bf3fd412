//! Survival, catch and spawning: the equations that the fit, the benchmarks and the projections share.

use super::nodes::{Ageing, MeanNumbers, Survivorship};
use crate::ad::rules::Decay;
use crate::ad::{Array, Real, dot, map};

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
pub(super) fn survivorship<N: Real>(survival: &[N]) -> Array<N> {
    Array(N::apply(Survivorship { ages: survival.len() }, [survival]))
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
