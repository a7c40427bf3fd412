//! Projections of every draw, and the risk of overfishing that a catch carries.

use super::HIGHEST_RATE;
use super::curves::Curves;
use super::dynamics::{Growth, below_one};
use super::posterior::{Posterior, Sample, Status, average};
use super::simulation::{normals, roots};
use crate::ad::{Array, dot};
use crate::engine::statistics::quantiles;
use crate::engine::{Distribution, Purpose, mean, random, share};
use rayon::prelude::*;
use std::borrow::Cow;

#[derive(Clone, Copy)]
pub(crate) enum Harvest {
    /// As reported, in the catch table's unit.
    Catch(f64),
    Rate(f64),
    /// A multiple of each draw's H_MSY.
    OfMsy(f64),
    /// A multiple of each draw's rate in the year before.
    OfLast(f64),
    /// A multiple of the mean reported catch of the last three fitted years.
    OfRecentCatch(f64),
    /// A multiple of each draw's mean rate in those years.
    OfRecentRate(f64),
    /// Removals, as a multiple of the median MSY.
    OfMedianMsy(f64),
    /// A multiple of the median H_MSY.
    OfMedianRate(f64),
}

/// Of the process errors in a projection.
#[derive(Clone, Copy)]
pub(crate) enum Autocorrelation {
    Given(f64),
    Estimated,
}

#[derive(Clone)]
pub(crate) struct Plan {
    /// The year whose state and catch the projections start from.
    pub from: i32,
    /// Each zone's harvest in the years after that, before the advice starts.
    pub interim: Vec<Vec<Harvest>>,
    pub until: i32,
    /// The zone that the catches of the risk table are for. The others keep their last rate.
    pub zone: usize,
    /// Those catches, in increasing order; empty to choose them from the stock.
    pub catches: Vec<f64>,
    pub probabilities: Vec<f64>,
    /// Overfishing is an F of at least so many times F_MSY. The first limit sets the advice.
    pub limits: Vec<(String, f64)>,
    /// Each with a harvest for each zone.
    pub policies: Vec<(String, Vec<Harvest>)>,
    pub process_error: bool,
    pub autocorrelation: Autocorrelation,
    pub kobe_catches: Option<Vec<f64>>,
    pub most_draws: usize,
}

impl Plan {
    pub(crate) fn years(&self) -> std::ops::RangeInclusive<i32> {
        self.from + 1 + self.interim.len() as i32..=self.until
    }
}

/// What each draw meets in one year.
pub(crate) struct Year {
    pub growth: Growth,
    pub k: Sample,
    /// The biomass removed by a unit of reported catch.
    pub removal: Sample,
    /// Multiplies next year's biomass.
    pub shock: Sample,
    /// The least depletion.
    pub floor: Sample,
}

impl Year {
    pub(crate) fn step(&self, biomass: &Sample, catch: &Sample) -> Sample {
        self.growth.next(&(biomass / &self.k), &(catch / &self.k), &self.floor) * &self.k * &self.shock
    }
}

/// One zone's draws, ready to be projected.
pub(crate) struct ZoneFuture {
    pub biomass: Sample,
    pub last_rate: Sample,
    /// The mean reported catch and harvest rate of the last three fitted years.
    pub recent: (f64, Sample),
    pub b_msy: Sample,
    pub weight: f64,
    pub years: Vec<Year>,
}

/// All zones at the start of the first year of advice.
pub(crate) struct Futures {
    pub zones: Vec<ZoneFuture>,
    pub h_msy: Sample,
    /// The share of B_MSY under which the stock is overfished.
    pub overfished: f64,
    /// Each interim year, with the share of the draws in which some zone could not yield its catch.
    pub interim_shortfalls: Vec<(i32, f64)>,
    /// Each zone's correlation of one year's process error with the next.
    pub autocorrelations: Vec<f64>,
}

/// A projected year of a zone, or of the whole.
struct Fished {
    status: Status,
    /// Whether each draw was asked for more than it could yield.
    fell_short: Vec<bool>,
    /// The mean B / B_MSY at the year's end.
    b_ratio_after: f64,
}

