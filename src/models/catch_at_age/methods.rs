//! The ways in which a model may solve for F, report it, and bin its samples.

use super::CurveId;
use super::gear::Fate;
use std::ops::Range;

#[derive(Clone)]
pub(crate) enum ReportedF {
    /// All dead catch over the stock from an age on: in weight, or else in fish.
    Exploitation { by_weight: bool, from_age: usize },
    /// The sum of the fleets' F.
    Summed,
    /// ln(sum N exp(-M) / sum N exp(-Z)) over these ages; or, `by_age`, the mean of that at each.
    Survivors { ages: Range<usize>, by_age: bool },
}

/// The bins of a composition whose rows each have a [`Scope`].
#[derive(Clone)]
pub(crate) struct Sampled {
    /// The lower edge of each bin.
    pub edges: Vec<f64>,
    pub binning: Binning,
    pub fate: Fate,
    /// Whether a row has the bins twice: for the females, and then for the males.
    pub is_by_sex: bool,
}

#[derive(Clone)]
pub(crate) enum Binning {
    /// A row for each true age, with its chance of being read into each bin.
    Ages(CurveId),
    /// The bin of each length class.
    Lengths(Vec<usize>),
}

#[derive(Clone, Copy)]
pub(crate) struct SolvedF {
    pub method: Method,
    /// No fleet's F goes beyond it.
    pub max_f: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Method {
    /// Baranov's equation, by so many passes from Pope's approximation.
    Hybrid(usize),
    /// All of the catch is taken at mid-year, and F is the share taken. It holds the weight of the penalty on too high a share.
    Pope(f64),
}
