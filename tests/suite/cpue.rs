//! CPUE standardization, on the simulated logbook.

mod coverage;
mod curves;
mod cvs;
mod grid;
mod invariance;
mod pacific_cod;
mod survey;

use crate::common::*;
use crate::outside_tools::script;

fn logbook() -> Folder {
    Folder::template("cpue")
}

/// Changes a cell of every event whose other cell is this text.
fn rewrite(folder: &Folder, (column, text): (usize, &str), changed: usize, new: &str) {
    let change = |line: &str| {
        let mut cells: Vec<&str> = line.split(',').collect();
        if cells[column] == text {
            cells[changed] = new;
        }
        cells.join(",") + "\n"
    };
    folder.write("logbook.csv", folder.read("logbook.csv").lines().map(change).collect::<String>());
}

/// The yearly change in the logarithm of a column, by least squares.
fn slope(index: &Rows, column: &str) -> f64 {
    index.column(column).iter().zip(-7..).map(|(value, year)| value.ln() * f64::from(year)).sum::<f64>()
        / 280.0
}

/// The stock falls by 5% a year, and presence with it, while effort moves to the best area.
#[test]
fn the_index_finds_the_decline_that_the_nominal_rate_hides() {
    let folder = logbook();
    folder.step("cpue", &[]);
    let (index, models) = (folder.table("index"), folder.table("models").with("part", "positive"));
    within("decline", slope(&index, "index"), -0.06, 0.012);
    assert!(slope(&index, "nominal") > slope(&index, "index") + 0.01);
    assert_eq!(models.texts("terms"), ["year + area + (1 | fisher) + log(depth) + quarter"]);
    let residuals = folder.table("residuals").with("part", "positive").column("residual");
    within("spread", residuals.iter().map(|x| x * x).sum::<f64>() / residuals.len() as f64, 1.0, 0.1);
    assert!(folder.read("results/report.html").matches("<svg").count() == 6);
    folder.step("cpue", &["index=observed_events"]);
    within("observed", slope(&folder.table("index"), "index"), slope(&index, "nominal"), 0.01);
}

#[test]
fn with_the_year_alone_the_index_is_the_mean_rate() {
    let folder = logbook();
    for changes in [
        ["model=delta_gamma", "catch=pounds"],
        ["model=negative_binomial", "catch=fish"],
        ["model=quasi_poisson", "catch=fish"],
    ] {
        folder.step(
            "cpue",
            &[&changes[..], &["formula=year", "select=null", "effort=null", "method=ml"]].concat(),
        );
        all_within(
            changes[0],
            &folder.table("index").column("index"),
            &folder.table("index").column("nominal"),
            |rate| 1e-5 * rate,
        );
    }
}

#[test]
fn an_assessment_reads_the_index_as_it_is() {
    let (folder, stock) = (logbook(), Folder::simulated());
    folder.step("cpue", &["select=null"]);
    stock.write("index.csv", folder.read("results/index.csv"));
    stock.step("check", &["indices.survey.index.file=index.csv"]);
}

#[test]
fn directed_events_by_share_and_by_association() {
    let folder = logbook();
    for (change, step) in [
        ("directed={share_of: all_pounds}", "a share of at least 0."),
        ("directed.stephens_maccall=[jacks, tuna]", "tuna -"),
    ] {
        assert!(
            folder
                .step("check", &[change, "model=quasi_poisson", "select=null", "formula=year"])
                .out
                .contains(step)
        );
    }
    let kept = folder
        .read("logbook.csv")
        .lines()
        .map(|line| line.split(',').collect::<Vec<_>>())
        .filter(|cells| {
            let [own, all] = [8, 9].map(|k| cells[k].parse().unwrap_or(0.0));
            cells[4] == "handline" && own > 0.0 && own / all >= 0.5
        })
        .count();
    folder.step(
        "cpue",
        &[
            "directed={share_of: all_pounds, at_least: 0.5}",
            "model=lognormal",
            "select=null",
            "index=year_effects",
        ],
    );
    assert_eq!(folder.table("models").only("events"), kept as f64);
    // The back-transformation of the reports.
    let coefficient = |name: &str, column: &str| folder.table("coefficients").with("name", name).only(column);
    let spread = folder.table("variances").with("name", "residual_sd").only("estimate").powi(2)
        - coefficient("year2015", "se").powi(2);
    let expected =
        (coefficient("(Intercept)", "estimate") + coefficient("year2015", "estimate") + 0.5 * spread).exp();
    relatively("index", folder.table("index").with("year", 2015).only("index"), expected, 1e-12);
}

#[test]
fn messages_name_the_term_the_level_or_the_line() {
    let folder = logbook();
    let says = |change: &str, status: i32, text: &str| {
        drop(folder.try_step("cpue", &["select=null", change]).exits(status).says(text))
    };
    says("formula=year + aera", 2, "did you mean `area`?");
    says("formula=year + gear", 2, "`gear` has only one level, `handline`");
    says("formula=year + (depth | fisher)", 2, "only random intercepts");
    says("formula=year + log(jacks)", 2, "logbook.csv:");
    says("presence=year + I(pounds > 0)", 2, "complete separation");
    says("formula=year + depth + I(2 * depth)", 0, "aliased: I(2*depth)");
    for (old, slip) in [(",handline,", ",Handline,"), (",west,", ",west.,")] {
        folder.edit("logbook.csv", old, slip);
        says("formula=year + area", 2, "only in case or a final stop");
        folder.edit("logbook.csv", slip, old);
    }
    rewrite(&folder, (2, "west"), 8, "7");
    says("formula=year + area", 0, "separation at area west");
    rewrite(&folder, (0, "2013"), 8, "0");
    says("formula=year", 0, "The year 2013 has no positive catch");
    assert!(folder.table("index").with("year", 2013).only("index").is_nan());
}

#[test]
#[ignore = "needs R, with lme4 and TMB"]
fn glm_lmer_and_tmb_agree() {
    script(
        &logbook(),
        "Rscript",
        "compare_regressions.R",
        &[PROGRAM, repository("tests/scripts/mixed.cpp").to_str().unwrap()],
    );
}

#[test]
#[ignore = "needs R, with mgcv"]
fn mgcv_agrees() {
    let folder = survey::Fishery { has_patterns: true, ..Default::default() }.folder();
    script(&folder, "Rscript", "compare_smooths.R", &[PROGRAM]);
}

#[test]
#[ignore = "needs Chromium"]
fn the_reports_of_the_other_kinds_open_cleanly() {
    for template in ["cpue", "production", "simulation"] {
        let folder = Folder::template(template);
        folder.step("assess", &["title=<b>&</b>"]);
        assert_eq!(crate::outside_tools::browse(&folder)["title"], "<b>&</b>");
    }
}
