//! The library's `Study`, beside the command.

use crate::common::*;
use otolith::{Event, Failure, Step, Study};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const FEW: [&str; 4] = ["mcb.trials=12", "abc.replicates=60", "retro.peels=1", "jitter.runs=2"];

/// A folder's model, from its text and its tables in memory.
fn in_memory(folder: &Folder) -> Study {
    let names =
        folder.path("").read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let tables = names.filter(|name| name.ends_with(".csv")).map(|name| (name.clone(), folder.read(&name)));
    Study::from_text(&folder.read("model.yaml"), tables).unwrap()
}

#[test]
fn every_kind_gives_the_commands_tables_from_memory() {
    let chains = "sample={chains: 2, warmup: 300, draws: 500}";
    let kinds: [(&str, &[&str], &[Step]); 4] = [
        ("catch-at-age", &FEW, &[Step::Fit, Step::Mcb, Step::Abc, Step::Retro, Step::Jitter]),
        ("production", &[chains, "retro=null", "sensitivity=null"], &[Step::Sample, Step::Risk]),
        ("simulation", &["trajectories=5000"], &[Step::Risk, Step::Sensitivity]),
        ("cpue", &[], &[Step::Cpue]),
    ];
    for (template, changes, steps) in kinds {
        let folder = Folder::template(template);
        let mut study = in_memory(&folder);
        study.change(changes).unwrap().assess().unwrap();
        folder.step("assess", changes);
        let mut of_folder = Study::open_with(folder.path("model.yaml"), changes).unwrap();
        of_folder.keep_in(folder.path("results")).unwrap();
        for results in
            steps.iter().flat_map(|&step| [&study, &of_folder].map(|own| own.results(step).unwrap()))
        {
            assert!(results.tables().count() > 0);
            for (name, table) in results.tables() {
                assert_eq!(table.to_csv(), folder.read(&format!("results/{name}.csv")), "{template}: {name}");
            }
        }
        let page = study.results(Step::Report).unwrap();
        assert_eq!(page.file("report.html").unwrap(), folder.read("results/report.html").as_bytes());
    }
}

#[test]
fn results_are_typed_and_no_file_is_written() {
    let folder = Folder::template("catch-at-age");
    let mut study = Study::open_with(folder.path("model.yaml"), &FEW).unwrap();
    let (fit, advice) = (study.fit().unwrap(), study.run(Step::Abc).unwrap());
    assert!(!folder.path("results").exists());

    folder.step("assess", &FEW);
    let (json, abc) = (folder.json("results/fit.json"), folder.table("abc"));
    assert_eq!(fit.objective, number(&json["objective"]));
    assert_eq!(fit.scalar("f_msy").unwrap().se, json["quantities"]["f_msy"]["se"].as_f64());
    assert_eq!(
        Vec::from_iter(fit.series("ssb").iter().map(|ssb| ssb.value)),
        folder.table("status").column("ssb")
    );
    assert_eq!(Vec::from_iter(advice.catch_limits().iter().map(|limit| limit.catch)), abc.column("abc"));
}

#[test]
fn a_change_makes_results_stale_and_a_bad_one_changes_nothing() {
    let mut study = in_memory(&Folder::template("catch-at-age"));
    let before = study.fit().unwrap().objective;
    assert!(
        matches!(study.set("spawning_tim", 0.3), Err(Failure::Input(why)) if why[0].contains("spawning_time"))
    );
    assert!(study.results(Step::Fit).is_ok());
    study.set("spawning_time", 0.9).unwrap();
    assert!(matches!(study.results(Step::Fit), Err(Failure::Input(why)) if why[0].contains("stale")));
    assert_ne!(study.fit().unwrap().objective, before);
    assert!(matches!(study.run(Step::Risk), Err(Failure::Input(why)) if why[0].contains("is not for a")));

    study.set("fit.max_gradients", 3).unwrap();
    assert!(matches!(study.fit(), Err(Failure::NotConverged(_))));
    assert!(!study.results(Step::Fit).unwrap().fit().unwrap().converged);
    assert!(matches!(study.run(Step::Retro), Err(Failure::NotConverged(_))));
}

#[test]
fn text_reads_no_file_that_it_was_not_given() {
    let folder = Folder::template("cpue");
    let text = folder.read("model.yaml").replace("logbook.csv", folder.path("logbook.csv").to_str().unwrap());
    let refusal = Study::from_text(&text, [("other.csv", "")]).err().unwrap().to_string();
    assert!(
        refusal.contains("the model text:") && refusal.contains("none of this name was given"),
        "{refusal}"
    );
}

#[test]
fn progress_is_told_and_cancelled_work_gives_no_results() {
    for (template, step) in [("catch-at-age", Step::Mcb), ("production", Step::Sample)] {
        let (mut study, told) = (in_memory(&Folder::template(template)), Arc::new(AtomicUsize::new(0)));
        let (counted, seen) = (told.clone(), told.clone());
        study.on_event(move |event| {
            _ = counted.fetch_add(matches!(event, Event::Progress { .. }).into(), Relaxed)
        });
        study.cancel_when(move || seen.load(Relaxed) > 3);
        assert!(matches!(study.run(step), Err(Failure::Cancelled)));
        assert!(told.load(Relaxed) < 40 && study.results(step).is_err());
    }
    let mut study = in_memory(&Folder::template("catch-at-age"));
    assert!(matches!(study.cancel_when(|| true).fit(), Err(Failure::Cancelled)));
    assert!(study.cancel_when(|| false).fit().is_ok());
}
