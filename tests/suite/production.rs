//! Production models: their options, their guards and their draws.

use crate::common::*;

#[test]
fn status_does_not_depend_on_the_unit() {
    let folder = Folder::example("deep7-2011");
    let status = |changes: &[&str]| {
        folder.step("sample", &[changes, &["sample.draws=2000"]].concat());
        ["b_status", "h_status"].map(|name| folder.table("posterior").with("name", name))
    };
    let in_pounds = [
        "units.biomass=lb",
        "k={lognormal: {mean: 18e6, cv: 0.5}, bounds: [1e3, 2e8]}",
        "indices.cpue.catchability.q.uniform=[1e-11, 0.1]",
    ];
    for (before, after) in status(&[]).iter().zip(status(&in_pounds)) {
        within(
            "status",
            after.only("median"),
            before.only("median"),
            4.0 * before.only("mcse_median").hypot(after.only("mcse_median")),
        );
    }
}

#[test]
fn draws_are_seeded_and_unreported_catch_stays_in_its_range() {
    let folder = Folder::example("deep7-2011");
    let short = ["sample={draws: 400, chains: 2, save_vectors: true}", "catch.unreported.range=[0.45, 1.25]"];
    let draws = |step: &str| {
        folder.try_step(step, &short);
        folder.read("results/draws.csv")
    };
    assert!(
        draws("sample --threads 1 --seed 2") != draws("sample --threads 1")
            && folder.read("results/draws.csv") == draws("sample --threads 2")
    );
    let multiples = folder.table("draws").column("unreported_multiple[1990]");
    let (least, most) =
        multiples.iter().fold((9.0f64, 0.0f64), |(least, most), &x| (least.min(x), most.max(x)));
    assert!((0.45..0.48).contains(&least) && (1.22..1.25).contains(&most));
}

#[test]
fn chains_that_have_not_converged_say_so_and_give_no_advice() {
    let folder = Folder::example("deep7-2018");
    folder
        .try_step("assess", &["sample={warmup: 50, draws: 20, max_depth: 2}"])
        .exits(3)
        .says("DID NOT CONVERGE");
    assert!(
        folder.read("results/report.html").contains("DID NOT CONVERGE")
            && !folder.path("results/risk.csv").exists()
    );
}

#[test]
fn bad_input_gets_the_file_the_line_and_the_cause() {
    let mistakes = [
        (
            "model.yaml",
            "r: {lognormal: {mean: 0.1, cv: 0.25}, bounds: [0.01, 1]}",
            "r: {lognormal: {mean: 0.1, cv: 0.25}, bounds: [5, 9]}",
            "leave next to nothing",
        ),
        (
            "model.yaml",
            "shape: {gamma: {shape: 0.5, rate: 0.5}}",
            "shape: {normal: {mean: 1, sd: 1}}",
            "must be above 0, but its prior is not",
        ),
        ("cpue.csv", "C1,1950,196.9", "C1,1950,0", "must be above 0"),
        ("catch.csv", "1950,303.4,688.6,474.7,60.7,0\n", "", "no catch for 1950"),
        (
            "scenarios.yaml",
            "catch:\n      S1: {weight: 0.05",
            "catch:\n      S1: {weight: 0.15",
            "sum to 1.1, not to 1",
        ),
    ];
    for (file, old, new, cause) in mistakes {
        let folder = Folder::example("deep7-2011");
        let line = folder.edit(file, old, new);
        folder.try_run(&["assess", "scenarios.yaml"]).exits(2).says(&format!("{file}:{line}:")).says(cause);
    }
}

#[test]
fn fox_yearly_rates_walks_and_process_error() {
    let folder = Folder::template("production");
    let mean = |name: &str| folder.table("posterior").with("name", name).only("mean");
    folder.step(
        "assess",
        &[
            "form=fox",
            "yearly_r_cv=0.2",
            "indices.survey.catchability.walk_sd=0.02",
            "retro.peels=1",
            "sensitivity.runs.low={r: 0.2}",
        ],
    );
    within("P_MSY", mean("p_msy"), (-1.0f64).exp(), 1e-12);
    within("H_MSY", mean("h_msy"), mean("r"), 1e-4);
    folder.step("check --gradients", &["form=fox", "yearly_r_cv=0.2"]);
    let catch = |changes: &[&str]| {
        folder.step("risk", changes);
        folder.table("risk").catch(2028, 0.05)
    };
    assert!(catch(&[]) < catch(&["risk.process_error=false"]));
    // The MSY that the data were simulated with.
    relatively("MSY", mean("msy"), 750.0, 0.25);
}

#[test]
fn a_catch_at_age_posterior_stands_in_for_the_bootstrap() {
    let folder = Folder::simulated();
    let changes = ["abc.uncertainty=sample", "sample={chains: 2, warmup: 300, draws: 500}"];
    folder.step("abc", &changes);
    let fit = folder.json("results/fit.json");
    let msy = folder.table("posterior").with("name", "msy");
    within("MSY", msy.only("median"), quantity(&fit, "msy"), msy.only("sd"));
    relatively("its error", msy.only("sd"), number(&fit["quantities"]["msy"]["se"]), 0.4);
    assert!(
        folder.table("abc").column("abc").iter().all(|&abc| abc > 0.0)
            && !folder.path("results/trials.csv").exists()
    );
}
