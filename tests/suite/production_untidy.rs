//! Production models on untidy data and collapsed stocks, and what must not change their results.

use crate::common::*;

const SHORT: &str = "sample={chains: 2, warmup: 300, draws: 600}";

/// Changes the values of a table of `year,value`, in the years for which `change` gives a text.
fn change_years(folder: &Folder, file: &str, change: impl Fn(i32, f64) -> Option<String>) {
    let changed = |line: &str| {
        let (year, value) = line.split_once(',')?;
        Some(format!("{year},{}", change(year.parse().ok()?, value.parse().ok()?)?))
    };
    let text = folder.read(file);
    folder.write(
        file,
        text.lines().map(|line| changed(line).unwrap_or(line.into()) + "\n").collect::<String>(),
    );
}

#[test]
fn a_collapsed_stock_yields_no_more_than_is_there() {
    let folder = Folder::empty().with("faults/production-collapse");
    folder.step("assess", &[]).says("The catch of the policy heavy could not be taken");
    let policies = folder.table("risk_policies");
    let last = policies.with("year", 2030);
    within("removal", last.only("removal_median"), 1.2, 0.3);
    within("H / H_MSY", last.only("h_ratio_median"), 7.0, 1.0);
    assert!(last.only("p_fell_short") > 0.9 && last.only("harvest_rate_median") <= 0.999);
    let first = policies.with("year", 2026);
    assert!(first.only("p_fell_short") < 0.2 && (first.only("removal_median") - 4000.0).abs() < 1e-6);
    assert!(folder.read("results/report.html").contains("could not be taken"));
    folder
        .step("risk", &["risk.interim={2025: {catch: 40000}}"])
        .says("The interim catch could not be taken");
}

#[test]
fn a_simulation_yields_no_more_than_is_there() {
    let folder = Folder::template("simulation");
    let changes = ["trajectories=2000", "risk={until: 2030, policies: {heavy: {catch: 4000}}}"];
    folder.step("risk", &changes).says("The catch of the policy heavy could not be taken");
    let last = folder.table("risk_policies").with("year", 2030);
    within("removal", last.only("removal_median"), 0.999 * 10.0, 1e-9);
    within("H / H_MSY", last.only("h_ratio_median"), 0.999 / 0.15, 1e-9);
    assert_eq!([last.only("p_fell_short"), last.only("p_overfishing")], [1.0; 2]);
}

#[test]
fn a_zone_that_falls_short_does_so_for_the_whole() {
    let folder = Folder::example("hawaii-zones-2008");
    let heavy = "risk.policies={heavy: {status_quo: 1, zones: {Mau: {catch: 5000}}}}";
    folder.step("risk", &["sample={chains: 2, draws: 2500}", heavy]).says("policy heavy could not be taken");
    let last = folder.table("risk_policies").with("year", 2010);
    assert_eq!(
        ["Mau", "MHI", "all"].map(|zone| last.with("zone", zone).only("p_fell_short")),
        [1.0, 0.0, 1.0]
    );
    assert!(last.with("zone", "Mau").only("removal_median") < 1.0);
}

#[test]
fn a_posterior_against_its_prior_is_named() {
    let folder = Folder::empty().with("faults/production-prior-edge");
    folder.try_step("sample", &[SHORT]).says("against a bound of its prior for log_q.survey (upper bound 5)");
    let ran = folder.try_run(&["assess", "right.yaml", "--out", "results"]).exits(0);
    assert!(!ran.err.contains("warning"), "{}", ran.err);
    relatively("K", folder.table("posterior").with("name", "k").only("median"), 11_400.0, 0.04);
    relatively("the catch", folder.table("risk").catch(2026, 0.5), 1080.0, 0.04);
}

#[test]
fn a_sensitivity_run_against_a_bound_is_named() {
    let run = "sensitivity.runs.slow={r: {uniform: [0.01, 0.08]}}";
    let ran = Folder::template("production").try_step("sensitivity", &[SHORT, run]);
    ran.says("In 1 run (slow): The posterior lies against a bound of its prior for r (upper bound 0.08)");
}

#[test]
fn vague_priors_and_a_last_year_without_a_catch_raise_no_alarm() {
    let folder = Folder::template("production");
    folder.edit("catch.csv", "2024,473", "2024,");
    let vague = "indices.survey.error={precision: {gamma: {shape: 0.001, rate: 0.001}}}";
    let ran = folder.step("fit", &[SHORT, vague, "risk=null"]);
    let ran = ran.says("`fit` runs `sample`").says("the catch of 2024 is blank, so the catches end in 2023");
    assert!(
        ["conflict", "against a bound", "MORE THAN"].iter().all(|alarm| !ran.err.contains(alarm)),
        "{}",
        ran.err
    );
    assert!(folder.table("status").with("year", 2024).only("harvest_rate_median").is_nan());
}

