//! Monte Carlo/bootstrap trials: draw values, resample the data, refit, and judge the result.

use super::trial::{IMPOSSIBLE_DRAW, INITIAL_COLLAPSE, KEPT, NOT_CONVERGED, OUT_OF_RANGE, TRIAL_TOLERANCE};
use super::trial_keys::{Data, McbSettings};
use super::{Action, Basis, Design, Fitted, Host, Refit, Role, Step, Trial, Trials};
use crate::engine::{
    self, Estimable, Fit, FitOptions, Optimum, Parameters, Purpose, SAME_OPTIMUM, Stream, Tally, WarmStart,
    random,
};
use crate::input::{Change, Problems};
use crate::results::{Event, Failure, Outcome, Output};
use std::any::Any;
use std::sync::Arc;

/// What a kind of model does in a trial.
pub(crate) trait Resampled: Fitted {
    /// What resampling takes from the base fit.
    type Noise: Sync;

    fn noise(&self, base: &Fit) -> Self::Noise;

    /// Replaces these kinds of data by those of a trial.
    fn resample(&self, model: &mut Self::Model, noise: &Self::Noise, kinds: &[Data], stream: &mut Stream);

    /// The quantities that every trial keeps.
    fn columns(&self) -> Vec<String>;

    /// Whether the drawn values leave no stock to start from, whatever is estimated.
    fn cannot_start(&self, model: &Self::Model, cells: &[f64]) -> bool;

    fn judge(&self, model: &Self::Model, cells: &[f64]) -> Judgement;

    /// Fits a trial's model, with all the results of a base fit.
    fn fit_in_full(&self, host: &dyn Host, model: &Self::Model, options: FitOptions) -> Outcome<Output>;
}

/// What a kind of model finds at a trial's estimates.
pub(crate) struct Judgement {
    pub quantities: Tally<f64>,
    pub starts_collapsed: bool,
    pub is_out_of_range: bool,
    pub has_benchmarks: bool,
    pub outlook: Arc<dyn Any + Send + Sync>,
}

/// What every trial shares.
pub(crate) struct Bootstrap<'a, S: Resampled> {
    subject: &'a S,
    settings: &'a McbSettings,
    seed: u64,
    start: WarmStart,
    noise: S::Noise,
    design: Design,
}

impl<'a, S: Resampled> Bootstrap<'a, S> {
    pub(crate) fn new(subject: &'a S, settings: &'a McbSettings, fit: &Fit, seed: u64) -> Self {
        let mut columns = subject.columns();
        for trim in &settings.trims {
            if !columns.contains(&trim.name) && fit.series(&trim.name).next().is_none() {
                columns.push(trim.name.clone());
            }
        }
        let design = Design {
            starts: settings.spec.starts.0,
            columns,
            draws: settings.drawn_paths(),
            limit_labels: subject.limit_labels(),
        };
        let start = WarmStart::from_fit(subject.model().unknowns(), fit);
        Bootstrap { subject, settings, seed, start, noise: subject.noise(fit), design }
    }

