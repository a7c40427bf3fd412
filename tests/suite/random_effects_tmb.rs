//! Random effects beside TMB: its six examples, and what it derives from a likelihood.

use crate::common::*;
use crate::outside_tools::script;
use crate::own_models::example;
use crate::random_effects::Chain;
use otolith::{Estimator, Prediction, Real};

#[test]
#[ignore = "needs the outside cases"]
fn the_suite_meets_its_references_with_the_same_bytes_on_any_kernels() {
    for name in ["thetalog", "mvrw", "socatt", "spatial", "lattice", "spde"] {
        let (folder, case) = (Folder::empty(), outside_cases().join("random-effects").join(name));
        example(&folder, "tmb_suite", &[name, case.to_str().unwrap(), "--threads", "1"]).exits(0);
        let (fit, reference) = (folder.json("results/fit.json"), json(&case.join("reference.json")));
        within(name, number(&fit["objective"]), number(&reference["objective"]), 0.001);
        let known =
            reference["parameters"].as_object().unwrap().iter().map(|(name, own)| (name.as_str(), own));
        for (parameter, own) in known.chain([("u", &reference["first_random_effects"])]) {
            let [values, errors] = ["value", "se"]
                .map(|column| folder.table("parameters").with("name", parameter).column(column));
            for (k, (value, se)) in numbers(&own["value"]).into_iter().zip(numbers(&own["se"])).enumerate() {
                within(parameter, values[k], value, 0.01 * se);
                relatively(parameter, errors[k], se, 0.01);
            }
        }
        let mut again =
            folder.command(std::path::Path::new(PROGRAM).with_file_name("examples").join("tmb_suite"));
        Ran::of(
            again
                .arg(name)
                .arg(&case)
                .args(["--out", "again", "--threads", "2"])
                .env("OTOLITH_KERNELS", "portable"),
        )
        .exits(0);
        assert!(folder.read("again/parameters.csv") == folder.read("results/parameters.csv"), "{name}");
    }
}

#[test]
#[ignore = "needs R, with TMB"]
fn simulations_residuals_profiles_and_corrected_means_are_those_of_tmb() {
    let (folder, chains) =
        (Folder::empty(), [false, true].map(|is_counted| Chain::simulated(50, is_counted)));
    folder.write("seen.json", serde_json::json!([chains[0].seen, chains[1].seen]).to_string());
    script(&folder, "Rscript", "chain.R", &[repository("tests/scripts/chain.cpp").to_str().unwrap()]);
    for (chain, tmb) in chains.iter().zip(folder.json("tmb.json").as_array().unwrap()) {
        let estimator = Estimator::new(chain).unwrap();
        within("the objective", estimator.fit().unwrap().objective, number(&tmb["objective"]), 1e-6);
        relatively("the total", estimator.bias_corrected().unwrap()[1].value, number(&tmb["total"]), 1e-4);
        all_within(
            "the interval",
            &estimator.interval("sd", 0.95).unwrap(),
            &numbers(&tmb["interval"]),
            |end| 0.005 * end,
        );
        // A count's residual is drawn from within the probability of that count.
        let residuals = estimator.residuals(Prediction::Integrated).unwrap();
        for ((own, at_most), exactly) in
            residuals.iter().zip(numbers(&tmb["at_most"])).zip(numbers(&tmb["exactly"]))
        {
            within("a residual", own.value.normal_cdf(), at_most - 0.5 * exactly, 0.5 * exactly + 1e-3);
        }
        let draws =
            Vec::from_iter((0..4000).map(|run| estimator.simulate(run).unwrap().observations.remove(0).1));
        let mean = |of: fn(&[f64]) -> f64| {
            draws.iter().flat_map(|y| y.windows(2).map(of)).sum::<f64>() / (4000.0 * 49.0)
        };
        let moments = [mean(|y| y[0]), mean(|y| y[0] * y[0]), mean(|y| y[0] * y[1])];
        all_within("the moments", &moments, &numbers(&tmb["moments"]), |moment| 0.04 * moment);
    }
}
