//! A simulated fishery whose true index is known: six years of 40 trips, each of four tows.

use crate::common::*;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Exp1, StandardNormal};

const YEARS: [f64; 6] = [0.0, 0.3, -0.2, 0.1, -0.4, -0.1];

#[derive(Clone, Copy, Default)]
pub struct Fishery {
    /// A catch over its mean is lognormal with a log SD of 1.3, and not exponential.
    pub has_heavy_tails: bool,
    /// The SDs of the effects of a trip, of one of 30 vessels, and of one of four zones in a year. Each moves both
    /// the logit of presence and the log of a catch.
    pub sds: [f64; 3],
    /// Whether the month and the position move a catch.
    pub has_patterns: bool,
}

/// The true index in each year.
pub struct Truth {
    /// The mean over all trips and vessels that there might be.
    pub mean: Vec<f64>,
    /// That of a trip and a vessel whose effects are 0.
    pub typical: Vec<f64>,
}

pub fn of_depth(depth: f64) -> f64 {
    -2.0 * (depth / 150.0).ln().powi(2)
}

pub fn of_month(month: f64) -> f64 {
    0.7 * (std::f64::consts::TAU * month / 12.0).cos()
}

pub fn of_position(x: f64, y: f64) -> f64 {
    1.5 * (-((x - 4.0).powi(2) + (y - 6.0).powi(2)) / 10.0).exp()
}

fn presence(logit: f64) -> f64 {
    1.0 / (1.0 + (-0.6 - logit).exp())
}

impl Fishery {
    /// Writes `tows.csv`, and a delta-gamma `model.yaml` with the right curve of depth.
    pub fn simulate(self, folder: &Folder, seed: u64) -> Truth {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let normal = |random: &mut ChaCha8Rng| -> f64 { StandardNormal.sample(random) };
        let vessels = Vec::from_iter((0..30).map(|_| self.sds[1] * normal(random)));
        let zones = YEARS.map(|year| [0; 4].map(|_| year + self.sds[2] * normal(random)));
        let (mut table, mut tows) =
            ("year,trip,vessel,zone,month,x,y,depth,catch,fish\n".to_string(), Vec::new());
        for trip in 0..240 {
            let (year, vessel) = (trip / 40, random.random_range(0..30));
            let shared = self.sds[0] * normal(random) + vessels[vessel];
            for (zone, of_zone) in zones[year].into_iter().enumerate() {
                let (month, [x, y]) = (
                    random.random_range(1..=12),
                    [0; 2].map(|_| f64::from(random.random_range(0..=20)) / 2.0),
                );
                let depth = (140.0 * (0.05 * year as f64 + 0.35 * normal(random)).exp()).round();
                let patterns =
                    if self.has_patterns { of_month(month.into()) + of_position(x, y) } else { 0.0 };
                let (effect, rate) = (of_zone + shared, 10.0 * (of_depth(depth) + patterns).exp());
                let noise = if self.has_heavy_tails {
                    (1.3 * normal(random) - 0.845).exp()
                } else {
                    Exp1.sample(random)
                };
                let catch = f64::from(random.random_bool(presence(effect))) * rate * effect.exp() * noise;
                table += &format!(
                    "{},T{trip},V{vessel},Z{zone},{month},{x},{y},{depth},{catch},{}\n",
                    2001 + year,
                    catch.round()
                );
                tows.push((zone, rate));
            }
        }
        folder.write("tows.csv", table);
        let keys = "file: tows.csv, catch: catch, model: delta_gamma, formula: 'year + poly(log(depth), 2)'";
        folder.write("model.yaml", format!("format: 1\ncpue: {{{keys}}}\n"));
        let index = |sd: f64| {
            // The trapezoid rule over a standard normal effect.
            let nodes = || {
                (-12..=12)
                    .map(|k| 0.5 * f64::from(k))
                    .map(|z| (sd * z, 0.5 * (-0.5 * z * z).exp() / std::f64::consts::TAU.sqrt()))
            };
            let expected = |effect: f64| {
                nodes().map(|(u, weight)| weight * presence(effect + u) * (effect + u).exp()).sum::<f64>()
            };
            let of_year = |zones: [f64; 4]| {
                let zones = zones.map(expected);
                tows.iter().map(|&(zone, rate)| rate * zones[zone]).sum::<f64>() / tows.len() as f64
            };
            zones.map(of_year).to_vec()
        };
        Truth { mean: index(self.sds[0].hypot(self.sds[1])), typical: index(0.0) }
    }

    pub fn folder(self) -> Folder {
        let folder = Folder::empty();
        self.simulate(&folder, 1);
        folder
    }
}

/// A column of `index.csv`, from a fit with these changes.
#[track_caller]
pub fn fitted(folder: &Folder, column: &str, changes: &[&str]) -> Vec<f64> {
    folder.step("cpue", changes);
    folder.table("index").column(column)
}

#[track_caller]
pub fn all_near(what: &str, ours: &[f64], reference: &[f64], share: f64) {
    all_within(what, ours, reference, |own| share * own.abs());
}
