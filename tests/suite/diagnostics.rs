//! The diagnostics.

use crate::common::*;
use crate::tilefish::{independent, ours, published};

#[test]
fn the_peels_and_sensitivities_of_tilefish_match() {
    let (folder, reference) = (Folder::tilefish(), &independent()["sensitivities"]);
    assert!(folder.step("retro", &[]).out.contains("(peel - base) / base"));
    folder.step("sensitivity", &[]);
    let (peels, runs) = (folder.table("retro"), folder.table("sensitivity"));
    let named = [
        ("S1".to_string(), runs.with("run", "S1 plain multinomial")),
        ("S2".into(), runs.with("run", "S2 recreational as handline")),
    ];
    for (run, row) in
        named.into_iter().chain((4..=11).map(|k| (format!("S{k}"), peels.with("terminal_year", 2017 - k))))
    {
        within(&run, row.only("objective"), number(&reference[&run]["objective"]), 1e-3);
        let printed = published("table_7_20_sensitivities").with("run", &run);
        let ratio = if ["S7", "S8", "S9"].contains(&run.as_str()) { 0.15 } else { 0.05 };
        let columns = [
            ("Fmsy", "f_msy", 0.02 / printed.only("Fmsy")),
            ("MSY", "msy", 0.015),
            ("SSBmsy", "ssb_msy", 0.015),
            ("Fcurrent_over_Fmsy", "f_status", ratio),
            ("SSB_over_MSST", "ssb_status", ratio),
        ];
        for (name, column, tolerance) in columns {
            relatively(&run, row.only(column), number(&reference[&run][name]), 1e-3);
            // The report's S2 disagrees with its own text, and is not reproduced.
            if run != "S2" {
                relatively(&run, row.only(column), printed.only(name), tolerance);
            }
        }
    }
    let series = folder.table("retro_series");
    let term = |year: i32| {
        series.with("terminal_year", year).with("year", year).only("ssb")
            / series.with("terminal_year", 2014).with("year", year).only("ssb")
            - 1.0
    };
    within(
        "rho",
        number(&folder.json("results/retro.json")["mohn_rho"]["ssb"]),
        (2006..2014).map(term).sum::<f64>() / 8.0,
        1e-12,
    );
    let forecasts = folder.table("retro_hindcasts").with("series", "indices.longline.index");
    let error = |column: &str| {
        forecasts
            .column(column)
            .iter()
            .zip(forecasts.column("observed"))
            .map(|(a, b)| (a / b).ln().abs())
            .sum::<f64>()
    };
    assert_eq!(forecasts.column("year"), (2007..=2014).map(f64::from).collect::<Vec<_>>());
    within(
        "MASE",
        folder.table("retro_mase").with("series", "indices.longline.index").only("mase"),
        error("forecast") / error("naive"),
        1e-12,
    );
}

#[test]
fn changing_peeled_data_cannot_move_a_peel() {
    let folder = Folder::tilefish();
    let peels = || {
        folder.step("retro", &["retro.peels=5"]);
        [2009, 2010].map(|year| folder.table("retro_series").with("terminal_year", year))
    };
    let before = peels();
    // Every row of 2010 and later, among them the survey's point that pools 2009 and 2010.
    for name in ["landings.csv", "indices.csv", "age_comps.csv", "length_comps.csv"] {
        let text = folder.read(name);
        let changed = text.lines().map(|line| {
            let mut cells: Vec<String> = line.split(',').map(String::from).collect();
            if cells[1].parse().is_ok_and(|year: i32| year >= 2010) {
                let column = if name.contains("comps") { 3 } else { 2 };
                cells[column] = (cells[column].parse::<f64>().unwrap() * 1.2).to_string();
            }
            cells.join(",") + "\n"
        });
        folder.write(name, changed.collect::<String>());
    }
    let after = peels();
    assert!(before[0] == after[0] && before[1] != after[1]);
}

#[test]
fn a_failed_run_is_recorded_and_stops_no_other() {
    let folder = Folder::simulated();
    let section = "sensitivity={runs: {broken: {spawning_time: 7}}, grid: {curves.m_scale: [0.9, 1.1], spawning_time: [0.3, 0.5]}, leave_out: true}";
    folder.step("sensitivity", &[section]).says("1 sensitivity run failed");
    let runs = folder.table("sensitivity");
    assert!(runs.with("run", "broken").texts("status")[0].contains("from 0 to 1"));
    assert_eq!(runs.with("status", "converged").0.len(), 1 + 4 + 4);
    let alone = folder.fit(&["curves.m_scale=1.1", "spawning_time=0.3"]);
    relatively(
        "grid",
        runs.with("run", "curves.m_scale=1.1, spawning_time=0.3").only("msy"),
        quantity(&alone, "msy"),
        1e-5,
    );
    let without = folder.fit(&["indices.survey.index=null"]);
    relatively(
        "left out",
        runs.with("run", "without indices.survey.index").only("msy"),
        quantity(&without, "msy"),
        1e-4,
    );

    folder
        .step("retro", &["retro.peels=4", "recruitment.deviations.years=[1991, 1993]"])
        .says("2 peels that failed");
    assert!(
        folder.table("retro").texts("status")[0] == "converged"
            && folder.table("retro").texts("status")[3].contains("too few years")
    );
    folder
        .step("profile --over recruitment.beverton_holt.steepness=0.15:0.75", &[])
        .says("profile points failed");
    assert!(
        folder.table("profile").texts("status")[0].contains("steepness")
            && folder.table("profile").with("value", 0.75).only("difference").abs() < 1e-6
    );
}

