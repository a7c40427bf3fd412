//! Bad input gets the file, the line and the cause, exits 2, and leaves earlier results alone.

use crate::common::*;

/// Makes one slip in the tilefish files, and expects the message at its line plus `offset`.
#[track_caller]
fn refused(file: &str, old: &str, new: &str, offset: isize, cause: &str) {
    let folder = Folder::tilefish();
    folder.write("results/fit.json", "earlier");
    let line = folder.edit(file, old, new).checked_add_signed(offset).unwrap();
    let ran = folder.try_step("fit", &[]).exits(2);
    let is_it = |message: &str| message.contains(&format!("{file}:{line}: ")) && message.contains(cause);
    assert!(ran.err.lines().any(is_it), "no {file}:{line} with {cause:?} in:\n{}", ran.err);
    assert_eq!(
        (folder.read("results/fit.json").as_str(), folder.path("results").read_dir().unwrap().count()),
        ("earlier", 1)
    );
}

#[test]
fn slips_in_the_model_file() {
    let slip = |old, new, cause| refused("model.yaml", old, new, 0, cause);
    slip(
        "spawning_time:",
        "spawing_time:",
        "unknown key `spawing_time` in `catch_at_age`; did you mean `spawning_time`?",
    );
    slip("{start: 13,", "{strat: 13,", "did you mean `start`?");
    refused(
        "model.yaml",
        "  spawning_time: 0.42",
        "  spawning_time: 0.42\n  spawning_time: 0.5",
        1,
        "the key `spawning_time` is repeated",
    );
    slip("file: landings.csv", "file: landing.csv", "landing.csv cannot be read: there is no such file");
    slip("{start: 13,", "{start: 19,", "the start 19 of `recruitment.log_r0` is outside its bounds [8, 18]");
    slip("years: [1976, 2007]", "years: [1976, 2017]", "the year 2017 is outside the years 1962-2014");
    slip("steepness: 0.84", "steepness: 0.1", "steepness is 0.1, but must be above 0.2");
    slip("spawning_time: 0.42", "spawning_time: June", "must be a number from 0 to 1, not `June`");
    slip("* maturity *", "* maturty *", "there is no curve `maturty`; did you mean `maturity`?");
    slip("unit: klb gutted}", "unit: stone}", "there is no unit `stone`");
    slip("format: 1", "format: 2", "reads model files of format 1, not `2`");
    slip("curves.m:", "curves.mm:", "nothing uses the curve `mm`");
    slip("apical_f: {above", "apicalf: {above", "did you mean `apical_f`?");
    slip("beta: {alpha: 5.94, beta: 1.97}", "beta: {mean: 0.8, sd: 0.9}", "its variance under m (1 - m)");
}

#[test]
fn slips_in_references_and_blocks() {
    let slip = |new, cause| refused("model.yaml", "{same_as: longline}", new, 0, cause);
    slip("{same_as: longlin}", "there is no fleet or index `longlin`; did you mean `longline`?");
    slip("{same_as: indices.longline}", "these mirrors form a cycle: longline -> longline");
    slip("{1962-2000: maturity, 2000-2014: maturity}", "the block 2000-2014 overlaps the block 1962-2000");
    slip("{1962-2000: maturity, 2003-2014: maturity}", "the blocks leave a gap: none covers 2001-2002");
    slip("{1962-2010: maturity}", "needs a selectivity in 2011");
    refused(
        "model.yaml",
        "female_grams: 4.04e-6",
        "female_grams: gonad_tonnes * 4.04e-6",
        0,
        "cycle: gonad_tonnes -> female_grams -> gonad_tonnes",
    );
}

#[test]
fn slips_in_tables() {
    refused("landings.csv", "landings,unit,cv", "landings,unit,error", 0, "there is no column `cv`");
    refused("life_history.csv", "female_maturity", "maturity", 0, "there is no column `female_maturity`");
    refused(
        "landings.csv",
        "handline,1962",
        "handline,1926",
        0,
        "the year 1926 of `handline` is outside the model's years 1962-2014",
    );
    refused(
        "indices.csv",
        "longline,1995",
        "longline,1994",
        0,
        "the year 1994 of `longline` is repeated; it is already on line 3",
    );
    refused("landings.csv", "3.208", "-3.208", 0, "the catch of `handline` in 1965 is negative");
    refused("indices.csv", "0.74,0.22", "0.74,0", 0, "a CV must be above 0, not 0");
    refused("indices.csv", "0.74,0.22", "-99,0.22", 0, "missing: -99");
    refused(
        "indices.csv",
        "longline,1995",
        "Longline,1995",
        0,
        "differs from the fleet `longline` only in case",
    );
    refused(
        "age_comps.csv",
        "0.0083,0.0880",
        "0.0880",
        0,
        "this row has 28 cells, but the header on line 1 has 29 columns",
    );
    refused("age_comps.csv", "0.0083,0.0880", "0.0083,0.8800", 0, "this composition sums to 1.79");
    refused("length_comps.csv", ",730,", ",770,", 0, "770 is not one of them");
}

#[test]
fn a_gap_in_the_catches_is_not_taken_for_zero() {
    let folder = Folder::tilefish();
    folder.edit("landings.csv", "3.208", "NA");
    folder.try_step("check", &[]).exits(2).says("`handline` has no catch for 1965; write 0");
    folder.step("check", &["fleets.handline.f.fill={1965: {mean_of: [1966, 1968]}}"]);
    folder.edit("landings.csv", "NA", "0");
    assert_eq!(folder.fit(&[])["estimated_parameters"], 187);
    assert_eq!(folder.table("fleets").with("fleet", "handline").with("year", 1965).only("f"), 0.0);
}

