//! The report's first screen, and where the uncertainty comes from.

use crate::batch::SMALL;
use crate::common::*;

/// The text of the page's first section.
fn first_screen(folder: &Folder) -> String {
    let page = folder.read("results/report.html");
    page.split("<section").nth(1).unwrap().replace("&#x27;", "'").replace("&#x2f;", "/")
}

fn effect(folder: &Folder, quantity: &str, source: &str) -> Rows {
    folder.table("uncertainty").with("quantity", quantity).with("source", source)
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    (values[values.len() / 2] + values[(values.len() - 1) / 2]) / 2.0
}

#[test]
fn a_base_fit_at_odds_with_its_trials_is_pointed_out() {
    // A lower M than the base fit's in every trial makes the stock look worse.
    let (folder, changes) = (Folder::tilefish(), ["mcb.draw={curves.m: {uniform: [0.07, 0.11]}}", SMALL[0]]);
    assert!(!folder.step("fit", &changes).out.contains("The base fit is"));
    let ran = folder.step("mcb --trials 40 --quiet", &changes);
    let status = folder.table("trials").with("status", "kept").column("ssb_status");
    let share = status.iter().filter(|&&ratio| ratio < 1.0).count() as f64 / status.len() as f64;
    assert!(share > 0.55 && share < 0.99, "{share}");
    let line = format!("The base fit is not overfished, but {}% of trials are.", (100.0 * share).round());
    assert!(ran.out.contains(&line) && !ran.out.contains("The base fit shows"), "{}", ran.out);
    for step in ["abc", "fit", "report"] {
        assert_eq!(folder.step(step, &changes).out.matches(&line).count(), 1, "{step}");
    }
    assert!(folder.try_run(&["merge", "results"]).exits(0).out.contains(&line));

    let (screen, abc) = (first_screen(&folder), folder.table("abc").with("year", 2017).column("abc"));
    for text in [
        &line,
        "The base fit says no: spawning stock (SSB) in 2014 is 1.13 times",
        "The base fit says yes",
        "too few",
    ] {
        assert!(screen.contains(text), "{text}");
    }
    assert!(
        abc.iter().all(|abc| screen.contains(&format!("{abc:.0} (MC error")))
            && screen.contains("at P* 0.35")
    );
    assert_eq!(screen.matches("<svg").count(), 1);
    // Trials of other inputs say nothing of this fit.
    assert!(!folder.step("fit", &["curves.m=0.12"]).out.contains("of trials"));
}

/// The draws scale only the limits, so the fit never moves. F status is then F / x and SSB status is
/// SSB / (y SSB(x)), and each share and shift is known.
#[test]
fn shares_and_shifts_meet_their_known_answers() {
    let folder = Folder::simulated();
    let changes = [
        "benchmarks={msst: 0.75, limit: {f: 0.2}}",
        "mcb={trials: 400, resample: [], draw: {benchmarks.limit.f: {uniform: [0.1, 0.2]}, benchmarks.msst: {uniform: [0.5, 0.8]}}}",
        "abc={until: 2026, replicates: 500}",
    ];
    folder.step("mcb", &changes);
    folder.step("abc", &changes);
    let (f, msst) = ("benchmarks.limit.f", "benchmarks.msst");
    for quantity in ["f_status", "ofl"] {
        for (source, share) in [(f, 1.0), (msst, 0.0), ("data", 0.0)] {
            within(source, effect(&folder, quantity, source).only("share"), share, 0.002);
        }
    }
    let (trials, fit) = (folder.table("trials"), folder.json("results/fit.json"));
    let (x, y) = (trials.column(&format!("draw.{f}")), trials.column(&format!("draw.{msst}")));
    let shift = |quantity: &str, source: &str| effect(&folder, quantity, source).only("median_shift");
    relatively("F", shift("f_status", f), quantity(&fit, "f_status") * (0.2 / median(x) - 1.0), 0.01);
    relatively(
        "SSB",
        shift("ssb_status", msst),
        quantity(&fit, "ssb_status") * (0.75 / median(y) - 1.0),
        0.02,
    );
    within("no data", shift("f_status", "data"), 0.0, 0.002);

    // For a product AB of independent factors, A's Shapley effect is Var(A) (E(B)^2 + Var(B) / 2) / Var(AB).
    let moments = |values: Vec<f64>| {
        [1, 2].map(|power| values.iter().map(|x| x.powi(power)).sum::<f64>() / values.len() as f64)
    };
    let ([a, a2], [b, b2]) =
        ([(0.8f64 / 0.5).ln() / 0.3, 1.0 / (0.5 * 0.8)], moments(trials.column("ssb_over_reference")));
    let known = (a2 - a * a) * (b * b + b2) / 2.0 / (a2 * b2 - (a * b).powi(2));
    let found = effect(&folder, "ssb_status", msst);
    within("SSB status", found.only("share"), known, 3.0 * found.only("mc_se"));
    assert!(found.only("mc_se") < 0.04 && (0.1..0.9).contains(&known), "{known}");
    within("the rest", effect(&folder, "ssb_status", "data").only("share"), 0.0, 0.002);
}

