//! New histories and data from a production model: from its priors, or from a fit.

use super::Production;
use super::objective::beyond;
use super::posterior::{Posterior, Sample};
use super::stock::Unknown;
use crate::ad::{Array, Real};
use crate::engine::{Distribution, ParameterId, Stream, random};

const STANDARD: Distribution = Distribution::Normal { mean: 0.0, sd: 1.0 };

pub(super) fn normals(count: usize, stream: &mut Stream) -> Sample {
    (0..count).map(|_| random::normal(stream)).collect()
}

pub(super) fn roots(variances: &Sample) -> Sample {
    variances.iter().map(|variance| variance.sqrt()).collect()
}

impl Production {
    /// Draws every yearly unknown anew, given the scalars in each draw of the cells.
    fn redraw_processes(&self, cells: &mut [Sample], stream: &mut Stream) {
        let (stock, count) = (&self.stock, cells[0].len());
        let [lower, upper] = stock.unreported_range;
        let of_zones = self.zones.iter().flat_map(|own| {
            [
                (own.early, STANDARD),
                (own.catch_errors, STANDARD),
                (own.unreported, Distribution::Uniform { lower, upper }),
            ]
        });
        for (id, distribution) in
            of_zones.chain([(self.r_deviations, STANDARD)]).filter_map(|(id, own)| Some((id?, own)))
        {
            let parameter = self.parameters.get(id);
            let unknown = Unknown::Prior(distribution, [parameter.lower, parameter.upper]);
            for cell in self.parameters.cells(id).filter(|_| parameter.is_estimated()) {
                cells[cell] = unknown.draws(count, stream);
            }
        }
        for (index, own) in stock.indices.iter().zip(&self.indices) {
            let Some((walk, variance)) = own.walk.zip(index.walk) else { continue };
            let mut change = Array(vec![0.0]);
            for (cell, pair) in self.parameters.cells(walk).zip(index.observations.windows(2)) {
                change = change
                    + normals(count, stream)
                        .scale((variance * f64::from(pair[1].year - pair[0].year)).sqrt());
                cells[cell] = change.clone();
            }
        }
        let mut history = Posterior::of_cells(self, cells);
        for (z, zone) in stock.zones.iter().enumerate() {
            let sd = roots(&history.process_variance(z));
            for t in stock.quiet_years(zone)..history.states[z].len() {
                history.states[z][t] = history.log_expected(z, t) + normals(count, stream) * &sd;
            }
        }
        for (states, own) in history.states.into_iter().zip(&self.zones) {
            let later = own.log_depletion.into_iter().flat_map(|id| self.parameters.cells(id).rev());
            later.zip(states.into_iter().rev()).for_each(|(cell, state)| cells[cell] = state);
        }
    }

    /// The penalty of a scalar's soft bounds at a value.
    fn soft_penalty(&self, id: ParameterId, x: f64) -> f64 {
        let Some(soft) = &self.stock.soft_bounds else { return 0.0 };
        let zone = self.zones.iter().position(|own| own.variance == id).map(|z| &self.stock.zones[z]);
        let log_sd = zone.map(|zone| 0.5 * zone.process_variance.log(&[x])[0]);
        let bounded = if id == self.k { soft.k.zip(Some(Real::ln(x))) } else { soft.process_sd.zip(log_sd) };
        bounded.map_or(0.0, |(bounds, log)| beyond(&[log], bounds))
    }

    /// Every cell in so many draws from the priors alone. Soft bounds hold on K and the process error, by rejection.
    pub(super) fn prior_draws(&self, count: usize, stream: &mut Stream) -> Vec<Sample> {
        let mut cells =
            Vec::from_iter(self.parameters.starts().into_iter().map(|start| Array::filled(start, count)));
        for id in self.parameters.ids() {
            let parameter = self.parameters.get(id);
            let Some(prior) = parameter.prior else { continue };
            // After the first few, each draw is the end of a short chain, so that rare values cost no more.
            let (mut kept, mut penalty) = (parameter.start[0], f64::INFINITY);
            for (draw, cell) in cells[self.parameters.cells(id).start].iter_mut().enumerate() {
                for _ in 0..if draw == 0 { 10_000 } else { 30 } {
                    let x = prior.draw([parameter.lower, parameter.upper], stream);
                    let own = self.soft_penalty(id, x);
                    if own <= penalty || own - penalty < random::gamma(1.0, stream) {
                        (kept, penalty) = (x, own);
                        if own == 0.0 {
                            break;
                        }
                    }
                }
                *cell = kept;
            }
        }
        self.redraw_processes(&mut cells, stream);
        cells
    }

    /// The model with new indices, from new process errors at these estimates; and the cells that made them.
    /// The catches stay, so a history that could not have yielded them is drawn again.
    pub(super) fn simulate(
        &self,
        estimates: &[f64],
        stream: &mut Stream,
    ) -> Result<(Production, Vec<f64>), String> {
        let mut cells = Vec::from_iter(estimates.iter().map(|&x| Array(vec![x])));
        for _ in 0..200 {
            self.redraw_processes(&mut cells, stream);
            let (history, mut stock) = (Posterior::of_cells(self, &cells), self.stock.clone());
            if !history.survivors()[0] {
                continue;
            }
            for (i, index) in stock.indices.iter_mut().enumerate() {
                for point in &mut index.observations {
                    let error =
                        roots(&point.variance(&history.observation_variance(i))) * random::normal(stream);
                    point.value = point.technology * (history.log_predicted(i, point.year) + error).exp()[0];
                }
            }
            return Ok((Production::new(stock, self.method), cells.iter().map(|cell| cell[0]).collect()));
        }
        Err("no simulated history could have yielded the catches".into())
    }
}

impl Posterior<'_> {
    /// Whether each draw stays above ten times the floor, and finite, in every zone and year.
    pub(super) fn survivors(&self) -> Vec<bool> {
        let living =
            Real::ln((10.0 * self.model.stock.floor).min(0.02).max(2.0 * self.model.stock.floor))..10.0;
        (0..self.len())
            .map(|draw| self.states.iter().flatten().all(|state| living.contains(&state[draw])))
            .collect()
    }
}
