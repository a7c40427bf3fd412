use super::convergence::Summariser;
use super::*;
use crate::ad::{Real, dot};
use crate::engine::{Distribution, Model, Parameter, Purpose, Tally, Values, random};
use crate::engine::{ParameterId, Parameters};

/// Priors alone, and standard normal deviations that sum to zero.
struct Priors(Parameters, ParameterId);

impl Model for Priors {
    fn parameters(&self) -> &Parameters {
        &self.0
    }

    fn objective<N: Real>(&self, values: &Values<N>, terms: &mut Tally<N>) {
        terms.add("deviations", dot([values.vector(self.1); 2]) * 0.5);
    }
}

/// With a Jacobian left out, none of these would come back.
#[test]
fn every_transform_gives_back_its_prior() {
    let (far, gamma) = (f64::INFINITY, Distribution::Gamma { shape: 3.0, rate: 2.0 });
    let half_normal = (2.0 / std::f64::consts::PI).sqrt();
    let cases = [
        (gamma, [0.0, far], false, 1.5),
        (gamma, [0.0, far], true, 1.5),
        (Distribution::Lognormal { median: 2.0, log_sd: 0.5 }, [0.0, far], false, 2.0 * Real::exp(0.125)),
        (Distribution::Beta { alpha: 2.0, beta: 6.0 }, [0.0, 1.0], false, 0.25),
        (Distribution::Normal { mean: 1.0, sd: 1.0 }, [-far, 1.0], false, 1.0 - half_normal),
    ];
    let mut parameters = Parameters::default();
    for (prior, [lower, upper], is_exponent, _) in cases {
        parameters.add(Parameter {
            prior: Some(prior),
            lower,
            upper,
            is_exponent,
            ..Parameter::scalar("x", 0.5)
        });
    }
    let deviations =
        parameters.add(Parameter { sums_to_zero: true, ..Parameter::vector("d", vec![1, 2, 3, 4], 0.0) });
    let model = Priors(parameters, deviations);
    let settings = SampleSettings {
        chains: 2,
        warmup: 400,
        draws: 4000,
        thin: 1,
        target_acceptance: 0.8,
        max_depth: 10,
    };
    for mode in [None, Some(model.0.starts())] {
        let draws = sample(&model, &settings, 1, mode.as_deref(), &|| ()).unwrap();
        let summariser = Summariser::new(2, draws.len());
        for (cell, (.., mean)) in draws.cells.iter().zip(cases) {
            let summary = summariser.summary(cell);
            assert!((summary.mean - mean).abs() < 4.0 * summary.mcse[0], "{} is not {mean}", summary.mean);
            assert!(summary.rhat < 1.01 && summary.mcse[0] < 0.02);
        }
        for deviation in &draws.cells[model.0.cells(deviations)] {
            assert!((summariser.summary(deviation).sd - 0.75f64.sqrt()).abs() < 0.04);
        }
        assert!(draws.row(7)[5..].iter().sum::<f64>().abs() < 1e-12);
    }
}

#[test]
fn ess_and_rhat_of_known_chains() {
    let (stream, mut x) = (&mut random::stream(1, Purpose::Chain, 0), 0.0);
    let step = |_| {
        x = 0.6 * x + random::normal(stream);
        x
    };
    let mut sample: Vec<f64> = (0..40_000).map(step).collect();
    let summariser = Summariser::new(4, sample.len());
    // n (1 - rho) / (1 + rho).
    assert!((summariser.summary(&sample).ess_bulk / 10_000.0 - 1.0).abs() < 0.1);
    sample[..10_000].iter_mut().for_each(|x| *x *= 3.0);
    assert!(summariser.summary(&sample).rhat > 1.05);
}

/// Neal's funnel: v is standard normal, and each x has the variance exp(v).
struct Funnel(Parameters, [ParameterId; 2]);

impl Model for Funnel {
    fn parameters(&self) -> &Parameters {
        &self.0
    }

    fn objective<N: Real>(&self, values: &Values<N>, terms: &mut Tally<N>) {
        let (x, v) = (values.vector(self.1[0]), values[self.1[1]]);
        terms.add("funnel", (dot([x, x]) / v.exp() + v * x.len() as f64 + v.square()) * 0.5);
    }
}

/// Without the stretch v would mix slowly, and with a wrong Jacobian of it, have another mean.
#[test]
fn a_vector_is_stretched_by_its_variance() {
    let mut parameters = Parameters::default();
    let ids = [Parameter::vector("x", (1..=30).collect(), 0.1), Parameter::scalar("v", 0.0)]
        .map(|own| parameters.add(own));
    let settings = SampleSettings {
        chains: 2,
        warmup: 600,
        draws: 2000,
        thin: 1,
        target_acceptance: 0.8,
        max_depth: 10,
    };
    let draws = sample(&Funnel(parameters, ids), &settings, 1, None, &|| ()).unwrap();
    let v = Summariser::new(2, draws.len()).summary(&draws.cells[30]);
    assert!(
        v.ess_bulk > 1000.0 && v.mean.abs() < 0.07 && (v.sd - 1.0).abs() < 0.06,
        "{} {} {}",
        v.ess_bulk,
        v.mean,
        v.sd
    );
}
