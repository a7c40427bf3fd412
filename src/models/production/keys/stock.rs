//! The `production` section.

use super::beliefs::{self, SoftBoundsSpec, StatusPriorSpec};
use super::curve::{self, Form};
use super::series::{BiomassIndex, CatchTable, Source};
use super::unknowns::{self, ProcessErrorSpec, UnknownSpec};
use super::{indices, slips};
use crate::input::{
    At, Document, Fraction, Named, Place, Positive, Problems, Stretch, limits, quoted, section, units,
};
use crate::models::production::stock::{Stock, Units, Unknown, Zone};

section! {
    /// A state-space surplus-production model. Each unknown is a number or a prior.
    struct ProductionSpec {
        /// [first, last]: the years whose starting biomass is estimated.
        years: At<Stretch>,
        /// The year whose status is reported; by default the last with a catch.
        status_year: Option<At<i32>>,
        /// The units of biomass and of catch.
        units: MassUnits,
        /// The carrying capacity, in the unit of biomass.
        k: Option<UnknownSpec>,
        /// In place of `k`: K over the largest reported catch.
        k_over_largest_catch: Option<UnknownSpec>,
        /// The growth rate at low biomass, in r P (1 - P^M); the median of the yearly rates if `yearly_r_cv` is given.
        r: Option<UnknownSpec>,
        /// In place of `r`: the rate in r P (1 - P^M) / M, as in JABBA.
        pella_tomlinson_r: Option<UnknownSpec>,
        /// Lets r vary by year, as a lognormal of this CV. Reference points use the mean of the rates.
        yearly_r_cv: Option<Positive>,
        /// `schaefer` or `fox`. Give this, `shape`, `m` or `p_msy`.
        form: Option<Form>,
        /// M in the production r P (1 - P^M).
        shape: Option<UnknownSpec>,
        /// Pella and Tomlinson's m = M + 1, which may be under Fox's 1.
        m: Option<UnknownSpec>,
        /// B_MSY / K, which may be under Fox's 0.368.
        p_msy: Option<UnknownSpec>,
        /// With a number for `p_msy`: estimates m, with a lognormal prior of this log SD about that number's m.
        m_log_sd: Option<Positive>,
        /// The depletion under which production shrinks in proportion to it; 0 by default.
        hockey_stick: Fraction = Fraction(0.0),
        /// Priors on the status in some years.
        status_priors: Vec<At<StatusPriorSpec>> = Vec::new(),
        /// Penalties beyond some bounds.
        soft_bounds: Option<SoftBoundsSpec>,
        /// Biomass over K in the first year. A number is a median, with the process error around it.
        initial_depletion: Option<UnknownSpec>,
        /// The process error.
        process_error: Option<At<ProcessErrorSpec>>,
        /// The least that the expected biomass over K may be; 0.0001 by default.
        floor: Option<At<Positive>>,
        /// The stock is overfished under this share of B_MSY; 0.5 by default.
        overfished_below: Fraction = Fraction(0.5),
        /// The catches.
        catch: At<CatchTable>,
        /// The indices, by name.
        indices: Named<BiomassIndex>,
        /// Parts of the stock that share r, K and the shape, by name.
        zones: Named<ZoneSpec>,
    }
}

section! {
    /// Units of weight: g, kg, t, kt, lb, klb or mlb.
    struct MassUnits {
        /// That of K, and of all biomass and MSY in the results.
        biomass: At<String>,
        /// That of the catch table and of the advice; by default the same.
        catch: Option<At<String>>,
    }
}

section! {
    /// A part of the stock, with its own states and process variance.
    struct ZoneSpec {
        /// Its first year; by default the model's.
        first_year: Option<i32>,
        /// Its carrying capacity over K.
        k_multiple: Positive,
        /// Its weight in the status of the whole. The weights sum to 1.
        weight: Fraction,
        /// In place of the stock's.
        initial_depletion: Option<UnknownSpec>,
        /// In place of the stock's.
        process_error: Option<At<ProcessErrorSpec>>,
    }
}

