//! A scratch folder with a model in it, and ways to run the command there and read what it wrote.

use serde_json::Value as Json;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::Command;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_otolith");

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The folder of the cases that may not be copied into the repository.
pub fn outside_cases() -> PathBuf {
    std::env::var_os("OTOLITH_CASES")
        .expect("OTOLITH_CASES must name the folder of the reference cases")
        .into()
}

pub struct Ran {
    pub status: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Ran {
    pub fn of(command: &mut Command) -> Ran {
        let output = command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Ran { status: output.status.code(), out: text(&output.stdout), err: text(&output.stderr) }
    }

    #[track_caller]
    pub fn exits(self, status: i32) -> Ran {
        assert_eq!(self.status, Some(status), "\n{}\n{}", self.out, self.err);
        self
    }

    /// Standard error must hold this text.
    #[track_caller]
    pub fn says(self, text: &str) -> Ran {
        assert!(self.err.contains(text), "no {text:?} in:\n{}", self.err);
        self
    }

    #[track_caller]
    pub fn warns_of_nothing(self) -> Ran {
        assert!(!self.err.contains("warning"), "{}", self.err);
        self
    }
}

pub fn copy(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for entry in from.read_dir().unwrap().map(Result::unwrap) {
        match entry.path().is_dir() {
            true => copy(&entry.path(), &to.join(entry.file_name())),
            false => drop(std::fs::copy(entry.path(), to.join(entry.file_name())).unwrap()),
        }
    }
}

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn empty() -> Folder {
        Folder(tempfile::tempdir().unwrap())
    }

    pub fn example(name: &str) -> Folder {
        let folder = Folder::empty();
        folder.try_run(&["init", ".", "--example", name]).exits(0);
        folder
    }

    pub fn tilefish() -> Folder {
        Folder::example("tilefish-2016")
    }

    pub fn template(name: &str) -> Folder {
        let folder = Folder::empty();
        folder.try_run(&["init", ".", "--template", name]).exits(0);
        folder
    }

    /// The starting model: a small simulated stock with discards.
    pub fn simulated() -> Folder {
        Folder::template("catch-at-age")
    }

    /// Two shards, merged, are the same bytes as the trials that `results` holds.
    pub fn assert_shards_give_its_trials(&self, changes: &[&str]) {
        for shard in ["1/2", "2/2"] {
            self.step(&format!("mcb --out parts --shard {shard}"), changes);
        }
        self.try_run(&["merge", "parts"]).exits(0);
        assert!(self.read("parts/trials.csv") == self.read("results/trials.csv"));
    }

    /// Adds the files of a folder under `tests/data`.
    pub fn with(self, data: &str) -> Folder {
        copy(&repository(&format!("tests/data/{data}")), &self.path(""));
        self
    }

    /// A model of `tests/data/faults`.
    pub fn fault(name: &str) -> Folder {
        Folder::empty().with(&format!("faults/{name}"))
    }

    /// Rewrites the rows of a CSV file without quotes. A row that is left with no cells is removed.
    pub fn rewrite(&self, name: &str, change: impl Fn(&mut Vec<String>)) {
        let (text, mut rewritten) = (self.read(name), String::new());
        for (k, line) in text.lines().filter(|line| !line.starts_with('#')).enumerate() {
            let mut cells: Vec<String> = line.split(',').map(String::from).collect();
            if k > 0 {
                change(&mut cells);
            }
            rewritten.extend((!cells.is_empty()).then(|| cells.join(",") + "\n"));
        }
        self.write(name, rewritten);
    }

    /// Multiplies the values of a long table of series, in the rows of these fleets and years.
    pub fn scale(&self, name: &str, fleets: &[&str], years: std::ops::RangeInclusive<i32>, factor: f64) {
        self.rewrite(name, |cells| {
            if fleets.contains(&&*cells[0]) && years.contains(&cells[1].parse().unwrap()) {
                cells[2] = (cells[2].parse::<f64>().unwrap() * factor).to_string();
            }
        });
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn command(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path());
        command
    }

    pub fn try_run(&self, arguments: &[&str]) -> Ran {
        Ran::of(self.command(PROGRAM).args(arguments))
    }

