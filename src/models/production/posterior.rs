//! States, reference points and status, draw by draw. Every array here runs over draws, and a fit is one draw.

use super::dynamics::{Growth, below_one};
use super::stock::{Shape, Unknown};
use super::{HIGHEST_RATE, Production};
use crate::ad::{Array, Real};
use crate::engine::{Draws, ParameterId, Purpose, mean, random, share};
use std::collections::BTreeSet;

pub(crate) type Sample = Array<f64>;

pub(crate) struct Posterior<'a, N = f64> {
    pub model: &'a Production,
    cells: &'a [Array<N>],
    /// ln P, by zone and year.
    pub(super) states: Vec<Vec<Array<N>>>,
    pub(super) growth: Growth<N>,
    pub(super) p_msy: Array<N>,
    pub(super) h_msy: Array<N>,
}

/// A zone, or the whole stock, in one year. Catch and harvest are NaN after the last catch.
pub(crate) struct Status<N = f64> {
    pub biomass: Array<N>,
    pub catch: Array<N>,
    /// B / B_MSY.
    pub b_ratio: Array<N>,
    /// H / H_MSY.
    pub h_ratio: Array<N>,
}

impl<N: Real> Status<N> {
    pub(crate) fn harvest(&self) -> Array<N> {
        below_one(&(&self.catch / &self.biomass))
    }

    /// Sums of biomass and catch, and weighted means of the ratios.
    pub(super) fn of_whole(zones: impl IntoIterator<Item = (Self, f64)>) -> Self {
        let weighted = zones.into_iter().map(|(zone, weight)| Status {
            b_ratio: zone.b_ratio.scale(weight),
            h_ratio: zone.h_ratio.scale(weight),
            ..zone
        });
        let add = |a: Self, b: Self| Status {
            biomass: a.biomass + b.biomass,
            catch: a.catch + b.catch,
            b_ratio: a.b_ratio + b.b_ratio,
            h_ratio: a.h_ratio + b.h_ratio,
        };
        weighted.reduce(add).expect("a stock has a zone")
    }
}

impl Production {
    /// The growth that reference points use: that of the mean of the yearly rates. `of` gives a parameter's elements.
    pub(super) fn mean_growth<N: Real>(&self, of: &dyn Fn(ParameterId) -> Vec<Array<N>>) -> Growth<N> {
        let r = of(self.r).remove(0);
        let r = self
            .r_deviations
            .map(|id| average(of(id).iter().map(|year| self.yearly_r(&r, year))))
            .unwrap_or(r);
        self.stock.growth(&r, self.shape.map(|id| of(id).remove(0)).as_deref())
    }

    /// K, r, the shape and the reference points of the whole stock.
    fn reference_points<N: Real>(&self, k: &Array<N>, growth: &Growth<N>) -> Vec<(String, Array<N>)> {
        let (stock, ones) = (&self.stock, Array::filled(N::from(1.0), k.len()));
        let (p_msy, h_msy) = (growth.p_msy() * &ones, growth.h_msy());
        let b_msy = k.scale(stock.zones.iter().map(|zone| zone.k_share).sum()) * &p_msy;
        let (msy, f_msy) = (&b_msy * &h_msy, h_msy.iter().map(|&h| -(-h).ln_1p()).collect());
        let reported = msy.scale(1.0 / (1.0 + stock.unreported_ratio * mean(&stock.unreported_range)));
        // Where M can reach 0, growth at low biomass has no limit.
        let r = match stock.shape {
            Shape::Fox => Some(growth.r.clone()),
            _ => stock.shape.is_above_fox().then(|| &growth.r / &growth.shape),
        };
        let points = [
            ("msy", msy),
            ("b_msy", b_msy),
            ("h_msy", h_msy),
            ("f_msy", f_msy),
            ("p_msy", p_msy),
            ("msy_reported", reported),
        ];
        let rates = [("k", k.clone()), ("pella_tomlinson_r", growth.r.clone())]
            .into_iter()
            .chain(r.map(|r| ("r", r)));
        let mut named = Vec::from_iter(rates.chain(points).chain([("m", ones + &growth.shape)]));
        // The rate that the model file gives comes second.
        if !stock.is_usual_r {
            named[1..].rotate_left(1);
        }
        named.into_iter().map(|(name, sample)| (name.into(), sample)).collect()
    }

