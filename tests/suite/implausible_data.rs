//! Catch-at-age data that are probably not what was meant, and what `check` says of every row.

use crate::common::*;

fn statuses(folder: &Folder, model: &str, results: &str) -> [f64; 2] {
    folder.try_run(&["fit", model]).exits(0);
    ["f_status", "ssb_status"].map(|name| quantity(&folder.json(&format!("{results}/fit.json")), name))
}

#[test]
fn the_examples_and_the_template_get_no_warning() {
    for folder in [Folder::tilefish(), Folder::simulated()] {
        folder.step("check", &[]).warns_of_nothing();
    }
}

#[test]
fn blank_catches_at_the_end_are_named() {
    let folder = Folder::fault("blank-catch");
    for step in ["check", "fit"] {
        folder.step(step, &[]).says("the catch of `commercial` is blank in 2022-2024");
    }
    folder.try_run(&["check", "right.yaml"]).exits(0).warns_of_nothing();
    within("F / FMSY", statuses(&folder, "right.yaml", "right-results")[0], 0.652, 5e-4);
    folder
        .step("check", &["fleets.commercial.f.fill={2022-2024: {mean_of: [2019, 2021]}}"])
        .warns_of_nothing();
}

#[test]
fn a_series_that_stops_or_starts_abruptly_is_named_unless_it_says_zero() {
    let without_samples =
        ["fleets.commercial.ages=null", "fleets.commercial.selectivity={same_as: recreational}"];
    let check = |years: std::ops::RangeInclusive<i32>, cells: &[&str]| {
        let folder = Folder::simulated();
        folder.rewrite("landings.csv", |row| {
            if row[0] == "commercial" && years.contains(&row[1].parse().unwrap()) {
                *row = row[..2].iter().cloned().chain(cells.iter().map(|cell| cell.to_string())).collect();
                row.retain(|_| !cells.is_empty());
            }
        });
        folder.rewrite("ages.csv", |row| {
            if row[0] == "commercial" {
                row.clear();
            }
        });
        folder.step("check", &without_samples)
    };
    check(2021..=2024, &[]).says("`commercial` is not listed for 2021-2024");
    check(2010..=2024, &["NA", "NA"]).says("`commercial` is blank in 2010-2024");
    check(1990..=1993, &["", "0.05"]).says("`commercial` is blank in 1990-1993, though it has a CV");
    check(1990..=1993, &[]).warns_of_nothing();
    check(2021..=2024, &["0", ""]).warns_of_nothing();
}

#[test]
fn years_in_another_unit_are_named_in_any_series() {
    let folder = Folder::fault("catch-unit-slip");
    for step in ["check", "fit"] {
        folder.step(step, &[]).says("`commercial` in 2024");
    }
    for (file, fleet, years, factor, named) in [
        ("landings.csv", "recreational", 1990..=1999, 1e-3, "`recreational` in 1990-1999"),
        ("landings.csv", "commercial", 2003..=2005, 2204.6, "`commercial` in 2003-2005"),
        ("discards.csv", "recreational", 2020..=2024, 1e3, "`recreational` in 2020-2024"),
        ("indices.csv", "survey", 2015..=2024, 0.01, "`survey` in 2015-2024"),
    ] {
        let folder = Folder::simulated();
        folder.scale(file, &[fleet], years, factor);
        folder.step("check", &[]).says(named).says(file);
    }
}

#[test]
fn placeholders_and_slips_at_age_are_named() {
    let changed = |file: &str, change: fn(&mut Vec<String>)| {
        let folder = Folder::simulated();
        folder.rewrite(file, change);
        folder.step("check", &[])
    };
    changed("landings.csv", |row| {
        row[2] = if row[1] == "2020" && row[0] == "commercial" { "999".into() } else { row[2].clone() }
    })
    .says("`commercial` is 999 in 2020");
    changed("ages.csv", |row| row[5] = if row[1] == "2020" { "999".into() } else { row[5].clone() })
        .says("is 999 in 2020");
    let folder = Folder::simulated();
    folder
        .step("check", &["weight_at_age={formula: 1.2e-8 * length^3, at_age: {12: 3400}}"])
        .says("at age 12 is over 5 times");
    folder
        .step("check", &["natural_mortality={formula: m_scale * m_at_age, at_age: {6: 0.0002}}"])
        .says("at age 6 is under a twentieth");
    folder
        .step("check", &["weight_at_age=1.2e-8 * length^3 * ifelse(age > 8, 1000, 1)"])
        .says("200-fold from age 9");
    folder
        .step("check", &["catch_weight_at_age=1000 * weight_at_age"])
        .says("weigh 1000 times those of the stock");
}

#[test]
fn an_epsilon_that_flattens_an_index_is_named_and_none_gives_the_right_status() {
    let folder = Folder::fault("small-index");
    folder
        .step("check", &[])
        .says("`epsilon`, 0.00001, is not small beside the values of `survey` in 1995-2024");
    let fit = folder.fit(&["indices.survey.index.epsilon=0"]);
    all_within(
        "status",
        &["f_status", "ssb_status"].map(|name| quantity(&fit, name)),
        &[0.652, 1.673],
        |_| 5e-4,
    );
}

#[test]
fn older_ages_may_be_excluded_without_bias() {
    let folder = Folder::simulated().with("faults/on-the-templates");
    let fit = |older_ages: &str| {
        let paths = ["fleets.commercial", "fleets.recreational", "indices.survey"];
        let keys = ["file=ages-to-8.csv".into(), "last_age=8".into(), format!("older_ages={older_ages}")];
        let changes: Vec<String> =
            paths.iter().flat_map(|path| keys.iter().map(move |key| format!("{path}.ages.{key}"))).collect();
        let ran = folder.step("fit", &changes.iter().map(String::as_str).collect::<Vec<_>>());
        (ran.err, quantity(&folder.json("results/fit.json"), "f_status"))
    };
    let (said, status) = fit("dropped");
    assert!(said.contains("F is biased high") && (status - 1.48).abs() < 0.005, "{status}");
    let (said, status) = fit("excluded");
    assert!(!said.contains("biased") && (status - 0.65).abs() < 0.03, "{status}");
    let predicted = folder.table("compositions").column("predicted");
    assert!(predicted.chunks(8).all(|row| (row.iter().sum::<f64>() - 1.0).abs() < 1e-12));
}

#[test]
fn check_accounts_for_every_row() {
    let folder = Folder::simulated();
    folder.write("life_history.csv", folder.read("life_history.csv") + "13,1,0.2\n");
    folder.write("indices.csv", folder.read("indices.csv") + "survey,1990,NA,NA\ntrawl,1990,1,0.2\n");
    let said = folder.step("check", &["indices.survey.ages=null", "indices.survey.selectivity=1"]).out;
    for reason in ["its age is not one of the model's", "the index is blank", "does not take from this table"]
    {
        assert!(said.contains(reason), "no {reason} in {said}");
    }
    assert!(said.contains("landings.csv: 71 rows, 70 used") && !said.contains("not asked for"), "{said}");
}
