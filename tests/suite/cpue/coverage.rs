//! How often index * exp(+-1.96 CV) holds the true index, in simulated fisheries.

use super::survey::Fishery;
use crate::common::*;

const COLUMNS: [&str; 5] = ["cv", "cv_ml", "cv_pearson", "cv_sandwich", "cv_bootstrap"];
const LIGHT: Fishery = Fishery { has_heavy_tails: false, sds: [0.0; 3], has_patterns: false };
const HEAVY: Fishery = Fishery { has_heavy_tails: true, ..LIGHT };
const TRIPS: [f64; 3] = [0.7, 0.0, 0.0];
const VESSELS: [f64; 3] = [0.0, 0.5, 0.0];
const BY_TRIP: &str = "formula=year + poly(log(depth), 2) + (1 | trip)";
const BY_VESSEL: &str = "formula=year + poly(log(depth), 2) + (1 | vessel)";

/// The percentage for each of [`COLUMNS`] that the fit has, over the years of so many fisheries. Then come the mean
/// log error, which a catchability would absorb, and the percentage for `cv` without it.
fn coverage(fishery: Fishery, changes: &[&str], count: u64) -> (Vec<f64>, f64, f64) {
    let (folder, mut errors, mut years) = (Folder::empty(), Vec::new(), Rows(Vec::new()));
    let is_mixed = changes.iter().any(|change| change.contains('|'));
    for seed in 0..count {
        let truth = fishery.simulate(&folder, seed);
        folder.step(&format!("cpue --threads 1 --seed {seed}"), &[changes, &["steps=false"]].concat());
        let (index, truth) = (folder.table("index"), if is_mixed { truth.typical } else { truth.mean });
        errors.extend(index.column("index").iter().zip(truth).map(|(ours, truth)| (ours / truth).ln()));
        years.0.extend(index.0);
    }
    let held = |column: &str, bias: f64| {
        let hits =
            errors.iter().zip(years.column(column)).filter(|&(error, cv)| (error - bias).abs() <= 1.96 * cv);
        100.0 * hits.count() as f64 / errors.len() as f64
    };
    let (columns, bias) = (
        COLUMNS.into_iter().filter(|&name| years.0[0].contains_key(name)),
        errors.iter().sum::<f64>() / errors.len() as f64,
    );
    (columns.map(|column| held(column, 0.0)).collect(), bias, held("cv", bias))
}

#[test]
fn the_cv_covers_with_heavy_tails_and_with_correlated_trips_where_the_likelihoods_does_not() {
    for (fishery, changes) in [(HEAVY, &[][..]), (Fishery { sds: TRIPS, ..LIGHT }, &["cluster=trip"])] {
        let found = coverage(fishery, changes, 60).0;
        assert!((90.0..98.0).contains(&found[0]) && found[1] < 85.0, "{found:?}");
    }
}

#[test]
fn the_cv_covers_in_a_mixed_model() {
    let found = coverage(Fishery { sds: VESSELS, ..HEAVY }, &[BY_VESSEL], 60).0;
    assert!((90.0..99.0).contains(&found[0]) && found[1] < found[0], "{found:?}");
}

/// Prints rows of a table of docs/cpue-errors.md. Each has the coverage of `cv` that the manual gives.
fn assert_table(rows: &[(&str, Fishery, &[&str], f64)]) {
    let differs = |&&(name, fishery, changes, stated): &&(&str, Fishery, &[&str], f64)| {
        let (found, bias, without_bias) = coverage(fishery, &[changes, &["bootstrap=200"]].concat(), 300);
        println!("{name}: {found:.1?}, bias {bias:.3}, without it {without_bias:.1}");
        (found[0] - stated).abs() > 1.0
    };
    assert_eq!(Vec::from_iter(rows.iter().filter(differs).map(|row| row.0)), [""; 0]);
}

#[test]
#[ignore = "takes minutes"]
fn long_the_manuals_coverage_of_fixed_effects() {
    assert_table(&[
        ("gamma", LIGHT, &[], 94.0),
        ("heavy tails", HEAVY, &[], 92.0),
        ("heavy tails, smooth", HEAVY, &["formula=year + s(depth)"], 92.0),
        ("heavy tails, Tweedie", HEAVY, &["model=tweedie"], 92.0),
        ("trips", Fishery { sds: TRIPS, ..LIGHT }, &[], 86.0),
        ("trips, clustered", Fishery { sds: TRIPS, ..LIGHT }, &["cluster=trip"], 93.0),
        ("both, clustered", Fishery { sds: TRIPS, ..HEAVY }, &["cluster=trip"], 91.0),
    ]);
}

#[test]
#[ignore = "takes minutes"]
fn long_the_manuals_coverage_of_mixed_models() {
    let zones = "formula=year + poly(log(depth), 2) + (1 | year:zone)";
    assert_table(&[
        ("trips", Fishery { sds: TRIPS, ..LIGHT }, &[BY_TRIP], 86.0),
        (
            "trips, clustered, REML",
            Fishery { sds: TRIPS, ..LIGHT },
            &[BY_TRIP, "cluster=trip", "method=reml"],
            94.0,
        ),
        (
            "both, lognormal, clustered",
            Fishery { sds: TRIPS, ..HEAVY },
            &[BY_TRIP, "cluster=trip", "model=delta_lognormal"],
            89.0,
        ),
        ("heavy tails, vessels", Fishery { sds: VESSELS, ..HEAVY }, &[BY_VESSEL], 93.0),
        ("zones", Fishery { sds: [0.0, 0.0, 0.4], ..LIGHT }, &[zones], 93.0),
    ]);
}
