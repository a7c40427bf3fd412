//! Which events were aimed at the target species.

use super::family::Family;
use super::regression::{Regression, Response};
use super::terms::{Term, Variable};
use crate::engine::mean;
use crate::engine::statistics::standard_deviation;

/// Whether a share is at least another. The margin keeps the rounding of a unit of catch from deciding.
pub(crate) fn reaches(share: f64, least: f64) -> bool {
    share >= least * (1.0 - 1e-12)
}

/// The least share of the target in a trip, on a grid of 0.01, that maximises the sum over
/// `amounts` of the share that is kept, and of 1 - CV / (the largest CV).
pub(crate) fn best_share(shares: &[f64], amounts: &[&[f64]]) -> f64 {
    let mut scores = [0.0; 101];
    for amount in amounts {
        let at = |percent: usize| {
            let kept: Vec<f64> = shares
                .iter()
                .zip(*amount)
                .filter(|(share, _)| reaches(**share, percent as f64 / 100.0))
                .map(|(_, &x)| x)
                .collect();
            (kept.iter().sum::<f64>(), standard_deviation(&kept) / mean(&kept))
        };
        let grid: Vec<(f64, f64)> = (0..=100).map(at).collect();
        let largest = grid.iter().fold(0.0, |largest, &(_, cv)| f64::max(largest, cv));
        scores
            .iter_mut()
            .zip(&grid)
            .for_each(|(score, (kept, cv))| *score += kept / grid[0].0 + 1.0 - cv / largest);
    }
    (0..=100).fold(0, |best, percent| if scores[percent] > scores[best] { percent } else { best }) as f64
        / 100.0
}

pub(crate) struct Association {
    /// The species that stayed in the model, with their coefficients.
    pub species: Vec<(String, f64)>,
    pub cut_off: f64,
    pub is_directed: Vec<bool>,
}

/// Stephens and MacCall (2004): regresses the target's presence on that of other species, with
/// backward selection by AIC, and cuts at the probability that misclassifies the fewest events.
pub(crate) fn stephens_maccall(present: &[f64], others: &[Variable]) -> Result<Association, String> {
    let response = Response {
        family: Family::Bernoulli,
        events: (0..present.len()).collect(),
        values: present.to_vec(),
        offsets: vec![0.0; present.len()],
    };
    let fit = |species: &[usize]| {
        let terms = std::iter::once(Vec::new())
            .chain(species.iter().map(|&v| vec![v]))
            .map(|variables| Term { variables, is_random: false });
        Regression::new(others, &terms.collect::<Vec<_>>(), response.clone(), false)
    };
    let mut species: Vec<usize> = (0..others.len()).collect();
    let mut best = fit(&species)?;
    loop {
        let without = |k: usize| Some((k, fit(&[&species[..k], &species[k + 1..]].concat()).ok()?));
        let simpler = (0..species.len()).filter_map(without).min_by(|a, b| a.1.aic().total_cmp(&b.1.aic()));
        let Some((k, simpler)) = simpler.filter(|(_, simpler)| simpler.aic() < best.aic()) else { break };
        species.remove(k);
        best = simpler;
    }
    let mut ranked: Vec<(f64, f64)> = best.fitted().zip(present.iter().copied()).collect();
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    // Going down the ranks, each event with the target mends an error and each without makes one.
    let (mut gain, mut most, mut cut_off) = (0.0, f64::NEG_INFINITY, 1.0);
    for ties in ranked.chunk_by(|a, b| a.0 == b.0) {
        gain += ties.iter().map(|(_, present)| 2.0 * present - 1.0).sum::<f64>();
        if gain > most {
            (most, cut_off) = (gain, ties[0].0);
        }
    }
    let species = best.estimates().skip(1).map(|(name, estimate, _)| (name.into(), estimate)).collect();
    Ok(Association {
        species,
        cut_off,
        is_directed: best.fitted().map(|probability| probability >= cut_off).collect(),
    })
}
