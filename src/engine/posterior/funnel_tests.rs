//! On funnels whose answer is known, a biased sample must never be called converged.

use super::convergence::Summariser;
use super::mixing::Mixing;
use super::*;
use crate::ad::Real;
use crate::engine::Parameters;
use crate::engine::statistics::standard_deviation;
use crate::engine::{Model, Parameter, Tally, Values, mean};

/// The effects and standard errors of Rubin's (1981) eight schools.
const EFFECTS: [f64; 8] = [28.0, 8.0, -3.0, 7.0, -1.0, 1.0, 18.0, 12.0];
const ERRORS: [f64; 8] = [15.0, 10.0, 16.0, 11.0, 9.0, 11.0, 10.0, 18.0];

/// In each, the effects x are normal with the variance exp(v).
#[derive(Clone, Copy, Debug)]
enum Shape {
    /// Neal's funnel: v is normal with this standard deviation.
    Neal(f64),
    /// The mean of x is normal(0, 5), and their standard deviation half-Cauchy(5). That is sampled as v, or
    /// as itself above a bound of zero.
    Schools { is_bounded: bool },
}

struct Funnel(Shape, Parameters);

impl Funnel {
    fn new(shape: Shape) -> Funnel {
        let mut parameters = Parameters::default();
        let lower =
            if matches!(shape, Shape::Schools { is_bounded: true }) { 0.0 } else { f64::NEG_INFINITY };
        parameters.add(Parameter { lower, ..Parameter::scalar("spread", 1.0) });
        parameters.add(Parameter::scalar("mean", 0.0));
        parameters.add(Parameter::vector("x", (1..=8).collect(), 0.1));
        Funnel(shape, parameters)
    }

    fn v<N: Real>(&self, spread: N) -> N {
        if matches!(self.0, Shape::Schools { is_bounded: true }) { spread.ln() * 2.0 } else { spread }
    }

    /// The mean and standard deviation of v. For the schools, x and their mean integrate out exactly.
    fn answer(&self) -> [f64; 2] {
        if let Shape::Neal(sd) = self.0 {
            return [0.0, sd];
        }
        let density = |v: f64| {
            let weights = ERRORS.map(|error| 1.0 / (error * error + v.exp()));
            let moment = |power| weights.iter().zip(EFFECTS).map(|(w, y)| w * y.powi(power)).sum::<f64>();
            let (precision, log_weights) = (moment(0) + 1.0 / 25.0, weights.map(f64::ln).iter().sum::<f64>());
            let twice = moment(1).powi(2) / precision - moment(2) + log_weights - precision.ln() + v;
            (0.5 * twice).exp() / (1.0 + v.exp() / 25.0)
        };
        let grid = (-4000..1500).map(|k| f64::from(k) / 100.0);
        let [mass, first, second] =
            [0, 1, 2].map(|k| grid.clone().map(|v| v.powi(k) * density(v)).sum::<f64>());
        [first / mass, (second / mass - (first / mass).powi(2)).sqrt()]
    }

    /// The verdict, and whether the mean of v is off by over 4 Monte Carlo errors or its spread by a fifth.
    fn sample(&self, seed: u64, draws: usize) -> (Mixing, bool) {
        let settings =
            SampleSettings { chains: 4, warmup: 600, draws, thin: 1, target_acceptance: 0.9, max_depth: 10 };
        let draws = sample(self, &settings, seed, None, &|| ()).unwrap();
        let summariser = Summariser::new(4, draws.len());
        let mixing =
            Mixing::new(&self.1, &draws, &summariser, &[("spread", &summariser.summary(&draws.cells[0]))]);
        let v: Array<f64> = draws.cells[0].iter().map(|&spread| self.v(spread)).collect();
        let ([centre, sd], error) = (self.answer(), summariser.summary(&v).mcse[0]);
        (mixing, (mean(&v) - centre).abs() > 4.0 * error || (standard_deviation(&v) / sd - 1.0).abs() > 0.2)
    }
}

impl Model for Funnel {
    fn parameters(&self) -> &Parameters {
        &self.1
    }

    fn objective<N: Real>(&self, values: &Values<N>, terms: &mut Tally<N>) {
        let (v, mean, x) = (self.v(values.cells[0]), values.cells[1], &values.cells[2..]);
        let centre = if matches!(self.0, Shape::Neal(_)) { N::from(0.0) } else { mean };
        x.iter().for_each(|&x| terms.add("x", ((x - centre).square() / v.exp() + v) * 0.5));
        terms.add("mean", (mean / 5.0).square() * 0.5);
        match self.0 {
            Shape::Neal(sd) => terms.add("v", (v / sd).square() * 0.5),
            Shape::Schools { is_bounded } => {
                terms.add("v", (v.exp() / 25.0 + 1.0).ln() - v * if is_bounded { 0.0 } else { 0.5 });
                (0..8).for_each(|k| terms.add("y", ((x[k] - EFFECTS[k]) / ERRORS[k]).square() * 0.5));
            }
        }
    }
}

#[test]
fn a_biased_sample_is_never_called_converged() {
    let shapes = [true, false].map(|is_bounded| Shape::Schools { is_bounded });
    let mut passed_by_rhat = 0;
    for shape in shapes.into_iter().chain([Shape::Neal(3.0), Shape::Neal(5.0)]) {
        for seed in 1..=20 {
            let (mixing, is_biased) = Funnel::new(shape).sample(seed, 1000);
            assert!(!(is_biased && mixing.have_converged()), "{shape:?}, seed {seed}");
            passed_by_rhat += usize::from(is_biased && mixing.rhat.value < 1.05);
        }
    }
    assert!(passed_by_rhat > 0, "no sample here tests the rule on funnels");
}

#[test]
fn a_shallow_funnel_converges_to_its_answer() {
    for seed in 1..=4 {
        let (mixing, is_biased) = Funnel::new(Shape::Neal(0.7)).sample(seed, 2500);
        assert!(mixing.have_converged() && !is_biased, "seed {seed}");
    }
}
