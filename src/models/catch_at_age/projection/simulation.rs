//! Reference points by simulation: many futures are fished at each F until they have forgotten their start.

use super::ensemble::{Ensemble, Member};
use super::{Harvest, Outlook, Plan};
use crate::engine::{Sorted, mean, share};
use crate::models::catch_at_age::Span;

/// The second half of the years, at one F.
pub(crate) struct Level {
    pub f: f64,
    pub mean_landings: f64,
    /// The 5%, 50% and 95% points.
    pub landings: [f64; 3],
    pub ssb: [f64; 3],
    /// The share of years with SSB under the limit.
    pub risk: f64,
}

pub(crate) struct Simulated {
    pub levels: Vec<Level>,
    /// None if the yield still rises at the highest F.
    pub f_of_most_yield: Option<f64>,
    /// The highest F within the accepted risk; none if every F is, or no F.
    pub f_at_risk: Option<f64>,
}

/// F runs to three times the base fit's limit. Selectivity stays as it is now, and does not walk on.
pub(crate) fn simulate(base: &Outlook, fits: &[&Outlook], plan: &Plan, seed: u64) -> Option<Simulated> {
    const STEPS: u32 = 30;
    let own = plan.simulation?;
    let (years, recruits) = (
        Span { last: plan.years.at(own.years - 1), ..plan.years },
        vec![plan.recruits.last()?.clone(); own.years],
    );
    let plan = &Plan { years, recruits, replicates: own.replicates, ..plan.clone() };
    let fits = Vec::from_iter(
        fits.iter().take(own.replicates).map(|&fit| Outlook { walks: Vec::new(), ..fit.clone() }),
    );
    let (members, step) = (
        Member::drawn(&Vec::from_iter(&fits), plan, seed),
        (3.0 * base.f_limit).min(plan.max_f) / f64::from(STEPS),
    );
    let level = |k: u32| {
        let (f, mut ensemble) = (step * f64::from(k), Ensemble::new(plan, &members));
        let later = (0..own.years)
            .flat_map(|_| ensemble.advance(Harvest::F(f, None)))
            .skip(own.years / 2 * own.replicates);
        let rows = Vec::from_iter(later.map(|year| {
            (
                year.outcome.landings,
                year.outcome.ssb,
                year.outcome.ssb < own.limit_ssb.unwrap_or(year.outlook.msst),
            )
        }));
        let [landings, ssb] =
            [Sorted::new(rows.iter().map(|row| row.0)), Sorted::new(rows.iter().map(|row| row.1))];
        let points = |own: &Sorted| [0.05, 0.5, 0.95].map(|probability| own.quantile(probability));
        Level {
            f,
            mean_landings: mean(landings.values()),
            landings: points(&landings),
            ssb: points(&ssb),
            risk: share(&rows, |row| row.2),
        }
    };
    let levels = Vec::from_iter((0..=STEPS).map(level));
    let best =
        (0..levels.len()).max_by(|&a, &b| levels[a].mean_landings.total_cmp(&levels[b].mean_landings))?;
    // The top of the parabola through the best level and its neighbours.
    let f_of_most_yield = levels.get(best.wrapping_sub(1)..best + 2).map(|three| {
        let [below, at, above] = [0, 1, 2].map(|k| three[k].mean_landings);
        three[1].f + 0.5 * step * (below - above) / (below - 2.0 * at + above)
    });
    let crossing =
        levels.windows(2).find(|pair| pair[1].risk > own.risk).filter(|pair| pair[0].risk <= own.risk);
    let f_at_risk =
        crossing.map(|pair| pair[0].f + step * (own.risk - pair[0].risk) / (pair[1].risk - pair[0].risk));
    Some(Simulated { levels, f_of_most_yield, f_at_risk })
}
