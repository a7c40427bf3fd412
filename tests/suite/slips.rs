//! Mistakes that would give a wrong number that looks right.

use crate::common::*;

#[test]
fn no_fleet_takes_a_total_or_another_fleets_cells() {
    let folder = Folder::simulated();
    let wide = |header: &str| {
        let rows: String = (1990..=2024).map(|year| format!("{year},100,20,120,0.1\n")).collect();
        folder.write("landings.csv", format!("{header}\n{rows}"));
    };
    wide("year,commercial,sport,catch,cv");
    folder.try_step("check", &[]).exits(2).says("there is no column `recreational`");
    folder.step("check", &["fleets.recreational.landings.column=sport"]);
    wide("year,boats,sport,catch,cv");
    folder.try_step("check", &[]).exits(2).says("shares a table with `fleets.commercial.landings`");
    let boats = "fleets.commercial.landings.column=boats";
    folder.try_step("check", &[boats]).exits(2).says("there is no column `recreational`");
    wide("year,landings,recreational,other,cv");
    let misspelt =
        ["fleets.commercial.landings.column=landings", "fleets.commercial.landings.plus={fleet: othr}"];
    folder.try_step("check", &misspelt).exits(2).says("did you mean `other`?");

    let folder = Folder::simulated();
    folder.edit("ages.csv", "fleet,", "gear,");
    let ran =
        folder.try_step("check", &[]).exits(2).says("there is no column `fleet` to say whose each row is");
    assert!(ran.says("`fleets.recreational.ages` shares a table with").err.lines().count() < 5);
}

#[test]
fn sizes_that_suggest_another_scale() {
    let folder = Folder::simulated();
    let unit = "fleets.recreational.landings.unit=fish (thousands)";
    folder.try_step("check", &[unit]).exits(2).says("would not multiply it");
    folder.step("check", &["indices.survey.index.unit=fish per 1000 hooks"]);
    folder.step("check", &["curves.m_scale=100"]).says("is it a percentage?");
    folder.step("check", &["curves.maturity={at_age: {1: 0, 2: 50, 3-: 100}}"]).says("a maturity is a share");
    let line = folder.edit("indices.csv", "2.020,0.2", "999,20");
    let ran = folder.step("check", &[]).says(&format!("indices.csv:{line}: the index 999 is over 10 times"));
    ran.says(&format!("indices.csv:{line}: the CV of `indices.survey.index` is 20"));

    let folder = Folder::template("production");
    folder.try_step("check", &["overfished_below=50"]).exits(2).says("from 0 to 1");
    folder.step("check", &["initial_depletion=95"]).says("is it a percentage?");
    let short = "sample={chains: 2, warmup: 200, draws: 200}";
    folder
        .try_step("sample", &["units.catch=kt", "k=12000", short])
        .says("THE CATCH IS MORE THAN THE BIOMASS");
}

#[test]
fn the_results_repeat_the_inputs_warnings() {
    let folder = Folder::simulated();
    let kept = folder
        .read("landings.csv")
        .lines()
        .filter(|line| !line.starts_with("recreational,2024"))
        .collect::<Vec<_>>()
        .join("\n");
    folder.write("landings.csv", kept);
    let changes = ["fleets.recreational.ages=null", "fleets.recreational.selectivity={same_as: commercial}"];
    folder.step("report", &changes).says("has no catch in 2024");
    assert!(folder.read("results/fit.json").contains("has no catch in 2024"));
    let page = folder.read("results/report.html");
    assert!(page.contains("has no catch in 2024") && page.contains("--set fleets.recreational.ages=null"));
}

#[test]
fn a_logbooks_names_take_any_case_and_its_filters_must_match() {
    let folder = Folder::template("cpue");
    let index = |changes: &[&str]| {
        folder.step("cpue", &[changes, &["select=null"]].concat());
        folder.table("index").column("index")
    };
    assert_eq!(index(&["formula=Year + AREA"]), index(&["formula=year + area"]));
    assert_eq!(index(&["formula=as.factor(year) + area"]), index(&["formula=year + area"]));
    folder.try_step("check", &["formula=year + I(year - 2000):depth"]).exits(2).says("only as a factor");
    folder.step("check", &["keep.gear=[handline, trawl]"]).says("no event has `trawl` in `gear`");
}

/// Without bounds or phases, a search from far off can turn a selectivity into a step.
#[test]
fn far_starts_reach_the_same_optimum_and_the_same_peels() {
    let folder = Folder::simulated();
    let free = ["fleets.commercial", "fleets.recreational", "indices.survey"]
        .map(|gear| format!("{gear}.selectivity.logistic={{a50: {{start: 3}}, slope: {{start: 1}}}}"));
    let objectives = |start: f64| {
        let start = format!("recruitment.log_r0.start={start}");
        folder.step("retro", &[&free[0], &free[1], &free[2], &start, "retro.peels=3"]);
        [
            vec![number(&folder.json("results/fit.json")["objective"])],
            folder.table("retro").column("objective"),
        ]
        .concat()
    };
    let usual = objectives(14.0);
    for start in [11.0, 12.0, 17.0, 19.0] {
        all_within("objectives", &objectives(start), &usual, |_| 1e-3);
    }
}

#[test]
fn leaving_out_an_index_leaves_its_walk_empty() {
    let folder = Folder::simulated();
    folder.step(
        "sensitivity",
        &["indices.survey.random_walk={variance: 0.001}", "sensitivity={leave_out: true}"],
    );
    assert!(
        folder.table("sensitivity").with("run", "without indices.survey.index").only("objective").is_finite()
    );
}
