//! Random survival, F at age and numbers at age, on simulated data.

use crate::common::*;

#[test]
fn the_template_recovers_its_truth_and_its_residuals_are_standard() {
    let folder = Folder::template("state-space");
    let fit = folder.fit(&[]);
    let truths = [
        (&fit["quantities"]["ssb_last"], 137_000.0),
        (&fit["quantities"]["f_last"], 0.275),
        (&fit["parameters"]["survival.sigma"], 0.15),
        (&fit["parameters"]["indices.survey.at_age.sd"], 0.25),
    ];
    for (own, truth) in truths {
        within("an estimate", number(&own["value"]), truth, 2.5 * number(&own["se"]));
    }
    folder.step("residuals", &[]);
    for table in ["one_step", "process_residuals"] {
        let all = folder.table(table).column("residual");
        within(table, (all.iter().map(|z| z * z).sum::<f64>() / all.len() as f64).sqrt(), 1.0, 0.15);
    }
}

#[test]
fn every_step_runs_and_shards_merge_into_one_run() {
    let folder = Folder::template("state-space");
    let small = [
        "mcb.trials=6",
        "abc.replicates=200",
        "retro.peels=1",
        "jitter.runs=2",
        "selftest.runs=2",
        "abc.simulation={years: 20, replicates: 20}",
    ];
    folder.step("assess", &small);
    let page = folder.read("results/report.html");
    assert!(
        ["Fishing mortality at age.", "One-step-ahead residuals", "The fitted errors of each process"]
            .iter()
            .all(|text| page.contains(text))
    );
    let risks = folder.table("simulation").column("risk");
    assert!(risks[0] == 0.0 && risks[30] > 0.5);
    folder.assert_shards_give_its_trials(&small);
}

#[test]
fn advice_from_the_normal_approximation_needs_no_trials() {
    let folder = Folder::template("state-space");
    folder.step("abc", &["abc.uncertainty=normal", "abc.replicates=1000"]);
    let [cautious, neutral] =
        [0.3, 0.5].map(|p_star| folder.table("abc").with("p_star", p_star).column("abc")[0]);
    assert!(cautious < neutral && !folder.path("results/trials.csv").exists());
}

#[test]
fn tilefish_takes_random_survival() {
    let folder = Folder::tilefish();
    let (plain, random) = (folder.fit(&[]), folder.fit(&["survival={sigma: 0.1}"]));
    assert!(
        random["converged"] == true
            && folder
                .table("process_errors")
                .with("process", "survival")
                .column("error")
                .iter()
                .any(|error| error.abs() > 0.01)
    );
    within(
        "SSB",
        quantity(&random, "ssb_last"),
        quantity(&plain, "ssb_last"),
        2.0 * number(&random["quantities"]["ssb_last"]["se"]),
    );
}
