//! What a kind of model gives the analyses. It implements only what its own steps use.

use super::Host;
use crate::engine::{Estimable, Fit, Parameters, Stream};
use crate::input::{At, Change, Document, Problems, quoted};
use crate::words::suggestion;

const NOT_OFFERED: &str = "this kind of model does not offer that";

/// A model that can be altered and estimated again.
pub(crate) trait Subject: Sync {
    type Model: Send;
    /// What the base step found, such as a fit or draws.
    type Base: Sync;
    /// What is kept of another run.
    type Estimates: Send;

    fn estimate(
        &self,
        host: &dyn Host,
        model: &Self::Model,
        base: &Self::Base,
    ) -> Result<Self::Estimates, String>;

    /// The model after changes to its file.
    fn change(&self, changes: &[Change]) -> Result<Self::Model, Problems>;

    /// The model as it would have been with this as its last year.
    fn truncate(&self, _last_year: i32) -> Result<Self::Model, String> {
        Err(NOT_OFFERED.into())
    }

    /// The model without the data of this name.
    fn leave_out(&self, _name: &str) -> Result<Self::Model, String> {
        Err(NOT_OFFERED.into())
    }

    /// The model with new data like its own, drawn about the base estimates. If it has process errors, they
    /// are drawn anew too, and the cells that made the data come with it.
    fn simulate(
        &self,
        _base: &Self::Base,
        _stream: &mut Stream,
    ) -> Result<(Self::Model, Option<Vec<f64>>), String> {
        Err(NOT_OFFERED.into())
    }
}

/// A subject that is fitted by maximum likelihood. Its diagnostics need nothing more than this.
pub(crate) trait Fitted:
    Subject<Base = Fit, Estimates = Fit, Model: Estimable + Clone + Sync>
{
    /// The quantities that set one fit beside another.
    const COMPARED: &[&str];

    /// Further yearly series that each run keeps.
    const MORE_SERIES: &[&str];
    /// The quantities whose bias a self-test gives.
    const TESTED: &[&str];

    fn model(&self) -> &Self::Model;

    /// The yearly series that get a Mohn's rho, each with its heading.
    fn series(&self) -> &[(&str, &str)];

    /// The F and SSB benchmarks of the limit, for reading.
    fn limit_labels(&self) -> [String; 2];

    /// What the status of a fit cannot be trusted for.
    fn caveats(&self, model: &Self::Model, fit: &Fit) -> Vec<String>;

    /// The paths of the indices.
    fn indices(&self) -> Vec<&str>;

    /// Forecasts of the indices a year past the end of a peel, from its estimates.
    fn hindcasts(&self, peel: &Self::Model, cells: &[f64]) -> Vec<Hindcast>;

    /// The paths of the data that a peel loses from its own years.
    fn lost_by(&self, _last_year: i32) -> Vec<&str> {
        Vec::new()
    }

    /// The data whose weights can be iterated, and how well each is fitted at these cells.
    fn weights(&self, model: &Self::Model, cells: &[f64]) -> Vec<Weight>;

    fn set_weight(&self, model: &mut Self::Model, path: &str, weight: f64);
}

pub(crate) struct Weight {
    pub path: String,
    pub value: f64,
    /// The standard deviation of the normalised residuals.
    pub sdnr: f64,
    /// What to multiply the weight by for an SDNR of 1, if the fit stayed as it is.
    pub factor: f64,
}

/// What a section of a model file is checked against.
pub(crate) struct Vocabulary<'a> {
    pub document: &'a Document,
    pub parameters: &'a Parameters,
    /// The names of the scalar quantities; given true, of the series and the parameters too.
    pub quantities: &'a dyn Fn(bool) -> Vec<String>,
    pub check: Check<'a>,
}

/// Notes why changes make no model, or gives a hash of each table of the one that they make.
type Check<'a> = &'a dyn Fn(&[Change], &mut Problems) -> Option<Vec<String>>;

/// One index observation, forecast by a fit that ended the year before.
#[derive(Clone)]
pub(crate) struct Hindcast {
    pub path: String,
    pub year: i32,
    pub observed: f64,
    pub forecast: f64,
    /// The observation before it: the forecast to beat.
    pub naive: f64,
}

/// The names that are among the `known` ones. Each other one is an error.
pub(crate) fn known_names(
    names: &[At<String>],
    known: &[String],
    noun: &str,
    problems: &mut Problems,
) -> Vec<String> {
    let check = |name: &At<String>| match known.contains(name) {
        true => Some(name.value.clone()),
        false => problems
            .error(&name.place, format!("there is no {noun} {}{}", quoted(name), suggestion(name, known))),
    };
    names.iter().filter_map(check).collect()
}
