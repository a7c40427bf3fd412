//! Where a prior or a bound, rather than the data, decides a posterior.

use crate::engine::statistics::quantiles;
use crate::engine::{Distribution, Draws, Parameter, Parameters, mean};

/// The ends of the range that a parameter's meaning gives it, such as 0 for a variance.
pub(crate) type NaturalRange = fn(&Parameter) -> [f64; 2];

/// A posterior that a bound cuts off.
pub(crate) struct Pressed {
    pub name: String,
    pub is_upper: bool,
    pub bound: f64,
}

/// The natural range as far as a name and bounds show it. A logarithm has no ends, bounds of about
/// [0, 1] are a share's and [-1, 1] a correlation's, and anything else may be a size.
pub(crate) fn apparent_range(parameter: &Parameter) -> [f64; 2] {
    let mut words = parameter.name.split(|c: char| !c.is_alphabetic());
    let is_about = |[lower, upper]: &[f64; 2]| {
        (parameter.lower - lower).abs().max((parameter.upper - upper).abs()) < 2e-3
    };
    if words.any(|word| ["log", "ln", "logit"].contains(&word)) {
        return [f64::NEG_INFINITY, f64::INFINITY];
    }
    [[0.0, 1.0], [-1.0, 1.0]].into_iter().find(is_about).unwrap_or([0.0, f64::INFINITY])
}

/// Every estimated value whose posterior lies against a bound that is not its natural end.
pub(crate) fn against_bounds(parameters: &Parameters, draws: &Draws, natural: NaturalRange) -> Vec<Pressed> {
    let mut pressed = Vec::new();
    for (parameter, cells) in parameters.iter().filter(|(parameter, _)| parameter.is_estimated()) {
        let sides = [parameter.lower, parameter.upper].into_iter().zip(natural(parameter)).zip([false, true]);
        for ((bound, end), is_upper) in sides.filter(|((bound, _), _)| bound.is_finite()) {
            let cut = cells.clone().filter(|&cell| is_against(parameter, &draws.cells[cell], bound, end));
            pressed.extend(cut.map(|cell| Pressed { name: parameters.cell_name(cell), is_upper, bound }));
        }
    }
    pressed
}

/// Whether the density at a bound is high, the data made it so, and there is room between the bound
/// and the natural `end`.
fn is_against(parameter: &Parameter, sample: &[f64], bound: f64, end: f64) -> bool {
    let mut distances: Vec<f64> = sample.iter().map(|x| (x - bound).abs()).collect();
    let [nearest, fifth, lower_quartile, median, upper_quartile] =
        quantiles(&mut distances, [0.025, 0.2, 0.25, 0.5, 0.75]);
    // For a normal posterior, this holds once the bound cuts off about an eighth.
    let is_dense = 0.025 / nearest > 0.55 * 0.5 / (upper_quartile - lower_quartile);
    let bounds = [parameter.lower, parameter.upper];
    let prior_share = match parameter.prior {
        Some(prior) if bound == parameter.lower => prior.cdf_within(bound + fifth, bounds),
        Some(prior) => 1.0 - prior.cdf_within(bound - fifth, bounds),
        None => fifth / (parameter.upper - parameter.lower),
    };
    let is_informed = 0.2 > 1.5 * prior_share;
    let is_near = |end: f64| (bound - end).abs() < 0.25 * median;
    // A gamma, lognormal or beta prior itself says where the range ends.
    let support = parameter.prior.filter(|prior| !matches!(prior, Distribution::Uniform { .. }));
    let mut ends = support.into_iter().flat_map(Distribution::support).chain([end]);
    is_dense && is_informed && !ends.any(is_near)
}

