//! The joint density of a production model's states and indices.

use super::Production;
use super::dynamics::Growth;
use super::nodes::{IndexErrors, ProcessErrors, Recursion, SoftBound, Steps};
use super::posterior::Posterior;
use super::stock::{Indirect, Measured};
use super::unknowns::Method;
use crate::ad::{Array, Real, density, dot};
use crate::engine::{Model, ParameterId, Parameters, Tally, Values};

/// Minus the log density of so many normal residuals of one variance.
fn from_squares<N: Real>(squares: N, count: usize, variance: N) -> N {
    (squares / variance + (variance * std::f64::consts::TAU).ln() * count as f64) * 0.5
}

fn normal<N: Real>(residuals: &[N], variance: N) -> N {
    from_squares(dot([residuals, residuals]), residuals.len(), variance)
}

/// What soft bounds add for some numbers: 500 ln(x / bound)^2 for each x beyond one.
pub(super) fn beyond<N: Real>(logs: &[N], bounds: [f64; 2]) -> N {
    density(
        SoftBound(bounds.map(|bound| Real::ln(bound.clamp(1e-300, 1e300)))),
        logs,
        [vec![500.0; logs.len()]],
    )
}

impl Production {
    /// A zone's ln P in each year. It adds the terms of the zone's processes.
    fn states<N: Real>(&self, z: usize, values: &Values<N>, terms: &mut Tally<N>) -> Array<N> {
        let (stock, zone, own) = (&self.stock, &self.stock.zones[z], &self.zones[z]);
        let (years, quiet) = (zone.position(stock.last_year) + 1, stock.quiet_years(zone));
        let of = |id: Option<ParameterId>| id.map(|id| values.vector(id));
        let r = match of(self.r_deviations) {
            Some(all) => self.yearly_r(
                values.vector(self.r),
                &all[(zone.first_year - stock.first_year()) as usize..][..years - 1],
            ),
            None => Array::from(values.vector(self.r)),
        };
        let Growth { r, shape, hinge } = stock.growth(&r, of(self.shape));
        let r = if r.len() == 1 { r.repeated(years - 1) } else { r };
        let catch = self.catch(zone, 0..zone.reported.len(), [of(own.unreported), of(own.catch_errors)]);
        let scalars = [(values[self.k] * zone.k_share).inverse(), shape[0]];
        let steps = |count: usize| Steps { count, hinge, floor: stock.floor };

        let first =
            of(own.initial).map_or(N::from(zone.initial_depletion.median()), |initial| initial[0]).ln();
        let mut log_p = of(own.early)
            .map_or(Array::filled(N::from(0.0), quiet), |early| Array::from(early).scale(zone.quiet_sd))
            .0;
        log_p.iter_mut().take(1).for_each(|error| *error += first);
        if quiet > 1 {
            log_p = N::apply(
                Recursion(steps(quiet - 1)),
                [&log_p, &r[..quiet - 1], &catch[..quiet - 1], &scalars],
            );
        }
        let log_p = N::pack([&log_p, of(own.log_depletion).unwrap_or_default()].concat());

        if quiet < years {
            let from = quiet.saturating_sub(1);
            let inputs = [&log_p[from..], &r[from..], &catch[from..years - 1], &scalars];
            let mut squares = N::apply(ProcessErrors(steps(years - 1 - from)), inputs)[0];
            if quiet == 0 {
                squares += (log_p[0] - first).square();
            }
            let variance = zone.process_variance.value(values.vector(own.variance))[0];
            terms.add(zone.named("process"), from_squares(squares, years - quiet, variance));
        }
        for (name, errors) in [("early_process", of(own.early)), ("catch", of(own.catch_errors))] {
            errors.into_iter().for_each(|errors| terms.add(zone.named(name), normal(errors, N::from(1.0))));
        }
        for prior in stock.status_priors.iter().filter(|prior| prior.zone == z && self.has_priors()) {
            let t = zone.position(prior.year);
            let (p, growth) = (
                log_p[t].exp(),
                self.mean_growth(&|id| values.vector(id).iter().map(|&x| Array(vec![x])).collect()),
            );
            let x = match prior.of {
                Measured::Depletion => p,
                Measured::BiomassRatio => p / growth.p_msy()[0],
                Measured::HarvestRatio => catch[t] * scalars[0] / p / growth.h_msy()[0],
            };
            terms.add(
                zone.named(&format!("prior.{}.{}", prior.of.key(), prior.year)),
                prior.distribution.penalty(x),
            );
        }
        Array(log_p)
    }

    fn has_priors(&self) -> bool {
        self.method != Method::Likelihood { priors: false }
    }

