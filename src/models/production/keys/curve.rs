//! The production curve: its growth rate and its shape.

use super::unknowns::{self, UnknownSpec};
use crate::engine::Distribution;
use crate::input::{Place, Positive, Problems, choice, exactly_one};
use crate::models::production::dynamics::shape_of;
use crate::models::production::stock::{Shape, Unknown};

choice! {
    enum Form {
        Schaefer = "schaefer",
        Fox = "fox",
    }
}

/// From `form`, or else `shape`, `m` or `p_msy`.
pub(super) fn shape(
    form: Option<Form>,
    [power, m, peak]: [&Option<UnknownSpec>; 3],
    m_log_sd: Option<Positive>,
    place: &Place,
    problems: &mut Problems,
) -> Option<Shape> {
    let given =
        [form.is_some(), power.is_some(), m.is_some(), peak.is_some()].map(|is_given| is_given.then_some(()));
    problems
        .keep(exactly_one(given, "`form`, `shape`, `m` and `p_msy`").map_err(|cause| place.problem(cause)))?;
    let mut read = |spec: &Option<UnknownSpec>| {
        spec.as_ref().map_or(Some(None), |spec| unknowns::positive(spec, problems).map(Some))
    };
    let (power, m, own) = (read(power)?, read(m)?, read(peak)?);
    let place = peak.as_ref().map_or(place, |spec| &spec.place);
    let is_number = matches!(own, Some(Unknown::Fixed(_)));
    problems.require(m_log_sd.is_none() || is_number, place, "`m_log_sd` goes with a number for `p_msy`")?;
    match own {
        Some(Unknown::Fixed(p_msy)) => {
            problems.require(
                (0.01..=0.99).contains(&p_msy),
                place,
                "`p_msy` is B_MSY / K, and must be from 0.01 to 0.99",
            )?;
            let median = 1.0 + shape_of(p_msy);
            let prior = |log_sd: Positive| {
                Unknown::Prior(Distribution::Lognormal { median, log_sd: log_sd.0 }, [0.0, f64::INFINITY])
            };
            Some(Shape::Exponent(m_log_sd.map_or(Unknown::Fixed(median), prior)))
        }
        Some(prior) => problems
            .require(
                prior.range()[1] <= 1.0,
                place,
                "`p_msy` is B_MSY / K, but its prior reaches above 1; truncate it with `bounds: [0, 1]`",
            )
            .map(|()| Shape::Peak(prior)),
        None => match form {
            Some(Form::Fox) => Some(Shape::Fox),
            Some(Form::Schaefer) => Some(Shape::Power(Unknown::Fixed(1.0))),
            None => power.map(Shape::Power).or(m.map(Shape::Exponent)),
        },
    }
}

/// The one of `r` and `pella_tomlinson_r` that is given, and whether it is the second.
pub(super) fn rate<'a>(
    [own, usual]: [&'a Option<UnknownSpec>; 2],
    shape: Option<Shape>,
    place: &Place,
    problems: &mut Problems,
) -> Option<(&'a UnknownSpec, bool)> {
    let given = [own.as_ref().map(|spec| (spec, false)), usual.as_ref().map(|spec| (spec, true))];
    let (spec, is_usual) = problems
        .keep(exactly_one(given, "`r` and `pella_tomlinson_r`").map_err(|cause| place.problem(cause)))?;
    let cause = "`r` is the growth rate at low biomass, which has no limit unless B_MSY / K stays above Fox's 0.368; give `pella_tomlinson_r` in its place";
    problems.require(
        is_usual || shape.is_none_or(|shape| matches!(shape, Shape::Fox) || shape.is_above_fox()),
        &spec.place,
        cause,
    )?;
    Some((spec, is_usual))
}
