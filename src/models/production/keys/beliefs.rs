//! What is believed of the states beside the indices: priors on a year's status, and soft bounds.

use super::series::zone_named;
use crate::engine::Distribution;
use crate::input::distribution::DistributionSpec;
use crate::input::{At, Bounds, Problems, exactly_one, section};
use crate::models::production::stock::{Measured, SoftBounds, StatusPrior, Zone};

section! {
    /// A prior on one year's status, which acts as an observation: give one of the three ratios.
    struct StatusPriorSpec {
        /// The year.
        year: At<i32>,
        /// Its zone, if the stock has zones.
        zone: Option<At<String>>,
        /// B / K.
        depletion: Option<DistributionSpec>,
        /// B / B_MSY.
        b_status: Option<DistributionSpec>,
        /// H / H_MSY.
        h_status: Option<DistributionSpec>,
    }
}

section! {
    /// Each is [lower, upper]. A value x beyond a bound takes 500 ln(x / bound)^2 from the log density.
    struct SoftBoundsSpec {
        /// On each year's B / K.
        depletion: Option<At<Bounds>>,
        /// On K.
        k: Option<At<Bounds>>,
        /// On the standard deviation of the process error.
        process_sd: Option<At<Bounds>>,
        /// On the standard deviation of each index's `error`.
        observation_sd: Option<At<Bounds>>,
    }
}

pub(super) fn status_prior(
    spec: &At<StatusPriorSpec>,
    zones: &[Zone],
    last: i32,
    problems: &mut Problems,
) -> Option<StatusPrior> {
    let zone = match &spec.zone {
        Some(name) => zone_named(zones, name, &name.place, problems)?,
        None => {
            problems.require(zones.len() == 1, &spec.place, "this prior needs the key `zone`").map(|()| 0)?
        }
    };
    let ratios = [
        (Measured::Depletion, &spec.depletion),
        (Measured::BiomassRatio, &spec.b_status),
        (Measured::HarvestRatio, &spec.h_status),
    ];
    let given = exactly_one(
        ratios.map(|(of, prior)| Some((of, prior.as_ref()?))),
        "`depletion`, `b_status` and `h_status`",
    );
    let (of, prior) = problems.keep(given.map_err(|cause| spec.place.problem(cause)))?;
    let (distribution, [lower, upper]) = prior.build(&spec.place, problems)?;
    let is_smooth =
        lower <= 0.0 && upper.is_infinite() && !matches!(distribution, Distribution::Uniform { .. });
    problems.require(is_smooth, &spec.place, "a prior on status must be lognormal, gamma or normal, without `bounds`: a chain cannot follow a wall in a state")?;
    let (own, year) = (&zones[zone], spec.year.value);
    let (first, last) =
        (own.first_year, if of == Measured::HarvestRatio { own.last_catch_year() } else { last });
    problems.require(
        (first..=last).contains(&year),
        &spec.year.place,
        format_args!("`year` must be from {first} to {last}"),
    )?;
    let is_fished = of != Measured::HarvestRatio
        || own.reported[own.position(year)] + own.unreported[own.position(year)] > 0.0;
    problems.require(
        is_fished,
        &spec.year.place,
        format_args!("nothing was caught in {year}, so its harvest rate is 0"),
    )?;
    super::slips::percentage(
        &format!("`{}`", of.key()),
        distribution.mean(),
        if of == Measured::Depletion { 1.5 } else { 9.0 },
        &spec.place,
        problems,
    );
    Some(StatusPrior { zone, year, of, distribution })
}

pub(super) fn soft_bounds(spec: &SoftBoundsSpec, problems: &mut Problems) -> Option<SoftBounds> {
    let [depletion, k, process_sd, observation_sd] =
        [&spec.depletion, &spec.k, &spec.process_sd, &spec.observation_sd].map(|own| {
            let Some(bounds) = own else { return Some(None) };
            problems
                .require(bounds.0[1] > 0.0, &bounds.place, "a soft upper bound must be above 0")
                .map(|()| Some(bounds.0))
        });
    Some(SoftBounds {
        depletion: depletion?,
        k: k?,
        process_sd: process_sd?,
        observation_sd: observation_sd?,
    })
}