#[test]
fn check_lists_every_problem_and_then_what_it_understood() {
    let folder = Folder::tilefish();
    let understood = folder.step("check", &[]);
    assert!(
        understood.out.contains("Years 1962-2014")
            && understood.out.contains("188 parameters")
            && understood.err.is_empty()
    );
    folder.step("check", &["fleets.longline.landings.unit=mlb"]).says("is its unit really mlb?");
    folder.edit("landings.csv", "3.208", "-3.208");
    folder.edit("landings.csv", "0.412", "O.412");
    folder.edit("indices.csv", "0.74,0.22", "0.74,0");
    folder.edit("model.yaml", "{start: 13,", "{start: 19,");
    assert_eq!(folder.try_step("check", &[]).exits(2).err.matches("error: ").count(), 4);
    assert!(!folder.path("results").exists());
}

#[test]
fn a_change_on_the_command_line_is_checked_as_the_file_is() {
    let folder = Folder::tilefish();
    folder
        .try_step("check", &["recruitment.beverton_holt.stepness=0.7"])
        .exits(2)
        .says("--set")
        .says("did you mean `steepness`?");
    folder.try_step("check", &["steepness"]).exits(2).says("PATH=VALUE");
    folder.try_step("check", &["years.3=2000"]).exits(2).says("numbered 1 to 2");
    Ran::of(folder.command(PROGRAM).args(["check", "model.yaml"]).env("OTOLITH_KERNELS", "fast"))
        .exits(2)
        .says("portable");
}

#[test]
fn a_fit_that_did_not_converge_says_so_first_and_still_writes() {
    let folder = Folder::tilefish();
    let ran = folder.try_step("assess", &["fit.max_gradients=20"]).exits(3);
    assert!(ran.out.starts_with("THE FIT DID NOT CONVERGE"));
    assert!(
        folder.json("results/fit.json")["converged"] == false
            && folder.read("results/report.html").contains("DID NOT CONVERGE")
    );
    assert!(!folder.path("results/abc.csv").exists());
}

#[test]
fn the_verdict_names_parameters() {
    let folder = Folder::tilefish();
    let (a50, idle) = ("fleets.handline.selectivity.logistic.a50", "benchmarks.msst");
    folder
        .step("fit", &[&format!("{a50}.bounds=[1, 6]"), &format!("{idle}={{start: 0.7}}")])
        .says(&format!("{a50} (upper bound 6)"))
        .says("No effect on the objective, so not estimated: benchmarks.msst");
    assert!(folder.json("results/fit.json")["parameters"][a50]["se"].is_null());
    let ran = folder
        .step("fit", &["curves.a={start: -4}", "curves.b={start: -4}", "indices.longline.log_q=a + b"])
        .says("not positive definite");
    assert!(ran.err.lines().any(|line| line.contains("is flat along")
        && line.contains("curves.a")
        && line.contains("curves.b")));
    folder.step("fit", &["benchmarks.max_f=0.2"]).says("There is no FMSY");
    assert_eq!(quantity(&folder.json("results/fit.json"), "f_msy"), 0.2);
}

/// Each limit is met under a cap of 500 MB and 20 CPU seconds.
#[cfg(target_os = "linux")]
#[test]
fn input_past_a_limit_is_refused_quickly() {
    let laughs: String = (1..30).map(|k| format!("a{k}: &a{k} [*a{0}, *a{0}, *a{0}]\n", k - 1)).collect();
    let chain: String = (1..5000).map(|k| format!("    c{k}: c{}\n", k - 1)).collect();
    let fleets: String = (0..300).map(|k| format!("    f{k}: {{selectivity: 1}}\n")).collect();
    let cases = [
        ("format: 1", format!("a0: &a0 [x]\n{laughs}format: 1")),
        ("format: 1", format!("a: {}{}\nformat: 1", "[".repeat(100), "]".repeat(100))),
        ("format: 1", format!("{}format: 1", "# padding\n".repeat(500_000))),
        ("    m: 0.1083", format!("    c0: 0.1\n{chain}    m: c4999")),
        ("  fleets:\n", format!("  fleets:\n{fleets}")),
        ("[1962, 2014]", "[1962, 201400000]".into()),
        ("[1, 25]", "[1, 2500000]".into()),
        ("width: 30", "width: 0.0001".into()),
        ("trials: 5000", "trials: 500000000".into()),
        ("replicates: 20000", "replicates: 200000000".into()),
        ("until: 2024", "until: 20240".into()),
        ("file: indices.csv", "file: /dev/zero".into()),
    ];
    for (old, new) in cases {
        let folder = Folder::tilefish();
        folder.edit("model.yaml", old, &new);
        let capped = ["-c", "ulimit -v 500000 -t 20; exec \"$0\" check model.yaml --threads 1", PROGRAM];
        Ran::of(folder.command("bash").args(capped)).exits(2).says("limit");
    }
}

#[test]
fn a_closed_pipe_is_not_an_error() {
    let (folder, (reader, writer)) = (Folder::simulated(), std::io::pipe().unwrap());
    drop(reader);
    let status = folder
        .command(PROGRAM)
        .args(["fit", "model.yaml"])
        .stdout(writer.try_clone().unwrap())
        .stderr(writer)
        .status()
        .unwrap();
    assert!(status.success() && folder.json("results/fit.json")["converged"] == true);
}
