//! The `risk` section: projections, the catches to try, and scenarios to average.

use super::series::zone_named;
use crate::input::{
    At, Count, Fraction, Named, Node, NonNegative, Place, Positive, Probability, Problems, exactly_one,
    limits, quoted, section,
};
use crate::models::production::risk::{Autocorrelation, Harvest, Plan};
use crate::models::production::stock::{Stock, Zone};

section! {
    /// Projections, and the catch at each risk of overfishing.
    struct RiskSpec {
        /// The year whose biomass and catch the projections start from; by default the last with a catch.
        from: Option<At<i32>>,
        /// The harvest in each year after that and before the advice starts, by year.
        interim: Named<RemovalSpec>,
        /// The last year of advice.
        until: At<i32>,
        /// The zone that the advice is for; needed if there are several.
        zone: Option<At<String>>,
        /// The constant catches to try; by default 300 steps from 0 to near-certain overfishing.
        catches: Option<At<CatchGrid>>,
        /// The target risks; 0.05, 0.10, .., 0.50 by default.
        probabilities: Vec<Probability> = (1..=10).map(|k| Probability(f64::from(k) / 20.0)).collect(),
        /// Limits on F as multiples of F_MSY, by name; F_MSY itself by default. The first sets the advice.
        limits: Named<Positive>,
        /// Further projections, by name, each under one harvest.
        policies: Named<RemovalSpec>,
        /// Whether projections have process error, and yearly r; false by default.
        process_error: bool = false,
        /// The correlation of one year's process error with the next: a number, or `estimated`; 0 by default.
        autocorrelation: Option<At<String>>,
        /// The constant catches of the Kobe II matrices; by default 0 and about ten near the catch at a risk of a half.
        kobe_catches: Option<At<Vec<NonNegative>>>,
        /// The most draws to project; 20000 by default.
        draws: Count<{ limits::DRAWS }> = Count(20_000),
        /// Axes of uncertainty, each with its weighted levels. Every combination is fitted, and their risks averaged.
        scenarios: Named<Named<Level>>,
        /// A table of what follows if one scenario sets the catch and another is true.
        decisions: Option<At<DecisionSpec>>,
    }
}

section! {
    /// A harvest: give one key, `zones`, or one key with exceptions under `zones`.
    struct RemovalSpec {
        /// Reported catch, in the catch table's unit.
        catch: Option<NonNegative>,
        /// The share of the biomass that is removed.
        harvest_rate: Option<Fraction>,
        /// A multiple of each draw's H_MSY.
        h_msy: Option<NonNegative>,
        /// A multiple of each draw's harvest rate in the year before.
        status_quo: Option<NonNegative>,
        /// A multiple of the mean reported catch of the last three fitted years.
        recent_catch: Option<NonNegative>,
        /// A multiple of each draw's mean harvest rate in those years.
        recent_rate: Option<NonNegative>,
        /// Removals of this multiple of the median MSY.
        median_msy: Option<NonNegative>,
        /// A harvest rate of this multiple of the median H_MSY.
        median_h_msy: Option<NonNegative>,
        /// A harvest for each zone.
        zones: Named<RemovalSpec>,
    }
}

section! {
    /// Evenly spaced catches, in the catch table's unit.
    struct CatchGrid {
        /// The least; 0 by default.
        from: NonNegative = NonNegative(0.0),
        /// The largest.
        to: Positive,
        /// The step.
        step: Positive,
    }
}

section! {
    /// One level of an axis of uncertainty.
    struct Level {
        /// Its weight. Those of an axis sum to 1.
        weight: Fraction,
        /// Its changes to the model, as paths and values.
        set: Named<Node>,
    }
}

section! {
    /// A decision table.
    struct DecisionSpec {
        /// Takes only the scenarios at these levels of these axes.
        within: Named<String>,
        /// The target risks; [0.25, 0.5] by default.
        probabilities: Vec<Probability> = vec![Probability(0.25), Probability(0.5)],
    }
}

const HARVESTS: &str = "`catch`, `harvest_rate`, `h_msy`, `status_quo`, `recent_catch`, `recent_rate`, `median_msy` and `median_h_msy`";

