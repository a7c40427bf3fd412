//! Polynomials, splines, intervals and smooths, and the Tweedie.

use super::survey::*;
use crate::common::*;

fn patterned() -> Folder {
    Fishery { has_patterns: true, ..Fishery::default() }.folder()
}

#[test]
fn bases_of_the_same_space_give_the_same_index_and_cvs() {
    let folder = patterned();
    let alike = [
        ["poly(depth, 3)", "depth + I(depth^2) + I(depth^3)"],
        ["zone * poly(x, degree = 2)", "zone * poly(x, 2, raw = TRUE)"],
        ["year * ns(depth, 1)", "year * depth"],
        ["ns(x, 3) + x", "ns(x, df = 3)"],
        ["ns(x, knots = c(3, 6))", "s(x, knots = c(0, 3, 6, 10), fx = TRUE)"],
        ["cut(x, c(-Inf, 4, Inf))", "I(x > 4)"],
        ["cut(x, seq(0, 10, by = 5), right = FALSE, include.lowest = TRUE)", "I(x >= 5)"],
        ["cut(x, 2)", "I(x > 5)"],
        ["s(vessel, bs = \"re\")", "(1 | vessel)"],
        ["s(depth) + s(x, y, k = 12)", "s(I(3 * y + 100), I(3 * x), k = 12) + s(I(2000 - depth / 7))"],
        ["te(x, y, k = c(4, 5))", "te(I(1000 * y), x, k = c(5, 4))"],
    ];
    for pair in alike {
        let [first, second] = pair.map(|terms| {
            let index = fitted(&folder, "index", &[&format!("formula=year + {terms}"), "steps=false"]);
            [index, folder.table("index").column("cv"), folder.table("index").column("cv_sandwich")].concat()
        });
        all_near(pair[0], &first, &second, 1e-4);
    }
}

/// The root mean square of a curve's errors about their mean, and the share of its intervals that hold the truth.
fn errors(curve: &Rows, truth: impl Fn(f64, f64) -> f64) -> (f64, f64) {
    let [x, y, effect, upper] = ["x", "y", "effect", "upper"].map(|name| curve.column(name));
    let (errors, count) =
        (Vec::from_iter((0..x.len()).map(|k| effect[k] - truth(x[k], y[k]))), x.len() as f64);
    let mean = errors.iter().sum::<f64>() / count;
    let held = (0..x.len()).filter(|&k| (errors[k] - mean).abs() < upper[k] - effect[k]).count();
    ((errors.iter().map(|error| (error - mean).powi(2)).sum::<f64>() / count).sqrt(), held as f64 / count)
}

#[test]
fn smooths_find_the_curve_the_season_and_the_surface() {
    let (folder, season) = (patterned(), "s(month, bs = \"cc\", k = 8, knots = c(0.5, 12.5))");
    for (surface, method) in [("s(x, y)", "method=reml"), ("te(x, y)", "method=ml")] {
        folder.step(
            "cpue",
            &[&format!("formula=year + s(depth) + {season} + {surface}"), "presence=year + s(x)", method],
        );
        let curve = |term: &str| folder.table("curves").with("part", "positive").with("term", term);
        let found = [
            errors(&curve("s(depth)"), |depth, _| of_depth(depth)),
            errors(&curve(season), |month, _| of_month(month)),
            errors(&curve(surface), of_position),
        ];
        // Each effect spans over 1.4. The curve of depth has points far out in its tails, where there are few events.
        assert!(found.iter().all(|&(error, _)| error < 0.3), "{found:?}");
        assert!(found.iter().map(|own| own.1).sum::<f64>() / 3.0 > 0.85, "{found:?}");
        // Nothing moves presence, so its smooth is next to a straight line.
        within("edf", folder.table("smooths").with("part", "presence").only("edf"), 1.5, 0.501);
    }
}

#[test]
fn predictions_beyond_the_events_are_straight_or_repeat() {
    let folder = patterned();
    folder.write("grid.csv", "depth,month,area\n900,3,1\n1000,15,1\n1100,-9,1\n");
    for curve in ["ns(depth, 4)", "s(depth)", "s(depth, bs = 'tp')"] {
        let formula = format!("formula=year + {curve} + s(month, bs = 'cc', knots = c(0.5, 12.5))");
        folder
            .step("cpue", &[&formula, "grid.file=grid.csv"])
            .says("in 100% of the grid's area, `depth` is outside");
        let etas = folder.table("predictions").with("year", 2001).column("predictor");
        assert!(etas[1] < etas[0] - 0.1, "{etas:?}");
        within(curve, etas[2] - etas[1], etas[1] - etas[0], 1e-6);
    }
}

#[test]
fn smooths_go_with_every_family_random_terms_and_selection() {
    let folder = Folder::empty();
    let truth = Fishery { sds: [0.0, 0.5, 0.0], ..Fishery::default() }.simulate(&folder, 1);
    for family in ["delta_lognormal", "poisson", "quasi_poisson", "negative_binomial", "tweedie"] {
        let terms = if family == "quasi_poisson" { "" } else { " + (1 | vessel)" };
        let changes =
            [format!("model={family}"), format!("formula=year + zone + s(depth, by = zone, k = 5){terms}")];
        let index = fitted(&folder, "index", &[&changes[0], &changes[1], "catch=fish", "steps=false"]);
        let truth = if terms.is_empty() { &truth.mean } else { &truth.typical };
        for (k, cv) in folder.table("index").column("cv").into_iter().enumerate() {
            within(family, index[k].ln(), truth[k].ln(), 3.5 * cv);
        }
        assert_eq!(folder.table("smooths").texts("level")[..4], ["Z0", "Z1", "Z2", "Z3"]);
    }
    folder.step(
        "cpue",
        &["formula=year", "select={candidates: 's(depth) + s(x) + (1 | vessel)', aic_drop: 4}"],
    );
    assert_eq!(
        folder.table("models").with("part", "positive").texts("terms"),
        ["year + (1 | vessel) + s(depth)"]
    );
}

