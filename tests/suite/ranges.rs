//! What is checked at the starting values holds at the estimates and in each trial.

use crate::common::*;

#[test]
fn steepness_stops_at_one() {
    let folder = Folder::fault("steepness-above-one");
    folder.step("fit", &[]).says("recruitment.beverton_holt.steepness (upper bound 1)");
    let fit = folder.json("results/fit.json");
    within("FMSY", quantity(&fit, "f_msy"), 0.312, 5e-4);
    within("SSB / MSST", quantity(&fit, "ssb_status"), 2.03, 5e-3);
    // Through a name, and past bounds that allow too much.
    let named = [
        "curves.m_scale=0.6",
        "curves.h={start: 0.7, bounds: [0, 2]}",
        "recruitment.beverton_holt.steepness=h",
    ];
    assert_eq!(folder.fit(&named)["parameters"]["curves.h"]["value"], 1.0);
}

#[test]
fn a_value_and_its_factors_take_its_range() {
    let folder = Folder::simulated();
    let changes = [
        "curves.m_scale={start: 1}",
        "growth.length.k={start: 0.22}",
        "initial.f_multiplier={start: 1}",
        "recruitment.deviations.autocorrelation={start: 0}",
    ];
    folder.step(
        "fit --no-estimation",
        &[&changes[..], &["growth.length.cv=0.1", "indices.survey.selectivity={below_length: {limit: 600}}"]]
            .concat(),
    );
    let lower = |name: &str| folder.table("parameters").with("name", name).only("lower");
    assert!(
        lower("curves.m_scale") > 0.0
            && lower("growth.length.k") > 0.0
            && lower("initial.f_multiplier") == 0.0
    );
    assert!(lower("recruitment.deviations.autocorrelation") > -1.0);
}

#[test]
fn a_formula_that_leaves_its_range_is_named_and_its_trials_are_dropped() {
    let folder = Folder::simulated();
    let changes = [
        "curves.m_scale=0.6",
        "curves.extra={start: 0}",
        "recruitment.beverton_holt.steepness=0.7 + extra",
        "mcb.draw={}",
    ];
    folder.step("fit", &changes).says("An estimate is out of range: steepness is 1.6");
    folder.step("mcb --trials 4", &changes).says("dropped as out_of_range");
}

#[test]
fn trials_name_their_bounds_and_impossible_draws() {
    let folder = Folder::simulated();
    let changes = [
        "recruitment.log_r0={start: 12, bounds: [8, 12.9]}",
        "mcb.draw={recruitment.beverton_holt.steepness: {normal: {mean: 0.9, sd: 0.2}}}",
    ];
    let ran = folder.step("mcb --trials 12", &changes).says("dropped as impossible_draw");
    let trials = folder.table("trials");
    let on_it = trials
        .with("status", "kept")
        .texts("bounds_reached")
        .iter()
        .filter(|names| names.contains("log_r0 (upper)"))
        .count();
    ran.says(&format!("recruitment.log_r0 (upper) in {on_it}"));
    let impossible = trials.with("status", "impossible_draw").column("trial")[0];
    folder
        .try_step(&format!("fit --trial {impossible}"), &changes)
        .exits(2)
        .says("must be above 0.2 and at most 1");
}

#[test]
fn a_trial_that_cannot_bear_the_initial_f_is_dropped_at_once_and_refitted_alike() {
    let folder = Folder::simulated();
    let draws = "mcb.draw={curves.m_scale: {uniform: [0.4, 1.2]}, recruitment.beverton_holt.steepness: {uniform: [0.3, 0.9]}}";
    let changes = ["initial={f: 0.15}", draws];
    folder.step("mcb --trials 16", &changes).says("could not replace itself under the initial F");
    let trials = folder.table("trials");
    let collapsed = trials.with("status", "initial_collapse");
    assert!(collapsed.column("gradient_evaluations").iter().all(|&gradients| gradients == 0.0));
    folder
        .try_step(&format!("fit --trial {}", collapsed.column("trial")[0]), &changes)
        .exits(3)
        .says("initial_collapse");
    let kept = trials.with("status", "kept");
    for (trial, objective) in kept.column("trial").into_iter().zip(kept.column("objective")).take(3) {
        folder.step(&format!("fit --trial {trial}"), &changes);
        within(
            "objective",
            number(&folder.json(&format!("results/trial-{trial}/fit.json"))["objective"]),
            objective,
            1e-3,
        );
    }
    let base = ["initial={f: 1}", "recruitment.beverton_holt.steepness=0.3"];
    folder.step("fit --no-estimation", &base).says("a floor of 10 recruits");
}

#[test]
fn random_deviations_with_autocorrelation_are_a_stationary_process() {
    let folder = Folder::simulated();
    let keys = "recruitment.deviations={years: [1991, 2022], random: true, autocorrelation: 0.7, sigma: 0.6, bounds: [-1, 1]}";
    folder.step("fit --no-estimation", &[keys]).says("random deviations have no bounds");
    let (fit, stationary) = (folder.json("results/fit.json"), 0.36 / (1.0 - 0.49));
    relatively("b", quantity(&fit, "bias_correction"), f64::exp(stationary / 2.0), 1e-12);
    let r: Vec<f64> =
        folder.table("recruitment").column("deviation").into_iter().filter(|r| r.is_finite()).collect();
    let term = |residual: f64, variance: f64| 0.5 * (variance.ln() + residual * residual / variance);
    let density =
        term(r[0], stationary) + r.windows(2).map(|pair| term(pair[1] - 0.7 * pair[0], 0.36)).sum::<f64>();
    relatively("density", number(&fit["likelihood"]["recruitment.deviations"]), density, 1e-10);
}
