//! No row or cell of a table, and no value of a model file, is dropped or retyped in silence.

use crate::common::*;

#[test]
fn rows_that_start_with_an_error_value_are_read() {
    let folder = Folder::simulated().with("faults/on-the-templates");
    let fit = folder.fit(&["indices.survey.index.file=index-with-excel-na.csv"]);
    within("F / FMSY", quantity(&fit, "f_status"), 0.652, 5e-4);
}

/// Every 200th date of the workbook is the text `2012-13-01`, which the CSV file lacks.
#[test]
fn a_workbook_s_dates_are_those_of_its_csv() {
    let folder = Folder::template("cpue").with("faults/on-the-templates");
    let run = |step: &str, kind: &str| {
        let file = format!("file=logbook-with-dates.{kind}");
        folder.step(step, &[&file, "select=null", "formula=year + area + (1 | date)"])
    };
    assert!(run("check", "csv").out.contains("date is a factor of 533 levels"));
    run("cpue", "xlsx").says("`2012-13-01` is not a date like the rest (lines 2, 202,");
    let (from_workbook, row) = (folder.table("index"), std::cell::Cell::new(0));
    folder.rewrite("logbook-with-dates.csv", |cells| {
        if row.replace(row.get() + 1) % 200 == 0 {
            cells[13] = "2012-13-01".into();
        }
    });
    run("cpue", "csv");
    all_within("index", &from_workbook.column("index"), &folder.table("index").column("index"), |_| 1e-9);
}

#[test]
fn a_model_file_as_r_writes_it() {
    let folder = Folder::simulated();
    let clean = folder.fit(&["mcb.drop_on_bound=true"]);
    for (old, new) in [
        ("format: 1", "format: 1.0\nseed: 1.0e+00\nextends: ~"),
        ("spawning_time: 0.4", "spawning_time:\n  - 0.4"),
        ("sigma: 0.5}", "sigma: 0.5, random: no}"),
        ("trials: 500", "trials: 500.0\n  drop_on_bound: yes"),
        ("unit: t}", "unit: [t], column: ~}"),
        ("values: counts", "values: [counts]"),
    ] {
        folder.edit("model.yaml", old, new);
    }
    assert_eq!(folder.fit(&[])["likelihood"], clean["likelihood"]);
    assert_eq!(folder.step("check", &["recruitment.log_r0.bounds=[.na.real, .inf]"]).err, "");
    folder.step("check", &["indices.survey.index.weight=.na"]).says("`weight` is NA");
    folder.try_step("check", &["recruitment.deviations.sigma=~"]).exits(2);
    folder.edit("model.yaml", "column: ~}", "column: }");
    folder.try_step("check", &[]).exits(2).says("must be text, not nothing");
}

#[test]
fn a_fleet_s_name_keeps_its_text() {
    let folder = Folder::simulated();
    let clean = folder.fit(&[]);
    for name in ["model.yaml", "landings.csv", "discards.csv", "indices.csv", "ages.csv"] {
        let text = folder.read(name).replace("commercial", "007").replace("recreational", "7");
        folder.write(name, text.replace("survey", "37E5"));
    }
    let fit = folder.fit(&[]);
    assert_eq!(fit["objective"], clean["objective"]);
    assert!(fit["parameters"]["fleets.007.selectivity.logistic.a50"].is_object());
}

#[test]
fn a_tag_is_honoured_or_gets_a_warning() {
    let folder = Folder::simulated();
    let honoured =
        folder.step("check", &["title=!!str null", "spawning_time=!!float 0.4", "retro=!!map {peels: 2}"]);
    assert!(honoured.out.contains("null") && honoured.err.is_empty(), "{}", honoured.err);
    folder.step("check", &["spawning_time=!!int 0.4"]).says("the YAML tag `!!int` has no effect");
    let line = folder.edit("model.yaml", "m_scale: 1 ", "m_scale: !expr 1 ");
    folder.step("check", &[]).says(&format!("model.yaml:{line}: the YAML tag `!expr`"));
    folder.step("check", &["title=Run #3"]).says("`Run #3` is read as `Run`");
}

#[test]
fn removing_a_key_that_is_absent_changes_nothing_unless_it_is_misspelt() {
    let folder = Folder::simulated();
    let absent = [
        "jitter=null",
        "fit.max_gradients=null",
        "fleets.commercial.discards=null",
        "recruitment.log_r0.prior=null",
        "recruitment.beverton_holt.steepness.prior=null",
    ];
    assert_eq!(folder.step("check", &absent).out, folder.step("check", &[]).out);
    folder.try_step("check", &["recruitment.log_r0.priro=null"]).exits(2).says("did you mean `prior`?");
    folder.try_step("check", &["indices.survy=null"]).exits(2).says("there is no key `survy`");
}

#[test]
fn a_multiplier_before_a_unit_multiplies_it() {
    let folder = Folder::simulated();
    let log_q = |unit: &str| {
        let fit = folder.fit(&[&format!("indices.survey.index.unit={unit}")]);
        number(&fit["parameters"]["indices.survey.log_q"]["value"])
    };
    within("log q", log_q("billion fish") - log_q("millions of fish"), 1000f64.ln(), 1e-5);
    let refused = folder.try_step("check", &["indices.survey.index.unit=trillion fish"]).exits(2);
    assert!(refused.err.contains("the units are") && !refused.err.contains("did you mean"));
}

#[test]
fn blocks_on_a_key_that_takes_none_are_called_so() {
    let folder = Folder::simulated();
    for key in ["spawning_time", "benchmarks.max_f", "fleets.commercial.landings.cv"] {
        let change = format!("{key}={{1990-2004: 0.2, 2005-: 0.3}}");
        folder.try_step("check", &[&change]).exits(2).says(&format!("{key}` takes no blocks of years"));
    }
}

#[test]
fn a_model_of_one_s_own_prints_the_reader_s_warnings() {
    let folder = Folder::empty();
    let rows = |tree: &str| [1, 2, 3].map(|k| format!("{tree},{},{}\n", 400 * k, 50 * k)).concat();
    let trees = ["007", "7", "#3", "a", "A"].map(rows).concat();
    folder.write("trees.csv", format!("tree,age_days,circumference_mm\n{trees}"));
    let program = std::path::Path::new(PROGRAM).with_file_name("examples").join("orange_trees");
    let ran = Ran::of(folder.command(program).args(["fit", "trees.csv"]));
    let ran = ran.says("trees.csv:8: 3 rows (lines 8-10) are not read").says("`a` and `A` are two groups");
    assert!(!ran.err.contains("007"));
}
