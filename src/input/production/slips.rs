//! Assumptions that are allowed, but whose size suggests a slip.

use super::stock::ProductionSpec;
use crate::input::problem::quoted;
use crate::input::{Place, Problems};
use crate::production::stock::{Stock, Unknown, Zone};

/// Warns of a value that is above what its meaning makes likely.
pub(super) fn percentage(name: &str, size: f64, most: f64, place: &Place, problems: &mut Problems) {
    if size > most {
        problems.warn(place, format!("{name} is about {size:.1}; is it a percentage?"));
    }
}

/// Warns of a floor that is not small, as a share of K.
pub(super) fn floor(share: f64, place: &Place, problems: &mut Problems) {
    if share > 0.02 {
        let cause = format!(
            "`floor` is {:.1}% of K, so it bears on a stock that is only depleted; it should be near 0, such as 0.01% of K",
            100.0 * share
        );
        problems.warn(place, cause);
    }
}

pub(super) fn of_stock(spec: &ProductionSpec, stock: &Stock, place: &Place, problems: &mut Problems) {
    let catches = stock.zones.iter().flat_map(|zone| zone.reported.iter().map(|catch| catch / zone.k_share));
    let largest = catches.fold(0.0, f64::max) / stock.k.mean();
    if largest == 0.0 {
        let cause = "every reported catch is 0, so the data say next to nothing of K or MSY; check `column`";
        problems.warn(&spec.catch.place, cause);
    } else if !(1e-3..1.0).contains(&largest) {
        let cause = format!("the largest catch is {largest:.2e} times the prior mean of K; check `units`");
        problems.warn(&spec.k.place, cause);
    }
    let initial = stock.zones.iter().map(|zone| zone.initial_depletion.mean()).fold(0.0, f64::max);
    let fixed_sd = |zone: &Zone| match zone.process_variance.unknown {
        Unknown::Fixed(value) => zone.process_variance.power.map_or(0.0, |power| value.powf(0.5 * power)),
        Unknown::Prior(..) => 0.0,
    };
    let sd = stock.zones.iter().map(fixed_sd).fold(0.0, f64::max);
    let sizes = [
        ("`r`", stock.r.mean(), 3.0, Some(&spec.r.place)),
        ("`initial_depletion`", initial, 2.0, spec.initial_depletion.as_ref().map(|spec| &spec.place)),
        ("the SD of `process_error`", sd, 1.0, spec.process_error.as_ref().map(|spec| &spec.place)),
        ("`yearly_r_cv`", spec.yearly_r_cv.map_or(0.0, |cv| cv.0), 3.0, None),
    ];
    for (name, size, most, own) in sizes {
        percentage(name, size, most, own.unwrap_or(place), problems);
    }
    floor(stock.floor, spec.floor.as_ref().map_or(place, |floor| &floor.place), problems);
    for (k, (index, (_, own))) in stock.indices.iter().zip(&spec.indices.0).enumerate() {
        if let ("sd", Unknown::Fixed(sd)) = (index.variance.key, index.variance.unknown) {
            let least =
                index.observations.iter().map(|point| point.relative_cv).fold(f64::INFINITY, f64::min);
            percentage("the SD of `error`", sd * least, 3.0, &own.error.place, problems);
        }
        let values = |k: usize| stock.indices[k].observations.iter().map(|point| (point.year, point.value));
        if let Some(earlier) = (0..k).find(|&earlier| values(earlier).eq(values(k))) {
            let cause = format!(
                "the indices {} and {} have the same values, which then count twice; check `column` and `rows`",
                quoted(&stock.indices[earlier].name),
                quoted(&index.name)
            );
            problems.warn(&own.place, cause);
        }
    }
}
