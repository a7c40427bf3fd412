//! The information of a fitted model, and how far its residuals bear out its family's variance.

use super::laplace::{Problem, Spreads};
use super::normal_equations::NormalEquations;

pub(crate) struct Information {
    /// The slope of each event's log density in its linear predictor.
    pub(super) scores: Vec<f64>,
    /// The diagonal of the penalty P.
    pub(super) precisions: Vec<f64>,
    /// H + P. The information H is the expected, as in R. With random terms it is the observed: their modes follow
    /// a few events each, and the expected would overstate what those tell.
    pub(super) equations: NormalEquations,
    /// Each coefficient's effective degrees of freedom: the diagonal of (H + P)^-1 H.
    pub edf: Vec<f64>,
    /// The count of events less all of those.
    pub residual_df: f64,
    /// Pearson's statistic over `residual_df`: the variance seen, over the family's.
    pub variance_ratio: f64,
}

impl Information {
    pub(super) fn new(problem: &Problem, coefficients: &[f64], spreads: &Spreads) -> Option<Information> {
        let at = |(eta, &y): (f64, &f64)| problem.family.score_and_weight(y, eta, spreads.phi);
        let (scores, weights): (Vec<f64>, Vec<f64>) =
            problem.etas(coefficients).into_iter().zip(problem.response).map(at).unzip();
        let precisions = problem.precisions(spreads);
        let equations = match problem.design.random.is_empty() {
            true => NormalEquations::new(problem.design, &weights, &precisions),
            false => problem.curvature(coefficients, precisions.len(), spreads),
        }?;
        let (mut edf, penalised) = (vec![1.0; precisions.len()], problem.design.fixed().start);
        if penalised > 0 {
            let variances = equations.variances(problem.design).0;
            (0..penalised).for_each(|k| edf[k] -= precisions[k] * variances[k]);
        }
        let pearson = scores.iter().zip(&weights).filter(|pair| *pair.1 > 0.0).map(|(s, w)| s * s / w);
        let residual_df = scores.len() as f64 - edf.iter().sum::<f64>();
        let variance_ratio = pearson.sum::<f64>() / residual_df;
        Some(Information { scores, precisions, equations, edf, residual_df, variance_ratio })
    }
}
