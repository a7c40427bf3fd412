//! The `abc` section: projections, P* and rebuilding.

use super::builder::Axis;
use crate::input::NonNegative;
use crate::input::scalars::finite;
use crate::input::{At, ByYear, Either, Place, Problems, exactly_one, limits, quoted};
use crate::models::catch_at_age::keys::advice::{
    AbcSpec, FromCurve, HarvestSpec, MethodWord, RecruitYears, SharesSpec,
};
use crate::models::catch_at_age::keys::advice::{
    ControlRuleSpec, FleetCatchSpec, RuleQuantity, RuleReference,
};
use crate::models::catch_at_age::projection::{ControlRule, FixedCatches, FleetCatch};
use crate::models::catch_at_age::projection::{
    Harvest, Method, NamedF, Plan, Rebuild, Recruits, Shares, Simulation,
};
use crate::models::catch_at_age::{Span, Stock};
use crate::words::suggestion;
use std::cell::RefCell;

pub(crate) fn build(spec: &At<AbcSpec>, stock: &Stock, problems: &mut Problems) -> Option<Plan> {
    let years =
        Span { first: stock.years.last + i32::from(!stock.ends_before_its_catch()), last: spec.until.value };
    let cause = format_args!(
        "`until` must be from {} to the limit of {} years after the model's last",
        years.first,
        limits::PROJECTED_YEARS
    );
    problems.require((1..=limits::PROJECTED_YEARS).contains(&years.len()), &spec.until.place, cause)?;
    let cause = format_args!(
        "replicates times projected years are more than the limit of {}",
        limits::REPLICATE_YEARS
    );
    problems.require(spec.replicates.0 * years.len() <= limits::REPLICATE_YEARS, &spec.place, cause)?;
    let from = spec
        .from
        .as_ref()
        .map_or(Some(usize::from(stock.ends_before_its_catch() && years.len() > 1)), |from| {
            Axis { span: years, noun: "projected year" }.position(from, problems)
        })?;
    let before = Axis { span: Span { last: years.at(from) - 1, ..years }, noun: "interim year" };
    let after = Axis { span: Span { first: years.at(from), ..years }, noun: "advice year" };
    let fixed = RefCell::new(Vec::new());
    let interim = match &spec.interim {
        Some(interim) if from == 0 => {
            problems.error(interim.place(), "there are no interim years; `from` says when the advice starts")
        }
        Some(interim) => each_year(interim, before, problems, |own, _| harvest(own, stock, &fixed)),
        None => Some(vec![Harvest::F(1.0, Some(NamedF::Current)); from]),
    };
    let mut scenarios = Vec::new();
    for (name, scenario) in &spec.scenarios.0 {
        let is_ours = name.starts_with("p_star_")
            || ["rebuild", "rebuild_f", "rebuild_landings"].contains(&name.as_str());
        problems.require(
            !is_ours,
            &scenario.place,
            format_args!("the name {} is kept for the advice's own projections", quoted(name)),
        );
        scenarios.extend(
            each_year(scenario, after, problems, |own, _| harvest(own, stock, &fixed))
                .map(|harvests| (name.clone(), harvests)),
        );
    }
    let control_rule = spec
        .control_rule
        .as_ref()
        .map_or(Some(None), |own| control_rule(own, after, from, problems).map(Some))?;
    let sigma = if let Either::Map(own) = &spec.method { Some(&own.lognormal) } else { None };
    let grown = |year: i32| {
        sigma.map_or(0.0, |own| {
            own.growth.0 * f64::from(year.saturating_sub(own.from.unwrap_or(after.span.first)).max(0))
        })
    };
    let mut p_stars: Vec<f64> = spec.p_star.iter().map(|p| p.0).collect();
    p_stars.sort_by(f64::total_cmp);
    p_stars.dedup();
    let rebuild = spec.rebuild.as_ref().map(|rebuild| {
        after.position(&rebuild.year, problems);
        Rebuild {
            year: rebuild.year.value,
            probability: rebuild.probability.0,
            by_landings: rebuild.by_landings,
        }
    });
    let older = Axis { span: Span { first: stock.ages.first + 1, ..stock.ages }, noun: "age" };
    let uncertain = spec
        .uncertain_ages
        .as_ref()
        .map_or(Some(0..0), |ages| older.positions(ages.value, &ages.place, problems))?;
    Some(Plan {
        years,
        control_rule,
        sigma_growth: years.iter().map(|year| 1.0 + grown(year)).collect(),
        fixed_catches: fixed.into_inner(),
        interim: interim?,
        scenarios,
        p_stars,
        method: match &spec.method {
            Either::Plain(MethodWord::FRatio) => Method::FRatio,
            Either::Plain(MethodWord::OflQuantile) => Method::OflQuantile,
            Either::Map(method) => Method::Lognormal(method.lognormal.sigma.0),
        },
        shares: spec.shares.as_ref().map_or(Some(Shares::Current), |spec| shares(spec, stock, problems))?,
        benchmarks: stock.benchmarks.clone(),
        stationary_start: stock.recruitment.is_random(),
        replicates: spec.replicates.0,
        recruits: match &spec.recruitment {
            None => vec![Recruits::Curve; years.len()],
            Some(spec) => {
                each_year(spec, Axis { span: years, noun: "projected year" }, problems, |own, problems| {
                    recruits(own, stock, problems)
                })?
            }
        },
        survives_by_later_m: spec.survives_by_later_m,
        simulation: spec.simulation.as_ref().map(|own| Simulation {
            limit_ssb: own.limit_ssb.map(|ssb| ssb.0),
            risk: own.risk.0,
            years: own.years.0,
            replicates: own.replicates.0,
        }),
        uncertain_ages: uncertain.start + 1..uncertain.end + 1,
        max_f: spec.max_f.0,
        rebuild,
    })
}

