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
    pub equilibrium: Outcome<N>,
    /// The search found no solution, and F is an end of its range.
    pub at_range_end: bool,
}

pub(crate) struct Benchmarks<N> {
    pub fleets: Vec<CurrentFleet<N>>,
    pub fishery: Fishery<N>,
    pub msy: Reference<N>,
    /// One for each SPR target.
    pub proxies: Vec<Reference<N>>,
    pub limit: Reference<N>,
    pub msst: N,
    pub apical_f: Array<N>,
    pub f_current: N,
}

impl<N: Real> Population<'_, N> {
    pub(crate) fn benchmarks(&self) -> Benchmarks<N> {
        let (stock, rules) = (self.stock, &self.stock.benchmarks);
        let (last, current) = (stock.years.len() - 1, stock.years.len() - rules.current_years..);
        let fleets = stock.fleets.iter().zip(&self.fleet_f).map(|(fleet, f)| CurrentFleet {
            f: geometric_mean(&f[current.clone()]),
            is_discards: fleet.is_discards,
            selectivity: self.curves.at_age(fleet.gear.selectivity[last]),
            weight: self.curves.at_age(fleet.gear.weight_at_age[last]).scale(stock.units.landings.factor),
        });
        let fleets: Vec<_> = fleets.collect();
        let biology = Biology {
            natural_mortality: self.curves.at_age(stock.natural_mortality),
            reproduction: self.curves.at_age(stock.reproduction),
            weight: self.curves.at_age(stock.weight_at_age).scale(stock.units.biomass.factor),
            spawning_time: stock.spawning_time,
            law: self.law,
        };
        let fishery = Fishery::new(biology, &fleets);
        let reference = |solved: Result<N, f64>, recruits: Option<N>| {
            let (season, numbers) = fishery.equilibrium(solved.unwrap_or_else(N::from), recruits);
            Reference { equilibrium: fishery.outcome(&season, &numbers), at_range_end: solved.is_err() }
        };
        let msy = reference(f_msy(&fishery, rules.max_f), None);
        let recruits = match &rules.proxy_recruits {
            ProxyRecruits::MeanOf(years) => Some(Array::from(&self.recruits[years.clone()]).mean()),
            ProxyRecruits::Expected => Some(self.law.r0 * self.law.bias_correction),
            ProxyRecruits::Curve => None,
        };
        let proxy = |&target: &f64| reference(f_at_spr(&fishery, target, rules.max_f), recruits);
        let proxies: Vec<_> = rules.spr_targets.iter().map(proxy).collect();
        let limit = rules.proxy.map_or(msy, |proxy| proxies[proxy]);
        let apical_f = self.apical_f();
        let f_current = Array::from(&apical_f[current]).ln().mean().exp();
        let msst = self.curves.number(rules.msst) * limit.equilibrium.ssb;
        Benchmarks { fleets, fishery, msy, proxies, limit, msst, apical_f, f_current }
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
