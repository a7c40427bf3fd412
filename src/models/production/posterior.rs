//! Reference points, status and residuals, draw by draw. Every array here runs over draws.

use super::dynamics::{Growth, below_one};
use super::objective::normal;
use super::stock::Unknown;
use super::{HIGHEST_RATE, Production};
use crate::ad::{Array, Real};
use crate::engine::{Draws, ParameterId, Purpose, mean, random, share};
use std::collections::BTreeSet;

pub(crate) type Sample = Array<f64>;

pub(crate) struct Posterior<'a> {
    pub model: &'a Production,
    pub draws: &'a Draws,
    pub(super) growth: Growth,
    pub(super) p_msy: Sample,
    pub(super) h_msy: Sample,
}

/// A zone, or the whole stock, in one year. Catch and harvest are NaN after the last catch.
pub(crate) struct Status {
    pub biomass: Sample,
    pub catch: Sample,
    /// B / B_MSY.
    pub b_ratio: Sample,
    /// H / H_MSY.
    pub h_ratio: Sample,
}

impl Status {
    pub(crate) fn harvest(&self) -> Sample {
        below_one(&(&self.catch / &self.biomass))
    }

    /// Sums of biomass and catch, and weighted means of the ratios.
    pub(super) fn of_whole(zones: impl IntoIterator<Item = (Status, f64)>) -> Status {
        let weighted = zones.into_iter().map(|(zone, weight)| Status {
            b_ratio: zone.b_ratio.scale(weight),
            h_ratio: zone.h_ratio.scale(weight),
            ..zone
        });
        let add = |a: Status, b: Status| Status {
            biomass: a.biomass + b.biomass,
            catch: a.catch + b.catch,
            b_ratio: a.b_ratio + b.b_ratio,
            h_ratio: a.h_ratio + b.h_ratio,
        };
        weighted.reduce(add).expect("a stock has a zone")
    }
}

/// How an index is fitted.
pub(crate) struct IndexFit {
    /// ln(observed / predicted) of each observation.
    pub residuals: Vec<Sample>,
    pub rmse: Sample,
    /// On the index's own scale.
    pub rmse_natural: Sample,
}

impl Production {
    /// K, r and the reference points of the whole stock.
    fn reference_points(&self, k: &Sample, growth: &Growth) -> Vec<(String, Sample)> {
        let (p_msy, h_msy) = (growth.p_msy() * Array::filled(1.0, k.len()), growth.h_msy());
        let b_msy = k.scale(self.stock.zones.iter().map(|zone| zone.k_share).sum()) * &p_msy;
        let (msy, f_msy) = (&b_msy * &h_msy, h_msy.iter().map(|h| -libm::log1p(-h)).collect());
        let unreported = self.stock.unreported_ratio * mean(&self.stock.unreported_range);
        let reported = msy.scale(1.0 / (1.0 + unreported));
        let named = [
            ("k", k.clone()),
            ("r", growth.r.clone()),
            ("msy", msy),
            ("b_msy", b_msy),
            ("h_msy", h_msy),
            ("f_msy", f_msy),
            ("p_msy", p_msy),
            ("msy_reported", reported),
        ];
        named.into_iter().map(|(name, sample)| (name.into(), sample)).collect()
    }

    /// Draws of what the priors alone say of the reference points.
    pub(crate) fn implied_priors(&self, seed: u64) -> Vec<(String, Sample)> {
        let (stock, stream) = (&self.stock, &mut random::stream(seed, Purpose::Prior, 0));
        let mut draws = |unknown: Unknown| unknown.draws(20_000, stream);
        let r = draws(stock.r).scale(Real::exp(0.5 * stock.yearly_r.unwrap_or(0.0)));
        let mut points = self.reference_points(&draws(stock.k), &Growth { r, shape: stock.shape.map(draws) });
        points.retain(|(name, _)| ["msy", "b_msy", "h_msy", "p_msy"].contains(&name.as_str()));
        points
    }
}

