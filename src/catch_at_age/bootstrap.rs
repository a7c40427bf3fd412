//! Monte Carlo/bootstrap trials: resample the data, refit, and judge the result.

use super::Stock;
use super::curves::Curve;
use super::population::Population;
use super::projection::Outlook;
use super::stock::InitialF;
use crate::engine::random::{self, Purpose};
use crate::engine::{self, Fit, Optimum, Parameters, SAME_OPTIMUM, Tally, Values, WarmStart};
use serde::{Deserialize, Serialize};

/// A trial has converged when its largest gradient is under this.
pub(crate) const TRIAL_TOLERANCE: f64 = 1e-3;
pub(crate) const KEPT: &str = "kept";
pub(crate) const NOT_CONVERGED: &str = "not_converged";
/// The stock cannot replace itself under the initial F.
pub(crate) const INITIAL_COLLAPSE: &str = "initial_collapse";
pub(crate) const IMPOSSIBLE_DRAW: &str = "impossible_draw";
pub(crate) const OUT_OF_RANGE: &str = "out_of_range";

/// Drops a trial if a quantity or parameter, in any year, is outside a range.
#[derive(Clone)]
pub(crate) struct Trim {
    pub name: String,
    pub below: Option<f64>,
    pub above: Option<f64>,
}

#[derive(Clone)]
pub(crate) struct TrialRules {
    pub starts: usize,
    pub resample_catches: bool,
    pub resample_indices: bool,
    pub resample_compositions: bool,
    pub trims: Vec<Trim>,
    pub drop_on_bound: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Trial {
    /// From 1.
    pub number: u64,
    /// The values drawn for this trial, in the model file's order.
    pub draws: Vec<f64>,
    pub gradients: u64,
    pub best: Refit,
    /// What the first start gave, if another start beat it.
    pub first: Option<Refit>,
}

impl Trial {
    pub(crate) fn refits(&self) -> impl Iterator<Item = &Refit> {
        std::iter::once(&self.best).chain(&self.first)
    }

