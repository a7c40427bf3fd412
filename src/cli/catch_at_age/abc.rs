//! `abc`: projections and catch advice from the trials that the folder holds.

use super::Run;
use crate::catch_at_age::bootstrap::{Refit, Trial};
use crate::catch_at_age::projection::{LongRun, Outlook, Plan, advise};
use crate::cli::failure::{Failure, Outcome};
use crate::cli::merge;
use crate::input::Place;
use crate::report::catch_at_age::{advice, status};
use crate::report::trial_files::Header;
use crate::report::{Output, Record, Stamp};
use crate::words;
use serde_json::json;

impl Run {
    pub(super) fn abc(&self) -> Outcome {
        let (stock, console) = (&self.assessment.stock, self.context.console);
        let missing = || {
            self.assessment
                .document
                .place()
                .problem("there is no `abc` section; it needs at least `abc: {until: YEAR}`")
        };
        let plan = self.assessment.plan.as_ref().ok_or_else(missing)?;
        // Stale trials are refused before a new fit can replace the one that they came from.
        let from_posterior = self.assessment.advises_from_posterior;
        let (header, trials) = (!from_posterior).then(|| self.saved_trials()).transpose()?.unzip();
        let (trials, fit) = (trials.unwrap_or_default(), self.converged_fit()?);
        let base = Outlook::at(stock, &fit.optimum.cells);
        let drawn = if from_posterior { self.posterior_outlooks(&fit, plan.replicates)? } else { Vec::new() };
        let outlooks = |pick: fn(&Trial) -> &Refit| {
            trials
                .iter()
                .filter_map(|trial| pick(trial).outlook.as_ref())
                .chain(drawn.iter().flatten())
                .collect::<Vec<_>>()
        };
        let (kept, seed) =
            (outlooks(|trial| &trial.best), header.as_ref().map_or(self.seed, |header| header.stamp.seed));
        if kept.is_empty() {
            return Err(Failure::Other(
                "no trial was kept, so there is nothing to project; trials.csv gives the reasons".into(),
            ));
        }
        if !trials
            .iter()
            .flat_map(Trial::refits)
            .flat_map(|refit| &refit.outlook)
            .all(|own| own.is_like(&base))
        {
            let cause = "its saved trials are not of this stock; remove them, and run `otolith mcb` again";
            return Err(Place::whole(self.context.folder.path.display()).problem(cause).into());
        }
        let result = advise(&base, &kept, plan, seed);
        let first_starts = header.as_ref().is_some_and(|header| header.starts > 1).then(|| {
            let p_stars_only = Plan { scenarios: Vec::new(), rebuild: None, ..plan.clone() };
            advise(&base, &outlooks(|trial| trial.first.as_ref().unwrap_or(&trial.best)), &p_stars_only, seed)
        });

        let table = advice::abc(stock, plan, &result, first_starts.as_ref());
        let (labels, long_run) = (status::limit_labels(stock), LongRun::of(&base, plan));
        let mut caption = advice::caption(stock, plan, &labels[0]);
        caption.extend(advice::limit_of_the_mix(plan, &long_run, &labels).map(|note| format!("\n{note}")));
        let (rebuilding, mut warnings) =
            (advice::rebuilding(stock, plan, &result), advice::shortfalls(plan, &result));
        warnings.extend(advice::recruitment_warnings(plan, &long_run, &labels[1]));
        let unusable = drawn.iter().filter(|outlook| outlook.is_none()).count();
        warnings.extend((unusable > 0).then(|| {
            format!(
                "The advice leaves out {unusable} of {}, in which a value is out of its range or there is no limit. Give the estimates `bounds` or priors.",
                words::count(drawn.len(), "draw")
            )
        }));
        warnings.extend((kept.len() < 100).then(|| {
            format!(
                "The advice rests on only {}, too few to set limits by.",
                words::count(kept.len(), "trial")
            )
        }));
        let mut output = Output::default();
        advice::add_files(&mut output, &table, &advice::projections(stock, &result), &result);
        let summary = json!({
            "trials": header.as_ref().map(|header| header.trials),
            "trial_numerics": header.map(|header| header.stamp.numerics),
            "uncertainty": if from_posterior { "sample" } else { "mcb" },
            "kept": kept.len(),
            "replicates": plan.replicates,
            "method": plan.method.name(),
            "unit": stock.units.landings.name,
            "f_limit": long_run.f_limit[1],
            "ssb_reference": long_run.ssb_reference,
            "caption": caption,
            "rebuilding": rebuilding,
            "warnings": warnings,
        });
        self.context.folder.write("abc", &Stamp::new(seed, self.hash("abc")), summary, output)?;
        console.result(format!("{caption}\n\n{}", advice::for_reading(&table).to_text()));
        if !plan.scenarios.is_empty() {
            console.note("The scenarios' projections are in projections.csv, and in the report.");
        }
        if !rebuilding.is_empty() {
            console.result(rebuilding.join("\n"));
        }
        warnings.into_iter().for_each(|warning| console.warn(warning));
        Ok(())
    }

    /// The trials of the last complete bootstrap, if it was of these inputs and this seed.
    fn saved_trials(&self) -> Outcome<(Header, Vec<Trial>)> {
        let (folder, stamp) = (&self.context.folder, Stamp::new(self.seed_of_trials()?, self.hash("mcb")));
        let (record, files) = (folder.record("mcb")?, folder.trial_files()?);
        let published = record.as_ref().filter(|record| {
            (&record.stamp.input_hash, record.stamp.seed) == (&stamp.input_hash, stamp.seed)
        });
        // Trials of other numerics than the published ones are a run that is not finished.
        let is_published = |header: &Header| {
            published.is_some_and(|record| {
                (record.stamp.numerics, &record.stamp.built_on)
                    == (header.stamp.numerics, &header.stamp.built_on)
            })
        };
        let headers = files.iter().map(|file| &file.header).filter(|header| header.matches(&stamp));
        let latest = headers.max_by_key(|header| (is_published(header), header.trials));
        let published = published.filter(|_| latest.is_some_and(is_published));
        let cause = match (latest, published.and_then(|record| record.summary.get("trials")?.as_u64())) {
            (Some(latest), Some(trials)) => {
                let header = Header { trials, ..latest.clone() };
                self.context.builds_on("mcb", &header.stamp);
                return merge::all_trials(folder, &files, &header, |trial| trial)
                    .map(|trials| (header, trials));
            }
            (Some(latest), None) if latest.shard.count > 1 => {
                "its shards are not merged yet; run `otolith merge` on it first".into()
            }
            (Some(latest), None) => format!(
                "its bootstrap is not finished; go on with:\n  otolith {} --trials {}",
                latest.command, latest.trials
            ),
            (None, _) => {
                let held = if files.is_empty() {
                    "it holds no trials"
                } else {
                    "its trials are stale: they are from other inputs or another seed"
                };
                format!("{held}; first run:\n  otolith {}", self.context.command("mcb", stamp.seed))
            }
        };
        Err(Place::whole(folder.path.display()).problem(cause).into())
    }

    /// Whether the advice in the folder was made from the trials that are there now.
    pub(super) fn rests_on_current_trials(&self, abc: &Record) -> Outcome<bool> {
        let mcb = self.context.folder.record("mcb")?;
        Ok(mcb.is_some_and(|mcb| {
            mcb.stamp.seed == abc.stamp.seed
                && mcb.summary.get("trials") == abc.summary.get("trials")
                && mcb.stamp.numerics
                    == abc.summary.get("trial_numerics").and_then(|revision| revision.as_u64()).unwrap_or(1)
                        as u32
        }))
    }
}
