//! What is done with a model of any kind: fits, samples, trials and diagnostics.
//!
//! `kind` says what a kind of model gives a study, `subject` what it gives these analyses, and
//! `host` what a study gives them.

mod attribution;
pub(crate) mod bootstrap;
pub(crate) mod chains;
pub(crate) mod compare;
pub(crate) mod comparison;
pub(crate) mod ensemble;
pub(crate) mod fit;
mod host;
pub(crate) mod jitter;
pub(crate) mod kind;
pub(crate) mod opening;
pub(crate) mod page;
pub(crate) mod parametric;
pub(crate) mod profile;
pub(crate) mod profile_keys;
pub(crate) mod retro;
pub(crate) mod reweight;
pub(crate) mod sample;
pub(crate) mod selftest;
pub(crate) mod sensitivity;
pub(crate) mod sources;
pub(crate) mod standing;
pub(crate) mod subject;
pub(crate) mod trial;
pub(crate) mod trial_keys;

pub(crate) use fit::{briefly, check_gradients, ending};
pub(crate) use host::Host;
pub(crate) use kind::{Action, Basis, Entry, Given, Kind, Role, Step, Trials};
pub(crate) use sample::Sampling;
pub(crate) use subject::{Fitted, Subject};
pub(crate) use subject::{Hindcast, Vocabulary, Weight};
pub(crate) use trial::{Design, Ensemble, Refit, Trial};
