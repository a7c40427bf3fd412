use super::random::stream;
use super::statistics::{runs_test, standard_deviation};
use super::{Purpose, Sorted, mean, *};
use crate::ad::Real;

/// A model from a list of parameters and an objective over their cells.
macro_rules! model {
    ($parameters:expr, |$x:ident| $objective:expr $(, $quantity:expr)?) => {{
        struct Case(Parameters);
        impl Model for Case {
            fn parameters(&self) -> &Parameters {
                &self.0
            }
            fn objective<N: Real>(&self, values: &Values<N>, terms: &mut Tally<N>) {
                let $x = &values.cells;
                terms.add("data", $objective);
            }
            $(fn quantities<N: Real>(&self, values: &Values<N>, quantities: &mut Tally<N>) {
                let $x = &values.cells;
                quantities.add("derived", $quantity);
            })?
        }
        let mut parameters = Parameters::default();
        for parameter in $parameters {
            parameters.add(parameter);
        }
        Case(parameters)
    }};
}

fn free(name: &str, start: f64) -> Parameter {
    Parameter::scalar(name, start)
}

fn fitted(model: &dyn Estimable) -> Fit {
    fit(model, FitOptions::default()).unwrap()
}

fn assert_near(ours: f64, exact: f64, tolerance: f64) {
    assert!((ours - exact).abs() <= tolerance, "{ours} is not {exact}");
}

fn rosenbrock<N: Real>(x: &[N]) -> N {
    (x[1] - x[0].square()).square() * 100.0 + x[0].complement().square()
}

#[test]
fn both_optimisers_find_the_optimum_with_exact_errors() {
    let model = model!(
        [free("a", -1.2), Parameter { lower: -5.0, phase: Some(2), ..free("b", 1.0) }],
        |x| rosenbrock(x),
        x[0] + x[1]
    );
    for optimiser in [Optimiser::Bfgs, Optimiser::Lbfgs] {
        let fit = fit(&model, FitOptions { optimiser, ..FitOptions::default() }).unwrap();
        assert!(fit.verdict.converged && fit.objective_before_newton < 1e-8);
        assert_near(fit.optimum.cells[0], 1.0, 1e-8);
        // The inverse Hessian is [[0.5, 1], [1, 2.005]].
        assert_near(fit.errors[1].unwrap(), 2.005f64.sqrt(), 1e-4);
        assert_near(fit.quantities[0].se.unwrap(), 4.505f64.sqrt(), 1e-4);
        assert_near(fit.covariance.unwrap().log_determinant_of_hessian, 400f64.ln(), 1e-3);
        assert_eq!(fit.verdict.correlated[0].names, ["a", "b"]);
    }
}

#[test]
fn the_search_backs_away_from_nan() {
    let model = model!([Parameter { spread: Some(50.0), ..free("a", 0.5) }], |x| x[0] * 100.0 - x[0].ln());
    assert_near(fitted(&model).optimum.cells[0], 0.01, 1e-9);
}

#[test]
fn nan_at_the_start_names_the_term_and_the_values() {
    let error = fit(&model!([free("a", -2.0)], |x| x[0].ln()), FitOptions::default()).err().unwrap();
    assert_eq!(error.to_string(), "the objective's term data is not finite at the starting values: a = -2");
}

#[test]
fn a_parameter_on_a_bound_is_named_and_gets_no_error() {
    let fit =
        fitted(&model!([Parameter { upper: 0.5, ..free("a", -1.0) }, free("b", 1.0)], |x| rosenbrock(x)));
    assert!(fit.verdict.converged);
    assert_eq!((fit.optimum.cells[0], fit.errors[0]), (0.5, None));
    assert_near(fit.errors[1].unwrap(), 0.005f64.sqrt(), 1e-9);
    assert_eq!((&*fit.verdict.on_bound[0].name, &*fit.verdict.on_bound[0].side), ("a", "upper"));
}

