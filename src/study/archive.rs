//! A result folder, read without its model file. The steps' snapshots say which results belong together.

use crate::analysis::standing;
use crate::input::snapshot::Snapshot;
use crate::input::{Place, Problem, limits};
use crate::models::outlines::{STEPS, base_step};
use crate::results::{Saved, Table};
use crate::store::{Folder, Record};
use crate::words::all_of;
use std::path::Path;

pub(crate) struct Archive {
    /// The steps that are whole and not stale, with the base step first.
    pub results: Saved,
    /// The inputs of the last of those that kept any.
    pub snapshot: Option<Snapshot>,
    pub input_hash: String,
    /// The settings that the command line may have given.
    pub options: Vec<(&'static str, String)>,
    /// What was left out, or could not be verified.
    pub notes: Vec<String>,
}

struct Step {
    name: &'static str,
    record: Record,
    snapshot: Option<Snapshot>,
}

/// The steps that have a record. Each one whose record is damaged goes among the `damaged`.
fn steps(folder: &Folder, damaged: &mut Vec<&'static str>) -> Result<Vec<Step>, Problem> {
    let mut steps = Vec::new();
    for name in STEPS {
        let file = format!("{name}.json");
        folder.require_within(&file, limits::RESULT_BYTES)?;
        match folder.record(name)? {
            Some(record) => {
                let mut read =
                    record.files.keys().filter(|file| *file != "draws.csv" && !file.ends_with(".state"));
                read.try_for_each(|file| folder.require_within(file, limits::RESULT_BYTES))?;
                steps.push(Step { name, snapshot: folder.snapshot(name, &record), record });
            }
            None => damaged.extend(folder.path.join(file).exists().then_some(name)),
        }
    }
    Ok(steps)
}

impl Archive {
    /// It only reads, so the folder may be in use or write-protected.
    pub(crate) fn open(path: &Path) -> Result<Archive, Problem> {
        let (folder, place, mut damaged) =
            (Folder { path: path.into() }, Place::whole(path.display()), Vec::new());
        if !path.is_dir() {
            return Err(place.problem(if path.exists() {
                "it is a file, and not a result folder"
            } else {
                "there is no such folder"
            }));
        }
        let mut steps = steps(&folder, &mut damaged)?;
        let base =
            base_step(&Vec::from_iter(steps.iter().map(|own| (own.name, own.record.summary.clone().into()))));
        let Some(base) = base else {
            return Err(match damaged.first() {
                Some(step) => Place::whole(path.join(format!("{step}.json")).display())
                    .problem("it is damaged; run that step again"),
                None if path.join("results").is_dir() => place.problem(format!(
                    "it holds no results; did you mean {}?",
                    path.join("results").display()
                )),
                None => place.problem("it holds no results of `fit`, `sample`, `risk` or `cpue`"),
            });
        };
        steps[..=base].rotate_right(1);
        let mut archive = Archive {
            results: Saved::default(),
            snapshot: None,
            input_hash: steps[0].record.stamp.input_hash.clone(),
            options: Vec::new(),
            notes: damaged
                .iter()
                .map(|step| format!("The results of `{step}` are left out, since {step}.json is damaged."))
                .collect(),
        };
        let (mut unverified, mut renewable) = (Vec::new(), Vec::new());
        for (k, step @ Step { name, record, .. }) in steps.iter().enumerate() {
            let trials = (record.summary.get("uncertainty").is_some_and(|source| source == "mcb"))
                .then(|| steps.iter().find(|own| own.name == "mcb"));
            let together = [&steps[0], step].into_iter().chain(trials.flatten());
            let vouches = |snapshot: &&Snapshot| {
                together
                    .clone()
                    .all(|own| snapshot.hashes.get(own.name) == Some(&own.record.stamp.input_hash))
            };
            let is_vouched = steps.iter().filter_map(|own| own.snapshot.as_ref()).any(|own| vouches(&own));
            let is_older = together.clone().all(|own| own.snapshot.is_none());
            if !(is_vouched || is_older)
                || trials.is_some_and(|mcb| mcb.is_none_or(|mcb| !record.is_of_trials(&mcb.record)))
            {
                archive.notes.push(format!("The results of `{name}` are left out, since they are stale: they are from other inputs or trials than the rest."));
                continue;
            }
            let Some(tables) = folder.tables(record) else {
                let is_changed = |file: &&String| {
                    file.ends_with(".csv") && *file != "draws.csv" && folder.table(record, file).is_none()
                };
                let file = record.files.keys().find(is_changed).map_or("a file", String::as_str);
                if k == 0 {
                    return Err(Place::whole(path.join(file).display()).problem(format!(
                        "it was changed or removed since `{name}` wrote it; run that step again"
                    )));
                }
                archive.notes.push(format!(
                    "The results of `{name}` are left out, since {file} was changed or removed."
                ));
                continue;
            };
            if step.snapshot.is_none() && record.files.contains_key(&Folder::snapshot_name(name)) {
                archive.notes.push(format!(
                    "{} was changed or removed, and is not used.",
                    Folder::snapshot_name(name)
                ));
            }
            unverified.extend((k > 0 && !is_vouched).then(|| format!("`{name}`")));
            renewable.extend((!record.stamp.other_numerics(name).is_empty()).then(|| format!("`{name}`")));
            archive.add(step, tables);
        }
        archive.notes.extend((!unverified.is_empty()).then(|| {
            format!(
                "The folder does not say whether the results of {} are from the same inputs as those of `{}`. `otolith report` can tell, from the model file.",
                all_of(unverified), steps[0].name
            )
        }));
        archive.notes.extend((!renewable.is_empty()).then(|| {
            format!("The results of {} are from other numerics than this version's, which may be part of any gap. `otolith assess` computes them anew.", all_of(renewable))
        }));
        Ok(archive)
    }

    /// Where the base fit and its trials disagree, if the folder shows that they are of the same inputs.
    pub(crate) fn disagreements(&self) -> Vec<String> {
        self.snapshot.iter().flat_map(|_| standing::disagreements(&self.results)).collect()
    }

    fn add(&mut self, Step { name, record, snapshot }: &Step, tables: Vec<(String, Table)>) {
        self.snapshot = snapshot.clone().or(self.snapshot.take());
        if !["fit", "cpue"].contains(name) && self.options.is_empty() {
            self.options.push(("seed", record.stamp.seed.to_string()));
        }
        self.options.extend(
            record
                .summary
                .get("trials")
                .filter(|_| *name == "mcb")
                .map(|count| ("number of trials", count.to_string())),
        );
        self.results.tables.extend(tables);
        self.results.summaries.push((name, record.summary.clone().into()));
    }
}
