//! The advice agrees with itself: a long projection at the limit ends at the reference SSB.

use crate::common::*;
use rand::{RngExt, SeedableRng};

const LONG: &str = "abc={until: 2224, replicates: 4, scenarios: {limit: {f: f_limit}}}";

/// The last SSB at the limit, the reference that `abc` states, and what it printed.
fn long_run(folder: &Folder, changes: &[&str]) -> (f64, f64, Ran) {
    let changes = [&[LONG, "mcb.draw={}"], changes].concat();
    folder.step("mcb --trials 2", &changes);
    let ran = folder.step("abc", &changes);
    let path = folder.table("projections").with("scenario", "limit").with("statistic", "deterministic");
    (
        path.with("quantity", "ssb").with("year", 2224).only("value"),
        number(&folder.json("results/abc.json")["ssb_reference"]),
        ran,
    )
}

#[test]
fn the_limit_is_solved_again_for_the_projected_mix() {
    let folder = Folder::simulated();
    for fleet in ["recreational", "commercial"] {
        let shares = format!("abc.shares={{f: {{{fleet}: 1}}}}");
        let (end, _, ran) =
            long_run(&folder, &["benchmarks.limit={spr: 0.4}", "benchmarks.proxy_recruits=curve", &shares]);
        within("SSB", end, 946.0, 0.5);
        relatively(
            "the fit's reference",
            end,
            quantity(&folder.json("results/fit.json"), "ssb_reference"),
            1e-6,
        );
        assert!(ran.out.contains("The limit is solved again"));
    }
}

#[test]
fn any_mix_of_fleets_and_form_of_recruitment_ends_at_the_reference() {
    let (folder, mut random) = (Folder::simulated(), rand_chacha::ChaCha8Rng::seed_from_u64(1));
    for case in 0..12 {
        let (share, level) = (random.random_range(0.0..1.0), random.random_range(0.0..1.0));
        let curve = match case % 3 {
            0 => format!("recruitment.beverton_holt.steepness={}", 0.55 + 0.4 * level),
            1 => format!("recruitment.ricker.steepness={}", 1.2 + level),
            _ => "recruitment.mean={}".into(),
        };
        let spr = random.random_range(0.35..0.5);
        let limit = match case % 4 {
            0 | 1 if case % 3 != 2 => "benchmarks.limit=msy".into(),
            2 => format!("benchmarks={{limit: {{spr: {spr}}}, proxy_recruits: {{mean_of: [2005, 2015]}}}}"),
            _ => format!("benchmarks={{limit: {{spr: {spr}}}, proxy_recruits: curve}}"),
        };
        let recruits =
            if case % 4 == 2 { "abc.recruitment={mean_of: [2005, 2015]}" } else { "abc.recruitment=curve" };
        let by = if random.random() { "f" } else { "landings" };
        let shares = format!("abc.shares={{{by}: {{commercial: {share}, recreational: {}}}}}", 1.0 - share);
        let changes = ["recruitment.beverton_holt=null", &curve, &limit, recruits, &shares];
        let (end, reference, ran) = long_run(&folder, &changes);
        relatively(&format!("{changes:?}"), end, reference, 1e-5);
        assert!(!ran.err.contains("In the long run"), "{changes:?}: {}", ran.err);
        if !limit.contains("msy") {
            relatively(
                "an SPR's reference",
                reference,
                quantity(&folder.json("results/fit.json"), "ssb_reference"),
                1e-9,
            );
        }
    }
}

#[test]
fn recruits_that_are_not_the_benchmarks_or_do_not_vary_are_named() {
    let folder = Folder::simulated();
    let (end, reference, ran) =
        long_run(&folder, &["benchmarks.limit={spr: 0.3}", "recruitment.beverton_holt.steepness=0.55"]);
    assert!((end / reference - 1.0).abs() > 0.05);
    ran.says(&format!("lead to an SSB of {end:.1}")).says("`benchmarks.proxy_recruits: curve`");
    long_run(&folder, &["recruitment.bias_correction=1.6"]).2.says("do not average the bias correction");
    long_run(&folder, &["recruitment.deviations=null"]).2.says("no recruitment variability");
}

#[test]
fn a_rebuilding_f_at_the_end_of_its_range_is_no_solution() {
    let folder = Folder::simulated();
    folder.step("mcb --trials 5", &[]);
    let ran = folder.step(
        "abc",
        &["abc={until: 2030, replicates: 100, max_f: 0.05, rebuild: {year: 2030, by_landings: true}}"],
    );
    assert!(
        ran.out.contains("There is no highest constant F") && ran.out.contains("no highest constant catch"),
        "{}",
        ran.out
    );
    let solved = folder.table("projections").with("scenario", "rebuild");
    assert!(
        solved.with("quantity", "f").only("value").is_nan()
            && solved.with("quantity", "f_at_range_end").only("value") == 1.0
    );
}