#[test]
fn a_start_on_a_bound_can_leave_it() {
    let fit =
        fitted(&model!([Parameter { lower: -1.0, ..free("a", -1.0) }, free("b", 1.0)], |x| rosenbrock(x)));
    assert_near(fit.optimum.cells[0], 1.0, 1e-7);
}

#[test]
fn deviations_sum_to_zero_and_keep_their_bounds() {
    fn squares<N: Real>(x: &[N]) -> N {
        x.iter()
            .zip([1.0, 2.0, 3.0, 14.0])
            .fold(N::from(0.0), |total, (&x, y)| total + (x - y).square() * 0.5)
    }
    let deviations =
        Parameter { sums_to_zero: true, ..Parameter::vector("d", vec![1990, 1991, 1992, 1993], 0.0) };
    let fit = fitted(&model!([deviations.clone()], |x| squares(x)));
    assert_near(fit.optimum.cells[3], 9.0, 1e-9);
    assert_near(fit.errors[0].unwrap(), 0.75f64.sqrt(), 1e-12);
    let fit = fitted(&model!([Parameter { upper: 3.0, ..deviations }], |x| squares(x)));
    assert!(fit.verdict.converged);
    for (ours, exact) in fit.optimum.cells.iter().zip([-2.0, -1.0, 0.0, 3.0]) {
        assert_near(*ours, exact, 1e-9);
    }
    assert_near(fit.errors[0].unwrap(), (2.0f64 / 3.0).sqrt(), 1e-12);
    assert_eq!(fit.verdict.on_bound[0].name, "d[1993]");
}

#[test]
fn idle_parameters_are_named_and_the_rest_keep_their_errors() {
    let prior = Some(Distribution::Normal { mean: 3.0, sd: 2.0 });
    let fit =
        fitted(&model!([free("a", 0.0), free("idle", 1.0), Parameter { prior, ..free("c", 0.0) }], |x| x[0]
            .square()));
    assert_eq!((fit.verdict.no_effect, fit.verdict.prior_only), (vec!["idle".into()], vec!["c".into()]));
    assert_eq!(fit.errors[1], None);
    assert_near(fit.errors[2].unwrap(), 2.0, 1e-12);
}

#[test]
fn a_flat_direction_is_named() {
    let parameters = [free("a", 0.0), free("b", 0.0), free("c", 0.0)];
    let fit = fitted(&model!(parameters, |x| (x[0] + x[2] - 1.0).square() + x[1].square(), x[1]));
    let mut names: Vec<_> =
        fit.verdict.flat_directions[0].loadings.iter().map(|(name, _)| name.as_str()).collect();
    names.sort_unstable();
    assert_eq!(names, ["a", "c"]);
    assert!(fit.covariance.is_none() && fit.quantities[0].se.is_none());
}

#[test]
fn a_search_cut_short_has_not_converged() {
    let model = model!([free("a", -1.2), free("b", 1.0)], |x| rosenbrock(x));
    let fit = fit(&model, FitOptions { max_gradients: Some(5), ..FitOptions::default() }).unwrap();
    assert!(!fit.verdict.converged && fit.optimum.gradients < 12);
}

#[test]
fn very_large_and_very_small_parameters_are_scaled() {
    let parameters = [free("large", 4e6), Parameter { lower: 0.0, ..free("small", 1e-8) }];
    let fit =
        fitted(&model!(parameters, |x| ((x[0] - 5e6) / 1e6).square() * 0.5
            + ((x[1] - 3e-8) / 1e-9).square() * 0.5));
    assert!(fit.verdict.converged);
    assert_near(fit.optimum.cells[0], 5e6, 1e-2);
    assert_near(fit.errors[1].unwrap(), 1e-9, 1e-18);
}

#[test]
fn a_model_may_branch_on_a_value() {
    let model = model!([free("a", -3.0)], |x| if x[0] < N::from(0.0) {
        x[0] * -4.0 + 4.0
    } else {
        (x[0] - 2.0).square()
    });
    assert_near(fitted(&model).optimum.cells[0], 2.0, 1e-9);
}

