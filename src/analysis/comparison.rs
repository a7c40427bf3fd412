//! Other runs of a model, to set beside the base one. Retrospectives and sensitivities both start here.

use super::{Fitted, Host, Subject, briefly};
use crate::engine::{self, Estimable, Fit, FitOptions, WarmStart};
use crate::input::Variant;
use crate::results::{Cell, Outcome, Table, row};

#[derive(Clone, Copy)]
pub(crate) enum Alteration<'a> {
    Peel(i32),
    Changes(&'a Variant),
    Without(&'a str),
}

pub(crate) struct Run<S: Subject> {
    pub name: String,
    /// The altered model with its estimates, or why there are none.
    pub result: Result<(S::Model, S::Estimates), String>,
}

/// Makes each altered model and estimates it, in parallel.
pub(crate) fn runs<S: Subject>(
    subject: &S,
    host: &dyn Host,
    base: &S::Base,
    task: &str,
    alterations: &[Alteration],
) -> Outcome<Vec<Run<S>>> {
    host.each(task, alterations, |alteration| {
        let (name, model) = match *alteration {
            Alteration::Peel(year) => (year.to_string(), subject.truncate(year)),
            Alteration::Changes(run) => {
                (run.name.clone(), subject.change(&run.changes).map_err(|problems| problems.to_string()))
            }
            Alteration::Without(name) => (format!("without {name}"), subject.leave_out(name)),
        };
        Run {
            name,
            result: model
                .and_then(|model| subject.estimate(host, &model, base).map(|estimates| (model, estimates))),
        }
    })
}

impl<S: Subject> Run<S> {
    /// The name and the estimates of a run that the step cannot do without.
    pub(crate) fn required(self, host: &dyn Host) -> Outcome<(String, S::Estimates)> {
        let (_, estimates) = self
            .result
            .map_err(|cause| host.place().problem(format!("in the run {}, {cause}", self.name)))?;
        Ok((self.name, estimates))
    }
}

/// Each distinct note once, with the runs that it holds for.
pub(crate) fn gathered<R>(notes: impl IntoIterator<Item = (R, String)>) -> Vec<(Vec<R>, String)> {
    let mut gathered: Vec<(Vec<R>, String)> = Vec::new();
    for (run, note) in notes {
        match gathered.iter_mut().find(|(_, known)| *known == note) {
            Some((runs, _)) => runs.push(run),
            None => gathered.push((vec![run], note)),
        }
    }
    gathered
}

/// Fits a model from its own starting values, so that nothing of the base fit's data can reach it.
/// A search from the base estimates takes its place only if that shows it to be a local optimum.
pub(crate) fn refit(model: &dyn Estimable, options: FitOptions, base: &WarmStart) -> Result<Fit, String> {
    let from = |start| engine::fit(model, FitOptions { start, skip_errors: true, ..options });
    let cold = from(None).map_err(briefly)?;
    Ok(from(Some(base)).ok().filter(|warm| warm.improves_on(&cold)).unwrap_or(cold))
}

impl<S: Fitted> Run<S> {
    pub(super) fn fit(&self) -> Result<&Fit, &String> {
        self.result.as_ref().map(|(_, fit)| fit)
    }

    pub(super) fn converged(&self) -> Option<&Fit> {
        self.fit().ok().filter(|fit| fit.verdict.converged)
    }

    /// What is doubtful in it, but for what the base fit has warned of.
    pub(super) fn new_doubts(&self, subject: &S, base: &Fit) -> Vec<String> {
        let Ok((model, fit)) = &self.result else { return Vec::new() };
        let (mut doubts, known) = (subject.caveats(model, fit), subject.caveats(subject.model(), base));
        doubts.retain(|doubt| !known.contains(doubt));
        doubts
            .extend(fit.newly_on_bounds(base).map(|on| format!("{} is on its {} bound.", on.name, on.side)));
        doubts
    }
}

/// The columns that set one fit beside another.
pub(super) fn columns<'a, S: Fitted>() -> impl Iterator<Item = &'a str> {
    S::COMPARED.iter().copied().chain(["objective", "max_gradient"])
}

pub(super) fn values<S: Fitted>(fit: Option<&Fit>) -> Vec<Cell> {
    let quantities =
        S::COMPARED.iter().map(|name| fit.and_then(|fit| Some(fit.quantity(name)?.value)).into());
    quantities
        .chain(row![fit.map(|fit| fit.optimum.objective), fit.map(|fit| fit.optimum.max_gradient)])
        .collect()
}

/// The yearly series of some fits, each under its name in the first column.
pub(super) fn series<'a, S: Fitted>(
    subject: &S,
    column: &str,
    fits: impl Iterator<Item = (Cell, &'a Fit)>,
) -> Table {
    let names = || subject.series().iter().map(|(name, _)| *name).chain(S::MORE_SERIES.iter().copied());
    let mut table = Table::new([column, "year"].into_iter().chain(names()));
    for (name, fit) in fits {
        let series = Vec::from_iter(names().map(|name| fit.series(name).collect::<Vec<_>>()));
        for (year, first) in series[0].iter().enumerate() {
            table.push(
                [name.clone(), first.label.into()]
                    .into_iter()
                    .chain(series.iter().map(|own| own[year].value.into()))
                    .collect(),
            );
        }
    }
    table
}
