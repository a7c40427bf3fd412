//! Starting values moved at random, to see whether a fit finds the same optimum.

use super::{Parameters, Purpose, random};

/// The model's starts, each estimated one moved by a normal draw. Its standard deviation is
/// `spread` times the range of the bounds, where that range counts for at most 10 times the start's
/// size (or 10). The logarithm of a size moves by 5 times `spread`. A draw outside the bounds is drawn again.
pub(crate) fn jittered_starts(parameters: &Parameters, spread: f64, seed: u64, run: u64) -> Vec<f64> {
    let stream = &mut random::stream(seed, Purpose::Jitter, run);
    let mut cells = parameters.starts();
    for (parameter, own) in parameters.iter().filter(|(parameter, _)| parameter.is_estimated()) {
        for cell in &mut cells[own] {
            let range = parameter.upper - parameter.lower;
            let sd = spread
                * if range.is_finite() {
                    range.min(10.0 * cell.abs().max(1.0))
                } else {
                    10.0_f64.max(cell.abs())
                };
            let moved =
                |z: f64| if parameter.is_size { *cell * libm::exp(5.0 * spread * z) } else { *cell + sd * z };
            let mut draws = (0..100).map(|_| moved(random::normal(stream)));
            *cell = draws.find(|draw| (parameter.lower..=parameter.upper).contains(draw)).unwrap_or(*cell);
        }
    }
    cells
}
