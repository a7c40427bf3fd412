//! Each index's catchability and error, and the groups that share them.

use super::series::{BiomassIndex, Source, zone_named};
use super::unknowns;
use crate::ad::Real;
use crate::engine::{Distribution, mean};
use crate::input::{At, Named, Problems, quoted};
use crate::models::production::stock::{Index, Indirect, Observation, Unknown, Zone};

/// A prior that is flat in ln q, far to each side of the index over the largest catch.
fn flat_log_q(observations: &[Observation], zone: &Zone) -> Indirect {
    let scale = Some(zone.largest_catch()).filter(|&catch| catch > 0.0).unwrap_or(1.0);
    let centre = mean(&Vec::from_iter(observations.iter().map(Observation::log_index))) - Real::ln(scale);
    let (lower, upper) = (centre - 25.0, centre + 15.0);
    Indirect {
        key: "log_q",
        unknown: Unknown::Prior(Distribution::Uniform { lower, upper }, [lower, upper]),
        power: None,
        factor: 1.0,
    }
}

fn index(
    name: &str,
    spec: &At<BiomassIndex>,
    zones: &[Zone],
    last: i32,
    source: &mut Source,
) -> Option<Index> {
    let zone = match &spec.zone {
        None if zones.len() == 1 => 0,
        None => zone_named(zones, name, &spec.place, source.problems)?,
        Some(zone) => zone_named(zones, zone, &zone.place, source.problems)?,
    };
    let catchability =
        spec.catchability.as_ref().map_or(Some(None), |own| unknowns::catchability(own, source.problems));
    let has_known = spec.se.is_some() || spec.fixed_sd.is_some();
    let variance = match &spec.error {
        Some(error) => {
            unknowns::variance([&error.sd, &error.variance, &error.precision], &error.place, source.problems)
        }
        None if !has_known => {
            source.problems.error(&spec.place, "an index needs `error`, `se` or `fixed_sd`")
        }
        None if spec.relative_cv.is_some() => source.problems.error(
            &spec.place,
            "`relative_cv` multiplies `error`, which is not given; `se` takes a column as it is",
        ),
        None => Some(Indirect::NO_ERROR),
    };
    let observations = source.observations(name, spec, zones[zone].first_year..=last)?;
    let (timing, latest) = (spec.timing.0, observations[observations.len() - 1].year);
    source.problems.require(
        timing == 0.0 || latest <= zones[zone].last_catch_year(),
        &spec.place,
        format_args!("with `timing`, the index of {latest} needs that year's catch"),
    )?;
    Some(Index {
        name: name.into(),
        zone,
        catchability: catchability?.unwrap_or_else(|| flat_log_q(&observations, &zones[zone])),
        q_group: spec.q_group.as_deref().unwrap_or(name).into(),
        walk: spec.catchability.as_ref().and_then(|own| own.walk_sd).map(|sd| sd.0 * sd.0),
        variance: variance?,
        error_group: spec.error_group.as_deref().unwrap_or(name).into(),
        timing,
        observations,
    })
}

/// Those of a group must say the same of what they share, so that any of them can be left out.
fn check_groups(indices: &[Index], specs: &Named<BiomassIndex>, problems: &mut Problems) -> Option<()> {
    let stated = |k: usize| {
        specs.0[k]
            .1
            .catchability
            .as_ref()
            .is_some_and(|own| own.is_stated())
            .then_some(indices[k].catchability)
    };
    for (k, (index, (_, spec))) in indices.iter().zip(&specs.0).enumerate() {
        let others = || (0..indices.len()).filter(move |&j| j != k);
        if let Some(j) = others().find(|&j| indices[j].q_group == index.q_group) {
            let other = quoted(&indices[j].name);
            problems.require(
                index.walk.is_none(),
                &spec.place,
                format_args!("this index shares q with {other}, so it can have no `walk_sd`"),
            )?;
            problems.require(
                j > k || stated(j) == stated(k),
                &spec.place,
                format_args!("this index shares q with {other}, so it needs the same `catchability`"),
            )?;
        }
        if let Some(j) = (0..k).find(|&j| indices[j].error_group == index.error_group) {
            let cause = format_args!(
                "this index shares its error with {}, so it needs the same `error`",
                quoted(&indices[j].name)
            );
            problems.require(indices[j].variance == index.variance, &spec.place, cause)?;
        }
    }
    Some(())
}

pub(super) fn build(
    specs: &Named<BiomassIndex>,
    zones: &[Zone],
    last: i32,
    source: &mut Source,
) -> Option<Vec<Index>> {
    let indices = Vec::from_iter(specs.0.iter().map(|(name, own)| index(name, own, zones, last, source)));
    let indices: Vec<Index> = indices.into_iter().collect::<Option<_>>()?;
    check_groups(&indices, specs, source.problems).map(|()| indices)
}
