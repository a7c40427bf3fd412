//! What a new user meets first: `init`, the schema, the help and the manual.

use crate::common::*;
use serde_json::Value as Json;

#[test]
fn init_never_overwrites() {
    let folder = Folder::empty();
    folder.write("landings.csv", "mine");
    folder
        .try_run(&["init", ".", "--example", "tilefish-2016"])
        .exits(2)
        .says("landings.csv: this file exists");
    assert!(folder.read("landings.csv") == "mine" && !folder.path("model.yaml").exists());
}

#[test]
fn init_writes_every_file_of_every_shipped_case() {
    for case in repository("inputs").read_dir().unwrap().flatten() {
        let folder = Folder::example(&case.file_name().to_string_lossy());
        for file in case.path().read_dir().unwrap().flatten().filter(|file| file.path().is_file()) {
            assert!(
                folder
                    .read(&file.file_name().to_string_lossy())
                    .ends_with(&std::fs::read_to_string(file.path()).unwrap())
            );
        }
        folder.step("check", &[]);
    }
}

#[test]
fn the_starting_model_runs_as_written_and_quiet_is_quiet() {
    let folder = Folder::simulated();
    let ran = folder.step("assess --trials 20 --quiet", &[]);
    assert!(
        ran.err.lines().all(|line| line.starts_with("warning: ")) && ran.out.contains("P(SSB >= MSST)"),
        "{}",
        ran.err
    );
    assert!(folder.read("results/report.html").matches("<svg").count() > 20);
}

#[test]
fn the_manual_has_every_key_and_every_command() {
    let pages = repository("docs")
        .read_dir()
        .unwrap()
        .flatten()
        .map(|page| page.path())
        .filter(|page| page.extension().is_some_and(|kind| kind == "md"));
    let manual: String = pages.map(|page| std::fs::read_to_string(page).unwrap()).collect();
    let folder = Folder::empty();
    let schema: Json = serde_json::from_str(&folder.try_run(&["schema"]).exits(0).out).unwrap();
    let sections = schema["definitions"]
        .as_object()
        .unwrap()
        .values()
        .filter_map(|section| section["properties"].as_object());
    let missing: Vec<_> =
        sections.flat_map(|keys| keys.keys()).filter(|key| !manual.contains(&format!("`{key}`"))).collect();
    assert!(missing.is_empty(), "the manual lacks the keys {missing:?}");
    let help = folder.try_run(&["--help"]).exits(0).out;
    let commands =
        help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    for command in commands
        .filter(|line| !line.starts_with("   "))
        .filter_map(|line| line.split_whitespace().next())
        .filter(|&name| name != "help")
    {
        assert!(manual.contains(&format!("`{command}")), "the manual lacks {command}");
        assert!(folder.try_run(&[command, "--help"]).out.contains("Example"));
    }
    assert!(folder.try_run(&["completions", "bash"]).exits(0).out.contains("--shard"));
}

/// Runs the `sh` blocks of a page of the manual, as one script.
#[cfg(unix)]
pub fn follow(page: &str) -> Folder {
    let (folder, text) = (Folder::empty(), std::fs::read_to_string(repository(page)).unwrap());
    let script: String =
        text.split("```sh\n").skip(1).map(|block| block.split("```").next().unwrap()).collect();
    let path = format!(
        "{}:{}",
        std::path::Path::new(PROGRAM).parent().unwrap().display(),
        std::env::var("PATH").unwrap()
    );
    Ran::of(folder.command("bash").args(["-euc", &script]).env("PATH", path)).exits(0);
    folder
}

#[cfg(unix)]
#[test]
fn the_tutorials_commands_run() {
    assert!(follow("docs/tutorial.md").read("my-stock/results/report.html").contains("Catch advice"));
}
