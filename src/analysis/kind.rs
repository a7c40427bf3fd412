//! What a kind of model gives a study: above all its table of steps. Hashes, staleness, the order of
//! `assess` and "does not apply" all follow from that table.

use super::{Design, Host, Trial};
use crate::engine::{Fit, Parameters};
use crate::input::{Document, FileKind, Problems};
use crate::results::{Event, Outcome, Output, Page, Saved, State};

/// A kind of model, as the list of kinds holds it.
pub(crate) struct Entry {
    pub file: FileKind,
    /// Checks a model file of this kind.
    pub open: fn(Document, &mut Problems) -> Option<Box<dyn Kind>>,
}

/// A model, checked and ready to run.
pub(crate) trait Kind: Send + Sync {
    /// The steps, in the order of the report.
    fn steps(&self, given: Given) -> Vec<Step<'_>>;

    /// Says what was understood. With `gradients`, it also compares those with finite differences.
    fn check(&self, _gradients: bool) -> Outcome<Output> {
        Ok(Output::default())
    }

    /// Tables of the data that `selftest` fits in a run.
    fn simulation(&self, host: &dyn Host, _run: u64) -> Outcome<Output> {
        Err(host.place().problem("only a `catch_at_age` model gives simulated data").into())
    }

    /// The report, from the state of the base step and the results of all steps.
    fn page(&self, _base: &State, _results: &Saved) -> Page {
        Page::new("")
    }

    /// The parameters, if a fit or a chain estimates them.
    fn parameters(&self) -> Option<&Parameters> {
        None
    }

    /// What to tell of the base step, new or reused. Unless it `is_asked` for, another step needs it.
    fn recap(&self, _base: &Output, _is_asked: bool) -> Vec<Event> {
        Vec::new()
    }
}

/// What results depend on beside the model file and its tables.
#[derive(Clone, Copy)]
pub(crate) struct Given<'a> {
    pub seed: u64,
    /// A hash of the file of starting values.
    pub start: Option<&'a str>,
}

pub(crate) struct Step<'a> {
    pub name: &'static str,
    pub role: Role,
    /// A hash of all that it depends on.
    pub input_hash: String,
    pub basis: Basis,
    /// Whether `assess` runs it.
    pub is_asked: bool,
    pub action: Action<'a>,
}

/// A step's turn in `assess`.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    /// It comes first, and nothing is built on it unless it converges. A second one stops only its own diagnostics.
    Base,
    Trials,
    /// Its failure stops no other step.
    Diagnostic,
    /// It comes last, where it is seen.
    Advice,
    /// It is no part of an assessment.
    Aside,
}

/// How long a step's results hold.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Basis {
    /// While its hash is the same.
    Inputs,
    /// While the base fit holds, whatever its own keys are now: its results say what it did.
    Fit,
    /// While the base fit holds, and its hash is the same.
    FitAndInputs,
    /// While its hash and the trials are the same.
    Trials,
}

pub(crate) type Job<'a> = Box<dyn Fn(&dyn Host) -> Outcome<Output> + Sync + 'a>;
type Preparation<'a> = Box<dyn Fn(&Fit, u64) -> Box<dyn Trials + 'a> + Sync + 'a>;

pub(crate) enum Action<'a> {
    Run(Job<'a>),
    /// Prepares the trials, from the base fit and a seed. The study runs them, and saves each.
    Trials(Preparation<'a>),
}

/// A bootstrap that is ready to run.
pub(crate) trait Trials: Sync {
    fn design(&self) -> &Design;

    /// How many trials the model file asks for.
    fn count(&self) -> u64;

    fn run(&self, number: u64) -> Trial;

    /// One trial with all the results of a base fit.
    fn in_full(&self, host: &dyn Host, number: u64) -> Outcome<Output>;
}

impl<'a> Step<'a> {
    pub(crate) fn new(
        name: &'static str,
        role: Role,
        input_hash: &str,
        run: impl Fn(&dyn Host) -> Outcome<Output> + Sync + 'a,
    ) -> Self {
        Step {
            name,
            role,
            input_hash: input_hash.into(),
            basis: Basis::Inputs,
            is_asked: true,
            action: Action::Run(Box::new(run)),
        }
    }

    /// A diagnostic of the fit that has this hash. `assess` runs it if the model file has its section.
    pub(crate) fn diagnostic(
        name: &'static str,
        document: &Document,
        fit: &str,
        run: impl Fn(&dyn Host) -> Outcome<Output> + Sync + 'a,
    ) -> Self {
        Step::new(name, Role::Diagnostic, &document.hash(&[name], &[fit]), run)
            .asked(document.has(name))
            .resting_on(Basis::Fit)
    }

    pub(crate) fn asked(self, is_asked: bool) -> Self {
        Step { is_asked, ..self }
    }

    pub(crate) fn resting_on(self, basis: Basis) -> Self {
        Step { basis, ..self }
    }
}