/// Notes an error unless some weights sum to 1.
pub(crate) fn require_whole(
    weights: impl Iterator<Item = f64>,
    whose: &str,
    place: &Place,
    problems: &mut Problems,
) -> Option<()> {
    let total: f64 = weights.sum();
    problems.require(
        (total - 1.0).abs() < 1e-6,
        place,
        format_args!("the weights of {whose} sum to {}, not to 1", total as f32),
    )
}

/// The stock, and a hash of each of its tables.
pub(crate) fn build(
    spec: &At<ProductionSpec>,
    document: &Document,
    problems: &mut Problems,
) -> Option<(Stock, Vec<String>)> {
    let years = spec
        .years
        .first
        .zip(spec.years.last)
        .filter(|&(first, last)| (2..limits::YEARS as i32).contains(&(last - first)));
    let (first, last) = years.or_else(|| {
        problems.error(
            &spec.years.place,
            format!("`years` must be [first, last], with 3 to {} years", limits::YEARS),
        )
    })?;
    let count = spec.indices.0.len();
    problems.require(
        count > 0,
        &spec.place,
        "the model needs `indices`; to project from assumptions alone, write a `simulation`",
    );
    problems.require(
        count.max(spec.zones.0.len()) <= limits::FLEETS,
        &spec.place,
        format_args!("there are more indices or zones than the limit of {}", limits::FLEETS),
    )?;
    let k_spec = spec
        .k
        .as_ref()
        .or(spec.k_over_largest_catch.as_ref())
        .or_else(|| problems.error(&spec.place, "give `k` or `k_over_largest_catch`"));
    if let Some((_, unused)) = spec.k.as_ref().zip(spec.k_over_largest_catch.as_ref()) {
        problems.warn(&unused.place, "`k` is given, so `k_over_largest_catch` is not used");
    }
    let shape =
        curve::shape(spec.form, [&spec.shape, &spec.m, &spec.p_msy], spec.m_log_sd, &spec.place, problems);
    let rate = curve::rate([&spec.r, &spec.pella_tomlinson_r], shape, &spec.place, problems);
    let [k, r] = [k_spec, rate.map(|(own, _)| own)].map(|own| unknowns::positive(own?, problems));
    let catch_unit = spec.units.catch.as_ref().unwrap_or(&spec.units.biomass);
    let catch_in_biomass =
        units::kilograms_in(catch_unit, problems)? / units::kilograms_in(&spec.units.biomass, problems)?;

    let mut source = Source { document, problems, digests: Vec::new() };
    let whole = ZoneSpec {
        first_year: None,
        k_multiple: Positive(1.0),
        weight: Fraction(1.0),
        initial_depletion: None,
        process_error: None,
    };
    let parts = spec.zones.0.iter().map(|(name, zone)| (name.as_str(), &zone.value, &zone.place));
    let parts = parts.chain(spec.zones.0.is_empty().then_some(("", &whole, &spec.place)));
    let zones: Vec<_> =
        parts.map(|part| zone(spec, part, [first, last], catch_in_biomass, &mut source)).collect();
    let mut zones: Vec<Zone> = zones.into_iter().collect::<Option<_>>()?;
    if let Some((_, zone)) = spec.zones.0.first() {
        require_whole(zones.iter().map(|zone| zone.weight), "the zones", &zone.place, source.problems);
    }
    let indices = indices::build(&spec.indices, &zones, last, &mut source);
    let Source { problems, digests, .. } = source;
    for (z, zone) in zones.iter_mut().enumerate() {
        let own = spec
            .zones
            .0
            .get(z)
            .and_then(|(_, own)| own.process_error.as_ref())
            .or(spec.process_error.as_ref())?;
        let first_index = indices
            .as_ref()?
            .iter()
            .filter(|index| index.zone == z)
            .map(|index| index.observations[0].year)
            .min();
        zone.first_error_year = unknowns::first_error_year(
            own,
            zone.initial_depletion,
            [zone.first_year, last],
            first_index,
            problems,
        )?;
    }
    let status_priors = Vec::from_iter(
        spec.status_priors.iter().map(|own| beliefs::status_prior(own, &zones, last, problems)),
    );
    let soft_bounds =
        spec.soft_bounds.as_ref().map_or(Some(None), |own| beliefs::soft_bounds(own, problems).map(Some));
    let largest = zones.iter().map(|zone| zone.largest_catch() / zone.k_share).fold(0.0, f64::max);
    let k = match spec.k_over_largest_catch.as_ref().filter(|_| spec.k.is_none()) {
        Some(own) => k?.times(largest).or_else(|| {
            problems.error(&own.place, "`k_over_largest_catch` needs a catch above 0, and no beta prior")
        }),
        None => k,
    };
    let all_have =
        zones.iter().map(|zone| zone.first_year).max()?..=zones.iter().map(Zone::last_catch_year).min()?;
    let status_year = spec.status_year.as_ref().map_or(*all_have.end(), |year| year.value);
    let cause = format_args!(
        "`status_year` must be a year with catches, from {} to {}",
        all_have.start(),
        all_have.end()
    );
    problems.require(
        all_have.contains(&status_year),
        spec.status_year.as_ref().map_or(&spec.place, |year| &year.place),
        cause,
    )?;
    let unreported = spec.catch.unreported.as_ref();
    let unreported_range = unreported.map_or(Some([1.0; 2]), |spec| match spec.range[..] {
        [lower, upper] if lower.0 <= upper.0 => Some([lower.0, upper.0]),
        _ => problems.error(&spec.place, "`range` must be [lower, upper]"),
    })?;
    let unreported_ratio = unreported.map_or(0.0, |spec| {
        spec.ratio.map_or_else(|| recent_ratio(&zones, &spec.place, problems), |ratio| ratio.0)
    });
    let stock = Stock {
        k: k?,
        r: r?,
        shape: shape?,
        is_usual_r: rate?.1,
        hinge: spec.hockey_stick.0,
        status_priors: status_priors.into_iter().collect::<Option<_>>()?,
        soft_bounds: soft_bounds?,
        is_under_reported: spec.catch.error.as_ref().is_some_and(|error| error.under_reported),
        yearly_r: spec.yearly_r_cv.map(|cv| libm::log1p(cv.0 * cv.0)),
        floor: spec.floor.as_ref().map_or(1e-4, |floor| floor.0),
        indices: indices?,
        last_year: last,
        status_year,
        overfished: spec.overfished_below.0,
        unreported_ratio,
        unreported_range,
        units: Units {
            biomass: spec.units.biomass.value.clone(),
            catch: catch_unit.value.clone(),
            catch_in_biomass,
        },
        zones,
    };
    warn_of_slips(spec, &stock, [&spec.place, &k_spec?.place, &rate?.0.place], problems);
    Some((stock.reaching_its_indices(), digests))
}

