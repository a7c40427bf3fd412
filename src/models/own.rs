//! A user's own model, as a kind of model. Its settings come from a program, and not from a model file.

use crate::analysis::jitter::{self, JitterSpec};
use crate::analysis::profile_keys::{Profile, ProfileSettings};
use crate::analysis::{self, Basis, Given, Host, Kind, Role, Sampling, Step, profile};
use crate::engine::{Estimable, Fit, FitOptions, Parameters};
use crate::input::Place;
use crate::results::{Event, Outcome, Output, Table, row};
use crate::words::suggestion;

pub(crate) struct Own<'a> {
    pub model: &'a dyn Estimable,
    pub settings: &'a Settings,
}

pub(crate) struct Settings {
    /// A hash of its data.
    pub inputs: String,
    pub jitter: JitterSpec,
    pub sampling: Sampling,
    /// The parameters to profile over, and the quantities to find intervals for.
    pub profiled: [Vec<String>; 2],
}

fn scalars(fit: &Fit) -> Vec<&str> {
    fit.quantities.iter().filter(|own| own.label.is_none()).map(|own| own.name.as_str()).collect()
}

impl Own<'_> {
    /// With nothing named, it profiles over every estimated scalar.
    fn profile(&self, host: &dyn Host) -> Outcome<Output> {
        let (fit, parameters, [over, intervals]) =
            (host.fit()?, self.model.unknowns(), &self.settings.profiled);
        let owner = |cell: usize| parameters.owner(cell).0;
        let known = Vec::from_iter(
            parameters
                .cell_names()
                .enumerate()
                .filter(|&(cell, _)| owner(cell).is_estimated() && !owner(cell).is_random),
        );
        require_known("--over", over, &Vec::from_iter(known.iter().map(|(_, name)| name.as_str())))?;
        require_known("--interval", intervals, &scalars(&fit))?;
        let chosen = known.iter().filter(|(cell, name)| {
            over.contains(name) || (over.is_empty() && intervals.is_empty() && owner(*cell).labels.is_empty())
        });
        let over =
            chosen.map(|(cell, _)| Profile::of_cell(parameters, *cell, host.place().clone())).collect();
        let settings = ProfileSettings { over, intervals: intervals.clone(), level: 0.95 };
        profile::run(host, self.model, &settings, &|_| Err("only its parameters can be changed".into()))
    }
}

impl Kind for Own<'_> {
    fn steps(&self, _: Given) -> Vec<Step<'_>> {
        let (model, hash) = (self.model, &self.settings.inputs);
        vec![
            Step::new("fit", Role::Base, hash, move |host| {
                Ok(analysis::fit::run(
                    host,
                    "",
                    model,
                    FitOptions { start: host.start(), ..FitOptions::default() },
                )?
                .1)
            }),
            Step::new("profile", Role::Diagnostic, hash, |host| self.profile(host)).resting_on(Basis::Fit),
            Step::new("jitter", Role::Diagnostic, hash, move |host| {
                jitter::run(host, model, &self.settings.jitter, &scalars(&*host.any_fit()?))
            })
            .resting_on(Basis::Fit),
            Step::new("sample", Role::Diagnostic, hash, move |host| {
                self.settings.sampling.around(host, model, &*host.any_fit()?)
            }),
        ]
    }

    fn parameters(&self) -> Option<&Parameters> {
        Some(self.model.unknowns())
    }

    fn recap(&self, base: &Output, is_asked: bool) -> Vec<Event> {
        let Some(fit) = base.state.fit().filter(|_| is_asked) else { return Vec::new() };
        let scalars =
            self.model.unknowns().iter().filter(|(own, _)| own.labels.is_empty() && own.is_estimated());
        let estimates = scalars
            .map(|(own, cells)| row![&own.name, fit.optimum.cells[cells.start], fit.errors[cells.start]]);
        let reported = fit
            .quantities
            .iter()
            .filter(|own| own.label.is_none())
            .map(|own| row![&own.name, own.value, own.se]);
        let mut output = analysis::fit::announcement(fit);
        output.warn(analysis::fit::warnings(&fit.verdict));
        output.say(Table::of(["Name", "Estimate", "SE"], estimates.chain(reported)));
        output.messages
    }
}

fn require_known(option: &str, names: &[String], known: &[&str]) -> Outcome {
    let unknown = names.iter().find(|name| !known.contains(&name.as_str()));
    unknown.map_or(Ok(()), |name| {
        Err(Place::whole(option)
            .problem(format!("there is no `{name}` to profile{}", suggestion(name, known)))
            .into())
    })
}
