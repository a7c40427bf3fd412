//! The fishery as it now stands, with F as its one dial: the basis of benchmarks and projections.

use super::dynamics::{Calendar, mean_numbers, spawning_stock, survival};
use super::recruitment::StockRecruit;
use crate::ad::{Array, Real, dot};

/// Weights are in the units that results are given in.
#[derive(Clone, Debug)]
pub(crate) struct Biology<N> {
    pub natural_mortality: Array<N>,
    pub reproduction: Array<N>,
    pub weight: Array<N>,
    pub calendar: Calendar<N>,
    /// The ages whose mean F is the dial, in place of apical F.
    pub f_bar_ages: Option<std::ops::Range<usize>>,
    /// The fish in one unit of numbers.
    pub fish: f64,
    pub stock_recruit: StockRecruit<N>,
}

impl<N: Real> Biology<N> {
    /// One number for F at age.
    pub(crate) fn measure(&self, f: &Array<N>) -> N {
        self.f_bar_ages.as_ref().map_or_else(|| f.largest(), |ages| Array::from(&f[ages.clone()]).mean())
    }
}

/// A fleet in the last year.
#[derive(Clone, Debug)]
pub(crate) struct CurrentFleet<N> {
    /// Its geometric mean F over the current years; none if it has stopped.
    pub f: Option<N>,
    pub is_discards: bool,
    pub selectivity: Array<N>,
    pub weight: Array<N>,
}

/// The landed or the discarded part of the fishery.
#[derive(Clone)]
pub(crate) struct Part<N> {
    pub selectivity: Array<N>,
    pub weight: Array<N>,
}

#[derive(Clone)]
pub(crate) struct Fishery<N> {
    pub biology: Biology<N>,
    /// The two selectivities add up to a curve whose maximum, or mean over the ages of Fbar, is 1.
    pub landed: Part<N>,
    pub discarded: Part<N>,
}

impl<N: Real> Fishery<N> {
    /// Selectivity is the sum over fleets of F x curve, over its maximum.
    /// Weights are averaged by F.
    pub(crate) fn new(biology: Biology<N>, fleets: &[CurrentFleet<N>]) -> Self {
        let zeros = Array::filled(N::from(0.0), biology.weight.len());
        let [mut landed, mut discarded] = [false, true].map(|is_discards| {
            let (mut part, mut total) = (Part { selectivity: zeros.clone(), weight: zeros.clone() }, None);
            for fleet in fleets.iter().filter(|fleet| fleet.is_discards == is_discards) {
                let Some(f) = fleet.f else { continue };
                part.selectivity = part.selectivity + &fleet.selectivity * f;
                part.weight = part.weight + &fleet.weight * f;
                total = Some(total.map_or(f, |total| total + f));
            }
            Part { weight: part.weight / total.unwrap_or(N::from(1.0)), ..part }
        });
        let dial = biology.measure(&(&landed.selectivity + &discarded.selectivity));
        for part in [&mut landed, &mut discarded] {
            part.selectivity = &part.selectivity / dial;
        }
        Fishery { biology, landed, discarded }
    }

    pub(crate) fn convert<M: Real>(&self, to: impl Fn(N) -> M + Copy) -> Fishery<M> {
        let array = |array: &Array<N>| array.iter().map(|&x| to(x)).collect();
        let part =
            |part: &Part<N>| Part { selectivity: array(&part.selectivity), weight: array(&part.weight) };
        let biology = Biology {
            natural_mortality: array(&self.biology.natural_mortality),
            reproduction: array(&self.biology.reproduction),
            weight: array(&self.biology.weight),
            calendar: Calendar {
                spawning_time: self.biology.calendar.spawning_time,
                before_spawning: self
                    .biology
                    .calendar
                    .before_spawning
                    .as_ref()
                    .map(|shares| shares.each_ref().map(array)),
                has_plus_group: self.biology.calendar.has_plus_group,
            },
            f_bar_ages: self.biology.f_bar_ages.clone(),
            fish: self.biology.fish,
            stock_recruit: self.biology.stock_recruit.convert(to),
        };
        Fishery { biology, landed: part(&self.landed), discarded: part(&self.discarded) }
    }

