//! The model's options that no reference case covers, against their equations.

use crate::common::*;

fn curve(folder: &Folder, definition: &str) -> Vec<f64> {
    let ran = folder.try_step(
        "fit --no-estimation",
        &[&format!("curves.tested={definition}"), "indices.survey.selectivity=tested"],
    );
    assert!(ran.status == Some(0) && !ran.err.contains("CONVERGE"), "{}", ran.err);
    folder.table("biology").with("curve", "tested").column("value")
}

fn over_ages(value: impl Fn(f64) -> f64) -> Vec<f64> {
    (1..=12).map(f64::from).map(value).collect()
}

#[test]
fn curves_follow_their_equations() {
    let folder = Folder::simulated();
    let logistic = |age: f64, a50: f64, slope: f64| 1.0 / (1.0 + (-slope * (age - a50)).exp());
    let length = |age: f64| 700.0 * (1.0 - (-0.22 * (age + 1.0)).exp());
    let cases = [
        (
            "{joint_logistic: {a50: 2, slope: 1.5, joint_age: 4, a50_2: 7, slope2: 0.8, floor: 0.3}}",
            over_ages(|age| match age {
                ..4.0 => logistic(age, 2.0, 1.5),
                4.0 => 1.0,
                _ => 1.0 - 0.7 * logistic(age, 7.0, 0.8),
            }),
        ),
        (
            "{logit: {start: [-2, -1, 0, 1, 2, 3, 3, 3, 3, 3, 3, 3]}}",
            over_ages(|age| logistic(age.min(6.0), 3.0, 1.0)),
        ),
        (
            "{formula: 1 / age, at_age: {1: 0.25}, rescale: true, hold_from: 5}",
            over_ages(|age| if age == 1.0 { 0.5 } else { 2.0 / age.min(5.0) }),
        ),
        (
            "{lorenzen: {size: length, exponent: -2, mean: 0.2, ages: 3}}",
            over_ages(|age| 0.2 * (length(3.0) / length(age)).powi(2)),
        ),
        (
            "ifelse(age <= 3, exp(-((age - 3) / 2)^2), min(1, sqrt(5 / age)))",
            over_ages(|age| {
                if age <= 3.0 { (-((age - 3.0) / 2.0).powi(2)).exp() } else { (5.0 / age).sqrt().min(1.0) }
            }),
        ),
    ];
    for (definition, exact) in cases {
        all_within(definition, &curve(&folder, definition), &exact, |_| 1e-12);
    }
}

#[test]
fn catchability_may_trend_and_depend_on_density() {
    let folder = Folder::simulated();
    folder.step("fit --out base", &[]);
    let changes =
        ["indices.survey.trend={rate: 0.02, until: 2005}", "indices.survey.density_dependence={beta: 0.3}"];
    folder.try_step("fit --no-estimation --start base/fit.json", &changes).exits(0);
    let predicted = |table: Rows| table.with("series", "indices.survey.index").column("predicted");
    let (biomass, b0) =
        (folder.table("status").column("biomass"), quantity(&folder.json("base/fit.json"), "b0"));
    let constant = predicted(Rows::read(&folder.path("base/residuals.csv")));
    let exact: Vec<f64> = (0..30)
        .map(|k| constant[k] * (1.0 + 0.02 * k.min(10) as f64) * (biomass[k + 5] / b0).powf(-0.3))
        .collect();
    all_within("the index", &predicted(folder.table("residuals")), &exact, |index| 1e-10 * index);
}

