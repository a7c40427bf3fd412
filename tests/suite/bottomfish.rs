//! Production models and simulations, against the published Hawaiian bottomfish assessments.

use crate::common::*;

pub fn published(case: &str, table: &str) -> Rows {
    Rows::read(&repository(&format!("tests/data/{case}/{table}.csv")))
}

impl Rows {
    /// The rows whose number in a column is this one.
    #[track_caller]
    pub fn at(&self, column: &str, value: f64) -> Rows {
        let is_it = |row: &&std::collections::HashMap<String, String>| {
            row[column].parse().is_ok_and(|own: f64| (own - value).abs() < 1e-9)
        };
        Rows(self.0.iter().filter(is_it).cloned().collect())
    }

    pub fn each(&self) -> impl Iterator<Item = Rows> {
        self.0.iter().map(|row| Rows(vec![row.clone()]))
    }

    pub fn text(&self, column: &str) -> &str {
        &self.0[0][column]
    }

    /// A risk table's catch.
    pub fn catch(&self, year: i32, probability: f64) -> f64 {
        self.with("year", year).at("probability", probability).only("catch")
    }

    /// A risk curve, interpolated at a catch.
    pub fn risk_at(&self, year: i32, catch: f64) -> f64 {
        let curve = self.with("year", year);
        let (catches, risks) = (curve.column("catch"), curve.column("p_overfishing"));
        let k = catches.partition_point(|&own| own < catch).clamp(1, catches.len() - 1);
        risks[k - 1] + (risks[k] - risks[k - 1]) * (catch - catches[k - 1]) / (catches[k] - catches[k - 1])
    }
}

/// Each published column against ours, within an absolute and a relative tolerance added.
#[track_caller]
fn agree(what: &str, ours: &Rows, printed: &Rows, columns: &[(&str, &str, f64, f64)]) {
    for &(own, theirs, absolute, relative) in columns.iter().filter(|column| !printed.only(column.1).is_nan())
    {
        let reference = printed.only(theirs);
        within(&format!("{what} {own}"), ours.only(own), reference, absolute + relative * reference.abs());
    }
}

fn assessed(case: &str, least_ess: f64, of: &[&str]) -> Folder {
    let folder = Folder::example(case);
    folder.step("assess", &[]);
    of.iter().for_each(|name| {
        assert!(folder.table("posterior").with("name", name).only("ess_bulk") >= least_ess, "{name}")
    });
    folder
}

#[test]
fn deep7_2018() {
    let folder = assessed("deep7-2018", 4000.0, &["k", "shape", "q.late", "biomass"]);
    let (posterior, printed) = (folder.table("posterior"), |table: &str| published("deep7-2018", table));
    let names = [
        ("R", "r", 0.02),
        ("K", "k", 0.03),
        ("M", "shape", 0.05),
        ("P1", "initial_depletion", 0.02),
        ("q1", "q.early", 0.03),
        ("q2", "q.late", 0.05),
        ("rad", "radius.survey", 0.03),
        ("tau2_1", "observation_variance.early", 0.02),
        ("tau2_2", "observation_variance.late", 0.04),
        ("sigma2", "process_variance", 0.04),
        ("MSY", "msy", 0.04),
        ("MSY_reported", "msy_reported", 0.04),
        ("HMSY", "h_msy", 0.03),
        ("BMSY", "b_msy", 0.03),
        ("PMSY", "p_msy", 0.02),
    ];
    for (theirs, ours, tolerance) in names {
        agree(
            ours,
            &posterior.with("name", ours),
            &printed("parameters").with("parameter", theirs),
            &[("mean", "mean", 0.0, tolerance), ("sd", "sd", 0.0, 0.1)],
        );
    }
    relatively(
        "survey",
        folder.table("index_fits").with("index", "survey").only("predicted_mean"),
        2.08e-6,
        0.02,
    );
    let (correlations, own_name) = (folder.table("posterior_correlations"), |theirs: &str| {
        names.iter().find(|name| name.0 == theirs).unwrap().1
    });
    for pair in printed("correlations").each() {
        let ours = correlations.with("name", own_name(pair.text("a"))).only(own_name(pair.text("b")));
        within("correlation", ours, pair.only("correlation"), 0.06);
    }
    let status = folder.table("status");
    for year in printed("time_series").each() {
        let columns = [
            ("biomass_mean", "B_mean_mlb", 0.0, 0.04),
            ("b_ratio_mean", "B_over_BMSY_mean", 0.05, 0.0),
            ("harvest_rate_mean", "H_mean", 0.007, 0.0),
            ("h_ratio_median", "H_over_HMSY", 0.01, 0.04),
            ("p_overfished", "p_overfished", 0.03, 0.0),
            ("p_overfishing", "p_overfishing", 0.03, 0.0),
        ];
        agree(year.text("year"), &status.with("year", year.text("year")), &year, &columns);
    }
    let (risk, outcomes) = (folder.table("risk"), folder.table("risk_outcomes"));
    for row in risk.each() {
        let (year, probability) = (row.text("year"), row.only("probability"));
        within(
            "catch",
            row.only("catch"),
            printed("risk_table").at("p_overfishing", probability).only(&format!("catch_{year}_mlb")),
            0.025,
        );
    }
    let summaries = [
        ("p_overfished", "p_overfished", 0.03, 0.0),
        ("harvest_rate_median", "H_median", 0.004, 0.0),
        ("biomass_mean", "B_mean_mlb", 0.0, 0.04),
    ];
    for (ours, theirs, absolute, relative) in summaries {
        for row in printed("projection_summary")
            .with("quantity", theirs)
            .each()
            .filter(|row| row.only("p_overfishing") > 0.0)
        {
            let own = outcomes
                .with("target_year", row.text("year"))
                .with("year", row.text("year"))
                .at("probability", row.only("p_overfishing"));
            agree("projection", &own, &row, &[(ours, "value", absolute, relative)]);
        }
    }
    let tests = folder.table("residual_tests").with("index", "early");
    assert!(
        tests.only("p_trend") > 0.05
            && tests.only("p_normal") < 0.05
            && tests.only("p_constant_variance") < 0.05
    );
}

