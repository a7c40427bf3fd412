//! `compare`: runs side by side, what differs between them, and their advice as an ensemble.

use crate::common::*;
use crate::explained_advice::saved_tables;
use otolith::Comparison;

fn compare(folder: &Folder, arguments: &str) -> Ran {
    folder.try_run(&["compare", "--out", "out"].into_iter().chain(arguments.split(' ')).collect::<Vec<_>>())
}

fn table(folder: &Folder, name: &str) -> Rows {
    Rows::read(&folder.path(&format!("{name}.csv")))
}

/// A fit and its advice, from few trials.
fn advise(folder: &Folder, out: &str, changes: &[&str]) {
    let changes = [&["abc={until: 2027, p_star: [0.3, 0.5], replicates: 1000}"], changes].concat();
    folder.step(&format!("mcb --trials 30 --out {out}"), &changes);
    folder.step(&format!("abc --out {out}"), &changes);
}

fn limits(folder: &Folder, run: &str, column: &str) -> Vec<f64> {
    table(folder, "out/compare_advice").with("run", run).column(column)
}

#[test]
fn a_chain_of_runs_shows_each_change_and_every_quantity() {
    let folder = Folder::simulated();
    folder.step("fit --out first", &[]);
    folder.step("fit --out second", &["curves.m_scale=1.2"]);
    // Of these edits only the one value counts: the rest is order, spelling and a comment.
    let text = folder.read("landings.csv");
    let mut lines = Vec::from_iter(text.lines().filter(|line| !line.starts_with('#')).map(String::from));
    let cells = Vec::from_iter(lines[3].split(',').map(String::from));
    lines[3] = lines[3].replace(&format!("{},{}", cells[1], cells[2]), &format!("{},123.50", cells[1]));
    lines[1..].reverse();
    folder.write("landings.csv", format!("# revised\r\n{}", lines.join("\r\n").replace(',', ";")));
    folder.step("fit --out third", &["curves.m_scale=1.20"]);
    std::fs::remove_file(folder.path("model.yaml")).unwrap();

    let ran = compare(&folder, "first second third").exits(0).warns_of_nothing();
    assert!(ran.out.contains("From first to second: 1 change in the model file."), "{}", ran.out);
    let differences = table(&folder, "out/compare_differences");
    assert_eq!(
        differences.texts("place"),
        ["curves.m_scale".into(), format!("fleet {}, year {}: landings", cells[0], cells[1])]
    );
    assert_eq!(differences.column("before"), [1.0, cells[2].parse().unwrap()]);
    assert_eq!(differences.column("after"), [1.2, 123.5]);
    for run in ["first", "second", "third"] {
        let (fit, values) =
            (folder.json(&format!("{run}/fit.json")), table(&folder, "out/compare").with("run", run));
        for name in fit["quantities"].as_object().unwrap().keys() {
            assert_eq!(values.with("name", name).only("value"), quantity(&fit, name));
        }
        for (term, value) in fit["likelihood"].as_object().unwrap() {
            assert_eq!(values.with("name", format!("likelihood.{term}")).only("value"), number(value));
        }
        let ssb = table(&folder, "out/compare_series").with("run", run).with("name", "ssb");
        assert_eq!(ssb.column("value"), table(&folder, &format!("{run}/status")).column("ssb"));
        assert!(ssb.column("low").iter().zip(ssb.column("high")).all(|(&low, high)| low < high));
    }
    let results = Comparison::new(["first", "second", "third"].map(|run| folder.path(run))).run().unwrap();
    assert_eq!(results.table("compare").unwrap().to_csv(), folder.read("out/compare.csv"));
    assert_eq!(results.file("compare.html").unwrap(), folder.read("out/compare.html").as_bytes());
}

