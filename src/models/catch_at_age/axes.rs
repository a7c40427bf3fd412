//! Years, ages and units, as every stage of the model refers to them.

use std::ops::Range;

/// Consecutive years or ages, both ends included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Span {
    pub first: i32,
    pub last: i32,
}

impl Span {
    pub(crate) fn len(self) -> usize {
        (self.last - self.first + 1).max(0) as usize
    }

    pub(crate) fn iter(self) -> std::ops::RangeInclusive<i32> {
        self.first..=self.last
    }

    pub(crate) fn contains(self, value: i32) -> bool {
        self.iter().contains(&value)
    }

    pub(crate) fn position(self, value: i32) -> usize {
        (value - self.first) as usize
    }

    /// The positions of a span that lies within this one.
    pub(crate) fn positions(self, part: Span) -> Range<usize> {
        self.position(part.first)..self.position(part.last) + 1
    }

    pub(crate) fn at(self, position: usize) -> i32 {
        self.first + position as i32
    }
}

impl std::fmt::Display for Span {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self.first == self.last {
            true => write!(f, "{}", self.first),
            false => write!(f, "{}-{}", self.first, self.last),
        }
    }
}

#[derive(Clone, Default)]
pub(crate) struct Unit {
    pub name: String,
    pub is_weight: bool,
    /// From fish, or from the unit of weight at age, to this unit.
    pub factor: f64,
}

/// Catches in numbers are reported in thousands of fish.
pub(crate) const THOUSAND_FISH: f64 = 1e-3;

/// Years without data of their own, which take a mean over other years.
#[derive(Clone)]
pub(crate) struct Fill {
    pub years: Range<usize>,
    pub mean_of: Range<usize>,
}

/// What an observation stands for: one year, or a weighted mean of several.
#[derive(Clone)]
pub(crate) struct Sample {
    /// The year that it is listed under.
    pub label: i32,
    /// Years, with weights that sum to 1.
    pub years: Vec<(usize, f64)>,
    pub scope: Scope,
}

/// Which of a year's fish an observation is of, where its table says.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Scope {
    /// None leaves it to the fleet or index.
    pub timing: Option<Timing>,
    /// 0 for females and 1 for males; none for all.
    pub sex: Option<usize>,
    /// The first and last length class; none for all.
    pub classes: Option<[usize; 2]>,
    /// For a size at age.
    pub age_bin: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Timing {
    /// A fraction of the year.
    At(f64),
    Throughout,
}

impl Sample {
    pub(crate) fn first_year(&self) -> usize {
        self.years[0].0
    }

    pub(crate) fn last_year(&self) -> usize {
        self.years[self.years.len() - 1].0
    }
}

/// Whose fish a sample is of.
#[derive(Clone, Copy)]
pub(crate) enum Source {
    /// A fleet's catch at age.
    Fleet(usize),
    /// An index's selected numbers, at a fraction of the year.
    Index(usize, f64),
}

/// The place of a curve among the model's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct CurveId(pub(crate) usize);