fn check_2011_scenario(folder: &Folder, [posterior, series]: [Rows; 2], catch: &str, cpue: &str) {
    let printed = |table: &str| published("deep7-2011", table).with("catch", catch).with("cpue", cpue);
    let means = [
        ("k", "K_mlb", 0.04),
        ("r", "r", 0.03),
        ("shape", "M", 0.08),
        ("b_msy", "BMSY_mlb", 0.04),
        ("h_msy", "HMSY", 0.04),
        ("msy", "MSY_total_mlb", 0.04),
        ("msy_reported", "MSY_reported_mlb", 0.04),
    ];
    for (ours, theirs, tolerance) in means {
        let sd = format!("{}_sd", theirs.trim_end_matches("_mlb"));
        agree(
            &format!("{catch} {cpue} {ours}"),
            &posterior.with("name", ours),
            &printed("parameters"),
            &[("mean", theirs, 0.0, tolerance), ("sd", &sd, 0.0, 0.12)],
        );
    }
    for (name, column) in [
        ("b_status", ("median", "relB_2010", 0.03, 0.0)),
        ("h_status", ("median", "relH_2010", 0.04, 0.0)),
        ("rmse_natural.cpue", ("mean", "RMSE", 0.0, 0.02)),
    ] {
        agree(name, &posterior.with("name", name), &printed("parameters"), &[column]);
    }
    for year in ["S2", "S4"].contains(&catch).then(|| printed("time_series")).iter().flat_map(Rows::each) {
        let ratio = |theirs: &str| 0.05f64.max(0.04 * year.only(theirs));
        let columns = [
            ("biomass_mean", "B_mean_mlb", 0.0, 0.04),
            ("b_ratio_median", "relB_median", ratio("relB_median"), 0.0),
            ("h_ratio_median", "relH_median", ratio("relH_median"), 0.0),
            ("harvest_rate_mean", "H_mean", 0.01, 0.0),
            ("p_overfished", "p_overfished", 0.04, 0.0),
            ("p_overfishing", "p_overfishing", 0.04, 0.0),
        ];
        agree(year.text("year"), &series.with("year", year.text("year")), &year, &columns);
    }
    assert!(folder.read("results/report.html").contains("<svg"));
}

#[test]
fn deep7_2011() {
    let folder = assessed("deep7-2011", 2000.0, &["k", "r", "shape"]);
    check_2011_scenario(&folder, [folder.table("posterior"), folder.table("status")], "S2", "C1");
    for (name, mean, tolerance) in [
        ("p_msy", 0.55, 0.015),
        ("initial_depletion", 0.59, 0.015),
        ("q.cpue", 13.56, 0.678),
        ("process_variance", 0.0227, 0.001135),
        ("observation_variance.cpue", 0.0525, 0.002625),
    ] {
        within(name, folder.table("posterior").with("name", name).only("mean"), mean, tolerance);
    }
    within("DIC", number(&folder.json("results/sample.json")["dic"]), 607.6, 3.0);
    relatively("P* 0.25", folder.table("risk").catch(2012, 0.25), 277.0, 0.04);
    relatively("P* 0.5", folder.table("risk").catch(2012, 0.5), 383.0, 0.04);
}

