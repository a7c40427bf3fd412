//! A model of one's own, fitted within a program.

use super::run::{Reuse, Run};
use super::{Context, Results};
use crate::analysis::parametric::{self, LaplaceCheck};
use crate::analysis::sample::DEFAULTS;
use crate::analysis::{Host, Sampling};
use crate::engine::api::{Adapter, Fit, Model, Objective, Simulated};
use crate::engine::one_step::Prediction;
use crate::engine::posterior::SampleSettings;
use crate::engine::{Estimable, Estimate, Purpose, bias, profile, random};
use crate::input::{Place, digest, limits, or_defaults};
use crate::models::own::{Own, Settings};
use crate::results::{Event, Failure, Outcome};
use std::path::{Path, PathBuf};

/// Fits a model, with standard errors. [`Estimator`] does more.
pub fn fit(model: &impl Model) -> Result<Fit, Failure> {
    Estimator::new(model)?.fit()
}

/// Fits a model of one's own, and does what rests on that fit. It prints nothing, and writes no file unless asked to.
///
/// The fit is made when it is first needed. If it does not converge, all that needs it gives [`Failure::NotConverged`].
pub struct Estimator<'a> {
    model: Adapter<'a>,
    pub(crate) settings: Settings,
    pub(crate) context: Context,
}

impl<'a> Estimator<'a> {
    /// Checks a model's parameters.
    pub fn new(model: &'a impl Model) -> Result<Self, Failure> {
        Estimator::of(Adapter::new(model))
    }

    fn of(model: Result<Adapter<'a>, String>) -> Outcome<Self> {
        let (context, sampling) = (
            Context::new("own", Place::whole("the model")),
            Sampling { settings: DEFAULTS, save_vectors: false },
        );
        let settings = Settings {
            inputs: digest(&[]),
            jitter: or_defaults(None),
            sampling,
            profiled: Default::default(),
        };
        Ok(Estimator { model: model.map_err(|cause| context.place.problem(cause))?, settings, context })
    }

    fn blame(&self, cause: String) -> Failure {
        self.context.place.problem(cause).into()
    }

    /// Replaces some [data](crate::engine::api::Parameter::data) by as many other numbers, and forgets the fit.
    pub fn set_data(&mut self, name: &str, values: &[f64]) -> Result<&mut Self, Failure> {
        self.model.set_data(name, values).map_err(|cause| self.blame(cause))?;
        *self.context.memory() = Default::default();
        Ok(self)
    }

    /// Sets the seed of simulations, residuals, jitter and chains; 1 by default.
    pub fn seed(&mut self, seed: u64) -> &mut Self {
        self.context.seed = Some(seed);
        self.context.memory().steps.retain(|step, _| *step == "fit");
        self
    }

    /// Starts the fit from an earlier `fit.json` or `.par` file, matched by name.
    pub fn start_from(&mut self, path: impl AsRef<Path>) -> Result<&mut Self, Failure> {
        *self.context.memory() = Default::default();
        self.context.start_from(path.as_ref(), self.model.unknowns()).map(|()| self)
    }

    /// Writes the results of fits, profiles, jitter and chains to a folder from now on, as the command does.
    pub fn keep_in(&mut self, folder: impl Into<PathBuf>) -> Result<&mut Self, Failure> {
        *self.context.memory() = Default::default();
        self.context.keep_in(folder.into()).map(|()| self)
    }

    /// Sends progress, notes and warnings to a function, which any thread may call.
    pub fn on_event(&mut self, listener: impl Fn(Event) + Send + Sync + 'static) -> &mut Self {
        self.context.listener = Box::new(listener);
        self
    }

    /// Ends work with [`Failure::Cancelled`] once this gives true. It is asked often, from any thread.
    pub fn cancel_when(&mut self, stop: impl Fn() -> bool + Send + Sync + 'static) -> &mut Self {
        self.context.stop = Box::new(stop);
        self
    }

