//! Bootstrap runs that lose nothing: threads, shards, interruptions and stale results.

use crate::common::*;
use std::path::PathBuf;
use std::process::Stdio;

pub const SMALL: [&str; 1] = ["abc.replicates=500"];

/// `trials.csv` and `abc.csv`.
pub fn results(folder: &Folder, dir: &str) -> [String; 2] {
    ["trials.csv", "abc.csv"].map(|name| folder.read(&format!("{dir}/{name}")))
}

pub fn in_one_go(folder: &Folder, trials: usize) -> [String; 2] {
    folder.step(&format!("mcb --trials {trials} --threads 1 --out whole"), &[]);
    folder.step("abc --threads 1 --out whole", &SMALL);
    results(folder, "whole")
}

fn trial_files(folder: &Folder) -> Vec<PathBuf> {
    folder
        .path("results/trials")
        .read_dir()
        .into_iter()
        .flatten()
        .map(|entry| entry.unwrap().path())
        .collect()
}

#[test]
fn threads_shards_and_kernels_give_the_same_bytes() {
    let folder = Folder::simulated();
    let expected = in_one_go(&folder, 40);
    folder.step("mcb --trials 40 --shard 3/3 --threads 3", &[]);
    let portable = ["mcb", "model.yaml", "--trials", "40", "--shard", "1/3", "--out", "elsewhere"];
    Ran::of(folder.command(PROGRAM).args(portable).env("OTOLITH_KERNELS", "portable")).exits(0);
    assert_eq!(folder.read("elsewhere/fit.json"), folder.read("whole/fit.json"));
    for file in folder.path("elsewhere/trials").read_dir().unwrap().flatten() {
        std::fs::rename(file.path(), folder.path("results/trials").join(file.file_name())).unwrap();
    }
    folder.try_run(&["merge", "results"]).exits(2).says("in the shards 2 of 3").says("--shard 2/3");
    folder.try_step("abc", &[]).exits(2).says("not merged");
    folder.step("mcb --trials 40 --shard 2/3", &[]);
    folder.try_run(&["merge", "results"]).exits(0);
    folder.step("abc --threads 3", &SMALL);
    assert_eq!(results(&folder, "results"), expected);
}

#[test]
fn a_killed_run_goes_on_and_a_torn_record_is_redone() {
    let folder = Folder::simulated();
    let expected = in_one_go(&folder, 60);
    let start = |trials: &str| {
        folder
            .command(PROGRAM)
            .args(["mcb", "model.yaml", "--trials", trials, "--threads", "1", "--shard", "1/1"])
            .stderr(Stdio::null())
            .spawn()
            .unwrap()
    };
    let mut endless = start("100000");
    while !trial_files(&folder).iter().any(|file| file.metadata().unwrap().len() > 20_000) {
        assert!(endless.try_wait().unwrap().is_none());
        std::thread::yield_now();
    }
    endless.kill().unwrap();
    endless.wait().unwrap();
    std::fs::File::options().write(true).open(&trial_files(&folder)[0]).unwrap().set_len(19_999).unwrap();
    folder.step("mcb --trials 30", &[]).says("Reusing").says("saved trials");
    // Two processes on one shard, with more trials than before.
    for mut twin in [start("60"), start("60")] {
        assert!(twin.wait().unwrap().success());
    }
    folder.step("mcb --trials 60", &[]).says("Reusing 60 saved trials");
    folder.step("abc", &SMALL);
    assert_eq!(results(&folder, "results"), expected);
}

#[cfg(target_os = "linux")]
#[test]
fn a_disk_that_takes_no_more_gives_an_error_and_loses_nothing() {
    let folder = Folder::simulated();
    folder.step("mcb --trials 10", &[]);
    let (trials, fit) = (folder.read("results/trials.csv"), folder.read("results/fit.json"));
    for step in ["mcb model.yaml --trials 60", "fit model.yaml --set curves.m_scale=1.1"] {
        let script = format!("trap '' XFSZ; ulimit -f 16; exec \"$0\" {step}");
        Ran::of(folder.command("bash").args(["-c", &script, PROGRAM])).exits(1).says("cannot write");
        assert_eq!(
            (folder.read("results/trials.csv"), folder.read("results/fit.json")),
            (trials.clone(), fit.clone())
        );
    }
    assert!(
        folder
            .path("results")
            .read_dir()
            .unwrap()
            .flatten()
            .all(|file| !file.file_name().to_string_lossy().ends_with(".tmp"))
    );
    folder.step("mcb --trials 60", &[]);
    assert_eq!(folder.read("results/trials.csv"), in_one_go(&folder, 60)[0]);
}

#[test]
fn merge_refuses_shards_of_another_run() {
    let folder = Folder::simulated();
    folder.step("mcb --trials 4 --shard 1/2", &[]);
    folder.step("mcb --trials 4 --shard 2/2 --seed 5", &[]);
    folder.try_run(&["merge", "results"]).exits(2).says("with seed");
    folder.step("mcb --trials 4 --shard 2/2", &["spawning_time=0.5"]);
    folder.try_run(&["merge", "results"]).exits(2).says("from other inputs");
    folder.step("mcb --trials 4 --shard 2/2", &[]);
    folder.try_run(&["merge", "results"]).exits(0);
    folder.write("results/trials/later.trials", "{\"format\": 2}\n");
    folder.try_run(&["merge", "results"]).exits(2).says("of format 2");
}

