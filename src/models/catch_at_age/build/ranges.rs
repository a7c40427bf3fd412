//! Gives each value of a stock its range, holds the starting values to it, and bounds the estimates by it.

use super::builder::Builder;
use crate::engine::{Parameters, Values};
use crate::input::{ByYear, Place};
use crate::models::catch_at_age::curves::{Curves, Operator};
use crate::models::catch_at_age::ranges::Allowed::{self, *};
use crate::models::catch_at_age::ranges::Range;
use crate::models::catch_at_age::recruitment::Shape;
use crate::models::catch_at_age::{Curve, CurveId, Gear, Stock, likelihood};
use std::collections::BTreeMap;

impl Builder<'_> {
    /// Each range, with the key that its curve comes from.
    fn ranges(&self, stock: &Stock) -> Vec<(Range, Place)> {
        let (spec, mut ranges) = (self.spec, self.ranges.clone());
        let mut add = |curve: CurveId, place: &Place, what: &'static str, allowed: Allowed| {
            let range = Range { curve, what, allowed };
            if ranges.iter().all(|(known, _)| *known != range) {
                ranges.push((range, place.clone()));
            }
        };
        for own in [stock.biology, stock.current, stock.unfished] {
            add(own.natural_mortality, &spec.natural_mortality.place, "natural mortality", Positive);
            add(own.weight_at_age, &spec.weight_at_age.place, "weight", NonNegative);
            add(own.reproduction, &spec.reproduction.place, "reproduction", NonNegative);
        }
        let at_age = spec
            .fleets
            .0
            .iter()
            .flat_map(|(_, own)| &own.at_age)
            .chain(spec.indices.0.iter().flat_map(|(_, own)| &own.at_age));
        for (data, keys) in stock.at_age.iter().zip(at_age) {
            add(data.sd, &keys.sd.place, "`sd`", Positive);
            add(data.scale, &keys.place, "`scale`", Positive);
            if let likelihood::Correlation::Neighbours(rho) = data.correlation {
                add(rho, &keys.place, "the correlation", Correlation);
            }
        }
        for (name, keys) in &spec.growth.0 {
            if let Some(Some(growth)) = self.growth.get(name) {
                add(growth.mean, &keys.place, "length", Positive);
                add(growth.sd, &keys.place, "the spread of length", Positive);
            }
        }
        let (recruitment, keys) = (&stock.recruitment, &spec.recruitment);
        if let Some(steepness) =
            keys.beverton_holt.as_ref().or(keys.ricker.as_ref()).and_then(|curve| curve.steepness.as_ref())
        {
            let allowed = if recruitment.shape == Shape::BevertonHolt { Steepness } else { Positive };
            add(recruitment.steepness, &steepness.place, "steepness", allowed);
        }
        keys.log_r0
            .iter()
            .for_each(|key| add(recruitment.r0, &key.place, "R0, the exponential of `log_r0`,", Positive));
        recruitment
            .early_multiplier
            .zip(keys.early_multiplier.as_ref())
            .into_iter()
            .for_each(|(own, key)| add(own, &key.place, "`early_multiplier`", Positive));
        if let Some(deviations) = &keys.deviations {
            add(recruitment.sigma, &deviations.sigma.place, "sigma", Sigma);
            add(recruitment.autocorrelation, &deviations.place, "the autocorrelation", Correlation);
        }
        if let Some((b, key)) = recruitment.bias_correction.zip(keys.bias_correction.as_ref()) {
            add(b, &key.place, "the bias correction", Positive);
        }
        if let Some(initial) = &spec.initial {
            add(stock.initial.level.curve(), &initial.place, "the initial F", NonNegative);
        }
        if let Some(msst) = spec.benchmarks.as_ref().and_then(|benchmarks| benchmarks.msst.as_ref()) {
            add(stock.benchmarks.msst, &msst.place, "`msst`", Share);
        }
        let fleets = stock.fleets.iter().map(|fleet| &fleet.gear).zip(
            spec.fleets
                .0
                .iter()
                .map(|(_, fleet)| fleet.selectivity.as_ref().map_or(&fleet.place, ByYear::place)),
        );
        let indices = stock.indices.iter().map(|index| &index.gear).zip(
            spec.indices
                .0
                .iter()
                .map(|(_, index)| index.selectivity.as_ref().map_or(&index.place, ByYear::place)),
        );
        let has_joins = stock.curves.iter().any(|own| matches!(own, Curve::DoubleNormal(_)));
        for (Gear { selectivity, weight_at_age, .. }, place) in fleets.chain(indices) {
            for (by_year, what) in
                [(selectivity, "a selectivity"), (weight_at_age, "the weight of a fleet's or index's fish")]
            {
                by_year.chunk_by(|a, b| a == b).for_each(|block| {
                    add(block[0], place, what, if has_joins { Selectivity } else { NonNegative })
                });
            }
        }
        ranges
    }

    /// Every curve must be possible at the starting values.
    pub(super) fn check_values(&mut self, stock: &mut Stock) -> Option<()> {
        let curves = stock.curves_at(&Values::<f64>::new(&stock.parameters, &stock.parameters.starts()));
        let (spec, errors) = (self.spec, self.problems.errors.len());
        for (range, place) in self.ranges(stock) {
            match range.breach(stock.years, stock.ages, &curves) {
                Some(breach) => drop(self.problems.error::<()>(&place, breach)),
                None => bound(&stock.curves, range, &curves, &mut stock.parameters),
            }
            stock.ranges.push(range);
        }
        let (reproduction, place) = (curves.at_age(stock.current.reproduction), &spec.reproduction.place);
        self.problems.require(
            reproduction.iter().any(|&psi| psi != 0.0),
            place,
            "reproduction is 0 at every age",
        );
        let cause =
            "recruits of age 0 come from the same year's spawners, so reproduction must be 0 at age 0";
        self.problems.require(
            stock.ages.first > 0
                || stock.initial.is_before_first_year
                || stock.recruitment.shape == Shape::Mean
                || stock.recruitment.deviations.as_ref().is_some_and(|own| own.are_states)
                || (reproduction[0] == 0.0
                    && (0..stock.years.len())
                        .all(|year| curves.number_in(stock.biology.reproduction, year) == 0.0)),
            place,
            cause,
        );
        let cause = format_args!(
            "no fleet has landings in {}; does the model run past the data? If the fishery was closed, write 0",
            stock.years.last
        );
        self.problems.require(self.lists_last_year, &spec.years.place, cause);
        (self.problems.errors.len() == errors).then_some(())
    }
}