#[test]
fn deep7_2011_scenarios_their_average_and_the_decision_tables() {
    let (folder, printed) = (Folder::example("deep7-2011"), |table: &str| published("deep7-2011", table));
    folder.try_run(&["assess", "scenarios.yaml", "--out", "results"]).exits(0);
    relatively("P* 0.25", folder.table("risk").catch(2012, 0.25), 237.0, 0.03);
    relatively("P* 0.5", folder.table("risk").catch(2012, 0.5), 331.0, 0.03);
    let (curves, catches) = (folder.table("risk_curves"), folder.table("risk_catches"));
    for scenario in printed("dic").each() {
        let (catch, cpue) = (scenario.text("catch"), scenario.text("cpue"));
        let name = format!("{catch} {cpue}");
        check_2011_scenario(
            &folder,
            ["scenarios_posterior", "scenarios_series"].map(|table| folder.table(table).with("run", &name)),
            catch,
            cpue,
        );
        agree(
            &name,
            &folder.table("scenarios").with("run", &name),
            &scenario,
            &[("dic", "dic_single_r", 3.0, 0.0)],
        );
        let own = curves.with("scenario", &name);
        for row in printed("model_average").each() {
            within(
                &name,
                own.risk_at(2012, row.only("tac_klb")),
                row.only(&format!("p_{catch}{cpue}")),
                0.05,
            );
        }
    }
    let outcomes = folder.table("scenarios_outcomes");
    let average = curves.with("scenario", "average");
    printed("model_average").each().for_each(|row| {
        within("average", average.risk_at(2012, row.only("tac_klb")), row.only("p_averaged"), 0.02)
    });
    for row in
        printed("risk_tables").each().filter(|row| (0.1..=0.9).contains(&row.only("p_overfishing_2012")))
    {
        let name = format!("{} {}", row.text("catch"), row.text("cpue"));
        relatively(
            &name,
            catches.with("scenario", &name).catch(2012, row.only("p_overfishing_2012")),
            row.only("tac_klb"),
            0.06,
        );
        let after = outcomes.with("scenario", &name).with("target_year", 2012).with("year", 2013);
        let after = after.at("probability", row.only("p_overfishing_2012"));
        let columns =
            [("p_overfishing", "p_overfishing_2013", 0.05, 0.0), ("b_ratio_mean", "relB_2013", 0.035, 0.0)];
        agree(&name, &after, &row, &columns);
        within(&name, 1.0 - after.only("p_overfished"), row.only("p_above_msst_2013"), 0.05);
    }
    for row in printed("decision_tables").each() {
        let [assumed, truth] = ["cpue_assumed", "cpue_true"].map(|column| format!("S2 {}", row.text(column)));
        let ours = folder
            .table("decisions")
            .at("probability", row.only("p_star"))
            .with("assumed", assumed)
            .with("true", truth);
        agree("2012", &ours.with("year", 2012), &row, &[("p_overfishing", "p_overfishing_2012", 0.035, 0.0)]);
        let columns = [
            ("p_overfishing", "p_overfishing_2013", 0.035, 0.0),
            ("p_overfished", "p_overfished_2013", 0.05, 0.0),
            ("b_ratio_median", "relB_2013", 0.035, 0.0),
        ];
        agree("2013", &ours.with("year", 2013), &row, &columns);
    }
}

