//! The reports' sensitivity tables and retrospectives: `cargo test --release -- --ignored long_`.

use crate::bottomfish::published;
use crate::common::*;

#[test]
#[ignore = "takes several minutes, and needs R"]
fn long_sensitivity_tables() {
    let run = |case: &str| {
        let folder = Folder::example(case);
        // A few runs have funnels in which chains may fail to mix; their rows say so.
        assert!(matches!(
            folder.try_run(&["assess", "diagnostics.yaml", "--out", "results"]).status,
            Some(0 | 3)
        ));
        for run in folder.table("sensitivity").each() {
            println!("{case} {}: least ESS {:.0}", run.text("run"), run.only("min_ess_bulk"));
        }
        folder
    };
    let (folder, mut misses) = (run("deep7-2018"), Vec::new());
    let mut compare = |what: String, ours: f64, theirs: f64, tolerance: f64| {
        misses.extend(
            ((ours - theirs).abs() > tolerance)
                .then(|| format!("{what}: {ours} is not within {tolerance} of {theirs}")),
        )
    };
    for (name, rho) in [("biomass", 0.336), ("harvest_rate", 0.203)] {
        compare(
            format!("rho of {name}"),
            number(&folder.json("results/retro.json")["rho"][name]["sum_against_base"]),
            rho,
            0.15,
        );
    }
    let (means, runs) = (folder.table("sensitivity_posterior"), folder.table("sensitivity"));
    for row in published("deep7-2018", "sensitivity_percent_change")
        .each()
        .filter(|row| !["catch_I", "catch_II", "catch_III"].contains(&row.text("scenario")))
    {
        let (run, mean) = (row.text("scenario"), |run: &str, name: &str| {
            means.with("run", run).with("name", name).only("mean")
        });
        let columns = [
            ("R", "r", 8.0),
            ("K", "k", 8.0),
            ("P1", "initial_depletion", 8.0),
            ("BMSY", "b_msy", 8.0),
            ("M", "shape", 12.0),
            ("MSY", "msy", 12.0),
            ("HMSY", "h_msy", 12.0),
            ("B2015", "biomass", 12.0),
            ("H2015", "harvest_rate", 12.0),
        ];
        for (theirs, ours, points) in columns {
            compare(
                format!("{run} {ours}"),
                100.0 * (mean(run, ours) / mean("base", ours) - 1.0),
                row.only(theirs),
                points * (1.0 + row.only(theirs) / 100.0).max(1.0),
            );
        }
        // These are ratios of posterior means.
        for (theirs, [over, under]) in
            [("H2015_over_HMSY", ["harvest_rate", "h_msy"]), ("B2015_over_BMSY", ["biomass", "b_msy"])]
        {
            let ratio = |run: &str| mean(run, over) / mean(run, under);
            let points = 12.0 * (1.0 + row.only(theirs) / 100.0).max(1.0);
            compare(
                format!("{run} {theirs}"),
                100.0 * (ratio(run) / ratio("base") - 1.0),
                row.only(theirs),
                points,
            );
        }
        for (name, base) in [("p_overfishing", 0.17), ("p_overfished", 0.16)] {
            compare(
                format!("{run} {name}"),
                runs.with("run", run).only(name),
                base * (1.0 + row.only(&format!("{name}_2015")) / 100.0),
                0.08,
            );
        }
    }
    let first_state = means.with("run", "P1_mean_0.5").with("name", "initial_depletion").only("mean");
    compare("P1".into(), first_state, 0.53, 0.015);
    let without_three = "e <- subset(read.csv('results/index_fits.csv'), index == 'early')$standardized; \
                         cat(shapiro.test(e[rank(-abs(e)) > 3])$p.value)";
    let p = Ran::of(folder.command("Rscript").args(["-e", without_three])).exits(0).out;
    compare("Shapiro-Wilk".into(), p.parse().unwrap(), 0.38, 0.1);

    let folder = run("deep7-2011");
    let runs = folder.table("sensitivity");
    for row in published("deep7-2011", "sensitivity").each().skip(1) {
        let run = row.text("run");
        // The printed 291 disagrees with the rest of its row, and with an independent fit.
        let at_25 = if run == "K_mean_36" { 261.0 } else { row.only("tac_p25_klb") };
        for (column, theirs) in [("catch_25", at_25), ("catch_50", row.only("tac_p50_klb"))] {
            compare(format!("{run} {column}"), runs.with("run", run).only(column), theirs, 0.06 * theirs);
        }
    }
    // The years before the advice, as a policy that starts at once.
    let (interim, listed) = (Folder::example("deep7-2011"), folder.read("diagnostics.yaml"));
    for row in published("deep7-2011", "sensitivity").each() {
        let run = row.text("run");
        let changes =
            listed.lines().find_map(|line| line.trim().strip_prefix(run)?.strip_prefix(": ")).unwrap_or("{}");
        let catch =
            run.strip_prefix("caught2011_").map_or(254.0, |times| 254.0 * times.parse::<f64>().unwrap());
        let policy = format!("risk.policies.known.catch={catch}");
        interim.step("risk", &[&format!("set={changes}"), "risk.interim=null", &policy]);
        let columns = [
            ("b_ratio_median", 2012, "relB_2012_median"),
            ("h_ratio_median", 2011, "relH_2011_median"),
            ("p_overfished", 2012, "p_overfished_2012"),
            ("p_overfishing", 2011, "p_overfishing_2011"),
        ];
        for (ours, year, theirs) in columns {
            let own = interim.table("risk_policies").with("year", year).only(ours);
            compare(format!("{run} {theirs}"), own, row.only(theirs), 0.06);
        }
    }
    for row in published("deep7-2011", "prior_sweep_ends").each() {
        // An independent, well-mixed fit gave 11.76 where 12.55 is printed.
        let theirs =
            if row.text("run") == "tau2_mode_0.000833" { 11.76 } else { row.only("B_2010_mean_mlb") };
        compare(
            format!("{} biomass", row.text("run")),
            runs.with("run", row.text("run")).only("biomass"),
            theirs,
            0.05 * theirs,
        );
    }
    for name in ["biomass", "harvest_rate"] {
        compare(
            format!("2011 rho of {name}"),
            number(&folder.json("results/retro.json")["rho"][name]["mohn"]),
            0.0,
            0.05,
        );
    }
    assert!(misses.is_empty(), "{misses:#?}");
}
