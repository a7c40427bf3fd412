//! A production model's parameters, and where a search or a chain starts them.

use super::stock::{Index, Indirect, Observation, Stock, Unknown, Zone};
use crate::ad::{Array, Real};
use crate::engine::{Distribution, Parameter, ParameterId, Parameters, mean};
use std::collections::HashMap;
use std::ops::RangeInclusive;

/// How a model is estimated. Either way it has the same cells.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Method {
    Sampling,
    /// The states are integrated out. With `priors`, those are penalties.
    Likelihood {
        priors: bool,
    },
}

pub(crate) struct Production {
    pub stock: Stock,
    pub parameters: Parameters,
    pub method: Method,
    pub(super) k: ParameterId,
    pub(super) r: ParameterId,
    pub(super) shape: Option<ParameterId>,
    /// ln r_t - ln r in standard deviations, from the earliest zone's first year.
    pub(super) r_deviations: Option<ParameterId>,
    pub(super) zones: Vec<ZoneUnknowns>,
    pub(super) indices: Vec<IndexUnknowns>,
}

pub(super) struct ZoneUnknowns {
    /// The median of the first state, if it is estimated.
    pub initial: Option<ParameterId>,
    /// The process errors of the quiet years, in standard deviations.
    pub early: Option<ParameterId>,
    /// The states after the quiet years.
    pub log_depletion: Option<ParameterId>,
    pub variance: ParameterId,
    /// Multiples of the estimated unreported catch.
    pub unreported: Option<ParameterId>,
    /// The errors of the reported catches, in standard deviations.
    pub catch_errors: Option<ParameterId>,
}

pub(super) struct IndexUnknowns {
    pub catchability: ParameterId,
    /// ln q - ln q_first, at each later observation.
    pub walk: Option<ParameterId>,
    pub variance: ParameterId,
}

const LOG_VARIANCE_GUESS: f64 = -3.0;

impl Unknown {
    fn parameter(self, name: String, guess: Option<f64>) -> Parameter {
        let Unknown::Prior(prior, [lower, upper]) = self else {
            return Parameter { phase: None, ..Parameter::scalar(name, self.median()) };
        };
        let start = guess.filter(|&guess| lower < guess && guess < upper).unwrap_or_else(|| self.median());
        Parameter { prior: Some(prior), lower, upper, is_size: true, ..Parameter::scalar(name, start) }
    }
}

impl Indirect {
    fn parameter(&self, name: String, log_guess: f64) -> Parameter {
        let log_x = log_guess - Real::ln(self.factor);
        let guess = self.power.map_or(log_x, |power| Real::exp(log_x / power));
        Parameter { is_size: self.power.is_some(), ..self.unknown.parameter(name, Some(guess)) }
    }
}

/// The parameters so far.
struct List {
    parameters: Parameters,
    method: Method,
}

impl List {
    fn add(&mut self, mut parameter: Parameter) -> ParameterId {
        if let Method::Likelihood { priors } = self.method {
            // Like a lognormal's, a gamma's penalty is the density of ln x, so that a vague one is level.
            parameter.prior = parameter.prior.filter(|_| priors).map(|prior| match prior {
                Distribution::Gamma { shape, rate } => Distribution::Gamma { shape: shape + 1.0, rate },
                _ => prior,
            });
            // Laplace's approximation cannot integrate a bounded effect, which stays at its mean.
            match (parameter.labels.is_empty(), parameter.lower.is_finite()) {
                (true, _) => {}
                (false, true) => parameter.phase = None,
                (false, false) => parameter.is_random = true,
            }
        }
        self.parameters.add(parameter)
    }

    /// A variance. A fit keeps it from 0, where the states would have no density and the other estimates no errors.
    fn variance(&self, variance: &Indirect, name: String) -> Parameter {
        let mut own = variance.parameter(name, LOG_VARIANCE_GUESS);
        if let (Method::Likelihood { .. }, Some(power), true) =
            (self.method, variance.power, own.is_estimated())
        {
            let edge = Real::powi(1e-3, (2.0 / power) as i32);
            match power > 0.0 {
                true if own.start[0] > edge => own.lower = own.lower.max(edge),
                false if own.start[0] < edge => own.upper = own.upper.min(edge),
                _ => {}
            }
        }
        own
    }

    /// A vector by year, unless there are no years.
    fn yearly(
        &mut self,
        name: String,
        years: RangeInclusive<i32>,
        start: f64,
        [lower, upper]: [f64; 2],
    ) -> Option<ParameterId> {
        let parameter =
            Parameter { spread: Some(0.05), lower, upper, ..Parameter::vector(name, years.collect(), start) };
        (!parameter.labels.is_empty()).then(|| self.add(parameter))
    }

    fn zone(&mut self, stock: &Stock, zone: &Zone) -> ZoneUnknowns {
        let initial = zone.initial_depletion.parameter(zone.named("initial_depletion"), None);
        let level = Real::ln(initial.start[0]);
        let initial = initial.is_estimated().then(|| self.add(initial));
        let name = zone.named(&format!("process_{}", zone.process_variance.key));
        let variance = self.add(self.variance(&zone.process_variance, name));
        let (range, caught) = (stock.unreported_range, zone.first_year..=zone.last_catch_year());
        let unreported = (range[0] < range[1] && zone.unreported.iter().any(|&catch| catch > 0.0))
            .then(|| self.yearly(zone.named("unreported_multiple"), caught.clone(), mean(&range), range));
        let later = zone.first_year + stock.quiet_years(zone) as i32;
        let log_depletion = self.yearly(zone.named("log_depletion"), later..=stock.last_year, level, OPEN);
        let early = (zone.quiet_sd > 0.0)
            .then(|| self.yearly(zone.named("early_error"), zone.first_year..=later - 1, 0.0, OPEN));
        let half_normal_mean = std::f64::consts::FRAC_2_PI.sqrt();
        let (start, bounds) =
            if stock.is_under_reported { (half_normal_mean, [0.0, f64::INFINITY]) } else { (0.0, OPEN) };
        let catch_errors = (!zone.catch_sd.is_empty())
            .then(|| self.yearly(zone.named("catch_error"), caught, start, bounds));
        ZoneUnknowns {
            initial,
            early: early.flatten(),
            log_depletion,
            variance,
            unreported: unreported.flatten(),
            catch_errors: catch_errors.flatten(),
        }
    }
}

