//! Other programs' files, of made-up data.

use crate::common::*;

#[test]
fn imports_check_and_overwrite_nothing() {
    for (program, source) in [("sam", "sam"), ("asap", "asap.dat"), ("ss3", "ss3")] {
        let folder = Folder::empty().with("import");
        folder.try_run(&["import", program, source, "--out", "."]).exits(0);
        folder.step("check", &[]);
        folder.write("model.yaml", "mine");
        folder.try_run(&["import", program, source, "--out", "."]).exits(2);
        assert_eq!(folder.read("model.yaml"), "mine");
    }
}

#[test]
fn all_that_sam_has_and_we_lack_is_listed_at_once() {
    let folder = Folder::empty().with("import");
    let lines = folder.read("sam/model.cfg").lines().count();
    folder.write("sam/model.cfg", folder.read("sam/model.cfg") + "$fracMixF\n0.1\n$mortalityModel\n1\n");
    let ran = folder
        .try_run(&["import", "sam", "sam", "--out", "new"])
        .exits(2)
        .says("fracMixF")
        .says("mortalityModel");
    assert!(
        (lines + 1..=lines + 2).any(|line| ran.err.contains(&format!("model.cfg:{line}:"))),
        "{}",
        ran.err
    );
    assert!(!folder.path("new").exists());
}

#[test]
fn all_that_stock_synthesis_has_and_we_lack_is_listed_at_once() {
    let folder = Folder::empty().with("import");
    let changes = [
        ("data.ss", "2 15 1 2 # sexes", "2 15 2 2 # sexes", "the number of areas"),
        ("data.ss", "0 # size frequencies", "1 # size frequencies", "the number of size-frequency methods"),
        ("control.ss", "3 0 0 # stock-recruit", "2 0 0 # stock-recruit", "the stock-recruit curve"),
        (
            "control.ss",
            "1 0 0 0 # survey at length",
            "11 0 0 0 # survey at length",
            "the pattern of selectivity at length",
        ),
        ("forecast.ss", "1 2 0.45", "1 4 0.45", "the option for MSY"),
    ];
    let expected = changes.map(|(file, old, new, what)| {
        format!("{file}:{}: not supported: {what}", folder.edit(&format!("ss3/{file}"), old, new))
    });
    expected
        .iter()
        .fold(folder.try_run(&["import", "ss3", "ss3", "--out", "new"]).exits(2), |ran, line| ran.says(line));
    assert!(!folder.path("new").exists());
}

#[test]
fn a_forecast_gives_its_fixed_catch_and_its_buffer_to_the_advice() {
    let folder = Folder::empty().with("import");
    folder.try_run(&["import", "ss3", "ss3", "--out", "."]).exits(0).warns_of_nothing();
    folder.step("abc", &["abc.replicates=500", "abc.control_rule.threshold=0.11"]);
    let interim = folder.table("projections").with("year", 2025).with("quantity", "landings").column("value");
    all_within("the dead catch", &interim, &[600.0; 6], |_| 1e-4);
    all_within("the buffer", &folder.table("abc").column("buffer"), &[0.07, 0.07, 0.1, 0.1, 0.1], |_| 1e-9);
}
