//! The search, on ridges and badly scaled problems.

use crate::common::*;
use crate::own_models::fit_own;
use otolith::{Parameter, Real, Values, density};
use serde_json::Value as Json;

const KNIFE_EDGE: &str = "fleets.commercial.ages.file=ages-knife-edge.csv";
const SLOPE: &str = "fleets.commercial.selectivity.logistic.slope";

#[test]
fn a_knife_edge_selectivity_converges_with_any_bounds() {
    let folder = Folder::simulated().with("faults/on-the-templates");
    let fit = |slope: &str| folder.fit(&[KNIFE_EDGE, "epsilon=null", &format!("{SLOPE}={slope}")]);
    let error = |fit: &Json| fit["quantities"]["msy"]["se"].as_f64().unwrap_or(f64::NAN);
    let on_bound = fit("{start: 2, bounds: [0.2, 25], phase: 3}");
    for slope in [
        "{start: 2, bounds: [0.2, 35], phase: 3}",
        "{start: 2, bounds: [0.2, 28], phase: 1}",
        "{start: 5, bounds: [0.2, 1000], phase: 2}",
        "{start: 40, bounds: [0.2, 100], phase: 3}",
        "{start: 2, phase: 3}",
        "{start: 1}",
    ] {
        let fit = fit(slope);
        within(slope, number(&fit["objective"]), 27322.6361, 5e-5);
        relatively(slope, error(&fit), error(&on_bound), 1e-3);
        let warnings = fit["warnings"].to_string();
        let names_the_slope = |opening: &str| warnings.contains(&format!("{opening}: {SLOPE}"));
        assert!(
            names_the_slope("hardly limit") || names_the_slope("without a standard error"),
            "{slope}: {warnings}"
        );
    }
}

#[test]
fn trials_converge_on_a_knife_edge() {
    let folder = Folder::simulated().with("faults/on-the-templates");
    folder.step("mcb", &[KNIFE_EDGE, &format!("{SLOPE}.bounds=[0.2, 100]"), "mcb.trials=24"]);
    assert_eq!(folder.table("trials").texts("status"), ["kept"; 24]);
}

/// Unbounded scalars named a, b, c and so on.
fn starts(values: &[f64]) -> Vec<Parameter> {
    values.iter().zip('a'..).map(|(&start, name)| Parameter::scalar(&name.to_string(), start)).collect()
}

fn scalars<N: Real, const K: usize>(p: &Values<N>) -> [N; K] {
    std::array::from_fn(|k| p[&char::from(b'a' + k as u8).to_string()])
}

fn squares<N: Real>(residuals: impl IntoIterator<Item = N>) -> N {
    residuals.into_iter().fold(N::from(0.0), |total, residual| total + residual.square())
}

#[track_caller]
fn finds(fit: &Json, optimum: &[f64], tolerance: f64) {
    assert!(fit["converged"] == true && number(&fit["max_gradient"]) < 1e-4, "{fit}");
    for (&exact, name) in optimum.iter().zip('a'..) {
        let ours = number(&fit["parameters"][name.to_string()]["value"]);
        assert!(
            (ours - exact).abs() <= tolerance * if exact == 0.0 { 1.0 } else { exact.abs() },
            "{name} is not {exact}: {fit}"
        );
    }
}

/// Fits a sum of squares from a start, and from each multiple of it. The problems so fitted are
/// those of More, Garbow and Hillstrom (1981), ACM Transactions on Mathematical Software 7.
macro_rules! least_squares {
    ($start:expr, $multiples:expr, |$x:pat_param| $residuals:expr) => {
        $multiples.map(|multiple: f64| {
            fit_own!(starts(&$start.map(|x: f64| x * multiple)), |p| {
                let $x = scalars(p);
                squares($residuals)
            })
        })
    };
}

#[test]
fn powells_and_browns_badly_scaled_problems() {
    let powell = least_squares!([0.0, 1.0], [1.0, 10.0], |[a, b]| [
        a * b * 1e4 - 1.0,
        (-a).exp() + (-b).exp() - 1.0001
    ]);
    powell.iter().for_each(|fit| finds(fit, &[1.098_159e-5, 9.106_146], 1e-5));
    let brown = least_squares!([1.0, 1.0], [1.0, 10.0, 100.0], |[a, b]| [a - 1e6, b - 2e-6, a * b - 2.0]);
    brown.iter().for_each(|fit| finds(fit, &[1e6, 2e-6], 1e-8));
}