const OPEN: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// The prior's median of K, raised until no zone collapses in its quiet years. The density is level where one does.
fn viable_k(stock: &Stock) -> f64 {
    let shape = stock.shape.unknown().map(|shape| [shape.median()]);
    let growth = stock.growth(&[stock.r.median()], shape.as_ref().map(|shape| &shape[..]));
    let survives = |k: f64, zone: &Zone| {
        let first = zone.initial_depletion.median();
        let mut p = Array(vec![first]);
        (0..stock.quiet_years(zone).saturating_sub(1)).all(|t| {
            p = growth.next(
                &p,
                &[(zone.reported[t] + zone.unreported[t]) / (k * zone.k_share)],
                &[stock.floor],
            );
            p[0] > 0.5 * first.min(0.8)
        })
    };
    let mut tried = std::iter::successors(Some(stock.k.median()), |k| Some(1.5 * k)).take(20);
    tried.find(|&k| stock.zones.iter().all(|zone| survives(k, zone))).unwrap_or(stock.k.median())
}

impl Production {
    pub(crate) fn new(stock: Stock, method: Method) -> Production {
        let mut list = List { parameters: Parameters::default(), method };
        let k = stock.k.parameter("k".into(), Some(viable_k(&stock)));
        let k_start = k.start[0];
        let (k, r) = (list.add(k), list.add(stock.r.parameter(stock.r_key().into(), None)));
        let shape = stock.shape.unknown().map(|shape| {
            let (key, is_exponent) = (stock.shape.key(), stock.shape.key() == "shape");
            list.add(Parameter { is_exponent, ..shape.parameter(key.into(), is_exponent.then_some(1.0)) })
        });
        let all_years = stock.first_year()..=stock.last_year;
        let r_deviations =
            stock.yearly_r.and_then(|_| list.yearly("r_deviation".into(), all_years, 0.0, OPEN));
        let zones = stock.zones.iter().map(|zone| list.zone(&stock, zone)).collect();
        let mut groups: HashMap<String, ParameterId> = HashMap::new();
        let unknowns = |index: &Index| {
            let zone = &stock.zones[index.zone];
            let level = Real::ln(zone.initial_depletion.median() * k_start * zone.k_share);
            let log_q = mean(&Vec::from_iter(index.observations.iter().map(Observation::log_index))) - level;
            let mut shared = |list: &mut List, own: Parameter| {
                *groups.entry(own.name.clone()).or_insert_with(|| list.add(own))
            };
            let name = format!("{}.{}", index.catchability.key, index.q_group);
            let catchability = shared(&mut list, index.catchability.parameter(name, log_q));
            let later = Vec::from_iter(index.observations[1..].iter().map(|point| point.year));
            let walk = index.walk.filter(|_| !later.is_empty()).map(|_| {
                let name = format!("log_q_change.{}", index.name);
                list.add(Parameter { spread: Some(0.05), ..Parameter::vector(name, later, 0.0) })
            });
            let name = format!("observation_{}.{}", index.variance.key, index.error_group);
            let variance = list.variance(&index.variance, name);
            IndexUnknowns { catchability, walk, variance: shared(&mut list, variance) }
        };
        let indices = stock.indices.iter().map(unknowns).collect();
        Production { stock, parameters: list.parameters, method, k, r, shape, r_deviations, zones, indices }
    }

    /// The range that an unknown's meaning gives it. The range of unreported catch is an assumption,
    /// and no limit on a search.
    pub(crate) fn natural_range(parameter: &Parameter) -> [f64; 2] {
        match parameter.name.split('.').next() {
            Some("log_q") => OPEN,
            Some("initial_depletion" | "p_msy") => [0.0, 1.0],
            Some("unreported_multiple") => [parameter.lower, parameter.upper],
            _ => [0.0, f64::INFINITY],
        }
    }

    /// r exp(sd deviation).
    pub(super) fn yearly_r<N: Real>(&self, r: &[N], deviations: &[N]) -> Array<N> {
        Array::from(deviations).scale(self.stock.yearly_r.unwrap_or(0.0).sqrt()).exp() * r
    }

    /// The true catch in some years: reported exp(sd error) + multiple unreported.
    pub(super) fn catch<N: Real>(
        &self,
        zone: &Zone,
        years: std::ops::Range<usize>,
        [multiples, errors]: [Option<&[N]>; 2],
    ) -> Array<N> {
        let mut reported = Array::constants(&zone.reported[years.clone()]);
        if let Some(errors) = errors {
            reported = (Array::constants(&zone.catch_sd[years.clone()]) * errors).exp() * reported;
        }
        match zone.unreported.iter().any(|&catch| catch > 0.0) {
            true => {
                Array::constants(&zone.unreported[years])
                    * multiples.unwrap_or(&[N::from(mean(&self.stock.unreported_range))])
                    + reported
            }
            false => reported,
        }
    }
}