    pub(crate) fn without_outlooks(mut self) -> Trial {
        std::iter::once(&mut self.best).chain(&mut self.first).for_each(|refit| refit.outlook = None);
        self
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Refit {
    /// "kept", or why not.
    pub status: String,
    pub objective: f64,
    pub max_gradient: f64,
    pub on_a_bound: bool,
    /// Which parameters are, each with its side. A file of trials has them after the trial itself.
    #[serde(skip)]
    pub bounds_reached: Vec<String>,
    /// In the order of [`Bootstrap::columns`].
    pub quantities: Vec<f64>,
    /// What projections need; only if kept.
    pub outlook: Option<Outlook>,
}

/// What every trial shares.
pub(crate) struct Bootstrap {
    rules: TrialRules,
    seed: u64,
    start: WarmStart,
    /// The base fit's theta for each composition that has one.
    thetas: Vec<Option<f64>>,
    /// The quantities and parameters that each trial keeps.
    pub columns: Vec<String>,
}

const QUANTITIES: [&str; 15] = [
    "f_msy",
    "msy",
    "f_status",
    "ssb_status",
    "ssb_msy",
    "b_msy",
    "msst",
    "f_limit",
    "ssb_reference",
    "f_current",
    "ssb_last",
    "ssb_over_reference",
    "r0",
    "bias_correction",
    "f_msy_at_range_end",
];

impl Bootstrap {
    pub(crate) fn new(base: &Stock, fit: &Fit, rules: TrialRules, seed: u64) -> Self {
        let population = Population::new(base, &Values::<f64>::new(&base.parameters, &fit.optimum.cells));
        let thetas =
            base.compositions.iter().map(|composition| composition.data.theta(&population.curves)).collect();
        let mut columns = QUANTITIES.map(String::from).to_vec();
        if base.benchmarks.proxy.is_some() {
            columns.extend([
                format!("yield_{}", base.limit_name()),
                format!("f_{}_at_range_end", base.limit_name()),
            ]);
        }
        for trim in &rules.trims {
            if !columns.contains(&trim.name) && fit.series(&trim.name).next().is_none() {
                columns.push(trim.name.clone());
            }
        }
        Bootstrap { rules, seed, start: WarmStart::from_fit(&base.parameters, fit), thetas, columns }
    }

    /// Replaces the data of `stock` by those of a trial.
    fn resample(&self, stock: &mut Stock, number: u64) {
        let stream = &mut random::stream(self.seed, Purpose::TrialData, number);
        for fleet in stock.fleets.iter_mut().filter(|_| self.rules.resample_catches) {
            fleet.catch.resample(stream);
        }
        for index in stock.indices.iter_mut().filter(|_| self.rules.resample_indices) {
            index.series.resample(stream);
        }
        for (composition, &theta) in
            stock.compositions.iter_mut().zip(&self.thetas).filter(|_| self.rules.resample_compositions)
        {
            composition.data.resample(theta, stream);
        }
    }

    /// The optimum from each start: the base estimates, then cold, then jittered base estimates.
    fn search(&self, stock: &Stock, number: u64) -> Vec<Option<Optimum>> {
        let stream = &mut random::stream(self.seed, Purpose::TrialStarts, number);
        let base = self.start.cells(&stock.parameters);
        let from = |start: usize| match start {
            0 => engine::refit(stock, &self.start, &base, TRIAL_TOLERANCE),
            1 => engine::cold_search(stock, TRIAL_TOLERANCE),
            _ => engine::refit(
                stock,
                &self.start,
                &self.start.jittered(&stock.parameters, 2.0, stream),
                TRIAL_TOLERANCE,
            ),
        };
        (0..self.rules.starts).map(from).map(Result::ok).collect()
    }

    /// Which start to keep: the lowest of those that converged, and the earliest of equals.
    fn best_start(optima: &[Option<Optimum>]) -> usize {
        let score = |k: usize| match &optima[k] {
            Some(optimum) if optimum.max_gradient < TRIAL_TOLERANCE => optimum.objective,
            _ => f64::INFINITY,
        };
        (0..optima.len()).fold(0, |best, k| if score(k) < score(best) - SAME_OPTIMUM { k } else { best })
    }

    /// Whether a fixed initial F is more than the stock can bear under a trial's drawn values. A search
    /// from there can only end with R0 far beyond the data.
    fn cannot_start(&self, stock: &Stock) -> bool {
        let InitialF::Total(f) = stock.initial.level else { return false };
        let is_estimated =
            matches!(stock.curves[f.0], Curve::Parameter(id) if stock.parameters.get(id).is_estimated());
        let values = Values::<f64>::new(&stock.parameters, &self.start.cells(&stock.parameters));
        !is_estimated && Population::new(stock, &values).starts_collapsed()
    }

    /// Runs a trial of the model that holds its drawn values, and gives it the trial's data.
    /// Beside the trial come its estimates, if it has any.
    pub(crate) fn run(
        &self,
        number: u64,
        draws: Vec<f64>,
        stock: Option<&mut Stock>,
    ) -> (Trial, Option<Vec<f64>>) {
        let dropped = |status, draws| {
            (Trial { number, draws, gradients: 0, best: self.failure(status), first: None }, None)
        };
        let Some(stock) = stock else { return dropped(IMPOSSIBLE_DRAW, draws) };
        if !draws.is_empty() && self.cannot_start(stock) {
            return dropped(INITIAL_COLLAPSE, draws);
        }
        self.resample(stock, number);
        let mut optima = self.search(stock, number);
        let best = Self::best_start(&optima);
        let judge = |k: usize| {
            optima[k]
                .as_ref()
                .map_or_else(|| self.failure("not_finite"), |optimum| self.judge(stock, optimum))
        };
        let gradients = optima.iter().flatten().map(|optimum| optimum.gradients as u64).sum();
        let trial =
            Trial { number, draws, gradients, best: judge(best), first: (best > 0).then(|| judge(0)) };
        (trial, optima[best].take().map(|optimum| optimum.cells))
    }

    fn failure(&self, status: &str) -> Refit {
        let quantities = vec![f64::NAN; self.columns.len()];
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

    fn judge(&self, stock: &Stock, optimum: &Optimum) -> Refit {
        let values = Values::new(&stock.parameters, &optimum.cells);
        let population = Population::new(stock, &values);
        let (benchmarks, mut tally) = (population.benchmarks(), Tally::new());
        population.report(&benchmarks, &mut tally);
        let named = |name: &str| -> Vec<f64> {
            let quantities = tally.entries.iter().filter(|entry| entry.name == name).map(|entry| entry.value);
            let parameters = stock.parameters.iter().filter(|(parameter, _)| parameter.name == name);
            quantities.chain(parameters.flat_map(|(_, cells)| optimum.cells[cells].to_vec())).collect()
        };
        let quantities: Vec<f64> =
            self.columns.iter().map(|name| named(name).first().copied().unwrap_or(f64::NAN)).collect();
        let trimmed = self.rules.trims.iter().find_map(|trim| {
            let values = named(&trim.name);
            let above = trim.above.filter(|&limit| values.iter().any(|&value| value > limit));
            let below = trim.below.filter(|&limit| values.iter().any(|&value| value < limit));
            let above = above.map(|limit| format!("{}_above_{limit}", trim.name));
            above.or(below.map(|limit| format!("{}_below_{limit}", trim.name)))
        });
        let usable =
            quantities[..QUANTITIES.len()].iter().all(|value| value.is_finite()) && benchmarks.msst > 0.0;
        let status = match trimmed {
            _ if population.starts_collapsed() => INITIAL_COLLAPSE.into(),
            _ if optimum.max_gradient >= TRIAL_TOLERANCE => NOT_CONVERGED.into(),
            Some(reason) => reason,
            None if !stock.breaches(&population.curves).is_empty() => OUT_OF_RANGE.into(),
            None if self.rules.drop_on_bound && optimum.on_a_bound => "on_a_bound".into(),
            None if !usable => "no_benchmarks".into(),
            None => KEPT.to_string(),
        };
        let outlook = (status == KEPT).then(|| Outlook::new(&population, benchmarks, &values));
        let Optimum { objective, max_gradient, on_a_bound, .. } = *optimum;
        let bounds_reached = bounds_reached(&stock.parameters, &optimum.cells);
        Refit { status, objective, max_gradient, on_a_bound, bounds_reached, quantities, outlook }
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

/// The names of the benchmarks and status; with `all`, of the yearly series and the parameters too.
pub(crate) fn quantity_names(stock: &Stock, all: bool) -> Vec<String> {
    let population =
        Population::new(stock, &Values::<f64>::new(&stock.parameters, &stock.parameters.starts()));
    let mut tally = Tally::new();
    population.report(&population.benchmarks(), &mut tally);
    let mut names: Vec<String> = tally
        .entries
        .into_iter()
        .filter(|entry| all || entry.label.is_none())
        .map(|entry| entry.name)
        .collect();
    names.dedup();
    names.extend(stock.parameters.iter().filter(|_| all).map(|(parameter, _)| parameter.name.clone()));
    names
}
