//! The `abc` section: projections, P* and rebuilding.

use super::benchmarks::MeanOfYears;
use super::builder::Axis;
use crate::catch_at_age::Stock;
use crate::catch_at_age::axes::Span;
use crate::catch_at_age::projection::{Harvest, Method, NamedF, Plan, Rebuild, Shares};
use crate::input::distribution::exactly_one;
use crate::input::problem::quoted;
use crate::input::read::{At, Either, Named, choice, section};
use crate::input::scalars::{Stretch, finite};
use crate::input::values::{ByYear, Count, Fraction, NonNegative, Positive, Probability};
use crate::input::{Place, Problems, limits};
use crate::words::suggestion;

section! {
    /// Projections and catch advice.
    struct AbcSpec {
        /// The accepted probabilities of overfishing; [0.5] by default.
        p_star: Vec<Probability> = vec![Probability(0.5)],
        /// How P* gives the ABC: `f_ratio` (the default), `ofl_quantile`, or {lognormal: {sigma: ..}}.
        method: Either<MethodWord, LognormalMethod> = Either::Plain(MethodWord::FRatio),
        /// What the projections start from: the trials of `mcb` (the default), or the draws of `sample`.
        uncertainty: Uncertainty = Uncertainty::Bootstrap,
        /// The first year of advice; by default the year after the model's last.
        from: Option<At<i32>>,
        /// The last projected year.
        until: At<i32>,
        /// The harvest in the years before `from`, by block of years if need be; current F by default.
        interim: Option<ByYear<HarvestSpec>>,
        /// Further projections, by name: each a harvest from `from` on, by block of years if need be.
        scenarios: Named<ByYear<HarvestSpec>>,
        /// How the landings fleets share the catch; by their current F by default.
        shares: Option<At<SharesSpec>>,
        /// Future recruits: `curve` (the default), or those of {mean_of: [first, last]}.
        recruitment: Either<FromCurve, MeanOfYears> = Either::Plain(FromCurve::Curve),
        /// The ages whose starting numbers vary as recruits do; none by default.
        uncertain_ages: Option<At<Stretch>>,
        /// How many futures are projected; 20000 by default.
        replicates: Count<{ limits::REPLICATES }> = Count(20_000),
        /// The highest F that a fixed catch may call for; 3 by default.
        max_f: Positive = Positive(3.0),
        /// Solves for the harvest that rebuilds the stock.
        rebuild: Option<RebuildSpec>,
    }
}

choice! {
    enum Uncertainty {
        Bootstrap = "mcb",
        Posterior = "sample",
    }
}

choice! {
    enum MethodWord {
        FRatio = "f_ratio",
        OflQuantile = "ofl_quantile",
    }
}

choice! {
    enum FromCurve {
        Curve = "curve",
    }
}

section! {
    /// P* as a quantile of a lognormal OFL.
    struct LognormalMethod {
        /// The lognormal about the median OFL.
        lognormal: Sigma,
    }
}

section! {
    /// The spread of the OFL.
    struct Sigma {
        /// The standard deviation of its logarithm.
        sigma: Positive,
    }
}

section! {
    /// A year's harvest: give one of `f`, `landings` and `numbers`.
    struct HarvestSpec {
        /// An apical F: a number, or `f_current`, `f_limit`, `f_msy` or a proxy such as `f_spr40`.
        f: Option<String>,
        /// Landings, in the unit of the advice.
        landings: Option<NonNegative>,
        /// Landings, in thousands of fish.
        numbers: Option<NonNegative>,
        /// Multiplies it; 1 by default.
        times: NonNegative = NonNegative(1.0),
    }
}

section! {
    /// Each landings fleet's share, by name; they sum to 1. Give one key.
    struct SharesSpec {
        /// Shares of F.
        f: Option<Named<Fraction>>,
        /// Shares of the weight landed.
        landings: Option<Named<Fraction>>,
    }
}

section! {
    /// A rebuilding target: SSB at its benchmark.
    struct RebuildSpec {
        /// The year by which to reach it.
        year: At<i32>,
        /// With what probability; 0.5 by default.
        probability: Probability = Probability(0.5),
        /// Also solves for constant landings, beside constant F; false by default.
        by_landings: bool = false,
    }
}

pub(super) fn build(spec: &At<AbcSpec>, stock: &Stock, problems: &mut Problems) -> Option<Plan> {
    let years = Span { first: stock.years.last + 1, last: spec.until.value };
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
        .map_or(Some(0), |from| Axis { span: years, noun: "projected year" }.position(from, problems))?;
    let before = Axis { span: Span { last: years.at(from) - 1, ..years }, noun: "interim year" };
    let after = Axis { span: Span { first: years.at(from), ..years }, noun: "advice year" };
    let interim = match &spec.interim {
        Some(interim) if from == 0 => {
            problems.error(interim.place(), "there are no interim years; `from` says when the advice starts")
        }
        Some(interim) => harvests(interim, before, stock, problems),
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
        scenarios.extend(harvests(scenario, after, stock, problems).map(|harvests| (name.clone(), harvests)));
    }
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
        mean_recruits_of: match &spec.recruitment {
            Either::Plain(FromCurve::Curve) => None,
            Either::Map(MeanOfYears { mean_of }) => {
                Some(Axis { span: stock.years, noun: "year" }.positions(
                    mean_of.value,
                    &mean_of.place,
                    problems,
                )?)
            }
        },
        uncertain_ages: uncertain.start + 1..uncertain.end + 1,
        max_f: spec.max_f.0,
        rebuild,
    })
}

/// A harvest for every year of the axis.
fn harvests(
    spec: &ByYear<HarvestSpec>,
    axis: Axis,
    stock: &Stock,
    problems: &mut Problems,
) -> Option<Vec<Harvest>> {
    let blocks = match spec {
        ByYear::Always(harvest) => vec![(0..axis.span.len(), harvest)],
        ByYear::Blocks(blocks) => axis.blocks(blocks, problems)?,
    };
    let mut harvests = vec![None; axis.span.len()];
    for (years, spec) in blocks {
        harvests[years]
            .fill(Some(problems.keep(harvest(spec, stock).map_err(|cause| spec.place.problem(cause)))?));
    }
    match harvests.iter().position(Option::is_none) {
        Some(year) => problems
            .error(spec.place(), format!("the blocks leave a gap: none covers {}", axis.span.at(year))),
        None => harvests.into_iter().collect(),
    }
}

fn harvest(spec: &HarvestSpec, stock: &Stock) -> Result<Harvest, String> {
    let times = spec.times.0;
    let f = spec.f.as_ref().map(|text| {
        let proxies = (0..stock.benchmarks.spr_targets.len())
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
    let landings = spec.landings.map(|landings| Ok(Harvest::Landings(landings.0 * times)));
    exactly_one(
        [f, landings, spec.numbers.map(|fish| Ok(Harvest::Numbers(fish.0 * times)))],
        "`f`, `landings` and `numbers`",
    )?
}

fn shares(spec: &At<SharesSpec>, stock: &Stock, problems: &mut Problems) -> Option<Shares> {
    let given = exactly_one([spec.f.as_ref(), spec.landings.as_ref()], "`f` and `landings`");
    let given = problems.keep(given.map_err(|cause| spec.place.problem(cause)))?;
    let landing = || stock.fleets.iter().enumerate().filter(|(_, fleet)| !fleet.is_discards);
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