fn control_rule(
    spec: &At<ControlRuleSpec>,
    advised: Axis,
    interim: usize,
    problems: &mut Problems,
) -> Option<ControlRule> {
    problems.require(
        spec.cutoff.0 < spec.threshold.0,
        &spec.place,
        "the `cutoff` must be under the `threshold`",
    )?;
    let buffers = spec.buffer.as_ref().map_or(Some(vec![1.0; advised.span.len()]), |own| {
        each_year(own, advised, problems, |own, _| Ok(own.0))
    })?;
    Some(ControlRule {
        threshold: spec.threshold.0,
        cutoff: spec.cutoff.0,
        is_of_msy: spec.of == RuleReference::Msy,
        is_linear_in_catch: spec.linear_in == RuleQuantity::Catch,
        scales_catch: spec.applies_to == RuleQuantity::Catch,
        buffers: [vec![1.0; interim], buffers].concat(),
    })
}

fn fleet_catch(
    name: &str,
    spec: &Either<NonNegative, FleetCatchSpec>,
    times: f64,
    stock: &Stock,
) -> Result<(usize, FleetCatch), String> {
    let names = || stock.fleets.iter().map(|own| &own.name);
    let fleet = names()
        .position(|own| own == name)
        .ok_or_else(|| format!("there is no fleet {}{}", quoted(name), suggestion(name, names())))?;
    let (unit, own) = (
        &stock.fleets[fleet].catch.unit,
        match spec {
            Either::Plain(amount) => FleetCatchSpec { retained: Some(*amount), dead: None, f: None },
            Either::Map(own) => own.clone(),
        },
    );
    let amount = exactly_one([own.retained, own.dead, own.f], "`retained`, `dead` and `f`")?.0 * times;
    match own.f {
        Some(_) => Ok((fleet, FleetCatch::F(amount))),
        None if unit.factor == 0.0 => {
            Err(format!("{} has no landings to give its catch a unit; give its `f`", quoted(name)))
        }
        None => {
            let amount =
                amount / unit.factor * if unit.is_weight { stock.units.landings.factor } else { 1.0 };
            Ok((
                fleet,
                FleetCatch::Amount {
                    amount,
                    is_weight: unit.is_weight,
                    with_dead_discards: own.dead.is_some(),
                },
            ))
        }
    }
}

fn recruits(
    spec: &Either<FromCurve, RecruitYears>,
    stock: &Stock,
    problems: &mut Problems,
) -> Result<Recruits, String> {
    let own = match spec {
        Either::Plain(FromCurve::Curve) => return Ok(Recruits::Curve),
        Either::Plain(FromCurve::Lognormal) => return Ok(Recruits::Lognormal),
        Either::Map(own) => own,
    };
    let years =
        exactly_one([own.mean_of.as_ref(), own.lognormal_of.as_ref()], "`mean_of` and `lognormal_of`")?;
    let years = Axis { span: stock.years, noun: "year" }
        .positions(years.value, &years.place, problems)
        .unwrap_or_default();
    Ok(if own.mean_of.is_some() { Recruits::OfYears(years) } else { Recruits::LognormalOf(years) })
}

