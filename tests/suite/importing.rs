//! Other programs' files, of made-up data.

use crate::common::*;

#[test]
fn imports_check_and_overwrite_nothing() {
    for (program, source) in [("sam", "sam"), ("asap", "asap.dat")] {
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
