//! What follows from a likelihood with random effects, against exact answers.

use crate::common::*;
use crate::own_models::own_model;
use nalgebra::{DMatrix, DVector};
use otolith::{
    Distribution, Estimator, Gaussian, Model, Parameter, Prediction, Random, Real, Report, Values, math,
};

/// An autoregression about a mean, seen with normal errors or as counts.
pub struct Chain {
    pub seen: Vec<f64>,
    pub is_counted: bool,
}

const ERROR_SD: f64 = 0.4;

impl Chain {
    pub fn simulated(len: usize, is_counted: bool) -> Chain {
        let (mut random, mut state) = (Random::new(3), 0.0);
        let seen = (0..len).map(|_| {
            state = random.normal(0.7 * state, 0.5);
            // A Poisson count is that of the unit-rate arrivals within its mean.
            let mut left = (1.0 + state).exp();
            if is_counted {
                (0..)
                    .take_while(|_| {
                        left += random.uniform().ln();
                        left > 0.0
                    })
                    .count() as f64
            } else {
                random.normal(1.0 + state, ERROR_SD)
            }
        });
        Chain { seen: seen.collect(), is_counted }
    }
}

impl Model for Chain {
    fn parameters(&self) -> Vec<Parameter> {
        vec![
            Parameter::scalar("mean", 0.0),
            Parameter::scalar("z", 0.0),
            Parameter::scalar("log_sd", 0.0),
            Parameter::vector("u", self.seen.len(), 0.0).random(),
            Parameter::observations("y", &self.seen),
        ]
    }

    fn objective<N: Real>(&self, p: &Values<N>) -> N {
        let (u, mean) = (p.vector("u"), p["mean"]);
        let of = |u: N| {
            if self.is_counted {
                Distribution::poisson((mean + u).exp())
            } else {
                Distribution::normal(mean + u, ERROR_SD.into())
            }
        };
        -math::sum(u.iter().zip(p.vector("y")).map(|(&u, &y)| of(u).ln_density(y)))
            - Gaussian::ar1(u.len(), p["z"].tanh()).scaled(p["log_sd"].exp()).ln_density(u)
    }

    fn report<N: Real>(&self, p: &Values<N>, report: &mut Report<N>) {
        report.value("sd", p["log_sd"].exp());
        report.value("total", math::sum(p.vector("u").iter().map(|u| u.exp())));
    }
}

/// The mean of a fitted normal chain, and the covariance of its effects and of its observations.
fn moments(estimator: &Estimator, len: usize) -> (f64, [DMatrix<f64>; 2]) {
    let [mean, z, log_sd] =
        ["mean", "z", "log_sd"].map(|name| estimator.fit().unwrap().scalar(name).unwrap().value);
    let effects =
        DMatrix::from_fn(len, len, |i, j| (2.0 * log_sd).exp() * z.tanh().powi(i.abs_diff(j) as i32));
    (mean, [effects.clone(), effects + DMatrix::identity(len, len) * ERROR_SD.powi(2)])
}

#[test]
fn residuals_and_corrected_means_are_exact_for_a_normal_chain() {
    let chain = Chain::simulated(40, false);
    let estimator = Estimator::new(&chain).unwrap();
    let (mean, [effects, observations]) = moments(&estimator, 40);
    let (gaps, factor) =
        (DVector::from(chain.seen.clone()).add_scalar(-mean), observations.cholesky().unwrap());
    for (method, tolerance) in [(Prediction::Normal, 1e-6), (Prediction::Integrated, 1e-4)] {
        let ours = Vec::from_iter(estimator.residuals(method).unwrap().iter().map(|own| own.value));
        all_within("residuals", &ours, factor.l().solve_lower_triangular(&gaps).unwrap().as_slice(), |_| {
            tolerance
        });
    }
    // The method takes the mean of exp(u) to the first order in the variance of u.
    let (modes, variances) =
        (&effects * factor.solve(&gaps), (&effects - &effects * factor.solve(&effects)).diagonal());
    let exact: f64 =
        modes.iter().zip(&variances).map(|(mode, variance)| mode.exp() * (1.0 + 0.5 * variance)).sum();
    relatively("the total", estimator.bias_corrected().unwrap()[1].value, exact, 1e-8);
}

#[test]
fn simulations_have_the_models_moments() {
    let chain = Chain::simulated(30, false);
    let estimator = Estimator::new(&chain).unwrap();
    let (mean, [_, covariance]) = moments(&estimator, 30);
    let draws =
        Vec::from_iter((0..4000).map(|run| estimator.simulate(run).unwrap().observations.remove(0).1));
    for (i, j) in [(0, 0), (12, 12), (13, 12), (29, 25)] {
        let product = draws.iter().map(|y| (y[i] - mean) * (y[j] - mean)).sum::<f64>() / 4000.0;
        within("a covariance", product, covariance[(i, j)], 0.07 * covariance[(0, 0)]);
    }
}

