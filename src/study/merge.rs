//! From saved trials to `trials.csv`: the end of `mcb`, and all of `merge`.

use crate::analysis::{Trial, ensemble};
use crate::input::{Place, Problems};
use crate::results::{Event, Outcome, Output};
use crate::store::Folder;
use crate::store::trial_files::{self, Header, Shard, TrialFile};
use crate::words::shell_word;
use std::path::Path;

/// Joins the shards in a folder, and gives what there is to tell.
pub(crate) fn merge(dir: &Path, trials: Option<u64>) -> Outcome<Vec<Event>> {
    let folder = Folder::open(dir.into());
    let files = folder.trial_files()?;
    // The run is the one that was last worked on: what does not agree with it is left from before.
    let newest = files.iter().max_by_key(|file| file.modified());
    let alike = files.iter().filter(|file| newest.is_some_and(|newest| file.header.is_like(&newest.header)));
    let Some(lead) = alike.rev().max_by_key(|file| (file.header.trials, file.header.shard.count)) else {
        return Err(Place::whole(dir.display())
            .problem("there are no shards here; run `otolith mcb MODEL.yaml --shard I/N --out` this folder")
            .into());
    };
    let mut problems = Problems::default();
    for TrialFile { path, header } in files.iter().filter(|file| !file.header.is_like(&lead.header)) {
        let difference = match header.stamp.input_hash == lead.header.stamp.input_hash {
            true if header.stamp.seed == lead.header.stamp.seed => {
                let fit = header
                    .stamp
                    .built_on
                    .get("fit")
                    .map(|revision| format!(", from a fit of revision {revision}"));
                let (version, revision) = (&header.stamp.version, header.stamp.numerics);
                format!("by Otolith {version} with numerics revision {revision}{}", fit.unwrap_or_default())
            }
            true => format!("with seed {}, not seed {}", header.stamp.seed, lead.header.stamp.seed),
            false => "from other inputs".into(),
        };
        let cause = format!(
            "this shard was made {difference}, unlike the newer {}; run it again or remove it",
            lead.path.display()
        );
        problems.error::<()>(&Place::whole(path.display()), cause);
    }
    problems.finish(Some(()))?;
    let header = Header { trials: trials.unwrap_or(lead.header.trials), ..lead.header.clone() };
    let mut output = output(&folder, &files, &header)?;
    folder.write("mcb", &header.stamp, &output)?;
    output.warn(header.stamp.numerics_note("mcb"));
    Ok(output.messages)
}

/// The run's trials in order, each as `keep` leaves it; or which shards are missing and how to run them.
pub(super) fn all_trials(
    folder: &Folder,
    files: &[TrialFile],
    header: &Header,
    keep: impl Fn(Trial) -> Trial,
) -> Outcome<Vec<Trial>> {
    let saved =
        trial_files::load(files.iter().filter(|file| file.header.is_like(header)), 1..=header.trials, keep);
    let count = header.shard.count;
    let lacking = |index: &u64| {
        Shard { index: *index, count }.trials(header.trials).any(|number| !saved.contains_key(&number))
    };
    let missing: Vec<u64> = (1..=count).filter(lacking).collect();
    if missing.is_empty() {
        return Ok(saved.into_values().collect());
    }
    let list: Vec<String> = missing.iter().map(u64::to_string).collect();
    let mut cause = format!("{} of {} trials are missing", header.trials - saved.len() as u64, header.trials);
    let rerun = format!("otolith {} --trials {}", header.command, header.trials);
    if count == 1 {
        cause += &format!(". Finish them with:\n  {rerun}");
    } else {
        cause += &format!(", in the shards {} of {count}. Finish them with:", list.join(", "));
        cause.extend(missing.iter().take(20).map(|index| format!("\n  {rerun} --shard {index}/{count}")));
        let submit = folder.path.join("slurm").join("submit.sh");
        cause.extend(submit.exists().then(|| {
            format!("\nor on Slurm:\n  bash {} {}", shell_word(&submit.to_string_lossy()), list.join(","))
        }));
    }
    Err(Place::whole(folder.path.display()).problem(cause).into())
}

/// The tables of a complete run.
pub(super) fn output(folder: &Folder, files: &[TrialFile], header: &Header) -> Outcome<Output> {
    let trials = all_trials(folder, files, header, Trial::without_outlooks)?;
    let versions: std::collections::BTreeSet<_> = files
        .iter()
        .filter(|file| file.header.is_like(header))
        .map(|file| &*file.header.stamp.version)
        .collect();
    let mut output = ensemble::output(&header.design, &trials);
    output.warn((versions.len() > 1).then(|| {
        format!("The trials come from several versions of Otolith: {}.", Vec::from_iter(versions).join(", "))
    }));
    Ok(output)
}