#[test]
fn recruitment_follows_its_equations() {
    let folder = Folder::simulated();
    let ricker = ["recruitment.beverton_holt=null", "recruitment.ricker={steepness: 1.2}", "mcb=null"];
    let more = [
        "recruitment.deviations.autocorrelation=0.4",
        "recruitment.fill={2024: {mean_deviation_of: [2020, 2022]}}",
    ];
    let fit = folder.fit(&[&ricker[..], &more].concat());
    let table = folder.table("recruitment");
    let (recruits, spawners, r) =
        (table.column("recruits"), table.column("spawners"), &table.column("deviation")[1..33]);
    let (r0, phi0) = (quantity(&fit, "r0"), quantity(&fit, "phi0"));
    let log_multipliers = r.iter().copied().chain([0.125, r[29..].iter().sum::<f64>() / 3.0]);
    let exact: Vec<f64> = spawners[1..]
        .iter()
        .zip(log_multipliers)
        .map(|(ssb, r)| ssb / phi0 * (1.2 * (1.0 - ssb / (r0 * phi0)) + r).exp())
        .collect();
    all_within("recruits", &recruits[1..], &exact, |recruits| 1e-10 * recruits);
    let squares: f64 =
        (0..32).map(|k| (r[k] - if k > 0 { 0.4 * r[k - 1] } else { 0.0 } + 0.125).powi(2)).sum();
    within(
        "the term",
        number(&fit["likelihood"]["recruitment.deviations"]),
        32.0 * 0.5f64.ln() + squares / 0.5,
        1e-10,
    );
}

#[test]
fn any_biological_value_can_be_estimated_under_any_prior() {
    let folder = Folder::simulated();
    let changes = [
        "curves.m_scale={start: 1, phase: 4, prior: {lognormal: {median: 1, cv: 0.2}}}",
        "growth.length.linf={start: 700, phase: 4, prior: {normal: {mean: 700, cv: 0.02}}}",
        "recruitment.beverton_holt.steepness={start: 0.7, bounds: [0.21, 0.99], phase: 4, prior: {beta: {mean: 0.7, sd: 0.1}}}",
        "recruitment.deviations.autocorrelation={start: 0, bounds: [-0.9, 0.9], phase: 4}",
        "indices.survey.density_dependence={beta: {start: 0, phase: 4}}",
        "indices.survey.random_walk={variance: 0.001}",
        "high_f_penalty={above: 0.05, weight: 0.01}",
    ];
    folder.step("check --gradients", &changes);
    let fit = folder.fit(&changes);
    let estimate = |name: &str| number(&fit["parameters"][name]["value"]);
    assert!(
        number(&fit["parameters"]["growth.length.linf"]["se"]) < 14.001
            && number(&fit["parameters"]["curves.m_scale"]["se"]) < 0.2
    );
    let variance = 1.04f64.ln();
    within(
        "lognormal",
        number(&fit["likelihood"]["prior.curves.m_scale"]),
        0.5 * (estimate("curves.m_scale").ln().powi(2) / variance + variance.ln()),
        1e-12,
    );
    let excess: f64 =
        folder.table("status").column("apical_f").iter().map(|f| (f - 0.05).max(0.0).exp_m1()).sum();
    within("high F", number(&fit["likelihood"]["high_f"]), 0.01 * excess, 1e-12);
}

#[test]
fn results_do_not_depend_on_units() {
    let (folder, no_epsilon) = (Folder::simulated(), "epsilon.series=0");
    let base = folder.fit(&[no_epsilon]);
    let landings = folder.read("landings.csv");
    let scaled = landings.lines().map(|line| match line.split(',').collect::<Vec<_>>()[..] {
        [fleet, year, catch, cv] if fleet != "fleet" => {
            format!("{fleet},{year},{},{cv}\n", catch.parse::<f64>().unwrap() * 1e3)
        }
        _ => format!("{line}\n"),
    });
    folder.write("landings.csv", scaled.collect::<String>());
    let units = [
        "fleets.commercial.landings.unit=kg",
        "fleets.recreational.landings.unit=fish",
        "units={weight: g, landings: klb}",
    ];
    let fit = folder.fit(&[&units[..], &["weight_at_age=1.2e-5 * length^3", no_epsilon]].concat());
    for (name, factor) in
        [("f_status", 1.0), ("ssb_status", 1.0), ("b_msy", 1.0), ("msy", 2.20462), ("ssb_msy", 1e3)]
    {
        relatively(name, quantity(&fit, name), factor * quantity(&base, name), 1e-7);
    }
}
