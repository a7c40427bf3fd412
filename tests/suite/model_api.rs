//! What a model of one's own is written with: densities, Gaussian structures, maps, data and recordings.

use crate::common::*;
use crate::own_models::own_model;
use otolith::{
    Array, Composition, Data, Distribution, Estimator, Gaussian, Parameter, Real, Recording, Sparse, density,
    math,
};

/// The integral over (0, end), after the substitution x = t^4 that smooths the start.
fn integral(end: f64, function: impl Fn(f64) -> f64) -> f64 {
    let step = end.powf(0.25) / 20_000.0;
    (0..20_000)
        .map(|k| (f64::from(k) + 0.5) * step)
        .map(|t| function(t.powi(4)) * 4.0 * t.powi(3) * step)
        .sum()
}

#[test]
fn densities_integrate_to_one_and_have_their_means() {
    let weibull_mean = 2.0 * Real::ln_gamma(1.0 + 1.0 / 1.7).exp();
    let positive = [
        (Distribution::tweedie(2.0, 1.0, 1.5), 2.0, true),
        (Distribution::tweedie(30.0, 0.2, 1.1), 30.0, true),
        (Distribution::tweedie(3.0, 0.01, 1.8), 3.0, true),
        (Distribution::weibull(1.7, 2.0), weibull_mean, false),
        (Distribution::gamma(3.0, 0.5).zero_inflated(0.25), 4.5, true),
    ];
    for (own, mean, has_zero) in positive {
        let at_zero = if has_zero { own.ln_density(0.0).exp() } else { 0.0 };
        within("the mass", at_zero + integral(120.0, |x| own.ln_density(x).exp()), 1.0, 1e-6);
        relatively("the mean", integral(120.0, |x| x * own.ln_density(x).exp()), mean, 1e-6);
    }
    let counts = [
        (Distribution::negative_binomial(3.0, 2.0).zero_inflated(0.4), 1.8, 200),
        (Distribution::beta_binomial(9.0, 2.0, 4.0), 3.0, 9),
    ];
    for (own, mean, most) in counts {
        let moment =
            |power| (0..=most).map(f64::from).map(|x| x.powi(power) * own.ln_density(x).exp()).sum::<f64>();
        all_within("the moments", &[moment(0), moment(1)], &[1.0, mean], |_| 1e-10);
    }
    let shares = Composition::logistic_normal(&[0.3, 0.7], &Gaussian::independent(1).scaled(0.4));
    within("the logistic-normal", integral(1.0, |x| shares.ln_density(&[x, 1.0 - x]).exp()), 1.0, 1e-6);
    for (x, shape) in [(0.3, 0.5), (2.0, 3.0), (25.0, 20.0), (380.0, 400.0)] {
        within(
            "the gamma",
            math::gamma_cdf(x, shape, 1.0),
            integral(x, |x| density::gamma(x, shape, 1.0).exp()),
            1e-6,
        );
    }
}

#[test]
fn each_gaussian_structure_is_the_normal_of_its_covariance() {
    let (x, sds) = ([0.3, -1.0, 0.4, 2.0, -0.7, 0.1], [0.5, 1.0, 1.5, 2.0, 0.7, 3.0]);
    let check = |structure: Gaussian<f64>, covariance: &dyn Fn(usize, usize) -> f64| {
        let (matrix, x) =
            (nalgebra::DMatrix::from_fn(6, 6, covariance), nalgebra::DVector::from_column_slice(&x));
        let exact = -0.5
            * ((&matrix * std::f64::consts::TAU).determinant().ln() + x.dot(&matrix.lu().solve(&x).unwrap()));
        within("the density", structure.ln_density(x.as_slice()), exact, 1e-10);
    };
    let fade = |rho: f64, i: usize, j: usize| rho.powi(i.abs_diff(j) as i32);
    check(Gaussian::ar1(6, -0.4).scaled_by(&sds), &|i, j| fade(-0.4, i, j) * sds[i] * sds[j]);
    check(Gaussian::random_walk(6).scaled(2.0), &|i, j| 4.0 * (1 + i.min(j)) as f64);
    check(Gaussian::ar1(3, 0.6).separable(&Gaussian::unstructured(&[0.75])), &|i, j| {
        fade(0.6, i / 2, j / 2) * fade(0.6, i % 2, j % 2)
    });
    let covariance = Array::from_fn([6, 6], |[i, j]| fade(0.5, i, j) + f64::from(i == j));
    check(Gaussian::from_covariance(&covariance), &|i, j| covariance[[i, j]]);
    check(Gaussian::from_precision(&covariance.inverse()), &|i, j| covariance[[i, j]]);
    let root = covariance.cholesky();
    all_within("the factor", &root.times(&root.transpose()), &covariance, |_| 1e-14);
    let steps = Sparse::new([6, 6], (0..6).map(|k| (k, k, 1.0)).chain((1..6).map(|k| (k, k - 1, -1.0))));
    let precision = steps.transpose().product(&steps);
    check(Gaussian::from_sparse_precision(&precision), &|i, j| (1 + i.min(j)) as f64);
    all_within("the solution", &precision.times(&precision.solve(&x)), &x, |_| 1e-13);
}