impl RemovalSpec {
    /// None if no key gives one.
    fn own(&self, place: &Place, problems: &mut Problems) -> Option<Option<Harvest>> {
        let given = [
            self.catch.map(|x| Harvest::Catch(x.0)),
            self.harvest_rate.map(|x| Harvest::Rate(x.0)),
            self.h_msy.map(|x| Harvest::OfMsy(x.0)),
            self.status_quo.map(|x| Harvest::OfLast(x.0)),
            self.recent_catch.map(|x| Harvest::OfRecentCatch(x.0)),
            self.recent_rate.map(|x| Harvest::OfRecentRate(x.0)),
            self.median_msy.map(|x| Harvest::OfMedianMsy(x.0)),
            self.median_h_msy.map(|x| Harvest::OfMedianRate(x.0)),
        ];
        if given.iter().all(Option::is_none) {
            return Some(None);
        }
        problems.keep(exactly_one(given, HARVESTS).map_err(|cause| place.problem(cause))).map(Some)
    }
}

/// A harvest for each zone; for one, if there are no zones.
fn harvests(spec: &At<RemovalSpec>, zones: &[Zone], problems: &mut Problems) -> Option<Vec<Harvest>> {
    let common = spec.own(&spec.place, problems)?;
    let is_shared_catch = zones.len() > 1 && matches!(common, Some(Harvest::Catch(_)));
    problems.require(!is_shared_catch, &spec.place, "a catch is for one zone; give it under `zones`")?;
    let mut all = vec![common; zones.len().max(1)];
    for (name, own) in &spec.zones.0 {
        problems.require(own.zones.0.is_empty(), &own.place, "a zone has no zones")?;
        all[zone_named(zones, name, &own.place, problems)?] = own.own(&own.place, problems)?;
    }
    let is_recent =
        |own: &Option<Harvest>| matches!(own, Some(Harvest::OfRecentCatch(_) | Harvest::OfRecentRate(_)));
    problems.require(
        !zones.is_empty() || !all.iter().any(is_recent),
        &spec.place,
        "`recent_catch` and `recent_rate` are for fitted models",
    )?;
    let cause = format!("every zone needs one of {HARVESTS}");
    all.into_iter().collect::<Option<_>>().or_else(|| problems.error(&spec.place, cause))
}

pub(crate) fn plan_of_stock(spec: &At<RiskSpec>, stock: &Stock, problems: &mut Problems) -> Option<Plan> {
    let (first, last) = (stock.first_common_year(), stock.last_common_catch_year());
    if let Some(from) = &spec.from {
        problems.require(
            (first..=last).contains(from),
            &from.place,
            format_args!("`from` must be a year with catches, from {first} to {last}"),
        )?;
    }
    let plan = plan(spec, spec.from.as_ref().map_or(last, |from| from.value), &stock.zones, problems)?;
    for (z, zone) in stock.zones.iter().enumerate() {
        let t = zone.position(plan.from);
        warn_of_closed_status_quo(
            spec,
            &plan,
            (z, &zone.name),
            zone.reported[t] + zone.unreported[t],
            problems,
        );
    }
    Some(plan)
}

/// Warns where `status_quo` carries on a closure. `last_catch` is the zone's in the year `from`.
pub(crate) fn warn_of_closed_status_quo(
    spec: &At<RiskSpec>,
    plan: &Plan,
    (z, zone): (usize, &str),
    last_catch: f64,
    problems: &mut Problems,
) {
    let whose = if zone.is_empty() { String::new() } else { format!(" in {}", quoted(zone)) };
    let mut check = |closed: Option<i32>, harvest: Harvest, key: String| {
        if let Some(year) = closed.filter(|_| matches!(harvest, Harvest::OfLast(multiple) if multiple > 0.0))
        {
            let cause = format!(
                "nothing is caught{whose} in {year}, so `status_quo` under {} is no fishing; if the fishery reopens, give a `catch` or a `harvest_rate`",
                quoted(&key)
            );
            problems.warn(&spec.place, cause);
        }
    };
    let mut closed = (last_catch == 0.0).then_some(plan.from);
    for (year, harvests) in (plan.from + 1..).zip(&plan.interim) {
        check(closed, harvests[z], format!("interim.{year}"));
        closed = match harvests[z] {
            Harvest::Catch(0.0) | Harvest::Rate(0.0) | Harvest::OfMsy(0.0) | Harvest::OfLast(0.0) => {
                Some(year)
            }
            Harvest::OfLast(_) => closed,
            _ => None,
        };
    }
    for (name, harvests) in &plan.policies {
        check(closed, harvests[z], format!("policies.{name}"));
    }
}

