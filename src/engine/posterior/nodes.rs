//! The sampler's own terms, each as one node of the tape for all the parameters at once.

use crate::ad::kernels::{Lanes, keep_loop_unless_packed};
use crate::ad::{Jet, Operation, Part, Real};
use crate::engine::Distribution;

/// lower + width y for each u, where y = 1 / (1 + exp(-u)); and then the sum of ln y (1 - y).
pub(super) struct Squash {
    pub lower: Vec<f64>,
    pub width: Vec<f64>,
}

impl Operation<1> for Squash {
    fn len(&self) -> usize {
        self.lower.len() + 1
    }

    /// Each y.
    fn scratch(&self) -> usize {
        self.lower.len()
    }

    /// With e = exp(-|u|), y (1 - y) = e / (1 + e)^2, which keeps its digits at both ends.
    #[inline(always)]
    fn forward<T: Real>(&self, _: Part, [u]: [&[T]; 1], output: &mut [T]) {
        let (n, zero) = (u.len(), T::from(0.0));
        let (cells, rest) = output.split_at_mut(n);
        let (log_jacobian, shares) = rest.split_at_mut(1);
        let (lower, width, shares) = (&self.lower[..n], &self.width[..n], &mut shares[..n]);
        for i in 0..n {
            shares[i] = if u[i] < zero { u[i] } else { -u[i] };
            keep_loop_unless_packed::<T>();
        }
        log_jacobian[0] = crate::ad::kernels::sum(shares);
        T::exp_all(shares);
        // So many factors, none over 2, cannot overflow. Four products do not wait for each other.
        for block in shares.chunks(1000) {
            let ((whole, rest), mut products) = (block.as_chunks::<4>(), Lanes([T::from(1.0); 4]));
            for &factors in whole {
                products = products * (Lanes(factors) + T::from(1.0));
            }
            let factors = rest.iter().map(|&e| e + 1.0).chain(products.0);
            log_jacobian[0] -= factors.fold(T::from(1.0), |product, factor| product * factor).ln() * 2.0;
        }
        for i in 0..n {
            shares[i] = if u[i] < zero { shares[i] } else { T::from(1.0) } / (shares[i] + 1.0);
            cells[i] = shares[i] * width[i] + lower[i];
            keep_loop_unless_packed::<T>();
        }
    }

    #[inline(always)]
    fn reverse<T: Real>(&self, _: Part, _: [&[T]; 1], output: &[T], seed: &mut [T], [du]: [&mut [T]; 1]) {
        let (n, of_jacobian) = (du.len(), seed[du.len()]);
        let (shares, width, seed) = (&output[n + 1..][..n], &self.width[..n], &seed[..n]);
        for i in 0..n {
            let (y, rest) = (shares[i], shares[i].complement());
            du[i] += seed[i] * (y * rest * width[i]) + of_jacobian * (rest - y);
            keep_loop_unless_packed::<T>();
        }
    }
}

/// Minus the log density of each number under its prior, in sum, but for a constant.
pub(super) struct Priors(pub Vec<Distribution>);

impl Operation<1> for Priors {
    fn len(&self) -> usize {
        1
    }

    /// Each term's slope.
    fn scratch(&self) -> usize {
        self.0.len()
    }

    #[inline(always)]
    fn forward<T: Real>(&self, _: Part, [x]: [&[T]; 1], output: &mut [T]) {
        let mut total = T::from(0.0);
        for ((&prior, &x), slope) in self.0.iter().zip(x).zip(&mut output[1..]) {
            let x = Jet::<T, 1> { value: x, slopes: [T::from(1.0)] };
            let term = match prior {
                // Its penalty is the density of ln x; here that of x is needed.
                Distribution::Lognormal { median, .. } => prior.kernel(x) + (x / median).ln(),
                _ => prior.kernel(x),
            };
            (total, *slope) = (total + term.value, term.slopes[0]);
        }
        output[0] = total;
    }

    #[inline(always)]
    fn reverse<T: Real>(&self, _: Part, _: [&[T]; 1], output: &[T], seed: &mut [T], [dx]: [&mut [T]; 1]) {
        crate::ad::kernels::axpy(seed[0], &output[1..], dx);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ad::Array;
    use crate::ad::harness::check;

    #[test]
    fn adjoints() {
        check!(9, |x| N::apply(
            Squash { lower: vec![-1.0; 9], width: vec![3.0; 9] },
            [&(Array::from(x) - N::from(1.0))]
        ));
        const PRIORS: [Distribution; 4] = [
            Distribution::Normal { mean: 1.0, sd: 2.0 },
            Distribution::Lognormal { median: 2.0, log_sd: 0.5 },
            Distribution::Beta { alpha: 2.0, beta: 6.0 },
            Distribution::Gamma { shape: 3.0, rate: 2.0 },
        ];
        check!(4, |x| N::apply(Priors(PRIORS.into()), [&Array::from(x).scale(0.4)]));
    }
}
