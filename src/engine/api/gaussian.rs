//! Multivariate normal distributions, built from their structure.

use super::math::sum;
use super::statement::Statement;
use super::{Array, Sparse};
use crate::ad::linear::Analysis;
use crate::ad::{Call, Real};
use std::sync::Arc;

/// A multivariate normal of mean zero. It is factorised once, when it is made, and serves any number of densities.
///
/// A structure such as [`Gaussian::ar1`] has a sparse precision and a known determinant, and keeps both through scaling
/// and separable products. The density is NaN unless the matrix is positive definite.
///
/// ```
/// use otolith::Gaussian;
///
/// // Three years by two ages, correlated along both.
/// let field = Gaussian::ar1(3, 0.6f64).separable(&Gaussian::ar1(2, 0.3)).scaled(0.5);
/// assert!(field.ln_density(&[0.1, 0.0, 0.2, 0.1, 0.3, 0.2]) > field.ln_density(&[0.1, 0.0, -0.2, -0.1, 0.3, 0.2]));
/// ```
#[derive(Clone)]
pub struct Gaussian<N> {
    pub(super) pattern: Arc<Analysis>,
    /// The lower triangle of the precision, by rows.
    precision: Vec<N>,
    log_determinant: N,
}

impl<N: Real> Gaussian<N> {
    fn of(size: usize, mut entries: Vec<([u32; 2], N)>, log_determinant: N) -> Self {
        entries.sort_by_key(|entry| entry.0[0]);
        let (pattern, precision) = entries.into_iter().unzip();
        Gaussian { pattern: Analysis::new(size, pattern), precision, log_determinant }
    }

    fn lower(pattern: &Analysis, matrix: &Array<N>) -> Vec<N> {
        pattern.entries.iter().map(|&[i, j]| matrix[i as usize * pattern.size + j as usize]).collect()
    }

    fn with_precision(pattern: Arc<Analysis>, precision: Vec<N>) -> Self {
        Gaussian {
            log_determinant: N::call(&Call::LogDeterminant(pattern.clone()), &precision)[0],
            pattern,
            precision,
        }
    }

    /// From its covariance, of which the lower triangle is read.
    #[track_caller]
    pub fn from_covariance(covariance: &Array<N>) -> Self {
        let pattern = Analysis::dense(covariance.side());
        let (inverse, log_determinant) = covariance.inverted(Some(pattern.clone()));
        Gaussian {
            precision: Gaussian::lower(&pattern, &inverse),
            pattern,
            log_determinant: -log_determinant,
        }
    }

    /// From its precision, of which the lower triangle is read.
    #[track_caller]
    pub fn from_precision(precision: &Array<N>) -> Self {
        let pattern = Analysis::dense(precision.side());
        Gaussian::with_precision(pattern.clone(), Gaussian::lower(&pattern, precision))
    }

    /// From a sparse precision: a Gaussian Markov random field.
    #[track_caller]
    pub fn from_sparse_precision(precision: &Sparse<N>) -> Self {
        let (pattern, precision) = precision.lower();
        Gaussian::with_precision(pattern, precision)
    }

    /// So many independent standard normals.
    pub fn independent(len: usize) -> Self {
        Gaussian::of(len, (0..len as u32).map(|k| ([k, k], N::from(1.0))).collect(), N::from(0.0))
    }

    /// A chain whose first element has variance 1, and each later one rho times the last plus a step of this precision.
    fn chain(len: usize, rho: N, step: N) -> Self {
        let (onward, beside) = (rho.square() * step, -rho * step);
        let diagonal = |k: u32| if k == 0 { N::from(1.0) } else { step } + if k as usize + 1 < len { onward } else { N::from(0.0) };
        let entries = (1..len as u32)
            .map(|k| ([k, k - 1], beside))
            .chain((0..len as u32).map(|k| ([k, k], diagonal(k))));
        Gaussian::of(len, entries.collect(), step.ln() * len.saturating_sub(1) as f64)
    }

