//! The production model with JABBA's options: its two stocks, the fit by maximum likelihood, and projections.

use crate::common::*;
use crate::own_models::example;
use serde_json::Value as Json;

fn meets(what: &str, ours: f64, figure: &Json) {
    within(what, ours, number(&figure["value"]), number(&figure["tolerance"]));
}

fn entries(json: &Json) -> impl Iterator<Item = (&String, &Json)> {
    json.as_object().unwrap().iter()
}

#[test]
#[ignore = "needs the outside cases"]
fn swordfish_and_bigeye_are_those_of_jabba() {
    let (folder, case) = (Folder::empty(), outside_cases().join("jabba"));
    example(&folder, "peer_cases", &["jabba", case.to_str().unwrap(), "."]).exits(0);
    for stock in ["swordfish", "bigeye"] {
        folder.try_run(&["assess", &format!("{stock}.yaml"), "--out", "results"]).exits(0);
        let reference = json(&case.join(stock).join("reference.json"));
        let (posterior, status) = (folder.table("posterior"), folder.table("status"));
        let (of, last) = (
            |name: &str, part: &str| posterior.with("name", name).only(part),
            status.with("year", &reference["years"][1]),
        );
        for (key, figure) in entries(&reference["figures"]) {
            let quantiles = |name: &str, change: fn(f64) -> f64| {
                entries(figure).for_each(|(part, own)| {
                    meets(&format!("{stock} {key} {part}"), change(of(name, part)), own)
                })
            };
            let each = |ours: &dyn Fn(&str) -> f64| {
                entries(figure)
                    .for_each(|(name, own)| meets(&format!("{stock} {key} {name}"), ours(name), own))
            };
            match key.as_str() {
                "process_sd" => quantiles("process_variance", f64::sqrt),
                "p_overfished" | "p_overfishing" => meets(key, last.only(key), figure),
                "median_q" => each(&|index| of(&format!("q.{index}"), "median")),
                "median_tau" => each(&|index| of(&format!("observation_variance.{index}"), "median").sqrt()),
                "median_B_over_BMSY" => each(&|year| status.with("year", year).only("b_ratio_median")),
                "kobe" => kobe(&folder, figure),
                "hindcast" => hindcast(&folder, figure),
                _ => quantiles(NAMES.iter().find(|(theirs, _)| theirs == key).unwrap().1, |x| x),
            }
        }
    }
}

const NAMES: [(&str, &str); 11] = [
    ("K", "k"),
    ("r", "pella_tomlinson_r"),
    ("m", "m"),
    ("BMSY_over_K", "p_msy"),
    ("MSY", "msy"),
    ("BMSY", "b_msy"),
    ("FMSY", "h_msy"),
    ("B_over_BMSY", "b_status"),
    ("F_over_FMSY", "h_status"),
    ("psi", "initial_depletion"),
    ("last_catch", "catch"),
];

fn kobe(folder: &Folder, figures: &Json) {
    let table = folder.table("risk_kobe");
    for (catch, (year, own)) in
        entries(figures).flat_map(|(catch, years)| entries(years).map(move |year| (catch, year)))
    {
        let row = table.with("catch", catch).with("year", year);
        entries(own).for_each(|(name, figure)| {
            meets(&format!("{catch} {year} {name}"), row.only(&format!("p_{name}")), figure)
        });
    }
}

fn hindcast(folder: &Folder, figures: &Json) {
    let [forecasts, skill] =
        ["hindcasts", "mase"].map(|name| folder.table(&format!("retro_{name}")).with("series", "JR2_late"));
    entries(&figures["predicted"])
        .for_each(|(year, figure)| meets(year, forecasts.with("year", year).only("forecast"), figure));
    ["mase", "mase_adjusted"].into_iter().for_each(|name| meets(name, skill.only(name), &figures[name]));
    meets(
        "rho",
        number(&folder.json("results/retro.json")["rho"]["biomass"]["mohn_of_medians"]),
        &figures["rho_B"],
    );
}

const LIKELIHOOD: &str = "maximum_likelihood=true";

