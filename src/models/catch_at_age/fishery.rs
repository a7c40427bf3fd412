//! The fishery as it now stands, with F as its one dial: the basis of benchmarks and projections.

use super::dynamics::{Calendar, spawning_stock};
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
    /// Of what counts as its landings, or else as its discards.
    pub selectivity: Array<N>,
    pub weight: Array<N>,
    pub sorted: Option<Sorted<N>>,
}

/// A fleet whose catch is partly thrown back, or whose weights follow its selection by length.
#[derive(Clone, Debug)]
pub(crate) struct Sorted<N> {
    pub retained: Part<N>,
    pub dead_discards: Part<N>,
    /// Whether those discards are in the fleet's own curves, and so in its yield if it has one.
    pub counts_dead: bool,
    /// Whether its F stays as it is, whatever the dial.
    pub is_steady: bool,
}

/// Keeps the mean weight of no fish at 0.
const NO_FISH: f64 = 1e-100;

impl<N: Real> Part<N> {
    /// From a selectivity, and that times weight.
    pub(super) fn of_totals(selectivity: Array<N>, biomass: Array<N>) -> Self {
        Part { weight: biomass / (&selectivity + N::from(NO_FISH)), selectivity }
    }
}

impl<N: Real> CurrentFleet<N> {
    pub(super) fn is_steady(&self) -> bool {
        self.sorted.as_ref().is_some_and(|own| own.is_steady)
    }

    /// The selectivity and weight that it brings to the discarded part of the fishery, or else to the landed one.
    pub(super) fn part(&self, is_discarded: bool) -> Option<[&Array<N>; 2]> {
        let apart =
            self.sorted.as_ref().filter(|own| is_discarded && !own.counts_dead).map(|own| &own.dead_discards);
        (self.is_discards == is_discarded)
            .then_some([&self.selectivity, &self.weight])
            .or(apart.map(|own| [&own.selectivity, &own.weight]))
    }
}

/// The landed or the discarded part of a fishery.
#[derive(Clone, Debug)]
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
    /// The same two parts of the fleets that the dial does not move, with their F in their selectivity.
    pub steady: Option<[Part<N>; 2]>,
    /// The dial at which the fleets have the F that they were given with.
    pub level: N,
}

impl<N: Real> Fishery<N> {
    /// Selectivity is the sum over fleets of F x curve, over its maximum.
    /// Weights are averaged by F; among sorted fleets, by their catch at each age.
    pub(crate) fn new(biology: Biology<N>, fleets: &[CurrentFleet<N>]) -> Self {
        let zeros = Array::filled(N::from(0.0), biology.weight.len());
        let by_catch = fleets.iter().any(|fleet| fleet.sorted.is_some());
        let parts = |is_steady: bool| {
            [false, true].map(|is_discarded| {
                let (mut selectivity, mut weight, mut total) = (zeros.clone(), zeros.clone(), None);
                for fleet in fleets.iter().filter(|fleet| fleet.is_steady() == is_steady) {
                    let Some((f, own)) = fleet.f.zip(fleet.part(is_discarded)) else { continue };
                    let fishing = own[0] * f;
                    weight = weight + if by_catch { own[1] * &fishing } else { own[1] * f };
                    selectivity = selectivity + fishing;
                    total = Some(total.map_or(f, |total| total + f));
                }
                if by_catch {
                    Part::of_totals(selectivity, weight)
                } else {
                    Part { weight: weight / total.unwrap_or(N::from(1.0)), selectivity }
                }
            })
        };
        let ([mut landed, mut discarded], steady) =
            (parts(false), fleets.iter().any(CurrentFleet::is_steady).then(|| parts(true)));
        let dial = biology.measure(&(&landed.selectivity + &discarded.selectivity));
        for part in [&mut landed, &mut discarded] {
            part.selectivity = &part.selectivity / dial;
        }
        Fishery { biology, landed, discarded, steady, level: dial }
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
                female_share: self.biology.calendar.female_share.map(to),
                is_pulse: self.biology.calendar.is_pulse,
            },
            f_bar_ages: self.biology.f_bar_ages.clone(),
            fish: self.biology.fish,
            stock_recruit: self.biology.stock_recruit.convert(to),
        };
        Fishery {
            biology,
            landed: part(&self.landed),
            discarded: part(&self.discarded),
            steady: self.steady.as_ref().map(|both| both.each_ref().map(part)),
            level: to(self.level),
        }
    }

    /// What a year of fishing at this F does to each fish alive on 1 January.
    pub(crate) fn season(&self, f: N) -> Season<N> {
        let (landed_f, discarded_f) = (&self.landed.selectivity * f, &self.discarded.selectivity * f);
        let fishing =
            self.steady.iter().flatten().fold(&landed_f + &discarded_f, |all, own| all + &own.selectivity);
        let [z, annual_survival, exposure] =
            self.biology.calendar.fished(fishing, &self.biology.natural_mortality);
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
        self.catch(season, numbers, false, true)
    }

    /// The landed or the discarded catch, in the unit of numbers or by weight.
    pub(super) fn catch(&self, season: &Season<N>, numbers: &[N], is_discarded: bool, by_weight: bool) -> N {
        let of = |shares: &[N], part: &Part<N>| {
            if by_weight { dot([numbers, shares, &part.weight]) } else { dot([numbers, shares]) }
        };
        let scaled = if is_discarded {
            of(&season.discarded, &self.discarded)
        } else {
            of(&season.landed, &self.landed)
        };
        let steady = self.steady.as_ref().map(|both| &both[usize::from(is_discarded)]);
        steady.map_or(scaled, |own| scaled + of(&(&own.selectivity * &season.exposure), own))
    }

    /// The stock and its catch in a season that starts from these numbers.
    pub(crate) fn outcome(&self, season: &Season<N>, numbers: &[N]) -> Outcome<N> {
        Outcome {
            f: season.f,
            recruits: self.biology.calendar.recruits(numbers),
            numbers: dot([numbers]),
            ssb: self.ssb(season, numbers),
            biomass: dot([numbers, &self.biology.weight]),
            landings: self.landings(season, numbers),
            landed_fish: self.catch(season, numbers, false, false) * self.biology.fish,
            discards: self.catch(season, numbers, true, true),
            discarded_fish: self.catch(season, numbers, true, false) * self.biology.fish,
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
