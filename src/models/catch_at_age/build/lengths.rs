//! The stock's length classes and growth, and the curves that are built on them.

use super::builder::Builder;
use crate::input::{At, Either, Place, exactly_one, limits};
use crate::models::catch_at_age::curves::{Function, Growth, Operator::*};
use crate::models::catch_at_age::keys::lengths::{
    DoubleNormalSpec, GrowthFromSpec, Integral, LengthStructureSpec, Over,
};
use crate::models::catch_at_age::lengths::{
    DoubleNormal, GrowthFrom, LengthKey, LengthStructure, PlusGroup, midpoints,
};
use crate::models::catch_at_age::ranges::Allowed;
use crate::models::catch_at_age::{Curve, CurveId};
use std::sync::Arc;

/// The class whose lower edge is this length.
pub(super) fn class_at(edges: &[f64], length: f64) -> Result<usize, String> {
    edges
        .iter()
        .position(|edge| (edge - length).abs() <= 1e-6 * edge)
        .ok_or_else(|| format!("{length} is not the lower edge of one of the length classes"))
}

impl Builder<'_> {
    pub(super) fn structure(&mut self, place: &Place) -> Option<LengthStructure> {
        self.structure
            .clone()
            .or_else(|| self.problems.error(place, "this needs the stock's `length_structure`"))
    }

    pub(super) fn add_length_structure(&mut self, spec: &LengthStructureSpec) -> Option<()> {
        let edges: Arc<[f64]> = match &spec.classes.value {
            Either::Plain(edges) => edges.iter().map(|edge| edge.0).collect(),
            Either::Map(even) => (0..=limits::BINS)
                .map(|k| even.first.0 + even.width.0 * k as f64)
                .take_while(|edge| *edge <= even.last.0 * (1.0 + 1e-9))
                .collect(),
        };
        let cause = format_args!(
            "the classes need rising lower edges, from 3 to the limit of {} of them",
            limits::BINS
        );
        self.problems.require(
            (3..=limits::BINS).contains(&edges.len()) && edges.is_sorted_by(|a, b| a < b),
            &spec.classes.place,
            cause,
        )?;
        let (length, is_polynomial) = (
            self.push(Curve::AtLength(midpoints(&edges).into()), true),
            spec.normal_integral == Integral::Polynomial,
        );
        let keys = self.length_keys(&spec.growth, &edges, spec.keys_per_year.0, is_polynomial)?;
        let own = LengthStructure { edges, length, weight: length, keys, is_polynomial };
        self.offer("length", length);
        self.offer("mean_length", own.key_at(0.5).mean);
        self.structure = Some(own.clone());
        let weight = self.length_curve(&spec.weight)?;
        self.note_range(weight, &spec.weight.place, "weight", Allowed::Positive);
        self.offer("weight_at_length", weight);
        self.structure = Some(LengthStructure { weight, ..own });
        Some(())
    }

    /// Lets formulas name a curve, unless the model file has its own of that name.
    fn offer(&mut self, name: &str, curve: CurveId) {
        if self.spec.curves.get(name).is_none() && self.spec.growth.get(name).is_none() {
            self.named.insert(name.into(), Some(curve));
        }
    }

    fn length_keys(
        &mut self,
        spec: &At<GrowthFromSpec>,
        edges: &Arc<[f64]>,
        count: usize,
        is_polynomial: bool,
    ) -> Option<Vec<LengthKey>> {
        let [young_length, old_length, k] = self.each([&spec.young_length, &spec.old_length, &spec.k])?;
        let (young_age, old_age) =
            (spec.young_age, spec.old_age.unwrap_or(f64::INFINITY).min(self.ages.last.into()));
        self.problems.require(
            young_age < old_age,
            &spec.place,
            "`young_age` must be under `old_age`, and under the last age",
        )?;
        let gain = self.arithmetic(Subtract, old_length, young_length);
        // Linf = L1 + (L2 - L1) / (1 - exp(-k (A2 - A1))).
        let linf = spec.old_age.map_or(old_length, |old_age| {
            let exponent = self.with_number(Multiply, young_age - old_age, k);
            let left = self.function(Function::Exp, exponent);
            let done = self.with_number(Subtract, 1.0, left);
            let whole = self.arithmetic(Divide, gain, done);
            self.arithmetic(Add, young_length, whole)
        });
        self.offer("linf", linf);
        self.note_range(k, &spec.k.place, "`k`", Allowed::Positive);
        let plus_group = spec.plus_group.as_ref().map_or(PlusGroup::Youngest, |own| {
            if own.linear { PlusGroup::Linear(own.decay.0) } else { PlusGroup::OnCurve(own.decay.0) }
        });
        let spread = exactly_one([spec.cv.as_ref(), spec.sd.as_ref()], "`cv` and `sd`");
        let spread = self.problems.keep(spread.map_err(|cause| spec.place.problem(cause)))?;
        let [young, old] = self.each([&spread.young, &spread.old])?;
        let key = |time: f64| {
            let mean = self.push(
                Curve::Grown(
                    GrowthFrom { young_age, young_length, linf, k, smallest: edges[0], plus_group },
                    time,
                ),
                true,
            );
            let elapsed = Vec::from_iter(
                self.ages.iter().map(|age| (f64::from(age) + time - young_age) / (old_age - young_age)),
            );
            let mut at_age = |of: fn(f64) -> f64| {
                self.push(Curve::Fixed(elapsed.iter().map(|&share| of(share)).collect()), true)
            };
            let (mut share, is_between) = (
                at_age(|share| share.clamp(0.0, 1.0)),
                at_age(|share| f64::from((0.0..1.0).contains(&share))),
            );
            if spread.linear_in == Over::Length {
                let grown = self.arithmetic(Subtract, mean, young_length);
                let yes = self.arithmetic(Divide, grown, gain);
                share = self.push(Curve::IfElse { test: is_between, yes, no: share }, true);
            }
            let mut sd = self.between(young, old, share);
            if spec.cv.is_some() {
                sd = self.arithmetic(Multiply, sd, mean);
            }
            sd = self.with_number(Add, spec.added_sd.0, sd);
            self.note_range(sd, &spec.place, "the spread of length", Allowed::Positive);
            let by_class =
                self.push(Curve::NormalBins(Growth { mean, sd }, edges.clone(), is_polynomial), true);
            LengthKey { mean, sd, by_class, by_age: self.push(Curve::Transposed(by_class), true) }
        };
        Some((0..count).map(|part| part as f64 / count as f64).map(key).collect())
    }

    pub(super) fn double_normal(&mut self, spec: &At<DoubleNormalSpec>) -> Option<Curve> {
        let (x, start, step) = match (spec.over, &spec.from) {
            (Over::Age, None) => (self.ages.iter().map(f64::from).collect(), 0, 1.0),
            (Over::Age, Some(from)) => {
                return self.problems.error(&from.place, "`from` is for a curve over length");
            }
            (Over::Length, from) => {
                let edges = self.structure(&spec.place)?.edges;
                let start = from.as_ref().map_or(Ok(0), |from| {
                    class_at(&edges[..edges.len() - 1], from.value).map_err(|cause| from.place.problem(cause))
                });
                (
                    midpoints(&edges).into(),
                    self.problems.keep(start)?,
                    edges[edges.len() / 2] - edges[edges.len() / 2 - 1],
                )
            }
        };
        let [peak, plateau, rise, fall] =
            self.each([&spec.peak, &spec.logit_plateau, &spec.log_rise, &spec.log_fall])?;
        let [first, last, height] = [&spec.first, &spec.last, &spec.height]
            .map(|own| own.as_ref().map_or(Some(None), |own| self.each([own]).map(|[own]| Some(own))));
        let height = height?.unwrap_or_else(|| self.constant(1.0));
        Some(Curve::DoubleNormal(Box::new(DoubleNormal {
            x,
            is_at_length: spec.over == Over::Length,
            start,
            step,
            parts: [peak, plateau, rise, fall, height],
            ends: [first?, last?],
        })))
    }
}