pub(crate) fn plan(spec: &At<RiskSpec>, from: i32, zones: &[Zone], problems: &mut Problems) -> Option<Plan> {
    let years = from + 1..from + 1 + spec.interim.0.len() as i32;
    let of_year = |year: i32| match spec.interim.get(&year.to_string()) {
        Some(harvest) => harvests(harvest, zones, problems),
        None => problems.error(
            &spec.interim.0[0].1.place,
            format!("`interim` must have each year from {} on, without a gap; it lacks {year}", years.start),
        ),
    };
    let interim: Option<Vec<_>> = years.clone().map(of_year).collect();
    let latest = from + limits::PROJECTED_YEARS as i32;
    problems.require(
        (years.end..=latest).contains(&spec.until),
        &spec.until.place,
        format_args!("`until` must be from {} to {latest}", years.end),
    )?;
    let zone = match &spec.zone {
        Some(zone) => zone_named(zones, zone, &zone.place, problems),
        None => problems
            .require(
                zones.len() <= 1,
                &spec.place,
                "`risk` needs the key `zone`: which zone the advice is for",
            )
            .map(|()| 0),
    };
    let catches = spec.catches.as_ref().map_or(Some(Vec::new()), |grid| {
        let steps = ((grid.to.0 - grid.from.0) / grid.step.0 + 1e-9).floor();
        problems.require(
            (1.0..limits::CATCHES as f64).contains(&steps),
            &grid.place,
            format_args!("`catches` must give from 2 to {} catches", limits::CATCHES),
        )?;
        Some((0..=steps as usize).map(|k| grid.from.0 + k as f64 * grid.step.0).collect())
    });
    let policies: Option<Vec<_>> = spec
        .policies
        .0
        .iter()
        .map(|(name, policy)| Some((name.clone(), harvests(policy, zones, problems)?)))
        .collect();
    let limits = spec.limits.0.iter().map(|(name, multiple)| (name.clone(), multiple.0));
    problems.require(!spec.probabilities.is_empty(), &spec.place, "`probabilities` is empty")?;
    let autocorrelation = spec.autocorrelation.as_ref().map_or(Some(Autocorrelation::Given(0.0)), |own| {
        problems.require(spec.process_error, &own.place, "`autocorrelation` needs `process_error: true`")?;
        let given = own.parse().ok().filter(|rho: &f64| rho.abs() < 1.0).map(Autocorrelation::Given);
        given.or((own.value == "estimated").then_some(Autocorrelation::Estimated)).or_else(|| {
            problems.error(&own.place, "`autocorrelation` must be a number between -1 and 1, or `estimated`")
        })
    });
    let kobe_catches = spec.kobe_catches.as_ref().map_or(Some(None), |own| {
        let is_sound = (1..=100).contains(&own.len()) && own.windows(2).all(|pair| pair[0].0 < pair[1].0);
        problems
            .require(
                is_sound,
                &own.place,
                "`kobe_catches` must be from 1 to 100 catches, in increasing order",
            )
            .map(|()| Some(own.iter().map(|catch| catch.0).collect()))
    });
    Some(Plan {
        from,
        autocorrelation: autocorrelation?,
        kobe_catches: kobe_catches?,
        interim: interim?,
        until: spec.until.value,
        zone: zone?,
        catches: catches?,
        probabilities: spec.probabilities.iter().map(|probability| probability.0).collect(),
        limits: limits.chain(spec.limits.0.is_empty().then(|| ("f_msy".into(), 1.0))).collect(),
        policies: policies?,
        process_error: spec.process_error,
        most_draws: spec.draws.0,
    })
}