fn multiply(folder: &Folder, name: &str, factor: f64) {
    folder.rewrite(name, |cells| cells[1] = (cells[1].parse::<f64>().unwrap() * factor).to_string());
}

#[test]
fn the_template_suits_any_unit() {
    let folder = Folder::template("production");
    let plain = folder.fit(&[LIKELIHOOD]);
    multiply(&folder, "catch.csv", 1e6);
    multiply(&folder, "index.csv", 1e-7);
    let scaled = folder.fit(&[LIKELIHOOD]);
    for (name, factor) in [("msy", 1e6), ("b_status", 1.0), ("h_status", 1.0)] {
        relatively(name, quantity(&scaled, name), factor * quantity(&plain, name), 1e-5);
    }
    folder.step("sample", &[]).warns_of_nothing();
    relatively(
        "MSY",
        folder.table("posterior").with("name", "msy").only("median"),
        quantity(&scaled, "msy"),
        0.05,
    );
}

#[test]
fn the_likelihood_and_its_diagnostics_leave_the_posterior_alone() {
    let folder = Folder::template("production");
    folder.step("fit", &[]).says("`fit` runs `sample`");
    let files = || {
        Vec::from_iter(
            entries(&folder.json("results/sample.json")["files"])
                .map(|(name, _)| std::fs::read(folder.path(&format!("results/{name}"))).unwrap()),
        )
    };
    let before = files();
    folder.step("assess", &[LIKELIHOOD, "profile={}", "jitter.runs=10", "selftest.runs=100"]);
    assert!(folder.read("results/jitter.json").contains(" 0 a lower one; 0 did not converge"));
    assert!(files() == before && folder.read("results/report.html").contains("Status by maximum likelihood"));
    let (fit, interval) = (folder.json("results/fit.json"), folder.table("profile_intervals"));
    relatively(
        "width",
        interval.only("upper") - interval.only("lower"),
        3.92 * number(&fit["quantities"]["msy"]["se"]),
        0.3,
    );
    let tested = folder.table("selftest").with("quantity", "b_status");
    assert!(
        tested.only("runs") > 95.0
            && tested.only("coverage") > 0.85
            && tested.only("median_bias").abs() < 0.06
    );
}

#[test]
fn without_process_error_or_priors_exact_data_give_back_their_curve() {
    let (folder, [k, r, m]) = (Folder::template("production"), [9000.0, 0.25, 0.7]);
    let (mut p, mut table) = (1.0f64, String::from("year,catch,index\n"));
    for year in 1990..=2024 {
        let catch = if year < 2008 { 70.0 * f64::from(year - 1989) } else { 450.0 };
        let next = p + r / (m - 1.0) * p * (1.0 - p.powf(m - 1.0)) - catch / k;
        table += &format!("{year},{catch},{}\n", 3.0 * (p * next).sqrt());
        p = next;
    }
    folder.write("data.csv", table);
    let fit = folder.fit(&[
        "maximum_likelihood={priors: false}",
        "catch.file=data.csv",
        "indices.survey={file: data.csv, fixed_sd: 0.05, timing: 0.5}",
        "process_error={sd: 0}",
        "initial_depletion=1",
        "r=null",
        "pella_tomlinson_r={uniform: [0, 1]}",
        "form=null",
        "p_msy={beta: {mean: 0.5, cv: 0.3}}",
    ]);
    for (name, truth) in [("k", k), ("pella_tomlinson_r", r), ("m", m)] {
        relatively(name, quantity(&fit, name), truth, 1e-5);
    }
}

#[test]
fn a_process_error_that_runs_to_nothing_leaves_the_other_errors() {
    let fit = Folder::template("production").fit(&["maximum_likelihood={priors: false}"]);
    within("SD", quantity(&fit, "process_variance").sqrt(), 0.001, 1e-9);
    assert!(number(&fit["quantities"]["msy"]["se"]) > 0.0);
}