#[test]
fn curved_valleys() {
    let rosenbrock = least_squares!([-1.2, 1.0], [1.0, 100.0], |[a, b]| [(b - a.square()) * 10.0, a - 1.0]);
    let wood = least_squares!([-3.0, -1.0, -3.0, -1.0], [1.0, 100.0], |[a, b, c, d]| [
        (b - a.square()) * 10.0,
        a - 1.0,
        (d - c.square()) * 90f64.sqrt(),
        c - 1.0,
        (b + d - 2.0) * 10f64.sqrt(),
        (b - d) / 10f64.sqrt()
    ]);
    rosenbrock.iter().for_each(|fit| finds(fit, &[1.0; 2], 1e-6));
    wood.iter().for_each(|fit| finds(fit, &[1.0; 4], 1e-6));
    let [beale] = least_squares!([1.0, 1.0], [1.0], |[a, b]| [
        a - a * b - 1.5,
        a - a * b * b - 2.25,
        a - a * b * b * b - 2.625
    ]);
    finds(&beale, &[3.0, 0.5], 1e-6);
    let extended = fit_own!([Parameter::vector("a", 50, -1.2), Parameter::vector("b", 50, 1.0)], |p| {
        squares(
            p.vector("a").iter().zip(p.vector("b")).flat_map(|(&a, &b)| [(b - a.square()) * 10.0, a - 1.0]),
        )
    });
    assert!(extended["converged"] == true && number(&extended["objective"]) < 1e-15);
}

/// The angle of (x, y) in turns, between -1/4 and 3/4: the arctangent by halving it, and then by its series.
fn turns<N: Real>(x: N, y: N) -> N {
    let small = (0..12).fold(y / x, |t, _| t / ((t.square() + 1.0).sqrt() + 1.0));
    (small - small * small.square() / 3.0) * (4096.0 / std::f64::consts::TAU)
        + if x < N::from(0.0) { 0.5 } else { 0.0 }
}

#[test]
fn the_helical_valley_and_a_singular_optimum() {
    let helix = least_squares!([-1.0, 0.0, 0.0], [1.0, 10.0], |[a, b, c]| [
        (c - turns(a, b) * 10.0) * 10.0,
        ((a.square() + b.square()).sqrt() - 1.0) * 10.0,
        c
    ]);
    helix.iter().for_each(|fit| finds(fit, &[1.0, 0.0, 0.0], 1e-6));
    let singular = least_squares!([3.0, -1.0, 0.0, 1.0], [1.0, 100.0], |[a, b, c, d]| [
        a + b * 10.0,
        (c - d) * 5f64.sqrt(),
        (b - c * 2.0).square(),
        (a - d).square() * 10f64.sqrt()
    ]);
    singular.iter().for_each(|fit| finds(fit, &[0.0; 4], 1e-3));
}

#[test]
fn sums_of_exponentials() {
    const MEYER: [i32; 16] = [
        34780, 28610, 23650, 19630, 16370, 13720, 11540, 9744, 8261, 7030, 6005, 5147, 4427, 3820, 3307, 2872,
    ];
    let [meyer] = least_squares!([0.02, 4000.0, 250.0], [1.0], |[a, b, c]| {
        MEYER.iter().zip(1..).map(|(&y, i)| a * (b / (c + f64::from(45 + 5 * i))).exp() - f64::from(y))
    });
    finds(&meyer, &[0.005_609_636, 6_181.346, 345.223_6], 1e-6);
    const OSBORNE: [i32; 33] = [
        844, 908, 932, 936, 925, 908, 881, 850, 818, 784, 751, 718, 685, 658, 628, 603, 580, 558, 538, 522,
        506, 490, 478, 467, 457, 448, 438, 431, 424, 420, 414, 411, 406,
    ];
    let [osborne] = least_squares!([0.5, 1.5, -1.0, 0.01, 0.02], [1.0], |[a, b, c, d, e]| {
        OSBORNE.iter().zip(0..).map(|(&y, i)| {
            let time = f64::from(10 * i);
            a + b * (-d * time).exp() + c * (-e * time).exp() - f64::from(y) / 1000.0
        })
    });
    finds(&osborne, &[], 0.0);
    relatively("Osborne", number(&osborne["objective"]), 5.464_895e-5, 1e-6);
    let jennrich = least_squares!([0.3, 0.4], [1.0, 10.0], |[a, b]| {
        (1..=10).map(f64::from).map(|i| (a * i).exp() + (b * i).exp() - (2.0 + 2.0 * i))
    });
    jennrich.iter().for_each(|fit| finds(fit, &[0.257_825; 2], 1e-4));
    let boxes = least_squares!([0.0, 10.0, 20.0], [1.0, 10.0], |[a, b, c]| {
        let times = (1..=10).map(|i| 0.1 * f64::from(i));
        times.map(|t| (-a * t).exp() - (-b * t).exp() - c * ((-t).exp() - (-10.0 * t).exp()))
    });
    assert!(
        boxes.iter().all(|fit| fit["converged"] == true && number(&fit["objective"]) < 1e-15),
        "{boxes:?}"
    );
}

#[test]
fn a_far_optimum_takes_few_steps() {
    let fit = fit_own!(starts(&[1.0]), |p| (p["a"] - 1e5).square());
    finds(&fit, &[1e5], 1e-12);
    assert!(number(&fit["gradient_evaluations"]) < 60.0, "{fit}");
    finds(
        &fit_own!([Parameter::scalar("a", 1.0).bounds(0.0, 1e15)], |p| (p["a"] + 3.0 - 1e12).square()),
        &[1e12],
        1e-9,
    );
}

