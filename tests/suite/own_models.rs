//! The library's examples, run as their users would run them.

use crate::common::*;

/// A model with these parameters, this objective and these reported values.
macro_rules! own_model {
    ($parameters:expr, |$p:ident| $objective:expr $(, $name:literal => $value:expr)*) => {{
        struct Case(Vec<otolith::Parameter>);
        impl otolith::Model for Case {
            fn parameters(&self) -> Vec<otolith::Parameter> {
                self.0.clone()
            }
            fn objective<N: otolith::Real>(&self, $p: &otolith::Values<N>) -> N {
                $objective
            }
            fn report<N: otolith::Real>(&self, $p: &otolith::Values<N>, report: &mut otolith::Report<N>) {
                $(report.value($name, $value);)*
                let _ = ($p, report);
            }
        }
        Case($parameters.into())
    }};
}
pub(crate) use own_model;

/// The `fit.json` of an [`own_model`].
macro_rules! fit_own {
    ($($model:tt)*) => {{
        let summary = otolith::measure::fit_own($crate::own_models::own_model!($($model)*)).unwrap();
        serde_json::from_str::<serde_json::Value>(&summary).unwrap()
    }};
}
pub(crate) use fit_own;

#[test]
fn bounds_on_a_random_effect_are_refused() {
    struct Bounded;
    impl otolith::Model for Bounded {
        fn parameters(&self) -> Vec<otolith::Parameter> {
            vec![otolith::Parameter::scalar("u", 0.0).random().bounds(-1.0, 1.0)]
        }
        fn objective<N: otolith::Real>(&self, p: &otolith::Values<N>) -> N {
            p["u"].square()
        }
    }
    assert!(otolith::measure::fit_own(Bounded).unwrap_err().contains("a random effect can have no bounds"));
}

/// `cargo test` builds the examples beside the program.
pub fn example(folder: &Folder, name: &str, arguments: &[&str]) -> Ran {
    let program = std::path::Path::new(PROGRAM).with_file_name("examples").join(name);
    Ran::of(folder.command(program).args(arguments))
}

fn estimate(folder: &Folder, name: &str) -> [f64; 2] {
    let fit = folder.json("results/fit.json");
    let own =
        if fit["parameters"][name].is_null() { &fit["quantities"][name] } else { &fit["parameters"][name] };
    [number(&own["value"]), number(&own["se"])]
}

#[test]
fn each_example_recovers_what_it_simulates() {
    let truths: [(&str, &[(&str, f64)]); 3] = [
        ("orange_trees", &[("b1", 180.0), ("b2", 750.0), ("b3", 330.0), ("log_sigma_u", 25f64.ln())]),
        ("volatility", &[("b", 0.95), ("sigma", 0.25), ("m", -1.0)]),
        ("lake_trout", &[("log_q", 0.1f64.ln())]),
    ];
    for (name, truths) in truths {
        let folder = Folder::empty();
        example(&folder, name, &["fit"]).exits(0);
        for &(parameter, truth) in truths {
            let [value, se] = estimate(&folder, parameter);
            within(parameter, value, truth, 3.0 * se);
        }
        assert!(
            ["par", "std", "cor"].iter().all(|kind| folder.path(&format!("results/model.{kind}")).exists())
        );
    }
}

#[test]
fn a_model_with_random_effects_is_profiled_jittered_and_sampled() {
    let folder = Folder::empty();
    example(&folder, "orange_trees", &["profile", "--over", "b2"]).exits(0);
    let ([b2, se], rises) = (estimate(&folder, "b2"), folder.table("profile").column("difference"));
    // The points are half a standard error apart.
    within("the optimum", rises[6], 0.0, 1e-6);
    within("its neighbours", 0.5 * (rises[5] + rises[7]), 0.125, 0.002);
    assert!(
        example(&folder, "orange_trees", &["jitter", "--runs", "4"]).exits(0).out.contains("0 a lower one")
    );
    example(&folder, "orange_trees", &["sample", "--draws", "1000"]).exits(0);
    let posterior = folder.table("posterior").with("name", "b2");
    within("b2", posterior.only("mean"), b2, 0.3 * se);
    relatively("its spread", posterior.only("sd"), se, 0.15);
    example(&folder, "orange_trees", &["profile", "--over", "b4"]).exits(2).says("no `b4`");
}

#[test]
fn bad_data_and_a_start_that_is_not_a_number_are_explained() {
    let folder = Folder::empty();
    folder.write("trees.csv", "tree,age_days,circumference_mm\na,100,30\nb,x,40\n");
    example(&folder, "orange_trees", &["fit", "trees.csv"]).exits(2).says("trees.csv:3:").says("age_days");
    folder.write("trout.csv", "effort,3,4,5,6,7,8,9\n-9,1,1,1,1,1,1,1\n-9,1,1,1,1,1,1,1\n");
    example(&folder, "lake_trout", &["fit", "trout.csv"])
        .exits(2)
        .says("not finite at the starting values")
        .says("log_q = -1");
    assert!(!folder.path("results").exists());
    folder.write("lone.csv", "return\n-0.5\n0.25\n");
    assert!(example(&folder, "volatility", &["fit", "lone.csv"]).status != Some(2));
}