    /// What a year of fishing at this F does to each fish alive on 1 January.
    pub(crate) fn season(&self, f: N) -> Season<N> {
        let (landed_f, discarded_f) = (&self.landed.selectivity * f, &self.discarded.selectivity * f);
        let z = &landed_f + &discarded_f + &self.biology.natural_mortality;
        let annual_survival = survival(&z, 1.0);
        let exposure = mean_numbers(&[N::from(1.0)], &annual_survival, &z);
        let survival_to_spawning =
            self.biology.calendar.survival_to_spawning(&z, &self.biology.natural_mortality);
        Season {
            f,
            landed: landed_f * &exposure,
            discarded: discarded_f * &exposure,
            exposure,
            annual_survival,
            survival_to_spawning,
        }
    }

    pub(crate) fn ssb(&self, season: &Season<N>, numbers: &[N]) -> N {
        spawning_stock(numbers, &season.survival_to_spawning, &self.biology.reproduction)
    }

    pub(crate) fn landings(&self, season: &Season<N>, numbers: &[N]) -> N {
        dot([numbers, &season.landed, &self.landed.weight])
    }

    /// The stock and its catch in a season that starts from these numbers.
    pub(crate) fn outcome(&self, season: &Season<N>, numbers: &[N]) -> Outcome<N> {
        Outcome {
            f: season.f,
            recruits: numbers[0],
            numbers: dot([numbers]),
            ssb: self.ssb(season, numbers),
            biomass: dot([numbers, &self.biology.weight]),
            landings: self.landings(season, numbers),
            landed_fish: dot([numbers, &season.landed]) * self.biology.fish,
            discards: dot([numbers, &season.discarded, &self.discarded.weight]),
            discarded_fish: dot([numbers, &season.discarded]) * self.biology.fish,
        }
    }

    /// The equilibrium at an F, with its numbers at age. Recruits are those given, or else those
    /// of the stock-recruit curve.
    pub(crate) fn equilibrium(&self, f: N, recruits: Option<N>) -> (Season<N>, Array<N>) {
        let (season, stock_recruit) = (self.season(f), &self.biology.stock_recruit);
        let alive = self.biology.calendar.survivorship(&season.annual_survival);
        let recruits = recruits.unwrap_or_else(|| {
            stock_recruit.equilibrium(self.ssb(&season, &alive), stock_recruit.bias_correction)
        });
        (season, alive * recruits)
    }

    pub(crate) fn equilibrium_landings(&self, f: N) -> N {
        let (season, numbers) = self.equilibrium(f, None);
        self.landings(&season, &numbers)
    }

    /// The spawning potential ratio, phi(F) / phi0.
    pub(crate) fn spr(&self, f: N) -> N {
        let (season, alive) = self.equilibrium(f, Some(N::from(1.0)));
        self.ssb(&season, &alive) / self.biology.stock_recruit.phi0
    }
}

/// Shares at age of the fish alive on 1 January.
pub(crate) struct Season<N> {
    pub f: N,
    pub annual_survival: Array<N>,
    /// Alive at spawning time.
    pub survival_to_spawning: Array<N>,
    /// Alive on average over the year.
    pub exposure: Array<N>,
    pub landed: Array<N>,
    pub discarded: Array<N>,
}

#[derive(Clone, Copy)]
pub(crate) struct Outcome<N> {
    pub f: N,
    pub recruits: N,
    pub numbers: N,
    pub ssb: N,
    pub biomass: N,
    pub landings: N,
    pub landed_fish: N,
    pub discards: N,
    pub discarded_fish: N,
}

impl<N: Real> Outcome<N> {
    /// That of a benchmark that cannot be had.
    pub(crate) fn unknown() -> Self {
        let nan = N::from(f64::NAN);
        let [f, recruits, numbers, ssb, biomass, landings, landed_fish, discards, discarded_fish] = [nan; 9];
        Outcome { f, recruits, numbers, ssb, biomass, landings, landed_fish, discards, discarded_fish }
    }
}