impl Fished {
    /// From each zone's year and weight. A draw falls short if any of its zones does.
    fn of_whole(zones: Vec<(Fished, f64)>) -> Fished {
        let draws = 0..zones[0].0.fell_short.len();
        Fished {
            fell_short: draws.map(|draw| zones.iter().any(|(zone, _)| zone.fell_short[draw])).collect(),
            b_ratio_after: zones.iter().map(|(zone, weight)| zone.b_ratio_after * weight).sum(),
            status: Status::of_whole(zones.into_iter().map(|(zone, weight)| (zone.status, weight))),
        }
    }

    fn share_short(&self) -> f64 {
        share(&self.fell_short, |&short| short)
    }
}

/// What a harvest leads to in one year.
#[derive(Clone)]
pub(crate) struct Outcome {
    /// The probability of overfishing, by each limit.
    pub risks: Vec<f64>,
    /// In the order of [`Outcome::COLUMNS`].
    pub statistics: [f64; 11],
}

impl Outcome {
    pub(crate) const COLUMNS: [&str; 11] = [
        "p_overfished",
        "p_above_b_msy",
        "biomass_mean",
        "b_ratio_mean",
        "b_ratio_median",
        "harvest_rate_median",
        "h_ratio_median",
        "removal_median",
        "b_ratio_after_mean",
        "p_fell_short",
        "p_green",
    ];
}

pub(super) fn median(mut sample: Sample) -> f64 {
    quantiles(&mut sample, [0.5])[0]
}

/// The correlation of a zone's median process errors with the next year's, from its first index to a year.
fn lag_correlation(posterior: &Posterior, z: usize, until: i32) -> f64 {
    let (stock, zone) = (&posterior.model.stock, &posterior.model.stock.zones[z]);
    let first_index =
        stock.indices.iter().filter(|index| index.zone == z).map(|index| index.observations[0].year).min();
    let first = zone.first_error_year.max(first_index.unwrap_or_default()).max(zone.first_year);
    let errors: Sample = (first..=until).map(|year| median(posterior.deviation(z, year))).collect();
    if errors.len() < 4 {
        return 0.0;
    }
    let [before, after] = [&errors[..errors.len() - 1], &errors[1..]].map(|own| Array::from(own) - mean(own));
    dot([&before, &after]) / (dot([&before, &before]) * dot([&after, &after])).sqrt()
}

impl Futures {
    pub(crate) fn of(posterior: &Posterior, plan: &Plan, seed: u64) -> Futures {
        let (stock, count) = (&posterior.model.stock, posterior.len());
        let autocorrelations = Vec::from_iter((0..stock.zones.len()).map(|z| match plan.autocorrelation {
            Autocorrelation::Given(rho) => rho,
            Autocorrelation::Estimated => lag_correlation(posterior, z, plan.from),
        }));
        let zone = |z: usize| {
            let stream = &mut random::stream(seed, Purpose::Risk, z as u64);
            let ([lower, upper], sds) = (stock.unreported_range, roots(&posterior.process_variance(z)));
            let (rho, mut error) = (autocorrelations[z], posterior.deviation(z, plan.from));
            let mut year = |_| {
                let mut normals = || normals(count, stream);
                let r = match stock.yearly_r.filter(|_| plan.process_error) {
                    Some(variance) => posterior
                        .model
                        .yearly_r(&posterior.growth.r, &normals())
                        .scale(libm::exp(-0.5 * variance)),
                    None => posterior.growth.r.clone(),
                };
                let shock = if plan.process_error {
                    error = error.scale(rho) + normals() * sds.scale((1.0 - rho * rho).sqrt());
                    error.exp()
                } else {
                    Array(vec![1.0])
                };
                let multiples: Sample = (0..count)
                    .map(|_| Distribution::Uniform { lower, upper }.draw([lower, upper], stream))
                    .collect();
                let removal =
                    (multiples.scale(stock.unreported_ratio) + 1.0).scale(stock.units.catch_in_biomass);
                Year {
                    growth: Growth { r, ..posterior.growth.clone() },
                    k: posterior.k(z),
                    removal,
                    shock,
                    floor: Array(vec![stock.floor]),
                }
            };
            let (start, first) = (posterior.status(Some(z), plan.from), year(plan.from));
            let (own, recent) =
                (&stock.zones[z], (plan.from - 2).max(stock.zones[z].first_year)..plan.from + 1);
            let recent_catch = mean(&own.reported[own.position(recent.start)..own.position(recent.end)])
                / stock.units.catch_in_biomass;
            ZoneFuture {
                recent: (recent_catch, average(recent.map(|year| posterior.status(Some(z), year).harvest()))),
                biomass: first.step(&start.biomass, &start.catch),
                last_rate: start.harvest(),
                b_msy: posterior.k(z) * &posterior.p_msy,
                weight: stock.zones[z].weight,
                years: (plan.from + 1..=plan.until).map(year).collect(),
            }
        };
        let zones = (0..stock.zones.len()).map(zone).collect();
        let mut futures = Futures {
            zones,
            h_msy: posterior.h_msy.clone(),
            overfished: stock.overfished,
            interim_shortfalls: Vec::new(),
            autocorrelations,
        };
        for (year, harvests) in (plan.from + 1..).zip(&plan.interim) {
            let advance = |(z, &harvest): (usize, &Harvest)| {
                let (fished, next) = futures.fish(z, 0, futures.zones[z].biomass.clone(), harvest);
                let zone = &mut futures.zones[z];
                (zone.biomass, zone.last_rate) = (next, fished.status.harvest());
                zone.years.remove(0);
                (fished, zone.weight)
            };
            let whole = Fished::of_whole(harvests.iter().enumerate().map(advance).collect());
            futures.interim_shortfalls.push((year, whole.share_short()));
        }
        futures
    }

