//! The 2016 golden tilefish assessment, against its report and against a separate implementation.

use crate::common::*;
use serde_json::{Map, Value as Json, json};

pub fn independent() -> Json {
    crate::common::json(&repository("tests/data/tilefish-2016/independent.json"))
}

pub fn published(name: &str) -> Rows {
    Rows::read(&repository(&format!("tests/data/tilefish-2016/{name}.csv")))
}

const GEARS: [(&str, &str); 4] = [
    ("cH", "fleets.handline"),
    ("cL", "fleets.longline"),
    ("rA", "fleets.recreational"),
    ("mm", "indices.marmap"),
];

/// Our name for one of the report's parameters or terms.
pub fn ours(name: &str) -> String {
    if let Some(parameter) = name.strip_prefix("prior_") {
        return format!("prior.{}", ours(parameter));
    }
    let gear = name
        .rsplit_once('_')
        .and_then(|(kind, code)| Some((kind, GEARS.iter().find(|gear| gear.0 == code)?.1)));
    match (name, gear) {
        ("len_cv", _) => "growth.length.cv".into(),
        ("log_R0", _) => "recruitment.log_r0".into(),
        ("rec_sigma", _) => "recruitment.deviations.sigma".into(),
        ("log_rec_dev" | "recruitment", _) => "recruitment.deviations".into(),
        (_, Some(("log_q", gear))) => format!("{}.log_q", gear.replace("fleets", "indices")),
        (_, Some(("I", gear))) => format!("{}.index", gear.replace("fleets", "indices")),
        (_, Some((kind, gear))) => {
            let keys = [
                ("L50", "selectivity.logistic.a50"),
                ("slope", "selectivity.logistic.slope"),
                ("log_avg_F", "f.log_mean"),
            ];
            let more =
                [("log_F_dev", "f.deviations"), ("L", "landings"), ("age", "ages"), ("len", "lengths")];
            format!("{gear}.{}", keys.iter().chain(&more).find(|key| key.0 == kind).unwrap().1)
        }
        _ => panic!("{name} is not known"),
    }
}

/// One of the report's benchmarks, from a fit.
pub fn benchmark(fit: &Json, name: &str) -> Option<f64> {
    let direct = [
        ("Fmsy", "f_msy"),
        ("MSY", "msy"),
        ("MSY_knum", "msy_numbers"),
        ("Bmsy", "b_msy"),
        ("SSBmsy", "ssb_msy"),
        ("MSST", "msst"),
        ("B0", "b0"),
        ("R0", "r0"),
        ("Fcurrent", "f_current"),
        ("Fend", "f_last"),
        ("SSBend", "ssb_last"),
        ("Fcurrent_over_Fmsy", "f_status"),
        ("SSB_over_MSST", "ssb_status"),
        ("SSB_over_SSBmsy", "ssb_over_reference"),
        ("F30", "f_spr30"),
        ("F40", "f_spr40"),
        ("F50", "f_spr50"),
        ("F65", "f_65_f_msy"),
        ("F75", "f_75_f_msy"),
        ("F85", "f_85_f_msy"),
        ("Y65", "yield_65_f_msy"),
        ("Y75", "yield_75_f_msy"),
        ("Y85", "yield_85_f_msy"),
    ];
    match name {
        "Rmsy" => Some(quantity(fit, "r_msy") / 1e3),
        "Fend_over_Fmsy" => Some(quantity(fit, "f_last") / quantity(fit, "f_msy")),
        _ => direct.iter().find(|pair| pair.0 == name).map(|pair| quantity(fit, pair.1)),
    }
}

const SCENARIOS: [(&str, &str); 5] = [
    ("21_Fcurrent", "f_current"),
    ("22_Fmsy", "f_msy"),
    ("23_75Fmsy", "f_75_percent"),
    ("24_Pstar35", "p_star_0.35"),
    ("25_Pstar50", "p_star_0.5"),
];
/// The report's projected quantities: ours, and what to multiply it by.
const PROJECTED: [(&str, &str, f64); 7] = [
    ("R", "recruits", 1e-3),
    ("N", "numbers", 1e-3),
    ("F", "f", 1.0),
    ("SSB", "ssb", 1.0),
    ("B", "biomass", 1.0),
    ("Lnum", "landings_numbers", 1.0),
    ("Lklb", "landings", 1.0),
];