/// Unreported over reported catch in the last three years, or in all years if those reported none.
fn recent_ratio(zones: &[Zone], place: &Place, problems: &mut Problems) -> f64 {
    let of_last = |years: usize| {
        let total = |catches: fn(&Zone) -> &Vec<f64>| {
            zones.iter().flat_map(|zone| catches(zone).iter().rev().take(years)).sum::<f64>()
        };
        Some(total(|zone| &zone.unreported) / total(|zone| &zone.reported)).filter(|ratio| ratio.is_finite())
    };
    let (recent, overall) = (of_last(3), of_last(usize::MAX).unwrap_or(0.0));
    let doubt = match recent {
        None => Some(format!(
            "no catch was reported in the last three years, so unreported catch is taken as {overall:.3} times the reported, as over all years"
        )),
        Some(recent) => (recent > 5.0 * overall.max(0.2)).then(|| format!(
            "unreported catch is {recent:.3} times the reported in the last three years, but {overall:.3} times over all years, and the advice rests on the first"
        )),
    };
    if let Some(doubt) = doubt {
        problems.warn(place, format!("{doubt}; `ratio` sets the value for MSY and projections"));
    }
    recent.unwrap_or(overall)
}

fn zone(
    stock: &ProductionSpec,
    (name, spec, place): (&str, &ZoneSpec, &Place),
    [first, last]: [i32; 2],
    unit: f64,
    source: &mut Source,
) -> Option<Zone> {
    let (first_year, problems) = (spec.first_year.unwrap_or(first), &mut *source.problems);
    problems.require(
        (first..last - 1).contains(&first_year),
        place,
        format_args!("`first_year` must be from {first} to {}", last - 2),
    )?;
    let initial = spec.initial_depletion.as_ref().or(stock.initial_depletion.as_ref());
    let initial = initial
        .or_else(|| problems.error(place, "the key `initial_depletion` is needed"))
        .and_then(|spec| unknowns::positive(spec, problems));
    let error = spec.process_error.as_ref().or(stock.process_error.as_ref());
    let variance = error
        .or_else(|| problems.error(place, "the key `process_error` is needed"))
        .and_then(|spec| unknowns::process_variance(spec, problems));
    let [reported, unreported, catch_sd] = source.catches(&stock.catch, name, first_year..=last)?;
    let [reported, unreported] =
        [reported, unreported].map(|catches| catches.iter().map(|catch| catch * unit).collect());
    Some(Zone {
        name: name.into(),
        first_year,
        k_share: spec.k_multiple.0,
        weight: spec.weight.0,
        initial_depletion: initial?,
        process_variance: variance?,
        first_error_year: first_year,
        quiet_sd: error?.sd_before.as_ref().map_or(0.0, |sd| sd.0),
        catch_sd,
        reported,
        unreported,
    })
}

