//! The verdict on chains: whether they mixed well enough for the shape of their posterior.

use super::convergence::{Summariser, Summary};
use crate::ad::Array;
use crate::engine::{Draws, Parameter, Parameters, share};
use rayon::prelude::*;

const CONVERGED_UNDER: f64 = 1.05;
pub(crate) const WELL_MIXED_UNDER: f64 = 1.01;
pub(crate) const ENOUGH_ESS: f64 = 400.0;

/// The worst value of a diagnostic, and the quantity that has it.
pub(crate) struct Worst {
    pub name: String,
    pub value: f64,
}

/// A tail of a scalar in which the posterior narrows, and which the chains may not have explored.
pub(crate) struct Funnel {
    pub name: String,
    pub is_upper: bool,
    /// The share of the draws in that tail whose iteration split a step.
    pub split: f64,
}

pub(crate) struct Mixing {
    /// Over the scalars and every element of the vectors.
    pub rhat: Worst,
    pub bulk_ess: Worst,
    /// Over the scalars.
    pub tail_ess: Worst,
    /// The share of the draws that diverged.
    pub divergent: f64,
    /// The share of the iterations in which a step was split.
    pub split: f64,
    /// The least E-BFMI of any chain.
    pub bfmi: f64,
    pub funnels: Vec<Funnel>,
}

impl Mixing {
    /// `scalars` has the summary of each reported quantity and scalar unknown.
    pub(crate) fn new(
        parameters: &Parameters,
        draws: &Draws,
        summariser: &Summariser,
        scalars: &[(&str, &Summary)],
    ) -> Mixing {
        let is_element = |&(cell, _): &(usize, &Array<f64>)| {
            let owner = parameters.owner(cell).0;
            owner.is_estimated() && !owner.labels.is_empty()
        };
        let elements = draws.cells.par_iter().enumerate().filter(is_element);
        let mut all: Vec<(String, (f64, f64))> =
            elements.map(|(cell, sample)| (parameters.cell_name(cell), summariser.mixing(sample))).collect();
        all.extend(scalars.iter().map(|&(name, summary)| (name.into(), (summary.rhat, summary.ess_bulk))));
        all.retain(|(_, (rhat, ess))| !rhat.is_nan() && !ess.is_nan());
        let rhats = all.iter().map(|(name, (rhat, _))| (name.as_str(), *rhat));
        let bulk = all.iter().map(|(name, (_, ess))| (name.as_str(), *ess));
        let tails = scalars.iter().map(|&(name, summary)| (name, summary.ess_tail));
        let order = |a: &(&str, f64), b: &(&str, f64)| a.1.total_cmp(&b.1);
        // Unknowns that never moved have no R-hat, and have not converged.
        let worst = |found: Option<(&str, f64)>, otherwise: f64| {
            let (name, value) = found.unwrap_or(("every unknown", otherwise));
            Worst { name: name.into(), value }
        };
        Mixing {
            rhat: worst(rhats.max_by(order), f64::INFINITY),
            bulk_ess: worst(bulk.min_by(order), 0.0),
            tail_ess: worst(tails.filter(|tail| !tail.1.is_nan()).min_by(order), f64::NAN),
            divergent: share(&draws.divergent, |&divergent| divergent),
            split: draws.paths.split as f64 / draws.paths.iterations as f64,
            bfmi: draws.paths.bfmi.iter().copied().fold(f64::NAN, f64::min),
            funnels: parameters
                .iter()
                .filter(|(own, _)| own.is_estimated())
                .filter_map(|(own, cells)| {
                    let (_, summary) = scalars.iter().find(|(name, _)| *name == own.name)?;
                    funnel(own, &draws.cells[cells.start], &draws.paths.was_split, summary)
                })
                .collect(),
        }
    }

    pub(crate) fn have_converged(&self) -> bool {
        self.rhat.value < CONVERGED_UNDER && self.funnels.is_empty()
    }
}

/// Chains that keep out of a funnel's neck agree with each other, so R-hat passes them. A step that is
/// split would have diverged without splitting, so splits that gather in one tail show the neck. It is
/// cleared by quick mixing, by very many effective draws, or by a prior that leaves next to nothing in it.
fn funnel(parameter: &Parameter, sample: &[f64], was_split: &[bool], summary: &Summary) -> Option<Funnel> {
    let (count, ess) = (sample.len(), summary.ess_bulk.min(summary.ess_tail));
    if was_split.len() != count || count < 200 || summary.ess_bulk > 0.25 * count as f64 || ess > 1500.0 {
        return None;
    }
    let mut order: Vec<usize> = (0..count).collect();
    order.sort_by(|&a, &b| sample[a].total_cmp(&sample[b]));
    let split_in = |draws: &[usize]| share(draws, |&draw| was_split[draw]);
    let ends = (count / 50).max(20);
    // A tail that the chains hardly enter and leave has too few draws to show its splits.
    let is_stuck = summary.ess_tail < (count as f64 / 40.0).min(100.0);
    let stuck_end = is_stuck.then(|| split_in(&order[count - ends..]) > split_in(&order[..ends]));
    [true, false].into_iter().find_map(|is_upper| {
        order.reverse();
        let split = split_in(&order[..ends]);
        let is_neck = split > split_in(&order[count / 4..3 * count / 4]) + 0.3;
        // If the likelihood is level in the outer tenth, the posterior there has the prior's shape.
        let [outermost, tenth] =
            [0, count / 10].map(|k| prior_mass_beyond(parameter, sample[order[k]], is_upper));
        let is_explored = 0.1 * outermost < 0.005 * (tenth - outermost);
        (stuck_end == Some(is_upper) || (is_neck && !is_explored)).then(|| Funnel {
            name: parameter.name.clone(),
            is_upper,
            split,
        })
    })
}

/// Up to a constant factor. Without a prior it is the distance to the bound, which may be infinite.
fn prior_mass_beyond(parameter: &Parameter, x: f64, is_upper: bool) -> f64 {
    match parameter.prior.map(|prior| prior.cdf_within(x, [parameter.lower, parameter.upper])) {
        Some(below) if is_upper => 1.0 - below,
        Some(below) => below,
        None if is_upper => parameter.upper - x,
        None => x - parameter.lower,
    }
}
