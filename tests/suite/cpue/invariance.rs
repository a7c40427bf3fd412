//! How a logbook and its formula are written changes no index and no CV.

use crate::common::*;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Poisson, StandardNormal};

const FAMILIES: [&str; 6] =
    ["lognormal", "delta_lognormal", "delta_gamma", "poisson", "quasi_poisson", "negative_binomial"];

#[derive(Clone)]
struct Event {
    year: i32,
    area: usize,
    vessel: usize,
    covariates: [f64; 2],
    hours: f64,
    fish: f64,
    pounds: f64,
}

/// Six years of overdispersed catches, with a covariate that drifts and has a curved effect.
fn simulate(random: &mut ChaCha8Rng) -> Vec<Event> {
    let normal = |random: &mut ChaCha8Rng| -> f64 { StandardNormal.sample(random) };
    let vessels: Vec<f64> = (0..12).map(|_| 0.5 * normal(random)).collect();
    let event = |k: i32| {
        let (year, area, vessel) = (k % 6, random.random_range(0..3), random.random_range(0..12));
        let [x, z] = [normal(random) + 0.2 * f64::from(year), normal(random)];
        let eta =
            0.3 * (area as f64 + x - 0.5 * x * x + 0.5 * x * z) - 0.1 * f64::from(year) + vessels[vessel];
        let hours = random.random_range(1.0..4.0);
        let fish = Poisson::new(hours * (eta + 0.5 * normal(random)).exp()).unwrap().sample(random);
        let pounds = fish * (0.3 * normal(random)).exp();
        Event { year: 2010 + year, area, vessel, covariates: [x, z], hours, fish, pounds }
    };
    (0..420).map(event).collect()
}

/// One way to write down the same events and the same model.
#[derive(Debug)]
struct Writing {
    /// Seeds the order of the rows, the columns and the terms.
    order: Option<u64>,
    catch_unit: f64,
    effort_unit: f64,
    /// Each covariate's origin and scale.
    axes: [[f64; 2]; 2],
}

const PLAIN: Writing = Writing { order: None, catch_unit: 1.0, effort_unit: 1.0, axes: [[0.0, 1.0]; 2] };

impl Writing {
    /// Counts have no unit, and `year_effects` is defined at covariates of 0.
    fn draw(random: &mut ChaCha8Rng, family: &str, recipe: &str) -> Writing {
        let mut pick = |values: &[f64]| *values.choose(random).unwrap();
        let is_count = ["poisson", "negative_binomial"].contains(&family);
        let catch_unit = if is_count { 1.0 } else { pick(&[1e-6, 0.45359, 1e6]) };
        let effort_unit = pick(&[1e-4, 60.0, 1e5]);
        let axes = [0, 1].map(|_| {
            let (origin, scale) = (pick(&[2000.0, -273.15, 30.0]), pick(&[1.0, 1e6, 1e-6, -3.28]));
            [if recipe == "year_effects" { 0.0 } else { origin * scale }, scale]
        });
        Writing { order: Some(random.random()), catch_unit, effort_unit, axes }
    }

    fn shuffled<T>(&self, mut items: Vec<T>) -> Vec<T> {
        self.order.inspect(|&seed| items.shuffle(&mut ChaCha8Rng::seed_from_u64(seed)));
        items
    }

    fn terms(&self, terms: &str) -> String {
        self.shuffled(terms.split(" + ").collect()).join(" + ")
    }

    /// The index in the plain units, its CVs, and the warnings.
    fn standardize(&self, events: &[Event], family: &str, model: [&str; 3]) -> (Vec<f64>, Vec<f64>, usize) {
        let (folder, [formula, candidates, keys]) = (Folder::empty(), model);
        let line = |cells: Vec<String>| self.shuffled(cells).join(",") + "\n";
        let row = |event: Event| {
            let [x, z] = [0, 1].map(|k| self.axes[k][0] + self.axes[k][1] * event.covariates[k]);
            let catch = if family.contains("poisson") || family.contains("binomial") {
                event.fish
            } else {
                event.pounds
            };
            let numbers = [event.year.into(), x, z, event.hours * self.effort_unit, catch * self.catch_unit];
            let labels = [format!("A{}", event.area), format!("V{}", event.vessel)];
            line(numbers.iter().map(f64::to_string).chain(labels).collect())
        };
        let header = line(["year", "x", "z", "hours", "catch", "area", "vessel"].map(String::from).to_vec());
        folder.write(
            "events.csv",
            header + &String::from_iter(self.shuffled(events.to_vec()).into_iter().map(row)),
        );
        let keep = if family == "lognormal" { "keep: {catch: {above: 0}}, " } else { "" };
        let select = match candidates {
            "" => String::new(),
            terms => format!("select: {{candidates: '{}', aic_drop: 2}}, ", self.terms(terms)),
        };
        let formula = self.terms(formula);
        let keys = format!(
            "catch: catch, effort: hours, model: {family}, formula: '{formula}', {keep}{select}{keys}"
        );
        folder.write("model.yaml", format!("format: 1\ncpue: {{file: events.csv, {keys}}}\n"));
        let warnings = folder.step("cpue", &[]).err.matches("warning: In the").count();
        let index = folder.table("index");
        let plain =
            index.column("index").iter().map(|rate| rate * self.effort_unit / self.catch_unit).collect();
        (plain, index.column("cv"), warnings)
    }
}

/// Compares the plain writing of simulated events with two that are drawn at random.
fn holds(seed: u64, families: &[&str], model: [&str; 3]) {
    let random = &mut ChaCha8Rng::seed_from_u64(seed);
    for family in families {
        let events = simulate(random);
        let (index, cvs, warnings) = PLAIN.standardize(&events, family, model);
        for _ in 0..2 {
            let writing = Writing::draw(random, family, model[2].trim_start_matches("index: "));
            let (other, what) =
                (writing.standardize(&events, family, model), format!("{family} {model:?} {writing:?}"));
            all_within(&what, &other.0, &index, |index| 1e-4 * index);
            all_within(&what, &other.1, &cvs, |cv| 1e-4 * cv);
            assert_eq!(other.2, warnings, "{what}");
        }
    }
}

const WITH_LIKELIHOOD: [&str; 5] =
    ["lognormal", "delta_lognormal", "delta_gamma", "poisson", "negative_binomial"];

#[test]
fn with_powers_and_interactions_of_covariates() {
    holds(1, &FAMILIES, ["year + area + x + I(x^2) + I(x^3) + z + x:z + area:x", "", "index: standard"]);
    holds(2, &FAMILIES, ["year + area + area:x + area:I(x^2)", "", "index: standard"]);
    holds(3, &FAMILIES[..3], ["year + x + I(x^2) + z + year:z + 0", "", "index: standard"]);
}

#[test]
fn with_random_terms() {
    holds(4, &WITH_LIKELIHOOD, ["year + area + x + I(x^2) + (1 | vessel)", "", "method: ml"]);
    holds(5, &WITH_LIKELIHOOD, ["year + x + I(x^2) + (1 | vessel) + (1 | year:area)", "", "method: reml"]);
}

#[test]
fn with_selection() {
    holds(6, &WITH_LIKELIHOOD, ["year + x", "area + z + I(x^2) + x:z + (1 | vessel)", "index: standard"]);
}

#[test]
fn with_the_other_recipes() {
    holds(7, &FAMILIES, ["year + area + x + I(x^2)", "", "index: observed_events"]);
    holds(8, &FAMILIES[..1], ["year + area + x + I(x^2) + (1 | vessel)", "", "index: year_effects"]);
}
