//! Surplus production, as Pella and Tomlinson wrote it: r P (1 - P^M) / M, with M = m - 1. Fox's model is M = 0.

use crate::ad::{Array, Real};

/// Whether a formula that divides by x gives way to its series.
#[inline(always)]
pub(super) fn is_near_zero<T: Real>(x: T) -> bool {
    x.square() < T::from(1e-6)
}

/// (exp(x) - 1) / x and its slope, for x near 0.
#[inline(always)]
pub(super) fn exprel_series<T: Real>(x: T) -> [T; 2] {
    [
        (((x * (1.0 / 120.0) + 1.0 / 24.0) * x + 1.0 / 6.0) * x + 0.5) * x + 1.0,
        ((x * (1.0 / 30.0) + 0.125) * x + 1.0 / 3.0) * x + 0.5,
    ]
}

/// (exp(x) - 1) / x and its slope.
fn exprel<T: Real>(x: T) -> [T; 2] {
    if is_near_zero(x) {
        return exprel_series(x);
    }
    let value = x.exp_m1() / x;
    [value, value + value.complement() / x]
}

/// B_MSY / K = m^(-1/M), which is exp(-1 / exprel(ln m)).
pub(super) fn p_msy<T: Real>(shape: T) -> T {
    (-exprel(shape.ln_1p())[0].inverse()).exp()
}

/// The M of a B_MSY / K, by Newton's method on ln exprel(ln m), which is convex.
pub(super) fn shape_of<T: Real>(p_msy: T) -> T {
    let target = -(-p_msy.ln()).ln();
    let step = |log_m: T, _| {
        let [value, slope] = exprel(log_m);
        log_m - (value.ln() - target) * value / slope
    };
    (0..7).fold(target * 2.0, step).exp_m1()
}

/// (1 - P^M) / M, from ln P and the `power` P^M.
#[inline(always)]
pub(super) fn room<T: Real>(log_p: T, power: T, shape: T, is_fox: bool) -> T {
    if is_fox { -log_p * exprel_series(log_p * shape)[0] } else { power.complement() * shape.inverse() }
}

/// The hockey stick's share of production, min(1, P / hinge).
#[inline(always)]
pub(super) fn stick<T: Real>(p: T, hinge: f64) -> T {
    if hinge > 0.0 { (p * (1.0 / hinge)).min(T::from(1.0)) } else { T::from(1.0) }
}

/// max(P + r P room stick - C/K, floor).
#[inline(always)]
pub(super) fn expected<T: Real>([p, r, room, removed]: [T; 4], hinge: f64, floor: f64) -> T {
    (p * (room * r * stick(p, hinge) + 1.0) - removed).max(T::from(floor))
}

/// Arrays over draws or years. An array of one serves them all.
#[derive(Clone)]
pub(crate) struct Growth<N = f64> {
    /// Pella and Tomlinson's r.
    pub r: Array<N>,
    /// M.
    pub shape: Array<N>,
    /// The depletion under which production shrinks in proportion; 0 for none.
    pub hinge: f64,
}

impl<N: Real> Growth<N> {
    /// Next year's expected P in each draw, from P and C/K.
    pub(super) fn next(&self, p: &Array<N>, removed: &[N], floor: &[f64]) -> Array<N> {
        let log_p = p.ln();
        let power = (&log_p * &self.shape).exp();
        let all: [&[N]; 6] = [p, &log_p, &power, &self.r, &self.shape, removed];
        let of_draw = |draw: usize| {
            let [p, log_p, power, r, shape, removed] = all.map(|array| array[draw.min(array.len() - 1)]);
            let room = room(log_p, power, shape, is_near_zero(shape));
            expected([p, r, room, removed], self.hinge, floor[draw.min(floor.len() - 1)])
        };
        (0..all.iter().fold(floor.len(), |draws, array| array.len().max(draws))).map(of_draw).collect()
    }

    pub(crate) fn p_msy(&self) -> Array<N> {
        self.shape.iter().copied().map(p_msy).collect()
    }

    /// r / m.
    pub(crate) fn h_msy(&self) -> Array<N> {
        below_one(&(&self.r / (&self.shape + N::from(1.0))))
    }
}

/// The cap on harvest rates, which keeps F = -ln(1 - H) finite.
pub(crate) const HIGHEST_RATE: f64 = 0.999;

/// Caps harvest rates. The NaN of a year without a catch stays NaN.
pub(super) fn below_one<N: Real>(rates: &Array<N>) -> Array<N> {
    rates
        .iter()
        .map(|&rate| if rate > N::from(HIGHEST_RATE) { N::from(HIGHEST_RATE) } else { rate })
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shape_follows_from_its_peak_on_both_sides_of_fox() {
        for m in [0.02f64, 0.5, 0.9995, 1.0, 1.0005, 1.188, 2.0, 30.0] {
            let peak = if m == 1.0 { (-1.0f64).exp() } else { m.powf(-1.0 / (m - 1.0)) };
            assert!((p_msy(m - 1.0) - peak).abs() < 1e-12, "{m}");
            assert!(((shape_of(peak) + 1.0) / m - 1.0).abs() < 1e-10, "{m}");
        }
    }

    #[test]
    fn production_is_the_textbook_curve_with_its_hockey_stick() {
        for (m, p, hinge) in [(0.6f64, 0.3f64, 0.0), (1.0009, 0.01, 0.0), (2.0, 0.1, 0.25), (2.0, 0.5, 0.25)]
        {
            let growth = Growth { r: Array(vec![0.4]), shape: Array(vec![m - 1.0]), hinge };
            let surplus = 0.4 / (m - 1.0) * p * (1.0 - p.powf(m - 1.0)) * (p / hinge).min(1.0);
            assert!(
                (growth.next(&Array(vec![p]), &[0.005], &[1e-4])[0] - (p + surplus - 0.005)).abs() < 1e-12
            );
        }
    }
}