impl<'a> Posterior<'a> {
    pub(crate) fn new(model: &'a Production, draws: &'a Draws) -> Self {
        let of = |id: ParameterId| draws.of(&model.parameters, id);
        let r = match model.r_deviations.map(of) {
            Some(years) => average(years.iter().map(|year| model.yearly_r(&of(model.r)[0], year))),
            None => of(model.r)[0].clone(),
        };
        let growth = Growth { r, shape: model.shape.map(|shape| of(shape)[0].clone()) };
        let p_msy = growth.p_msy() * Array::filled(1.0, draws.len());
        Posterior { model, draws, p_msy, h_msy: growth.h_msy(), growth }
    }

    fn of(&self, id: ParameterId) -> &'a [Sample] {
        self.draws.of(&self.model.parameters, id)
    }

    pub(super) fn k(&self, zone: usize) -> Sample {
        self.of(self.model.k)[0].scale(self.model.stock.zones[zone].k_share)
    }

    fn log_depletion(&self, zone: usize, year: i32) -> Sample {
        let own = &self.model.zones[zone];
        match (own.initial, self.model.stock.zones[zone].position(year)) {
            (Some(initial), 0) => self.of(initial)[0].ln(),
            (initial, position) => {
                self.of(own.log_depletion)[position - usize::from(initial.is_some())].clone()
            }
        }
    }

    pub(super) fn process_variance(&self, zone: usize) -> Sample {
        self.model.stock.zones[zone].process_variance.log(&self.of(self.model.zones[zone].variance)[0]).exp()
    }

    /// The status of a zone, or of the whole, in a year that it has.
    pub(crate) fn status(&self, zone: Option<usize>, year: i32) -> Status {
        let zones = &self.model.stock.zones;
        let Some(z) = zone else {
            return Status::of_whole((0..zones.len()).map(|z| (self.status(Some(z), year), zones[z].weight)));
        };
        let (depletion, t) = (self.log_depletion(z, year).exp(), zones[z].position(year));
        let catch = match year <= zones[z].last_catch_year() {
            true => self.model.catch(
                &zones[z],
                t..t + 1,
                self.model.zones[z].unreported.map(|id| &self.of(id)[t][..]),
            ),
            false => Array(vec![f64::NAN]),
        };
        let biomass = &depletion * self.k(z);
        let h_ratio = below_one(&(&catch / &biomass)) / &self.h_msy;
        Status {
            catch: catch * Array::filled(1.0, biomass.len()),
            biomass,
            b_ratio: depletion / &self.p_msy,
            h_ratio,
        }
    }

    /// The years in which, in most draws, some zone is no more than twice the floor.
    pub(crate) fn years_near_floor(&self) -> BTreeSet<i32> {
        let stock = &self.model.stock;
        let near = Real::ln(2.0 * stock.floor);
        let zones = stock.zones.iter().enumerate();
        let all = zones.flat_map(|(z, zone)| (zone.first_year..=stock.last_year).map(move |year| (z, year)));
        all.filter(|&(z, year)| share(self.log_depletion(z, year).iter(), |&log_p| log_p <= near) > 0.5)
            .map(|(_, year)| year)
            .collect()
    }

    /// The share of the draws whose H_MSY is at the cap on harvest rates.
    pub(crate) fn share_with_capped_h_msy(&self) -> f64 {
        share(self.h_msy.iter(), |&rate| rate >= HIGHEST_RATE)
    }

    /// ln q at an observation.
    fn log_q(&self, index: usize, point: usize) -> Sample {
        let own = &self.model.indices[index];
        let first = self.model.stock.indices[index].catchability.log(&self.of(own.catchability)[0]);
        match own.walk.zip(point.checked_sub(1)) {
            Some((walk, later)) => first + &self.of(walk)[later],
            None => first,
        }
    }

    fn log_variance(&self, index: usize) -> Sample {
        self.model.stock.indices[index].variance.log(&self.of(self.model.indices[index].variance)[0])
    }

    /// Each observation's residuals, with `summarise` applied to ln q, ln K and ln P first.
    fn residuals(&self, i: usize, summarise: fn(Sample) -> Sample) -> Vec<Sample> {
        let index = &self.model.stock.indices[i];
        let log_k = summarise(self.k(index.zone).ln());
        let at = |k: usize| {
            let log_p = summarise(self.log_depletion(index.zone, index.observations[k].year));
            Array(vec![index.observations[k].log_index()]) - (summarise(self.log_q(i, k)) + &log_k + log_p)
        };
        (0..index.observations.len()).map(at).collect()
    }

    pub(crate) fn index_fit(&self, index: usize) -> IndexFit {
        let residuals = self.residuals(index, |logs| logs);
        let points = self.model.stock.indices[index].observations.iter().zip(&residuals);
        let gaps = points.map(|(point, residual)| (residual.scale(-1.0).exp() - 1.0).scale(point.value));
        IndexFit {
            rmse: root_mean_square(residuals.iter().cloned()),
            rmse_natural: root_mean_square(gaps),
            residuals,
        }
    }

    /// The mean deviance of the indices, and the DIC with two plug-in points: the posterior means
    /// of q, K, each P and the precision, as in WinBUGS; and the means of their logarithms.
    pub(crate) fn deviances(&self) -> [f64; 3] {
        let deviance = |summarise: fn(Sample) -> Sample| -> f64 {
            let of_index = |(i, index): (usize, &super::stock::Index)| {
                let (residuals, log_precision) =
                    (self.residuals(i, summarise), summarise(self.log_variance(i).scale(-1.0)));
                let of_draw = |draw: usize| {
                    let weighted = residuals
                        .iter()
                        .zip(&index.observations)
                        .map(|(all, point)| all[draw] / point.relative_cv);
                    normal(&weighted.collect::<Vec<_>>(), -log_precision[draw])
                };
                let scales = index
                    .observations
                    .iter()
                    .map(|point| Real::ln(point.value * point.relative_cv * std::f64::consts::TAU.sqrt()));
                2.0 * (mean(&(0..log_precision.len()).map(of_draw).collect::<Vec<_>>()) + scales.sum::<f64>())
            };
            self.model.stock.indices.iter().enumerate().map(of_index).sum()
        };
        let average = deviance(|logs| logs);
        let at_means = deviance(|logs| Array(vec![mean(&logs.exp())]).ln());
        [average, 2.0 * average - at_means, 2.0 * average - deviance(|logs| Array(vec![mean(&logs)]))]
    }

    /// Every scalar that is reported: the reference points, the status, and the errors.
    pub(crate) fn quantities(&self) -> Vec<(String, Sample)> {
        let (stock, mut all) =
            (&self.model.stock, self.model.reference_points(&self.of(self.model.k)[0], &self.growth));
        let status = |zone: Option<usize>| {
            let status = self.status(zone, stock.status_year);
            [
                ("harvest_rate", status.harvest()),
                ("biomass", status.biomass),
                ("b_status", status.b_ratio),
                ("h_status", status.h_ratio),
            ]
        };
        all.extend(status(None).map(|(name, sample)| (name.into(), sample)));
        for (z, zone) in stock.zones.iter().enumerate() {
            let mut own = vec![
                ("initial_depletion", self.log_depletion(z, zone.first_year).exp()),
                ("process_variance", self.process_variance(z)),
            ];
            if stock.zones.len() > 1 {
                let b_msy = self.k(z) * &self.p_msy;
                own.extend(
                    [("k", self.k(z)), ("msy", &b_msy * &self.h_msy), ("b_msy", b_msy)]
                        .into_iter()
                        .chain(status(Some(z))),
                );
            }
            all.extend(own.into_iter().map(|(name, sample)| (zone.named(name), sample)));
        }
        for (i, index) in stock.indices.iter().enumerate() {
            let IndexFit { rmse, rmse_natural, .. } = self.index_fit(i);
            let own = [
                ("q", self.log_q(i, 0).exp()),
                ("observation_variance", self.log_variance(i).exp()),
                ("rmse", rmse),
                ("rmse_natural", rmse_natural),
            ];
            all.extend(own.map(|(name, sample)| (format!("{name}.{}", index.name), sample)));
        }
        all
    }
}

fn average(samples: impl ExactSizeIterator<Item = Sample>) -> Sample {
    let count = samples.len() as f64;
    samples.reduce(|total, sample| total + sample).unwrap_or_default().scale(1.0 / count)
}

fn root_mean_square(samples: impl ExactSizeIterator<Item = Sample>) -> Sample {
    average(samples.map(|sample| &sample * &sample)).iter().map(|square| square.sqrt()).collect()
}
