//! A model's unknowns, and the data that it may be given anew.

use crate::engine;
use std::collections::HashMap;

/// An unknown number or vector.
///
/// ```
/// use otolith::Parameter;
///
/// let unknowns = [
///     Parameter::scalar("steepness", 0.8).bounds(0.2, 1.0).phase(2),
///     Parameter::scalar("mortality", 0.3).fixed(),
///     Parameter::vector("deviation", 20, 0.0).sum_to_zero(),
///     Parameter::vector("tree", 5, 0.0).random(),
///     Parameter::vector("selectivity", 4, 0.0).starts(&[-2.0, -1.0, 0.0, 0.0]).share(&[1, 2]).fix(&[3]),
/// ];
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Parameter {
    pub(super) own: engine::Parameter,
    pub(super) shape: Vec<usize>,
    /// The group of each element, or none if it is fixed. Without a map, each is a group of its own.
    map: Option<Vec<Option<usize>>>,
    pub(super) role: Role,
    mistake: Option<&'static str>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    Unknown,
    Data,
    Observations,
}

impl Parameter {
    /// One number, with its starting value. It is unbounded, and estimated from the first phase.
    pub fn scalar(name: &str, start: f64) -> Self {
        Parameter {
            own: engine::Parameter::scalar(name, start),
            shape: Vec::new(),
            map: None,
            role: Role::Unknown,
            mistake: None,
        }
    }

    /// So many numbers, with one starting value. Results number them from 1.
    pub fn vector(name: &str, len: usize, start: f64) -> Self {
        Parameter::array(name, &[len], start)
    }

    /// An array of any rank, with one starting value. Results number its elements from 1, the last index fastest.
    pub fn array(name: &str, shape: &[usize], start: f64) -> Self {
        let own =
            engine::Parameter::vector(name, (1..=shape.iter().product::<usize>() as i32).collect(), start);
        Parameter { own, shape: shape.into(), ..Parameter::scalar(name, start) }
    }

    /// Data that the model reads as it does a parameter, so that they can be replaced without a new recording.
    pub fn data(name: &str, values: &[f64]) -> Self {
        Parameter { role: Role::Data, ..Parameter::vector(name, values.len(), 0.0).starts(values) }
    }

    /// [Data](Parameter::data) that a density is given for, and so can be simulated and get residuals. Their order
    /// is that in which they are predicted.
    pub fn observations(name: &str, values: &[f64]) -> Self {
        Parameter { role: Role::Observations, ..Parameter::data(name, values) }
    }

    fn unless(self, is_wrong: bool, mistake: &'static str) -> Self {
        Parameter { mistake: self.mistake.or(is_wrong.then_some(mistake)), ..self }
    }

    /// Gives its elements another shape.
    pub fn shape(self, shape: &[usize]) -> Self {
        let is_wrong = shape.iter().product::<usize>() != self.own.start.len();
        Parameter { shape: shape.into(), ..self }.unless(is_wrong, "its shape must hold all its elements")
    }

    /// Gives each element a starting value of its own.
    pub fn starts(mut self, starts: &[f64]) -> Self {
        self.own.start.iter_mut().zip(starts).for_each(|(own, start)| *own = *start);
        let is_wrong = starts.len() != self.own.start.len();
        self.unless(is_wrong, "it needs one start for each element")
    }

    /// Puts each element in a numbered group, as TMB's `map` does. A group is one unknown, which has the start
    /// and the label of its first element. An element in no group is held at its start.
    pub fn map(self, groups: &[Option<usize>]) -> Self {
        let is_wrong = groups.len() != self.own.start.len();
        Parameter { map: Some(groups.into()), ..self }
            .unless(is_wrong, "its map needs one entry for each element")
    }

