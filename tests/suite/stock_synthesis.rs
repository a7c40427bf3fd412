//! Stock Synthesis's own fits, from its files.

use crate::common::*;
use serde_json::Value as Json;

const CASES: [&str; 4] = ["simple", "vermilion-snapper", "petrale-sole", "lingcod-north"];

fn imported(case: &str, with_estimates: bool) -> (Folder, Json) {
    let (folder, case) = (Folder::empty(), outside_cases().join("ss3").join(case));
    copy(&case, &folder.path("ss3"));
    if !with_estimates {
        std::fs::remove_file(folder.path("ss3/ss3.par")).unwrap();
    }
    folder.try_run(&["import", "ss3", "ss3", "--out", "."]).exits(0);
    (folder, json(&case.join("reference.json")))
}

fn assert_series(folder: &Folder, reference: &Json, columns: [&str; 2], tolerance: f64) {
    for name in columns {
        all_within(
            name,
            &folder.table("status").column(name),
            &numbers(&reference["by_year"][name]),
            |value| tolerance * value,
        );
    }
}

#[test]
#[ignore = "needs the outside cases"]
fn eight_models_have_its_objective_at_its_estimates() {
    for case in
        CASES.into_iter().chain(["simple/pope", "simple/initial-f", "simple/age-curves", "simple/one-sex"])
    {
        let (folder, reference) = imported(case, true);
        folder.step("fit --start start.json --no-estimation", &[]);
        within(
            case,
            number(&folder.json("results/fit.json")["objective"]),
            number(&reference["objective"]),
            1e-6,
        );
        assert_series(&folder, &reference, ["ssb", "recruits"], 1e-8);
    }
}

#[test]
#[ignore = "needs the outside cases"]
fn four_cold_fits_reach_its_optimum_benchmarks_and_errors() {
    for (case, [spr, depletion]) in
        CASES.into_iter().zip([["spr40", "b34.2"], ["spr37.3", "b30"], ["spr30", "b25"], ["spr45", "b40"]])
    {
        let (folder, reference) = imported(case, false);
        let fit = folder.fit(&[]);
        assert_eq!(fit["converged"], true);
        within(case, number(&fit["objective"]), number(&reference["objective"]), 1e-4);
        assert_series(&folder, &reference, ["ssb", "recruits"], 1e-4);
        assert_series(&folder, &reference, ["ssb_se", "recruits_se"], 0.02);
        for (name, known) in [(spr, "spr_target"), (depletion, "biomass_target"), ("msy", "msy")] {
            let catch = if name == "msy" { name.into() } else { format!("yield_{name}") };
            for (ours, theirs) in
                [(format!("ssb_{name}"), "ssb"), (catch, "dead_catch"), (format!("reported_f_{name}"), "f")]
            {
                relatively(
                    &ours,
                    quantity(&fit, &ours),
                    number(&reference["benchmarks"][known][theirs]["value"]),
                    1e-4,
                );
            }
        }
    }
}
