//! Each of the projections' solvers, tested by putting its answer back through a projection.

use crate::common::*;

struct Stock(Folder);

impl Stock {
    fn with(changes: &[&str]) -> Stock {
        let folder = Folder::simulated();
        folder.write(
            "changes.yaml",
            changes.iter().map(|change| change.replacen('=', ": ", 1) + "\n").collect::<String>(),
        );
        folder.edit("model.yaml", "format: 1", "format: 1\nset: changes.yaml");
        folder.step("mcb --trials 30", &[]);
        Stock(folder)
    }

    /// `projections.csv` for an `abc` section with these keys.
    fn project(&self, keys: &str) -> Rows {
        self.0.step("abc", &[&format!("abc={{until: 2032, replicates: 600, {keys}}}")]);
        self.0.table("projections")
    }
}

fn path(projections: &Rows, scenario: &str, quantity: &str, statistic: &str) -> Vec<f64> {
    projections
        .with("scenario", scenario)
        .with("quantity", quantity)
        .with("statistic", statistic)
        .column("value")
}

#[test]
fn a_fixed_catch_is_taken_exactly_or_reported_short() {
    let stock = Stock::with(&[]);
    let by_f = stock.project("scenarios: {a: {f: 0.2}}");
    let (weight, fish) = (
        path(&by_f, "a", "landings", "deterministic"),
        path(&by_f, "a", "landings_numbers", "deterministic"),
    );
    let mixed = format!(
        "2025: {{landings: {}}}, 2026: {{numbers: {}}}, 2027-: {{f: 0.1, times: 2}}",
        weight[0], fish[1]
    );
    let by_catch = stock.project(&format!("scenarios: {{a: {{{mixed}}}, greedy: {{landings: 1500}}}}"));
    all_within("F", &path(&by_catch, "a", "f", "deterministic"), &[0.2; 8], |_| 1e-9);
    for statistic in ["q0.05", "q0.95"] {
        relatively("landings", path(&by_catch, "a", "landings", statistic)[0], weight[0], 1e-9);
    }
    assert_eq!(path(&by_catch, "a", "p_fell_short", "value"), [0.0; 2]);
    let last = |quantity: &str, statistic: &str| path(&by_catch, "greedy", quantity, statistic)[7];
    assert!(
        last("p_fell_short", "value") > 0.9
            && last("asked_landings", "value") == 1500.0
            && last("landings", "q0.5") < 1500.0
            && last("f", "q0.5") == 3.0
    );
    assert!(stock.0.json("results/abc.json")["warnings"][0].as_str().unwrap().contains("fell short"));
}

#[test]
fn a_long_projection_at_a_benchmark_reaches_its_equilibrium() {
    let age_zero = [
        "ages=[0, 11]",
        "curves.m_at_age=0.25",
        "curves.maturity=age >= 3",
        "fleets.releases.selectivity=age < 3",
    ];
    let no_ages =
        ["fleets.commercial.ages=null", "fleets.recreational.ages=null", "indices.survey.ages=null"];
    let fixed = [
        "fleets.commercial.selectivity=age >= 4",
        "fleets.recreational.selectivity=age >= 2",
        "indices.survey.selectivity=1",
    ];
    for changes in [
        vec![],
        vec!["recruitment.beverton_holt=null", "recruitment.ricker={steepness: 1.2}", "mcb.draw={}"],
        [&age_zero[..], &no_ages, &fixed].concat(),
    ] {
        let stock = Stock::with(&changes);
        stock
            .0
            .step("abc", &["abc={until: 2200, replicates: 10, scenarios: {a: {f: f_msy}, b: {f: f_spr40}}}"]);
        let (projections, fit) = (stock.0.table("projections"), stock.0.json("results/fit.json"));
        let end = |scenario: &str, quantity: &str| {
            *path(&projections, scenario, quantity, "deterministic").last().unwrap()
        };
        for (ours, benchmark) in
            [("landings", "msy"), ("ssb", "ssb_msy"), ("biomass", "b_msy"), ("discards", "discards_msy")]
        {
            relatively(benchmark, end("a", ours), quantity(&fit, benchmark), 1e-6);
        }
        relatively("SPR", end("b", "ssb") / end("b", "recruits") / quantity(&fit, "phi0"), 0.4, 1e-6);
        assert!(
            stock
                .0
                .table("equilibrium")
                .column("yield")
                .iter()
                .all(|&landings| landings <= quantity(&fit, "msy"))
        );
    }
}

