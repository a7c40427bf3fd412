//! The steps of a catch-at-age assessment.

mod abc;
mod check;
mod fit;
mod residuals;
mod subject;

use super::Assessment;
use super::keys::CatchAtAgeFile;
use super::keys::advice::Uncertainty;
use super::results::{add_data_tables, page};
use crate::analysis::bootstrap::Bootstrap;
use crate::analysis::{
    self, Basis, Entry, Fitted, Given, Host, Kind, Role, Step, Subject, jitter, profile, retro, reweight,
    selftest, sensitivity,
};
use crate::engine::Parameters;
use crate::engine::random::{self, Purpose};
use crate::input::{hash_of, or_defaults};
use crate::results::{Event, Outcome, Output, Page, Saved, State};

pub(crate) const KIND: Entry = Entry {
    file: CatchAtAgeFile::kind("catch_at_age"),
    open: |document, problems| Some(Box::new(Assessment::new(document, problems)?)),
};

impl Kind for Assessment {
    fn steps(&self, given: Given) -> Vec<Step<'_>> {
        let Assessment { document, stock, .. } = self;
        let fit = &given.start.map_or(self.inputs.clone(), |start| hash_of(&[&self.inputs, start]));
        let mcb = &hash_of(&[fit, &self.mcb.fingerprint]);
        let sample = &document.hash(&["sample"], &[fit, &given.seed.to_string()]);
        let (from_trials, from_normal) =
            (self.uncertainty() == Uncertainty::Bootstrap, self.uncertainty() == Uncertainty::Normal);
        let diagnostic = |name, run: fn(&Assessment, &dyn Host) -> Outcome<Output>| {
            Step::diagnostic(name, document, fit, move |host| run(self, host))
        };
        vec![
            Step::new("fit", Role::Base, fit, |host| {
                Ok(self.fit(host, stock, self.options(host.start()))?.1)
            }),
            Step::new("evaluate", Role::Aside, &hash_of(&[fit, "no estimation"]), |host| self.evaluate(host)),
            Bootstrap::step(self, &self.mcb, mcb)
                .asked(document.has("mcb") || (self.plan.is_some() && from_trials)),
            Step::new(
                "abc",
                Role::Advice,
                &document.hash(
                    &["abc"],
                    &[if from_trials {
                        mcb
                    } else if from_normal {
                        fit
                    } else {
                        sample
                    }],
                ),
                |host| self.abc(host),
            )
            .asked(self.plan.is_some())
            .resting_on(if from_trials { Basis::Trials } else { Basis::Inputs }),
            diagnostic("residuals", |own, host| residuals::run(&own.stock, host)),
            diagnostic("retro", |own, host| {
                retro::of_fits(
                    own,
                    host,
                    own.stock.years.last,
                    or_defaults(own.file.retro.as_deref()).peels.0,
                )
            }),
            Step {
                input_hash: document.hash(&["sensitivity"], &[fit, &self.variant_tables]),
                // The model file may give a named run another meaning.
                basis: if self.variants.is_empty() { Basis::Fit } else { Basis::FitAndInputs },
                ..diagnostic("sensitivity", |own, host| {
                    let leaves_out = own.file.sensitivity.as_ref().is_none_or(|spec| spec.leave_out);
                    sensitivity::of_fits(
                        own,
                        host,
                        &own.variants,
                        &if leaves_out { own.stock.weighted_paths() } else { Vec::new() },
                    )
                })
            },
            diagnostic("profile", |own, host| {
                profile::run(host, &own.stock, &own.profiles, &|change| {
                    Ok(Box::new(own.change(&[change]).map_err(|problems| problems.to_string())?))
                })
            }),
            diagnostic("jitter", |own, host| {
                jitter::run(host, &own.stock, &or_defaults(own.file.jitter.as_ref()), &Self::COMPARED[..4])
            }),
            diagnostic("reweight", |own, host| {
                reweight::run(own, host, &or_defaults(own.file.reweight.as_ref()))
            }),
            diagnostic("selftest", |own, host| {
                selftest::run(
                    host,
                    &own.stock,
                    &or_defaults(own.file.selftest.as_ref()),
                    Self::TESTED,
                    &|fit, stream| {
                        own.simulate(fit, stream).map(|(stock, cells)| (Box::new(stock) as _, cells))
                    },
                )
            }),
            Step::new("sample", Role::Diagnostic, sample, |host| {
                self.sampling.around(host, stock, &*host.fit()?)
            })
            .asked(document.has("sample")),
        ]
    }

    fn simulation(&self, host: &dyn Host, run: u64) -> Outcome<Output> {
        let (fit, mut output) = (host.fit()?, Output::default());
        let simulated = self.simulate(&fit, &mut random::stream(host.seed(), Purpose::SelfTest, run));
        let (stock, cells) = simulated.map_err(|cause| host.place().problem(cause))?;
        add_data_tables(&mut output, &stock, cells.as_ref().unwrap_or(&fit.optimum.cells));
        Ok(output)
    }

    fn check(&self, gradients: bool) -> Outcome<Output> {
        self.understood(gradients)
    }

    fn page(&self, base: &State, results: &Saved) -> Page {
        page::build(self.title(), &self.stock, base.fit().expect("the base step is a fit"), results)
    }

    fn parameters(&self) -> Option<&Parameters> {
        Some(&self.stock.parameters)
    }

    fn recap(&self, base: &Output, is_asked: bool) -> Vec<Event> {
        match base.state.fit() {
            Some(fit) if is_asked => self.shown(&self.stock, fit),
            Some(fit) if !fit.verdict.converged => analysis::fit::announcement(fit).messages,
            _ => Vec::new(),
        }
    }
}
