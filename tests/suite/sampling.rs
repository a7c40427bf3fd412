//! The verdict on a posterior sample.

use crate::common::*;

const SHORT: &str = "sample={chains: 2, warmup: 300, draws: 500}";

#[test]
fn split_steps_are_reported() {
    let folder = Folder::template("production");
    let split = |acceptance: &str| {
        let ran = folder.try_step("assess", &[SHORT, &format!("sample.target_acceptance={acceptance}")]);
        for text in [ran.out, folder.read("results/report.html")] {
            assert!(text.contains("A step was split in"));
        }
        number(&folder.json("results/sample.json")["split_share"])
    };
    assert!(split("0.5") > 0.2 && split("0.99") < 0.01);
}

#[test]
fn a_catch_at_age_posterior_against_a_bound_is_named() {
    let key = "fleets.commercial.selectivity.logistic.a50";
    let ran = Folder::simulated()
        .try_step("sample", &[SHORT, &format!("{key}={{start: 2.5, bounds: [1, 3], phase: 3}}")]);
    ran.says("against a bound of its prior for").says(&format!("{key} (upper bound 3)"));
}
