//! SAM's and WHAM's own fits, from their files.

use crate::common::*;
use crate::own_models::example;
use serde_json::Value as Json;

const COD: &str = "north-sea-cod";
const MACKEREL: &str = "northeast-atlantic-mackerel";

/// An imported stock or one of its variants, with its reference.
fn sam(stock: &str, variant: Option<&str>) -> (Folder, Json) {
    let (folder, case) = (Folder::empty(), outside_cases().join("sam").join(stock));
    copy(&case, &folder.path("sam"));
    variant.inspect(|name| folder.write("sam/model.cfg", folder.read(&format!("sam/variants/{name}.cfg"))));
    folder.try_run(&["import", "sam", "sam", "--out", "."]).exits(0);
    (
        folder,
        json(&case.join(variant.map_or("reference.json".into(), |name| format!("variants/{name}.json")))),
    )
}

fn assert_fit(folder: &Folder, reference: &Json) {
    let (fit, status) = (folder.json("results/fit.json"), folder.table("status"));
    assert_eq!(fit["converged"], true);
    within("the objective", number(&fit["objective"]), number(&reference["objective"]), 0.001);
    for name in ["ssb", "f_bar", "recruits"] {
        let (values, own) = (status.column(name), &reference[name]);
        let errors = Vec::from_iter(
            status.column(&format!("{name}_se")).iter().zip(&values).map(|(se, value)| se / value),
        );
        all_within(name, &values, &numbers(&own["value"]), |value| 0.001 * value);
        all_within(name, &errors, &numbers(&own["se_of_log"]), |se| 0.01 * se);
    }
}

#[test]
#[ignore = "needs the outside cases"]
fn nine_fits_are_those_of_sam() {
    let stocks = [
        (COD, &["ar", "unstructured", "two-means", "independent"][..]),
        ("northeast-arctic-haddock", &["beverton-holt-ar"]),
        (MACKEREL, &["relative-weights"]),
    ];
    for (stock, variants) in stocks {
        for variant in variants.iter().copied().map(Some).chain([None]) {
            let (folder, reference) = sam(stock, variant);
            folder.fit(&[]);
            assert_fit(&folder, &reference);
        }
    }
}

#[test]
#[ignore = "needs the outside cases"]
fn eight_fits_are_those_of_wham() {
    let (folder, case) = (Folder::empty(), outside_cases().join("wham/snema-yellowtail"));
    example(&folder, "peer_cases", &["wham", case.to_str().unwrap(), "."]).exits(0);
    for k in 1..=8 {
        folder.try_run(&["fit", &format!("m{k}.yaml"), "--out", "results"]).exits(0);
        assert_fit(&folder, &json(&case.join(format!("m{k}.json"))));
    }
}

#[test]
#[ignore = "needs the outside cases"]
fn residuals_are_those_of_sam() {
    for stock in [COD, MACKEREL] {
        let (folder, reference) = sam(stock, None);
        folder.step("residuals", &[]);
        let (ours, theirs) = (
            folder.table("one_step").column("residual"),
            reference["one_step"]["residual"].as_array().unwrap(),
        );
        assert_eq!(ours.len(), theirs.len());
        // Cod's first three years are left out. Its very first residual is an integral over two states, which gives 1.2934
        // when it is worked out alone, where the reference has 0.248.
        if stock == COD {
            within("the first residual", ours[0], 1.2934, 0.001);
        }
        for (ours, theirs) in
            ours.iter().zip(theirs).skip(if stock == COD { 18 } else { 0 }).filter(|pair| !pair.1.is_null())
        {
            within(stock, *ours, number(theirs), 0.01);
        }
        if stock == COD {
            let (table, known) = (folder.table("process_residuals"), &reference["process_residuals"]);
            let flat = |rows: &Json, ages: std::ops::Range<usize>| {
                Vec::from_iter(
                    rows.as_array().unwrap().iter().flat_map(|row| numbers(row)[ages.clone()].to_vec()),
                )
            };
            for (series, states, ages) in [
                ("recruitment.deviations", "logN", 0..1),
                ("survival", "logN", 1..6),
                ("fleets.catch.f.random_walk", "logF", 0..6),
            ] {
                let own = table.with("series", series);
                all_within(series, &own.column("mean"), &flat(&known[states]["mean"], ages.clone()), |_| {
                    0.001
                });
                all_within(series, &own.column("sd"), &flat(&known[states]["sd"], ages), |sd| 0.01 * sd);
            }
        }
    }
}

