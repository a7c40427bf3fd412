//! The distributions of counts or proportions in bins.

use super::Gaussian;
use super::statement::Statement;
use crate::ad::Real;

/// The distribution of counts or proportions in some bins.
///
/// ```
/// let density = otolith::Composition::dirichlet(&[2.0f64, 5.0]).ln_density(&[0.3, 0.7]);
/// assert!((density - 0.770524802).abs() < 1e-8);
/// ```
#[derive(Clone)]
pub struct Composition<N> {
    statement: Statement,
    bins: usize,
    parameters: Vec<N>,
}

impl<N: Real> Composition<N> {
    fn of(statement: Statement, parameters: &[N]) -> Self {
        Composition { statement, bins: parameters.len(), parameters: parameters.into() }
    }

    /// The multinomial, of counts. The probabilities sum to 1.
    pub fn multinomial(probabilities: &[N]) -> Self {
        Composition::of(Statement::Multinomial, probabilities)
    }

    /// The Dirichlet-multinomial, of counts. The smaller the sum of the concentrations, the greater the spread.
    pub fn dirichlet_multinomial(concentrations: &[N]) -> Self {
        Composition::of(Statement::DirichletMultinomial, concentrations)
    }

    /// The Dirichlet, of proportions above zero.
    pub fn dirichlet(concentrations: &[N]) -> Self {
        Composition::of(Statement::Dirichlet, concentrations)
    }

    /// The logistic-normal, of proportions above zero. Their log ratios to the last bin are those of the
    /// `expected` proportions plus these `errors`, which so have one element fewer.
    #[track_caller]
    pub fn logistic_normal(expected: &[N], errors: &Gaussian<N>) -> Self {
        assert_eq!(expected.len(), errors.pattern.size + 1, "the errors are of all bins but the last");
        let means =
            expected[..errors.pattern.size].iter().map(|&own| (own / expected[errors.pattern.size]).ln());
        let parameters = means.chain(errors.parameters()).collect();
        Composition {
            statement: Statement::LogisticNormal(errors.pattern.clone()),
            bins: expected.len(),
            parameters,
        }
    }

    /// The log density at plain numbers or marked observations.
    #[track_caller]
    pub fn ln_density(&self, x: &[impl Into<N> + Copy]) -> N {
        assert_eq!(x.len(), self.bins, "there must be a value for each bin");
        self.statement
            .ln_density(&Vec::from_iter(x.iter().map(|&x| x.into()).chain(self.parameters.iter().copied())))
    }
}
