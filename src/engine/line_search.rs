//! A step that meets the weak Wolfe conditions, found by backing away from NaN.

/// The objective and its slope along the direction, at a step length.
#[derive(Clone, Copy)]
pub(super) struct Probe {
    pub step: f64,
    pub value: f64,
    pub slope: f64,
}

const DECREASE: f64 = 1e-4;
const CURVATURE: f64 = 0.9;
const PROBES: usize = 40;

/// Differences of the objective below this may be rounding.
pub(super) fn noise(value: f64) -> f64 {
    1e-11 * (1.0 + value.abs())
}

/// Searches steps up to `longest`, from `first`. On success the last probe was the one returned.
/// `start.slope` must be negative.
pub(super) fn search(
    start: Probe,
    first: f64,
    longest: f64,
    mut probe: impl FnMut(f64) -> Probe,
) -> Option<Probe> {
    // Near an optimum the decrease drowns in rounding, and the slope must vouch for it instead
    // (Hager and Zhang 2005, the approximate Wolfe conditions).
    let decreases = |p: Probe| {
        p.value <= start.value + DECREASE * p.step * start.slope - noise(start.value)
            || (p.value <= start.value + noise(start.value) && p.slope <= -CURVATURE * start.slope)
    };
    let (mut short, mut long) = (start, None::<Probe>);
    let mut step = first.min(longest);
    for _ in 0..PROBES {
        let here = probe(step);
        if !decreases(here) {
            long = Some(here);
        } else if here.slope >= CURVATURE * start.slope || step >= longest {
            return Some(here);
        } else {
            short = here;
        }
        step = match long {
            None => (4.0 * step).min(longest),
            Some(long) => {
                let (low, high) = if short.step > 0.0 { (0.2, 0.8) } else { (0.01, 0.6) };
                short.step + (long.step - short.step) * minimum(short, long).clamp(low, high)
            }
        };
    }
    // A kink, or the edge of a NaN: settle for the decrease.
    (short.value < start.value - noise(start.value)).then(|| probe(short.step))
}

/// Where between two probes, as a fraction, the cubic through them is lowest.
fn minimum(a: Probe, b: Probe) -> f64 {
    let width = b.step - a.step;
    let bend = a.slope + b.slope - 3.0 * (b.value - a.value) / width;
    let root = (bend * bend - a.slope * b.slope).sqrt();
    let fraction = match (b.value - a.value).abs() > noise(a.value) {
        true => 1.0 - (b.slope + root - bend) / (b.slope - a.slope + 2.0 * root),
        false => a.slope / (a.slope - b.slope),
    };
    if fraction.is_finite() { fraction } else { 0.25 }
}