/// The scalars whose posterior lies in the outer 0.5% of the prior, where the prior pulls. A vague
/// prior has most of its mass far from any posterior, but is nearly level there.
pub(crate) fn conflicts(parameters: &Parameters, draws: &Draws) -> Vec<String> {
    let scalars =
        parameters.iter().filter(|(parameter, _)| parameter.is_estimated() && parameter.labels.is_empty());
    let in_conflict = scalars.filter(|(parameter, cells)| {
        let Some(prior) = parameter.prior else { return false };
        let some = draws.cells[cells.start].iter().copied().step_by(draws.len().div_ceil(2000));
        let (mut some, bounds) = (some.collect::<Vec<_>>(), [parameter.lower, parameter.upper]);
        let place = mean(&some.iter().map(|&x| prior.cdf_within(x, bounds)).collect::<Vec<_>>());
        !(0.005..0.995).contains(&place) && prior.fall_from_peak(quantiles(&mut some, [0.5])[0], bounds) > 1.0
    });
    in_conflict.map(|(parameter, _)| parameter.name.clone()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::posterior::Paths;
    use crate::engine::random::{self, Purpose};

    /// Whether a posterior is said to lie against a bound, and to conflict with its prior.
    fn judged(
        name: &str,
        prior: Option<Distribution>,
        bounds: [f64; 2],
        posterior: Distribution,
    ) -> [bool; 2] {
        let (mut parameters, [lower, upper]) = (Parameters::default(), bounds);
        parameters.add(Parameter { prior, lower, upper, ..Parameter::scalar(name, 0.0) });
        let stream = &mut random::stream(1, Purpose::Prior, 0);
        let cells = vec![(0..2000).map(|_| posterior.draw(bounds, stream)).collect()];
        let draws = Draws {
            chains: 1,
            cells,
            divergent: vec![false; 2000],
            gradients: 0,
            deepest: 0,
            paths: Paths::default(),
        };
        [
            !against_bounds(&parameters, &draws, apparent_range).is_empty(),
            !conflicts(&parameters, &draws).is_empty(),
        ]
    }

    fn normal(mean: f64, sd: f64) -> Distribution {
        Distribution::Normal { mean, sd }
    }

    #[test]
    fn a_bound_is_named_only_if_the_data_press_on_it_and_it_could_move() {
        let (far, level) = (f64::INFINITY, Distribution::Uniform { lower: 2.0, upper: 9.0 });
        let cases = [
            ("beyond", None, [-20.0, 5.0], normal(6.0, 0.5), true),
            ("at", None, [3.0, far], normal(3.0, 1.0), true),
            ("tiny", None, [1e-5, 1e5], normal(8e-6, 2e-6), true),
            ("log_q", None, [0.0, 5.0], normal(-0.5, 0.5), true),
            ("truncated", Some(normal(5.0, 4.0)), [1.0, 8.0], normal(8.5, 1.0), true),
            ("clear", None, [-20.0, 5.0], normal(3.5, 0.5), false),
            ("uninformed", Some(level), [2.0, 9.0], level, false),
            ("uninformed", Some(normal(10.0, 2.0)), [1.0, 8.0], normal(10.0, 2.0), false),
            ("sd", None, [0.0, 5.0], normal(0.0, 0.1), false),
            ("sd", None, [0.001, 5.0], normal(0.0, 0.1), false),
            ("share", None, [0.0, 1.0], normal(1.0, 0.1), false),
            ("correlation", None, [-0.9999, 0.9999], normal(-1.0, 0.1), false),
        ];
        for (name, prior, bounds, posterior, is_named) in cases {
            assert_eq!(judged(name, prior, bounds, posterior), [is_named, false], "{name} in {bounds:?}");
        }
    }

    #[test]
    fn a_prior_conflicts_only_where_it_pulls() {
        let gamma = |shape: f64, rate: f64| Distribution::Gamma { shape, rate };
        let cases = [
            (gamma(0.001, 0.001), 40.0, false),
            (gamma(0.001, 0.001), 5000.0, true),
            (gamma(1.0, 0.001), 1.0, false),
            (gamma(4.0, 0.01), 40.0, true),
            (normal(0.0, 1000.0), 1.0, false),
            (normal(0.0, 1.0), 3.5, true),
            (Distribution::Lognormal { median: 1.0, log_sd: 0.5 }, 0.2, true),
            (Distribution::Beta { alpha: 1.0, beta: 1.0 }, 0.001, false),
        ];
        for (prior, centre, conflicts) in cases {
            let judged = judged("x", Some(prior), [0.0, f64::INFINITY], normal(centre, 0.05 * centre));
            assert_eq!(judged, [false, conflicts], "{prior:?} at {centre}");
        }
    }
}
