//! A whole assessment, and its report.

use super::run::Run;
use crate::analysis::{Host, Role, standing};
use crate::report;
use crate::results::{Event, Outcome, Saved, State, Table, row};
use crate::store::Record;
use std::sync::Arc;

impl Run<'_> {
    /// Nothing is built on a base step that did not converge, but it still gets its report.
    pub(super) fn assess(&self) -> Outcome {
        self.context.trials.iter().try_for_each(|_| self.find("mcb").map(drop))?;
        let of_role = |role: Role| self.steps.iter().filter(move |step| step.role == role);
        let base = of_role(Role::Base).next().map(|step| self.obtain(step)).transpose()?.unwrap_or_default();
        let outcome: Outcome = self.show(&base).and_then(|()| {
            of_role(Role::Trials)
                .filter(|step| step.is_asked || self.context.trials.is_some())
                .try_for_each(|step| self.step(step.name))?;
            let later = of_role(Role::Base)
                .skip(1)
                .chain(of_role(Role::Diagnostic))
                .chain(of_role(Role::Advice))
                .filter(|step| step.is_asked);
            Vec::from_iter(later.map(|step| self.step(step.name))).into_iter().collect()
        });
        self.unless_cancelled(Ok(()))?;
        outcome.and(self.page(&base.state)).and(self.tell_disagreements())
    }

    /// The report alone. It runs the first step if that has no results.
    pub(super) fn report(&self) -> Outcome {
        let first = &self.steps[0];
        let (is_stale, is_estimated) = (self.is_stale(first)?, self.kind.parameters().is_some());
        // Estimating anew would replace what the report was asked to show.
        if is_stale && is_estimated {
            let cause = match first.name {
                "fit" => {
                    "its fit is stale: it is from other inputs. Give the same --set options as then, or run `otolith assess` first"
                }
                _ => {
                    "its draws are stale: they are from other inputs or another seed. Give the same options as then, or run `otolith assess` first"
                }
            };
            return Err(self.whereabouts().problem(cause).into());
        }
        let is_needed =
            is_estimated || self.record(first.name)?.is_none() || (is_stale && first.role == Role::Base);
        let base = if is_needed { self.obtain(first)? } else { Arc::default() };
        self.page(&base.state).and(base.outcome())
    }

    /// Says where the base fit and its trials or draws disagree, as far as their results are whole and not stale.
    pub(super) fn tell_disagreements(&self) -> Outcome {
        let mut saved = Saved::default();
        for name in ["mcb", "abc", "fit"] {
            // Most fits have no trials, and then their own record is not read.
            let Some(step) = self.find(name).ok().filter(|_| name != "fit" || !saved.summaries.is_empty())
            else {
                continue;
            };
            let Some(record) = self.record(name)? else { continue };
            if !self.is_stale(step)? {
                let tables = match &self.folder {
                    _ if name != "mcb" => Vec::new(),
                    Some(folder) => Vec::from_iter(folder.table(&record, "mcb_summary.csv")),
                    None => self.tables(name, &record).unwrap_or_default(),
                };
                saved.tables.extend(tables);
                saved.summaries.push((name, record.summary.into()));
            }
        }
        standing::disagreements(&saved).into_iter().for_each(|line| self.tell(Event::Text(line)));
        Ok(())
    }

    /// A step's tables, with every cell as text; none if a file was changed or removed.
    pub(super) fn tables(&self, step: &str, record: &Record) -> Option<Vec<(String, Table)>> {
        let in_memory = || {
            Some(
                self.context
                    .memory()
                    .steps
                    .get(step)?
                    .1
                    .tables()
                    .map(|(name, table)| (name.into(), table.as_text()))
                    .collect(),
            )
        };
        self.folder.as_ref().map_or_else(in_memory, |folder| folder.tables(record))
    }

    /// Draws the page, from all results that are whole and not stale.
    fn page(&self, base: &State) -> Outcome {
        let provenance =
            Table::new(["Step", "Otolith version", "Numerics revision", "Seed", "Hash of the inputs"]);
        let mut saved = Saved { provenance, ..Saved::default() };
        for step in self.assessed() {
            let (name, Some(record)) = (step.name, self.record(step.name)?) else { continue };
            match (!self.is_stale(step)?).then(|| self.tables(name, &record)) {
                None => saved.notes.push(format!("The report leaves out the results of `{name}`, which are stale: they are from other inputs or trials.")),
                Some(None) => saved.notes.push(format!("The report leaves out the results of `{name}`, whose files were changed or removed.")),
                Some(Some(tables)) => {
                    let Record { stamp, summary, .. } = record;
                    saved.tables.extend(tables);
                    saved.notes.extend(stamp.numerics_note(name));
                    saved.provenance.push(row![name, stamp.version, stamp.numerics.to_string(), stamp.seed.to_string(), stamp.input_hash]);
                    saved.summaries.push((name, summary.into()));
                }
            }
        }
        saved.notes.iter().for_each(|note| self.warn_once(note.clone()));
        saved.notes.extend(self.input_warnings().iter().cloned());
        if !self.context.changes.is_empty() {
            saved.notes.push(format!(
                "The model file was changed with --set {}.",
                self.context.changes.join(" --set ")
            ));
        }
        let mut output = report::render(self.kind.page(base, &saved), ["report", ""]);
        self.folder.iter().for_each(|folder| {
            output.note(format!("The report is {}", folder.path.join("report.html").display()))
        });
        self.keep("report", self.stamp("report", self.seed(), &self.steps[0].input_hash), output).map(drop)
    }
}
