//! Numbers that are known or have a prior, under keys that say what the prior is on.

use crate::input::distribution::DistributionSpec;
use crate::input::{At, Either, NonNegative, Place, Positive, Problems, exactly_one, section};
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
    /// The process error, on the log scale: give one of the first three keys, with a number or a prior.
    struct ProcessErrorSpec {
        /// The standard deviation; 0 for no process error.
        sd: Option<UnknownSpec>,
        /// The variance.
        variance: Option<UnknownSpec>,
        /// One over the variance.
        precision: Option<UnknownSpec>,
        /// The first year whose biomass has it: a year, `first_year` or `first_index`.
        from: Option<At<String>>,
        /// The standard deviation in the years before that; 0 by default.
        sd_before: Option<At<NonNegative>>,
    }
}

section! {
    /// The index over the biomass: at most one of `q`, `log_q`, `inverse_q` and `radius`. With none, the prior is flat in ln q.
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

pub(crate) fn variance(
    [sd, variance, precision]: [&Option<UnknownSpec>; 3],
    place: &Place,
    problems: &mut Problems,
) -> Option<Indirect> {
    indirect(
        &[("sd", sd, Some(2.0)), ("variance", variance, Some(1.0)), ("precision", precision, Some(-1.0))],
        place,
        problems,
    )
}

impl ProcessErrorSpec {
    fn is_none(&self) -> bool {
        let is_zero = |own: &UnknownSpec| matches!(own.value, Either::Plain(0.0));
        self.precision.is_none() && self.sd.as_ref().xor(self.variance.as_ref()).is_some_and(is_zero)
    }
}

pub(crate) fn process_variance(spec: &At<ProcessErrorSpec>, problems: &mut Problems) -> Option<Indirect> {
    if let Some(before) = &spec.sd_before {
        problems.require(spec.from.is_some(), &before.place, "`sd_before` goes with `from`")?;
        super::slips::percentage("`sd_before`", before.0, 1.0, &before.place, problems);
    }
    if spec.is_none() {
        return problems
            .require(spec.from.is_none(), &spec.place, "there is no process error to start `from` a year")
            .map(|()| Indirect::NO_ERROR);
    }
    variance([&spec.sd, &spec.variance, &spec.precision], &spec.place, problems)
}

/// The year that `from` names, among a zone's `years`. Without it, a prior of the first state stands for that year's error.
pub(crate) fn first_error_year(
    spec: &ProcessErrorSpec,
    initial: Unknown,
    [first, last]: [i32; 2],
    first_index: Option<i32>,
    problems: &mut Problems,
) -> Option<i32> {
    let Some(from) = &spec.from else {
        return Some(if spec.is_none() {
            i32::MAX
        } else {
            first + i32::from(matches!(initial, Unknown::Prior(..)))
        });
    };
    let year = match from.as_str() {
        "first_year" => Some(first),
        "first_index" => first_index,
        text => text.parse().ok().filter(|year| (first - 200..=last).contains(year)),
    };
    year.or_else(|| {
        problems.error(
            &from.place,
            format!(
                "`from` must be a year up to {last}, `first_year`, or `first_index` where there is an index"
            ),
        )
    })
}

impl CatchabilitySpec {
    pub(crate) fn is_stated(&self) -> bool {
        [&self.q, &self.log_q, &self.inverse_q, &self.radius].iter().any(|own| own.is_some())
    }
}

/// None if no key states it.
pub(crate) fn catchability(spec: &At<CatchabilitySpec>, problems: &mut Problems) -> Option<Option<Indirect>> {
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
    if !spec.is_stated() {
        return Some(None);
    }
    let factor = spec.area.map_or(1.0, |area| std::f64::consts::PI / area.0);
    indirect(&forms, &spec.place, problems).map(|indirect| Some(Indirect { factor, ..indirect }))
}