fn projected(projections: &Rows, scenario: &str, quantity: &str, statistic: &str, factor: f64) -> Vec<f64> {
    let rows = projections.with("scenario", scenario).with("quantity", quantity).with("statistic", statistic);
    rows.column("value").iter().map(|value| value * factor).collect()
}

/// The model evaluated at the report's estimates.
fn at_published_parameters() -> Folder {
    let folder = Folder::tilefish();
    let estimates = published("parameters").with("estimated", 1).0.into_iter().map(|row| {
        let label = if row["year"].is_empty() { String::new() } else { format!("[{}]", row["year"]) };
        (ours(&row["name"]) + &label, json!({"value": row["value"].parse::<f64>().unwrap()}))
    });
    folder.write("published.json", json!({"parameters": estimates.collect::<Map<_, _>>()}).to_string());
    let ran = folder.try_step("fit --no-estimation --start published.json", &[]).exits(0);
    assert!(!ran.err.contains("no value"), "{}", ran.err);
    folder
}

#[test]
fn at_the_published_parameters_it_matches_the_separate_implementation() {
    let (folder, reference) = (at_published_parameters(), &independent()["at_published_parameters"]);
    let (fit, close) = (folder.json("results/fit.json"), |value: f64| 1e-5 * value.abs());
    assert_eq!(fit["likelihood"].as_object().unwrap().len(), 18);
    for (name, value) in reference["components"].as_object().unwrap() {
        within(name, number(&fit["likelihood"][ours(name)]), number(value), 1e-5);
    }
    for (name, value) in reference["benchmarks"].as_object().unwrap() {
        relatively(name, benchmark(&fit, name).unwrap(), number(value), 1e-5);
    }
    for (name, column) in [("SSB", "ssb"), ("apical_F", "apical_f"), ("recruits", "recruits")] {
        all_within(name, &folder.table("status").column(column), &numbers(&reference[name]), close);
    }
    all_within(
        "2015",
        &folder.table("population").with("year", 2015).column("numbers"),
        &numbers(&reference["numbers_2015"]),
        close,
    );
    for (name, values) in reference["predicted_indices"].as_object().unwrap() {
        all_within(
            name,
            &folder.table("residuals").with("series", ours(name)).column("predicted"),
            &numbers(values),
            close,
        );
    }
    for (name, value) in reference["sdnr"].as_object().unwrap() {
        relatively(
            name,
            folder.table("fit_statistics").with("series", ours(name)).only("sdnr"),
            number(value),
            1e-4,
        );
    }
    let projections = folder.table("projections_of_fit");
    for (table, scenario) in &SCENARIOS[..3] {
        for (name, quantity, factor) in PROJECTED {
            let ours = projected(&projections, scenario, quantity, "deterministic", factor);
            all_within(name, &ours, &numbers(&reference["projections"][table][name]), close);
            let printed = published(&format!("table_7_{table}")).column(&format!("{name}_base"));
            all_within(name, &ours, &printed, |_| if name == "F" { 2e-4 } else { 1.0 });
        }
    }
}

