//! A made-up stock of any size, to see how costs grow with years and fleets.

use std::fmt::Write;
use std::path::{Path, PathBuf};

const AGES: usize = 15;

/// A fixed, irregular wave between -1 and 1, in place of random numbers.
fn wobble(a: usize, b: usize) -> f64 {
    ((a * 7919 + b * 104_729) as f64).sin()
}

/// Writes the model file and its tables, and gives the model file's path.
pub fn write(folder: &Path, years: usize, fleets: usize) -> PathBuf {
    let selectivity =
        |fleet: usize, age: usize| 1.0 / (1.0 + (-1.5 * (age as f64 - 2.0 - (fleet % 3) as f64)).exp());
    let ages: Vec<String> = (1..=AGES).map(|age| age.to_string()).collect();
    let (mut landings, mut index) = ("fleet,year,landings\n".to_string(), "year,index\n".to_string());
    let mut compositions = format!("fleet,year,n,{}\n", ages.join(","));
    let mut numbers: Vec<f64> = (0..AGES).map(|age| 1e6 * (-0.2 * age as f64).exp()).collect();
    numbers[AGES - 1] /= 1.0 - (-0.2f64).exp();
    for year in 1..=years {
        let f = |fleet: usize| {
            (0.2 + 0.15 * (year as f64 / 6.0).sin()) * (0.3 * wobble(year, fleet)).exp() / fleets as f64
        };
        let z: Vec<f64> = (0..AGES)
            .map(|age| 0.2 + (0..fleets).map(|fleet| f(fleet) * selectivity(fleet, age)).sum::<f64>())
            .collect();
        for fleet in 0..fleets {
            let catch = |age: usize| {
                numbers[age] * f(fleet) * selectivity(fleet, age) * (1.0 - (-z[age]).exp()) / z[age]
            };
            writeln!(landings, "f{fleet},{year},{}", (0..AGES).map(catch).sum::<f64>()).unwrap();
            let counts: Vec<String> = (0..AGES)
                .map(|age| (catch(age) * (1.0 + 0.3 * wobble(year + age, fleet + age))).to_string())
                .collect();
            writeln!(compositions, "f{fleet},{year},30,{}", counts.join(",")).unwrap();
        }
        let seen: f64 = (0..AGES).map(|age| numbers[age] * (-0.5 * z[age]).exp() * selectivity(0, age)).sum();
        writeln!(index, "{year},{}", 1e-6 * seen * (0.2 * wobble(year, 99)).exp()).unwrap();
        let survivors: Vec<f64> = numbers.iter().zip(&z).map(|(n, z)| n * (-z).exp()).collect();
        numbers = [&[1e6 * (0.6 * wobble(year, 77)).exp()], &survivors[..AGES - 1]].concat();
        numbers[AGES - 1] += survivors[AGES - 1];
    }
    let mut model = format!(
        "format: 1
catch_at_age:
  years: [1, {years}]
  ages: [1, {AGES}]
  units: {{weight: kg}}
  natural_mortality: 0.2
  weight_at_age: 4 * (1 - exp(-0.25 * age))^3
  reproduction: weight_at_age * plogis(age - 4)
  spawning_time: 0.3
  recruitment: {{log_r0: {{start: 14}}, beverton_holt: {{steepness: 0.9}}, deviations: {{years: [2, {years}], sigma: 0.5}}}}
  indices:
    survey: {{selectivity: {{same_as: f0}}, index: {{file: index.csv, unit: fish, cv: 0.2}}}}
  fleets:
"
    );
    for fleet in 0..fleets {
        let curve = "{logistic: {a50: {start: 4, bounds: [1, 9], phase: 3}, slope: {start: 1, bounds: [0.2, 9], phase: 3}}}";
        let data = "landings: {file: landings.csv, unit: fish, cv: 0.05}, ages: {file: ages.csv, values: counts, likelihood: multinomial}";
        writeln!(model, "    f{fleet}: {{selectivity: {curve}, {data}}}").unwrap();
    }
    for (name, content) in
        [("model.yaml", model), ("landings.csv", landings), ("index.csv", index), ("ages.csv", compositions)]
    {
        std::fs::write(folder.join(name), content).unwrap();
    }
    folder.join("model.yaml")
}
