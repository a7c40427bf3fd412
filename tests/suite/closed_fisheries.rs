//! Closed and almost closed years, in the fit, the peels, the trials and the projections.

use crate::common::*;

const FLEETS: [&str; 2] = ["commercial", "recreational"];

#[test]
fn a_fishery_that_has_just_closed_takes_its_benchmarks_from_the_years_before() {
    let folder = Folder::fault("closed-fishery");
    let ran = folder.step("fit", &[]).says("was landed in 2024").says("mix of fleets from 2021-2023");
    assert!(ran.out.contains("no overfishing"));
    let fit = folder.json("results/fit.json");
    within("SSB", quantity(&fit, "ssb_last"), 1009.0, 0.5);
    within("FMSY", quantity(&fit, "f_msy"), 0.2125, 5e-5);
    within("MSY", quantity(&fit, "msy"), 304.3, 0.05);
    let f = folder.table("status").column("apical_f");
    relatively("current F", quantity(&fit, "f_current"), f[32..].iter().sum::<f64>() / 3.0, 1e-12);

    folder.rewrite("landings.csv", |cells| {
        if cells[1] == "2024" {
            cells[2..].clone_from_slice(&["0.001".into(), "0.05".into()]);
        }
    });
    let almost = folder.fit(&[]);
    for name in ["ssb_last", "f_msy", "msy", "f_status", "ssb_status"] {
        relatively(name, quantity(&almost, name), quantity(&fit, name), 1e-3);
    }
}

#[test]
fn peels_that_end_just_after_a_closure_have_a_status_like_their_neighbours() {
    let folder = Folder::fault("retro-closed-year");
    folder.step("retro", &[]).says("In the peel to 2020, nothing, or next to nothing, was landed in 2020");
    let peels = folder.table("retro");
    assert!(peels.column("f_msy").iter().all(|f| (0.19..0.24).contains(f)), "{peels:?}");
    assert!(peels.column("ssb_status").iter().all(|status| (1.3..1.7).contains(status)), "{peels:?}");
    assert!(peels.column("f_status").iter().all(|status| (0.2..1.0).contains(status)), "{peels:?}");
    let rho = &folder.json("results/retro.json")["mohn_rho"];
    assert!(["ssb", "apical_f", "recruits"].iter().all(|name| number(&rho[name]).abs() < 0.5), "{rho}");
}

#[test]
fn a_closure_anywhere_works_in_every_step() {
    for (years, factor) in
        [(1990..=1990, 0.0), (1991..=1991, 1e-4), (2021..=2021, 0.0), (2023..=2023, 1e-6), (2021..=2024, 0.0)]
    {
        let folder = Folder::simulated();
        folder.scale("landings.csv", &FLEETS, years.clone(), factor);
        folder.scale("discards.csv", &FLEETS, years.clone(), factor);
        folder.step("assess --trials 8", &["abc.replicates=200", "sensitivity=null", "retro.peels=4"]);
        let (fit, peels) = (folder.json("results/fit.json"), folder.table("retro"));
        assert!(
            (0.15..0.3).contains(&quantity(&fit, "f_msy"))
                && fit["quantities"]["ssb_status"]["se"].is_number(),
            "{years:?}"
        );
        assert!(peels.column("f_msy").iter().all(|f| (0.15..0.3).contains(f)), "{years:?}: {peels:?}");
        assert!(peels.column("f_status").iter().all(|status| status.is_finite()), "{years:?}: {peels:?}");
        assert_eq!(folder.json("results/mcb.json")["kept"], 8, "{years:?}");
        assert!(
            folder.table("abc").column("abc").iter().all(|abc| (100.0..1000.0).contains(abc)),
            "{years:?}"
        );
        assert!(!folder.read("results/report.html").contains("NaN"), "{years:?}");
    }
}

#[test]
fn fleets_that_take_turns_are_both_in_the_benchmarks() {
    let folder = Folder::simulated();
    folder.scale("landings.csv", &FLEETS[..1], 2023..=2023, 0.0);
    folder.scale("landings.csv", &FLEETS[1..], 2024..=2024, 0.0);
    folder.step("fit", &[]).says("No fleet landed in each of 2022-2024");
    assert!((0.15..0.3).contains(&quantity(&folder.json("results/fit.json"), "f_msy")));
}

#[test]
fn a_benchmark_that_cannot_be_had_is_missing_with_its_reason() {
    let folder = Folder::simulated();
    let weak =
        ["recruitment.beverton_holt.steepness=0.22", "recruitment.bias_correction=0.8", "initial=null"];
    let ran = folder.try_step("fit --no-estimation", &weak).exits(0).says("There is no FMSY");
    assert!(!ran.out.contains("inf"), "{}", ran.out);
    let fit = folder.json("results/fit.json");
    assert!(
        ["f_msy", "msy", "msst", "f_status", "ssb_status"]
            .iter()
            .all(|name| fit["quantities"][name]["value"].is_null())
    );

    let proxy =
        ["recruitment.beverton_holt.steepness=0.4", "benchmarks={limit: {spr: 0.2}, proxy_recruits: curve}"];
    folder.step("fit", &proxy).says("cannot replace itself at F20%");
    folder.step("report", &proxy);
    assert!(!folder.read("results/report.html").contains("NaN"));
    let fit = folder.json("results/fit.json");
    assert!(
        fit["quantities"]["ssb_status"]["value"].is_null() && fit["quantities"]["ssb_last"]["se"].is_number()
    );
}