/// Bounds the parameters that a curve is, or takes its sign from. Other formulas are checked at the estimates.
fn bound(all: &[Curve], range: Range, at_start: &Curves<f64>, parameters: &mut Parameters) {
    // Each curve is built from earlier ones, so one walk backward reaches all that a range passes to.
    let mut pending = BTreeMap::from([(range.curve.0, range.allowed)]);
    while let Some((curve, allowed)) = pending.pop_last() {
        let Curve::Parameter(id) = all[curve] else {
            let parts = factors(&all[curve], allowed).into_iter();
            // A factor that starts out of the range has its sign from elsewhere, or is patched over.
            let starts_inside = |&(part, allowed): &(CurveId, Allowed)| {
                at_start.at_age(part).iter().all(|&x| allowed.holds(x))
            };
            pending.extend(parts.filter(starts_inside).map(|(part, allowed)| (part.0, allowed)));
            continue;
        };
        let parameter = parameters.get(id);
        let ends = parameter.start.iter().map(|&start| allowed.bounds(start));
        let [lower, upper] =
            ends.fold([f64::INFINITY, f64::NEG_INFINITY], |a, b| [a[0].min(b[0]), a[1].max(b[1])]);
        // A bound of the model file stands if it is itself within the range.
        let lower = if allowed.holds(parameter.lower) { parameter.lower } else { lower.max(parameter.lower) };
        let upper = if allowed.holds(parameter.upper) { parameter.upper } else { upper.min(parameter.upper) };
        parameters.set_bounds(id, [lower, upper]);
    }
}

/// The curves whose sign is that of this one, each with its own range.
fn factors(curve: &Curve, allowed: Allowed) -> Vec<(CurveId, Allowed)> {
    match *curve {
        Curve::Blocks(ref blocks) => blocks.iter().map(|&own| (own, allowed)).collect(),
        Curve::BySex(both) => both.map(|own| (own, allowed)).into(),
        Curve::Patched { with, .. } if matches!(allowed, Sigma | Correlation) => vec![(with, allowed)],
        _ if !matches!(allowed, Positive | NonNegative | Selectivity) => Vec::new(),
        Curve::Arithmetic(Operator::Multiply, a, b) | Curve::Patched { curve: a, with: b, .. } => {
            vec![(a, allowed), (b, allowed)]
        }
        Curve::Arithmetic(Operator::Divide, a, b) => vec![(a, allowed), (b, Positive)],
        Curve::VonBertalanffy { linf, k, .. } => vec![(linf, Positive), (k, Positive)],
        Curve::Lorenzen { mean: a, .. } | Curve::JointLogistic { floor: a, .. } => vec![(a, allowed)],
        Curve::Rescaled(a) | Curve::FlatTopped(a) => vec![(a, allowed)],
        Curve::MeanOfYears(a, _) => vec![(a, allowed)],
        _ => Vec::new(),
    }
}
