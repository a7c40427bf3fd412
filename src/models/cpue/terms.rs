//! The variables of a regression, and the terms that are made of them.

use std::collections::BTreeSet;

/// The variable that is the year.
pub(crate) const YEAR: usize = 0;

pub(crate) struct Variable {
    pub name: String,
    /// Empty for a covariate. The first is the reference level.
    pub levels: Vec<String>,
    /// Each event's value, or the number of its level.
    pub values: Vec<f64>,
}

/// A variable or an interaction of several, or a random intercept for each of their combinations.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Term {
    pub variables: Vec<usize>,
    pub is_random: bool,
}

impl Term {
    pub(crate) fn name(&self, variables: &[Variable]) -> String {
        let joined = self.variables.iter().map(|&v| variables[v].name.as_str()).collect::<Vec<_>>().join(":");
        if self.is_random { format!("(1 | {joined})") } else { joined }
    }

    pub(crate) fn is_year(&self) -> bool {
        self.variables == [YEAR] && !self.is_random
    }

    /// Whether the year is among its factors. A model of species alone has no year.
    pub(super) fn has_year(&self, variables: &[Variable]) -> bool {
        self.factors(variables).any(|v| v == YEAR)
    }

    pub(crate) fn factors(&self, variables: &[Variable]) -> impl DoubleEndedIterator<Item = usize> {
        self.variables.iter().copied().filter(|&v| !variables[v].levels.is_empty())
    }

    pub(crate) fn covariates(&self, variables: &[Variable]) -> impl Iterator<Item = usize> {
        self.variables.iter().copied().filter(|&v| variables[v].levels.is_empty())
    }

    /// The names of its variables in alphabetical order, which no way of writing a formula changes.
    pub(super) fn sorted_names<'a>(&self, variables: &'a [Variable]) -> Vec<&'a str> {
        let names: BTreeSet<&str> = self.variables.iter().map(|&v| variables[v].name.as_str()).collect();
        names.into_iter().collect()
    }

    /// The fixed terms that are left when one variable is taken out.
    pub(super) fn margins(&self) -> impl Iterator<Item = Term> {
        let without = |out: &usize| Term {
            variables: self.variables.iter().copied().filter(|v| v != out).collect(),
            is_random: false,
        };
        self.variables.iter().map(without)
    }
}