#[test]
#[ignore = "needs the outside cases"]
fn the_examples_match_admb() {
    type Estimates<'a> = &'a [(&'a str, f64, f64)];
    let references: [(&str, &str, f64, Estimates); 3] = [
        (
            "lake_trout",
            "lake-trout",
            330.4038166,
            &[
                ("log_q", -3.58350, 0.21147),
                ("log_scale", 7.54365, 0.16202),
                ("mean_f", 0.70844, 0.22320),
                ("biomass", 1674.7, 900.07),
            ],
        ),
        (
            "orange_trees",
            "orange-trees",
            131.5718851,
            &[
                ("b1", 192.053, 15.658),
                ("b2", 727.906, 35.249),
                ("b3", 348.073, 27.080),
                ("log_sigma", 2.05962, 0.12910),
                ("log_sigma_u", 3.45462, 0.32412),
            ],
        ),
        (
            "volatility",
            "exchange-rate-returns",
            918.7910098,
            &[("b", 0.974324, 0.012245), ("log_sigma", -1.77356, 0.21372), ("m", -0.918312, 0.21750)],
        ),
    ];
    for (name, data, objective, estimates) in references {
        let (folder, data) = (Folder::empty(), outside_cases().join(format!("admb-examples/{data}.csv")));
        example(&folder, name, &["fit", data.to_str().unwrap()]).exits(0);
        within(name, number(&folder.json("results/fit.json")["objective"]), objective, 1e-5);
        for &(parameter, value, se) in estimates {
            relatively(parameter, estimate(&folder, parameter)[0], value, 1e-3);
            relatively(parameter, estimate(&folder, parameter)[1], se, 0.01);
        }
    }
}

/// Cargo resolves the crate, and rustc links it to the library that is built already, which saves minutes.
#[test]
#[ignore = "runs cargo and rustc"]
fn the_rust_template_builds_and_fits_and_so_does_the_tutorials_model() {
    let folder = Folder::empty();
    folder.try_run(&["init", ".", "--template", "rust"]).exits(2).says("--library");
    folder
        .try_run(&["init", ".", "--template", "rust", "--library", repository("").to_str().unwrap()])
        .exits(0);
    std::fs::copy(repository("Cargo.lock"), folder.path("Cargo.lock")).unwrap();
    assert!(
        Ran::of(folder.command(env!("CARGO")).args(["tree", "--offline", "--depth", "1"]))
            .exits(0)
            .out
            .contains("otolith v")
    );
    let built = std::path::Path::new(PROGRAM).with_file_name("deps");
    let is_library = |name: &str| name.starts_with("libotolith-") && name.ends_with(".rlib");
    let libraries =
        built.read_dir().unwrap().flatten().filter(|file| is_library(&file.file_name().to_string_lossy()));
    let library = libraries.max_by_key(|file| file.metadata().unwrap().modified().unwrap()).unwrap().path();
    let build = || {
        let options = [
            "src/main.rs",
            "--edition=2024",
            "-Dwarnings",
            "-o",
            "model",
            "--extern",
            &format!("otolith={}", library.display()),
        ];
        Ran::of(folder.command("rustc").args(options).arg("-L").arg(&built)).exits(0);
        Ran::of(folder.command(folder.path("model")).args(["fit", "data.csv"])).exits(0)
    };
    let fit = || {
        build();
        within("k", estimate(&folder, "k")[0], 0.25, 3.0 * estimate(&folder, "k")[1]);
        number(&folder.json("results/fit.json")["objective"])
    };
    let (before, page) = (fit(), std::fs::read_to_string(repository("docs/own-models.md")).unwrap());
    let listing = |k: usize| page.split("```rust\n").nth(k).unwrap().split("```").next().unwrap();
    folder.write("src/main.rs", listing(1));
    assert!(fit() < before - 5.0);
    let effects = listing(1)
        .split_inclusive('\n')
        .skip_while(|line| !line.contains("for &effect"))
        .take(3)
        .collect::<String>();
    folder.edit("src/main.rs", &effects, listing(3));
    folder.edit("src/main.rs", "vec![", "vec![Parameter::scalar(\"log_range\", 2.0),");
    assert!(fit() < before - 5.0);
    folder.write("src/main.rs", listing(2));
    assert!(build().out.contains("\"last\""));
}

#[test]
fn random_recruitment_keeps_sigma_from_collapsing() {
    let folder = Folder::simulated();
    let fit = folder.fit(&[
        "recruitment.deviations.random=true",
        "recruitment.deviations.sigma={start: 0.3, bounds: [0.01, 2], phase: 3}",
    ]);
    let [sigma, se] = estimate(&folder, "recruitment.deviations.sigma");
    within("sigma", sigma, 0.5, 2.5 * se);
    let deviations = folder.table("parameters").with("name", "recruitment.deviations");
    assert!(
        deviations.column("value").iter().sum::<f64>().abs() > 1e-6
            && deviations.column("se").iter().all(|&se| se > 0.0 && se < sigma)
    );
    assert!(fit["likelihood"]["laplace"].is_number() && number(&fit["quantities"]["f_msy"]["se"]) > 0.0);
}
