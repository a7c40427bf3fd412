//! A model, opened from a file or from memory, with all that can be run on it.

use super::run::{Reuse, Run};
use super::{Context, Results};
use crate::analysis::Kind;
use crate::engine::api::Fit;
use crate::input::{Change, Files, Place, Problem};
use crate::models;
use crate::results::{Event, Failure, Outcome, Output};
use crate::store::trial_files::Shard;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;

macro_rules! steps {
    ($(#[doc = $doc:literal] $variant:ident = $name:literal,)*) => {
        /// A step of an assessment. Each is the command of the same name.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Step {
            $(#[doc = $doc] $variant,)*
        }

        impl Step {
            const ALL: &[(Step, &str)] = &[$((Step::$variant, $name)),*];
        }
    };
}

steps! {
    /// The base fit. A production model runs `Sample`, unless its file asks for `maximum_likelihood`.
    Fit = "fit",
    /// The Monte Carlo/bootstrap trials.
    Mcb = "mcb",
    /// Projections and catch advice, from the trials or the posterior.
    Abc = "abc",
    /// The retrospective analysis.
    Retro = "retro",
    /// The sensitivity runs.
    Sensitivity = "sensitivity",
    /// Likelihood profiles.
    Profile = "profile",
    /// Fits from jittered starts.
    Jitter = "jitter",
    /// Iterated data weights.
    Reweight = "reweight",
    /// Fits to data simulated from the base fit.
    Selftest = "selftest",
    /// Draws from the posterior.
    Sample = "sample",
    /// The catch at each risk of overfishing, of a production model or a simulation.
    Risk = "risk",
    /// The standardization of catch rates.
    Cpue = "cpue",
    /// The report, as the file `report.html`.
    Report = "report",
/// One-step-ahead residuals, and those of the processes.
Residuals = "residuals",
}

impl Step {
    /// The name of its command.
    pub fn name(self) -> &'static str {
        Step::ALL[self as usize].1
    }

    /// The step whose command has this name.
    pub fn named(name: &str) -> Option<Step> {
        Step::ALL.iter().find(|(_, own)| *own == name).map(|(step, _)| *step)
    }
}

/// A model of any kind, checked, with the results of the steps that have been run on it.
///
/// A step runs whatever it builds on, unless the study has that already from the same inputs. Nothing is
/// printed, and no file is written unless [`Study::keep_in`] names a folder. Work runs on the current rayon pool.
///
/// ```no_run
/// use otolith::{Step, Study};
///
/// let mut study = Study::open("tilefish/model.yaml")?;
/// study.set("mcb.trials", 500)?;
/// println!("{:?}", study.fit()?.scalar("f_msy"));
/// for limit in study.run(Step::Abc)?.catch_limits() {
///     println!("{}, at a P* of {}: {}", limit.year, limit.probability, limit.catch);
/// }
/// # Ok::<(), otolith::Failure>(())
/// ```
pub struct Study {
    files: Files,
    path: PathBuf,
    kind: Box<dyn Kind>,
    warnings: Vec<String>,
    pub(crate) context: Context,
}

/// The path of a change that sets a plain number.
fn path_of_number(change: &str) -> Option<&str> {
    change
        .split_once('=')
        .filter(|(_, value)| value.parse::<f64>().is_ok_and(f64::is_finite))
        .map(|(path, _)| path)
}

impl Study {
    /// Opens a model file. Its tables are found from its folder.
    pub fn open(path: impl AsRef<Path>) -> Result<Study, Failure> {
        Study::open_with(path, &[] as &[&str])
    }

    /// Opens a model file with changes, each written `PATH=VALUE` as for `--set`.
    pub fn open_with(path: impl AsRef<Path>, changes: &[impl AsRef<str>]) -> Result<Study, Failure> {
        let path = path.as_ref();
        Study::new(
            Files::Folder(path.with_file_name("")),
            path,
            changes.iter().map(|own| own.as_ref().into()).collect(),
        )
    }

    /// Opens the text of a model file. Each file that it names is given with its content; none is read from disk.
    pub fn from_text(
        yaml: &str,
        files: impl IntoIterator<Item = (impl Into<String>, impl Into<Vec<u8>>)>,
    ) -> Result<Study, Failure> {
        const NAME: &str = "the model text";
        let files = files
            .into_iter()
            .map(|(name, content)| (name.into(), content.into()))
            .chain([(NAME.into(), yaml.into())]);
        Study::new(Files::Memory(Arc::new(files.collect())), Path::new(NAME), Vec::new())
    }