#[test]
fn projections_take_recent_and_median_harvests_and_correlated_errors() {
    let folder = Folder::template("production");
    let policies = "risk.policies={a: {recent_catch: 0.5}, b: {median_msy: 0.6}, c: {median_h_msy: 0.7}, d: {recent_rate: 0.8}}";
    folder.step("risk", &[policies, "risk.until=2035"]);
    let first =
        |policy: &str, column: &str| folder.table("risk_policies").with("policy", policy).column(column)[0];
    let (posterior, status) = (folder.table("posterior"), folder.table("status"));
    let recent = |column: &str| status.column(column).iter().rev().take(3).sum::<f64>() / 3.0;
    relatively("a", first("a", "removal_median"), 0.5 * recent("catch_mean"), 1e-9);
    relatively("b", first("b", "removal_median"), 0.6 * posterior.with("name", "msy").only("median"), 1e-9);
    relatively(
        "c",
        first("c", "harvest_rate_median"),
        0.7 * posterior.with("name", "h_msy").only("median"),
        1e-9,
    );
    relatively("d", first("d", "harvest_rate_median"), 0.8 * recent("harvest_rate_median"), 0.01);
    let kobe = folder.table("risk_kobe");
    let [fishing, biomass, both] =
        ["p_not_overfishing", "p_not_overfished", "p_green"].map(|column| kobe.column(column));
    assert!(
        both.len() > 50
            && (0..both.len())
                .all(|k| (fishing[k] + biomass[k] - 1.0 - 1e-9..=fishing[k].min(biomass[k]) + 1e-9)
                    .contains(&both[k]))
    );
    // The mean of a lognormal is further over its median the wider it is.
    let width = || {
        let last = folder.table("risk_policies").with("policy", "c").with("year", 2035);
        (last.only("b_ratio_mean") / last.only("b_ratio_median")).ln()
    };
    let independent = width();
    folder.step("risk", &[policies, "risk.until=2035", "risk.autocorrelation=0.9"]);
    assert!(width() > 2.0 * independent, "{} {independent}", width());
    folder.step("risk", &["risk.autocorrelation=estimated"]);
    let errors = folder.table("process_deviations").column("median");
    let centred =
        |own: &[f64]| Vec::from_iter(own.iter().map(|x| x - own.iter().sum::<f64>() / own.len() as f64));
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let (a, b) = (centred(&errors[1..]), centred(&errors[..errors.len() - 1]));
    within(
        "rho",
        number(&folder.json("results/risk.json")["autocorrelation"]),
        dot(&a, &b) / (dot(&a, &a) * dot(&b, &b)).sqrt(),
        0.1,
    );
}

#[test]
fn predictive_checks_catch_errors_that_are_too_small() {
    let folder = Folder::template("production");
    folder.step("sample", &[]);
    within("misfit", folder.table("predictive_tests").only("p_posterior_misfit"), 0.5, 0.3);
    folder
        .step("sample", &["indices.survey.error={sd: 0.08}", "process_error={sd: 0}"])
        .says("posterior predictive check fails for survey");
}

#[test]
fn options_that_do_not_compose_are_refused_with_the_reason() {
    let folder = Folder::template("production");
    for (changes, cause) in [
        (&["form=null", "p_msy=0.3"][..], "give `pella_tomlinson_r` in its place"),
        (&["m=1.5"], "exactly one of `form`"),
        (&["m_log_sd=0.3"], "goes with a number for `p_msy`"),
        (&["process_error.from=2030"], "`from` must be a year up to 2024"),
        (&["process_error.sd_before=0.01"], "goes with `from`"),
        (&["indices.survey.error=null"], "needs `error`, `se` or `fixed_sd`"),
        (
            &["indices.other={file: index.csv, error: {sd: 0.1}, error_group: survey}"],
            "needs the same `error`",
        ),
        (
            &["status_priors=[{year: 2030, depletion: {lognormal: {median: 0.5, cv: 0.2}}}]"],
            "from 1990 to 2024",
        ),
        (&["status_priors=[{year: 2000, depletion: {uniform: [0.2, 0.5]}}]"], "must be lognormal"),
        (&["r={lognormal: {range: [0, 1]}}"], "two ends above 0"),
        (&["risk.process_error=false", "risk.autocorrelation=0.5"], "needs `process_error: true`"),
    ] {
        folder.try_step("check", changes).exits(2).says(cause);
    }
}
