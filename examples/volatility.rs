//! Stochastic volatility: each day's log variance is a random effect, in an autoregression.
//! The table has the column `return`.

use otolith::{Data, Error, Model, Parameter, Random, Real, Report, Values, density};

struct Returns(Vec<f64>);

impl Model for Returns {
    fn parameters(&self) -> Vec<Parameter> {
        vec![
            Parameter::scalar("b", 0.9).bounds(-0.9999, 0.9999),
            Parameter::scalar("log_sigma", -1.0),
            Parameter::scalar("m", 0.0),
            Parameter::vector("x", self.0.len(), 0.0).random(),
        ]
    }

    fn objective<N: Real>(&self, p: &Values<N>) -> N {
        let (x, m) = (p.vector("x"), p["m"]);
        let mut nll = -density::ar1(x, p["b"], p["log_sigma"].exp());
        for (&observed, &x) in self.0.iter().zip(x) {
            nll -= density::normal(observed, N::from(0.0), ((m + x) * 0.5).exp());
        }
        nll
    }

    fn report<N: Real>(&self, p: &Values<N>, report: &mut Report<N>) {
        report.value("sigma", p["log_sigma"].exp());
    }
}

fn simulated() -> Returns {
    let (mut random, mut x) = (Random::new(1), 0.0);
    let day = |_| {
        x = random.normal(0.95 * x, 0.25);
        random.normal(0.0, (0.5 * (x - 1.0)).exp())
    };
    Returns((0..1000).map(day).collect())
}

fn read(table: Option<&Data>) -> Result<Returns, Error> {
    table.map_or_else(|| Ok(simulated()), |table| table.numbers("return").map(Returns))
}

fn main() -> std::process::ExitCode {
    otolith::run(read)
}
