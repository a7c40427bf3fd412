//! Derivatives through branches, comparisons and infinite slopes.

use crate::common::*;
use crate::own_models::fit_own;
use otolith::{Parameter, Real, Values, density};
use serde_json::Value as Json;

/// The same objective, and the same value and standard error for every quantity and parameter.
#[track_caller]
fn alike(what: &str, ours: &Json, right: &Json) {
    assert_eq!(ours["converged"], true, "{what}");
    within(what, number(&ours["objective"]), number(&right["objective"]), 1e-6);
    for list in ["quantities", "parameters"] {
        for (name, estimate) in
            right[list].as_object().unwrap().iter().filter(|(_, own)| own["se"].is_number())
        {
            let (own, se) = (&ours[list][name], number(&estimate["se"]));
            assert!(own["se"].is_number(), "{what}: {name} has no standard error");
            within(&format!("{what}: {name}"), number(&own["value"]), number(&estimate["value"]), 1e-3 * se);
            relatively(&format!("{what}: the error of {name}"), number(&own["se"]), se, 1e-3);
        }
    }
}

fn reproduction(term: &str) -> String {
    format!("reproduction=maturity * {term} * weight_at_age / 40000")
}

const ROOT_WITHOUT_ZERO: &str = "(age > 1) * sqrt(max(1, length - 300))";

#[test]
fn a_root_of_zero_keeps_every_standard_error() {
    let folder = Folder::empty().with("faults/formula-at-zero");
    let (listed, right) = (folder.fit(&[]), folder.fit(&[&reproduction(ROOT_WITHOUT_ZERO)]));
    within("MSY", quantity(&listed, "msy"), 305.58, 0.005);
    within("its error", number(&listed["quantities"]["msy"]["se"]), 9.259, 0.0005);
    alike("as listed", &listed, &right);
    let terms = [
        "ifelse(length > 300, sqrt(length - 300), 0)",
        "max(0, length - 300)^0.5",
        "ifelse(length <= 300, 0, (length - 300)^0.5)",
        "ifelse(age == 1, 0, exp(log(length - 300) / 2))",
        "ifelse(age != 1 & length > 300, (length - 300) / sqrt(max(0, length - 300)), 0)",
        "ifelse(!(age > 1) | log(length - 300) < 0, 0, sqrt(length - 300))",
        "sqrt((age > 1) * (length - 300))",
        "sqrt(length - min(length, 300))",
        "min(age - 1, 1)^(length / 100) * sqrt(max(1, length - 300))",
        "(age - 1)^0 * max(0, sqrt(length - 300))",
    ];
    for term in terms {
        alike(term, &folder.fit(&[&reproduction(term)]), &right);
    }
}

#[test]
fn a_branch_not_taken_does_not_reach_laplaces_approximation() {
    let folder = Folder::empty().with("faults/formula-at-zero");
    let fit = |term: &str| {
        folder.fit(&[
            &reproduction(term),
            "recruitment.deviations={years: [2016, 2020], sigma: 0.5, random: true}",
        ])
    };
    alike(
        "ifelse",
        &fit("ifelse(length > 300, sqrt(max(0, length - 300)), log(length - 200) * 0)"),
        &fit(ROOT_WITHOUT_ZERO),
    );
    alike("not a number", &fit("ifelse(length > 300, sqrt(length - 300), 0)"), &fit(ROOT_WITHOUT_ZERO));
}

/// Counts in four groups, each with its own effect.
fn counts<N: Real>(p: &Values<N>) -> N {
    let groups = p.vector("u").iter().zip([2.0, 9.0, 30.0, 14.0]);
    groups.fold(N::from(0.0), |nll, (&u, count)| {
        nll - density::normal(u, N::from(0.0), p["log_sd"].exp())
            - density::poisson(count, (p["mean"] + u).exp())
    })
}

/// Zero, by ways that each meet an infinity or NaN.
fn nothing<N: Real>(x: N) -> N {
    let (zero, low) = (N::from(0.0), x - 100.0);
    let compared = if low.ln() > zero || low.sqrt() > zero || x / (x * 0.0) == zero { x } else { zero };
    let overflow = N::from(1.0) / ((-low * 10.0).exp() + 1.0);
    compared
        + overflow
        + low.max(zero).sqrt()
        + (x * 0.0).sqrt()
        + zero.pow(x.exp())
        + low.max(zero).pow(N::from(0.5))
}

#[test]
fn what_is_only_compared_or_does_not_move_changes_no_fit() {
    for is_random in [false, true] {
        let (u, log_sd) = (Parameter::vector("u", 4, 0.0), Parameter::scalar("log_sd", 0.0));
        let [u, log_sd] = if is_random { [u.random(), log_sd] } else { [u, log_sd.fixed()] };
        let parameters = [Parameter::scalar("mean", 1.0), log_sd, u];
        let right =
            fit_own!(parameters.clone(), |p| counts(p), "first" => (p["mean"] + p.vector("u")[0]).exp());
        let ours = fit_own!(
            parameters,
            |p| counts(p) + nothing(p["mean"] + p.vector("u")[1]),
            "log_of_zero" => (p.vector("u")[0] * 0.0).ln() + p["mean"],
            "shifted_infinity" => p["mean"] + f64::NEG_INFINITY,
            "no_number" => (p["mean"] - 100.0).sqrt(),
            "constant" => N::from(f64::NAN),
            "first" => (p["mean"] + p.vector("u")[0]).exp() + nothing(p["mean"])
        );
        assert!(right["quantities"]["first"]["se"].is_number());
        alike("with nothing added", &ours, &right);
        for name in ["log_of_zero", "shifted_infinity", "no_number", "constant"] {
            assert!(ours["quantities"][name]["se"].is_null(), "{name}");
        }
    }
}

#[test]
fn a_power_of_zero_has_its_true_slope() {
    let x = [Parameter::scalar("x", 0.0)];
    let square =
        fit_own!(x.clone(), |p| p["x"].pow(N::from(2.0)) * 0.5, "itself" => p["x"].pow(N::from(1.0)));
    assert_eq!(number(&square["quantities"]["itself"]["se"]), 1.0);
    // The slope at the bound is minus infinity, so the search must not rest there.
    let root = fit_own!([Parameter::scalar("x", 1.0).bounds(0.0, 1e3)], |p| p["x"] * 50.0
        - p["x"].pow(N::from(0.5)));
    relatively("x", number(&root["parameters"]["x"]["value"]), 1e-4, 1e-6);
}

#[test]
fn a_chain_of_comparisons_gets_a_warning() {
    Folder::simulated()
        .step("check", &["natural_mortality=m_scale * m_at_age + 0.1 * (2 < age < 5)"])
        .says("write `2 < age & age < 5`");
}
