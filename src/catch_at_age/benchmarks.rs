//! Reference points and status. Each F is solved over plain numbers, and then differentiated
//! through the equation that it solves.

use super::curves::CurveId;
use super::fishery::{Biology, CurrentFleet, Fishery, Outcome};
use super::population::{Population, geometric_mean};
use crate::ad::{Array, Jet, Real};
use crate::engine::roots::{self, tangent};
use num_dual::{Dual64, HyperDual64};
use std::ops::Range;

#[derive(Clone)]
pub(crate) struct BenchmarkRules {
    /// How many last years make "current".
    pub current_years: usize,
    /// The end of the range of F that is searched.
    pub max_f: f64,
    pub spr_targets: Vec<f64>,
    /// The SPR target that sets the limit, by its place in the list; otherwise MSY does.
    pub proxy: Option<usize>,
    pub proxy_recruits: ProxyRecruits,
    /// MSST over the SSB benchmark.
    pub msst: CurveId,
    pub fractions_of_f_msy: Vec<f64>,
    /// The first age of the exploitation rate.
    pub exploitation_age: usize,
}

/// The recruits behind the biomass and yield at an SPR target.
#[derive(Clone)]
pub(crate) enum ProxyRecruits {
    MeanOf(Range<usize>),
    /// b R0.
    Expected,
    /// The stock-recruit curve's equilibrium.
    Curve,
}

/// An F of interest and the equilibrium that it leads to.
#[derive(Clone, Copy)]
pub(crate) struct Reference<N> {
    /// NaN where there is none.
    pub equilibrium: Outcome<N>,
    /// The search found no solution, and F is the top of its range, or NaN.
    pub at_range_end: bool,
}

/// The reference points of one mix of fleets.
pub(crate) struct References<N> {
    pub msy: Reference<N>,
    /// One for each SPR target.
    pub proxies: Vec<Reference<N>>,
    pub limit: Reference<N>,
}

pub(crate) struct Benchmarks<N> {
    pub fleets: Vec<CurrentFleet<N>>,
    pub fishery: Fishery<N>,
    pub references: References<N>,
    pub msst: N,
    pub apical_f: Array<N>,
    pub f_current: N,
}

impl BenchmarkRules {
    /// MSY, or the SPR target at this place in the list. `recruits` are those of the model's years.
    pub(crate) fn reference<N: Real>(
        &self,
        proxy: Option<usize>,
        fishery: &Fishery<N>,
        recruits: &[N],
    ) -> Reference<N> {
        let law = &fishery.biology.law;
        let (solved, recruits) = match (proxy, &self.proxy_recruits) {
            (None, _) => (f_msy(fishery, self.max_f), None),
            (Some(proxy), source) => {
                let recruits = match source {
                    ProxyRecruits::MeanOf(years) => Some(Array::from(&recruits[years.clone()]).mean()),
                    ProxyRecruits::Expected => Some(law.r0 * law.bias_correction),
                    ProxyRecruits::Curve => None,
                };
                (f_at_spr(fishery, self.spr_targets[proxy], self.max_f), recruits)
            }
        };
        let (f, at_range_end) = (solved.unwrap_or_else(N::from), solved.is_err());
        // No F yields anything, or the stock dies out at this one.
        let equilibrium = if f.value() > 0.0 {
            let (season, numbers) = fishery.equilibrium(f, recruits);
            if numbers[0].value() > 0.0 {
                fishery.outcome(&season, &numbers)
            } else {
                Outcome { f, ..Outcome::unknown() }
            }
        } else {
            Outcome::unknown()
        };
        Reference { equilibrium, at_range_end }
    }

    /// Every reference point, each as `solve` gives it.
    pub(crate) fn references<N: Real>(&self, solve: impl Fn(Option<usize>) -> Reference<N>) -> References<N> {
        let msy = solve(None);
        let proxies: Vec<_> = (0..self.spr_targets.len()).map(|proxy| solve(Some(proxy))).collect();
        References { limit: self.proxy.map_or(msy, |proxy| proxies[proxy]), msy, proxies }
    }
}