#[test]
fn a_profile_point_is_the_fit_with_that_value_fixed_and_an_interval_ends_at_the_cut() {
    let folder = Folder::simulated();
    folder.step("profile --over recruitment.log_r0 --interval r0 --interval f_msy", &[]);
    let (points, base) = (folder.table("profile"), folder.json("results/fit.json"));
    let (value, objective) = (points.column("value")[1], points.column("objective")[1]);
    assert_eq!(points.column("started_from")[1], points.column("value")[2]);
    within(
        "terms",
        folder.table("profile_terms").with("value", value).column("objective").iter().sum(),
        objective,
        1e-8,
    );
    let intervals = folder.table("profile_intervals");
    let f_msy = intervals.with("quantity", "f_msy");
    relatively("width", f_msy.only("upper") - f_msy.only("lower"), 3.92 * f_msy.only("se"), 0.1);
    within(
        "fixed",
        number(&folder.fit(&[&format!("recruitment.log_r0={value}")])["objective"]),
        objective,
        1e-6,
    );
    for end in ["lower", "upper"] {
        let fixed =
            folder.fit(&[&format!("recruitment.log_r0={}", intervals.with("quantity", "r0").only(end).ln())]);
        within(end, number(&fixed["objective"]) - number(&base["objective"]), 1.9207, 0.005);
    }
}

#[test]
fn jitter_is_seeded_and_loud_when_it_beats_the_base() {
    let folder = Folder::simulated();
    assert!(folder.step("jitter", &["jitter.runs=4"]).out.contains("4 found the base optimum"));
    let starts = folder.read("results/jitter_starts.csv");
    folder
        .step("jitter --threads 1", &["jitter.runs=4", "fit.max_gradients=10"])
        .says("A JITTERED START BEAT THE BASE FIT");
    assert_eq!(starts, folder.read("results/jitter_starts.csv"));
    folder.step("fit --start results/jitter_best.json", &[]);
}

#[test]
fn reweighting_brings_every_sdnr_to_one_in_a_form_that_the_model_file_takes() {
    let folder = Folder::tilefish();
    folder.step("reweight", &[]);
    let weights = folder.table("reweight");
    folder.fit(&["set=results/weights.yaml"]);
    for (name, rough) in independent()["sdnr_rule"].as_object().unwrap() {
        within(name, folder.table("fit_statistics").with("series", ours(name)).only("sdnr"), 1.0, 0.01);
        // Those weights were only roughly iterated, and the longline index's was then reset to 3.
        if name != "I_cL" {
            relatively(name, weights.with("series", ours(name)).only("weight"), number(rough), 0.1);
        }
    }
    folder.step("reweight", &["reweight.hold=indices.longline.index"]);
    assert_eq!(folder.table("reweight").with("series", "indices.longline.index").only("weight"), 3.0);
}

#[test]
fn the_self_test_finds_little_bias_in_a_model_of_its_own_data() {
    let folder = Folder::simulated();
    folder.step("selftest", &["selftest.runs=40"]).warns_of_nothing();
    let (summary, runs) = (
        folder.table("selftest").with("quantity", "ssb_status"),
        folder.table("selftest_runs").with("quantity", "ssb_status"),
    );
    assert!(
        summary.only("runs") == 40.0
            && summary.only("mean_bias").abs() < 0.05
            && summary.only("coverage") >= 0.85
    );
    assert!(runs.column("estimate").windows(2).all(|pair| pair[0] != pair[1]));
}

#[test]
fn the_self_test_has_data_like_the_real_ones_and_warns_of_what_it_finds() {
    let folder = Folder::tilefish();
    folder.step("selftest", &["selftest.runs=20"]);
    let f_msy = folder.table("selftest").with("quantity", "f_msy");
    assert!(f_msy.only("median_bias").abs() < 0.15 && f_msy.only("coverage") > 0.7, "{f_msy:?}");

    // Weights a hundred times too high give errors far too small; a prior far from the data pulls every refit further.
    let folder = Folder::simulated();
    let heavy = ["fleets.commercial", "fleets.recreational", "indices.survey"]
        .map(|path| format!("{path}.ages.weight=100"));
    folder
        .step("selftest", &[&heavy.each_ref().map(String::as_str)[..], &["selftest.runs=20"]].concat())
        .says("cover too seldom");
    let pulled = "curves.m_scale={start: 1, prior: {normal: {mean: 2, sd: 0.1}}}";
    folder.step("selftest", &[pulled, "selftest.runs=20"]).says("the median bias is large for");
}

#[test]
fn a_peel_says_that_it_loses_a_pooled_composition() {
    let pool = "fleets.commercial.ages.pool={2021: [2019, 2023]}";
    let ran = Folder::simulated().step("retro", &[pool]);
    ran.says(
        "In the peels to 2019-2022, fleets.commercial.ages loses a sample that is pooled with later years",
    );
}

#[test]
fn a_fit_starts_from_an_earlier_one_by_name() {
    let folder = Folder::tilefish();
    folder.step("fit --out earlier", &[]);
    for file in ["fit.json", "model.par"] {
        folder.step(&format!("fit --no-estimation --start earlier/{file}"), &[]);
        assert_eq!(
            folder.json("results/fit.json")["objective"],
            folder.json("earlier/fit.json")["objective"]
        );
    }
    let longer = "recruitment.deviations.years=[1975, 2007]";
    folder.step("fit --start earlier/fit.json", &[longer]).says("own start: recruitment.deviations[1975]");
    folder
        .try_step("fit --start earlier/model.par", &[longer])
        .exits(2)
        .says("has 32 values here and 33 in the model");
}