    fn new(files: Files, path: &Path, changes: Vec<String>) -> Outcome<Study> {
        let parsed = changes.iter().map(|text| Change::parse(text)).collect::<Result<Vec<_>, _>>()?;
        let document = models::document(files.clone(), path, &parsed)?;
        let mut context = Context {
            changes,
            file_seed: document.seed(),
            document: Some(document.clone()),
            ..Context::new(document.kind(), Place::whole(path.display()))
        };
        let (kind, warnings) = models::open(document)?;
        let (warnings, folder) =
            (Vec::from_iter(warnings.iter().map(Problem::to_string)), files.locate("").display().to_string());
        context.input_warnings =
            warnings.iter().map(|own| own.strip_prefix(&folder).unwrap_or(own).into()).collect();
        Ok(Study { files, path: path.into(), kind, warnings, context })
    }

    /// Gives a path of the model file a new value, which is read as YAML; `null` removes the key.
    pub fn set(&mut self, path: &str, value: impl Display) -> Result<&mut Study, Failure> {
        self.change(&[format!("{path}={value}")])
    }

    /// Makes several changes at once, each written `PATH=VALUE`. If they make no valid model, none is made.
    pub fn change(&mut self, changes: &[impl AsRef<str>]) -> Result<&mut Study, Failure> {
        let Study { kind, warnings, context, .. } = self.reopened(changes)?;
        let own = &mut self.context;
        own.document = context.document;
        (self.kind, self.warnings, own.changes, own.file_seed, own.input_warnings) =
            (kind, warnings, context.changes, context.file_seed, context.input_warnings);
        Ok(self)
    }

    /// A copy with these changes, which builds on this one's results where they still hold. It has no listener, and
    /// nothing that cancels it.
    pub fn changed(&self, changes: &[impl AsRef<str>]) -> Result<Study, Failure> {
        let (mut study, own) = (self.reopened(changes)?, &self.context);
        (study.context.seed, study.context.start, study.context.folder) =
            (own.seed, own.start.clone(), own.folder.clone());
        *study.context.memory() = own.memory().clone();
        Ok(study)
    }

    fn reopened(&self, changes: &[impl AsRef<str>]) -> Outcome<Study> {
        let mut all = self.context.changes.clone();
        for change in changes.iter().map(AsRef::as_ref) {
            // A number takes the place of an earlier one, so that a loop of changes does not slow down.
            if let Some(path) = path_of_number(change) {
                let last = all.iter().rposition(|own| path_of_number(own).is_none_or(|own| own == path));
                last.filter(|&k| path_of_number(&all[k]).is_some()).map(|k| all.remove(k));
            }
            all.push(change.into());
        }
        Study::new(self.files.clone(), &self.path, all)
    }

    /// The kind of model: the key of its section, such as `catch_at_age`.
    pub fn kind(&self) -> &str {
        self.context.kind
    }

    /// What is doubtful in the model file and its tables, each with its file and line.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Sets the seed of every random draw, in place of the model file's.
    pub fn seed(&mut self, seed: u64) -> &mut Study {
        self.context.seed = Some(seed);
        self
    }

    /// Starts the base fit from an earlier `fit.json` or `.par` file, matched by name.
    pub fn start_from(&mut self, path: impl AsRef<Path>) -> Result<&mut Study, Failure> {
        let is_fitted = Run::new(&self.context, &*self.kind, Reuse::Any).is_fitted();
        let none = || Place::whole("--start").problem("this kind of model takes no starting values");
        self.context
            .start_from(path.as_ref(), self.kind.parameters().filter(|_| is_fitted).ok_or_else(none)?)?;
        Ok(self)
    }

    /// Keeps the results in a folder from now on, and builds on what that holds, as the command does.
    pub fn keep_in(&mut self, folder: impl Into<PathBuf>) -> Result<&mut Study, Failure> {
        self.context.keep_in(folder.into()).map(|()| self)
    }

    /// Sends progress, notes and warnings to a function, which any thread may call.
    pub fn on_event(&mut self, listener: impl Fn(Event) + Send + Sync + 'static) -> &mut Study {
        self.context.listener = Box::new(listener);
        self
    }

    /// Ends a step with [`Failure::Cancelled`] once this gives true. It is asked often, from any thread.
    pub fn cancel_when(&mut self, stop: impl Fn() -> bool + Send + Sync + 'static) -> &mut Study {
        self.context.stop = Box::new(stop);
        self
    }

