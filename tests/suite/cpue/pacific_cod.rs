//! Seven fits of real survey tows, against R's `glm`, glmmTMB, mgcv and sandwich.

use crate::common::*;
use crate::own_models::example;
use serde_json::Value as Json;

const PARTS: [&str; 2] = ["presence", "positive"];

/// Runs one fit of the case, and gives its reference values.
fn fit(name: &str) -> (Folder, Json, Ran) {
    let (folder, case) = (Folder::empty(), outside_cases().join("cpue-pcod"));
    example(&folder, "peer_cases", &["cpue", case.to_str().unwrap(), "."]).exits(0);
    folder.write("model.yaml", folder.read(&format!("{name}.yaml")));
    let ran = folder.step("cpue", &[]);
    (folder, json(&case.join("reference.json"))[name].take(), ran)
}

/// The tolerances are of the log-likelihoods, the index, the dispersions and the CVs.
fn assert_fit(name: &str, [likelihood, of_index, dispersion, cv]: [f64; 4]) -> (Folder, Json, Ran) {
    let (folder, reference, ran) = fit(name);
    let (models, index) = (folder.table("models"), folder.table("index"));
    let of_parts = |value: &Json| match value.is_object() {
        true => PARTS.iter().flat_map(|part| numbers(&value[part])).collect(),
        false => numbers(value),
    };
    all_within(name, &models.column("log_likelihood"), &of_parts(&reference["log_likelihood"]), |_| {
        likelihood
    });
    all_within(name, &index.column("index"), &numbers(&reference["index"]), |index| of_index * index);
    let given = |keys: [&'static str; 3]| keys.into_iter().filter(|&key| !reference[key].is_null());
    for key in given(["shape", "residual_sd", "dispersion"]) {
        relatively(
            key,
            folder.table("variances").with("name", key).only("estimate"),
            number(&reference[key]),
            dispersion,
        );
    }
    for key in given(["cv_ml", "cv_pearson", "cv_sandwich"]) {
        all_within(&format!("{name} {key}"), &index.column(key), &numbers(&reference[key]), |own| cv * own);
    }
    if let Some(pearson) = reference["pearson_dispersion"].as_f64() {
        relatively("D", *models.column("pearson_dispersion").last().unwrap(), pearson, dispersion);
    }
    if !reference["knots"].is_null() {
        all_within("knots", &folder.table("knots").column("knot"), &of_parts(&reference["knots"]), |_| 0.001);
    }
    assert_eq!(index.column("cv"), index.column("cv_pearson"));
    (folder, reference, ran)
}

const OF_GLM: [f64; 4] = [0.01, 0.001, 0.001, 0.01];

#[test]
#[ignore = "needs the outside cases"]
fn polynomials_with_their_bootstrap_over_the_tows_and_the_grid() {
    for name in ["a", "e"] {
        let (folder, reference, ran) = assert_fit(name, OF_GLM);
        ran.says("3.9 times the variance").says("In 2005, `cv_sandwich`");
        let (index, errors) =
            (folder.table("index"), json(&outside_cases().join("cpue-pcod/reference.json")));
        let errors = numbers(&errors["a"]["cv_bootstrap_relative_error"]);
        for ((ours, theirs), error) in
            index.column("cv_bootstrap").into_iter().zip(numbers(&reference["cv_bootstrap"])).zip(errors)
        {
            relatively("cv_bootstrap", ours, theirs, 5.0 * error);
        }
        for end in ["bootstrap_lower", "bootstrap_upper"] {
            all_within(end, &index.column(end), &numbers(&reference[end]), |own| 0.15 * own);
        }
    }
}

#[test]
#[ignore = "needs the outside cases"]
fn the_influence_of_depth() {
    let (folder, reference, _) = fit("a");
    for part in PARTS {
        let (ours, theirs) =
            (folder.table("influence").with("part", part), &reference["influence_of_depth"][part]);
        all_within(part, &ours.column("influence"), &numbers(&theirs["by_year"]), |_| 0.001);
        within(part, ours.column("overall")[0], number(&theirs["overall"]), 0.001);
    }
}

#[test]
#[ignore = "needs the outside cases"]
fn natural_splines_intervals_and_the_tweedie() {
    assert_fit("b", OF_GLM);
    assert_fit("f", OF_GLM);
    let (folder, reference, _) = assert_fit("c", [0.02, 0.002, 0.005, 0.03]);
    within(
        "power",
        folder.table("variances").with("name", "power").only("estimate"),
        number(&reference["power"]),
        0.002,
    );
}

#[test]
#[ignore = "needs the outside cases"]
fn smooths_by_ml_and_by_reml() {
    for name in ["d", "d_reml"] {
        let (folder, reference, _) = assert_fit(name, [1.0, 0.02, 0.02, 0.05]);
        let (smooths, predictors) = (folder.table("smooths"), &reference["first_year_predictor"]);
        let cells = numbers(&predictors["depth"]).into_iter().map(|depth| format!("{depth},1\n"));
        folder.write("depths.csv", format!("depth,area\n{}", String::from_iter(cells)));
        folder.step("cpue", &["grid.file=depths.csv"]);
        for (part, column) in PARTS.into_iter().zip(["presence_predictor", "predictor"]) {
            within("edf", smooths.with("part", part).only("edf"), number(&reference["edf"][part]), 0.5);
            let ours = folder.table("predictions").with("year", 2003).column(column);
            all_within(part, &ours, &numbers(&predictors[part]), |_| 0.1);
        }
    }
}