/// With the year alone each mean is that year's, so the likelihood can be had from the density of the model API.
#[test]
fn the_tweedies_likelihood_is_at_its_maximum_in_any_unit() {
    let folder = Fishery::default().folder();
    let means = fitted(&folder, "index", &["model=tweedie", "formula=year"]);
    all_near("means", &means, &folder.table("index").column("nominal"), 1e-5);
    let [dispersion, power] = folder.table("variances").column("estimate")[..] else {
        panic!("two parameters")
    };
    let catches = Rows::read(&folder.path("tows.csv")).column("catch");
    let likelihood = |dispersion: f64, power: f64| {
        let density = |(k, &catch): (usize, &f64)| {
            otolith::Distribution::tweedie(means[k / 160], dispersion, power).ln_density(catch)
        };
        catches.iter().enumerate().map(density).sum::<f64>()
    };
    let best = folder.table("models").only("log_likelihood");
    within("likelihood", best, likelihood(dispersion, power), 1e-6);
    for step in [-0.002, 0.002] {
        assert!(
            likelihood(dispersion * (1.0 + step), power) < best
                && likelihood(dispersion, power + step) < best
        );
    }
    let (residuals, cvs) = (folder.table("residuals").column("residual"), folder.table("index").column("cv"));
    within("spread", residuals.iter().map(|x| x * x).sum::<f64>() / residuals.len() as f64, 1.0, 0.1);
    folder.rewrite("tows.csv", |cells| cells[8] = (cells[8].parse::<f64>().unwrap() * 1e9).to_string());
    all_near("CVs", &fitted(&folder, "cv", &["model=tweedie", "formula=year"]), &cvs, 1e-5);
}

#[test]
fn influence_and_steps_account_for_what_standardizing_did() {
    let folder = patterned();
    let changes = ["model=lognormal", "keep.catch.above=0", "formula=year + depth + zone + I(depth^2)"];
    let (index, steps) = (fitted(&folder, "index", &changes), folder.table("steps"));
    assert_eq!(steps.with("year", 2001).texts("term"), ["year", "depth + I(depth^2)", "zone"]);
    assert_eq!(steps.with("step", 2).column("index"), index);
    // In a linear model, the yearly means of the response are the year's effects plus each term's influence.
    let [depth, zone] = ["depth + I(depth^2)", "zone"]
        .map(|term| folder.table("influence").with("term", term).column("influence"));
    let plain = steps.with("step", 0).column("index");
    let left = Vec::from_iter((0..6).map(|k| plain[k] / (index[k] * depth[k] * zone[k])));
    all_near("what is left", &left, &[left[0]; 6], 1e-6);
    assert!((depth[0] / depth[5]).ln().abs() > 0.02);
    let without_zone = fitted(&folder, "index", &[changes[0], changes[1], "formula=year + poly(depth, 2)"]);
    all_near("step", &steps.with("step", 1).column("index"), &without_zone, 1e-6);
    let [near, far] = ["depth", "I(depth + 1e5)"].map(|depth| {
        folder.step("cpue", &[&format!("formula=year + zone * {depth}")]);
        folder.table("influence").column("influence")
    });
    all_near("from another origin", &far, &near, 1e-4);
}

#[test]
fn a_term_that_cannot_be_made_is_refused_with_the_reason() {
    let folder = patterned();
    let refused = [
        ("s(month, k = 13)", "needs 13 distinct values, and these events have 12"),
        ("poly(month, 12)", "lower its degree"),
        ("poly(x, y, degree = 2)", "takes one covariate"),
        ("poly(depth, 2.5)", "`degree` must be a whole number"),
        ("ns(depth, knots = 9000)", "which must rise"),
        ("ns(depth, dof = 3)", "the argument `dof` is not known"),
        ("s(depth, 5)", "its other arguments by name"),
        ("s(depth, bs = 'ps')", "the basis `ps` is not known"),
        ("s(depth, bs = 'cr)", "not closed"),
        ("s(x, y, bs = 'cr')", "use `te`"),
        ("s(depth, I(2 * depth))", "on one line"),
        ("te(x, y, k = 21)", "limited to 400"),
        ("s(depth):zone", "`s(x, by = factor)`"),
        ("s(depth, by = zone)", "add `zone` as a term"),
        ("s(year)", "only as a factor"),
        ("s(zone)", "tows.csv:2"),
        ("(1 | poly(x, 2))", "cannot be a factor or a group"),
        ("log(ns(x, 2))", "is not known"),
        ("I(x = 2)", "`==`"),
        ("cut(depth, c(100, 200))", "is in no interval"),
        ("cut(depth, c(0, 0, 900))", "distinct numbers"),
    ];
    for (term, cause) in refused {
        folder.try_step("check", &[&format!("formula=year + {term}")]).exits(2).says(cause);
    }
    folder.step("check", &["formula=year + s(month, bs = 'cc')"]).says("takes 1 and 12 as the same point");
    folder.step("check", &["formula=year + s(x, depth)"]).says("use `te`");
}

#[test]
fn intervals_are_named_as_in_r_and_take_a_reference() {
    let folder = patterned();
    folder.step(
        "cpue",
        &["formula=year + cut(x, c(-1, 2.5, 6, Inf))", "reference={x: '(2.5,6]'}", "model=tweedie"],
    );
    let names = ["(-1,2.5]", "(6,Inf]"].map(|level| format!("cut(x, c(-1, 2.5, 6, Inf)){level}"));
    assert_eq!(folder.table("coefficients").texts("name")[6..], names);
}