#[test]
fn steps_are_reused_only_while_their_inputs_hold() {
    let folder = Folder::simulated();
    folder.try_step("abc", &[]).exits(2).says("it holds no trials");
    folder.step("mcb --trials 10 --seed 7", &[]);
    folder.edit("model.yaml", "title:", "# A comment changes nothing.\ntitle:");
    folder.step("abc", &["abc.p_star=0.4", SMALL[0]]).says("Reusing the fit");
    assert_eq!(
        (&folder.json("results/abc.json")["seed"], folder.table("abc").column("p_star")[0]),
        (&7.into(), 0.4)
    );
    folder.edit("indices.csv", ",0.2\n", ",0.21\n");
    folder.try_step("abc", &[]).exits(2).says("stale");
    folder.try_step("report", &[]).exits(2).says("stale");
    folder.step("fit", &[]).says("stale until run again: mcb, abc");
    folder.step("report", &[]).says("leaves out the results of `mcb`");
    assert!(!folder.step("mcb --trials 10 --seed 7", &[]).says("not reused").err.contains("saved trials"));
    folder.edit("results/fit.json", "\"format\": 1", "\"format\": 9");
    folder.try_step("fit", &[]).exits(2).says("later version");
}

#[test]
fn more_starts_never_do_worse_and_a_trial_can_be_refitted_alone() {
    let (folder, starts) = (Folder::tilefish(), "mcb.starts=3");
    folder.step("mcb --trials 24 --out single", &[]);
    assert!(folder.step("mcb --trials 24", &[starts]).out.contains("a later one beat the first in"));
    let (trials, single) = (folder.table("trials"), Rows::read(&folder.path("single/trials.csv")));
    assert_eq!(trials.texts("first_start_objective"), single.texts("objective"));
    let gains: Vec<f64> = single
        .column("objective")
        .iter()
        .zip(trials.column("objective"))
        .map(|(first, best)| first - best)
        .collect();
    assert!(gains.iter().all(|&gain| gain >= 0.0) && gains.iter().any(|&gain| gain > 0.01));
    folder.step("abc", &[starts, SMALL[0]]);
    assert_ne!(folder.table("abc").column("abc"), folder.table("abc").column("abc_first_start"));

    let number = gains.iter().position(|&gain| gain > 0.01).unwrap() + 1;
    let trial = trials.with("trial", number);
    folder
        .step(&format!("fit --trial {number}"), &[starts])
        .says(&format!("curves.m = {}", trial.only("draw.curves.m")));
    let fit = folder.json(&format!("results/trial-{number}/fit.json"));
    within("objective", crate::common::number(&fit["objective"]), trial.only("objective"), 1e-4);
    relatively("status", quantity(&fit, "ssb_status"), trial.only("ssb_status"), 1e-3);
}

/// The job scripts run under a stand-in for sbatch, which records its arguments.
#[cfg(unix)]
#[test]
fn job_scripts_keep_odd_paths_as_text() {
    use std::os::unix::fs::PermissionsExt;
    let (folder, odd) = (Folder::simulated(), "it's a \"run\" $(touch hacked) %j");
    let expected = in_one_go(&folder, 6);
    folder.write("bin/sbatch", "#!/bin/bash\nprintf '%s\\n' \"$@\" >> arguments\necho '41;cluster'\n");
    std::fs::set_permissions(folder.path("bin/sbatch"), std::fs::Permissions::from_mode(0o755)).unwrap();
    let path = format!("{}:{}", folder.path("bin").display(), std::env::var("PATH").unwrap());
    let job = [
        "--shards",
        "2",
        "--trials",
        "6",
        "--partition",
        "a b",
        "--time",
        "5",
        "--memory",
        "1G",
        "--sbatch=--comment=`x`",
        "--submit",
    ];
    Ran::of(
        folder
            .command(PROGRAM)
            .args(["slurm", "model.yaml", "--out", odd, "--set", SMALL[0]])
            .args(job)
            .env("PATH", path),
    )
    .exits(0);
    let arguments = folder.read(&format!("{odd}/slurm/arguments"));
    for wanted in [
        "--array=1-2",
        "--partition=a b",
        "--mem=1G",
        "--comment=`x`",
        "--open-mode=append",
        "--dependency=afterany:41",
    ] {
        assert!(arguments.lines().any(|argument| argument == wanted), "no {wanted} in {arguments}");
    }
    for (script, task) in [("array.sh", "2"), ("array.sh", "1"), ("merge.sh", "")] {
        Ran::of(folder.command("bash").arg(format!("{odd}/slurm/{script}")).env("SLURM_ARRAY_TASK_ID", task))
            .exits(0);
    }
    assert!(results(&folder, odd) == expected && !folder.path("hacked").exists());
}