    /// Draws of what the priors alone say of the reference points.
    pub(crate) fn implied_priors(&self, seed: u64) -> Vec<(String, Sample)> {
        let (stock, stream) = (&self.stock, &mut random::stream(seed, Purpose::Prior, 0));
        let mut draws = |unknown: Unknown| unknown.draws(20_000, stream);
        let (r, k) = (draws(stock.r).scale(Real::exp(0.5 * stock.yearly_r.unwrap_or(0.0))), draws(stock.k));
        let mut points =
            self.reference_points(&k, &stock.growth(&r, stock.shape.unknown().map(draws).as_deref()));
        points.retain(|(name, _)| {
            ["msy", "b_msy", "h_msy", "p_msy"].contains(&name.as_str()) && name != stock.shape.key()
        });
        points
    }
}

impl<'a, N: Real> Posterior<'a, N> {
    pub(super) fn of_cells(model: &'a Production, cells: &'a [Array<N>]) -> Self {
        let growth = model.mean_growth(&|id| cells[model.parameters.cells(id)].to_vec());
        let p_msy = growth.p_msy() * Array::filled(N::from(1.0), cells[0].len());
        let mut posterior =
            Posterior { model, cells, states: Vec::new(), p_msy, h_msy: growth.h_msy(), growth };
        for (z, (zone, own)) in model.stock.zones.iter().zip(&model.zones).enumerate() {
            posterior.states.push(Vec::new());
            for t in 0..model.stock.quiet_years(zone) {
                let expected = posterior.log_expected(z, t);
                let state = own.early.map(|early| posterior.of(early)[t].scale(zone.quiet_sd) + &expected);
                posterior.states[z].push(state.unwrap_or(expected));
            }
            let later = own.log_depletion.map_or(&[][..], |id| posterior.of(id));
            posterior.states[z].extend_from_slice(later);
        }
        posterior
    }