    pub(crate) fn len(&self) -> usize {
        self.zones[0].biomass.len()
    }

    /// A year's fishing, and the next year's biomass. The yield is capped with the harvest rate. As
    /// in the fit, the biomass follows the catch that was asked, down to the floor.
    fn fish(&self, z: usize, t: usize, biomass: Sample, harvest: Harvest) -> (Fished, Sample) {
        let (zone, year) = (&self.zones[z], &self.zones[z].years[t]);
        let asked = match harvest {
            Harvest::Catch(catch) => year.removal.scale(catch) / &biomass,
            Harvest::Rate(rate) => Array::filled(rate, biomass.len()),
            Harvest::OfMsy(multiple) => self.h_msy.scale(multiple),
            Harvest::OfLast(multiple) => zone.last_rate.scale(multiple),
            Harvest::OfRecentCatch(multiple) => year.removal.scale(multiple * zone.recent.0) / &biomass,
            Harvest::OfRecentRate(multiple) => zone.recent.1.scale(multiple),
            Harvest::OfMedianMsy(multiple) => {
                Array(vec![multiple * median(&zone.b_msy * &self.h_msy)]) / &biomass
            }
            Harvest::OfMedianRate(multiple) => {
                Array::filled(multiple * median(self.h_msy.clone()), biomass.len())
            }
        };
        let (rate, next) = (below_one(&asked), year.step(&biomass, &(&asked * &biomass)));
        let status = Status {
            b_ratio: &biomass / &zone.b_msy,
            catch: &rate * &biomass,
            h_ratio: rate / &self.h_msy,
            biomass,
        };
        let fell_short = asked.iter().map(|&rate| rate > HIGHEST_RATE).collect();
        (Fished { status, fell_short, b_ratio_after: mean(&(&next / &zone.b_msy)) }, next)
    }

    fn project(&self, z: usize, harvest: Harvest) -> impl Iterator<Item = Fished> {
        (0..self.zones[z].years.len()).scan(self.zones[z].biomass.clone(), move |biomass, t| {
            let (fished, next) = self.fish(z, t, std::mem::take(biomass), harvest);
            *biomass = next;
            Some(fished)
        })
    }

    /// Each limit as a multiple of H_MSY: H = 1 - (1 - H_MSY)^multiple, capped like any rate.
    fn limits(&self, plan: &Plan) -> Vec<Sample> {
        let ratios = |multiple: f64| {
            self.h_msy.iter().map(move |h| (-libm::expm1(multiple * libm::log1p(-h))).min(HIGHEST_RATE) / h)
        };
        // Fishing at the limit itself is overfishing, whatever the rounding.
        plan.limits
            .iter()
            .map(|&(_, multiple)| ratios(multiple).map(|ratio| ratio * (1.0 - 1e-12)).collect())
            .collect()
    }