    fn regrouped(self, elements: &[usize], is_fixed: bool) -> Self {
        let mut groups = self.groups();
        let (group, is_wrong) = (
            elements.first().and_then(|&first| *groups.get(first)?),
            elements.iter().any(|&k| k >= groups.len()),
        );
        elements.iter().filter(|_| !is_wrong).for_each(|&k| groups[k] = group.filter(|_| !is_fixed));
        self.map(&groups).unless(is_wrong, "it has no element at such a position; they are counted from 0")
    }

    /// Holds these elements, counted from 0, at their starts.
    pub fn fix(self, elements: &[usize]) -> Self {
        self.regrouped(elements, true)
    }

    /// Makes these elements, counted from 0, one unknown.
    pub fn share(self, elements: &[usize]) -> Self {
        self.regrouped(elements, false)
    }

    fn groups(&self) -> Vec<Option<usize>> {
        self.map.clone().unwrap_or_else(|| (0..self.own.start.len()).map(Some).collect())
    }

    /// What the engine estimates of it, and the place in that of each element.
    pub(super) fn estimated(&self) -> (engine::Parameter, Vec<Option<usize>>) {
        let (mut own, mut places) =
            (engine::Parameter { start: Vec::new(), labels: Vec::new(), ..self.own.clone() }, HashMap::new());
        let place = |(k, group): (usize, Option<usize>)| {
            Some(*places.entry(group?).or_insert_with(|| {
                own.start.push(self.own.start[k]);
                own.labels.extend(self.own.labels.get(k));
                own.start.len() - 1
            }))
        };
        let places = self.groups().into_iter().enumerate().map(place).collect();
        (own, places)
    }

    /// Keeps it between two bounds; one may be infinite.
    pub fn bounds(self, lower: f64, upper: f64) -> Self {
        Parameter { own: engine::Parameter { lower, upper, ..self.own }, ..self }
    }

    /// Holds it at its start until this phase, counted from 1.
    pub fn phase(self, phase: u32) -> Self {
        Parameter { own: engine::Parameter { phase: Some(phase), ..self.own }, ..self }
    }

    /// Holds it at its start.
    pub fn fixed(self) -> Self {
        Parameter { own: engine::Parameter { phase: None, ..self.own }, ..self }
    }

    /// Makes a vector, which must start at zero, sum to zero.
    pub fn sum_to_zero(self) -> Self {
        Parameter { own: engine::Parameter { sums_to_zero: true, ..self.own }, ..self }
    }

    /// Makes it a random effect, which Laplace's approximation integrates out. It can have no
    /// bounds and no constraint. Marking the fixed effects too gives REML.
    pub fn random(self) -> Self {
        Parameter { own: engine::Parameter { is_random: true, ..self.own }, ..self }
    }

    pub(super) fn fault(&self) -> Option<&'static str> {
        let own = &self.own;
        let faults = [
            (
                self.role != Role::Unknown && own.start.iter().any(|value| !value.is_finite()),
                "data must be finite; leave out what is missing",
            ),
            (
                self.role != Role::Unknown && (own.is_random || self.map.is_some()),
                "data can be neither random nor mapped",
            ),
            (
                own.sums_to_zero && self.map.is_some(),
                "a vector that sums to zero can have no fixed or shared elements",
            ),
            (
                own.lower.partial_cmp(&own.upper) != Some(std::cmp::Ordering::Less),
                "its lower bound must be under its upper one",
            ),
            (
                own.start.iter().any(|start| !(start.is_finite() && (own.lower..=own.upper).contains(start))),
                "its start must be a number within its bounds",
            ),
            (own.phase == Some(0), "phases are counted from 1"),
            (
                own.is_random && (own.sums_to_zero || own.lower.is_finite() || own.upper.is_finite()),
                "a random effect can have no bounds and no constraint",
            ),
            (
                own.sums_to_zero && (own.labels.is_empty() || own.start.iter().any(|&start| start != 0.0)),
                "only a vector that starts at zero can sum to zero",
            ),
        ];
        self.mistake.or(faults.into_iter().find(|fault| fault.0).map(|fault| fault.1))
    }
}
