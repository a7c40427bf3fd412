//! The unknowns of a production model, and their joint density with the indices.

use super::nodes::{ProcessErrors, SquaredResidual};
use super::stock::{Index, Indirect, Observation, Stock, Unknown, Zone};
use crate::ad::{Array, Real, density, dot};
use crate::engine::{Model, Parameter, ParameterId, Parameters, Tally, Values, mean};

pub(crate) struct Production {
    pub stock: Stock,
    pub parameters: Parameters,
    pub(super) k: ParameterId,
    pub(super) r: ParameterId,
    pub(super) shape: Option<ParameterId>,
    /// ln r_t - ln r in standard deviations, from the earliest zone's first year.
    pub(super) r_deviations: Option<ParameterId>,
    pub(super) zones: Vec<ZoneUnknowns>,
    pub(super) indices: Vec<IndexUnknowns>,
}

pub(super) struct ZoneUnknowns {
    /// The first state, if it has its own prior. `log_depletion` then starts a year later.
    pub initial: Option<ParameterId>,
    pub log_depletion: ParameterId,
    pub variance: ParameterId,
    /// Multiples of the estimated unreported catch.
    pub unreported: Option<ParameterId>,
}

pub(super) struct IndexUnknowns {
    pub catchability: ParameterId,
    /// ln q - ln q_first, at each later observation.
    pub walk: Option<ParameterId>,
    pub variance: ParameterId,
}

impl Unknown {
    fn parameter(self, name: String, guess: Option<f64>) -> Parameter {
        match self {
            Unknown::Fixed(value) => Parameter { phase: None, ..Parameter::scalar(name, value) },
            Unknown::Prior(prior, [lower, upper]) => {
                let guess = guess.filter(|&guess| lower < guess && guess < upper);
                let start = guess.unwrap_or_else(|| prior.median([lower, upper]));
                Parameter { prior: Some(prior), lower, upper, ..Parameter::scalar(name, start) }
            }
        }
    }
}

impl Indirect {
    /// The logarithm of the quantity.
    pub(super) fn log<N: Real>(&self, x: &[N]) -> Array<N> {
        let x = Array::from(x);
        self.power.map_or(x.clone(), |power| x.ln().scale(power)) + N::from(Real::ln(self.factor))
    }

    fn parameter(&self, name: String, log_guess: f64) -> Parameter {
        let log_x = log_guess - Real::ln(self.factor);
        self.unknown.parameter(name, Some(self.power.map_or(log_x, |power| Real::exp(log_x / power))))
    }
}

impl Observation {
    /// ln(I / c), which ln(q K P) predicts.
    pub(super) fn log_index(&self) -> f64 {
        Real::ln(self.value / self.technology)
    }
}

/// Minus the log density of so many normal residuals of one variance, but for the constant.
fn from_squares<N: Real>(squares: N, count: usize, log_variance: N) -> N {
    (squares / log_variance.exp() + log_variance * count as f64) * 0.5
}

pub(super) fn normal<N: Real>(residuals: &[N], log_variance: N) -> N {
    from_squares(dot([residuals, residuals]), residuals.len(), log_variance)
}

impl Production {
    pub(crate) fn new(stock: Stock) -> Production {
        const LOG_VARIANCE_GUESS: f64 = -3.0;
        let mut parameters = Parameters::default();
        let (k, r) = (stock.k.parameter("k".into(), None), stock.r.parameter("r".into(), None));
        let k_start = k.start[0];
        let (k, r) = (parameters.add(k), parameters.add(r));
        let shape = stock.shape.map(|shape| {
            parameters.add(Parameter { is_exponent: true, ..shape.parameter("shape".into(), Some(1.0)) })
        });
        let yearly = |name: String, years: std::ops::RangeInclusive<i32>, start: f64| Parameter {
            spread: Some(0.05),
            ..Parameter::vector(name, years.collect(), start)
        };
        let r_deviations = stock
            .yearly_r
            .map(|_| parameters.add(yearly("r_deviation".into(), stock.first_year()..=stock.last_year, 0.0)));
        let (mut zones, mut levels) = (Vec::new(), Vec::new());
        for zone in &stock.zones {
            let initial = zone.initial_depletion.parameter(zone.named("initial_depletion"), None);
            let level = Real::ln(initial.start[0]);
            let initial = initial.is_estimated().then(|| parameters.add(initial));
            let states = yearly(
                zone.named("log_depletion"),
                zone.first_year + i32::from(initial.is_some())..=stock.last_year,
                level,
            );
            let name = zone.named(&format!("process_{}", zone.process_variance.key));
            let variance = parameters.add(zone.process_variance.parameter(name, LOG_VARIANCE_GUESS));
            let [lower, upper] = stock.unreported_range;
            let unreported = (lower < upper && zone.unreported.iter().any(|&catch| catch > 0.0)).then(|| {
                let years = zone.first_year..=zone.last_catch_year();
                parameters.add(Parameter {
                    lower,
                    upper,
                    ..yearly(zone.named("unreported_multiple"), years, 0.5 * (lower + upper))
                })
            });
            zones.push(ZoneUnknowns { initial, log_depletion: parameters.add(states), variance, unreported });
            levels.push(level + Real::ln(k_start * zone.k_share));
        }
        let unknowns = |index: &Index| {
            let log_q = mean(&index.observations.iter().map(Observation::log_index).collect::<Vec<_>>())
                - levels[index.zone];
            let later: Vec<i32> = index.observations[1..].iter().map(|point| point.year).collect();
            let name = |key: &str| format!("{key}.{}", index.name);
            IndexUnknowns {
                catchability: parameters
                    .add(index.catchability.parameter(name(index.catchability.key), log_q)),
                walk: index.walk.filter(|_| !later.is_empty()).map(|_| {
                    parameters.add(Parameter {
                        spread: Some(0.05),
                        ..Parameter::vector(name("log_q_change"), later, 0.0)
                    })
                }),
                variance: parameters.add(
                    index
                        .variance
                        .parameter(name(&format!("observation_{}", index.variance.key)), LOG_VARIANCE_GUESS),
                ),
            }
        };
        let indices = stock.indices.iter().map(unknowns).collect();
        Production { stock, parameters, k, r, shape, r_deviations, zones, indices }
    }

