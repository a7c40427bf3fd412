//! Sexes, length classes, retention and F from the catch, on simulated data.

use crate::common::*;

#[test]
fn the_template_recovers_its_truth_and_its_gradient_is_right() {
    let folder = Folder::template("two-sex");
    folder.step("check --gradients", &[]).warns_of_nothing();
    let fit = folder.fit(&[]);
    let truths = [
        (&fit["quantities"]["ssb_last"], 2025.0),
        (&fit["quantities"]["ssb0"], 7030.0),
        (&fit["parameters"]["natural_mortality.male"], 0.27),
        (&fit["parameters"]["length_structure.growth.old_length.female"], 62.0),
        (&fit["parameters"]["fleets.trawl.retention.logistic.l50"], 36.0),
    ];
    truths.into_iter().for_each(|(own, truth)| {
        within("an estimate", number(&own["value"]), truth, 3.0 * number(&own["se"]))
    });
    relatively("SSB at the target", quantity(&fit, "ssb_b40"), 0.4 * quantity(&fit, "ssb0"), 1e-9);
}

#[test]
fn every_step_runs_and_shards_merge_into_one_run() {
    let folder = Folder::template("two-sex");
    let small = [
        "mcb.trials=4",
        "abc.replicates=200",
        "retro.peels=3",
        "jitter.runs=2",
        "selftest.runs=2",
        "residuals={}",
        "reweight={}",
        "sensitivity={}",
    ];
    folder.step("assess", &small);
    let page = folder.read("results/report.html");
    assert!(
        [
            "retention at length",
            "Growth, with the mean age",
            "Depletion.",
            "bias adjustment",
            "Males are below"
        ]
        .iter()
        .all(|text| page.contains(text))
    );
    folder.assert_shards_give_its_trials(&small);
}

#[test]
fn solving_for_f_gives_the_fit_that_estimates_it() {
    let folder = Folder::template("two-sex");
    let (solved, estimated) =
        (folder.fit(&[]), folder.fit(&["solved_f=null", "fleets.trawl.landings.se=0.001"]));
    ["ssb_last", "f_last", "msy"]
        .iter()
        .for_each(|name| relatively(name, quantity(&solved, name), quantity(&estimated, name), 1e-3));
}

/// Females and males that are alike are one stock, half of which spawns.
#[test]
fn two_equal_sexes_give_the_fit_of_one() {
    let folder = Folder::template("catch-at-age");
    let (one, two) = (folder.fit(&[]), folder.fit(&["sexes={}"]));
    within("the objective", number(&two["objective"]), number(&one["objective"]), 1e-5);
    for (name, ratio) in [("ssb_last", 0.5), ("msy", 1.0), ("f_status", 1.0), ("r0", 1.0)] {
        relatively(name, quantity(&two, name), ratio * quantity(&one, name), 1e-4);
    }
}

#[test]
fn the_control_rule_ramps_the_catch_down() {
    let folder = Folder::template("two-sex");
    folder.step(
        "abc",
        &[
            "abc.uncertainty=normal",
            "abc.replicates=500",
            "abc.p_star=0.5",
            "abc.control_rule={threshold: 0.6, cutoff: 0.2, buffer: 0.9}",
        ],
    );
    let (first, ssb0) =
        (folder.table("abc").with("year", 2025), quantity(&folder.json("results/fit.json"), "ssb0"));
    let depletion = first.only("ssb") / ssb0;
    relatively(
        "the factor",
        first.only("abc") / first.only("ofl"),
        0.9 * (depletion - 0.2) / 0.4 * 0.6 / depletion,
        0.03,
    );
}

#[test]
fn what_does_not_compose_is_refused_with_the_reason() {
    let folder = Folder::template("two-sex");
    let cases = [
        ("survival={sigma: 0.1}", "two sexes take no `survival`"),
        ("spawning_time=0.3", "needs a `spawning_time` of 0"),
        ("weight_at_age=weight_at_length", "is a curve at length"),
        ("fleets.trawl.retention=age / length", "mixes values at age"),
        ("recruitment.deviations.random=true", "random deviations take no `early`"),
        ("indices.survey.lengths.part=discarded", "no fish are discarded"),
        ("length_structure.classes.first=9", "is not the lower edge"),
    ];
    cases
        .into_iter()
        .for_each(|(change, reason)| drop(folder.try_step("check", &[change]).exits(2).says(reason)));
}
