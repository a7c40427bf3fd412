//! Where fishing at the limit leads in the long run, to set beside the reference SSB.

use super::harvest::Mix;
use super::{Outlook, Plan};
use crate::ad::Real;
use crate::engine::mean;
use crate::models::catch_at_age::recruitment::StockRecruit;

/// One fit's limit for the plan's mix of fleets, and the SSB that it leads to with the plan's recruits.
pub(crate) struct LongRun {
    /// The F limit for the current mix of fleets, and for the plan's.
    pub f_limit: [f64; 2],
    pub ssb_reference: f64,
    /// Without chance.
    pub deterministic: f64,
    /// With recruits at the mean of those that replicates draw.
    pub stochastic: f64,
    /// Whether replicates of one fit differ in their recruits by chance.
    pub recruits_vary: bool,
}

impl LongRun {
    pub(crate) fn of(fit: &Outlook, plan: &Plan) -> LongRun {
        let projected = fit.for_plan(plan);
        let mix = Mix::in_equilibrium(&projected, plan, plan.benchmarks.proxy).0;
        let recruits = plan.mean_recruits_of().map(|years| mean(&fit.recruits[years]));
        let ssb = |bias_correction: f64| {
            let mut fishery = mix.fishery.clone();
            fishery.biology.stock_recruit = StockRecruit { bias_correction, ..fishery.biology.stock_recruit };
            let (season, numbers) = fishery.equilibrium(projected.f_limit, recruits);
            fishery.ssb(&season, &numbers).max(0.0)
        };
        let (b, innovations) = (fit.biology.stock_recruit.bias_correction, fit.innovations(plan));
        // r = sum rho^k e(k) of independent innovations, so E exp(r) is the product of E exp(rho^k e).
        let lags = std::iter::successors(Some(1.0), |weight| Some(weight * fit.autocorrelation));
        let factors = lags.take_while(|weight: &f64| weight.abs() > 1e-6).take(1000).map(|weight| {
            mean(&innovations.iter().map(|innovation| Real::exp(weight * innovation)).collect::<Vec<_>>())
        });
        LongRun {
            f_limit: [fit.f_limit, projected.f_limit],
            ssb_reference: projected.ssb_reference,
            deterministic: ssb(b),
            stochastic: ssb(if innovations.is_empty() { b } else { factors.product() }),
            recruits_vary: innovations.iter().any(|&innovation| innovation != 0.0),
        }
    }
}