#[test]
fn an_ensemble_averages_risks_and_not_catches() {
    let folder = Folder::simulated();
    for (out, m) in [("low", 0.8), ("high", 1.3)] {
        advise(
            &folder,
            out,
            &["abc.method={lognormal: {sigma: 0.3}}", "mcb.draw=null", &format!("curves.m_scale={m}")],
        );
    }
    compare(&folder, "low high --weights 1,3").exits(0);
    let (low, high, together) =
        (limits(&folder, "low", "ofl"), limits(&folder, "high", "ofl"), limits(&folder, "ensemble", "catch"));
    assert_eq!(together.len(), low.len());
    for (k, p_star) in limits(&folder, "ensemble", "p_star").into_iter().enumerate() {
        let risk = |ofl: f64| otolith::Real::normal_cdf((together[k] / ofl).ln() / 0.3);
        within("the weighted risk", 0.25 * risk(low[k]) + 0.75 * risk(high[k]), p_star, 0.004);
    }
    assert_eq!(table(&folder, "out/compare").with("name", "weight").column("value"), [0.25, 0.75]);

    // A run alone, or with itself, is its own ensemble.
    advise(&folder, "ratio", &[]);
    for arguments in ["ratio low --weights 2,0", "ratio ratio --weights 1,2"] {
        compare(&folder, arguments).exits(0);
        for column in ["catch", "ofl", "mc_se"] {
            all_within(
                column,
                &limits(&folder, "ensemble", column),
                &limits(&folder, "ratio", column),
                |own| 1e-6 * own,
            );
        }
    }
    // The curve of one P* gives what a run at another P* does in its first year.
    let curve = table(&folder, "ratio/abc_curves").with("p_star", 0.5).with("probability", 0.3).column("abc");
    relatively("the curve", curve[0], table(&folder, "ratio/abc").column("abc")[0], 1e-9);
}

#[test]
fn weights_that_give_no_advice_are_refused_and_nothing_is_written() {
    let folder = Folder::simulated();
    advise(&folder, "tonnes", &[]);
    advise(&folder, "pounds", &["units.landings=klb"]);
    folder.step("fit --out fit", &[]);
    for (arguments, cause) in [
        ("tonnes pounds --weights 1,1", "different units"),
        ("tonnes fit --weights 1,1", "the run fit has no catch advice"),
        ("tonnes fit --weights 1", "one for each of the 2 folders"),
        ("tonnes fit --weights -1,2", "0 or more"),
        ("tonnes fit --weights NaN,2", "0 or more"),
        ("tonnes fit --weights 0,0", "above 0"),
        ("tonnes fit --names a,a", "repeated"),
        ("tonnes absent", "absent: there is no such folder"),
        ("tonnes .", "it holds no results"),
    ] {
        compare(&folder, arguments).exits(2).says(cause);
        assert!(!folder.path("out").exists());
    }
    compare(&folder, "tonnes pounds --names =1+1,<b>")
        .exits(0)
        .says("their unit of catch: t in =1+1; klb in <b>");
    let page = folder.read("out/compare.html");
    assert!(!page.contains("; klb in <b>") && saved_tables(&page)[0].contains("\"'=1+1\""));
    assert_eq!(saved_tables(&page)[0].lines().filter(|line| line.starts_with("msy,")).count(), 2);
}

#[test]
fn stale_and_damaged_results_are_left_out_or_refused() {
    let folder = Folder::simulated();
    advise(&folder, "whole", &[]);
    for name in ["refitted", "redrawn", "edited", "torn", "broken"] {
        copy(&folder.path("whole"), &folder.path(name));
    }
    folder.step("fit --out refitted", &["curves.m_scale=1.2"]);
    folder.step("mcb --trials 30 --out redrawn", &["mcb.resample=[indices]"]);
    folder.write("edited/abc.csv", "p_star,year,abc\n0.5,2025,1\n");
    folder.write("torn/abc.json", "{");
    compare(&folder, "whole refitted redrawn edited torn")
        .exits(0)
        .says("refitted: The results of `mcb` are left out, since they are stale")
        .says("redrawn: The results of `abc` are left out, since they are stale")
        .says("edited: The results of `abc` are left out, since abc.csv was changed")
        .says("torn: The results of `abc` are left out, since abc.json is damaged");
    assert!(table(&folder, "out/compare_advice").texts("run").iter().all(|run| *run == "whole"));
    table(&folder, "out/compare_differences").with("run", "redrawn").with("place", "mcb.resample");
    folder.write("broken/status.csv", "year\n");
    compare(&folder, "whole broken").exits(2).says("status.csv: it was changed");
    folder.try_step("fit --out unfinished", &["fit.max_gradients=2"]).exits(3);
    compare(&folder, "whole unfinished").exits(0).says("THE RUN unfinished DID NOT CONVERGE");
}

