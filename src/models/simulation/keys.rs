//! The model file of a simulation from assumed distributions.

use super::trajectories::Simulation;
use crate::input::variants::SensitivitySpec;
use crate::input::{
    At, Count, Measure, Named, NonNegative, Positive, Problems, doubts, limits, model_file, section,
};
use crate::models::production::keys::unknowns::{self, UnknownSpec};
use crate::models::production::keys::{risk, slips};
use crate::models::production::risk::Plan;
use crate::models::production::stock::Unknown;

model_file! {
    /// The risk of overfishing, simulated with nothing fitted.
    struct SimulationFile {
        /// The assumptions.
        simulation: At<SimulationSpec>,
        /// The catch at each risk of overfishing.
        risk: At<risk::RiskSpec>,
        /// Sensitivity runs, with elasticities.
        sensitivity: Option<SensitivitySpec>,
    }
}

section! {
    /// A Schaefer model. Each assumption is a number or a distribution.
    struct SimulationSpec {
        /// A label for the unit of biomass and catch.
        unit: String,
        /// The carrying capacity, drawn anew each year.
        k: UnknownSpec,
        /// The growth rate, drawn anew each year.
        r: UnknownSpec,
        /// The biomass at the start of the first year with a catch.
        initial_biomass: UnknownSpec,
        /// All removals, by year.
        catches: Named<NonNegative>,
        /// Catches that are only `share` of the removals, by year.
        partial_catches: Named<NonNegative>,
        /// The share of the removals that partial catches and the advice stand for, drawn anew each year; 1 by default.
        share: Option<UnknownSpec>,
        /// A trajectory whose biomass falls to this is not feasible.
        floor: At<Positive>,
        /// The stock is overfished under this share of B_MSY; 0.5 by default.
        overfished_below: Positive = Positive(0.5),
        /// How many trajectories to draw; 200000 by default.
        trajectories: Count<{ limits::TRAJECTORIES }> = Count(200_000),
    }
}

pub(super) fn build(file: &SimulationFile, problems: &mut Problems) -> Option<(Simulation, Plan)> {
    let (spec, risk) = (&file.simulation, &file.risk);
    let [k, r] = [&spec.k, &spec.r].map(|own| within_range(own, f64::INFINITY, problems));
    let initial_biomass = positive_mean(&spec.initial_biomass, problems);
    let share = spec.share.as_ref().map_or(Some(Unknown::Fixed(1.0)), |own| within_range(own, 1.0, problems));
    let listed = spec
        .catches
        .0
        .iter()
        .map(|catch| (catch, false))
        .chain(spec.partial_catches.0.iter().map(|catch| (catch, true)));
    let dated = |((year, catch), is_partial): (&(String, At<NonNegative>), bool)| match year.parse::<i16>() {
        Ok(year) => Some((i32::from(year), catch.clone(), is_partial)),
        Err(_) => problems.error(&catch.place, format!("the key `{year}` must be a year")),
    };
    let mut catches: Vec<_> = listed.map(dated).collect::<Option<_>>()?;
    catches.sort_by_key(|catch| catch.0);
    problems.require(
        (1..=limits::YEARS).contains(&catches.len()),
        &spec.place,
        format_args!("give `catches` for 1 to {} years", limits::YEARS),
    )?;
    if let Some(pair) = catches.windows(2).find(|pair| pair[1].0 != pair[0].0 + 1) {
        return problems.error(
            &pair[1].1.place,
            format!("after {} comes {}; every year needs exactly one catch", pair[0].0, pair[1].0),
        );
    }
    let needs_a_fit = risk.from.is_some()
        || !risk.interim.0.is_empty()
        || !risk.scenarios.0.is_empty()
        || risk.decisions.is_some()
        || risk.process_error;
    problems.require(
        !needs_a_fit,
        &risk.place,
        "`from`, `interim`, `process_error`, `scenarios` and `decisions` are for fitted models",
    );
    let plan = risk::plan(risk, catches.last()?.0, &[], problems)?;
    let cause = format_args!(
        "trajectories times projected years are more than the limit of {}",
        limits::REPLICATE_YEARS
    );
    problems.require(
        spec.trajectories.0 * plan.years().count() <= limits::REPLICATE_YEARS,
        &spec.place,
        cause,
    )?;
    let simulation = Simulation {
        k: k?,
        r: r?,
        share: share?,
        initial_biomass: initial_biomass?,
        first_year: catches[0].0,
        catches: catches.iter().map(|(_, catch, is_partial)| (catch.0, *is_partial)).collect(),
        floor: spec.floor.0,
        overfished: spec.overfished_below.0,
        trajectories: spec.trajectories.0,
        unit: spec.unit.clone(),
    };
    let (k, initial) = (simulation.k.mean(), simulation.initial_biomass.mean());
    slips::percentage("`r`", simulation.r.mean(), 3.0, &spec.r.place, problems);
    slips::percentage("`overfished_below`", simulation.overfished, 2.0, &spec.place, problems);
    slips::floor(simulation.floor / k, &spec.floor.place, problems);
    let largest = catches.iter().fold(0.0, |most: f64, (_, catch, _)| most.max(catch.0));
    for (name, size, usual) in
        [("`initial_biomass`", initial, 1e-3..2.0), ("the largest catch", largest, 1e-4..1.0)]
    {
        if size > 0.0 && !usual.contains(&(size / k)) {
            problems.warn(
                &spec.k.place,
                format!("{name} is {:.2e} times `k`; check that they have one unit", size / k),
            );
        }
    }
    for doubt in doubts(Measure::Catch, "", catches.iter().map(|(year, catch, _)| (*year, catch.0))) {
        problems.warn(&catches[(doubt.year - simulation.first_year) as usize].1.place, doubt.cause);
    }
    risk::warn_of_closed_status_quo(risk, &plan, (0, ""), catches.last()?.1.0, problems);
    Some((simulation, plan))
}

/// An unknown whose draws are kept above 0 and at most `highest`.
fn within_range(spec: &UnknownSpec, highest: f64, problems: &mut Problems) -> Option<Unknown> {
    let (unknown, path) = (positive_mean(spec, problems)?, spec.path());
    let cause = format_args!("`{path}` must be at most {highest} on average; is it a percentage?");
    problems.require(unknown.mean() <= highest, &spec.place, cause)?;
    let Unknown::Prior(distribution, given @ [lower, upper]) = unknown else { return Some(unknown) };
    let bounds = [lower.max(0.0), upper.min(highest)];
    let kept = distribution.cdf_within(bounds[1], given) - distribution.cdf_within(bounds[0], given);
    let cause = format!(
        "{:.1}% of the distribution of `{path}` is outside its range of 0 to {highest}",
        100.0 * (1.0 - kept)
    );
    // Draws are by rejection, so the part that is kept must not be negligible.
    problems.require(kept > 0.1, &spec.place, &cause)?;
    if kept < 0.99 {
        problems.warn(
            &spec.place,
            format!("{cause}, and is not drawn; give it `bounds`, or take another distribution"),
        );
    }
    Some(Unknown::Prior(distribution, bounds))
}

/// Single draws of the initial biomass may be negative; their trajectories are then not feasible.
fn positive_mean(spec: &UnknownSpec, problems: &mut Problems) -> Option<Unknown> {
    let unknown = unknowns::any(spec, problems)?;
    problems
        .require(
            unknown.mean() > 0.0,
            &spec.place,
            format_args!("`{}` must be above 0 on average", spec.path()),
        )
        .map(|()| unknown)
}
