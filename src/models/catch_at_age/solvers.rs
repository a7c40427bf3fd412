//! Solves for the F of each benchmark over plain numbers, and differentiates it through the equation that it solves.

use super::fishery::Fishery;
use crate::ad::{Dual64, HyperDual64, Jet, Real};
use crate::engine::roots::{self, tangent};

/// The F of the greatest equilibrium landings, where their slope is zero; or else the end of the
/// range at which they are greatest.
pub(super) fn f_msy<N: Real>(fishery: &Fishery<N>, max_f: f64) -> Result<N, f64> {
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
pub(super) fn f_at_spr<N: Real>(fishery: &Fishery<N>, target: N, max_f: f64) -> Result<N, f64> {
    let sloped = fishery.convert(|x| Dual64::from(x.value()));
    // Fleets whose F is steady may take the stock past the target alone.
    if fishery.steady.is_some() && sloped.spr(0.0.into()).re <= target.value() {
        return Err(0.0);
    }
    // 1 / SPR is close to linear in F.
    let root = roots::newton(|f| Real::inverse(sloped.spr(f)) - 1.0 / target.value(), max_f).ok_or(max_f)?;
    Ok(roots::implicit(root, fishery.spr(N::from(root)) - target, sloped.spr(Dual64::new(root, 1.0)).eps))
}