impl<N: Real> Population<'_, N> {
    /// The mean of a yearly rate over the current years. It is geometric, unless a closure would take that to zero.
    pub(super) fn current_mean(&self, rate: &[N]) -> N {
        let current = Array::from(&rate[self.stock.current_years()]);
        if self.stock.current_closures().is_empty() { current.ln().mean().exp() } else { current.mean() }
    }

    /// The fleets as they fished in the latest open years.
    fn current_fleets(&self) -> Vec<CurrentFleet<N>> {
        let (stock, years) = (self.stock, self.stock.mix_years());
        let (last, take_turns) = (years[years.len() - 1], stock.fleets_take_turns(&years));
        let fleets = stock.fleets.iter().zip(&self.fleet_f).map(|(fleet, f)| {
            let f = years.iter().map(|&year| f[year]);
            CurrentFleet {
                f: match take_turns {
                    false => geometric_mean(f),
                    true => f.flatten().reduce(|total, f| total + f).map(|total| total / years.len() as f64),
                },
                is_discards: fleet.is_discards,
                selectivity: self.curves.at_age(fleet.gear.selectivity[last]),
                weight: self.curves.at_age(fleet.gear.weight_at_age[last]).scale(stock.units.landings.factor),
            }
        });
        fleets.collect()
    }

    pub(crate) fn benchmarks(&self) -> Benchmarks<N> {
        let (stock, rules, fleets) = (self.stock, &self.stock.benchmarks, self.current_fleets());
        let biology = Biology {
            natural_mortality: self.curves.at_age(stock.natural_mortality),
            reproduction: self.curves.at_age(stock.reproduction),
            weight: self.curves.at_age(stock.weight_at_age).scale(stock.units.biomass.factor),
            spawning_time: stock.spawning_time,
            law: self.law,
        };
        let fishery = Fishery::new(biology, &fleets);
        let references = rules.references(|proxy| rules.reference(proxy, &fishery, &self.recruits));
        let apical_f = self.apical_f();
        let f_current = self.current_mean(&apical_f);
        let msst = self.curves.number(rules.msst) * references.limit.equilibrium.ssb;
        Benchmarks { fleets, fishery, references, msst, apical_f, f_current }
    }
}

/// The F of the greatest equilibrium landings, where their slope is zero; or else the end of the
/// range at which they are greatest.
fn f_msy<N: Real>(fishery: &Fishery<N>, max_f: f64) -> Result<N, f64> {
    const SCAN: usize = 16;
    let plain = fishery.convert(Real::value);
    let sloped = plain.convert(Dual64::from);
    let slope = |f: f64| sloped.equilibrium_landings(Dual64::new(f, 1.0)).eps;
    // A scan, finer at low F, picks the highest of several peaks.
    let grid: Vec<f64> = (0..=SCAN).map(|k| max_f * (k as f64 / SCAN as f64).powi(2)).collect();
    let landings: Vec<f64> = grid.iter().map(|&f| plain.equilibrium_landings(f)).collect();
    let best = (0..=SCAN).fold(0, |best, k| if landings[k] > landings[best] { k } else { best });
    let neighbour = if slope(grid[best]) > 0.0 { (best + 1).min(SCAN) } else { best.saturating_sub(1) };
    if neighbour == best {
        return Err(grid[best]);
    }
    let root =
        roots::brent(slope, [grid[best.min(neighbour)], grid[best.max(neighbour)]], 1e-13).ok_or(f64::NAN)?;
    let curvature =
        plain.convert(HyperDual64::from).equilibrium_landings(HyperDual64::new(root, 1.0, 1.0, 0.0)).eps1eps2;
    let residual = fishery.convert(Jet::constant).equilibrium_landings(tangent(N::from(root))).slopes[0];
    Ok(roots::implicit(root, residual, curvature))
}

/// The F at which the spawning potential ratio falls to a target; or else the end of the range.
fn f_at_spr<N: Real>(fishery: &Fishery<N>, target: f64, max_f: f64) -> Result<N, f64> {
    let sloped = fishery.convert(|x| Dual64::from(x.value()));
    // 1 / SPR is close to linear in F.
    let root = roots::newton(|f| Real::inverse(sloped.spr(f)) - 1.0 / target, max_f).ok_or(max_f)?;
    Ok(roots::implicit(root, fishery.spr(N::from(root)), sloped.spr(Dual64::new(root, 1.0)).eps))
}
