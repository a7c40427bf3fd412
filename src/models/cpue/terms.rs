//! The variables of a regression, and the terms that are made of them.

use super::basis::Form;
use std::collections::BTreeSet;

/// The variable that is the year.
pub(crate) const YEAR: usize = 0;

#[derive(Default)]
pub(crate) struct Variable {
    pub name: String,
    /// Empty for a covariate. The first is the reference level.
    pub levels: Vec<String>,
    /// Each row's value, or the number of its level. The events come first, and then the cells of any grid.
    pub values: Vec<f64>,
    /// The second covariate of a smooth of two.
    pub second: Option<Vec<f64>>,
    /// The basis that each part of a model makes of the values.
    pub form: Option<Form>,
    /// The keys of the table's columns that it is made of.
    pub sources: Vec<String>,
}

impl Variable {
    pub(crate) fn arguments(&self) -> impl Iterator<Item = &[f64]> {
        [&self.values].into_iter().chain(&self.second).map(Vec::as_slice)
    }

    pub(crate) fn is_smooth(&self) -> bool {
        matches!(self.form, Some(Form::Smooth { .. }))
    }
}

/// The least and the greatest of some values.
pub(crate) fn extremes(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], x| [low.min(x), high.max(x)])
}

/// A variable or an interaction of several, or a random intercept for each of their combinations.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Term {
    pub variables: Vec<usize>,
    pub is_random: bool,
}

impl Term {
    pub(crate) fn name(&self, variables: &[Variable]) -> String {
        // A smooth's own name has its `by`.
        if let Some(smooth) = self.smooth(variables) {
            return smooth.name.clone();
        }
        let joined = self.variables.iter().map(|&v| variables[v].name.as_str()).collect::<Vec<_>>().join(":");
        if self.is_random { format!("(1 | {joined})") } else { joined }
    }

    pub(crate) fn smooth<'a>(&self, variables: &'a [Variable]) -> Option<&'a Variable> {
        self.variables.iter().map(|&v| &variables[v]).find(|variable| variable.is_smooth())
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