#[test]
#[ignore = "needs the outside cases"]
fn cod_without_some_data_is_that_of_sam() {
    let (folder, reference) = sam(COD, None);
    folder.step("retro", &[]);
    for name in ["ssb", "f_bar", "recruits"] {
        let rho = [&folder.json("results/retro.json")["mohn_rho"], &reference["retrospective"]["mohns_rho"]]
            .map(|own| number(&own[name]));
        within(name, rho[0], rho[1], 0.001);
    }
    folder.step("sensitivity", &[]);
    let runs = folder.table("sensitivity");
    for (k, known) in reference["leave_one_out"]["fits"].as_array().unwrap().iter().enumerate() {
        within("the objective", runs.column("objective")[k + 1], number(&known["objective"]), 0.001);
        let last = folder
            .table("sensitivity_series")
            .with("run", runs.texts("run")[k + 1])
            .with("year", &known["last_year"]);
        ["ssb", "f_bar", "recruits"]
            .iter()
            .for_each(|name| relatively(name, last.only(name), number(&known[name]), 0.001));
    }
}

#[test]
#[ignore = "needs the outside cases"]
fn forecasts_are_those_of_sam() {
    for stock in [COD, "northeast-arctic-haddock", MACKEREL] {
        let (folder, reference) = sam(stock, None);
        let known = &reference["forecast"];
        let years = numbers(&known["years"]);
        let harvests =
            years.iter().zip(numbers(&known["f_bar"])).map(|(year, f)| format!("{year}: {{median_f: {f}}}"));
        let changes = [
            format!("abc.scenarios={{given: {{{}}}}}", Vec::from_iter(harvests).join(", ")),
            format!("abc.from={}", years[0]),
            format!("abc.until={}", years[3]),
        ];
        folder.step("abc", &changes.each_ref().map(String::as_str));
        let ours = |quantity, statistic: &str| {
            folder
                .table("projections")
                .with("scenario", "given")
                .with("quantity", quantity)
                .with("statistic", statistic)
                .column("value")
        };
        for (quantity, name) in [("ssb", "ssb"), ("landings", "catch")] {
            all_within(
                name,
                &ours(quantity, "deterministic"),
                &numbers(&known["without_noise"][name]),
                |value| 0.001 * value,
            );
            if let Some(rows) = known["simulated"][name].as_array() {
                all_within(
                    name,
                    &ours(quantity, "q0.5"),
                    &Vec::from_iter(rows.iter().map(|row| number(&row[1]))),
                    |median| 0.01 * median,
                );
            }
        }
    }
}

#[test]
#[ignore = "needs the outside cases"]
fn trials_of_cod_lie_within_an_error_of_its_fit_and_give_advice() {
    let (folder, _) = sam(COD, None);
    let changes = ["abc.uncertainty=mcb", "abc.p_star=[0.3, 0.5]", "abc.replicates=2000", "mcb.trials=150"];
    let fit = folder.fit(&changes);
    folder.step("mcb", &changes);
    let mut ssb = folder.table("trials").column("ssb_last");
    ssb.sort_by(f64::total_cmp);
    within("the median", ssb[75], quantity(&fit, "ssb_last"), number(&fit["quantities"]["ssb_last"]["se"]));
    folder.step("abc", &changes);
    let [cautious, neutral] =
        [0.3, 0.5].map(|p_star| folder.table("abc").with("p_star", p_star).column("abc")[0]);
    assert!(0.0 < cautious && cautious < neutral);
}
