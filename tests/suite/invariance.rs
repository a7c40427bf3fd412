//! The order of rows, columns and fleets, the unit of catch and the scale of an index change no
//! result of a catch-at-age model.

use crate::common::*;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const TABLES: [&str; 5] = ["landings.csv", "discards.csv", "indices.csv", "ages.csv", "life_history.csv"];

fn shuffle_table(folder: &Folder, name: &str, random: &mut ChaCha8Rng) {
    let text = folder.read(name);
    let mut rows: Vec<Vec<&str>> =
        text.lines().filter(|line| !line.starts_with('#')).map(|line| line.split(',').collect()).collect();
    let mut columns: Vec<usize> = (0..rows[0].len()).collect();
    columns.shuffle(random);
    rows[1..].shuffle(random);
    let line =
        |row: &Vec<&str>| columns.iter().map(|&column| row[column]).collect::<Vec<_>>().join(",") + "\n";
    folder.write(name, rows.iter().map(line).collect::<String>());
}

fn shuffle_fleets(folder: &Folder, random: &mut ChaCha8Rng) {
    let model = folder.read("model.yaml");
    let (before, rest) = model.split_once("  fleets:\n").unwrap();
    let (fleets, after) = rest.split_once("\n\n  indices:").unwrap();
    let mut fleets: Vec<&str> = fleets.split("\n\n").collect();
    assert_eq!(fleets.len(), 3);
    fleets.shuffle(random);
    folder.write("model.yaml", format!("{before}  fleets:\n{}\n\n  indices:{after}", fleets.join("\n\n")));
}

/// Every quantity with its standard error, and the objective.
fn results(folder: &Folder, changes: &[&str]) -> Vec<f64> {
    let objective = number(&folder.fit(changes)["objective"]);
    let quantities = folder.table("quantities");
    let errors = quantities.column("se").into_iter().map(|se| if se.is_nan() { 0.0 } else { se });
    quantities.column("value").into_iter().chain(errors).chain([objective]).collect()
}

#[test]
fn no_order_unit_or_scale_changes_a_fit() {
    let expected = results(&Folder::simulated(), &[]);
    for seed in 0..8 {
        let (folder, random) = (Folder::simulated(), &mut ChaCha8Rng::seed_from_u64(seed));
        let (weight, per_tonne) =
            [("g", 1e6), ("kg", 1e3), ("kt", 1e-3), ("mlb", 2.20462e-3)][random.random_range(0..4)];
        let (fish, per_thousand) = [("fish", 1e3), ("million fish", 1e-3)][random.random_range(0..2)];
        folder.scale("landings.csv", &["commercial"], 1990..=2024, per_tonne);
        folder.scale("landings.csv", &["recreational"], 1990..=2024, per_thousand);
        folder.scale("discards.csv", &["recreational"], 1990..=2024, per_thousand);
        folder.scale("indices.csv", &["survey"], 1990..=2024, 10f64.powf(random.random_range(-9.0..9.0)));
        TABLES.iter().for_each(|name| shuffle_table(&folder, name, random));
        shuffle_fleets(&folder, random);
        let units =
            [("commercial.landings", weight), ("recreational.landings", fish), ("releases.discards", fish)];
        let units = units.map(|(path, unit)| format!("fleets.{path}.unit={unit}"));
        let found = results(&folder, &units.each_ref().map(String::as_str));
        all_within(&format!("seed {seed}"), &found, &expected, |expected| 1e-9 + 2e-4 * expected.abs());
    }
}

#[test]
fn the_order_of_rows_and_columns_changes_no_byte_of_the_advice() {
    let advice = |seed: Option<u64>| {
        let folder = Folder::simulated();
        if let Some(mut random) = seed.map(ChaCha8Rng::seed_from_u64) {
            TABLES.iter().for_each(|name| shuffle_table(&folder, name, &mut random));
        }
        crate::batch::in_one_go(&folder, 6)
    };
    assert_eq!(advice(Some(1)), advice(None));
}
