//! What a trial's outlook holds only for stocks with some options, such as random survival. It follows the trial's record,
//! and a stock without those options has none. The layout is frozen, as those of `format_1` are.

use crate::ad::Array;
use crate::models::catch_at_age::correlation::Field;
use crate::models::catch_at_age::fishery::Biology;
use crate::models::catch_at_age::fishery::{Part, Sorted};
use crate::models::catch_at_age::projection::Outlook;

type Numbers = Vec<f64>;
/// The standard deviations, the correlations over years and over ages, and whether it is exchangeable and unbiased.
type StoredField = (Numbers, f64, f64, bool, bool);
/// Whether there is no plus group, the shares before spawning, the ages of Fbar, and the fish in a unit unless that is 1.
type StoredCalendar = (bool, Option<[Numbers; 2]>, Option<(usize, usize)>, Option<f64>);
/// M, reproduction and weight, the shares before spawning, and each fleet's weights.
type StoredOpening = ([Numbers; 3], Option<[Numbers; 2]>, Vec<Numbers>);
/// The females' share, whether fishing is a pulse, and each sorted fleet: the selectivity and weight of its retained fish
/// and of its dead discards, whether it counts those, and whether it is steady.
type StoredSorting = (Option<f64>, bool, Vec<([[Numbers; 2]; 2], bool, bool)>);

pub(super) type Stored = (
    StoredSorting,
    StoredCalendar,
    Numbers,
    Option<StoredOpening>,
    Option<(StoredField, Numbers)>,
    Vec<(usize, Vec<Option<usize>>, StoredField)>,
);

pub(super) fn stored(outlook: &Outlook) -> Stored {
    let Outlook { biology, earlier_ssb, opening, survival, walks, fleets, .. } = outlook.clone();
    let field = |own: Field<f64>| {
        (own.sds, own.year_correlation, own.age_correlation, own.is_exchangeable, own.is_unbiased)
    };
    let shares = |own: &Biology<f64>| own.calendar.before_spawning.clone().map(|both| both.map(|own| own.0));
    let sorted = fleets.into_iter().filter_map(|own| own.sorted).map(|own| {
        (
            [own.retained, own.dead_discards].map(|part| [part.selectivity.0, part.weight.0]),
            own.counts_dead,
            own.is_steady,
        )
    });
    (
        (biology.calendar.female_share, biology.calendar.is_pulse, sorted.collect()),
        (
            !biology.calendar.has_plus_group,
            shares(&biology),
            biology.f_bar_ages.map(|ages| (ages.start, ages.end)),
            Some(biology.fish).filter(|&fish| fish != 1.0),
        ),
        earlier_ssb,
        opening.map(|(own, weights)| {
            (
                [&own.natural_mortality, &own.reproduction, &own.weight].map(|own| own.0.clone()),
                shares(&own),
                weights.into_iter().map(|own| own.0).collect(),
            )
        }),
        survival.map(|(own, last)| (field(own), last)),
        walks.into_iter().map(|(fleet, groups, own)| (fleet, groups, field(own))).collect(),
    )
}

pub(super) fn restored(
    mut outlook: Outlook,
    (sorting, calendar, earlier_ssb, opening, survival, walks): Stored,
) -> Outlook {
    let field = |(sds, year_correlation, age_correlation, is_exchangeable, is_unbiased)| Field {
        sds,
        year_correlation,
        age_correlation,
        is_exchangeable,
        is_unbiased,
    };
    for (fleet, (parts, counts_dead, is_steady)) in outlook.fleets.iter_mut().zip(sorting.2) {
        let [retained, dead_discards] = parts
            .map(|[selectivity, weight]| Part { selectivity: Array(selectivity), weight: Array(weight) });
        fleet.sorted = Some(Sorted { retained, dead_discards, counts_dead, is_steady });
    }
    let biology = &mut outlook.biology;
    (biology.calendar.female_share, biology.calendar.is_pulse) = (sorting.0, sorting.1);
    (biology.calendar.has_plus_group, biology.calendar.before_spawning) =
        (!calendar.0, calendar.1.map(|both| both.map(Array)));
    (biology.f_bar_ages, biology.fish) =
        (calendar.2.map(|(start, end)| start..end), calendar.3.unwrap_or(1.0));
    let opening = opening.map(|(curves, shares, weights)| {
        let mut own = biology.clone();
        [own.natural_mortality, own.reproduction, own.weight] = curves.map(Array);
        own.calendar.before_spawning = shares.map(|both| both.map(Array));
        (own, weights.into_iter().map(Array).collect())
    });
    let walks = walks.into_iter().map(|(fleet, groups, own)| (fleet, groups, field(own))).collect();
    Outlook {
        earlier_ssb,
        opening,
        survival: survival.map(|(own, last)| (field(own), last)),
        walks,
        ..outlook
    }
}