#[test]
fn draws_and_penalties_follow_each_distribution_function() {
    use Distribution::*;
    let cases = [
        Normal { mean: 0.4, sd: 0.3 },
        Lognormal { median: 0.4, log_sd: 0.5 },
        Beta { alpha: 5.0, beta: 2.0 },
        Gamma { shape: 2.0, rate: 3.0 },
        Uniform { lower: 0.0, upper: 2.0 },
    ];
    for distribution in cases {
        let mut stream = stream(1, Purpose::TrialValues, 0);
        let draws = Sorted::new((0..20_000).map(|_| distribution.draw([0.2, 0.9], &mut stream)));
        let middle = 0.5 * (distribution.cdf(0.2) + distribution.cdf(0.9));
        assert_near(distribution.cdf(draws.median()), middle, 0.01);
        let density = (distribution.cdf(0.500_01) - distribution.cdf(0.499_99)) / 2e-5;
        let left_out = match distribution {
            Normal { .. } => std::f64::consts::TAU.sqrt(),
            Lognormal { .. } => std::f64::consts::TAU.sqrt() * 0.5,
            _ => 1.0,
        };
        assert_near(distribution.penalty(0.5), -(density * left_out).ln(), 1e-6);
    }
}

#[test]
fn the_error_of_a_quantile_is_its_spread_over_samples() {
    let samples: Vec<Sorted> = (0..400)
        .map(|k| stream(2, Purpose::TrialValues, k))
        .map(|mut stream| Sorted::new((0..500).map(|_| random::normal(&mut stream))))
        .collect();
    let quantiles: Vec<f64> = samples.iter().map(|sample| sample.quantile(0.25)).collect();
    let errors: Vec<f64> = samples.iter().map(|sample| sample.quantile_error(0.25, 500.0)).collect();
    assert_near(mean(&errors) / standard_deviation(&quantiles), 1.0, 0.1);
}

#[test]
fn the_runs_test_matches_enumeration() {
    let signs = |bits: u32| (0..9).map(|k| if bits >> k & 1 == 1 { 1.0 } else { -1.0 }).collect::<Vec<f64>>();
    let orders: Vec<_> = (0..512u32)
        .filter(|bits| bits.count_ones() == 4)
        .filter_map(|bits| runs_test(&signs(bits)))
        .collect();
    for &(runs, chance) in &orders {
        assert_near(chance, statistics::share(&orders, |order| order.0 <= runs), 1e-12);
    }
    assert_eq!(runs_test(&[1.0, 2.0]), None);
}

/// Least at x = y = 1, and level in x beyond 3, which is where the start of y pulls it in the first phase.
/// From there, no move of x alone is downhill.
struct Ledge(Parameters, [ParameterId; 2]);

impl Model for Ledge {
    fn parameters(&self) -> &Parameters {
        &self.0
    }

    fn objective<N: Real>(&self, values: &Values<N>, terms: &mut Tally<N>) {
        let [x, y] = self.1.map(|id| values[id]);
        let x = x.min(N::from(3.0));
        let rim = ((x - 3.0) * -2.0).min(N::from(1.0)) * 150.0 - 150.0;
        terms.add("ledge", (x - y).square() * 100.0 + (y - 1.0).square() * 100.0 + rim);
    }
}

#[test]
fn a_stranded_parameter_gets_another_search() {
    let mut parameters = Parameters::default();
    let x = parameters.add(Parameter::scalar("x", 0.0));
    let y = parameters.add(Parameter { phase: Some(2), ..Parameter::scalar("y", 9.0) });
    let model = Ledge(parameters, [x, y]);
    let stranded = fit(&model, FitOptions { max_gradients: Some(1000), ..FitOptions::default() }).unwrap();
    assert_eq!(stranded.verdict.no_effect, ["x"]);
    let freed = fit(&model, FitOptions::default()).unwrap();
    assert!(freed.optimum.objective.abs() < 1e-9 && freed.verdict.no_effect.is_empty());
}