/// What `build` makes of the block of each year of the axis.
fn each_year<S, T: Clone>(
    spec: &ByYear<S>,
    axis: Axis,
    problems: &mut Problems,
    build: impl Fn(&S, &mut Problems) -> Result<T, String>,
) -> Option<Vec<T>> {
    let blocks = match spec {
        ByYear::Always(harvest) => vec![(0..axis.span.len(), harvest)],
        ByYear::Blocks(blocks) => axis.blocks(blocks, problems)?,
    };
    let mut harvests = vec![None; axis.span.len()];
    for (years, spec) in blocks {
        let built = build(spec, problems).map_err(|cause| spec.place.problem(cause));
        harvests[years].fill(Some(problems.keep(built)?));
    }
    match harvests.iter().position(Option::is_none) {
        Some(year) => problems
            .error(spec.place(), format!("the blocks leave a gap: none covers {}", axis.span.at(year))),
        None => harvests.into_iter().collect(),
    }
}

/// Catches by fleet are added to `fixed`.
fn harvest(spec: &HarvestSpec, stock: &Stock, fixed: &RefCell<Vec<FixedCatches>>) -> Result<Harvest, String> {
    let times = spec.times.0;
    let f = spec.f.as_ref().map(|text| {
        let proxies = (0..stock.benchmarks.targets.len())
            .map(|proxy| (format!("f_{}", stock.proxy_name(proxy)), NamedF::Proxy(proxy)));
        let own = [("f_current", NamedF::Current), ("f_limit", NamedF::Limit), ("f_msy", NamedF::Msy)];
        let named: Vec<_> = own.into_iter().map(|(name, f)| (name.to_string(), f)).chain(proxies).collect();
        match (finite(text), named.iter().find(|(name, _)| name == text)) {
            (Some(f @ 0.0..=100.0), _) => Ok(Harvest::F(f * times, None)),
            (Some(f), _) => Err(format!("an F is from 0 to 100, not {f}")),
            (None, Some(&(_, f))) => Ok(Harvest::F(times, Some(f))),
            (None, None) => Err(format!(
                "there is no F named {}{}",
                quoted(text),
                suggestion(text, named.iter().map(|(name, _)| name))
            )),
        }
    });
    if let Some(catches) = spec.catches.as_ref().filter(|own| !own.0.is_empty()) {
        if spec.median_f.is_some() || spec.landings.is_some() || spec.numbers.is_some() {
            return Err("`catches` goes with `f` alone, which is for the other fleets".into());
        }
        let fleets = catches
            .0
            .iter()
            .map(|(name, own)| fleet_catch(name, own, times, stock))
            .collect::<Result<_, _>>()?;
        fixed.borrow_mut().push(FixedCatches {
            fleets,
            others: f.unwrap_or(Ok(Harvest::F(times, Some(NamedF::Current))))?,
        });
        return Ok(Harvest::ByFleet(fixed.borrow().len() - 1));
    }
    let landings = spec.landings.map(|landings| Ok(Harvest::Landings(landings.0 * times)));
    exactly_one(
        [
            f,
            spec.median_f.map(|f| Ok(Harvest::MedianF(f.0 * times))),
            landings,
            spec.numbers.map(|fish| Ok(Harvest::Numbers(fish.0 * times))),
        ],
        "`f`, `median_f`, `landings` and `numbers`",
    )?
}

fn shares(spec: &At<SharesSpec>, stock: &Stock, problems: &mut Problems) -> Option<Shares> {
    let given = exactly_one([spec.f.as_ref(), spec.landings.as_ref()], "`f` and `landings`");
    let given = problems.keep(given.map_err(|cause| spec.place.problem(cause)))?;
    let landing = || {
        stock.fleets.iter().enumerate().filter(|(_, fleet)| !fleet.is_discards && fleet.steady_f().is_none())
    };
    let mut shares = vec![0.0; stock.fleets.len()];
    for (name, share) in &given.0 {
        let unknown = |place: &Place| {
            place.problem(format!(
                "there is no landings fleet {}{}",
                quoted(name),
                suggestion(name, landing().map(|(_, fleet)| &fleet.name))
            ))
        };
        let (fleet, _) = problems
            .keep(landing().find(|(_, fleet)| fleet.name == *name).ok_or_else(|| unknown(&share.place)))?;
        shares[fleet] = share.0;
    }
    let total: f64 = shares.iter().sum();
    problems.require(
        (total - 1.0).abs() < 1e-3,
        &spec.place,
        format_args!("the shares sum to {}, not 1", total as f32),
    )?;
    shares.iter_mut().for_each(|share| *share /= total);
    Some(if spec.f.is_some() { Shares::F(shares) } else { Shares::Landings(shares) })
}
