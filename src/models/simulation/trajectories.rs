//! Risk with nothing fitted: Schaefer trajectories from assumed distributions, of which those that
//! could not have yielded the known catches are discarded.

use crate::ad::Array;
use crate::engine::{Purpose, Stream, random};
use crate::models::production::dynamics::Growth;
use crate::models::production::posterior::Sample;
use crate::models::production::risk::{Futures, Plan, Year, ZoneFuture};
use crate::models::production::stock::Unknown;

#[derive(Clone)]
pub(crate) struct Simulation {
    /// These three are drawn anew each year.
    pub k: Unknown,
    pub r: Unknown,
    /// The share of all removals that a partial catch, and the advice, stand for.
    pub share: Unknown,
    pub initial_biomass: Unknown,
    pub first_year: i32,
    /// Each year's catch, and whether it is partial.
    pub catches: Vec<(f64, bool)>,
    /// The least biomass.
    pub floor: f64,
    pub overfished: f64,
    pub trajectories: usize,
    pub unit: String,
}

impl Unknown {
    pub(crate) fn draws(self, count: usize, stream: &mut Stream) -> Sample {
        match self {
            Unknown::Fixed(value) => Array::filled(value, count),
            Unknown::Prior(distribution, bounds) => {
                (0..count).map(|_| distribution.draw(bounds, stream)).collect()
            }
        }
    }

    pub(crate) fn mean(self) -> f64 {
        match self {
            Unknown::Fixed(value) => value,
            Unknown::Prior(distribution, bounds) => distribution.mean_within(bounds),
        }
    }
}

impl Simulation {
    fn year(&self, count: usize, stream: &mut Stream) -> Year {
        let (k, one) = (self.k.draws(count, stream), Array(vec![1.0]));
        let growth = Growth { r: self.r.draws(count, stream), shape: one.clone(), hinge: 0.0 };
        Year {
            growth,
            removal: &one / self.share.draws(count, stream),
            floor: one.scale(self.floor) / &k,
            k,
            shock: one,
        }
    }

    /// The feasible trajectories, if there are at least two. The reference points are those of
    /// the mean r and K.
    pub(crate) fn futures(&self, plan: &Plan, seed: u64) -> Option<Futures> {
        let stream = &mut random::stream(seed, Purpose::Risk, 0);
        let (mut biomass, mut last_rate) =
            (self.initial_biomass.draws(self.trajectories, stream), Array::default());
        for &(catch, is_partial) in &self.catches {
            let year = self.year(biomass.len(), stream);
            let catch =
                if is_partial { year.removal.scale(catch) } else { Array::filled(catch, biomass.len()) };
            let next = year.step(&biomass, &catch);
            let is_feasible =
                |&k: &usize| (0.0..biomass[k]).contains(&catch[k]) && next[k] > self.floor * (1.0 + 1e-9);
            let feasible: Vec<usize> = (0..biomass.len()).filter(is_feasible).collect();
            if feasible.len() < 2 {
                return None;
            }
            last_rate = feasible.iter().map(|&k| catch[k] / biomass[k]).collect();
            biomass = feasible.iter().map(|&k| next[k]).collect();
        }
        let at_means = Growth { r: Array(vec![self.r.mean()]), shape: Array(vec![1.0]), hinge: 0.0 };
        let (years, b_msy) = (
            plan.years().map(|_| self.year(biomass.len(), stream)).collect(),
            at_means.p_msy().scale(self.k.mean()),
        );
        let h_msy = Array::filled(at_means.h_msy()[0], biomass.len());
        Some(Futures {
            zones: vec![ZoneFuture {
                biomass,
                last_rate,
                recent: Default::default(),
                b_msy,
                weight: 1.0,
                years,
            }],
            h_msy,
            overfished: self.overfished,
            interim_shortfalls: Vec::new(),
            autocorrelations: Vec::new(),
        })
    }
}
