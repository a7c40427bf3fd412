//! The CVs of an index: Pearson's, the sandwich and the bootstrap.

use super::survey::*;
use crate::common::*;

const HEAVY: Fishery = Fishery { has_heavy_tails: true, sds: [0.0; 3], has_patterns: false };

/// With the year alone, the index is a mean, whose errors need no model.
#[test]
fn the_sandwich_of_a_mean_is_the_textbooks() {
    let folder = HEAVY.folder();
    let catches = Rows::read(&folder.path("tows.csv")).column("catch");
    let by_hand = |size: usize, factor: f64| {
        let of_year = |own: &[f64]| {
            let (total, sums) =
                (own.iter().sum::<f64>(), own.chunks(size).map(|sum| sum.iter().sum::<f64>()));
            (factor * sums.map(|sum| (sum - total * size as f64 / 160.0).powi(2)).sum::<f64>()).sqrt() / total
        };
        Vec::from_iter(catches.chunks(160).map(of_year))
    };
    for family in ["model=delta_gamma", "model=tweedie", "model=quasi_poisson"] {
        all_near(family, &fitted(&folder, "cv_sandwich", &[family, "formula=year"]), &by_hand(1, 1.0), 1e-4);
        let clustered = fitted(&folder, "cv_sandwich", &[family, "formula=year", "cluster=[vessel, trip]"]);
        all_near(family, &clustered, &by_hand(4, 240.0 / 239.0), 1e-4);
    }
}

#[test]
fn the_column_cv_is_the_one_asked_for_and_a_wrong_variance_is_told() {
    let folder = HEAVY.folder();
    folder.step("cpue", &[]).says("times the variance that its family gives");
    let usual = folder.table("index");
    assert_eq!(usual.column("cv"), usual.column("cv_pearson"));
    for name in ["ml", "sandwich", "bootstrap"] {
        assert_eq!(
            fitted(&folder, "cv", &[&format!("cv={name}")]),
            folder.table("index").column(&format!("cv_{name}"))
        );
    }
    let (larger, sandwich) =
        (fitted(&folder, "cv", &["cluster=trip"]), folder.table("index").column("cv_sandwich"));
    assert_eq!(larger, Vec::from_iter(usual.column("cv").into_iter().zip(sandwich).map(|(a, b)| a.max(b))));
    let [poisson, quasi] =
        ["model=poisson", "model=quasi_poisson"].map(|model| fitted(&folder, "cv", &[model, "catch=fish"]));
    all_near("overdispersed counts", &poisson, &quasi, 1e-5);
    folder.step("check", &["cluster=zone"]).says("under 10 clusters of `zone`");
    folder.try_step("check", &["cluster=boat"]).exits(2).says("`boat`");
    folder.try_step("check", &["bootstrap=5"]).exits(2).says("at least 20 resamples");
    Fishery::default().folder().step("cpue", &[]).warns_of_nothing();
}

#[test]
fn the_bootstrap_tracks_the_sandwich() {
    let folder = Fishery { sds: [0.5, 0.3, 0.0], ..Fishery::default() }.folder();
    let models: [&[&str]; 6] = [
        &[],
        &["cluster=trip", "model=tweedie"],
        &["cluster=vessel", "model=negative_binomial", "catch=fish"],
        &["cluster=trip", "formula=year + s(depth)"],
        &["cluster=trip", "formula=year + (1 | trip)"],
        &["cluster=trip", "formula=year + (1 | vessel)"],
    ];
    for changes in models {
        let (resampled, index) =
            (fitted(&folder, "cv_bootstrap", &[changes, &["bootstrap=500"]].concat()), folder.table("index"));
        all_near(&format!("{changes:?}"), &resampled, &index.column("cv_sandwich"), 0.2);
        let [lower, estimate, upper] =
            ["bootstrap_lower", "index", "bootstrap_upper"].map(|name| index.column(name));
        assert!((0..6).all(|k| lower[k] < estimate[k] && estimate[k] < upper[k]));
    }
}

#[test]
fn only_the_seed_changes_a_bootstrap() {
    let (folder, changes) = (HEAVY.folder(), ["bootstrap=300", "formula=year + s(depth) + (1 | vessel)"]);
    let run = |options: &str| {
        folder.step(&format!("cpue {options}"), &changes);
        folder.table("index").column("cv_bootstrap")
    };
    let first = run("--threads 1");
    assert_eq!(run("--threads 3"), first);
    folder.step("assess --seed 7", &changes);
    assert_ne!(folder.table("index").column("cv_bootstrap"), first);
    let text = folder.read("tows.csv");
    folder.write(
        "tows.csv",
        Vec::from_iter(text.lines().take(1).chain(text.lines().rev().take(960))).join("\n"),
    );
    all_near("in another order", &run("--threads 1"), &first, 1e-4);
}