    /// A stationary first-order autoregression, in which each element has variance 1.
    pub fn ar1(len: usize, rho: N) -> Self {
        Gaussian::chain(len, rho, rho.square().complement().inverse())
    }

    /// A random walk from zero, with steps of variance 1. Its first element is the first step.
    pub fn random_walk(len: usize) -> Self {
        Gaussian::chain(len, N::from(1.0), N::from(1.0))
    }

    /// Any correlation of n elements of variance 1, from n (n - 1) / 2 unbounded numbers, as in TMB. They fill a
    /// matrix L by rows under its unit diagonal; with each row scaled to length 1, the correlation is L L'.
    #[track_caller]
    pub fn unstructured(numbers: &[N]) -> Self {
        let size = (2 * numbers.len()).isqrt() + 1;
        assert_eq!(numbers.len(), size * (size - 1) / 2, "n elements take n (n - 1) / 2 numbers");
        let root = Array::from_fn([size; 2], |[i, j]| {
            if j < i { numbers[i * (i - 1) / 2 + j] } else { N::from(f64::from(i == j)) }
        });
        let lengths = Vec::from_iter(
            (0..size).map(|i| sum(root.row(i).iter().map(|own| own.square())).sqrt().inverse()),
        );
        Gaussian::from_covariance(&root.times(&root.transpose())).scaled_by(&lengths)
    }

    /// With every element multiplied by a standard deviation.
    pub fn scaled(self, sd: N) -> Self {
        let (factor, log_determinant) =
            (sd.square().inverse(), self.log_determinant - sd.ln() * (2 * self.pattern.size) as f64);
        Gaussian {
            precision: self.precision.iter().map(|&entry| entry * factor).collect(),
            log_determinant,
            ..self
        }
    }

    /// With each element multiplied by a standard deviation of its own.
    #[track_caller]
    pub fn scaled_by(self, sds: &[N]) -> Self {
        assert_eq!(sds.len(), self.pattern.size, "there must be a standard deviation for each element");
        let precision = self
            .pattern
            .entries
            .iter()
            .zip(&self.precision)
            .map(|(&[i, j], &entry)| entry / (sds[i as usize] * sds[j as usize]))
            .collect();
        Gaussian {
            precision,
            log_determinant: self.log_determinant - sum(sds.iter().map(|sd| sd.ln())) * 2.0,
            ..self
        }
    }

    /// The distribution of an array that has this one along its first axis and `inner` along the rest. Its
    /// covariance is the Kronecker product of theirs.
    pub fn separable(&self, inner: &Gaussian<N>) -> Self {
        let (width, mut entries) = (inner.pattern.size as u32, Vec::new());
        for (&[i, j], &outer) in self.pattern.entries.iter().zip(&self.precision) {
            for (&[k, l], &own) in inner.pattern.entries.iter().zip(&inner.precision) {
                let value = outer * own;
                entries.push(([i * width + k, j * width + l], value));
                entries.extend((i != j && k != l).then_some(([i * width + l, j * width + k], value)));
            }
        }
        let log_determinant =
            self.log_determinant * f64::from(width) + inner.log_determinant * self.pattern.size as f64;
        Gaussian::of(self.pattern.size * inner.pattern.size, entries, log_determinant)
    }

    pub(super) fn parameters(&self) -> impl Iterator<Item = N> {
        self.precision.iter().copied().chain([self.log_determinant])
    }

    /// The log density at random effects, marked observations or plain numbers. Subtract any mean from them first.
    #[track_caller]
    pub fn ln_density<X: Into<N> + Copy>(&self, x: &[X]) -> N {
        assert_eq!(x.len(), self.pattern.size, "there must be a value for each element");
        Statement::Gaussian(self.pattern.clone())
            .ln_density(&Vec::from_iter(x.iter().map(|&x| x.into()).chain(self.parameters())))
    }
}