#[test]
fn elements_are_fixed_and_shared() {
    let means = Parameter::vector("mean", 4, 0.0).starts(&[1.0, 2.0, 3.0, 4.0]).share(&[0, 2]).fix(&[3]);
    let model = own_model!([means], |p| math::sum(
        p.vector("mean").iter().zip([5.0, 6.0, 9.0, 0.0]).map(|(&mean, y)| 0.5 * (y - mean).square())
    ));
    let fit = otolith::fit(&model).unwrap();
    let (labels, values): (Vec<_>, Vec<_>) = fit.parameters.iter().map(|own| (own.label, own.value)).unzip();
    assert_eq!(labels, [Some(1), Some(2)]);
    all_within("the means", &values, &[7.0, 6.0], |_| 1e-8);
    within("the objective", fit.objective, 12.0, 1e-10);
    let beyond = own_model!([Parameter::vector("mean", 2, 0.0).fix(&[2])], |p| p.vector("mean")[0]);
    assert!(otolith::fit(&beyond).unwrap_err().to_string().contains("no element at such a position"));
}

#[test]
fn another_optimiser_gets_the_value_the_gradient_and_the_hessian() {
    let model = own_model!(
        [Parameter::scalar("a", 3000.0), Parameter::scalar("b", 1.0).bounds(0.0, 9.0)],
        |p| p["a"].square() * p["b"].ln()
    );
    let estimator = Estimator::new(&model).unwrap();
    let (mut objective, e) = (estimator.objective(), std::f64::consts::E);
    assert_eq!(
        (objective.names(), objective.start(), objective.bounds()[1][1]),
        (vec!["a".into(), "b".into()], vec![3000.0, 1.0], 9.0)
    );
    let found = [
        vec![objective.value(&[3.0, e]).unwrap()],
        objective.gradient(&[3.0, e]).unwrap(),
        objective.hessian(&[3.0, e]).unwrap(),
    ];
    all_within("each", &found.concat(), &[9.0, 6.0, 9.0 / e, 2.0, 6.0 / e, 6.0 / e, -9.0 / (e * e)], |_| {
        1e-13
    });
    assert!(objective.value(&[3.0, -1.0]).is_err() && objective.value(&[3.0]).is_err());
}

#[test]
fn threads_share_a_recording_and_give_it_their_own_data() {
    let parameters = [Parameter::scalar("mean", 0.0), Parameter::data("y", &[0.0, 0.0])];
    let recording = Recording::new(&own_model!(parameters, |p| math::sum(
        p.vector("y").iter().map(|&y| (y - p["mean"]).square())
    )))
    .unwrap();
    std::thread::scope(|threads| {
        for y in [1.0, 5.0] {
            let mut own = recording.clone();
            threads.spawn(move || {
                own.set_data("y", &[y, y + 2.0]).unwrap();
                within("the mean", otolith::fit(&own).unwrap().parameters[0].value, y + 1.0, 1e-8);
            });
        }
    });
    let branching = own_model!([Parameter::scalar("x", 0.0)], |p| if p["x"] < N::from(1.0) {
        -p["x"]
    } else {
        (p["x"] - 3.0).square() - 5.0
    });
    within("x", otolith::fit(&branching).unwrap().parameters[0].value, 3.0, 1e-6);
    assert!(
        otolith::fit(&Recording::new(&branching).unwrap())
            .unwrap_err()
            .to_string()
            .contains("a branch that its recording does not hold")
    );
}

#[test]
fn data_come_from_several_tables_with_gaps() {
    let folder = Folder::empty();
    folder.write("a.csv", "x,y,node\n1,NA,2\n3,4,0\n");
    folder.write("b.csv", "p,q\n1,2\n3,4\n");
    let first = Data::open(folder.path("")).unwrap().table("a.csv").unwrap();
    assert_eq!(first.optional_numbers("y").unwrap(), [None, Some(4.0)]);
    assert!(first.positions("node").unwrap_err().to_string().contains("a.csv:3"));
    assert_eq!(
        first.table("b.csv").unwrap().matrix(&["q", "p"]).unwrap(),
        Array::new(&[2, 2], vec![2.0, 1.0, 4.0, 3.0])
    );
}