#[test]
fn at_the_published_parameters_it_matches_the_reports_tables() {
    let folder = at_published_parameters();
    let (fit, status) = (folder.json("results/fit.json"), folder.table("status"));
    within("objective", number(&fit["objective"]), -3030.83, 10.0);
    for year in [1962, 2015] {
        let printed = published("table_7_09_numbers_at_age").with("year", year);
        let ours: Vec<f64> =
            folder.table("population").with("year", year).column("numbers").iter().map(|n| n / 1e3).collect();
        all_within(
            "numbers",
            &ours,
            &(1..=25).map(|age| printed.only(&age.to_string())).collect::<Vec<_>>(),
            |_| 0.05,
        );
    }
    let over = |column: &str, name: &str| {
        status.column(column).iter().map(|value| value / quantity(&fit, name)).collect::<Vec<_>>()
    };
    let series = [
        ("F", status.column("apical_f"), 1e-3),
        ("F_over_Fmsy", status.column("f_over_limit"), 1e-3),
        ("B_mt", status.column("biomass"), 1.0),
        ("B_over_B0", over("biomass", "b0"), 1e-3),
        ("SSB_mt", status.column("ssb"), 1.0),
        ("SSB_over_SSBmsy", over("ssb", "ssb_msy"), 1e-3),
        ("SSB_over_MSST", status.column("ssb_over_msst"), 1e-3),
        ("static_SPR", status.column("static_spr"), 1e-3),
    ];
    for (name, ours, unit) in series {
        all_within(name, &ours, &published("table_7_11_status").column(name)[..53], |printed| {
            f64::max(unit, 1e-3 * printed)
        });
    }
    for (code, path) in GEARS {
        let name = path.split_once('.').unwrap().1;
        let curve = folder.table("selectivity").with("name", name).column("selectivity");
        all_within(code, &curve[..25], &published("table_7_12_selectivity").column(code), |_| 1e-3);
        if code != "mm" {
            let fleet = folder.table("fleets").with("fleet", name);
            all_within(
                code,
                &fleet.column("f"),
                &published("table_7_14_fishing_mortality").column(code),
                |_| 1e-5,
            );
            all_within(
                code,
                &fleet.column("catch_weight"),
                &published("table_7_15_landings").column(code),
                |printed| 0.01 + 2e-4 * printed,
            );
        }
    }
    all_within(
        "apical",
        &status.column("apical_f"),
        &published("table_7_14_fishing_mortality").column("apical"),
        |_| 1e-5,
    );
    for row in published("table_7_19_benchmarks").0 {
        let (printed, decimals) =
            (row["value"].parse::<f64>().unwrap(), row["value"].split('.').nth(1).map_or(0, str::len));
        within(
            &row["quantity"],
            benchmark(&fit, &row["quantity"]).unwrap(),
            printed,
            f64::max(0.1f64.powi(decimals as i32), 1e-3 * printed),
        );
    }
}

#[test]
fn a_cold_fit_matches_the_separate_implementation_and_the_report() {
    let (folder, reference) = (Folder::tilefish(), &independent()["refit"]);
    let fit = folder.fit(&[]);
    assert!(fit["converged"] == true && number(&fit["max_gradient"]) < 1e-4 && fit["format"] == 1);
    assert_eq!((&fit["estimated_parameters"], &fit["free_parameters"]), (&json!(188), &json!(184)));
    within("objective", number(&fit["objective"]), number(&reference["objective"]), 1e-4);
    let estimates = folder.table("parameters");
    for (name, values) in reference["parameters"].as_object().unwrap() {
        let own = estimates.with("name", ours(name));
        all_within(name, &own.column("value"), &numbers(values), |_| 1e-3);
        all_within(name, &own.column("se"), &numbers(&reference["standard_errors"][name]), |se| 0.01 * se);
        all_within(
            name,
            &own.column("value"),
            &published("parameters").with("name", name).column("value"),
            |_| 0.03,
        );
    }
    for (name, value) in reference["benchmarks"].as_object().unwrap() {
        relatively(name, benchmark(&fit, name).unwrap(), number(value), 1e-4);
    }
    let mut errors = fit.clone();
    errors["quantities"]
        .as_object_mut()
        .unwrap()
        .values_mut()
        .for_each(|quantity| quantity["value"] = quantity["se"].take());
    for (name, se) in reference["derived_standard_errors"].as_object().unwrap() {
        relatively(name, benchmark(&errors, name).unwrap(), number(se), 0.01);
    }
    let report = [
        ("R0", 362411.0, 1812.0),
        ("Fmsy", 0.24, 0.005),
        ("MSY", 560.0, 2.8),
        ("SSBmsy", 21.93, 0.109),
        ("Bmsy", 2574.0, 12.8),
        ("SSBend", 18.65, 0.279),
        ("Fcurrent", 0.29, 0.005),
        ("Fcurrent_over_Fmsy", 1.22, 0.02),
        ("SSB_over_MSST", 1.13, 0.02),
    ];
    report.into_iter().for_each(|(name, printed, tolerance)| {
        within(name, benchmark(&fit, name).unwrap(), printed, tolerance)
    });
    let status = folder.table("status");
    all_within(
        "F",
        &status.column("apical_f"),
        &published("table_7_14_fishing_mortality").column("apical"),
        |f| 0.03 * f + 5e-6,
    );
    all_within("B", &status.column("biomass"), &published("table_7_11_status").column("B_mt")[..53], |b| {
        0.01 * b + 0.5
    });
}

