//! Named scalar and vector parameters. All their elements, in order, are a model's "cells".

use super::Distribution;
use std::ops::Range;

#[derive(Clone, Debug)]
pub(crate) struct Parameter {
    pub name: String,
    pub start: Vec<f64>,
    /// The year, age or position of each element of a vector. Empty for a scalar.
    pub labels: Vec<i32>,
    pub lower: f64,
    pub upper: f64,
    /// The first phase that estimates it, from 1. `None` fixes it.
    pub phase: Option<u32>,
    pub prior: Option<Distribution>,
    pub sums_to_zero: bool,
    /// Whether a fit integrates it out. It then has no bounds and no constraint.
    pub is_random: bool,
    /// Whether it is a power of something, and so is sampled on a scale that is linear when it is large.
    pub is_exponent: bool,
    /// Whether it is above 0 and of any magnitude, so that steps and jitter are in proportion to its start.
    pub is_size: bool,
    /// A guess at its standard error with the others held. It only sizes the first steps.
    pub spread: Option<f64>,
}

impl Parameter {
    /// An unbounded scalar, estimated from the first phase.
    pub(crate) fn scalar(name: impl Into<String>, start: f64) -> Self {
        Parameter {
            name: name.into(),
            start: vec![start],
            labels: Vec::new(),
            lower: f64::NEG_INFINITY,
            upper: f64::INFINITY,
            phase: Some(1),
            prior: None,
            sums_to_zero: false,
            is_random: false,
            is_exponent: false,
            is_size: false,
            spread: None,
        }
    }

    pub(crate) fn vector(name: impl Into<String>, labels: Vec<i32>, start: f64) -> Self {
        Parameter { start: vec![start; labels.len()], labels, ..Parameter::scalar(name, start) }
    }

    /// `name` for a scalar, `name[label]` in a vector.
    pub(crate) fn element_name(&self, index: usize) -> String {
        match self.labels.get(index) {
            Some(label) => format!("{}[{label}]", self.name),
            None => self.name.clone(),
        }
    }

    /// A deviation alone in a vector that sums to zero has nowhere to go.
    pub(crate) fn is_estimated_in(&self, phase: u32) -> bool {
        self.phase.is_some_and(|first| first <= phase) && self.start.len() > usize::from(self.sums_to_zero)
    }

    pub(crate) fn is_estimated(&self) -> bool {
        self.is_estimated_in(u32::MAX)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ParameterId(usize);

#[derive(Clone, Debug, Default)]
pub(crate) struct Parameters {
    list: Vec<(Parameter, Range<usize>)>,
}

impl Parameters {
    pub(crate) fn add(&mut self, parameter: Parameter) -> ParameterId {
        let first = self.list.last().map_or(0, |(_, cells)| cells.end);
        let cells = first..first + parameter.start.len();
        self.list.push((parameter, cells));
        ParameterId(self.list.len() - 1)
    }

    pub(crate) fn set_spread(&mut self, id: ParameterId, spread: f64) {
        self.list[id.0].0.spread = Some(spread);
    }

    pub(crate) fn set_bounds(&mut self, id: ParameterId, bounds: [f64; 2]) {
        let parameter = &mut self.list[id.0].0;
        [parameter.lower, parameter.upper] = bounds;
    }

    /// Keeps the first `len` elements of a vector.
    pub(crate) fn shorten(&mut self, id: ParameterId, len: usize) {
        for (k, (mut parameter, _)) in std::mem::take(&mut self.list).into_iter().enumerate() {
            if k == id.0 {
                parameter.start.truncate(len);
                parameter.labels.truncate(len);
            }
            self.add(parameter);
        }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&Parameter, Range<usize>)> {
        self.list.iter().map(|(parameter, cells)| (parameter, cells.clone()))
    }

    pub(crate) fn ids(&self) -> impl Iterator<Item = ParameterId> {
        (0..self.list.len()).map(ParameterId)
    }

    pub(crate) fn get(&self, id: ParameterId) -> &Parameter {
        &self.list[id.0].0
    }

    pub(crate) fn cells(&self, id: ParameterId) -> Range<usize> {
        self.list[id.0].1.clone()
    }

    pub(crate) fn has_random(&self) -> bool {
        self.iter().any(|(parameter, _)| parameter.is_random && parameter.is_estimated())
    }

    pub(crate) fn starts(&self) -> Vec<f64> {
        self.iter().flat_map(|(parameter, _)| parameter.start.iter().copied()).collect()
    }

    /// The parameter that a cell belongs to, and the cell's place in it.
    pub(crate) fn owner(&self, cell: usize) -> (&Parameter, usize) {
        let (parameter, cells) = &self.list[self.list.partition_point(|(_, cells)| cells.end <= cell)];
        (parameter, cell - cells.start)
    }

    pub(crate) fn cell_name(&self, cell: usize) -> String {
        let (parameter, index) = self.owner(cell);
        parameter.element_name(index)
    }

    /// Every cell's name, in order.
    pub(crate) fn cell_names(&self) -> impl Iterator<Item = String> {
        self.iter().flat_map(|(parameter, cells)| (0..cells.len()).map(|index| parameter.element_name(index)))
    }

    /// The phases that bring in a parameter, in order; at least one.
    pub(crate) fn phases(&self) -> Vec<u32> {
        let mut phases: Vec<u32> = self.iter().filter_map(|(parameter, _)| parameter.phase).collect();
        phases.sort_unstable();
        phases.dedup();
        if phases.is_empty() { vec![1] } else { phases }
    }

    pub(crate) fn last_phase(&self) -> u32 {
        self.iter().filter_map(|(parameter, _)| parameter.phase).max().unwrap_or(1)
    }

    /// How many values are estimated, and how many of them are free of a sum-to-zero constraint.
    pub(crate) fn counts(&self) -> (usize, usize) {
        let estimated = || self.iter().filter(|(parameter, _)| parameter.is_estimated());
        let count = estimated().map(|(_, cells)| cells.len()).sum();
        (count, count - estimated().filter(|(parameter, _)| parameter.sums_to_zero).count())
    }
}
