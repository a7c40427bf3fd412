//! A result folder knows which numerics made it, and is never left half written.

use crate::common::*;

fn released() -> Folder {
    Folder::empty().with("format-1/catch-at-age")
}

fn revision(folder: &Folder, step: &str) -> u64 {
    folder.json(&format!("results/{step}.json"))["numerics"].as_u64().unwrap_or(1)
}

fn hidden(folder: &Folder) -> Vec<String> {
    let names = ["results", "results/figures"].into_iter().flat_map(|name| folder.path(name).read_dir());
    let names = names.flatten().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    names.filter(|name| name.starts_with('.')).collect()
}

#[test]
fn older_results_feed_later_steps_with_a_note_until_assess_renews_them() {
    let folder = released();
    folder.step("report", &[]).says("`fit` are from older numerics: revision 1").says("`abc` are from older");
    assert!(folder.read("results/report.html").contains("from older numerics"));
    folder.step("abc", &[]).says("`mcb` are from older numerics");
    assert_eq!(folder.json("results/abc.json")["built_on"], serde_json::json!({"fit": 1, "mcb": 1}));
    folder.try_run(&["merge", "results"]).exits(0).says("older numerics");
    assert_eq!(revision(&folder, "mcb"), 1);

    let ran = folder.step("assess", &[]).says("computed anew");
    assert!(!ran.err.contains("Reusing 8") && !ran.err.contains("older numerics"), "{}", ran.err);
    assert!(["fit", "mcb", "abc"].iter().all(|step| revision(&folder, step) > 1));
    assert!(!folder.read("results/report.html").contains("older numerics"));
    folder.step("assess", &[]).says("Reusing the fit").says("Reusing 8 saved trials");

    let folder = Folder::empty().with("format-1/production");
    folder.step("risk", &[]).says("`sample` are from older numerics");
    assert!(!folder.step("assess", &[]).err.contains("Reusing") && revision(&folder, "sample") > 1);
}

#[test]
fn trials_of_two_revisions_are_never_merged() {
    let folder = released();
    folder.step("mcb --trials 10 --shard 5/5", &[]);
    folder.try_run(&["merge", "results"]).exits(2).says("with numerics revision 1");
    // These start from the older fit, so `assess` keeps none of them.
    assert!(!folder.step("mcb --trials 10", &[]).says("not reused").err.contains("Reusing 8"));
    assert_eq!(folder.json("results/mcb.json")["built_on"]["fit"], 1);
    assert!(!folder.step("assess --trials 10", &[]).err.contains("saved trials"));
    assert!(folder.json("results/mcb.json").get("built_on").is_none());
}

#[test]
fn a_file_that_cannot_be_replaced_leaves_every_other_as_it_was() {
    let folder = Folder::simulated();
    folder.step("fit", &[]);
    std::fs::remove_file(folder.path("results/status.csv")).unwrap();
    folder.write("results/status.csv/notes.txt", "mine");
    let all = || {
        let files = folder.path("results").read_dir().unwrap().map(|entry| entry.unwrap().path());
        files.map(|path| (std::fs::read(&path).ok(), path)).collect::<std::collections::BTreeSet<_>>()
    };
    let before = all();
    folder.try_step("fit", &["curves.m_scale=1.2"]).exits(1).says("status.csv").says("unchanged");
    assert!(all() == before && folder.read("results/status.csv/notes.txt") == "mine");
}

#[test]
fn what_a_killed_run_left_is_cleared_away() {
    let folder = Folder::simulated();
    for name in [
        ".00112233445566ff-3.tmp",
        "figures/.00112233445566ff-4.tmp",
        ".00112233445566ff.tmp/new-0",
        ".mine.tmp",
    ] {
        folder.write(&format!("results/{name}"), "half");
    }
    folder.step("fit", &[]);
    assert_eq!(hidden(&folder), [".mine.tmp"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_standard_output_is_a_failure() {
    let (folder, full) = (Folder::simulated(), std::fs::File::create("/dev/full").unwrap());
    Ran::of(folder.command(PROGRAM).args(["fit", "model.yaml"]).stdout(full))
        .exits(1)
        .says("standard output");
    assert_eq!(folder.json("results/fit.json")["converged"], true);
}

#[test]
fn slurm_sets_older_trials_aside_and_merge_blames_the_older_files() {
    let (folder, change) = (Folder::simulated(), ["spawning_time=0.5"]);
    (1..=3).for_each(|shard| drop(folder.step(&format!("mcb --trials 6 --shard {shard}/3"), &[])));
    folder.step("mcb --trials 6 --shard 1/2", &change);
    let refusal = folder.try_run(&["merge", "results"]).exits(2).err;
    assert!(
        refusal
            .lines()
            .all(|line| line.starts_with("error: results/trials/shard-") && line.contains("-of-3-"))
    );
    folder.step("slurm --trials 6 --shards 2", &change).says("moved to");
    folder.step("mcb --trials 6 --shard 2/2", &change);
    folder.try_run(&["merge", "results"]).exits(0);
    assert_eq!(folder.path("results/trials/replaced").read_dir().unwrap().count(), 3);
}