    pub(super) fn of(&self, id: ParameterId) -> &'a [Array<N>] {
        &self.cells[self.model.parameters.cells(id)]
    }

    pub(super) fn len(&self) -> usize {
        self.p_msy.len()
    }

    pub(super) fn k(&self, zone: usize) -> Array<N> {
        self.of(self.model.k)[0].scale(self.model.stock.zones[zone].k_share)
    }

    pub(super) fn log_depletion(&self, zone: usize, year: i32) -> &Array<N> {
        &self.states[zone][self.model.stock.zones[zone].position(year)]
    }

    /// The median of a zone's ln P at position t, given the year before.
    pub(super) fn log_expected(&self, z: usize, t: usize) -> Array<N> {
        let (model, stock, zone) = (self.model, &self.model.stock, &self.model.stock.zones[z]);
        let Some(before) = t.checked_sub(1) else {
            let fixed = || Array::filled(N::from(zone.initial_depletion.median()), self.len());
            return model.zones[z].initial.map_or_else(fixed, |id| self.of(id)[0].clone()).ln();
        };
        let yearly = model.r_deviations.map(|id| {
            let r = model.yearly_r(
                &self.of(model.r)[0],
                &self.of(id)[(zone.first_year - stock.first_year()) as usize + before],
            );
            stock.growth(&r, model.shape.map(|id| &self.of(id)[0][..]))
        });
        let removed = self.catch(z, before) / self.k(z);
        yearly
            .as_ref()
            .unwrap_or(&self.growth)
            .next(&self.states[z][before].exp(), &removed, &[stock.floor])
            .ln()
    }

    fn catch(&self, z: usize, t: usize) -> Array<N> {
        let own = &self.model.zones[z];
        self.model.catch(
            &self.model.stock.zones[z],
            t..t + 1,
            [own.unreported, own.catch_errors].map(|id| id.map(|id| &self.of(id)[t][..])),
        )
    }

    pub(super) fn process_variance(&self, zone: usize) -> Array<N> {
        self.model.stock.zones[zone].process_variance.value(&self.of(self.model.zones[zone].variance)[0])
    }

    /// The status of a zone, or of the whole, in a year that it has.
    pub(crate) fn status(&self, zone: Option<usize>, year: i32) -> Status<N> {
        let zones = &self.model.stock.zones;
        let Some(z) = zone else {
            return Status::of_whole((0..zones.len()).map(|z| (self.status(Some(z), year), zones[z].weight)));
        };
        let depletion = self.log_depletion(z, year).exp();
        let catch = match year <= zones[z].last_catch_year() {
            true => self.catch(z, zones[z].position(year)),
            false => Array(vec![N::from(f64::NAN)]),
        };
        let biomass = &depletion * self.k(z);
        let h_ratio = below_one(&(&catch / &biomass)) / &self.h_msy;
        Status {
            catch: catch * Array::filled(N::from(1.0), self.len()),
            biomass,
            b_ratio: depletion / &self.p_msy,
            h_ratio,
        }
    }

    /// ln q at an index's last observation up to a year.
    pub(super) fn log_q(&self, i: usize, year: i32) -> Array<N> {
        let (index, own) = (&self.model.stock.indices[i], &self.model.indices[i]);
        let first = index.catchability.log(&self.of(own.catchability)[0]);
        match own.walk.zip(index.observations.partition_point(|point| point.year <= year).checked_sub(2)) {
            Some((walk, later)) => first + &self.of(walk)[later],
            None => first,
        }
    }

    /// The part of an index's variance that is under `error`.
    pub(super) fn observation_variance(&self, i: usize) -> Array<N> {
        self.model.stock.indices[i].variance.value(&self.of(self.model.indices[i].variance)[0])
    }

    /// The reference points, the status and the errors.
    pub(super) fn scalars(&self) -> Vec<(String, Array<N>)> {
        let (stock, mut all) =
            (&self.model.stock, self.model.reference_points(&self.of(self.model.k)[0], &self.growth));
        let status = |zone: Option<usize>| {
            let status = self.status(zone, stock.status_year);
            let catch = self
                .model
                .zones
                .iter()
                .any(|own| own.catch_errors.is_some())
                .then(|| ("catch", status.catch.clone()));
            [
                ("harvest_rate", status.harvest()),
                ("biomass", status.biomass),
                ("b_status", status.b_ratio),
                ("h_status", status.h_ratio),
            ]
            .into_iter()
            .chain(catch)
        };
        all.extend(status(None).map(|(name, sample)| (name.into(), sample)));
        for (z, zone) in stock.zones.iter().enumerate() {
            let initial = self.model.zones[z]
                .initial
                .map_or_else(|| self.states[z][0].exp(), |id| self.of(id)[0].clone());
            let mut own =
                vec![("initial_depletion", initial), ("process_variance", self.process_variance(z))];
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
            let own = [
                ("q", self.log_q(i, i32::MIN).exp()),
                ("observation_variance", self.observation_variance(i)),
            ];
            all.extend(own.map(|(name, sample)| (format!("{name}.{}", index.name), sample)));
        }
        all
    }
}

impl<'a> Posterior<'a> {
    pub(crate) fn new(model: &'a Production, draws: &'a Draws) -> Self {
        Posterior::of_cells(model, &draws.cells)
    }

    /// The process error into a year.
    pub(super) fn deviation(&self, z: usize, year: i32) -> Sample {
        self.log_depletion(z, year) - self.log_expected(z, self.model.stock.zones[z].position(year))
    }

    /// The years in which, in most draws, some zone is no more than twice the floor.
    pub(crate) fn years_near_floor(&self) -> BTreeSet<i32> {
        let stock = &self.model.stock;
        let near = Real::ln(2.0 * stock.floor);
        let all =
            stock.zones.iter().zip(&self.states).flat_map(|(zone, states)| (zone.first_year..).zip(states));
        all.filter(|(_, state)| share(state.iter(), |&log_p| log_p <= near) > 0.5)
            .map(|(year, _)| year)
            .collect()
    }

    /// The share of the draws whose H_MSY is at the cap on harvest rates.
    pub(crate) fn share_with_capped_h_msy(&self) -> f64 {
        share(self.h_msy.iter(), |&rate| rate >= HIGHEST_RATE)
    }
}

pub(super) fn average<N: Real>(samples: impl ExactSizeIterator<Item = Array<N>>) -> Array<N> {
    let count = samples.len() as f64;
    samples.reduce(|total, sample| total + sample).unwrap_or(Array(Vec::new())).scale(1.0 / count)
}
