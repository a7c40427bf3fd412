//! Folders that earlier versions wrote. They are never made anew: a change that breaks one needs a migration.

use crate::common::*;

/// A step run from the saved state must give the table that was saved beside it.
fn repeats(name: &str, step: &str, reused: &str, [table, column]: [&str; 2]) {
    let folder = Folder::empty().with(&format!("format-1/{name}"));
    let saved = folder.table(table).column(column);
    folder.step(step, &[]).says(reused);
    all_within(table, &folder.table(table).column(column), &saved, |saved| 1e-9 * saved.abs());
    assert!(!folder.step("report", &[]).err.contains("leaves out"));
}

#[test]
fn results_of_format_1_are_read_whole() {
    repeats("catch-at-age", "mcb", "Reusing 8 saved trials", ["trials", "f_msy"]);
    repeats("catch-at-age", "abc", "Reusing the fit", ["abc", "abc"]);
    repeats("production", "risk", "Reusing the draws", ["risk", "catch"]);
}