/// Warns of assumptions whose size suggests a slip.
fn warn_of_slips(
    spec: &ProductionSpec,
    stock: &Stock,
    [place, of_k, of_r]: [&Place; 3],
    problems: &mut Problems,
) {
    let largest = stock.zones.iter().map(|zone| zone.largest_catch() / zone.k_share).fold(0.0, f64::max)
        / stock.k.mean();
    if largest == 0.0 {
        let cause = "every reported catch is 0, so the data say next to nothing of K or MSY; check `column`";
        problems.warn(&spec.catch.place, cause);
    } else if !(1e-3..1.0).contains(&largest) {
        let cause = format!("the largest catch is {largest:.2e} times the prior mean of K; check `units`");
        problems.warn(of_k, cause);
    }
    let initial = stock.zones.iter().map(|zone| zone.initial_depletion.mean()).fold(0.0, f64::max);
    let fixed_sd = |zone: &Zone| match zone.process_variance.unknown {
        Unknown::Fixed(value) => zone.process_variance.power.map_or(0.0, |power| value.powf(0.5 * power)),
        Unknown::Prior(..) => 0.0,
    };
    let sd = stock.zones.iter().map(fixed_sd).fold(0.0, f64::max);
    let sizes = [
        ("`r`", stock.r.mean(), 3.0, Some(of_r)),
        ("`initial_depletion`", initial, 2.0, spec.initial_depletion.as_ref().map(|spec| &spec.place)),
        ("the SD of `process_error`", sd, 1.0, spec.process_error.as_ref().map(|spec| &spec.place)),
        ("`yearly_r_cv`", spec.yearly_r_cv.map_or(0.0, |cv| cv.0), 3.0, None),
    ];
    for (name, size, most, own) in sizes {
        slips::percentage(name, size, most, own.unwrap_or(place), problems);
    }
    let peak = stock
        .growth(&[1.0], stock.shape.unknown().map(|own| [own.median()]).as_ref().map(|own| &own[..]))
        .p_msy()[0];
    if stock.hinge > peak {
        problems.warn(place, format!("`hockey_stick` is above B_MSY / K, which is about {peak:.2}, but the reference points ignore it; lower it"));
    }
    slips::floor(stock.floor, spec.floor.as_ref().map_or(place, |floor| &floor.place), problems);
    for (k, (index, (_, own))) in stock.indices.iter().zip(&spec.indices.0).enumerate() {
        if let ("sd", Unknown::Fixed(sd)) = (index.variance.key, index.variance.unknown) {
            let least =
                index.observations.iter().map(|point| point.relative_cv).fold(f64::INFINITY, f64::min);
            slips::percentage(
                "the SD of `error`",
                sd * least,
                3.0,
                own.error.as_ref().map_or(&own.place, |error| &error.place),
                problems,
            );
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