    /// The range that an unknown's meaning gives it. The range of unreported catch is an assumption,
    /// and no limit on a search.
    pub(crate) fn natural_range(parameter: &Parameter) -> [f64; 2] {
        match parameter.name.split('.').next() {
            Some("log_q") => [f64::NEG_INFINITY, f64::INFINITY],
            Some("initial_depletion") => [0.0, 1.0],
            Some("unreported_multiple") => [parameter.lower, parameter.upper],
            _ => [0.0, f64::INFINITY],
        }
    }

    /// r exp(sd deviation).
    pub(super) fn yearly_r<N: Real>(&self, r: &[N], deviations: &[N]) -> Array<N> {
        Array::from(deviations).scale(self.stock.yearly_r.unwrap_or(0.0).sqrt()).exp() * r
    }

    /// Reported plus unreported catch in some years.
    pub(super) fn catch<N: Real>(
        &self,
        zone: &Zone,
        years: std::ops::Range<usize>,
        multiples: Option<&[N]>,
    ) -> Array<N> {
        let middle = [N::from(mean(&self.stock.unreported_range))];
        Array::constants(&zone.unreported[years.clone()]) * multiples.unwrap_or(&middle)
            + Array::constants(&zone.reported[years])
    }
}

impl Stock {
    pub(crate) fn first_year(&self) -> i32 {
        self.zones.iter().map(|zone| zone.first_year).fold(self.last_year, i32::min)
    }
}

impl Model for Production {
    fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    fn objective<N: Real>(&self, values: &Values<N>, terms: &mut Tally<N>) {
        let (stock, mut states) = (&self.stock, Vec::new());
        if let Some(deviations) = self.r_deviations {
            terms.add("yearly_r", normal(values.vector(deviations), N::from(0.0)));
        }
        for (zone, own) in stock.zones.iter().zip(&self.zones) {
            let first = own.initial.map(|initial| values[initial].ln());
            let log_p =
                N::pack(first.into_iter().chain(values.vector(own.log_depletion).iter().copied()).collect());
            let steps = log_p.len() - 1;
            let r = match self.r_deviations {
                Some(id) => self.yearly_r(
                    values.vector(self.r),
                    &values.vector(id)[(zone.first_year - stock.first_year()) as usize..][..steps],
                ),
                None => Array::filled(values[self.r], steps),
            };
            let catch = self.catch(zone, 0..steps, own.unreported.map(|id| &values.vector(id)[..steps]));
            let k = values[self.k] * zone.k_share;
            let scalars: Vec<N> =
                [k.inverse()].into_iter().chain(self.shape.map(|shape| values[shape])).collect();
            let squares =
                N::apply(ProcessErrors { steps, floor: stock.floor }, [&log_p, &r, &catch, &scalars])[0];
            let log_variance = zone.process_variance.log(values.vector(own.variance))[0];
            let mut process = from_squares(squares, steps, log_variance);
            if let Unknown::Fixed(median) = zone.initial_depletion {
                process += normal(&[log_p[0] - Real::ln(median)], log_variance);
            }
            terms.add(zone.named("process"), process);
            states.push((log_p, k.ln()));
        }
        for (index, own) in stock.indices.iter().zip(&self.indices) {
            let (zone, points, (log_p, log_k)) =
                (&stock.zones[index.zone], &index.observations, &states[index.zone]);
            let mut log_qk = index.catchability.log(values.vector(own.catchability)) + *log_k;
            if let Some((walk, variance)) = own.walk.zip(index.walk) {
                let changes: Array<N> = [N::from(0.0)].iter().chain(values.vector(walk)).copied().collect();
                let spans: Array<N> = points
                    .windows(2)
                    .map(|pair| N::from(f64::from(pair[1].year - pair[0].year).sqrt()))
                    .collect();
                let steps = (Array::from(&changes[1..]) - &changes[..spans.len()]) / spans;
                terms.add(format!("q_walk.{}", index.name), normal(&steps, N::from(Real::ln(variance))));
                log_qk = log_qk + changes;
            }
            let log_p: Array<N> = points.iter().map(|point| log_p[zone.position(point.year)]).collect();
            let data = points.iter().map(|point| (point.log_index(), 1.0 / point.relative_cv.square()));
            let squares =
                density(SquaredResidual, &(log_qk + log_p), <(Vec<_>, Vec<_>)>::from_iter(data).into());
            let log_variance = index.variance.log(values.vector(own.variance))[0];
            terms.add(format!("index.{}", index.name), from_squares(squares, points.len(), log_variance));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ad::harness::check;

    #[test]
    fn adjoint() {
        check!(5, |x| [density(SquaredResidual, x, [vec![0.7; 5], vec![3.0; 5]])]);
    }
}
