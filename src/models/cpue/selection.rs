//! Forward selection of terms by AIC.

use super::regression::{Regression, Response};
use super::terms::{Term, Variable};
use rayon::prelude::*;

/// One model that was tried.
pub(crate) struct Attempt {
    pub step: usize,
    pub term: String,
    /// The count of parameters, the log-likelihood and the AIC; or why it could not be fitted.
    pub result: Result<(f64, f64, f64), String>,
    pub added: bool,
}

/// AICs that are closer than this are the same, but for the error of their fits.
const SAME_AIC: f64 = 1e-4;

/// The terms that selection may add, and by how much each must lower the AIC.
pub(crate) struct Candidates {
    pub terms: Vec<Term>,
    /// As a share of the AIC.
    pub threshold: f64,
    /// In units of the AIC.
    pub aic_drop: f64,
}

/// Adds the best candidate while it lowers the AIC by enough. Random terms are tried first, and an
/// interaction only after those of its parts that are candidates. A tie goes to the first by name.
pub(crate) fn forward(
    variables: &[Variable],
    start: &[Term],
    Candidates { terms: candidates, threshold, aic_drop }: &Candidates,
    response: &Response,
) -> Result<(Vec<Term>, Vec<Attempt>), String> {
    let fit = |terms: &[Term]| {
        let fit = Regression::new(variables, terms, response.clone(), false)?;
        fit.converged
            .then(|| (fit.parameters(), fit.log_likelihood, fit.aic()))
            .ok_or("it did not converge".to_string())
    };
    let (mut terms, first) = (start.to_vec(), fit(start)?);
    let (mut aic, mut path) =
        (first.2, vec![Attempt { step: 0, term: "the formula".into(), result: Ok(first), added: true }]);
    for is_random in [true, false] {
        loop {
            let is_left = |term: &Term| candidates.contains(term) && !terms.contains(term);
            let is_open = |term: &&Term| {
                term.is_random == is_random
                    && is_left(term)
                    && !term.margins().any(|margin| !is_random && is_left(&margin))
            };
            let open: Vec<&Term> = candidates.iter().filter(is_open).collect();
            let results: Vec<_> = open
                .par_iter()
                .map(|&term| fit(&[&terms[..], std::slice::from_ref(term)].concat()))
                .collect();
            let scores =
                results.iter().enumerate().filter_map(|(k, result)| Some((k, result.as_ref().ok()?.2)));
            let least = scores.clone().fold(f64::INFINITY, |least, (_, score)| least.min(score));
            let best = scores
                .filter(|&(_, score)| score < least + SAME_AIC)
                .min_by_key(|&(k, _)| open[k].sorted_names(variables))
                .filter(|&(_, score)| aic - score > (threshold * aic.abs()).max(*aic_drop).max(SAME_AIC));
            let step = path[path.len() - 1].step + 1;
            let attempt = |(k, result)| Attempt {
                step,
                term: Term::name(open[k], variables),
                result,
                added: best.is_some_and(|best| best.0 == k),
            };
            path.extend(results.into_iter().enumerate().map(attempt));
            let Some((k, score)) = best else { break };
            terms.push(open[k].clone());
            aic = score;
        }
    }
    Ok((terms, path))
}