#[test]
fn three_zones() {
    let (folder, printed) = (assessed("hawaii-zones-2008", 2000.0, &["k", "r"]), |table: &str| {
        published("hawaii-zones-2008", table)
    });
    let posterior = folder.table("posterior");
    let of_zones = [
        ("b_msy", [1588.0, 440.0, 1524.0], [0.015; 3]),
        ("msy", [456.0, 126.3, 437.8], [0.015; 3]),
        ("q", [0.1452, 0.5875, 0.2451], [0.03; 3]),
        ("process_variance", [0.0240, 0.0062, 0.0127], [0.04, 0.3, 0.08]),
        ("observation_variance", [0.00282, 0.0446, 0.00716], [0.08, 0.1, 0.15]),
        ("rmse", [0.0496, 0.215, 0.0774], [0.06; 3]),
    ];
    for (name, means, tolerances) in of_zones {
        for (k, zone) in ["MHI", "Mau", "Hoomalu"].map(|zone| format!("{name}.{zone}")).iter().enumerate() {
            relatively(zone, posterior.with("name", zone).only("mean"), means[k], tolerances[k]);
            assert!(posterior.with("name", zone).only("ess_bulk") > 500.0);
        }
    }
    for (name, mean, tolerance) in [
        ("r", 0.577, 0.01),
        ("k", 3176.0, 47.6),
        ("h_msy", 0.2885, 0.005),
        ("f_msy", 0.34, 0.01),
        ("b_status", 1.129, 0.015),
        ("h_status", 0.619, 0.015),
        ("b_status.MHI", 0.618, 0.01),
        ("h_status.MHI", 1.11, 0.02),
    ] {
        within(name, posterior.with("name", name).only("mean"), mean, tolerance);
    }
    let (status, zone) =
        (folder.table("status"), |row: &Rows| row.text("unit").replace("Archipelago", "all"));
    within(
        "P(overfishing)",
        status.with("zone", "MHI").with("year", 2007).only("p_overfishing"),
        0.872,
        0.03,
    );
    within("P(B >= BMSY)", status.with("zone", "all").with("year", 2007).only("p_above_b_msy"), 0.972, 0.015);
    for row in printed("status").each() {
        let columns = [
            ("biomass_mean", "B_mean_klb", 0.0, 0.025),
            ("b_ratio_mean", "relB_mean", 0.04, 0.0),
            ("h_ratio_mean", "relH_mean", 0.04, 0.0),
            ("harvest_rate_mean", "H_mean", 0.01, 0.0),
        ];
        agree(
            row.text("year"),
            &status.with("zone", zone(&row)).with("year", row.text("year")),
            &row,
            &columns,
        );
    }
    for row in printed("mhi_harvest_rate").each() {
        let ours = status.with("zone", "MHI").with("year", row.text("year"));
        agree(row.text("year"), &ours, &row, &[("harvest_rate_mean", "H_mean", 0.0, 0.02)]);
    }
    let policies = folder.table("risk_policies");
    for row in printed("projections").each() {
        let ours = policies
            .with("policy", row.text("policy"))
            .with("zone", zone(&row))
            .with("year", row.text("year"));
        let columns = [
            ("removal_median", "catch_median_klb", 0.0, 0.015),
            ("b_ratio_mean", "relB_mean", 0.02, 0.0),
            ("p_above_b_msy", "p_above_BMSY", 0.02, 0.0),
        ];
        agree(row.text("policy"), &ours, &row, &columns);
    }
    assert!(policies.with("policy", "hmsy").column("p_overfishing").iter().all(|&risk| risk == 1.0));
    within(
        "status quo",
        policies.with("policy", "status_quo").with("zone", "MHI").with("year", 2009).only("p_overfishing"),
        0.12,
        0.03,
    );
    within("25%", folder.table("risk").catch(2009, 0.25), 314.0, 4.0);
    within("50%", folder.table("risk").catch(2009, 0.5), 344.0, 4.0);
    let curves = folder.table("risk_curves");
    for (row, year) in printed("tac_risk").each().flat_map(|row| [(row.clone(), 2009), (row, 2010)]) {
        within(
            "risk",
            curves.risk_at(year, row.only("tac_klb")),
            row.only(&format!("p_overfishing_{year}")),
            0.035,
        );
    }
    assert!(folder.read("results/report.html").contains("The prior and the data conflict for k"));
}

#[test]
fn simulation_with_nothing_fitted() {
    let (folder, printed) =
        (Folder::example("deep7-risk-2008"), |table: &str| published("deep7-risk-2008", table));
    let close = |ours: f64, theirs: f64| within("catch", ours, theirs, 2.5f64.max(0.02 * theirs));
    let check_table = |name: &str| {
        for row in printed(name).each() {
            let risk = (row.only("risk_percent") / 100.0).clamp(0.005, 0.995);
            close(folder.table("risk").catch(2008, risk), row.only("tac_klb"));
            agree(
                "after",
                &folder.table("risk_outcomes").at("probability", risk),
                &row,
                &[("b_ratio_after_mean", "B2009_over_BMSY", 0.02, 0.0)],
            );
        }
    };
    folder.step("assess", &[]);
    check_table("risk_table_baseline");
    within("feasible", number(&folder.json("results/risk.json")["feasible"]), 0.510, 0.005);
    within("FMSY", folder.table("risk_catches").with("limit", "f_msy").catch(2008, 0.5), 65.6, 1.0);
    for row in printed("sensitivity").each().skip(1) {
        let ours = folder.table("sensitivity").with("run", row.text("scenario"));
        close(ours.only("catch_25"), row.only("tac_25_klb"));
        close(ours.only("catch_50"), row.only("tac_50_klb"));
    }
    within("elasticity", folder.table("sensitivity").with("run", "B2004_x1.5").only("elasticity"), 3.0, 0.1);
    folder.step("risk", &["initial_biomass.normal.cv=0.5"]);
    check_table("risk_table_cvB_0.5");
}
