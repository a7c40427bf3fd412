//! The results in other people's tools: R, a browser, a schema validator and Slurm.

use crate::batch::{SMALL, in_one_go, results};
use crate::common::*;

const TITLE: &str = "<b>&\" \\ é </svg><script>alert(1)</script>";

/// The starting model under awkward names, with every step run.
fn awkward() -> Folder {
    let folder = Folder::simulated();
    folder.edit("model.yaml", "A simulated stock", &format!("'{TITLE}'"));
    folder.edit("model.yaml", "    commercial:", "    '=1+1':");
    folder.edit(
        "model.yaml",
        "landings.csv, unit: t}\n      ages: {",
        "landings.csv, fleet: commercial, unit: t <i>}\n      ages: {fleet: commercial, ",
    );
    folder.edit("model.yaml", "Low M", "'<b>&\"'");
    folder.step(
        "assess --trials 20",
        &["profile={}", "jitter.runs=2", "reweight={}", "selftest.runs=3", SMALL[0]],
    );
    folder
}

pub fn script(folder: &Folder, interpreter: &str, name: &str, arguments: &[&str]) -> Ran {
    let script = repository("tests/scripts").join(name);
    Ran::of(folder.command(interpreter).arg(script).args(arguments).env("LC_ALL", "C.UTF-8")).exits(0)
}

#[test]
#[ignore = "needs R, with jsonlite"]
fn r_reads_every_file() {
    script(&awkward(), "Rscript", "read_results.R", &["results", TITLE, "=1+1"]);
    let tilefish = Folder::tilefish();
    tilefish.step("fit", &[]);
    script(&tilefish, "Rscript", "read_results.R", &["results", "Golden tilefish, 2016 update", "handline"]);
}

/// Opens the report in Chromium, which must log no error and ask for nothing but the page.
pub fn browse(folder: &Folder) -> serde_json::Value {
    let page: serde_json::Value =
        serde_json::from_str(&script(folder, "python3", "browse.py", &["results/report.html"]).out).unwrap();
    assert_eq!(
        (&page["errors"], &page["requests"]),
        (&serde_json::json!([]), &serde_json::json!(1)),
        "{page}"
    );
    assert_eq!(page["scripts"], 0);
    page
}

#[test]
#[ignore = "needs Chromium"]
fn the_report_opens_cleanly_in_a_browser_and_text_stays_text() {
    let page = browse(&awkward());
    assert_eq!(page["title"], TITLE);
    let labels = page["labels"].as_array().unwrap();
    assert!(["=1+1", "<b>&\"", "Catch (t <i>)"].iter().all(|label| labels.contains(&(*label).into())));

    let tilefish = Folder::tilefish();
    tilefish.step("assess --trials 40", &SMALL);
    let figures = browse(&tilefish)["figures"].as_u64().unwrap();
    assert!(figures > 20 && figures == tilefish.path("results/figures").read_dir().unwrap().count() as u64);
    assert!(tilefish.read("results/report.html").len() < 5_000_000);
}

#[test]
#[ignore = "needs Python's jsonschema and yaml"]
fn every_shipped_model_fits_the_schema() {
    let root = repository("");
    script(
        &Folder::simulated(),
        "/usr/bin/python3",
        "validate_models.py",
        &["otolith.schema.json", root.to_str().unwrap()],
    );
}

/// OTOLITH_SLURM names a program that runs a command beside a Slurm of its own.
#[test]
#[ignore = "needs Slurm"]
fn an_array_with_a_killed_task_gives_the_bytes_of_a_local_run() {
    let (folder, wrapper) =
        (Folder::simulated(), std::env::var("OTOLITH_SLURM").expect("OTOLITH_SLURM must be set"));
    let (expected, out) = (in_one_go(&folder, 800), "on the \"cluster\" it's");
    let steps = repository("tests/scripts/slurm_array.sh");
    Ran::of(folder.command(wrapper).arg("bash").arg(steps).args([PROGRAM, out, SMALL[0]])).exits(0);
    assert!(folder.read(&format!("{out}/slurm/merge.log")).contains("in the shards 1 of 4"));
    assert!(folder.read(&format!("{out}/slurm/shard-1.log")).contains("saved trials"));
    assert_eq!(results(&folder, out), expected);
}

#[test]
#[ignore = "needs R, with posterior"]
fn r_agrees_on_the_statistics_of_draws_and_residuals() {
    let folder = Folder::example("hawaii-zones-2008");
    folder.try_step("sample", &["sample={chains: 3, draws: 701}"]);
    script(&folder, "Rscript", "check_draws.R", &[]);
}