    /// The sum of the soft bounds' penalties. Those on states would make Laplace's approximation jump.
    fn soft_bounds<N: Real>(&self, values: &Values<N>, states: &[Array<N>]) -> Option<N> {
        let (stock, soft) = (&self.stock, self.stock.soft_bounds.as_ref().filter(|_| self.has_priors())?);
        let log_sd = |variance: &Indirect, id: ParameterId| {
            values.is_estimated(id).then(|| variance.log(values.vector(id))[0] * 0.5)
        };
        let process = Vec::from_iter(
            stock
                .zones
                .iter()
                .zip(&self.zones)
                .filter_map(|(zone, own)| log_sd(&zone.process_variance, own.variance)),
        );
        let is_first_of_group =
            |&i: &usize| self.indices[..i].iter().all(|own| own.variance != self.indices[i].variance);
        let groups = (0..self.indices.len()).filter(is_first_of_group);
        let observation = Vec::from_iter(
            groups.filter_map(|i| log_sd(&stock.indices[i].variance, self.indices[i].variance)),
        );
        let log_k = [values[self.k].ln()];
        let scalars =
            [(&log_k[..], soft.k), (&process, soft.process_sd), (&observation, soft.observation_sd)];
        let states = states
            .iter()
            .filter(|_| self.method == Method::Sampling)
            .map(|log_p| (&log_p[..], soft.depletion));
        let given = scalars.into_iter().chain(states).filter(|(logs, _)| !logs.is_empty());
        given.filter_map(|(logs, bounds)| Some(beyond(logs, bounds?))).reduce(|total, part| total + part)
    }
}

impl Model for Production {
    fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    fn objective<N: Real>(&self, values: &Values<N>, terms: &mut Tally<N>) {
        let (stock, log_k) = (&self.stock, values[self.k].ln());
        if let Some(deviations) = self.r_deviations {
            terms.add("yearly_r", normal(values.vector(deviations), N::from(1.0)));
        }
        let states = Vec::from_iter((0..stock.zones.len()).map(|z| self.states(z, values, terms)));
        for (index, own) in stock.indices.iter().zip(&self.indices) {
            let (zone, points) = (&stock.zones[index.zone], &index.observations);
            let mut seen = index.seen(|later| {
                points.iter().map(|point| states[index.zone][zone.position(point.year + later)]).collect()
            });
            if let Some((walk, variance)) = own.walk.zip(index.walk) {
                let changes: Array<N> = [N::from(0.0)].iter().chain(values.vector(walk)).copied().collect();
                let spans =
                    Vec::from_iter(points.windows(2).map(|pair| f64::from(pair[1].year - pair[0].year)));
                let roots: Array<N> = spans.iter().map(|span| N::from(span.sqrt())).collect();
                let steps = (Array::from(&changes[1..]) - &changes[..spans.len()]) / roots;
                let of_spans = spans.iter().map(|&span| 0.5 * Real::ln(span)).sum::<f64>();
                terms.add(format!("q_walk.{}", index.name), normal(&steps, N::from(variance)) + of_spans);
                seen = seen + changes;
            }
            let log_qk =
                index.catchability.log(values.vector(own.catchability))[0] + log_k + Real::ln(zone.k_share);
            let node = IndexErrors {
                observed: points.iter().map(|point| point.log_index()).collect(),
                known: points.iter().map(|point| point.known_variance).collect(),
                weights: points.iter().map(|point| point.relative_cv.square()).collect(),
            };
            let (variance, constant) =
                (index.variance.value(values.vector(own.variance))[0], from_squares(0.0, points.len(), 1.0));
            terms.add(
                format!("index.{}", index.name),
                N::apply(node, [&seen, &[log_qk, variance]])[0] + constant,
            );
        }
        self.soft_bounds(values, &states).into_iter().for_each(|penalty| terms.add("soft_bounds", penalty));
    }

    fn quantities<N: Real>(&self, values: &Values<N>, quantities: &mut Tally<N>) {
        let cells =
            Vec::from_iter(self.parameters.ids().flat_map(|id| values.vector(id)).map(|&x| Array(vec![x])));
        let posterior = Posterior::of_cells(self, &cells);
        posterior.scalars().into_iter().for_each(|(name, value)| quantities.add(name, value[0]));
        let first = self.stock.first_common_year();
        let years = Vec::from_iter((first..=self.stock.last_year).map(|year| posterior.status(None, year)));
        let caught = &years[..(self.stock.last_common_catch_year() - first + 1) as usize];
        quantities.add_series(
            "yearly_biomass",
            first,
            &Vec::from_iter(years.iter().map(|year| year.biomass[0])),
        );
        quantities.add_series("b_ratio", first, &Vec::from_iter(years.iter().map(|year| year.b_ratio[0])));
        quantities.add_series("h_ratio", first, &Vec::from_iter(caught.iter().map(|year| year.h_ratio[0])));
    }
}