    fn outcome(&self, fished: Fished, limits: &[Sample]) -> Outcome {
        let (short, Fished { status, b_ratio_after, .. }) = (fished.share_short(), fished);

        let risks = limits
            .iter()
            .map(|limit| share(status.h_ratio.iter().zip(limit.iter()), |(ratio, limit)| ratio >= limit))
            .collect();
        let [overfished, below] =
            [self.overfished, 1.0].map(|least| share(status.b_ratio.iter(), |&ratio| ratio < least));
        let is_green =
            |draw: usize| status.h_ratio[draw] < limits[0][draw] && status.b_ratio[draw] >= self.overfished;
        let green = share(0..status.b_ratio.len(), is_green);
        let (biomass, b_ratio, rate) =
            (mean(&status.biomass), mean(&status.b_ratio), median(status.harvest()));
        let statistics = [
            overfished,
            1.0 - below,
            biomass,
            b_ratio,
            median(status.b_ratio),
            rate,
            median(status.h_ratio),
            median(status.catch),
            b_ratio_after,
            short,
            green,
        ];
        Outcome { risks, statistics }
    }

    /// The outcome in each year, of each zone and then of the whole if there are several.
    pub(crate) fn policy(&self, plan: &Plan, harvests: &[Harvest]) -> Vec<Vec<Outcome>> {
        let limits = self.limits(plan);
        let paths = || harvests.iter().enumerate().map(|(z, &harvest)| self.project(z, harvest));
        let mut outcomes: Vec<Vec<Outcome>> =
            paths().map(|path| path.map(|year| self.outcome(year, &limits)).collect()).collect();
        let mut paths: Vec<_> = paths().collect();
        let whole = plan.years().map(|_| {
            let weights = self.zones.iter().map(|zone| zone.weight);
            let zones = paths.iter_mut().filter_map(Iterator::next).zip(weights);
            self.outcome(Fished::of_whole(zones.collect()), &limits)
        });
        outcomes.extend((harvests.len() > 1).then(|| whole.collect()));
        outcomes
    }

    /// The outcome of each constant catch in each year, in the plan's zone.
    pub(crate) fn outcomes(&self, plan: &Plan, catches: &[f64]) -> Vec<Vec<Outcome>> {
        let limits = self.limits(plan);
        let of = |&catch: &f64| {
            self.project(plan.zone, Harvest::Catch(catch)).map(|year| self.outcome(year, &limits)).collect()
        };
        catches.par_iter().map(of).collect()
    }

    /// The probability of overfishing by each limit in each year, for each constant catch.
    pub(crate) fn curves(&self, plan: &Plan, catches: &[f64]) -> Curves {
        let (zone, limits) = (&self.zones[plan.zone], self.limits(plan));
        let rates: Vec<Sample> = limits.iter().map(|limit| limit * &self.h_msy).collect();
        let of = |&catch: &f64| {
            let (mut biomass, mut risks) = (Cow::Borrowed(&zone.biomass), Vec::new());
            for (t, year) in zone.years.iter().enumerate() {
                let draws = || year.removal.iter().zip(biomass.iter());
                risks.extend(rates.iter().map(|rates| {
                    share(draws().zip(rates.iter()), |((removal, biomass), rate)| {
                        catch * removal >= rate * biomass
                    })
                }));
                if t + 1 < zone.years.len() {
                    biomass = Cow::Owned(year.step(&biomass, &year.removal.scale(catch)));
                }
            }
            Array(risks)
        };
        Curves {
            catches: catches.to_vec(),
            limits: limits.len(),
            risks: catches.par_iter().map(of).collect(),
        }
    }

    /// The first year's catches at these risks. A draw overfishes just when the catch reaches its
    /// limit, so they are quantiles of that limit.
    pub(crate) fn first_catches<const K: usize>(&self, plan: &Plan, increasing: [f64; K]) -> [f64; K] {
        let zone = &self.zones[plan.zone];
        quantiles(
            &mut (&self.limits(plan)[0] * &self.h_msy * &zone.biomass / &zone.years[0].removal),
            increasing,
        )
    }

    /// The plan's catches, or 300 even steps up to one that overfishes in nearly every draw.
    pub(crate) fn catches(&self, plan: &Plan) -> Vec<f64> {
        let top = 1.3 * self.first_catches(plan, [0.995])[0];
        if plan.catches.is_empty() {
            (0..=300).map(|step| top * f64::from(step) / 300.0).collect()
        } else {
            plan.catches.clone()
        }
    }
}