#[test]
fn the_bootstrap_has_the_spread_of_the_errors_and_the_check_finds_a_poor_approximation() {
    let chain = Chain::simulated(150, true);
    let estimator = Estimator::new(&chain).unwrap();
    let mean = estimator.fit().unwrap().parameters.remove(0);
    let gaps = Vec::from_iter(
        estimator
            .bootstrap(200)
            .unwrap()
            .into_iter()
            .flatten()
            .map(|fit| fit.parameters[0].value - mean.value),
    );
    assert!(gaps.len() > 190);
    relatively(
        "the spread",
        (gaps.iter().map(|gap| gap * gap).sum::<f64>() / gaps.len() as f64).sqrt(),
        mean.se.unwrap(),
        0.2,
    );
    assert!(
        Estimator::new(&Chain::simulated(150, false)).unwrap().check_laplace(200).unwrap().p_value > 0.01
    );

    // Two yes-or-no answers say too little about each effect for it to be normal.
    let answers = Vec::from_iter((0..400).map(|k| f64::from([0, 0, 1, 1, 0, 0, 1, 1, 0, 1][k % 10])));
    let pairs = own_model!(
        [
            Parameter::scalar("log_sd", 0.0),
            Parameter::vector("u", 200, 0.0).random(),
            Parameter::observations("y", &answers)
        ],
        |p| {
            let chance = |k: usize| (p["log_sd"].exp() * p.vector("u")[k / 2]).logistic();
            -math::sum(
                p.vector("y")
                    .iter()
                    .enumerate()
                    .map(|(k, &y)| Distribution::binomial(1.0, chance(k)).ln_density(y)),
            ) - Gaussian::<N>::independent(200).ln_density(p.vector("u"))
        }
    );
    let check = Estimator::new(&pairs).unwrap().check_laplace(200).unwrap();
    assert!(check.p_value < 1e-4 && check.bias[0].value < 0.0, "{check:?}");
}

#[test]
fn the_interval_of_an_effect_holds_its_own_uncertainty() {
    let model = own_model!(
        [Parameter::scalar("mean", 0.0), Parameter::vector("u", 3, 0.0).random()],
        |p| math::sum(p.vector("u").iter().zip([1.0, 4.0, 2.0]).map(|(&u, y)| (u - p["mean"]).square() + (y - u).square())),
        "first" => p.vector("u")[0]
    );
    let estimator = Estimator::new(&model).unwrap();
    let first = estimator.fit().unwrap().quantities.remove(0);
    within("its error", first.se.unwrap(), (0.25f64 + 0.25 / 3.0).sqrt(), 1e-6);
    let ends = [-1.959964, 1.959964].map(|z| first.value + z * first.se.unwrap());
    all_within("its interval", &estimator.interval("first", 0.95).unwrap(), &ends, |_| 1e-3);
}

#[test]
fn effects_without_a_mode_are_named() {
    let parameters = [Parameter::scalar("a", 1.0), Parameter::vector("u", 4, 0.0).random()];
    let sum_only = own_model!(parameters, |p| {
        let u = p.vector("u");
        p["a"].square() + u[0].square() + (u[1] + u[3] - 1.0).square() + u[2].square()
    });
    let message = otolith::fit(&sum_only).unwrap_err().to_string();
    let names = message.split("have no single best value").next().unwrap();
    assert!(names.contains("u[2]") && names.contains("u[4]") && !names.contains("u[3]"), "{message}");
}

#[test]
fn a_field_has_the_same_bits_on_any_threads() {
    let field = own_model!(
        [
            Parameter::scalar("z", 0.3),
            Parameter::scalar("mean", 0.0),
            Parameter::vector("u", 1600, 0.0).random()
        ],
        |p| {
            let (side, u) = (Gaussian::ar1(40, p["z"].tanh()), p.vector("u"));
            let counts = (0..1600u32).map(|k| f64::from((k / 200 + k % 40 / 7 + k * k % 3) % 6));
            math::sum(u.iter().zip(counts).map(|(&u, count)| (u + p["mean"]).exp() - count * (u + p["mean"])))
                - side.separable(&side).ln_density(u)
        }
    );
    let on = |threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| format!("{:?}", otolith::fit(&field).unwrap()))
    };
    assert!(on(1) == on(3));
}