#[test]
fn the_gradient_matches_finite_differences_and_lbfgs_agrees() {
    let folder = Folder::tilefish();
    assert!(folder.step("check --gradients", &[]).out.contains("differs from finite differences by at most"));
    within(
        "L-BFGS",
        number(&folder.fit(&["fit.optimiser=lbfgs"])["objective_before_newton_steps"]),
        -3035.060234,
        1e-3,
    );
}

#[test]
fn the_bootstrap_and_the_advice_match_within_monte_carlo_error() {
    let (folder, reference) = (Folder::tilefish(), &independent()["mcb"]);
    folder.step("mcb --trials 1000", &[]).says("More than a tenth of the trials were dropped");
    folder.step("abc", &[]);
    let (summary, projections, trials) =
        (folder.table("mcb_summary"), folder.table("projections"), folder.table("trials"));
    assert!(trials.column("max_gradient").iter().all(|&gradient| gradient < 1e-3));
    within(
        "kept",
        trials.with("status", "kept").0.len() as f64,
        number(&reference["kept"]),
        3.0 * (2.0f64 * 1000.0 * 0.814 * 0.186).sqrt(),
    );
    let of = |name: &str, statistic: &str| summary.with("quantity", name).with("statistic", statistic);
    let lambda = projections.with("scenario", "p_star_0.35").with("quantity", "lambda");
    // Each with the report's figure and its tolerance, if it gives one.
    let compared = [
        ("median_Fmsy", of("f_msy", "q0.5"), Some((0.216, 0.04))),
        ("median_MSY", of("msy", "q0.5"), None),
        ("median_SSBmsy", of("ssb_msy", "q0.5"), None),
        ("median_Fcurrent", of("f_current", "q0.5"), Some((0.264, 0.05))),
        ("median_Fcurrent_over_Fmsy", of("f_status", "q0.5"), Some((1.43, 0.3))),
        ("median_SSB_over_MSST", of("ssb_status", "q0.5"), Some((1.04, 0.2))),
        ("p_overfishing", of("overfishing", "probability"), Some((0.66, 0.15))),
        ("lambda_35", lambda, Some((0.697, 0.06))),
    ];
    for (name, row, report) in compared {
        let combined = row.only("mc_se").hypot(number(&reference["monte_carlo_se"][name]));
        within(name, row.only("value"), number(&reference["status"][name]), 3.0 * combined);
        report
            .into_iter()
            .for_each(|(printed, tolerance)| within(name, row.only("value"), printed, tolerance));
    }
    within("not overfished", 1.0 - of("overfished", "probability").only("value"), 0.53, 0.16);
    for (table, p_star, printed) in [("24_Pstar35", 0.35, 273.0), ("25_Pstar50", 0.5, 377.0)] {
        let row = folder.table("abc").with("p_star", p_star).with("year", 2017);
        // The separate run had as many trials, and so as large an error.
        within(
            table,
            row.only("abc"),
            number(&reference["projections"][table]["Lklb"][2]),
            3.0 * 2f64.sqrt() * row.only("abc_mc_se"),
        );
        relatively(table, row.only("abc"), printed, 0.15);
        within("buffer", row.only("buffer"), 1.0 - row.only("abc") / row.only("ofl"), 1e-12);
    }
    let median = |quantity: &str| projected(&projections, "p_star_0.35", quantity, "q0.5", 1.0);
    relatively("2015 landings", median("landings")[0], 524.0, 0.05);
    relatively("2015 recruits", median("recruits")[0], 313e3, 0.15);
    within(
        "2024 status",
        projected(&projections, "p_star_0.35", "p_above_msst", "value", 1.0)[9],
        0.846,
        0.12,
    );
}