    pub(crate) fn command(&self) -> Run<'_> {
        Run::new(&self.context, &*self.kind, Reuse::Any)
    }

    /// Runs a step. After [`Failure::NotConverged`], [`Study::results`] has what came of it.
    pub fn run(&mut self, mut step: Step) -> Result<Results, Failure> {
        let run = self.command();
        if step == Step::Fit && !run.is_fitted() && run.steps[0].name == "sample" {
            run.note(format!(
                "A {} model is fitted by sampling its posterior, so `fit` runs `sample`. The key `maximum_likelihood: true` asks for that fit instead.",
                self.kind()
            ));
            step = Step::Sample;
        }
        self.run_in(&run, step)
    }

    fn run_in(&self, run: &Run, step: Step) -> Outcome<Results> {
        let outcome = if step == Step::Report { run.report() } else { run.step(step.name()) };
        if step != Step::Report && matches!(outcome, Ok(()) | Err(Failure::NotConverged(_))) {
            run.warn_of_stale()?;
        }
        if matches!(step, Step::Fit | Step::Mcb | Step::Abc | Step::Report) && outcome.is_ok() {
            run.tell_disagreements()?;
        }
        if step == Step::Cpue
            && run.folder.is_some()
            && matches!(outcome, Ok(()) | Err(Failure::NotConverged(_)))
        {
            run.report()?;
        }
        outcome.and_then(|()| self.results_in(run, step))
    }

    /// Runs the base fit; for a production model, the fit by maximum likelihood.
    pub fn fit(&mut self) -> Result<Fit, Failure> {
        Ok(self.run_in(&self.command(), Step::Fit)?.fit().expect("the step `fit` gives a fit"))
    }

    /// New process errors, and data like the real ones, at the base fit's parameters: those that `selftest` fits in
    /// this run, from 1. The tables are laid out as the fit's, with the new data as `observed`.
    pub fn simulate(&self, run: u64) -> Result<Results, Failure> {
        let command = self.command();
        let output = command.unless_cancelled(self.kind.simulation(&command, run))?;
        Ok(Results { output: Arc::new(output), parameters: Default::default() })
    }

    /// Runs all that the model file asks for, and then the report. [`Study::results`] gives each step's.
    pub fn assess(&mut self) -> Result<(), Failure> {
        Run::new(&self.context, &*self.kind, Reuse::OfTheseNumerics).assess()
    }

    /// The results that the study or its folder has of a step. Those of other inputs are refused.
    pub fn results(&self, step: Step) -> Result<Results, Failure> {
        let kept = std::mem::take(&mut *self.context.memory());
        let run = self.command();
        *self.context.memory() = kept;
        self.results_in(&run, step)
    }

    fn results_in(&self, run: &Run, step: Step) -> Outcome<Results> {
        let name = step.name();
        let fault = |cause: &str| {
            run.whereabouts().problem(format!("the results of `{name}` {cause}; run that step"))
        };
        if run.is_stale(if step == Step::Report { &run.steps[0] } else { run.find(name)? })? {
            return Err(fault("are stale: they are from other inputs or trials").into());
        }
        let remembered = self.context.memory().steps.get(name).map(|(_, output)| output.clone());
        let output = match remembered.filter(|output| !output.files.is_empty()) {
            Some(output) => output,
            None => {
                let record = run.record(name)?.ok_or_else(|| fault("are not there"))?;
                let output = match &run.folder {
                    Some(folder) => folder.output(&record),
                    None => Some(Output { summary: record.summary.into(), ..Output::default() }),
                };
                Arc::new(output.ok_or_else(|| fault("were changed or removed"))?)
            }
        };
        Ok(Results { output, parameters: self.kind.parameters().cloned().unwrap_or_default() })
    }

    /// Says what was understood of the model, as events. With `gradients`, it also checks those.
    pub fn check(&self, gradients: bool) -> Result<(), Failure> {
        let mut output = self.kind.check(gradients)?;
        output.messages.drain(..).for_each(&self.context.listener);
        output.outcome()
    }

    /// Reports the model at its starting values, as the results of `fit`. No step builds on those.
    pub(crate) fn evaluate(&self) -> Outcome {
        let run = self.command();
        run.compute_as("fit", run.find("evaluate")?).map(drop)
    }

    /// Runs one block of the trials.
    pub(crate) fn run_shard(&self, shard: Shard) -> Outcome {
        let run = self.command();
        run.bootstrap(Some(shard)).and(run.warn_of_stale())
    }
}