/// A normal sample whose mean and standard deviation are estimated as the fixed `mean` and `sd`.
fn sample<N: Real>(p: &Values<N>, mean: N, sd: N) -> N {
    let observations = [-1.4, -0.2, 0.2, 1.4].map(|z| p["mean"] + p["sd"] * z);
    observations.into_iter().fold(N::from(0.0), |nll, x| nll - density::normal(x, mean, sd))
}

#[test]
fn the_size_and_the_width_of_an_optimum_do_not_matter() {
    let cases = [[3e8, 1e8], [0.0, 1e8], [1e8, 1.0], [3e-8, 1e-8], [0.7, 1e-8], [-5e4, 1e-3]];
    let mut misses = Vec::new();
    for ([mean, sd], start) in cases.into_iter().flat_map(|case| [1.0, 1e-6, 1e6].map(|start| (case, start)))
    {
        let known = [Parameter::scalar("mean", mean).fixed(), Parameter::scalar("sd", sd).fixed()];
        let with = |unknown: Vec<Parameter>| [unknown, known.to_vec()].concat();
        let spread = Parameter::scalar("b", start).bounds(0.0, f64::INFINITY);
        for fit in [
            fit_own!(with(starts(&[start])), |p| sample(p, p["a"], p["sd"])),
            fit_own!(with(starts(&[start, 0.0])), |p| sample(p, p["a"], p["b"].exp())),
            fit_own!(with(vec![Parameter::scalar("a", start), spread]), |p| sample(p, p["a"], p["b"])),
        ] {
            let [value, se] =
                ["value", "se"].map(|key| fit["parameters"]["a"][key].as_f64().unwrap_or(f64::NAN));
            if !(fit["converged"] == true && (value - mean).abs() < 1e-3 * sd && (se / sd - 0.5).abs() < 1e-3)
            {
                misses.push(format!("{mean} and {sd} from {start}: {fit}"));
            }
        }
    }
    assert!(misses.is_empty(), "{}", misses.join("\n"));
}

#[test]
fn a_ridge_that_levels_off_keeps_its_errors_and_confounded_parameters_get_none() {
    for start in [1.0, 30.0, 300.0] {
        let fit = fit_own!(starts(&[1.0, start, 0.0]), |p| {
            let [a, b, c] = scalars(p);
            (a * b - 2.0).square() + (-b).exp() + (c - 1.0).square() * 0.5 + 10.0
        });
        finds(&fit, &[], 0.0);
        within("the objective", number(&fit["objective"]), 10.0, 2e-6);
        assert!(
            fit["parameters"]["c"]["se"].as_f64().is_some_and(|se| (se - 1.0).abs() < 1e-9)
                && fit["warnings"].to_string().contains("hardly limit: b."),
            "{fit}"
        );
    }
    let bounded = [Parameter::scalar("a", 1.0).bounds(0.0, 5.0), Parameter::scalar("b", 3.0)];
    for parameters in [starts(&[1.0, 3.0]), bounded.into()] {
        let fit = fit_own!(parameters, |p| (p["a"] * p["b"] - 2.0).square() + 10.0);
        assert!(fit["converged"] == true && fit["warnings"].to_string().contains("is flat along"), "{fit}");
    }
}

#[test]
fn a_narrow_optimum_with_random_effects_has_its_error() {
    let parameters = [Parameter::scalar("a", 1.0), Parameter::scalar("u", 0.0).random()];
    let fit = fit_own!(parameters, |p| {
        let z = (p["a"] - 0.7) / 1e-6;
        (z.square() + 1.0).sqrt() + (p["u"] - p["a"]).square()
    });
    finds(&fit, &[0.7], 1e-9);
    relatively("its error", number(&fit["parameters"]["a"]["se"]), 1e-6, 0.05);
}

#[test]
fn a_plateau_or_a_saddle_is_left() {
    finds(
        &fit_own!(starts(&[0.0]), |p| N::from(10.0) - (((p["a"] - 7.0) / 0.3).square() * -0.5).exp()),
        &[7.0],
        1e-6,
    );
    finds(&fit_own!(starts(&[60.0]), |p| (p["a"].logistic() - 0.5).square() + 3.0), &[0.0], 1e-6);
    let saddle =
        fit_own!(starts(&[0.0, 0.0]), |p| (p["a"] * p["b"] - 1.0).square() + (p["a"] - p["b"]).square());
    assert!(saddle["converged"] == true && number(&saddle["objective"]) < 1e-15, "{saddle}");
}

#[test]
fn what_is_no_optimum_has_not_converged_and_the_culprit_is_named() {
    let fits = [
        fit_own!(starts(&[1.0, 1.0]), |p| (p["a"] - 2.0).square() - p["b"].ln()),
        fit_own!(starts(&[1.0, 1.0]), |p| (p["a"] - 2.0).square() + p["b"] * 1e-7),
        fit_own!(starts(&[1.0, 1.0]), |p| ((p["a"] * 3.0 - 2.0) * 1e9).square() + (p["b"] - 0.3).abs()),
        fit_own!([Parameter::scalar("b", 0.0)], |p| -(-((p["b"] - 77.7) * 1e3).square()).exp()),
    ];
    for fit in fits {
        assert!(fit["converged"] == false && fit["verdict"]["steepest"] == "b", "{fit}");
    }
}
