//! The model's hand-written nodes of the tape, each with its adjoint. The equations that use them say what they compute.

use crate::ad::kernels::each_lane;
use crate::ad::rules::rule;
use crate::ad::{Cell, Operation, Part, Real};

pub(super) struct Survivorship {
    pub ages: usize,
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

pub(super) struct Ageing {
    pub ages: usize,
}

impl Operation<3> for Ageing {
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

rule!(
    /// N (1 - exp(-Z)) / Z, from N, exp(-Z) and Z.
    MeanNumbers, 3,
    |[n, survival, z]| n * survival.complement() / z,
    |y, seed| {
        let per_z = seed / z;
        [per_z * survival.complement(), -(per_z * n), -(per_z * y)]
    }
);

/// Holds eps. Its data are ln(o + eps) and 1 / variance.
#[derive(Clone, Copy)]
pub(super) struct Lognormal(pub f64);

impl Cell<2> for Lognormal {
    #[inline(always)]
    fn term<T: Real>(self, p: T, [log_observed, precision]: [f64; 2]) -> T {
        ((p + self.0).ln() - log_observed).square() * (0.5 * precision)
    }

    #[inline(always)]
    fn slope<T: Real>(self, p: T, _: T, [log_observed, precision]: [f64; 2]) -> T {
        ((p + self.0).ln() - log_observed) * precision / (p + self.0)
    }
}

/// Holds eps. Its data are w n (o + eps) and 1 / (o + eps).
#[derive(Clone, Copy)]
pub(super) struct Multinomial(pub f64);

impl Cell<2> for Multinomial {
    #[inline(always)]
    fn term<T: Real>(self, p: T, [count, inverse]: [f64; 2]) -> T {
        ((p + self.0) * inverse).ln() * -count
    }

    #[inline(always)]
    fn slope<T: Real>(self, p: T, _: T, [count, _]: [f64; 2]) -> T {
        T::from(-count) / (p + self.0)
    }
}

/// Holds eps. Its data are o and w n / (2 E), and a term is the exponent, until `total`
/// makes it the exponential.
#[derive(Clone, Copy)]
pub(super) struct Robust(pub f64);

impl Cell<2> for Robust {
    #[inline(always)]
    fn term<T: Real>(self, p: T, [o, sharpness]: [f64; 2]) -> T {
        // Beside eps, exp(-200) is nothing; smaller numbers would only be slow.
        ((p - o).square() * -sharpness).max(T::from(-200.0))
    }

    #[inline(always)]
    fn slope<T: Real>(self, p: T, term: T, [o, sharpness]: [f64; 2]) -> T {
        (p - o) * (2.0 * sharpness) * term / (term + self.0)
    }

    /// One logarithm for 12 factors, whose product cannot underflow while eps is 1e-12 or more.
    #[inline(always)]
    fn total<T: Real>(self, terms: &mut [T]) -> T {
        const LANES: usize = 8;
        T::exp_all(terms);
        let mut totals = [T::from(0.0); LANES];
        for block in terms.chunks(12 * LANES) {
            let mut products = [T::from(1.0); LANES];
            let (whole, rest) = block.as_chunks::<LANES>();
            for factors in whole {
                (0..LANES).for_each(|k| products[k] *= factors[k] + self.0);
            }
            rest.iter().zip(&mut products).for_each(|(&factor, product)| *product *= factor + self.0);
            for k in 0..LANES {
                totals[k] -= products[k].ln();
            }
        }
        crate::ad::kernels::sum(&totals)
    }
}

/// lnG(n x + eps + count) - lnG(n x + eps). Holds eps. Its data are n and the count.
#[derive(Clone, Copy)]
pub(super) struct LogRise(pub f64);

impl Cell<2> for LogRise {
    #[inline(always)]
    fn term<T: Real>(self, x: T, [n, count]: [f64; 2]) -> T {
        let alpha = x * n + self.0;
        (alpha + count).ln_gamma() - alpha.ln_gamma()
    }

    #[inline(always)]
    fn slope<T: Real>(self, x: T, _: T, [n, count]: [f64; 2]) -> T {
        let alpha = x * n + self.0;
        ((alpha + count).ln_gamma_derivative(1) - alpha.ln_gamma_derivative(1)) * n
    }
}

rule!(
    /// The normal distribution function by Abramowitz and Stegun's formula 26.2.17, which is within 7.5e-8 of it.
    PolynomialCdf,
    1,
    |[x]| {
        let [density, u, polynomial] = tail_parts(x);
        let tail = density * u * polynomial;
        if x < T::from(0.0) { tail } else { tail.complement() }
    },
    |_, seed| {
        let [density, u, polynomial] = tail_parts(x);
        let slope = (((u * (5.0 * TAIL[4]) + 4.0 * TAIL[3]) * u + 3.0 * TAIL[2]) * u + 2.0 * TAIL[1]) * u + TAIL[0];
        [seed * density * u * (x.abs() * polynomial + u * slope * TAIL_SCALE)]
    }
);

const TAIL: [f64; 5] = [0.319381530, -0.356563782, 1.781477937, -1.821255978, 1.330274429];
const TAIL_SCALE: f64 = 0.2316419;

/// The three factors of the tail beyond |x|.
#[inline(always)]
fn tail_parts<T: Real>(x: T) -> [T; 3] {
    let u = (x.abs() * TAIL_SCALE + 1.0).inverse();
    // Beyond 21 standard deviations the tail stays as it is, so that no product of tails is subnormal.
    let density = (x.square() * -0.5).max(T::from(-230.0)).exp() * 0.3989422804;
    [density, u, (((u * TAIL[4] + TAIL[3]) * u + TAIL[2]) * u + TAIL[1]) * u + TAIL[0]]
}