#[test]
fn fleets_share_the_catch_by_landings_or_by_f() {
    let stock = Stock::with(&[]);
    let fleet = |projections: &Rows, name: &str| {
        projections.with("scenario", "a").with("fleet", name).with("statistic", "q0.5").column("value")
    };
    let by_landings = stock
        .project("shares: {landings: {commercial: 0.7, recreational: 0.3}}, scenarios: {a: {landings: 200}}");
    all_within("commercial", &fleet(&by_landings, "commercial"), &[140.0; 8], |_| 1e-4);
    // The recreational fleet takes younger fish too, so an equal F lands more.
    let by_f =
        stock.project("shares: {f: {commercial: 0.5, recreational: 0.5}}, scenarios: {a: {landings: 200}}");
    assert!(fleet(&by_f, "recreational").iter().all(|&landings| landings > 100.0 && landings < 150.0));
}

#[test]
fn the_rebuilding_f_and_catch_just_reach_their_target() {
    let stock = Stock::with(&[]);
    let solved = stock
        .project("rebuild: {year: 2031, probability: 0.7, by_landings: true}")
        .with("scenario", "rebuild");
    let [f, landings, year] =
        ["f", "landings", "year_without_fishing"].map(|name| solved.with("quantity", name).only("value"));
    let scenarios = format!(
        "f: {{f: {f}}}, more_f: {{f: {f}, times: 1.01}}, c: {{landings: {landings}}}, more_c: {{landings: {landings}, times: 1.01}}, none: {{f: 0}}"
    );
    let projections = stock.project(&format!("scenarios: {{{scenarios}}}"));
    let chance = |scenario: &str| path(&projections, scenario, "p_rebuilt", "value");
    assert!(
        chance("f")[6] >= 0.7
            && chance("more_f")[6] < 0.7
            && chance("c")[6] >= 0.7
            && chance("more_c")[6] < 0.7
    );
    assert_eq!(2025.0 + chance("none").iter().position(|&chance| chance >= 0.7).unwrap() as f64, year);
}

#[test]
fn each_method_of_p_star_does_what_it_says() {
    let stock = Stock::with(&[]);
    let limit = stock.project("p_star: 0.25, method: ofl_quantile, scenarios: {limit: {f: f_limit}}");
    let first = |column: &str| stock.0.table("abc").with("year", 2025).only(column);
    assert_eq!(
        (first("abc"), first("ofl")),
        (path(&limit, "limit", "landings", "q0.25")[0], path(&limit, "limit", "landings", "q0.5")[0])
    );
    assert_eq!(stock.0.table("abc").texts("method")[0], "ofl_quantile");
    stock.project("p_star: 0.25, method: {lognormal: {sigma: 0.5}}");
    all_within(
        "buffer",
        &stock.0.table("abc").column("buffer"),
        &[1.0 - (-0.674_489_75f64 * 0.5).exp(); 8],
        |_| 1e-7,
    );

    let lambda = stock.project("p_star: 0.25").with("quantity", "lambda").only("value");
    let f = stock.0.table("trials").with("status", "kept").column("f_limit");
    let exceeding = f.iter().flat_map(|own| f.iter().filter(move |other| lambda * own > **other)).count();
    within("P*", exceeding as f64 / (f.len() * f.len()) as f64, 0.25, 0.003);
    let abc = stock.0.table("abc").column("abc");
    assert_eq!(
        path(
            &stock.project(&format!("scenarios: {{a: {{f: f_limit, times: {lambda}}}}}")),
            "a",
            "landings",
            "q0.5"
        ),
        abc
    );
}

#[test]
fn future_recruits_may_be_those_of_stated_years() {
    let stock = Stock::with(&[]);
    let projections = stock.project("recruitment: {mean_of: [2015, 2019]}, scenarios: {a: {f: 0.5}}");
    let mean = stock.0.table("status").column("recruits")[25..30].iter().sum::<f64>() / 5.0;
    all_within("recruits", &path(&projections, "a", "recruits", "deterministic"), &[mean; 8], |mean| {
        1e-12 * mean
    });
}

#[test]
fn monte_carlo_errors_are_the_spread_between_seeds() {
    let (folder, mut abcs, mut errors) = (Folder::simulated(), Vec::new(), Vec::new());
    for seed in 1..=8 {
        folder.step(&format!("mcb --trials 60 --seed {seed}"), &[]);
        folder.step("abc", &["abc={until: 2025, p_star: 0.3, replicates: 2000}"]);
        abcs.push(folder.table("abc").only("abc"));
        errors.push(folder.table("abc").only("abc_mc_se"));
    }
    let mean = |values: &[f64]| values.iter().sum::<f64>() / 8.0;
    let spread = (abcs.iter().map(|abc| (abc - mean(&abcs)).powi(2)).sum::<f64>() / 7.0).sqrt();
    // With eight seeds, the spread itself is known within a factor of two.
    within("the log ratio", (mean(&errors) / spread).ln(), 0.0, 2f64.ln());
}