    /// A step and its options, split at spaces, on `model.yaml` with these changes.
    pub fn try_step(&self, step: &str, changes: &[&str]) -> Ran {
        let changes = changes.iter().flat_map(|&change| ["--set", change]);
        self.try_run(&step.split(' ').chain(["model.yaml"]).chain(changes).collect::<Vec<_>>())
    }

    #[track_caller]
    pub fn step(&self, step: &str, changes: &[&str]) -> Ran {
        self.try_step(step, changes).exits(0)
    }

    /// The `fit.json` of a fit with these changes.
    #[track_caller]
    pub fn fit(&self, changes: &[&str]) -> Json {
        self.step("fit", changes);
        self.json("results/fit.json")
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    /// Replaces the first `old` in a file, and gives its line.
    #[track_caller]
    pub fn edit(&self, name: &str, old: &str, new: &str) -> usize {
        let text = self.read(name);
        let at = text.find(old).unwrap_or_else(|| panic!("no {old:?} in {name}"));
        self.write(name, text.replacen(old, new, 1));
        text[..at].matches('\n').count() + 1
    }

    pub fn json(&self, name: &str) -> Json {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    /// `results/NAME.csv`.
    pub fn table(&self, name: &str) -> Rows {
        Rows::read(&self.path(&format!("results/{name}.csv")))
    }
}

pub fn json(path: &Path) -> Json {
    serde_json::from_slice(&std::fs::read(path).unwrap_or_else(|error| panic!("{}: {error}", path.display())))
        .unwrap()
}

#[track_caller]
pub fn number(value: &Json) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

/// A list's numbers, or a number as a list of one.
#[track_caller]
pub fn numbers(value: &Json) -> Vec<f64> {
    value.as_array().map_or_else(|| vec![number(value)], |items| items.iter().map(number).collect())
}

#[track_caller]
pub fn quantity(fit: &Json, name: &str) -> f64 {
    fit["quantities"][name]["value"].as_f64().unwrap_or_else(|| panic!("there is no quantity {name}"))
}

#[derive(Clone, Debug, PartialEq)]
pub struct Rows(pub Vec<HashMap<String, String>>);

impl Rows {
    #[track_caller]
    pub fn read(path: &Path) -> Rows {
        let reader = csv::ReaderBuilder::new().comment(Some(b'#')).from_path(path);
        Rows(
            reader
                .unwrap_or_else(|error| panic!("{}: {error}", path.display()))
                .deserialize()
                .map(Result::unwrap)
                .collect(),
        )
    }

    /// The rows with this text in a column. There must be one.
    #[track_caller]
    pub fn with(&self, column: &str, text: impl ToString) -> Rows {
        let text = text.to_string();
        let rows: Vec<_> = self.0.iter().filter(|row| row[column] == text).cloned().collect();
        assert!(!rows.is_empty(), "no row has {column} = {text}");
        Rows(rows)
    }

    pub fn texts(&self, column: &str) -> Vec<&str> {
        self.0.iter().map(|row| row[column].as_str()).collect()
    }

    /// NaN where a cell is no number.
    pub fn column(&self, column: &str) -> Vec<f64> {
        self.texts(column).into_iter().map(|text| text.parse().unwrap_or(f64::NAN)).collect()
    }

    /// The number in the only row.
    #[track_caller]
    pub fn only(&self, column: &str) -> f64 {
        assert_eq!(self.0.len(), 1);
        self.column(column)[0]
    }
}

#[track_caller]
pub fn within(what: &str, ours: f64, reference: f64, tolerance: f64) {
    assert!((ours - reference).abs() <= tolerance, "{what}: {ours} is not within {tolerance} of {reference}");
}

#[track_caller]
pub fn relatively(what: &str, ours: f64, reference: f64, tolerance: f64) {
    within(what, ours, reference, tolerance * reference.abs());
}

/// Compares two lists of one length, with a tolerance that may depend on the reference.
#[track_caller]
pub fn all_within(what: &str, ours: &[f64], reference: &[f64], tolerance: impl Fn(f64) -> f64) {
    assert!(
        ours.len() == reference.len() && !ours.is_empty(),
        "{what}: {} values, not {}",
        ours.len(),
        reference.len()
    );
    for (k, (&ours, &reference)) in ours.iter().zip(reference).enumerate() {
        within(&format!("{what}[{k}]"), ours, reference, tolerance(reference));
    }
}
