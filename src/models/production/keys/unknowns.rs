//! Numbers that are known or have a prior, under keys that say what the prior is on.

use crate::input::distribution::DistributionSpec;
use crate::input::{At, Either, Place, Positive, Problems, exactly_one, section};
use crate::models::production::stock::{Indirect, Unknown};

/// A number, or a distribution.
pub(crate) type UnknownSpec = At<Either<f64, DistributionSpec>>;

section! {
    /// The size of an error on the log scale: give one key, with a number or a prior.
    struct ErrorSpec {
        /// The standard deviation.
        sd: Option<UnknownSpec>,
        /// The variance.
        variance: Option<UnknownSpec>,
        /// One over the variance.
        precision: Option<UnknownSpec>,
    }
}

section! {
    /// The index over the biomass: give one of `q`, `log_q`, `inverse_q` and `radius`.
    struct CatchabilitySpec {
        /// q itself. A uniform prior here is flat in q.
        q: Option<UnknownSpec>,
        /// ln q.
        log_q: Option<UnknownSpec>,
        /// 1 / q.
        inverse_q: Option<UnknownSpec>,
        /// The radius that one survey sample covers: q = pi radius^2 / area.
        radius: Option<UnknownSpec>,
        /// With `radius`, the stock's area, in the square of the same unit.
        area: Option<Positive>,
        /// Makes ln q a random walk, whose yearly step has this standard deviation.
        walk_sd: Option<Positive>,
    }
}

pub(crate) fn any(spec: &UnknownSpec, problems: &mut Problems) -> Option<Unknown> {
    match &spec.value {
        Either::Plain(value) => Some(Unknown::Fixed(*value)),
        Either::Map(prior) => {
            prior.build(&spec.place, problems).map(|(prior, bounds)| Unknown::Prior(prior, bounds))
        }
    }
}

/// A prior must not reach below 0, so that no truncation goes unsaid.
pub(crate) fn positive(spec: &UnknownSpec, problems: &mut Problems) -> Option<Unknown> {
    let (unknown, path) = (any(spec, problems)?, spec.path());
    match unknown {
        Unknown::Fixed(..=0.0) => problems.error(&spec.place, format!("`{path}` must be above 0")),
        Unknown::Prior(_, [..0.0, _]) => problems.error(
            &spec.place,
            format!("`{path}` must be above 0, but its prior is not; truncate it with `bounds: [0, null]`"),
        ),
        _ => Some(unknown),
    }
}

type Form<'a> = (&'static str, &'a Option<UnknownSpec>, Option<f64>);

fn indirect(forms: &[Form], place: &Place, problems: &mut Problems) -> Option<Indirect> {
    let keys = forms.iter().map(|(key, ..)| format!("`{key}`")).collect::<Vec<_>>().join(", ");
    let given = forms.iter().map(|&(key, spec, power)| Some((key, spec.as_ref()?, power)));
    let (key, spec, power) =
        problems.keep(exactly_one(given, &keys).map_err(|cause| place.problem(cause)))?;
    let unknown = if power.is_some() { positive(spec, problems) } else { any(spec, problems) }?;
    Some(Indirect { key, unknown, power, factor: 1.0 })
}

pub(crate) fn variance(spec: &At<ErrorSpec>, problems: &mut Problems) -> Option<Indirect> {
    let forms = [
        ("sd", &spec.sd, Some(2.0)),
        ("variance", &spec.variance, Some(1.0)),
        ("precision", &spec.precision, Some(-1.0)),
    ];
    indirect(&forms, &spec.place, problems)
}

pub(crate) fn catchability(spec: &At<CatchabilitySpec>, problems: &mut Problems) -> Option<Indirect> {
    let forms = [
        ("q", &spec.q, Some(1.0)),
        ("log_q", &spec.log_q, None),
        ("inverse_q", &spec.inverse_q, Some(-1.0)),
        ("radius", &spec.radius, Some(2.0)),
    ];
    problems.require(
        spec.radius.is_some() == spec.area.is_some(),
        &spec.place,
        "`radius` and `area` go together",
    )?;
    let factor = spec.area.map_or(1.0, |area| std::f64::consts::PI / area.0);
    indirect(&forms, &spec.place, problems).map(|indirect| Indirect { factor, ..indirect })
}