#[test]
fn closed_years_work_in_the_fit_the_peels_and_the_projections() {
    let folder = Folder::template("production");
    change_years(&folder, "catch.csv", |year, _| {
        [1990, 2005, 2023, 2024].contains(&year).then(|| "0".into())
    });
    let ran = folder.step("assess", &[SHORT, "retro.peels=2"]);
    ran.says("nothing is caught in 2024, so `status_quo`").says("Nothing was caught in 2023");
    let terms = folder.table("retro_terms").with("quantity", "harvest_rate").column("against_status_year");
    assert!(terms[0].is_nan());
    within("rho", number(&folder.json("results/retro.json")["rho"]["harvest_rate"]["mohn"]), terms[1], 1e-12);
    assert_eq!(folder.table("status").with("year", 2024).only("p_overfishing"), 0.0);
    assert!(folder.table("risk").column("catch").iter().all(|&catch| catch > 100.0 && catch < 3000.0));
}

#[test]
fn unreported_catch_outlasts_a_closure() {
    let folder = Folder::template("production");
    change_years(&folder, "catch.csv", |year, catch| {
        Some(format!("{},100", if year > 2021 { 0.0 } else { catch }))
    });
    folder.edit("catch.csv", "year,catch", "year,catch,other");
    let unreported = "catch.unreported={column: other, range: [1, 2]}";
    folder.step("sample", &[SHORT, unreported]).says("no catch was reported in the last three years");
    let ratio = 3500.0 / Rows::read(&folder.path("catch.csv")).column("catch").iter().sum::<f64>();
    let mean = |name: &str| folder.table("posterior").with("name", name).only("mean");
    relatively("reported MSY", mean("msy_reported"), mean("msy") / (1.0 + 1.5 * ratio), 1e-9);
}

#[test]
fn slips_are_named_with_their_series_and_years() {
    let slips = [
        ("catch.csv", 2020..2025, 1e3, "the catch in 2020-2024"),
        ("catch.csv", 1990..1994, 1e-3, "the catch in 1990-1993"),
        ("index.csv", 2001..2004, 1e3, "the index of `survey` in 2001-2003"),
        ("index.csv", 2024..2025, 1e-3, "the index of `survey` in 2024"),
    ];
    for (file, years, factor, warning) in slips {
        let folder = Folder::template("production");
        change_years(&folder, file, |year, value| {
            years.contains(&year).then(|| (value * factor).to_string())
        });
        folder.step("check", &[]).says(warning);
    }
    let folder = Folder::template("production");
    change_years(&folder, "catch.csv", |year, _| (year == 2011 || year == 2012).then(|| "9999".into()));
    folder.step("check", &["floor=0.2"]).says("is 9999 in 2011-2012").says("`floor` is 20.0% of K");
}

#[test]
fn a_simulations_assumptions_keep_their_ranges() {
    let folder = Folder::template("simulation");
    folder.try_step("check", &["share=65"]).exits(2).says("must be at most 1");
    folder
        .step("check", &["floor=2000", "r.lognormal.mean=30"])
        .says("`floor` is 20.0% of K")
        .says("is it a percentage?");
    folder.step("check", &["catches.2022=750000"]).says("the catch in 2022");
    assert!(folder.step("check", &["catches={2024: 700}"]).out.contains("through 1 year of"));
    // No share is above 1, so a catch never removes less than itself.
    let wide = ["share={uniform: [0.1, 1.7]}", "trajectories=4000", "risk.policies.some={catch: 110}"];
    folder.step("risk", &wide).says("is outside its range of 0 to 1");
    relatively(
        "removal",
        folder.table("risk_policies").with("year", 2025).only("removal_median"),
        200.0,
        0.05,
    );
}

#[test]
fn an_index_is_found_by_its_name_and_check_accounts_for_every_row() {
    let folder = Folder::template("production");
    folder.write("wide.csv", "year,trawl,survey\n2000,1,5\n2001,2,\n2002,,6\n2003,3,7\n");
    let out =
        folder.step("check", &["indices.survey.file=wide.csv", "years=[1992, 2024]"]).says("1990-1991").out;
    let parts = [
        "index survey: 3 observations",
        "4 rows, 3 used",
        "(line 3): no value of the index",
        "36 rows, 33 used",
    ];
    assert!(parts.iter().all(|part| out.contains(part)), "{out}");
    for (label, found) in [("survy", "`survy`"), ("", "a blank")] {
        folder
            .write("index.csv", format!("year,series,index\n2000,survey,1\n2001,{label},2\n2002,trawl,3\n"));
        let ran =
            folder.step("check", &[]).says(&format!("index.csv:3: in the column `series`, {found} is not"));
        assert!(ran.out.contains("1 observation,"));
    }
}

#[test]
fn the_examples_and_templates_get_no_warning_on_their_input() {
    let examples = ["deep7-2011", "deep7-2018", "deep7-risk-2008", "hawaii-zones-2008"].map(Folder::example);
    for folder in examples.into_iter().chain(["production", "simulation"].map(Folder::template)) {
        for file in ["model.yaml", "scenarios.yaml", "diagnostics.yaml"] {
            if folder.path(file).exists() {
                assert_eq!(folder.try_run(&["check", file]).exits(0).err, "");
            }
        }
    }
}