#[test]
fn folders_of_the_released_format_are_compared_and_say_what_they_lack() {
    for (kind, own, column) in [("catch-at-age", "abc", "abc"), ("production", "risk", "catch")] {
        let folder = Folder::empty().with(&format!("format-1/{kind}"));
        folder.step("assess --out now", &[]);
        let ran = compare(&folder, "results now --weights 1,0").exits(0).says("other numerics");
        assert!(ran.out.contains("cannot be told: no copy of them was kept with results"), "{}", ran.out);
        assert_eq!(ran.err.contains("advice is approximate"), kind == "catch-at-age");
        all_within(kind, &limits(&folder, "ensemble", "catch"), &folder.table(own).column(column), |own| {
            1e-6 * own
        });
        compare(&folder, "results now --weights 1,1").exits(0);
        let [old, new, both] = ["results", "now", "ensemble"].map(|run| limits(&folder, run, "catch")[0]);
        assert!((old.min(new) * 0.999999..=old.max(new) * 1.000001).contains(&both));
    }
}

#[test]
fn every_kind_is_compared_and_a_logbook_is_not_copied() {
    let (logbook, simulation, stock) =
        (Folder::template("cpue"), Folder::template("simulation"), Folder::simulated());
    logbook.step("cpue --out before", &[]);
    logbook.rewrite("logbook.csv", |cells| {
        cells.iter_mut().filter(|cell| *cell == "F01").for_each(|cell| *cell = "F02".into())
    });
    logbook.step("cpue --out after", &[]);
    assert!(!logbook.read("after/cpue.inputs").contains("F02"));
    compare(&logbook, "before after").exits(0);
    assert_eq!(
        table(&logbook, "out/compare_differences").texts("place"),
        ["column fisher, whose cells are not kept"]
    );

    simulation.step("risk", &["trajectories=5000"]);
    stock.step("fit", &[]);
    let production = repository("tests/data/format-1/production/results");
    let folders = [logbook.path("after"), simulation.path("results"), stock.path("results"), production];
    let results = Comparison::new(folders).names(["a", "b", "c", "d"]).run().unwrap();
    let values = results.table("compare").unwrap().to_csv();
    for start in ["a,aic.presence,", "b,feasible,", "c,f_msy,", "d,b_status,", "d,p_overfished,"] {
        assert!(values.lines().any(|line| line.starts_with(start)), "{start}");
    }
    assert!(results.warnings().iter().any(|warning| warning.contains("their kind of model")));
}

#[cfg(unix)]
#[test]
fn the_manuals_commands_run() {
    assert!(
        crate::starting_out::follow("docs/compare.md").read("bridge/compare.html").contains("spawning_time")
    );
}

#[test]
fn reported_msy_keeps_the_unit_of_biomass() {
    let folder = Folder::template("production");
    folder.step("fit", &["maximum_likelihood=true", "units.catch=kg"]);
    folder.try_run(&["compare", "results", "--out", "compared"]).exits(0);
    let values = Rows::read(&folder.path("compared/compare.csv"));
    let [whole, reported] = ["msy", "msy_reported"].map(|name| values.with("name", name));
    assert_eq!((reported.only("value"), reported.texts("unit")), (whole.only("value"), vec!["t"]));
}