    /// The step that runs these trials.
    pub(crate) fn step(subject: &'a S, settings: &'a McbSettings, input_hash: &str) -> Step<'a> {
        let action =
            Action::Trials(Box::new(move |fit, seed| Box::new(Bootstrap::new(subject, settings, fit, seed))));
        Step {
            name: "mcb",
            role: Role::Trials,
            input_hash: input_hash.into(),
            basis: Basis::Inputs,
            is_asked: true,
            action,
        }
    }

    fn drawn_model(&self, changes: &[Change]) -> Result<S::Model, Problems> {
        if changes.is_empty() { Ok(self.subject.model().clone()) } else { self.subject.change(changes) }
    }

    /// The optimum from each start: the base estimates, then cold, then jittered base estimates.
    fn search(&self, model: &dyn Estimable, number: u64) -> Vec<Option<Optimum>> {
        let stream = &mut random::stream(self.seed, Purpose::TrialStarts, number);
        let base = self.start.cells(model.unknowns());
        let from = |start: usize| match start {
            0 => engine::refit(model, &self.start, &base, TRIAL_TOLERANCE),
            1 => engine::cold_search(model, TRIAL_TOLERANCE),
            _ => engine::refit(
                model,
                &self.start,
                &self.start.jittered(model.unknowns(), 2.0, stream),
                TRIAL_TOLERANCE,
            ),
        };
        (0..self.design.starts).map(from).map(Result::ok).collect()
    }

    /// Which start to keep: the lowest of those that converged, and the earliest of equals.
    fn best_start(optima: &[Option<Optimum>]) -> usize {
        let score = |k: usize| match &optima[k] {
            Some(optimum) if optimum.max_gradient < TRIAL_TOLERANCE => optimum.objective,
            _ => f64::INFINITY,
        };
        (0..optima.len()).fold(0, |best, k| if score(k) < score(best) - SAME_OPTIMUM { k } else { best })
    }

    /// Runs a trial of the model that holds its drawn values, and gives that the trial's data.
    /// Beside the trial come its estimates, if it has any.
    fn refit(&self, number: u64, draws: Vec<f64>, model: Option<&mut S::Model>) -> (Trial, Option<Vec<f64>>) {
        let dropped = |status, draws| {
            (Trial { number, draws, gradients: 0, best: self.failure(status), first: None }, None)
        };
        let Some(model) = model else { return dropped(IMPOSSIBLE_DRAW, draws) };
        if !draws.is_empty() && self.subject.cannot_start(model, &self.start.cells(model.unknowns())) {
            return dropped(INITIAL_COLLAPSE, draws);
        }
        let stream = &mut random::stream(self.seed, Purpose::TrialData, number);
        self.subject.resample(model, &self.noise, &self.settings.spec.resample, stream);
        let mut optima = self.search(model, number);
        let best = Self::best_start(&optima);
        let judge = |k: usize| {
            optima[k]
                .as_ref()
                .map_or_else(|| self.failure("not_finite"), |optimum| self.judge(model, optimum))
        };
        let gradients = optima.iter().flatten().map(|optimum| optimum.gradients as u64).sum();
        let trial =
            Trial { number, draws, gradients, best: judge(best), first: (best > 0).then(|| judge(0)) };
        (trial, optima[best].take().map(|optimum| optimum.cells))
    }

    fn failure(&self, status: &str) -> Refit {
        let quantities = vec![f64::NAN; self.design.columns.len()];
        Refit {
            status: status.into(),
            objective: f64::NAN,
            max_gradient: f64::NAN,
            on_a_bound: false,
            bounds_reached: Vec::new(),
            quantities,
            outlook: None,
        }
    }

    fn judge(&self, model: &S::Model, optimum: &Optimum) -> Refit {
        let found = self.subject.judge(model, &optimum.cells);
        let named = |name: &str| -> Vec<f64> {
            let quantities =
                found.quantities.entries.iter().filter(|entry| entry.name == name).map(|entry| entry.value);
            let parameters = model.unknowns().iter().filter(|(parameter, _)| parameter.name == name);
            quantities.chain(parameters.flat_map(|(_, cells)| optimum.cells[cells].to_vec())).collect()
        };
        let quantities =
            self.design.columns.iter().map(|name| named(name).first().copied().unwrap_or(f64::NAN)).collect();
        let trimmed = self.settings.trims.iter().find_map(|trim| {
            let values = named(&trim.name);
            let above = trim.above.filter(|&limit| values.iter().any(|&value| value > limit));
            let below = trim.below.filter(|&limit| values.iter().any(|&value| value < limit));
            let above = above.map(|limit| format!("{}_above_{limit}", trim.name));
            above.or(below.map(|limit| format!("{}_below_{limit}", trim.name)))
        });
        let status = match trimmed {
            _ if found.starts_collapsed => INITIAL_COLLAPSE.into(),
            _ if optimum.max_gradient >= TRIAL_TOLERANCE => NOT_CONVERGED.into(),
            Some(reason) => reason,
            None if found.is_out_of_range => OUT_OF_RANGE.into(),
            None if self.settings.spec.drop_on_bound && optimum.on_a_bound => "on_a_bound".into(),
            None if !found.has_benchmarks => "no_benchmarks".into(),
            None => KEPT.to_string(),
        };
        let outlook = (status == KEPT).then_some(found.outlook);
        let Optimum { objective, max_gradient, on_a_bound, .. } = *optimum;
        let bounds_reached = bounds_reached(model.unknowns(), &optimum.cells);
        Refit { status, objective, max_gradient, on_a_bound, bounds_reached, quantities, outlook }
    }
}

impl<S: Resampled> Trials for Bootstrap<'_, S> {
    fn design(&self) -> &Design {
        &self.design
    }

    fn count(&self) -> u64 {
        self.settings.spec.trials.0 as u64
    }

    fn run(&self, number: u64) -> Trial {
        let (draws, changes) = self.settings.draw(self.seed, number);
        self.refit(number, draws, self.drawn_model(&changes).ok().as_mut()).0
    }

    /// Repeats a trial's draws and search. If that converged it is finished as a full fit, and if not it is
    /// reported where it stopped.
    fn in_full(&self, host: &dyn Host, number: u64) -> Outcome<Output> {
        let (draws, changes) = self.settings.draw(self.seed, number);
        for change in &changes {
            host.tell(Event::Note(format!("Trial {number} draws {} = {}", change.path, change.value_text())));
        }
        let mut model = self.drawn_model(&changes)?;
        let (Trial { best, .. }, cells) = self.refit(number, draws, Some(&mut model));
        let none = || {
            Failure::NotConverged(format!(
                "trial {number} has no estimates: the bootstrap drops it as {}",
                best.status
            ))
        };
        let start = self.start.clone().moved_to(model.unknowns(), &cells.ok_or_else(none)?);
        let max_gradients = (best.max_gradient >= TRIAL_TOLERANCE).then_some(0);
        let options = FitOptions { start: Some(&start), max_gradients, ..FitOptions::default() };
        let mut output = self.subject.fit_in_full(host, &model, options)?;
        output.warn(
            (best.status != KEPT).then(|| format!("The bootstrap drops trial {number}, as {}.", best.status)),
        );
        let has_moved = output
            .state
            .fit()
            .is_some_and(|fit| (fit.optimum.objective - best.objective).abs() > SAME_OPTIMUM);
        output.warn(has_moved.then(|| {
            format!("This fit differs from the bootstrap's, which stopped at an objective of {:.4}: Newton steps went on from there.", best.objective)
        }));
        Ok(output)
    }
}

/// Each estimated parameter that has an element on a bound, as "NAME (lower)" or "NAME (upper)".
fn bounds_reached(parameters: &Parameters, values: &[f64]) -> Vec<String> {
    let mut reached = Vec::new();
    for (parameter, cells) in parameters.iter().filter(|(parameter, _)| parameter.is_estimated()) {
        for (side, bound) in [("lower", parameter.lower), ("upper", parameter.upper)] {
            reached.extend(
                values[cells.clone()].contains(&bound).then(|| format!("{} ({side})", parameter.name)),
            );
        }
    }
    reached
}