#[test]
fn a_draw_without_effect_leaves_all_to_the_data_on_any_threads() {
    let folder = Folder::simulated();
    let changes = [
        "benchmarks={msst: 0.75}",
        "mcb={trials: 150, draw: {benchmarks.msst: {uniform: [0.5, 0.8]}}}",
        SMALL[0],
    ];
    folder.step("mcb", &changes);
    folder.step("abc --threads 1", &changes);
    let files = || ["uncertainty", "abc_curves"].map(|name| folder.read(&format!("results/{name}.csv")));
    let before = files();
    folder.step("abc --threads 3", &changes);
    assert!(files() == before && before[0].starts_with("quantity,source,share,mc_se,"));
    assert!(effect(&folder, "f_status", "data").only("share") > 0.9);
    assert!(effect(&folder, "ssb_status", "benchmarks.msst").only("share") > 0.1);
    for quantity in ["f_status", "ssb_status", "ofl"] {
        within(
            quantity,
            folder.table("uncertainty").with("quantity", quantity).column("share").iter().sum(),
            1.0,
            1e-12,
        );
    }
}

#[test]
fn with_nothing_drawn_all_is_from_the_data_and_too_few_trials_give_no_shares() {
    let folder = Folder::template("state-space");
    let changes = ["abc={uncertainty: normal, until: 2027, replicates: 200}"];
    folder.step("abc", &changes);
    folder.step("report", &changes);
    assert_eq!(folder.table("uncertainty").with("source", "data").column("share"), [1.0; 3]);
    assert!(first_screen(&folder).contains("draws about the fit"));
    let [low, high] = [0, 2].map(|k| number(&folder.json("results/abc.json")["status"]["ssb_status"][k]));
    assert!((low..high).contains(&quantity(&folder.json("results/fit.json"), "ssb_status")));

    let folder = Folder::simulated();
    folder.step("mcb --trials 4", &[]);
    assert!(folder.step("abc", &SMALL).out.contains("too few"));
    assert!(folder.table("uncertainty").column("share").iter().all(|share| share.is_nan()));
}

#[test]
fn a_production_model_opens_with_the_same_answers() {
    let folder = Folder::empty().with("format-1/production");
    folder.step("report", &[]);
    let screen = first_screen(&folder);
    for text in [
        "Is the stock overfished?",
        "Of 300 draws",
        "For 2026 the constant reported catch, in t, is",
        "<svg",
        "doubt",
    ] {
        assert!(screen.contains(text), "{text}");
    }
}

/// The CSV files that a page's links hold.
pub fn saved_tables(page: &str) -> Vec<String> {
    let decoded = |link: &str| {
        let mut parts = link.split('"').next().unwrap().split('%');
        let mut bytes = parts.next().unwrap().as_bytes().to_vec();
        parts.for_each(|part| {
            bytes.extend([u8::from_str_radix(&part[..2], 16).unwrap()].into_iter().chain(part[2..].bytes()))
        });
        String::from_utf8(bytes).unwrap()
    };
    page.split("href=\"data:text/csv;charset=utf-8,").skip(1).map(decoded).collect()
}

#[test]
fn every_table_can_be_saved_with_numbers_as_numbers_and_text_as_text() {
    let folder = Folder::simulated();
    folder.edit("model.yaml", "Low M", "'=1+1 \"é\"'");
    folder.step("assess --trials 20", &["reweight={}", SMALL[0]]);
    let page = folder.read("results/report.html");
    let tables = saved_tables(&page);
    assert_eq!(tables.len(), page.matches("<table>").count());
    let all = tables.concat();
    assert!(all.contains("\"'=1+1 \"\"é\"\"\"") && !all.contains("\"'-") && !all.contains("\"'+"), "{all}");
    assert!(all.contains(&quantity(&folder.json("results/fit.json"), "f_msy").to_string()));
    assert!(page.contains("How the weights were iterated"));
}
