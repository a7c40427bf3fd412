//! A comparison of result folders.

use super::Results;
use super::archive::Archive;
use crate::analysis::compare::{ENSEMBLE, Run, compare};
use crate::input::{Place, Problem, Problems, hash_of, limits, quoted};
use crate::models::outlines::outlines;
use crate::report;
use crate::results::{Event, Failure};
use crate::store::{Folder, Stamp};
use crate::words::count;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Result folders of any kind of model, side by side, as `otolith compare` gives them. It needs no model file.
///
/// ```no_run
/// let mut comparison = otolith::Comparison::new(["last-year/results", "this-year/results"]);
/// let results = comparison.weights([0.3, 0.7]).run()?;
/// println!("{}", results.table("compare_differences").unwrap());
/// println!("{:?}", results.catch_limits());
/// # Ok::<(), otolith::Failure>(())
/// ```
pub struct Comparison {
    folders: Vec<PathBuf>,
    names: Option<Vec<String>>,
    weights: Option<Vec<f64>>,
    out: Option<PathBuf>,
    listener: Box<dyn Fn(Event) + Send + Sync>,
}

impl Comparison {
    /// The folders in the order of their chain: each is set against the one before it.
    pub fn new(folders: impl IntoIterator<Item = impl Into<PathBuf>>) -> Comparison {
        Comparison {
            folders: folders.into_iter().map(Into::into).collect(),
            names: None,
            weights: None,
            out: None,
            listener: Box::new(drop),
        }
    }

    /// Names the runs. By default each has the name of its folder, or of the one above if that is `results`.
    pub fn names(&mut self, names: impl IntoIterator<Item = impl Into<String>>) -> &mut Comparison {
        self.names = Some(names.into_iter().map(Into::into).collect());
        self
    }

    /// Asks for the advice of the runs as an ensemble, with a weight for each. They are scaled to sum to 1.
    pub fn weights(&mut self, weights: impl IntoIterator<Item = f64>) -> &mut Comparison {
        self.weights = Some(weights.into_iter().collect());
        self
    }

    /// Writes the page and the tables to a folder. Without this no file is written.
    pub fn keep_in(&mut self, folder: impl Into<PathBuf>) -> &mut Comparison {
        self.out = Some(folder.into());
        self
    }

    /// Sends what the command would print to a function.
    pub fn on_event(&mut self, listener: impl Fn(Event) + Send + Sync + 'static) -> &mut Comparison {
        self.listener = Box::new(listener);
        self
    }

    /// Compares the runs. The results have the tables, the file `compare.html`, and any ensemble's catch limits.
    pub fn run(&self) -> Result<Results, Failure> {
        if !(1..=limits::COMPARED_RUNS).contains(&self.folders.len()) {
            let cause = format!(
                "give from 1 to {} result folders, not {}",
                limits::COMPARED_RUNS,
                self.folders.len()
            );
            return Err(Place::whole("the comparison").problem(cause).into());
        }
        let mut problems = Problems::default();
        let (names, weights) = (problems.keep(self.checked_names()), problems.keep(self.scaled_weights()));
        let archives =
            Vec::from_iter(self.folders.iter().filter_map(|folder| problems.keep(Archive::open(folder))));
        for out in self.out.iter().filter(|out| out.exists() && !out.is_dir()) {
            problems.error::<()>(
                &Place::whole(out.display()),
                "the folder for the comparison is a file; name another",
            );
        }
        let ((names, weights), _) = problems.finish(names.zip(weights))?;
        let outlines =
            outlines(&Vec::from_iter(archives.iter().map(|own| (&own.results, own.snapshot.as_ref()))));
        let runs = names.into_iter().zip(outlines).zip(archives).map(|((name, outline), archive)| {
            let Archive { snapshot, input_hash, options, notes, .. } = archive;
            Run { name, outline, snapshot, input_hash, options, notes }
        });
        let runs = Vec::from_iter(runs);
        let (mut output, page) = compare(&runs, weights.as_deref())?;
        output.files.extend(report::render(page, ["compare", "compare-"]).files);
        if let Some(out) = &self.out {
            let (folder, hash) = (
                Folder::open(out.clone()),
                hash_of(&Vec::from_iter(runs.iter().map(|run| &*run.input_hash))),
            );
            // A folder of a later format is refused.
            folder.record("compare")?;
            folder.write("compare", &Stamp::new("compare", 0, hash, Default::default()), &output)?;
            output.note(format!("The comparison is {}", out.join("compare.html").display()));
        }
        output.messages.drain(..).for_each(&self.listener);
        Ok(Results { output: Arc::new(output), parameters: Default::default() })
    }

    fn one_each(&self, what: &str, given: usize) -> Result<Place, Problem> {
        let place = Place::whole(format!("the {what}s"));
        match given == self.folders.len() {
            true => Ok(place),
            false => Err(place.problem(format!(
                "give one for each of the {}, not {given}",
                count(self.folders.len(), "folder")
            ))),
        }
    }

    fn checked_names(&self) -> Result<Vec<String>, Problem> {
        let Some(names) = &self.names else { return Ok(default_names(&self.folders)) };
        let place = self.one_each("name", names.len())?;
        let is_bad = |&(k, name): &(usize, &String)| {
            name.trim().is_empty() || name == ENSEMBLE || names[..k].contains(name)
        };
        match names.iter().enumerate().find(is_bad) {
            Some((_, name)) => Err(place
                .problem(format!("{} is blank, repeated, or the name of the runs together", quoted(name)))),
            None => Ok(names.clone()),
        }
    }

    fn scaled_weights(&self) -> Result<Option<Vec<f64>>, Problem> {
        let Some(weights) = &self.weights else { return Ok(None) };
        let (place, total) = (self.one_each("weight", weights.len())?, weights.iter().sum::<f64>());
        match weights.iter().find(|weight| !(0.0..f64::INFINITY).contains(*weight)) {
            Some(weight) => Err(place.problem(format!("each must be a number of 0 or more, not {weight}"))),
            None if !total.is_normal() => Err(place.problem("their sum must be above 0, and finite")),
            None => Ok(Some(weights.iter().map(|weight| weight / total).collect())),
        }
    }
}

/// Each folder's own name, or its path where that would not tell it from another. A folder given twice is numbered.
fn default_names(folders: &[PathBuf]) -> Vec<String> {
    let short = |folder: &PathBuf| {
        let whole = folder.canonicalize().unwrap_or(folder.clone());
        let name = |path: &Path| path.file_name().map(|name| name.to_string_lossy().into_owned());
        let own = name(folder).or(name(&whole));
        let above = folder.parent().and_then(name).filter(|_| own.as_deref() == Some("results"));
        above.or(own).unwrap_or_default()
    };
    let (shorts, mut names) = (Vec::from_iter(folders.iter().map(short)), Vec::<String>::new());
    for (folder, short) in folders.iter().zip(&shorts) {
        let is_shared = folders.iter().zip(&shorts).any(|(other, own)| own == short && other != folder);
        let name = if is_shared || short.is_empty() { folder.display().to_string() } else { short.clone() };
        let numbered = (1..).map(|k| if k == 1 { name.clone() } else { format!("{name} ({k})") });
        names.extend(numbered.into_iter().find(|own| own != ENSEMBLE && !names.contains(own)));
    }
    names
}