    /// The objective and its derivatives at any point, for another optimiser.
    pub fn objective(&self) -> Objective<'_> {
        Objective::at(&self.model, &self.model.unknowns().starts())
    }

    fn with_run<R>(&self, work: impl FnOnce(&Run) -> Outcome<R>) -> Outcome<R> {
        let own = Own { model: &self.model, settings: &self.settings };
        let run = Run::new(&self.context, &own, Reuse::Nothing);
        run.unless_cancelled(work(&run))
    }

    fn with_fit<R>(
        &self,
        work: impl FnOnce(&dyn Host, &crate::engine::Fit) -> Result<R, String>,
    ) -> Outcome<R> {
        self.with_run(|run| work(run, &*(run as &dyn Host).fit()?).map_err(|cause| self.blame(cause)))
    }

    pub(crate) fn step(&self, name: &str) -> Outcome<Results> {
        let outcome = self.with_run(|run| run.step(name));
        outcome.map(|()| self.results(name).expect("the step has just run"))
    }

    /// The latest results of `fit`, `profile`, `jitter` or `sample`, with their warnings, even if they did not converge.
    pub fn results(&self, step: &str) -> Option<Results> {
        Some(Results {
            output: self.context.memory().steps.get(step)?.1.clone(),
            parameters: self.model.unknowns().clone(),
        })
    }

    /// The estimates and their standard errors.
    pub fn fit(&self) -> Result<Fit, Failure> {
        let outcome = self
            .results("fit")
            .map_or_else(|| self.step("fit"), |known| known.output.outcome().map(|()| known));
        match outcome {
            Err(Failure::NotConverged(_)) => {
                let results = self.results("fit").expect("a fit that did not converge is kept");
                let headline = results
                    .output
                    .state
                    .fit()
                    .map(|fit| crate::analysis::fit::headline(fit))
                    .unwrap_or_default();
                Err(Failure::NotConverged([vec![&*headline], results.warnings()].concat().join(" ")))
            }
            outcome => Ok(outcome?.fit().expect("the step `fit` gives a fit")),
        }
    }

    /// The profile-likelihood interval of a reported quantity, at a level such as 0.95. With random effects it
    /// holds their uncertainty too.
    pub fn interval(&self, quantity: &str, level: f64) -> Result<[f64; 2], Failure> {
        self.with_fit(|host, fit| {
            let known = || fit.quantities.iter().filter(|own| own.label.is_none()).map(|own| &own.name);
            fit.quantity(quantity).ok_or_else(|| {
                format!("there is no `{quantity}` to profile{}", crate::words::suggestion(quantity, known()))
            })?;
            (level > 0.0 && level < 1.0).then_some(()).ok_or("the level must be between 0 and 1")?;
            let [lower, upper] = profile::profile_interval(&host.watch(&self.model), fit, quantity, level);
            Ok([lower?, upper?])
        })
    }

    /// Profiles the likelihood over these parameters; with none, over every estimated scalar.
    pub fn profile(&mut self, parameters: &[&str]) -> Result<Results, Failure> {
        self.settings.profiled = [parameters.iter().map(|&name| name.into()).collect(), Vec::new()];
        self.step("profile")
    }

    /// Fits from so many jittered starts.
    pub fn jitter(&mut self, runs: usize) -> Result<Results, Failure> {
        self.settings.jitter.runs.0 = self.counted(runs, limits::RUNS)?;
        self.step("jitter")
    }

    fn counted(&self, count: usize, most: usize) -> Outcome<usize> {
        Some(count)
            .filter(|count| (1..=most).contains(count))
            .ok_or_else(|| self.blame(format!("the count {count} is not from 1 to {most}")))
    }

    pub(crate) fn plan_chains(&mut self, settings: SampleSettings) -> Outcome {
        [
            (settings.chains, limits::CHAINS),
            (settings.warmup, limits::DRAWS),
            (settings.draws, limits::DRAWS),
        ]
        .into_iter()
        .try_for_each(|(count, most)| self.counted(count, most).map(drop))?;
        self.settings.sampling.settings = settings;
        self.context.memory().steps.remove("sample");
        self.settings
            .sampling
            .fault(self.model.unknowns().starts().len())
            .map_or(Ok(()), |cause| Err(Place::whole("the options").problem(cause).into()))
    }

    /// Samples the posterior by NUTS, with so many iterations of warm-up and draws in each chain.
    pub fn sample(&mut self, chains: usize, warmup: usize, draws: usize) -> Result<Results, Failure> {
        self.plan_chains(SampleSettings { chains, warmup, draws, ..DEFAULTS })?;
        self.step("sample")
    }

    /// The mean of each reported quantity over the random effects, given the data: TMB's epsilon method. The plain
    /// estimate is the quantity at their modes. Each keeps that one's standard error.
    pub fn bias_corrected(&self) -> Result<Vec<Estimate>, Failure> {
        self.with_fit(|_, fit| bias::corrected(&self.model, fit))
    }

    /// New random effects and marked observations, at the estimates. Each `run` gives another draw.
    pub fn simulate(&self, run: u64) -> Result<Simulated, Failure> {
        self.with_fit(|host, fit| {
            self.model.simulate(&fit.optimum.cells, &mut random::stream(host.seed(), Purpose::SelfTest, run))
        })
    }

    /// The parametric bootstrap: a fit to the observations of each of the runs from 1, or why there is none.
    pub fn bootstrap(&self, runs: usize) -> Result<Vec<Result<Fit, String>>, Failure> {
        self.with_run(|run| parametric::bootstrap(run, &self.model, self.counted(runs, limits::TRIALS)?))
    }

    /// Tests Laplace's approximation on so many simulations.
    pub fn check_laplace(&self, runs: usize) -> Result<LaplaceCheck, Failure> {
        self.with_run(|run| parametric::check_laplace(run, &self.model, self.counted(runs, limits::TRIALS)?))
    }

    /// The one-step-ahead residual of each marked observation. It is NaN where the earlier ones leave it no
    /// distribution, as before a first state that has no density, and for the last bin of a composition.
    pub fn residuals(&self, method: Prediction) -> Result<Vec<Estimate>, Failure> {
        self.with_fit(|host, fit| self.model.residuals(&fit.optimum.cells, method, host.seed(), host))
    }
}
