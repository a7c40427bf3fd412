use crate::ad::Real;
use crate::engine::{FitOptions, Model, Objective, Parameter, ParameterId, Parameters, Tally, Values, fit};

/// Counts, or normal values, around a mean plus a random walk.
struct Walk {
    parameters: Parameters,
    ids: [ParameterId; 3],
    observed: Vec<f64>,
    is_normal: bool,
}

impl Walk {
    fn new(len: i32, is_normal: bool, is_mean_random: bool) -> Walk {
        let mut parameters = Parameters::default();
        let ids = [
            Parameter { is_random: is_mean_random, ..Parameter::scalar("mean", 0.5) },
            Parameter::scalar("log_sd", -1.0),
            Parameter { is_random: true, ..Parameter::vector("u", (0..len).collect(), 0.0) },
        ];
        let observed = (0..len)
            .map(|t| (4.0 + 3.0 * libm::sin(f64::from(t) / 5.0) + f64::from(t % 3)).round())
            .collect();
        Walk { ids: ids.map(|parameter| parameters.add(parameter)), parameters, observed, is_normal }
    }
}

impl Model for Walk {
    fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    fn objective<N: Real>(&self, values: &Values<N>, terms: &mut Tally<N>) {
        let (mean, log_sd, mut last) = (values[self.ids[0]], values[self.ids[1]], N::from(0.0));
        let mut total = N::from(0.0);
        for (&u, &observed) in values.vector(self.ids[2]).iter().zip(&self.observed) {
            total +=
                ((u - last) / log_sd.exp()).square() * 0.5 + log_sd + 0.5 * Real::ln(std::f64::consts::TAU);
            total += if self.is_normal {
                (mean + u - observed).square() * 0.5
            } else {
                (mean + u).exp() - (mean + u) * observed
            };
            last = u;
        }
        terms.add("all", total);
    }

    fn quantities<N: Real>(&self, values: &Values<N>, quantities: &mut Tally<N>) {
        quantities.add("u7", values.vector(self.ids[2])[7]);
    }
}

#[test]
fn it_is_exact_for_a_normal_model() {
    let model = Walk::new(30, true, false);
    let (mut objective, x) = Objective::at(&model, &model.parameters.starts());
    let covariance = nalgebra::DMatrix::from_fn(30, 30, |i, j| {
        (1 + i.min(j)) as f64 * Real::exp(-2.0) + f64::from(i == j)
    });
    let gaps = nalgebra::DVector::from_iterator(30, model.observed.iter().map(|y| y - 0.5));
    let exact = 0.5 * (Real::ln(covariance.determinant()) + gaps.dot(&covariance.lu().solve(&gaps).unwrap()));
    assert!((objective.value(&x) - exact).abs() < 1e-9);
}

#[test]
fn the_gradient_matches_differences_with_and_without_a_full_row() {
    for model in [Walk::new(200, false, false), Walk::new(200, false, true)] {
        let (mut objective, x) = Objective::at(&model, &model.parameters.starts());
        let mut gradient = x.clone();
        objective.gradient(&x, &mut gradient);
        for i in 0..x.len() {
            let [up, down] = [1e-4, -1e-4].map(|step| {
                objective.value(
                    &x.iter().enumerate().map(|(k, x)| x + step * f64::from(k == i)).collect::<Vec<_>>(),
                )
            });
            assert!((gradient[i] - (up - down) / 2e-4).abs() < 1e-5, "{gradient:?}");
        }
        let fit = fit(&model, FitOptions::default()).unwrap();
        let cell = model.parameters.cells(model.ids[2]).start + 7;
        assert!(
            fit.verdict.converged && (fit.quantities[0].se.unwrap() - fit.errors[cell].unwrap()).abs() < 1e-9
        );
        assert!((fit.terms.iter().map(|term| term.1).sum::<f64>() - fit.optimum.objective).abs() < 1e-9);
    }
}
